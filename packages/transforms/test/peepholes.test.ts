// Checks instruction simplification and each integer rule of instcombine on all inputs, poison included, at small widths.
import { Opcode } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { combinerRules } from '../src/scalar/instcombine/instcombine.ts';
import { BINARY, instantiate, seededChooser } from './support/expression-shapes.ts';
import { EFFORT, findMiscompilations } from './support/refinement.ts';

const SHIFT = 'shl|lshr|ashr';
const LOGIC = 'and|or|xor';
const DIVIDE = 'udiv|sdiv|urem|srem';
const EXTEND = 'zext|sext';
const MIN_MAX = 'smin|smax|umin|umax';
const OVERFLOW = ['uadd', 'sadd', 'usub', 'ssub', 'umul', 'smul'].map((name) => `${name}.with.overflow`).join('|');

/** Shapes that stand for many rules each, and so are tried more often. */
const BROAD_SHAPES = `
  ${BINARY}(${BINARY}(x, C), C);  ${BINARY}(${BINARY}(C, x), C);  ${BINARY}(C, ${BINARY}(x, C));  ${BINARY}(any, any);  ${BINARY}(any, C)
  ${BINARY}(${BINARY}(${BINARY}(x, C), C), C);  ${BINARY}(${BINARY}(x, C), ${BINARY}(x, C));  ${BINARY}(${BINARY}(x, y), x)
  ${BINARY}(y, ${BINARY}(x, y));  ${BINARY}(${BINARY}(x, y), ${BINARY}(y, x));  ${BINARY}(${BINARY}(x, C1), ${BINARY}(y, C1))
  icmp(${BINARY}(x, C), C);  icmp(${BINARY}(x, S), C);  icmp(${BINARY}(C, x), C);  icmp(${BINARY}(${BINARY}(x, C), C), C);  icmp(any, any)
  icmp(${BINARY}(x, y), x);  icmp(${BINARY}(x, C), x);  icmp(${BINARY}(x, C1), ${BINARY}(y, C1));  icmp(${BINARY}(x, y), C)
  ${LOGIC}(icmp(x, C), icmp(x, C));  ${LOGIC}(icmp(any, C), icmp(any, C));  select(icmp(x, C), icmp(any, C), 0);  select(icmp(any, C), -1, icmp(x, C))
  select(icmp(x, C), any, any);  select(icmp(x, y), any, any);  select(icmp(x, C), any, C)
  trunc(${BINARY}(any, any));  trunc(${BINARY}(any, C));  ${EXTEND}(${BINARY}(trunc(w), C));  ${EXTEND}(${BINARY}(trunc(x), trunc(y)));  trunc(${BINARY}(${EXTEND}(x), C))`;

