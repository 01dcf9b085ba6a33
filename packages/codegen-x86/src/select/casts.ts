import {
  castThroughMemory,
  isMaskType,
  isPackedVector,
  operationSize,
  PartKind,
  selectWideInteger,
  signExtendInto,
  zeroExtendInto,
} from '@tsllvm/codegen';
import { type CastInst, Opcode, TypeKind } from '@tsllvm/ir-core';
import { selectFloatCast } from './float.ts';
import { toIntegerRegister, toVectorRegister } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { selectVectorCast } from './vector/casts.ts';
import { shuffleDwords } from './vector/emit.ts';
import { selectIntegerToMask, selectMaskToInteger } from './vector/masks.ts';
import { selectExtended, selectFromExtended } from './x87.ts';

function selectBitCast(selector: X86Selector, cast: CastInst): void {
  const { value, type } = cast;
  const [from, to] = [selector.parts.of(value.type), selector.parts.of(type)];
  const [isFromInteger, isToInteger] = [from[0].kind === PartKind.Integer, to[0].kind === PartKind.Integer];
  const result = selector.result(cast);
  if (from.length === 1 && to.length === 1) {
    const source = selector.register(value);
    if (isFromInteger === isToInteger) selector.builder.copy(result, source);
    else (isFromInteger ? toVectorRegister : toIntegerRegister)(selector, source, from[0].bits > 32 ? 64 : 32, result);
  } else if (value.type.isInteger() && from.length === 2 && to.length === 1) {
    const [low, high] = selector.allParts(value).map((limb) => toVectorRegister(selector, limb, 64));
    selector.sseBinary('punpcklqdq', low, high, result);
  } else if (type.isInteger() && to.length === 2 && from.length === 1) {
    const source = selector.register(value);
    toIntegerRegister(selector, source, 64, result);
    toIntegerRegister(selector, shuffleDwords(selector, source, 0xee), 64, result + 1);
  } else castThroughMemory(selector, cast);
}

/** Truncations and the other casts that change no bits never get here: their users take the operand's register. */
export function selectCast(selector: X86Selector, cast: CastInst): void {
  const { opcode, value, type } = cast;
  if (opcode === Opcode.BitCast) {
    if (isMaskType(value.type)) selectMaskToInteger(selector, cast);
    else if (isMaskType(type)) selectIntegerToMask(selector, cast);
    else selectBitCast(selector, cast);
  } else if (isPackedVector(type)) selectVectorCast(selector, cast);
  else if (
    opcode === Opcode.ZExt ||
    opcode === Opcode.SExt ||
    opcode === Opcode.IntToPtr ||
    opcode === Opcode.PtrToInt
  ) {
    if (type.bitWidth > 64) selectWideInteger(selector, cast);
    else if (opcode === Opcode.SExt) signExtendInto(selector, value, operationSize(type), selector.result(cast));
    else zeroExtendInto(selector, value, selector.result(cast));
  } else if (type.kind === TypeKind.X86Fp80) selectExtended(selector, cast);
  else if (value.type.kind === TypeKind.X86Fp80) selectFromExtended(selector, cast);
  else selectFloatCast(selector, cast);
}
