/**
 * The kinds of operand that the table's templates name. Each value is one number.
 *
 *     w x  wsp xsp        a general register, where 31 is zero or the stack pointer
 *     b h s d q  v.4s     a vector register, as a scalar or with an arrangement; `v.s` goes before a lane in brackets
 *     #u6  #s7*8  u2      a number of so many bits, signed or not, in multiples, with or without its `#`
 *     the others          see `NAMED` and `SIZED`; the latter end in `w` or `x`
 *
 * `@16` after a name gives the field's lowest bit, and `@5+16` puts it in two fields.
 */

import {
  decodeFloatImmediate,
  decodeLogicalImmediate,
  encodeFloatImmediate,
  encodeLogicalImmediate,
  isArithmeticImmediate,
} from './immediates.ts';
import { CONDITION_NAMES, Condition, canonicalRegisterName, conditionNamed } from './registers.ts';

export interface OperandType {
  accepts(value: number): boolean;
  encode(value: number): number;
  print(value: number): string;
  /** Undefined if what comes next is something else. */
  parse(reader: OperandReader): number | undefined;
}

/** What assembly source has at the place of an operand. Each method takes nothing unless it succeeds. */
export interface OperandReader {
  /** In lower case. */
  word(): string | undefined;
  /** With or without a `#`. */
  integer(): bigint | undefined;
  float(): number | undefined;
  accept(token: string): boolean;
}

export enum Shift {
  Left = 0,
  Right = 1 << 6,
  Arithmetic = 2 << 6,
  Rotate = 3 << 6,
}

/** The operand is this plus a shift of up to 4. */
export enum Extension {
  Byte = 0,
  Half = 1 << 3,
  Word = 2 << 3,
  Whole = 3 << 3,
  Signed = 4 << 3,
}

/** The operand of `ubfx`, `bfi` and their like. */
export function bitField(start: number, width: number): number {
  return (start << 7) | width;
}

const SHIFT_NAMES = ['lsl', 'lsr', 'asr', 'ror'];
const EXTENSION_NAMES = ['uxtb', 'uxth', 'uxtw', 'uxtx', 'sxtb', 'sxth', 'sxtw', 'sxtx'];
const BARRIERS = ',oshld,oshst,osh,,nshld,nshst,nsh,,ishld,ishst,ish,,ld,st,sy'.split(',');
/** As `op0, op1, CRn, CRm, op2`. */
// biome-ignore format: a table
const SYSTEM_REGISTERS: Readonly<Record<string, string>> = {
  nzcv: 's3_3_c4_c2_0', daif: 's3_3_c4_c2_1', fpcr: 's3_3_c4_c4_0', fpsr: 's3_3_c4_c4_1', tpidr_el0: 's3_3_c13_c0_2',
  tpidrro_el0: 's3_3_c13_c0_3', ctr_el0: 's3_3_c0_c0_1', dczid_el0: 's3_3_c0_c0_7', cntfrq_el0: 's3_3_c14_c0_0',
  cntpct_el0: 's3_3_c14_c0_1', cntvct_el0: 's3_3_c14_c0_2', pmccntr_el0: 's3_3_c9_c13_0', midr_el1: 's3_0_c0_c0_0',
  mpidr_el1: 's3_0_c0_c0_5', id_aa64pfr0_el1: 's3_0_c0_c4_0', id_aa64isar0_el1: 's3_0_c0_c6_0',
  id_aa64isar1_el1: 's3_0_c0_c6_1', sp_el0: 's3_0_c4_c1_0', currentel: 's3_0_c4_c2_2',
};

/** The operand of `mrs` and `msr`. */
export function systemRegister(name: string): number | undefined {
  const fields = /^s([23])_([0-7])_c(\d|1[0-5])_c(\d|1[0-5])_([0-7])$/
    .exec(SYSTEM_REGISTERS[name] ?? name)
    ?.map(Number);
  return fields && ((fields[1] & 1) << 14) | (fields[2] << 11) | (fields[3] << 7) | (fields[4] << 3) | fields[5];
}

function systemRegisterName(value: number): string {
  const plain = `s${2 + (value >> 14)}_${(value >> 11) & 7}_c${(value >> 7) & 15}_c${(value >> 3) & 15}_${value & 7}`;
  return Object.keys(SYSTEM_REGISTERS).find((name) => SYSTEM_REGISTERS[name] === plain) ?? plain;
}

