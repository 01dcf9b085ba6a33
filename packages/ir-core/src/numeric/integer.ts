// The meaning of integer instructions and intrinsics at any width. Operands and results are unsigned values below
// 2^width; a result of undefined is poison. Division by zero and its like, which are undefined behaviour when
// executed, give poison too.

import { Flag, Opcode, Predicate } from '../model/opcodes.ts';
import { bitLength } from './float-format.ts';

export function allOnes(width: number): bigint {
  return BigInt.asUintN(width, -1n);
}

/** The bits of the most negative value. */
export function signedMinimum(width: number): bigint {
  return 1n << BigInt(width - 1);
}

export function signedMaximum(width: number): bigint {
  return allOnes(width - 1);
}

function interpret(width: number, value: bigint, signed: boolean): bigint {
  return signed ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
}

export type WrappingOpcode = Opcode.Add | Opcode.Sub | Opcode.Mul | Opcode.Shl;

/** The result in unbounded integers. */
function unbounded(opcode: WrappingOpcode, width: number, a: bigint, b: bigint, signed: boolean): bigint {
  const x = signed ? BigInt.asIntN(width, a) : a;
  if (opcode === Opcode.Shl) return x << b;
  const y = signed ? BigInt.asIntN(width, b) : b;
  return opcode === Opcode.Add ? x + y : opcode === Opcode.Sub ? x - y : x * y;
}

/** For `Shl`, `b` must be less than the width. */
export function integerOverflows(
  opcode: WrappingOpcode,
  width: number,
  a: bigint,
  b: bigint,
  signed: boolean,
): boolean {
  const exact = unbounded(opcode, width, a, b, signed);
  return interpret(width, exact, signed) !== exact;
}

/** The bits of the representable value nearest to a mathematical one. */
export function saturate(width: number, value: bigint, signed: boolean): bigint {
  if (interpret(width, value, signed) === value) return BigInt.asUintN(width, value);
  if (value < 0n) return signed ? signedMinimum(width) : 0n;
  return signed ? signedMaximum(width) : allOnes(width);
}

export function integerSaturating(
  opcode: WrappingOpcode,
  width: number,
  a: bigint,
  b: bigint,
  signed: boolean,
): bigint | undefined {
  if (opcode === Opcode.Shl && b >= width) return undefined;
  return saturate(width, unbounded(opcode, width, a, b, signed), signed);
}

function divide(opcode: Opcode, width: number, a: bigint, b: bigint, flags: number): bigint | undefined {
  const signed = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  const x = interpret(width, a, signed);
  const y = interpret(width, b, signed);
  if (y === 0n || (y === -1n && a === signedMinimum(width))) return undefined;
  if (opcode === Opcode.URem || opcode === Opcode.SRem) return BigInt.asUintN(width, x % y);
  return flags & Flag.Exact && x % y !== 0n ? undefined : BigInt.asUintN(width, x / y);
}

/** `add` to `xor`, under the promises in `flags`. */
export function integerBinary(
  opcode: Opcode,
  width: number,
  a: bigint,
  b: bigint,
  flags: number = Flag.None,
): bigint | undefined {
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.Shl:
      if (opcode === Opcode.Shl && b >= width) return undefined;
      if (flags & Flag.NoUnsignedWrap && integerOverflows(opcode, width, a, b, false)) return undefined;
      if (flags & Flag.NoSignedWrap && integerOverflows(opcode, width, a, b, true)) return undefined;
      return BigInt.asUintN(width, unbounded(opcode, width, a, b, false));
    case Opcode.LShr:
    case Opcode.AShr:
      if (b >= width || (flags & Flag.Exact && BigInt.asUintN(Number(b), a) !== 0n)) return undefined;
      return BigInt.asUintN(width, interpret(width, a, opcode === Opcode.AShr) >> b);
    case Opcode.And:
      return a & b;
    case Opcode.Or:
      return flags & Flag.Disjoint && (a & b) !== 0n ? undefined : a | b;
    case Opcode.Xor:
      return a ^ b;
    default:
      return divide(opcode, width, a, b, flags);
  }
}

/** `icmp`, without regard to `samesign`. */
export function integerCompare(predicate: Predicate, width: number, a: bigint, b: bigint): boolean {
  const signed = predicate >= Predicate.Sgt;
  const x = signed ? BigInt.asIntN(width, a) : a;
  const y = signed ? BigInt.asIntN(width, b) : b;
  switch (predicate) {
    case Predicate.Eq:
      return x === y;
    case Predicate.Ne:
      return x !== y;
    case Predicate.Ugt:
    case Predicate.Sgt:
      return x > y;
    case Predicate.Uge:
    case Predicate.Sge:
      return x >= y;
    case Predicate.Ult:
    case Predicate.Slt:
      return x < y;
    default:
      return x <= y;
  }
}

/** `trunc`, `zext` and `sext`, under the promises in `flags`. */
export function integerCast(
  opcode: Opcode,
  from: number,
  to: number,
  a: bigint,
  flags: number = Flag.None,
): bigint | undefined {
  if (opcode === Opcode.SExt) return BigInt.asUintN(to, BigInt.asIntN(from, a));
  if (opcode === Opcode.ZExt) return flags & Flag.NonNegative && a >= signedMinimum(from) ? undefined : a;
  const result = BigInt.asUintN(to, a);
  if (flags & Flag.NoUnsignedWrap && result !== a) return undefined;
  return flags & Flag.NoSignedWrap && BigInt.asIntN(to, a) !== BigInt.asIntN(from, a) ? undefined : result;
}

export function countLeadingZeros(width: number, a: bigint): number {
  return width - bitLength(a);
}

export function countTrailingZeros(width: number, a: bigint): number {
  return a === 0n ? width : bitLength(a & -a) - 1;
}

export function countOnes(a: bigint): number {
  return a.toString(2).replaceAll('0', '').length;
}

export function isPowerOfTwo(a: bigint): boolean {
  return a > 0n && (a & (a - 1n)) === 0n;
}

export function reverseBits(width: number, a: bigint): bigint {
  return BigInt(`0b${[...a.toString(2).padStart(width, '0')].reverse().join('')}`);
}

export function swapBytes(width: number, a: bigint): bigint {
  const bytes = a
    .toString(16)
    .padStart(width / 4, '0')
    .match(/../g)!;
  return BigInt(`0x${bytes.reverse().join('')}`);
}

export function funnelShift(width: number, high: bigint, low: bigint, amount: bigint, left: boolean): bigint {
  const size = BigInt(width);
  return BigInt.asUintN(width, ((high << size) | low) >> (left ? size - (amount % size) : amount % size));
}

export function carrylessMultiply(width: number, a: bigint, b: bigint): bigint {
  let product = 0n;
  for (let left = b; left !== 0n; left &= left - 1n) product ^= a * (left & -left);
  return BigInt.asUintN(width, product);
}
