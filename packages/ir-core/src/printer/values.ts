// Values as operands: names, numbers and constants.
import type { BasicBlock } from '../model/basic-block.ts';
import { constantElement, isNullValue } from '../model/constant-factory.ts';
import type { ConstantAggregate, ConstantData, ConstantExpression } from '../model/constants.ts';
import type { Argument, IRFunction } from '../model/function.ts';
import type { Instruction } from '../model/instruction-types.ts';
import { Flag, isCastOpcode, OPCODE_NAMES, Opcode, predicateName } from '../model/opcodes.ts';
import { type Type, TypeKind, type VectorType } from '../model/types.ts';
import { type Constant, type GlobalValue, type InlineAsm, type Value, ValueKind } from '../model/value.ts';
import { floatFormats, formatFloatConstant } from '../numeric/index.ts';
import { writeMetadata } from './metadata.ts';
import type { Printer } from './printer.ts';

/** In printing order. A flag that an earlier one implies is left out. */
export const FLAG_KEYWORDS: readonly (readonly [flags: number, keyword: string])[] = [
  [Flag.Fast, 'fast'],
  [Flag.Reassoc, 'reassoc'],
  [Flag.NoNaNs, 'nnan'],
  [Flag.NoInfs, 'ninf'],
  [Flag.NoSignedZeros, 'nsz'],
  [Flag.AllowReciprocal, 'arcp'],
  [Flag.AllowContract, 'contract'],
  [Flag.ApproxFunc, 'afn'],
  [Flag.InBounds | Flag.NoUnsignedSignedWrap, 'inbounds'],
  [Flag.NoUnsignedSignedWrap, 'nusw'],
  [Flag.NoUnsignedWrap, 'nuw'],
  [Flag.NoSignedWrap, 'nsw'],
  [Flag.Exact, 'exact'],
  [Flag.Disjoint, 'disjoint'],
  [Flag.NonNegative, 'nneg'],
  [Flag.SameSign, 'samesign'],
];

export function writeFlags(out: Printer, flags: number): void {
  for (let index = 0, left = flags; left !== 0 && index < FLAG_KEYWORDS.length; index++) {
    const mask = FLAG_KEYWORDS[index][0];
    if ((left & mask) !== mask) continue;
    left &= ~mask;
    out.space();
    out.ascii(FLAG_KEYWORDS[index][1]);
  }
}

/** What stands after `%`, or before the colon of a label. */
export function writeLocalName(out: Printer, value: Instruction | Argument | BasicBlock, fn: IRFunction | null): void {
  const locals = fn === null ? null : out.locals !== null && out.locals.fn === fn ? out.locals : out.localsOf(fn);
  if (value.name !== '') out.name(value.name);
  else if (locals === null) out.ascii('<badref>');
  else out.integer(value.kind === ValueKind.BasicBlock ? locals.blocks[value.id] : locals.values[value.id]);
}

export function writeGlobalName(out: Printer, global: GlobalValue): void {
  out.byte(0x40);
  if (global.name !== '') out.name(global.name);
  else out.ascii(String(out.slots.ofGlobal(global) ?? '<badref>'));
}

export function writeTypedValue(out: Printer, value: Value | null): void {
  if (value !== null) {
    out.type(value.type);
    out.space();
  }
  writeValue(out, value);
}

export function writeTypedValues(out: Printer, values: readonly Value[]): void {
  for (let index = 0; index < values.length; index++) {
    if (index > 0) out.comma();
    writeTypedValue(out, values[index]);
  }
}

/** Null is the operand of a broken instruction. */
export function writeValue(out: Printer, value: Value | null): void {
  if (value === null) out.ascii('<null operand!>');
  else if (value.kind === ValueKind.Instruction) {
    out.byte(0x25);
    writeLocalName(out, value, value.parent === null ? null : value.parent.parent);
  } else if (value.kind === ValueKind.ConstantInt) {
    if (value.type.bitWidth === 1) out.ascii(value.number === 0 ? 'false' : 'true');
    else out.integer(Number.isSafeInteger(value.number) ? value.number : value.signed);
  } else if (value.kind === ValueKind.BasicBlock || value.kind === ValueKind.Argument) {
    out.byte(0x25);
    writeLocalName(out, value, value.parent);
  } else if (value.kind === ValueKind.Metadata) writeMetadata(out, value.metadata);
  else if (value.kind === ValueKind.InlineAsm) writeInlineAsm(out, value);
  else if (value.kind === ValueKind.Placeholder) out.ascii('<placeholder>');
  else writeConstant(out, value);
}

function writeInlineAsm(out: Printer, asm: InlineAsm): void {
  out.ascii('asm ');
  if (asm.hasSideEffects) out.ascii('sideeffect ');
  if (asm.alignsStack) out.ascii('alignstack ');
  if (asm.isIntelDialect) out.ascii('inteldialect ');
  if (asm.canUnwind) out.ascii('unwind ');
  out.quoted(asm.assembly);
  out.comma();
  out.quoted(asm.constraints);
}