function readNumber(reader: OperandReader): number | undefined {
  const value = reader.integer();
  return value === undefined ? undefined : Number(value);
}

export function numberOperand(
  accepts: (value: number) => boolean,
  encode: (value: number) => number,
  prefix = '#',
): OperandType {
  return { accepts, encode, print: (value) => prefix + value, parse: readNumber };
}

/** An operand that is one of some words. An empty one stands for a number that has none. */
function wordOperand(
  names: readonly string[],
  encode: (value: number) => number,
  alias = (word: string) => word,
): OperandType {
  return {
    accepts: (value) => Boolean(names[value]),
    encode,
    print: (value) => names[value],
    parse: (reader) => names.indexOf(alias(reader.word() ?? '?')),
  };
}

function conditionOperand(position: number, negation: number): OperandType {
  const names = CONDITION_NAMES.slice(0, Condition.AL);
  return wordOperand(
    names,
    (value) => (value ^ negation) << position,
    (word) => CONDITION_NAMES[conditionNamed(word)],
  );
}

function registerOperand(name: string, positions: readonly number[]): OperandType {
  const [bank, suffix] = [name[0], name[0] === 'v' ? name.slice(1) : ''];
  const names = Array.from({ length: 32 }, (_, number) => bank + number + suffix);
  if (bank === 'w' || bank === 'x') names[31] = name === 'xsp' ? 'sp' : name === 'wsp' ? name : `${bank}zr`;
  const factor = positions.reduce((sum, position) => sum + (1 << position), 0);
  return wordOperand(names, (value) => value * factor, canonicalRegisterName);
}

function shiftOperand(size: number, kinds: number): OperandType {
  return {
    accepts: (value) => value >= 0 && value >> 6 < kinds && (value & 63) < size,
    encode: (value) => ((value >> 6) << 22) | ((value & 63) << 10),
    print: (value) => `${SHIFT_NAMES[value >> 6]} #${value & 63}`,
    parse(reader) {
      const [kind, amount] = [SHIFT_NAMES.indexOf(reader.word() ?? ''), readNumber(reader) ?? -1];
      return amount >= 0 && amount < size ? (kind << 6) | amount : undefined;
    },
  };
}

/** `isWhole` if the register that it extends is an `x`. */
function extensionOperand(isWhole: boolean): OperandType {
  return {
    accepts: (value) =>
      value >= 0 && value < 64 && (value & 7) <= 4 && ((value & Extension.Whole) === Extension.Whole) === isWhole,
    encode: (value) => value << 10,
    print: (value) => EXTENSION_NAMES[value >> 3] + (value & 7 ? ` #${value & 7}` : ''),
    parse(reader) {
      const word = reader.word() ?? '';
      const [kind, amount] = [
        EXTENSION_NAMES.indexOf(word === 'lsl' && isWhole ? 'uxtx' : word),
        readNumber(reader) ?? 0,
      ];
      return amount >= 0 && amount <= 4 ? (kind << 3) | amount : undefined;
    },
  };
}

function fieldOperand(size: number, encode: (start: number, width: number) => number): OperandType {
  return {
    accepts: (value) => value >= 0 && (value & 127) > 0 && (value >> 7) + (value & 127) <= size,
    encode: (value) => encode(value >> 7, value & 127),
    print: (value) => `#${value >> 7}, #${value & 127}`,
    parse(reader) {
      const [start, width] = [readNumber(reader) ?? -1, reader.accept(',') ? (readNumber(reader) ?? 0) : 0];
      return start < size && width > 0 && width <= size ? bitField(start, width) : undefined;
    },
  };
}

const below =
  (limit: number) =>
  (value: number): boolean =>
    value >= 0 && value < limit;

