import { constantInt, DW_ATE, MDKind, type Metadata, NONE, type Scalar, toScalar } from '@tsllvm/ir-core';
import { MetadataCode } from '../format/codes.ts';
import { type DebugLayout, POINTER_AUTH_BITS, Storing } from '../format/debug-layouts.ts';
import { checkedWidth, readWideInteger } from './integers.ts';
import type { MetadataReader } from './metadata.ts';
import type { ReaderState } from './reader-state.ts';

/** The length of a string type's record until LLVM 14 put `stringLocationExpression` in the middle. */
const OLD_STRING_TYPE_LENGTH = 8;
const STRING_LOCATION_COLUMN = 4;

function wideScalar({ stream }: ReaderState, index: number): Scalar {
  return stream.high(index) === 0 ? stream.operands[index] >>> 0 : toScalar(stream.bigUnsigned(index));
}

function sizedInteger(state: ReaderState, width: number, isSigned: boolean, start: number, end: number): Scalar {
  state.need(end, 'a debug-info node');
  const bits = readWideInteger(state, start, end);
  if (width === 0) return 0;
  checkedWidth(state, width);
  return toScalar(isSigned ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits));
}

/** Defines the debug-info node in the current record. */
export function readDebugNode(state: ReaderState, reader: MetadataReader, layout: DebugLayout): void {
  const { stream } = state;
  const { storings, slots, schema } = layout;
  const record = stream.operands;
  state.need(1, schema.name);
  const header = record[0];
  if ((header & layout.version) !== layout.version) {
    throw state.source.error(`the form of ${schema.name} in this file is too old to read`);
  }
  const operands = schema.newOperands<Metadata>();
  const scalars = schema.newScalars();
  if (layout.headerSlot >= 0) scalars[layout.headerSlot] = (header >> 1) & 1;
  const isOldStringType = layout.code === MetadataCode.StringType && stream.length === OLD_STRING_TYPE_LENGTH;

  let at = 1;
  for (let column = 0; column < storings.length && at < stream.length; column++) {
    if (isOldStringType && column === STRING_LOCATION_COLUMN) continue;
    const slot = slots[column];
    const value = record[at];
    switch (storings[column] as Storing) {
      case Storing.Reference:
        if (value !== 0) operands[slot] = reader.reference(value - 1);
        break;
      case Storing.String:
        if (value !== 0) operands[slot] = reader.string(value - 1);
        break;
      case Storing.RequiredReference:
        operands[slot] = reader.reference(value);
        break;
      case Storing.Size:
        if ((header & layout.sizeBit) !== 0) operands[slot] = value === 0 ? null : reader.reference(value - 1);
        else if (value !== 0 || stream.high(at) !== 0) {
          operands[slot] = state.context.metadata.ofValue(constantInt(state.context.i64, wideScalar(state, at)));
        }
        break;
      case Storing.Boolean:
        scalars[slot] = value === 0 ? 0 : 1;
        break;
      case Storing.Unsigned:
        scalars[slot] = value >>> 0;
        break;
      case Storing.Wide:
        scalars[slot] = wideScalar(state, at);
        break;
      case Storing.Signed:
        scalars[slot] = value;
        break;
      case Storing.OptionalWide:
        scalars[slot] = stream.high(at) === 0 ? value >>> 0 : -1;
        break;
      case Storing.Optional:
        scalars[slot] = value === -1 ? -1 : value >>> 0;
        break;
      case Storing.Successor:
        scalars[slot] = stream.unsigned(at) - 1;
        break;
      case Storing.Language:
        scalars[stream.high(at) === 0 ? slot : layout.slotOf('sourceLanguageName')] = value & 0xffff;
        break;
      case Storing.PointerAuth:
        if (value === 0) break;
        for (const [name, shift, width] of POINTER_AUTH_BITS)
          scalars[layout.slotOf(name)] = (value >> shift) & ((1 << width) - 1);
        break;
    }
    at++;
  }
  if (at < stream.length) readTail(state, reader, layout, at, operands, scalars);
  const isDistinct = (header & 1) !== 0 || layout.kind === MDKind.DICompileUnit;
  reader.defineNode(layout.kind, isDistinct, operands, scalars.length === 0 ? NONE : scalars);
}

/** Reads what follows the columns. In other nodes that is a newer LLVM's fields, which can be done without. */
function readTail(
  state: ReaderState,
  reader: MetadataReader,
  layout: DebugLayout,
  start: number,
  operands: (Metadata | null)[],
  scalars: Scalar[],
): void {
  const { stream } = state;
  switch (layout.kind) {
    case MDKind.DIExpression:
      for (let at = start; at < stream.length; at++) scalars.push(wideScalar(state, at));
      break;
    case MDKind.GenericDINode:
      for (let at = start; at < stream.length; at++) operands.push(reader.optionalReference(stream.operands[at]));
      break;
    case MDKind.DIEnumerator: {
      const isSigned = scalars[layout.headerSlot] === 0;
      scalars[layout.slotOf('enumeratorValue')] = sizedInteger(
        state,
        stream.operands[1],
        isSigned,
        start,
        stream.length,
      );
      break;
    }
    case MDKind.DIFixedPointType: {
      const isSigned = scalars[layout.slotOf('encoding')] === DW_ATE.signed_fixed;
      let at = start;
      for (const name of ['numerator', 'denominator'] as const) {
        const end = at + 1 + (stream.high(at) >>> 0);
        scalars[layout.slotOf(name)] = sizedInteger(state, stream.operands[at], isSigned, at + 1, end);
        at = end;
      }
    }
  }
}