const NARROW_SHAPES = `
  ${BINARY}(b, c);  ${BINARY}(C, x);  ${BINARY}(x, x);  add|sub(${EXTEND}(add|or(n, C)), C);  add(${EXTEND}(b), C);  sub(x, ${EXTEND}(b))
  add(sub(x, y), sub(y, z));  add(sub(x, y), add(y, z));  add(sub(C, x), y);  add(sub(0, x), y);  add|xor(and(x, y), or|xor(x, y));  sub(or(x, y), and(x, y))
  add|mul|and|or|xor(add|mul|and|or|xor(x, C), add|mul|and|or|xor(y, C));  add(add(x, C), add(y, C));  mul(mul(x, C), C);  and(and(x, C), and(y, C))
  or(or(x, C), or(y, C));  xor(xor(x, C), xor(y, C));  add|sub(mul|shl(x, S), x);  add|sub(x, mul|shl(x, S));  add|sub(mul|shl(x, S), mul|shl(x, S))
  add|sub(mul(x, y), mul(z, x));  add|sub(shl(x, z), shl(y, z));  or|xor(and(x, y), and(x, z));  and(or(x, y), or(z, y));  ${LOGIC}(${SHIFT}(x, S1), ${SHIFT}(y, S1))
  add|xor|or(shl(x, 2), and(y, 3));  add|sub|mul(and(x, C), and(y, C));  sub(or(x, C), and(y, C));  sub(C, and(x, C));  sub(0, sub(x, y));  sub(C, sub(C, x))
  sub(x, lshr|ashr(y, T));  sub(x, mul(y, C));  sub(x, select(b, C, C));  sub(add|sub(x, y), add|sub(x, z));  sub(sub(x, z), sub(y, z));  sub(xor(x, -1), xor(y, -1))
  sub(add(x, C), y);  sub(x, add(y, C));  sub(x, and(x, C));  sub(x, mul(udiv|sdiv(x, y), y));  sub(x, umin(x, y));  sub(C, xor(x, -1));  add(xor(x, C), C)
  mul|shl(udiv|sdiv|lshr|ashr(x, S), C);  mul(zext(b), x);  mul(shl(1, y), x);  mul(sub(0, x), sub(0, y));  mul(add|shl(x, C), C);  mul(sub(0, x), C)
  udiv(udiv(x, 3), 2);  udiv(mul(x, 6), 3);  udiv(mul(x, 3), 6);  sdiv(sdiv|mul(x, 2), 3);  sdiv(mul|shl(x, 2), 2);  sgt|slt|ugt|ule(add(x, 1), y);  sge|slt(add(x, -1), y);  udiv|sdiv(udiv|sdiv|mul|shl(x, S), C);  udiv|urem(x, shl(1, y));  ${DIVIDE}(x, C);  ${DIVIDE}(zext(n), zext(m));  ${DIVIDE}(zext(n), C);  ${DIVIDE}(mul(x, y), y)
  udiv(x, select(b, 0, y));  sdiv(x, select(b, y, 0));  urem(x, select(b, y, 0));  srem(x, select(b, 0, y));  ${DIVIDE}(urem|srem(x, y), y);  srem(x, C);  sdiv(x, C)
  ${SHIFT}(${SHIFT}(x, S), S);  shl(${SHIFT}(x, S), S);  lshr(${SHIFT}(x, S), S);  ashr(${SHIFT}(x, S), S);  ${SHIFT}(${SHIFT}(x, y), y);  ashr(shl(zext(n), 1), 1)
  shl(add|mul|and|or|xor(x, C), S);  lshr(${LOGIC}(x, C), S);  ashr(${LOGIC}(x, C), S);  lshr(ashr(x, y), T);  lshr(or(shl(x, S1), and(y, C)), S1)
  ${['shl', 'lshr', 'ashr'].map((op) => `${op}(${EXTEND}(b), S);  ${op}(${EXTEND}(n), S);  ${op}(x, sext(n));  ${op}(or(x, ${LOGIC}(y, C)), S);  ${op}(shl(x, y), S);  ${op}(add(shl(x, 1), shl(y, 2)), 1)`).join(';')}
  ${BINARY.split('|')
    .map((op) => `${op}(select(b, C, C), C);  ${op}(select(b, x, C), C)`)
    .join(';')}
  and(${BINARY}(any, any), C);  or(${BINARY}(any, any), C);  and(sext(b), x);  and(sext(n), C);  and(select(b, any, any), C);  or(xor(x, C), C);  xor(or(x, C1), C1)
  and|or(xor(x, -1), xor(y, -1));  and(x, or(xor(x, -1), y));  or(x, and(xor(x, -1), y));  and|or(xor(x, -1), and|or(x, y));  and(or(x, y), xor(and(x, y), -1))
  or(xor(x, y), and(x, y));  or(and(x, xor(y, -1)), and(y, xor(x, -1)));  or(or(x, C), y);  xor(xor(x, y), xor(x, z));  xor(xor(x, -1), y);  xor(and(x, C), x)
  xor(add(x, ashr(x, T)), ashr(x, T));  and(${EXTEND}(n), ${EXTEND}(m));  or(${EXTEND}(n), ${EXTEND}(m));  xor(${EXTEND}(n), ${EXTEND}(m));  ${LOGIC}(${EXTEND}(n), C)
  xor(icmp(x, y), -1);  xor(and|or(icmp(x, C), icmp(y, C)), -1);  xor(select(icmp(x, C), icmp(y, C), C), -1);  xor(select(b, xor(x, -1), C), -1);  xor(add|sub(x, C), -1)
  or(shl(x, S), lshr(x, S));  or(shl(x, 1), lshr(x, T));  or(shl(x, y), lshr(x, sub(W, y)));  or(lshr(x, and(y, T)), shl(x, and(sub(0, y), T)))
  or(shl(h, 8), lshr(h, 8));  or(shl(zext.to16(trunc.to8(lshr(h, 8))), 8), and(h, 255))
  and(icmp(x, y), icmp(y, x));  or(icmp(x, y), icmp(x, y));  and|or(icmp(add(x, C), C), icmp(x, C));  or(eq(x, C), eq(x, C));  and(ne(x, C), ne(x, C))
  and|or(eq|ne(and(x, C), C), eq|ne(and(x, C), 0));  and|or(eq|ne|slt|sgt(x, C1), eq|ne|slt|sgt(y, C1));  and(eq(x, 0), eq(y, 0));  and|or(sgt|slt(x, C), icmp(x, lshr(y, 1)))
  and(and(b, icmp(x, C)), icmp(x, C));  select(sgt(x, -1), slt(x, lshr(y, 1)), 0);  select(eq(x, 0), eq(y, 0), 0);  select(select(b, icmp(x, C), 0), icmp(x, C), 0)
  and|or(icmp(x, y), icmp(add|and|or|lshr(x, C), y));  select(icmp(x, y), -1, icmp(add(x, C), y))
  icmp(C, x);  icmp(x, C);  icmp(b, c);  icmp(b, C);  icmp(${EXTEND}(n), C);  icmp(${EXTEND}(b), C);  icmp(${EXTEND}(n), ${EXTEND}(m));  icmp(${EXTEND}(n), ${EXTEND}(b));  icmp(trunc(w), C)
  icmp(trunc(x), trunc(y));  eq|ne(and(${SHIFT}(x, S), C), C);  eq|ne(and(trunc(w), C), C);  icmp(sub|xor(x, y), 0);  sgt|slt(sub(x, y), C);  icmp(select(b, x, C), C)
  icmp(add(x, y), add(z, x));  icmp(sub(x, y), sub(x, z));  icmp(sub(x, z), sub(y, z));  icmp(xor(x, -1), xor(y, -1));  icmp(add(x, 1), y);  icmp(add(x, -1), y);  icmp(add(x, C), add(x, C))
  icmp(${MIN_MAX}(x, y), x);  icmp(${MIN_MAX}(x, C), C);  icmp(scmp|ucmp(x, y), C);  eq|ne(abs|ctpop|ctlz|cttz(x), C);  eq|ne(usub.sat(x, y), 0);  icmp(lshr(x, 1), and(y, 3));  eq(bswap(h), C)
  ${EXTEND}(${EXTEND}(n));  ${EXTEND}(trunc(x));  trunc(trunc(w));  trunc(${EXTEND}.to6(b));  trunc.to1(${BINARY}(x, C));  trunc.to1(lshr(x, S));  trunc(add|mul|shl(x, C));  trunc(and(x, C))
  ${EXTEND}(slt|sgt(x, C));  zext(slt(x, 0));  sext(slt(x, 0));  zext(eq|ne(and(x, C), 0));  ${EXTEND}(lshr(x, 1));  zext(lshr(x, 1));  zext(select(b, C, C));  sext(select(b, C, C));  trunc(select(b, x, C))
  trunc(ashr(sext(x), S));  trunc(lshr(zext(x), S));  trunc(or(x, shl(y, T)));  sext(and(trunc(w), C))
  select(xor(b, -1), x, y);  select(b, c, C);  select(b, C, c);  select(b, b, c);  select(b, xor(c, -1), c);  select(xor(b, -1), xor(c, -1), 0);  select(b, C, C);  select(b, 1, 0)
  select(eq|ne(and(x, C), 0), C, 0);  select(icmp(x, y), x, y);  select(icmp(x, C), x, C);  select(icmp(x, C), sub(0, x), x);  select(icmp(x, C), x, sub(0, x));  select(icmp(x, y), sub(x, y), 0)
  select(eq(x, C), C, ${BINARY}(x, C));  select(eq(x, 0), y, ${BINARY}(y, x));  select(eq|ne(x, C), x, y);  select(icmp(x, C), select(icmp(x, C), y, C), C);  select(b, select(c, x, y), y);  select(b, x, select(c, x, y))
  select(b, add(x, y), add(x, z));  select(b, ${BINARY}(x, C1), ${BINARY}(y, C1));  select(b, zext(n), zext(m));  select(b, ${BINARY}(x, y), x);  select(b, x, ${BINARY}(x, 1));  select(ne|uge(x, y), z, C)
  ${MIN_MAX}(${MIN_MAX}(x, C), C);  ${MIN_MAX}(C, x);  ${MIN_MAX}(any, any);  ${MIN_MAX}(${EXTEND}(n), ${EXTEND}(m));  abs(any);  ctlz|cttz|ctpop(or|and(x, C));  fshl|fshr(x, y, C);  fshl|fshr(x, 0, C)
  fshl|fshr(x, y, and(z, T));  usub.sat|uadd.sat|ssub.sat(x, C);  ${OVERFLOW}(x, C);  ${OVERFLOW}(any, any);  ${OVERFLOW}(C, x)`;

