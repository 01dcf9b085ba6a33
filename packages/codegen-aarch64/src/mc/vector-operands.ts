/**
 * The kinds of operand that only NEON's templates name.
 *
 *     left8  right32      the count of a shift of lanes that wide
 *     list3.4s            so many consecutive registers in braces; the value is the first
 *     lane16              the lane that a load or store moves, among lanes that wide
 *     factor32            the lane that multiplies all others
 *     byte  bytemask      the constant of `movi`; in the latter each bit stands for a byte
 */

import { numberOperand, type OperandType } from './operands.ts';

const between =
  (least: number, most: number) =>
  (value: number): boolean =>
    value >= least && value <= most;

const splitByte = (byte: number): number => ((byte >> 5) << 16) | ((byte & 31) << 5);

function bytesOfMask(mask: number): bigint {
  let bytes = 0n;
  for (let bit = 7; bit >= 0; bit--) bytes = (bytes << 8n) | ((mask >> bit) & 1 ? 0xffn : 0n);
  return bytes;
}

function listOperand(length: number, suffix: string, position: number): OperandType {
  const names = Array.from({ length: 32 }, (_, number) => `v${number}.${suffix}`);
  const members = (first: number): string[] => Array.from({ length }, (_, index) => names[(first + index) % 32]);
  return {
    accepts: between(0, 31),
    encode: (first) => first << position,
    print: (first) => `{ ${members(first).join(', ')} }`,
    parse(reader) {
      const first = reader.accept('{') ? names.indexOf(reader.word() ?? '') : -1;
      if (first < 0) return undefined;
      const rest = members(first).slice(1);
      const isWhole = reader.accept('-')
        ? reader.word() === rest.at(-1)
        : rest.every((name) => reader.accept(',') && reader.word() === name);
      return isWhole && reader.accept('}') ? first : undefined;
    },
  };
}

/** @timeless */
const KINDS: Readonly<Record<string, (bits: number) => OperandType>> = {
  left: (bits) => numberOperand(between(0, bits - 1), (count) => (bits + count) << 16),
  right: (bits) => numberOperand(between(1, bits), (count) => (2 * bits - count) << 16),
  lane: (bits) =>
    numberOperand(between(0, 128 / bits - 1), (lane) => (((lane * bits) >> 6) << 30) | (((lane * bits) & 63) << 7), ''),
  factor: (bits) =>
    numberOperand(
      between(0, 128 / bits - 1),
      (lane) => (((lane * bits) >> 6) << 11) | (((lane * bits) & 32) << 16),
      '',
    ),
  byte: () => numberOperand(between(0, 255), splitByte),
  bytemask: () => ({
    accepts: between(0, 255),
    encode: splitByte,
    print: (mask) => `#0x${bytesOfMask(mask).toString(16)}`,
    parse(reader) {
      const bytes = BigInt.asUintN(64, reader.integer() ?? 1n);
      return Array.from({ length: 256 }, (_, mask) => bytesOfMask(mask)).indexOf(bytes);
    },
  }),
};

/** Undefined for any other word. */
export function makeVectorOperandType(name: string, position = 0): OperandType | undefined {
  const [, kind = '', number, suffix] = /^([a-z]+)(\d*)(?:\.(\w+))?$/.exec(name) ?? [];
  if (kind === 'list') return listOperand(Number(number), suffix, position);
  return Object.hasOwn(KINDS, kind) ? KINDS[kind](Number(number)) : undefined;
}
