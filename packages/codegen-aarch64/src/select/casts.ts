import {
  castThroughMemory,
  operationSize,
  PartKind,
  selectWideInteger,
  signExtendInto,
  zeroExtendInto,
} from '@tsllvm/codegen';
import { type CastInst, Opcode } from '@tsllvm/ir-core';
import { selectFloatCast } from './float.ts';
import type { AArch64Selector } from './selector.ts';
import { extractLane, insertLane } from './vector/elements.ts';
import { selectMaskToInteger } from './vector/masks.ts';

function selectBitCast(selector: AArch64Selector, cast: CastInst): void {
  const { value, type } = cast;
  const [from, to] = [selector.parts.of(value.type), selector.parts.of(type)];
  const [isFromInteger, isToInteger] = [from[0].kind === PartKind.Integer, to[0].kind === PartKind.Integer];
  const result = selector.result(cast);
  if (from[0].kind === PartKind.Mask) selectMaskToInteger(selector, cast);
  else if (from.length === 1 && to.length === 1) {
    const source = selector.register(value);
    if (isFromInteger === isToInteger) selector.builder.copy(result, source);
    else if (isFromInteger) selector.toVectorRegister(source, from[0].bits, result);
    else selector.toIntegerRegister(source, from[0].bits, result);
  } else if (value.type.isInteger() && from.length === 2 && to.length === 1) {
    const [low, high] = selector.allParts(value);
    insertLane(selector, 64, selector.toVectorRegister(low, 64), 1, high, result);
  } else if (type.isInteger() && to.length === 2 && from.length === 1) {
    const source = selector.register(value);
    for (const lane of [0, 1]) extractLane(selector, 64, source, lane, result + lane);
  } else castThroughMemory(selector, cast);
}

/** Truncations and the other casts that change no bits never get here: their users take the operand's register. */
export function selectCast(selector: AArch64Selector, cast: CastInst): void {
  const { opcode, value, type } = cast;
  if (opcode === Opcode.BitCast) selectBitCast(selector, cast);
  else if (type.isFloatingPoint() || value.type.isFloatingPoint()) selectFloatCast(selector, cast);
  else if (type.bitWidth > 64) selectWideInteger(selector, cast);
  else if (opcode === Opcode.SExt) signExtendInto(selector, value, operationSize(type), selector.result(cast));
  else zeroExtendInto(selector, value, selector.result(cast));
}
