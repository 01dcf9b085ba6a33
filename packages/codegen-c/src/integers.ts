// Expressions on integers. One of up to 64 bits lives in the next unsigned type, a wider one in a struct of words, and
// the bits above its width are always zero. Arithmetic is unsigned, so it cannot overflow, and shift counts are masked.
//
// Here and elsewhere, the text of an expression binds at least as tightly as a cast.

import { allOnes, isSignedPredicate, OPCODE_NAMES, Opcode, Predicate, unsignedPredicate } from '@tsllvm/ir-core';

/** @timeless */
const OPERATORS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.Add]: '+',
  [Opcode.Sub]: '-',
  [Opcode.Mul]: '*',
  [Opcode.UDiv]: '/',
  [Opcode.SDiv]: '/',
  [Opcode.URem]: '%',
  [Opcode.SRem]: '%',
  [Opcode.Shl]: '<<',
  [Opcode.LShr]: '>>',
  [Opcode.AShr]: '>>',
  [Opcode.And]: '&',
  [Opcode.Or]: '|',
  [Opcode.Xor]: '^',
};
/** From `Predicate.Eq` on. */
const RELATIONS = ['==', '!=', '>', '>=', '<', '<='];

export const wordCount = (bits: number): number => Math.ceil(bits / 64);

/** The width of the C type that holds an integer. */
export function heldBits(bits: number): number {
  return bits <= 8 ? 8 : bits <= 16 ? 16 : bits <= 32 ? 32 : 64 * wordCount(bits);
}

export function integerTypeName(bits: number): string {
  return bits > 64 ? `cbe_w${wordCount(bits)}` : `uint${heldBits(bits)}_t`;
}

export function integerLiteral(bits: number, value: bigint): string {
  if (bits > 64) {
    const words = Array.from({ length: wordCount(bits) }, (_, index) =>
      BigInt.asUintN(64, value >> BigInt(64 * index)),
    );
    return `((${integerTypeName(bits)}){{${words.map((word) => integerLiteral(64, word)).join(', ')}}})`;
  }
  return `${value < 0x10000n ? value : `0x${value.toString(16)}`}${bits > 32 ? 'ull' : 'u'}`;
}

/** In a type that C does not promote to `int`. */
function unpromoted(bits: number, text: string): string {
  return bits <= 16 ? `(uint32_t)${text}` : text;
}

/** The low bits of a value that has at least as many words. */
export function wrap(bits: number, text: string): string {
  if (bits > 64) return bits % 64 === 0 ? text : `cbe_wrap_w${wordCount(bits)}(${text}, ${bits})`;
  const masked = bits === heldBits(bits) ? text : `(${text} & ${integerLiteral(bits, allOnes(bits))})`;
  return `(${integerTypeName(bits)})${masked}`;
}

/** With its sign extended: a signed C integer, or a struct of the same words. */
export function signed(bits: number, text: string): string {
  if (bits > 64) return bits % 64 === 0 ? text : `cbe_signed_w${wordCount(bits)}(${text}, ${bits})`;
  if (bits === heldBits(bits)) return `(int${bits}_t)${text}`;
  const sign = integerLiteral(bits, 1n << BigInt(bits - 1));
  return `(int${Math.max(heldBits(bits), 32)}_t)((${unpromoted(bits, text)} ^ ${sign}) - ${sign})`;
}

export function resize(from: number, to: number, text: string, isSigned = false): string {
  if (from === to) return text;
  if (to <= 64 && from > 64) return wrap(to, `${text}.w[0]`);
  const extendsSign = isSigned && to > from;
  const value = extendsSign ? signed(from, text) : text;
  let result = value;
  if (to > 64 && wordCount(to) !== wordCount(from)) {
    const words = from > 64 ? `${value}.w` : `&(uint64_t){(uint64_t)${value}}`;
    result = `cbe_resize_w${wordCount(to)}(${words}, ${wordCount(from)}, ${Number(extendsSign)})`;
  }
  if (extendsSign || to < from) return wrap(to, result);
  return to > 64 ? result : `(${integerTypeName(to)})${result}`;
}

const isShift = (opcode: Opcode): boolean => opcode >= Opcode.Shl && opcode <= Opcode.AShr;
const mayGrow = (opcode: Opcode): boolean =>
  opcode < Opcode.And && opcode !== Opcode.UDiv && opcode !== Opcode.URem && opcode !== Opcode.LShr;

/** `isSmall`: the right operand is known to be below the width. Legalisation has taken away wide division. */
export function integerOperation(opcode: Opcode, bits: number, left: string, right: string, isSmall = false): string {
  const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem || opcode === Opcode.AShr;
  let first = isSigned ? signed(bits, left) : left;
  let second = isSigned && !isShift(opcode) ? signed(bits, right) : right;
  if (bits > 64) {
    const call = `cbe_${OPCODE_NAMES[opcode]}_w${wordCount(bits)}(${first}, ${second}${isShift(opcode) ? '.w[0]' : ''})`;
    return mayGrow(opcode) ? wrap(bits, call) : call;
  }
  // Where `int` has 16 bits, so has a small literal.
  if (isShift(opcode) && bits > 16 && bits <= 32 && /^\d/.test(first)) first = `(uint32_t)${first}`;
  if (isShift(opcode) && !isSmall) second = `(${second} & ${Math.max(heldBits(bits), 32) - 1})`;
  if (bits <= 16 && opcode < Opcode.And) first = `(${isSigned ? '' : 'u'}int32_t)${first}`;
  const result = `(${first} ${OPERATORS[opcode]} ${second})`;
  return mayGrow(opcode) && (isSigned || (bits !== 32 && bits !== 64)) ? wrap(bits, result) : result;
}

export function integerComparison(predicate: Predicate, bits: number, left: string, right: string): string {
  const isSigned = isSignedPredicate(predicate);
  const relation = RELATIONS[unsignedPredicate(predicate) - Predicate.Eq];
  const [a, b] = isSigned ? [signed(bits, left), signed(bits, right)] : [left, right];
  return bits > 64
    ? `(cbe_compare_w${wordCount(bits)}(${a}, ${b}, ${Number(isSigned)}) ${relation} 0)`
    : `(${a} ${relation} ${b})`;
}
