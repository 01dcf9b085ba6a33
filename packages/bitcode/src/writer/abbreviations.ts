// The layouts of the common records. A record takes the first layout with its code that can hold it.

import {
  type Abbreviation,
  abbreviation,
  arrayOf,
  bitsFor,
  blob,
  char6,
  fixed,
  literal,
  vbr,
} from '../bitstream/abbreviation.ts';
import {
  Block,
  CallBit,
  ConstantCode,
  FunctionCode,
  MetadataCode,
  ModuleCode,
  NameCode,
  SOLE_RECORD,
  TypeCode,
} from '../format/codes.ts';

const number = (): readonly number[] => vbr(6);
const numbers = (count: number, width = 6): (readonly number[])[] => new Array(count).fill(vbr(width));

function textLayouts(code: number, ...before: (readonly number[])[]): Abbreviation[] {
  return [char6(), fixed(7), fixed(8)].map((character) => abbreviation(code, ...before, arrayOf(character)));
}

function functionLayouts(type: readonly number[]): Abbreviation[] {
  const value = number();
  const access = [vbr(4), fixed(1)];
  return [
    abbreviation(FunctionCode.Load, value, type, ...access),
    abbreviation(FunctionCode.Store, value, value, ...access),
    abbreviation(FunctionCode.Gep, fixed(3), type, value, value),
    abbreviation(FunctionCode.Gep, fixed(3), type, arrayOf(value)),
    abbreviation(FunctionCode.Alloca, type, type, vbr(8), fixed(8)),
    abbreviation(FunctionCode.Br, number()),
    abbreviation(FunctionCode.Br, number(), number(), vbr(3)),
    abbreviation(FunctionCode.Compare, value, value, fixed(6)),
    abbreviation(FunctionCode.Binary, value, value, fixed(4)),
    abbreviation(FunctionCode.Binary, value, value, fixed(4), vbr(3)),
    abbreviation(FunctionCode.Cast, value, type, fixed(4)),
    abbreviation(FunctionCode.Cast, value, type, fixed(4), vbr(3)),
    abbreviation(FunctionCode.Select, value, value, value),
    abbreviation(FunctionCode.Phi, type, arrayOf(value)),
    abbreviation(FunctionCode.Call, number(), literal(CallBit.ExplicitType), type, arrayOf(value)),
    abbreviation(FunctionCode.Call, number(), literal(CallBit.ExplicitType | CallBit.Tail), type, arrayOf(value)),
    abbreviation(FunctionCode.Ret),
    abbreviation(FunctionCode.Ret, value),
    abbreviation(FunctionCode.Unreachable),
    abbreviation(FunctionCode.DebugLocation, vbr(8), number(), vbr(9), literal(0), literal(0)),
    abbreviation(FunctionCode.DebugLocation, vbr(8), number(), vbr(9), vbr(9), literal(0)),
    abbreviation(FunctionCode.DebugLocationAgain),
    abbreviation(FunctionCode.SimpleDebugValue, ...numbers(3, 9), value),
    abbreviation(FunctionCode.DebugValue, ...numbers(4, 9)),
    abbreviation(FunctionCode.DebugDeclare, ...numbers(4, 9)),
  ];
}

/** For the kinds of block that the block-info block describes. */
export function sharedAbbreviations(typeCount: number): Map<number, readonly Abbreviation[]> {
  const type = fixed(bitsFor(typeCount));
  return new Map([
    [Block.Function, functionLayouts(type)],
    [
      Block.Constants,
      [
        abbreviation(ConstantCode.SetType, type),
        abbreviation(ConstantCode.Integer, vbr(8)),
        abbreviation(ConstantCode.Null),
        abbreviation(ConstantCode.Aggregate, arrayOf(vbr(7))),
        abbreviation(ConstantCode.String, arrayOf(fixed(8))),
        ...textLayouts(ConstantCode.CString),
      ],
    ],
    [
      Block.ValueNames,
      [...textLayouts(NameCode.Value, vbr(8)), abbreviation(NameCode.Block, vbr(8), arrayOf(char6()))],
    ],
    [
      Block.Metadata,
      [
        abbreviation(MetadataCode.Strings, number(), number(), blob()),
        abbreviation(MetadataCode.Value, type, vbr(8)),
        abbreviation(MetadataCode.Node, arrayOf(vbr(8))),
        abbreviation(
          MetadataCode.Location,
          fixed(1),
          vbr(8),
          number(),
          vbr(9),
          vbr(9),
          literal(0),
          literal(0),
          literal(0),
        ),
        abbreviation(MetadataCode.LexicalBlock, fixed(1), vbr(9), number(), vbr(8), number()),
        abbreviation(MetadataCode.LocalVariable, fixed(2), ...numbers(5, 8), ...numbers(4, 3)),
      ],
    ],
    [Block.MetadataAttachments, [abbreviation(MetadataCode.Attachment, vbr(8), vbr(4), number())]],
  ]);
}

export function typeAbbreviations(typeCount: number): Abbreviation[] {
  const type = fixed(bitsFor(typeCount));
  return [
    ...[TypeCode.Function, TypeCode.LiteralStruct, TypeCode.NamedStruct].map((code) =>
      abbreviation(code, fixed(1), arrayOf(type)),
    ),
    abbreviation(TypeCode.Array, vbr(8), type),
    ...textLayouts(TypeCode.Name),
  ];
}

export const moduleAbbreviations = (): Abbreviation[] =>
  [ModuleCode.Function, ModuleCode.GlobalVariable].map((code) => abbreviation(code, vbr(8), number(), arrayOf(vbr(4))));

export const stringListAbbreviations = (): Abbreviation[] => textLayouts(SOLE_RECORD);

export const stringTableAbbreviations = (): Abbreviation[] => [abbreviation(SOLE_RECORD, blob())];
