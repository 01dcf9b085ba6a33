// <ctype.h>, and the tables that the GNU C library's macros for it read.

import { CHARACTER_CLASSES, isInClass, toLower, toUpper } from '../c/characters.ts';
import { advance, type Known } from '../values.ts';
import type { Call, LibraryFunctions } from './call.ts';

/** @timeless */
const CLASS_NAMES = Object.keys(CHARACTER_CLASSES);
/** The tables start here, so that a negative `char` is in them. */
const LEAST = -128;

function character(call: Call): number {
  const code = call.int(0);
  if (call.library.isStrict && (code < LEAST || code > 255))
    throw call.fault('argument', `is given ${code}, which is neither a character nor EOF`);
  return code;
}

/** Whatever the byte order, the first eight classes are in the second byte. */
function classBits({ machine }: Call, code: number): number {
  const swap = machine.layout.isBigEndian ? 0 : 8;
  return CLASS_NAMES.reduce((bits, name, index) => bits | (Number(isInClass(name, code)) << (index ^ swap)), 0);
}

/** A pointer to a pointer to entry 0. */
function table(call: Call, width: number, entry: (code: number) => number): Known {
  const { library, machine, name } = call;
  return library.state(name, () => {
    const values = Array.from({ length: 256 - LEAST }, (_, index) =>
      BigInt.asUintN(width, BigInt(entry(index + LEAST))),
    );
    const traits = { isConstant: true };
    const entries = library.variable(
      machine,
      'the table of <ctype.h>',
      machine.context.integerType(width),
      values,
      traits,
    );
    const start = advance(entries, (-LEAST * width) / 8);
    return library.variable(machine, `the result of '${name}'`, machine.context.ptr, [start], traits);
  });
}

const asUnsigned = (code: number): number => (code < -1 ? code + 256 : code);

/** @timeless */
export const CHARACTER_FUNCTIONS: LibraryFunctions = {
  ...Object.fromEntries(
    CLASS_NAMES.map((name, index) => [
      `is${name}`,
      (call: Call) => Number(isInClass(name, character(call))) << (index ^ 8),
    ]),
  ),
  isascii: (call) => (call.int(0) & ~0x7f) === 0,
  toascii: (call) => call.int(0) & 0x7f,
  tolower: (call) => toLower(call.int(0)),
  toupper: (call) => toUpper(call.int(0)),
  __ctype_b_loc: (call) => table(call, 16, (code) => classBits(call, code)),
  __ctype_tolower_loc: (call) => table(call, 32, (code) => toLower(asUnsigned(code))),
  __ctype_toupper_loc: (call) => table(call, 32, (code) => toUpper(asUnsigned(code))),
};
