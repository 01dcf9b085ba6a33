// The `llvm.wasm` intrinsics, which clang's builtins and wasm_simd128.h use.

import type { CallLike, Type } from '@tsllvm/ir-core';
import { type Family, findOperation } from '../code/operations.ts';
import type { Nodes, Selector } from './selector.ts';
import { shapeOf } from './vector/lanes.ts';

/**
 * By name, without the suffixes for types: the instruction, in which R stands for the shape of the result and A for that
 * of the first argument, and the number of its operands.
 */
const INSTRUCTIONS: Readonly<Record<string, readonly [name: string, operands: number]>> = {
  swizzle: ['i8x16.swizzle', 2],
  bitselect: ['v128.bitselect', 3],
  anytrue: ['v128.any_true', 1],
  alltrue: ['A.all_true', 1],
  bitmask: ['A.bitmask', 1],
  'avgr.unsigned': ['A.avgr_u', 2],
  'q15mulr.sat.signed': ['i16x8.q15mulr_sat_s', 2],
  dot: ['i32x4.dot_i16x8_s', 2],
  pmin: ['A.pmin', 2],
  pmax: ['A.pmax', 2],
  'narrow.signed': ['R.narrow_A_s', 2],
  'narrow.unsigned': ['R.narrow_A_u', 2],
  'extadd.pairwise.signed': ['R.extadd_pairwise_A_s', 1],
  'extadd.pairwise.unsigned': ['R.extadd_pairwise_A_u', 1],
};

function selectMemoryQuery(selector: Selector, call: CallLike, stem: string): Nodes | undefined {
  const { builder } = selector;
  const args = call.arguments;
  if (args.length !== (stem === 'size' ? 1 : 2) || ![call, ...args].every(({ type }) => type.isInteger()))
    return undefined;
  if (selector.one(args[0]).constant !== 0n) throw selector.unsupported('a memory other than the first');
  const pages = builder.emit(
    'memory',
    stem,
    args.slice(1).map((count) => selector.word(count)),
  );
  return call.type.bitWidth > 64 ? undefined : [builder.resize(pages, selector.parts.of(call.type)[0].type, true)];
}

function selectVectorInstruction(selector: Selector, call: CallLike, name: string): Nodes | undefined {
  const { builder, parts } = selector;
  const isFull = (type: Type): boolean => parts.isSimd(type) && type.bitWidth === 128 && type.scalar.bitWidth > 1;
  const [template, count] = name === 'shuffle' ? ['i8x16.shuffle', 2] : (INSTRUCTIONS[name] ?? ['', 0]);
  const args = call.arguments;
  const vectors = args.slice(0, count);
  if (count === 0 || args.length !== (name === 'shuffle' ? 18 : count) || !vectors.every(({ type }) => isFull(type)))
    return undefined;
  const shape = (letter: string): string => {
    const { type } = letter === 'A' ? args[0] : call;
    return isFull(type) ? shapeOf(parts, type) : 'i8x16';
  };
  const [family, stem] = template.replace(/[AR]/g, shape).split('.');
  const op = findOperation(family as Family, stem);
  if (op === undefined || op.result !== parts.of(call.type)[0]?.type) return undefined;
  const lanes = args.slice(count).map((lane) => Number(selector.one(lane).constant ?? 0n) & 31);
  return [
    builder.typed(
      op,
      op.result,
      vectors.map((value) => selector.one(value)),
      lanes,
    ),
  ];
}

export function selectTargetIntrinsic(selector: Selector, call: CallLike): Nodes {
  const name = /^llvm\.wasm\.(.*?)(\.(v\d+)?[if]\d+)*$/.exec(call.callee.name)?.[1] ?? '';
  const nodes =
    name === 'memory.size' || name === 'memory.grow'
      ? selectMemoryQuery(selector, call, name.slice('memory.'.length))
      : selectVectorInstruction(selector, call, name);
  if (nodes !== undefined) return nodes;
  const lack = Object.hasOwn(INSTRUCTIONS, name) && !selector.has('simd128') ? ' without the feature +simd128' : '';
  throw selector.unsupported(`the intrinsic @${call.callee.name}${lack}`);
}