/** @timeless */
const SIZED: Readonly<Record<string, (size: number) => OperandType>> = {
  /** A `Shift` plus its count. Only logical instructions can rotate. */
  shift: (size) => shiftOperand(size, 3),
  rotation: (size) => shiftOperand(size, 4),
  extension: (size) => extensionOperand(size === 64),
  /** The fields that `encodeLogicalImmediate` gives. */
  logical: (size) => ({
    accepts: (value) => below(0x2000)(value) && decodeLogicalImmediate(value, size) !== undefined,
    encode: (value) => value << 10,
    print: (value) => `#0x${decodeLogicalImmediate(value, size)!.toString(16)}`,
    parse: (reader) => encodeLogicalImmediate(reader.integer() ?? 0n, size),
  }),
  /** The shift of `movk` and its like. */
  half: (size) => ({
    accepts: (value) => below(size)(value) && value % 16 === 0,
    encode: (value) => value << 17,
    print: (value) => `lsl #${value}`,
    parse: (reader) => (reader.word() === 'lsl' ? readNumber(reader) : undefined),
  }),
  leftcount: (size) =>
    numberOperand(below(size), (count) => ((-count & (size - 1)) << 16) | ((size - 1 - count) << 10)),
  rightcount: (size) => numberOperand(below(size), (count) => (count << 16) | ((size - 1) << 10)),
  count: (size) => numberOperand(below(size), (count) => count << 10),
  extract: (size) => fieldOperand(size, (start, width) => (start << 16) | ((start + width - 1) << 10)),
  insert: (size) => fieldOperand(size, (start, width) => ((-start & (size - 1)) << 16) | ((width - 1) << 10)),
  bit: (size) => numberOperand(below(size), (bit) => ((bit >> 5) << 31) | ((bit & 31) << 19)),
};

/** @timeless */
const NAMED: Readonly<Record<string, (position: number | undefined) => OperandType>> = {
  arithmetic: () => ({
    accepts: isArithmeticImmediate,
    encode: (value) => (value < 0x1000 ? value << 10 : (1 << 22) | (value >> 2)),
    print: (value) => (value < 0x1000 ? `#${value}` : `#${value >> 12}, lsl #12`),
    parse(reader) {
      const value = readNumber(reader);
      if (value === undefined || !reader.accept(',')) return value;
      const shift = reader.word() === 'lsl' ? readNumber(reader) : undefined;
      return shift === 0 || shift === 12 ? value * 2 ** shift : undefined;
    },
  }),
  condition: (position = 12) => conditionOperand(position, 0),
  opposite: () => conditionOperand(12, 1),
  /** The byte that `encodeFloatImmediate` gives. */
  float: (position = 13) => ({
    accepts: below(256),
    // For vectors the byte is split.
    encode: (byte) => (position === 13 ? byte << 13 : ((byte >> 5) << 16) | ((byte & 31) << 5)),
    print: (byte) => `#${decodeFloatImmediate(byte).toFixed(8)}`,
    parse: (reader) => encodeFloatImmediate(reader.float() ?? 0),
  }),
  barrier: () => wordOperand(BARRIERS, (value) => value << 8),
  prefetch: () => {
    const name = (value: number): string =>
      `p${['ld', 'li', 'st'][value >> 3]}l${1 + ((value >> 1) & 3)}${value & 1 ? 'strm' : 'keep'}`;
    return wordOperand(
      Array.from({ length: 24 }, (_, value) => ((value & 6) === 6 ? '' : name(value))),
      (value) => value,
    );
  },
  system: () => ({
    accepts: below(1 << 15),
    encode: (value) => value << 5,
    print: systemRegisterName,
    parse: (reader) => systemRegister(reader.word() ?? ''),
  }),
};

export function isRegisterName(name: string): boolean {
  return /^([wx](sp)?|[bhsdq]|v\.\d*[bhsdq])$/.test(name);
}

/** Undefined for a word that stands for itself. */
export function makeOperandType(name: string, positions: readonly number[]): OperandType | undefined {
  if (isRegisterName(name)) return registerOperand(name, positions);
  const [, prefix, sign, width, step = '1'] = /^(#?)([us])(\d+)(?:\*(\d+))?$/.exec(name) ?? [];
  if (sign !== undefined) {
    const [scale, count] = [Number(step), 2 ** Number(width)];
    const least = sign === 's' ? -count / 2 : 0;
    const accepts = (value: number): boolean => value % scale === 0 && below(count)(value / scale - least);
    return numberOperand(accepts, (value) => ((value / scale) & (count - 1)) << positions[0], prefix);
  }
  if (Object.hasOwn(NAMED, name)) return NAMED[name](positions.at(0));
  const stem = name.slice(0, -1);
  return Object.hasOwn(SIZED, stem) ? SIZED[stem](name.endsWith('x') ? 64 : 32) : undefined;
}
