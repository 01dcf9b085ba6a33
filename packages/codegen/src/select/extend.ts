// An integer narrower than its register has anything in the upper bits. These functions clear or fill those bits for
// the operations that would notice, unless the way that the value is made has already done so.

import { Attribute, Opcode, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';
import { immediateOf } from './constants.ts';
import { bitsOf, isNativeWidth, type Selector } from './selector.ts';

const SEARCH_DEPTH = 3;

/** Whether a load is done with a sign extension to 64 bits, because a user wants that and none wants the other kind. */
export function isSignExtendingLoad(value: Value): boolean {
  if (value.opcode !== Opcode.Load || value.type.kind !== TypeKind.Integer) return false;
  let isWanted = false;
  let budget = 8;
  for (let use = value.firstUse; use !== null; use = use.next) {
    if (use.user.opcode === Opcode.ZExt || budget-- === 0) return false;
    if (use.user.opcode === Opcode.SExt) isWanted = true;
  }
  return isWanted && value.type.bitWidth < 64 && isNativeWidth(value.type.bitWidth);
}

/** Whether all 64 bits of the value's register are right for its unsigned value. Selection keeps these promises. */
export function isZeroExtended(value: Value, depth = SEARCH_DEPTH): boolean {
  if (value.kind !== ValueKind.Instruction) return value.kind === ValueKind.ConstantInt;
  const { opcode } = value;
  if (opcode === Opcode.Load) return !isSignExtendingLoad(value);
  if (opcode === Opcode.ZExt || opcode === Opcode.ICmp || opcode === Opcode.FCmp) return true;
  const bits = value.type.bitWidth;
  if (bits > 32) return false;
  if (bits === 32)
    return (opcode >= Opcode.Add && opcode <= Opcode.Xor) || opcode === Opcode.Select || opcode === Opcode.SExt;
  if (opcode === Opcode.LShr || opcode === Opcode.UDiv || opcode === Opcode.URem) return true;
  if (depth === 0) return false;
  switch (opcode) {
    case Opcode.And:
      return isZeroExtended(value.right, depth - 1) || isZeroExtended(value.left, depth - 1);
    case Opcode.Or:
    case Opcode.Xor:
      return [value.left, value.right].every((operand) =>
        operand.kind === ValueKind.ConstantInt ? operand.number >= 0 : isZeroExtended(operand, depth - 1),
      );
    default:
      return false;
  }
}

/** Callers extend narrow arguments to 32 bits where the signature says so, by most conventions. */
function isExtendedArgument({ abi }: Selector, value: Value, size: number, attribute: Attribute): boolean {
  return (
    value.kind === ValueKind.Argument && size === 32 && value.attributes.has(attribute) && abi.incoming.extendsArguments
  );
}

/** A register whose low `size` bits hold the value, taken as unsigned. */
export function zeroExtended(selector: Selector, value: Value, size: number): number {
  const bits = bitsOf(value.type);
  const register = selector.register(value);
  if (bits >= size || isExtendedArgument(selector, value, size, Attribute.ZExt)) return register;
  if (!isZeroExtended(value)) return selector.zeroExtend(register, bits);
  if (size === 32 || value.kind === ValueKind.ConstantInt) return register;
  const wide = selector.temporary();
  selector.builder.copy(wide, register);
  return wide;
}

/** A register whose low `size` bits hold the value, taken as signed. */
export function signExtended(selector: Selector, value: Value, size: number): number {
  if (bitsOf(value.type) >= size || isExtendedArgument(selector, value, size, Attribute.SExt))
    return selector.register(value);
  if (value.kind === ValueKind.ConstantInt) return selector.integer(value.signed);
  return signExtendInto(selector, value, size, selector.temporary(size));
}

export function extended(selector: Selector, value: Value, size: number, isSigned: boolean): number {
  return isSigned ? signExtended(selector, value, size) : zeroExtended(selector, value, size);
}

export function zeroExtendInto(selector: Selector, value: Value, result: number): void {
  if (isZeroExtended(value)) selector.builder.copy(result, selector.register(value));
  else selector.zeroExtend(selector.register(value), value.type.bitWidth, result);
}

export function signExtendInto(selector: Selector, value: Value, size: number, result: number): number {
  const bits = value.type.bitWidth;
  if (value.opcode === Opcode.Load && isNativeWidth(bits) && selector.isFoldableLoad(value)) {
    selector.loadSigned(bits / 8, size, selector.matchAddress(value.pointer, bits / 8), result);
    return result;
  }
  if (isSignExtendingLoad(value)) {
    // Only a 32-bit move would clear the upper half, as the users of a 32-bit extension expect.
    if (size === 64) selector.builder.copy(result, selector.register(value));
    else selector.zeroExtend(selector.register(value), 32, result);
    return result;
  }
  if (bits === 1) return selector.negate(size, zeroExtended(selector, value, size), result);
  return selector.signExtend(selector.register(value), bits, size, result);
}

/** A shift count's register. The hardware looks at its low bits alone, so masks and extensions of it can go. */
export function shiftCount(selector: Selector, count: Value, size: number): number {
  let value = count;
  for (;;) {
    if (value.opcode === Opcode.ZExt && value.value.type.bitWidth >= 8) value = value.value;
    else if (
      value.opcode === Opcode.And &&
      value.type.bitWidth >= 8 &&
      ((immediateOf(value.right) ?? 0) & (size - 1)) === size - 1
    )
      value = value.left;
    else return value.type.bitWidth < 8 ? zeroExtended(selector, value, 32) : selector.register(value);
  }
}
