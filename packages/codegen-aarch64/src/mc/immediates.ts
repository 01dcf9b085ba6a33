// The constants that fit in an instruction.

import { countTrailingZeros, isPowerOfTwo } from '@tsllvm/ir-core';
import { type Form, form } from './forms.ts';
import { Register } from './registers.ts';

/** Twelve bits, which may be shifted up by twelve. */
export function isArithmeticImmediate(value: number): boolean {
  return value >= 0 && (value < 0x1000 || (value < 0x1000000 && value % 0x1000 === 0));
}

/** The constant of a logical instruction's fields `N:immr:imms`: a rotated run of ones, repeated. */
export function decodeLogicalImmediate(fields: number, size: number): bigint | undefined {
  const period = 1 << (31 - Math.clz32(((fields >> 6) & 0x40) | (~fields & 0x3f)));
  const [rotation, ones] = [(fields >> 6) & 0x3f, (fields & (period - 1)) + 1];
  if (period < 2 || period > size || ones === period || rotation >= period) return undefined;
  const run = (1n << BigInt(ones)) - 1n;
  const element = BigInt.asUintN(period, (run >> BigInt(rotation)) | (run << BigInt(period - rotation)));
  return element * (((1n << BigInt(size)) - 1n) / ((1n << BigInt(period)) - 1n));
}

/** Where the ones of a word start and how many they are, if they lie together. */
export function runOfOnes(bits: bigint): [start: number, length: number] | undefined {
  if (bits <= 0n) return undefined;
  const start = countTrailingZeros(64, bits);
  const above = (bits >> BigInt(start)) + 1n;
  return isPowerOfTwo(above) ? [start, countTrailingZeros(65, above)] : undefined;
}

/** The reverse of `decodeLogicalImmediate`, or -1. */
export function encodeLogicalImmediate(value: bigint, size: number): number {
  let period = size;
  let element = BigInt.asUintN(size, value);
  while (period > 2 && element >> BigInt(period / 2) === BigInt.asUintN(period / 2, element)) {
    period /= 2;
    element >>= BigInt(period);
  }
  // Ones that wrap round are a run of zeros.
  const wraps = (element & 1n) === 1n;
  const run = runOfOnes(wraps ? BigInt.asUintN(period, ~element) : element);
  if (run === undefined) return -1;
  const [start, ones] = wraps ? [run[0] + run[1], period - run[1]] : run;
  return (period === 64 ? 0x1000 : 0) | (((period - start) % period) << 6) | ((-2 * period) & 0x3f) | (ones - 1);
}

export function decodeFloatImmediate(byte: number): number {
  return (byte & 0x80 ? -1 : 1) * (1 + (byte & 15) / 16) * 2 ** ((((byte >> 4) & 7) ^ 4) - 3);
}

/** The byte for `fmov`, or -1. */
export function encodeFloatImmediate(value: number): number {
  const exponent = Math.floor(Math.log2(Math.abs(value)));
  const fraction = (Math.abs(value) / 2 ** exponent - 1) * 16;
  const byte = (value < 0 ? 0x80 : 0) | (((exponent + 3) ^ 4) << 4) | fraction;
  return exponent >= -3 && exponent <= 4 && decodeFloatImmediate(byte) === value ? byte : -1;
}

/** One instruction of those that make a constant: its form, and the operands after the register. */
export type MoveStep = readonly [form: Form, ...operands: number[]];

/** The fewest instructions that put these halves in a register. */
export function moveSteps(low: number, high: number): MoveStep[] {
  const size = high === 0 ? 32 : 64;
  const pieces = [low & 0xffff, low >>> 16, high & 0xffff, high >>> 16].slice(0, size / 16);
  const count = (filler: number): number => pieces.filter((piece) => piece === filler).length;
  const filler = count(0xffff) > count(0) ? 0xffff : 0;
  const needed = pieces.flatMap((piece, index) => (piece === filler ? [] : index));
  if (needed.length > 1) {
    const fields = encodeLogicalImmediate((BigInt(high) << 32n) | BigInt(low >>> 0), size);
    if (fields >= 0) return [[form('orr', '$sp, $, logical$', size), Register.Zero, fields]];
  }
  return (needed.length === 0 ? [0] : needed).map((index, position) => {
    const mnemonic = position > 0 ? 'movk' : filler === 0 ? 'movz' : 'movn';
    const piece = position > 0 ? pieces[index] : pieces[index] ^ filler;
    return index === 0
      ? [form(mnemonic, '$, #u16', size), piece]
      : [form(mnemonic, '$, #u16, half$', size), piece, 16 * index];
  });
}