function writeConstant(out: Printer, constant: Constant): void {
  switch (constant.kind) {
    case ValueKind.ConstantFloat:
      out.ascii(formatFloatConstant(floatFormats[constant.type.format], constant.bits));
      break;
    case ValueKind.ConstantNull:
      out.ascii(
        constant.type.kind === TypeKind.Pointer
          ? 'null'
          : constant.type.kind === TypeKind.Token
            ? 'none'
            : 'zeroinitializer',
      );
      break;
    case ValueKind.Undef:
      out.ascii('undef');
      break;
    case ValueKind.Poison:
      out.ascii('poison');
      break;
    case ValueKind.ConstantData:
      writeData(out, constant);
      break;
    case ValueKind.ConstantAggregate:
      writeMembers(out, constant);
      break;
    case ValueKind.ConstantSplat:
      writeSplat(out, constant);
      break;
    case ValueKind.ConstantExpression:
      writeExpression(out, constant);
      break;
    case ValueKind.BlockAddress:
      out.ascii('blockaddress(');
      writeValue(out, constant.operands[0]);
      out.comma();
      writeValue(out, constant.operands[1]);
      out.ascii(')');
      break;
    case ValueKind.DsoLocalEquivalent:
    case ValueKind.NoCfi:
      out.ascii(constant.kind === ValueKind.NoCfi ? 'no_cfi ' : 'dso_local_equivalent ');
      writeValue(out, constant.operands[0]);
      break;
    case ValueKind.PointerAuth: {
      const count = Math.max(2, constant.operands.findLastIndex((operand) => !isNullValue(operand)) + 1);
      out.ascii('ptrauth (');
      writeTypedValues(out, constant.operands.slice(0, count));
      out.ascii(')');
      break;
    }
    default:
      writeGlobalName(out, constant as GlobalValue);
  }
}

function writeData(out: Printer, data: ConstantData): void {
  const { type, bytes } = data;
  const { element } = type;
  if (type.kind === TypeKind.Array && element.bitWidth === 8) {
    out.ascii('c');
    out.quotedBytes(bytes);
    return;
  }
  // Read straight from the bytes, as a large table would otherwise make a constant of every element.
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const width = element.bitWidth;
  out.ascii(type.kind === TypeKind.Array ? '[' : '<');
  for (let at = 0; at < bytes.length; at += width >> 3) {
    if (at > 0) out.comma();
    out.type(element);
    out.space();
    const value =
      width === 64
        ? view.getBigInt64(at, true)
        : width === 32
          ? view.getInt32(at, true)
          : width === 16
            ? view.getInt16(at, true)
            : view.getInt8(at);
    if (!element.isFloatingPoint()) out.integer(value);
    else out.ascii(formatFloatConstant(floatFormats[element.format], BigInt.asUintN(width, BigInt(value))));
  }
  out.ascii(type.kind === TypeKind.Array ? ']' : '>');
}

function bracketsOf(type: Type): readonly [string, string] {
  if (type.kind === TypeKind.Struct) return type.isPacked ? ['<{ ', ' }>'] : ['{ ', ' }'];
  return type.kind === TypeKind.Array ? ['[', ']'] : ['<', '>'];
}

function writeMembers(out: Printer, aggregate: ConstantAggregate): void {
  const brackets = bracketsOf(aggregate.type);
  out.ascii(brackets[0]);
  for (let index = 0; index < aggregate.type.elementCount; index++) {
    if (index > 0) out.comma();
    writeTypedValue(out, constantElement(aggregate, index));
  }
  out.ascii(brackets[1]);
}

/** Beyond this many lanes, a splat that LLVM would spell out keeps the short form, which reads back the same. */
const MAX_SPELT_LANES = 1 << 16;

function writeSplat(out: Printer, splat: ConstantAggregate): void {
  const type = splat.type as VectorType;
  const [element] = splat.operands;
  if (
    element.kind === ValueKind.ConstantInt ||
    element.kind === ValueKind.ConstantFloat ||
    type.length > MAX_SPELT_LANES
  ) {
    out.ascii('splat (');
    writeTypedValue(out, element);
    out.ascii(')');
  } else if (type.isScalable) {
    const vector = out.formatType(type);
    out.ascii(`shufflevector (${vector} insertelement (${vector} poison, `);
    writeTypedValue(out, element);
    out.ascii(`, i64 0), ${vector} poison, <vscale x ${type.length} x i32> zeroinitializer)`);
  } else writeMembers(out, splat);
}

function writeExpression(out: Printer, { operation, operands, type, flags, details }: ConstantExpression): void {
  out.ascii(OPCODE_NAMES[operation]);
  writeFlags(out, flags);
  if (details.predicate !== undefined) out.ascii(` ${predicateName(details.predicate)}`);
  if (details.inRange !== undefined) out.ascii(` inrange(${details.inRange[0]}, ${details.inRange[1]})`);
  out.ascii(' (');
  if (details.sourceElementType !== undefined) {
    out.type(details.sourceElementType);
    out.comma();
  }
  writeTypedValues(out, operands);
  if (isCastOpcode(operation)) {
    out.ascii(' to ');
    out.type(type);
  }
  if (operation === Opcode.ShuffleVector) writeShuffleMask(out, type, details.mask!);
  out.ascii(')');
}

export function writeShuffleMask(out: Printer, type: Type, mask: readonly number[]): void {
  out.ascii(`, <${type.isScalable ? 'vscale x ' : ''}${mask.length} x i32> `);
  if (mask.every((lane) => lane === 0)) out.ascii('zeroinitializer');
  else if (mask.every((lane) => lane < 0)) out.ascii('poison');
  else out.ascii(`<${mask.map((lane) => `i32 ${lane < 0 ? 'poison' : lane}`).join(', ')}>`);
}