const shapesOf = (list) =>
  list
    .split(/[;\n]/)
    .map((shape) => shape.trim())
    .filter(Boolean);

/** Rules of these opcodes that concern pointers or vectors, which test/transforms covers. */
const NOT_ON_INTEGERS = ['subtractPointers', 'compareAddresses', 'truncateToLane'];

test('integer peepholes refine what they replace, and each rule is tried', { timeout: 60_000 * EFFORT }, () => {
  const table = combinerRules();
  const untried = new Set();
  for (const opcode of [
    Opcode.ICmp,
    Opcode.Select,
    Opcode.Trunc,
    Opcode.ZExt,
    Opcode.SExt,
    ...Array.from({ length: 13 }, (_, index) => Opcode.Add + index),
  ]) {
    table[opcode] = table[opcode].map((rule, index) => {
      const key = rule.name || `${Opcode[opcode]} rule ${index}`;
      if (!NOT_ON_INTEGERS.includes(key)) untried.add(key);
      return (instruction, combiner) => {
        const result = rule(instruction, combiner);
        if (result !== null) untried.delete(key);
        return result;
      };
    });
  }
  const choose = seededChooser(EFFORT);
  const shapes = [...Array(6).fill(shapesOf(BROAD_SHAPES)).flat(), ...shapesOf(NARROW_SHAPES)];
  for (let round = 0; round < 10 * EFFORT; round++) {
    const functions = shapes.map((shape, index) =>
      instantiate(shape, `f${index}`, /\bz\b/.test(shape) || (round % 2 && /\by\b/.test(shape)) ? 3 : 4, choose),
    );
    const { reports, changed } = findMiscompilations(functions, 'instcombine');
    expect(reports.slice(0, 4).join('\n')).toBe('');
    expect(changed).toBeGreaterThan(functions.length / 2);
  }
  expect([...untried]).toEqual([]);
});
