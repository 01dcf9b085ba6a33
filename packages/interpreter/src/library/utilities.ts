// Of <stdlib.h>: conversion of numbers, integer arithmetic, sorting and searching, and random numbers.

import { countTrailingZeros, type FloatFormat, floatFormats, floatFromNumber } from '@tsllvm/ir-core';
import { type ParsedNumber, parseFloating, parseInteger } from '../c/numbers.ts';
import { AdditiveGenerator, nextRandom48 } from '../c/random.ts';
import { advance, type Known } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions, Result } from './call.ts';

/** The start of argument 0, as far as it may be a number. What follows need not even be initialised. */
function numberText(call: Call, pattern: RegExp): string {
  const start = call.pointer(0);
  let text = '';
  do text += String.fromCharCode(call.bytesAt(advance(start, text.length), 1)[0]);
  while (pattern.test(text));
  return text;
}

const INTEGER_START = /^[\t-\r ]*[-+]?[\da-z]*$/i;
const FLOAT_START = /^[\t-\r ]*[-+]?([\w.(]|(?<=[ep])[-+])*$/i;

function resultWidth({ machine, site, platform }: Call): number {
  return site.resultType.isInteger() ? machine.widthOf(site.resultType) : platform.long;
}

function finishConversion(call: Call, { bits, length, isOutOfRange }: ParsedNumber): bigint {
  if (isOutOfRange) call.setError('ERANGE');
  if (call.pointer(1) !== 0n) call.storePointer(call.pointer(1), advance(call.pointer(0), length));
  return bits;
}

function toInteger(isSigned: boolean): LibraryFunction {
  return (call) => {
    const radix = call.int(2);
    if (radix < 0 || radix === 1 || radix > 36) return call.setError('EINVAL');
    const text = numberText(call, INTEGER_START);
    return finishConversion(call, parseInteger(text, radix, resultWidth(call), isSigned, call.name.includes('c23')));
  };
}

const toFloat: LibraryFunction = (call) =>
  finishConversion(call, parseFloating(numberText(call, FLOAT_START), call.format));
const toDecimal: LibraryFunction = (call) => parseInteger(numberText(call, INTEGER_START), 10, 64, true).bits;

function absolute(call: Call): bigint {
  const value = call.signed(0);
  if (call.library.isStrict && value === -(1n << BigInt(call.types[0].bitWidth - 1)))
    throw call.fault('overflow', `overflows for ${value}`);
  return value < 0n ? -value : value;
}

/** A struct of two members, in whichever form the target returns it. A pointer to it comes before the arguments. */
export function returnPair(call: Call, width: number, compute: (rest: Call) => readonly [bigint, bigint]): Result {
  const { resultType } = call.site;
  const pair = compute(resultType.isVoid ? call.without(0, 1) : call).map((bits) => BigInt.asUintN(width, bits));
  if (resultType.isVoid) {
    for (const [index, bits] of pair.entries())
      call.storeInteger(advance(call.pointer(0), (index * width) / 8), width, bits);
    return undefined;
  }
  if (!resultType.isInteger()) return pair;
  const [low, high] = call.machine.layout.isBigEndian ? pair.toReversed() : pair;
  return (high << BigInt(width)) | low;
}

const divide: LibraryFunction = (call) =>
  returnPair(call, call.types.at(-1)?.bitWidth ?? 0, (rest) => {
    const [dividend, divisor] = [rest.signed(0), rest.signed(1)];
    if (divisor === 0n) throw call.fault('division', 'divides by zero');
    return [dividend / divisor, dividend % divisor];
  });

const firstSet: LibraryFunction = (call) => call.unsigned(0) !== 0n && countTrailingZeros(64, call.unsigned(0)) + 1;

function compareWith(call: Call, callee: Known, args: readonly Known[]): number {
  const result = call.machine.integer(
    call.machine.call(callee, args),
    `the result of the comparison of '${call.name}'`,
  );
  return Number(BigInt.asIntN(call.platform.int, result));
}

/** A stable merge sort, as in the GNU C library, so that equal elements end up where they do there. */
function sort(call: Call, extra: readonly Known[]): void {
  const [base, count, size, callee] = [call.pointer(0), call.size(1), call.size(2), call.pointer(3)];
  if (count < 2) return;
  const { memory } = call;
  const sortRange = (spare: Known, start: number, end: number): void => {
    const middle = start + Math.floor((end - start) / 2);
    if (middle === start) return;
    sortRange(spare, start, middle);
    sortRange(spare, middle, end);
    let [left, right, done] = [start, middle, 0];
    const at = (index: number): Known => advance(base, index * size);
    while (left < middle) {
      const takesLeft = right === end || compareWith(call, callee, [at(left), at(right), ...extra]) <= 0;
      memory.copy(advance(spare, size * done++), at(takesLeft ? left++ : right++), size, false);
    }
    memory.copy(at(start), spare, size * done, false);
  };
  call.library.borrow(call, count * size, (spare) => sortRange(spare, 0, count));
}

function generators(call: Call): { additive: AdditiveGenerator; linear: bigint } {
  call.usesHiddenState('the state of the random numbers');
  return call.library.state(AdditiveGenerator, () => ({ additive: new AdditiveGenerator(), linear: 0n }));
}

function random48(call: Call): bigint {
  const state = generators(call);
  state.linear = nextRandom48(state.linear);
  return state.linear;
}

const random: LibraryFunction = (call) => generators(call).additive.next();
const seed: LibraryFunction = (call) => {
  generators(call).additive = new AdditiveGenerator(Number(BigInt.asIntN(32, call.unsigned(0))));
};
/** @timeless */
const DOUBLE: FloatFormat = floatFormats.double;

/** @timeless */
export const UTILITY_FUNCTIONS: LibraryFunctions = {
  atoi: toDecimal,
  atol: toDecimal,
  atoll: toDecimal,
  atof: (call) => parseFloating(numberText(call, FLOAT_START), DOUBLE).bits,
  strtol: toInteger(true),
  strtoll: toInteger(true),
  strtoimax: toInteger(true),
  strtoul: toInteger(false),
  strtoull: toInteger(false),
  strtoumax: toInteger(false),
  strtof: toFloat,
  strtod: toFloat,
  strtold: toFloat,
  abs: absolute,
  labs: absolute,
  llabs: absolute,
  imaxabs: absolute,
  div: divide,
  ldiv: divide,
  lldiv: divide,
  imaxdiv: divide,
  ffs: firstSet,
  ffsl: firstSet,
  ffsll: firstSet,
  qsort: (call) => sort(call, []),
  qsort_r: (call) => sort(call, [call.pointer(4)]),
  bsearch(call) {
    for (let [low, high] = [0, call.size(2)]; low < high; ) {
      const middle = Math.floor((low + high) / 2);
      const element = advance(call.pointer(1), middle * call.size(3));
      const order = compareWith(call, call.pointer(4), [call.pointer(0), element]);
      if (order === 0) return element;
      [low, high] = order < 0 ? [low, middle] : [middle + 1, high];
    }
    return 0n;
  },
  rand: random,
  random,
  srand: seed,
  srandom: seed,
  srand48(call) {
    generators(call).linear = (BigInt.asUintN(32, call.unsigned(0)) << 16n) | 0x330en;
  },
  drand48: (call) => floatFromNumber(DOUBLE, Number(random48(call)) / 2 ** 48),
  lrand48: (call) => random48(call) >> 17n,
  mrand48: (call) => BigInt.asIntN(32, random48(call) >> 16n),
};
