// A complete module does the work of compiler-rt in line. The constant folder is the judge.

import { Context, constantBits, constantFromBits, foldCast, OPCODE_NAMES } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { Random } from '../../../test/differential/random.ts';
import { instantiate } from './instantiate.ts';

const random = new Random(1);

/** Runs of ones and zeros, which reach the corrections of long division and the ties of rounding. */
function operand(bits) {
  let value = 0n;
  for (let run = random.below(6); run >= 0; run--)
    value ^= random.below(4) ? (1n << BigInt(random.below(bits + 1))) - 1n : random.integer(1 + random.below(bits));
  return BigInt.asUintN(bits, value);
}

/** `%r` as a function of `%a` and `%b`, which pass through memory as bits. It has no imports. */
function compiled(from, to, body) {
  const { f, memory, io } = instantiate(`@io = global [48 x i8] zeroinitializer
    define void @f() {
      %a = load ${from}, ptr @io
      %b = load ${from}, ptr getelementptr (i8, ptr @io, i32 16)
      %r = ${body}
      store ${to} %r, ptr getelementptr (i8, ptr @io, i32 32)
      ret void
    }`);
  const words = new BigUint64Array(memory.buffer, io.value, 6);
  return (a, b = 0n) => {
    words.set([a, a >> 64n, b, b >> 64n]);
    f();
    return words[4] | (words[5] << 64n);
  };
}

test.each(['udiv', 'sdiv', 'urem', 'srem', 'mul'])('%s of i128', (name) => {
  const f = compiled('i128', 'i128', `${name} i128 %a, %b`);
  for (let round = 0; round < 10_000; round++) {
    const [a, b] = [operand(128), operand(128) || 1n].map((bits) =>
      name[0] === 's' ? BigInt.asIntN(128, bits) : bits,
    );
    const expected = BigInt.asUintN(128, name === 'mul' ? a * b : name.endsWith('div') ? a / b : a % b);
    if (f(a, b) !== expected) expect([a, b, f(a, b)]).toEqual([a, b, expected]);
  }
});

test.each([
  ...['float', 'double'].flatMap((float) => [
    ['sitofp', 'i128', float],
    ['uitofp', 'i128', float],
    ['fptosi', float, 'i128'],
    ['fptoui', float, 'i128'],
    ['fpext', 'half', float],
    ['fptrunc', float, 'half'],
  ]),
])('%s from %s to %s', (name, ...names) => {
  const f = compiled(...names, `${name} ${names[0]} %a to ${names[1]}`);
  const context = new Context();
  const [from, to] = names.map((each) => context[each]);
  let compared = 0;
  for (let round = 0; round < 4000; round++) {
    // Half of the floats have exponents near that of 1.
    const near =
      from.isFloatingPoint() && round % 2
        ? operand(from.bitWidth - 3) ^ (round % 4 === 1 ? 0n : 1n << BigInt(from.bitWidth - 1))
        : null;
    const bits =
      near === null
        ? operand(from.bitWidth)
        : (near & ~(0x3fn << BigInt(from.bitWidth - 7))) ^ (BigInt(29 + random.below(6)) << BigInt(from.bitWidth - 7));
    const result = foldCast(OPCODE_NAMES.indexOf(name), constantFromBits(from, bits, false), to);
    // It is poison.
    if (result.number === undefined) continue;
    const got = constantFromBits(to, BigInt.asUintN(to.bitWidth, f(bits)), false);
    if (Number.isNaN(result.number)) expect(got.number).toBeNaN();
    else if (got !== result) expect([bits, constantBits(got, false)]).toEqual([bits, constantBits(result, false)]);
    compared++;
  }
  expect(compared).toBeGreaterThan(1000);
});

test('powi', () => {
  const { f } = instantiate(
    'define double @f(double %x, i32 %n) { %r = call double @llvm.powi(double %x, i32 %n) ret double %r }',
  );
  expect([f(3, 0), f(3, 1), f(3, 13), f(2, -10), f(-1, -(2 ** 31))]).toEqual([1, 3, 3 ** 13, 2 ** -10, 1]);
});

test.each([8, 16, 32])('division of i%i by a constant', (bits) => {
  const divisors = [2, 3, 7, 10, 64, 127, ...(bits === 32 ? [641, 1_000_003, 2 ** 30, 2 ** 31 - 1] : [])];
  const cases = ['udiv', 'sdiv', 'urem', 'srem'].flatMap((name) => divisors.map((divisor) => [name, BigInt(divisor)]));
  const exports = instantiate(
    cases
      .map(
        ([name, divisor]) =>
          `define i${bits} @${name}${divisor}(i${bits} %x) { %r = ${name} i${bits} %x, ${divisor} ret i${bits} %r }`,
      )
      .join('\n'),
  );
  for (const [name, divisor] of cases) {
    for (let round = 0; round < 300; round++) {
      const edge = operand(bits);
      const x = (name[0] === 's' ? BigInt.asIntN : BigInt.asUintN)(
        bits,
        round % 2 ? edge : edge - (edge % divisor) - BigInt(round % 3),
      );
      const expected = BigInt.asUintN(bits, name.endsWith('div') ? x / divisor : x % divisor);
      const got = BigInt.asUintN(bits, BigInt(exports[name + divisor](Number(x))));
      if (got !== expected) expect([name, x, divisor, got]).toEqual([name, x, divisor, expected]);
    }
  }
});
