// Integers of more than 64 bits, as limbs of 64, the lowest first.

import type { Builder } from '../graph/builder.ts';
import type { Node } from '../graph/graph.ts';
import type { Nodes } from './selector.ts';

const LOW_HALF = 0xffff_ffffn;

function isBelow(builder: Builder, a: Node, b: Node): Node {
  return builder.resize(builder.compare('lt_u', a, b), 'i64');
}

export function addLimbs(builder: Builder, a: Nodes, b: Nodes): Nodes {
  let carry = builder.constant('i64', 0);
  const add = (x: Node, y: Node, isLast: boolean): [sum: Node, carry: Node] => {
    const sum = builder.add(x, y);
    const mayCarry = !isLast && sum !== x && sum !== y && sum.activeBits === 64;
    return [sum, mayCarry ? isBelow(builder, sum, x) : builder.constant('i64', 0)];
  };
  return a.map((limb, index) => {
    const isLast = index === a.length - 1;
    const [partial, first] = add(limb, b[index], isLast);
    const [sum, second] = add(partial, carry, isLast);
    carry = builder.binary('or', first, second);
    return sum;
  });
}

export function subtractLimbs(builder: Builder, a: Nodes, b: Nodes): Nodes {
  let borrow = builder.constant('i64', 0);
  return a.map((limb, index) => {
    const partial = builder.binary('sub', limb, b[index]);
    const difference = builder.binary('sub', partial, borrow);
    borrow = builder.binary('or', isBelow(builder, limb, b[index]), isBelow(builder, partial, borrow));
    return difference;
  });
}

/** The upper 64 bits of a product, from four products of halves. */
function multiplyHigh(builder: Builder, a: Node, b: Node): Node {
  const low = (node: Node): Node => builder.binary('and', node, LOW_HALF);
  const high = (node: Node): Node => builder.binary('shr_u', node, 32);
  const times = (x: Node, y: Node): Node => builder.binary('mul', x, y);
  const [a0, a1, b0, b1] = [low(a), high(a), low(b), high(b)];
  const first = builder.add(times(a1, b0), high(times(a0, b0)));
  const second = builder.add(times(a0, b1), low(first));
  return builder.add(builder.add(times(a1, b1), high(first)), high(second));
}

export function multiplyLimbs(builder: Builder, a: Nodes, b: Nodes): Nodes {
  const zero = builder.constant('i64', 0);
  let product: Nodes = a.map(() => zero);
  for (const [shift, factor] of b.entries()) {
    const lows = a.map((_, at) => (at < shift ? zero : builder.binary('mul', a[at - shift], factor)));
    const highs = a.map((_, at) => (at <= shift ? zero : multiplyHigh(builder, a[at - shift - 1], factor)));
    product = addLimbs(builder, addLimbs(builder, product, lows), highs);
  }
  return product;
}

/** For a shift to the right the top limb must be extended. */
export function shiftLimbs(builder: Builder, stem: string, value: Nodes, count: Node): Nodes {
  const isLeft = stem === 'shl';
  const [toward, back] = isLeft ? ['shl', 'shr_u'] : ['shr_u', 'shl'];
  const fill = stem === 'shr_s' ? builder.binary(stem, value.at(-1)!, 63) : builder.constant('i64', 0);
  // From here on bits move toward the start of the list.
  let limbs = isLeft ? value.toReversed() : value;
  for (let step = 1; step < value.length; step *= 2) {
    const moves = builder.binary('and', builder.resize(count, 'i32'), 64 * step);
    limbs = limbs.map((limb, index, all) => builder.select(moves, all[index + step] ?? fill, limb));
  }
  const known = count.constant === null ? null : Number(count.constant & 63n);
  const rest = builder.binary('xor', count, 63);
  const shifted = limbs.map((limb, index) => {
    if (known === 0) return limb;
    if (index === limbs.length - 1) return builder.binary(stem, limb, count);
    const next = limbs[index + 1];
    // A shift by 64 would be one by 0, so it takes two steps.
    const entering =
      known === null
        ? builder.binary(back, builder.binary(back, next, 1), rest)
        : builder.binary(back, next, 64 - known);
    return builder.binary('or', builder.binary(toward, limb, count), entering);
  });
  return isLeft ? shifted.reverse() : shifted;
}

/** The top limbs must be extended. It also takes narrow operands. */
export function compareLimbs(builder: Builder, stem: string, a: Nodes, b: Nodes): Node {
  if (a.length === 1) return builder.compare(stem, a[0], b[0]);
  if (stem === 'eq' || stem === 'ne') {
    const differences = a.map((limb, index) => builder.binary('xor', limb, b[index]));
    return builder.compare(
      stem,
      differences.reduce((any, next) => builder.binary('or', any, next)),
      0,
    );
  }
  const order = (index: number): Node =>
    builder.compare(index === a.length - 1 ? stem : stem.replace('_s', '_u'), a[index], b[index]);
  let result = order(0);
  for (let index = 1; index < a.length; index++)
    result = builder.select(builder.compare('eq', a[index], b[index]), result, order(index));
  return result;
}
