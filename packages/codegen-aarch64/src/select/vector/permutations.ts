// Makes a register from bytes of others. The choice is matched against the single instructions that could make it; then,
// for three or four sources, against trees of three. Tables make any other.

import { type Choice, inLanes, matches, vectorConstant } from '@tsllvm/codegen';
import { form } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';
import { arrangement, emit, laneShape, packed, update } from './emit.ts';

type Plan = (selector: AArch64Selector, sources: readonly number[]) => number;

/** Of `count` lanes: which operand gives a lane of the result, and which of its lanes. */
type Permutation = (lane: number, count: number) => readonly [operand: number, lane: number];

/** @timeless */
const PERMUTATIONS: readonly (readonly [mnemonic: string, Permutation])[] = [
  ['zip1', (lane) => [lane & 1, lane >> 1]],
  ['zip2', (lane, count) => [lane & 1, (count + lane) >> 1]],
  ['uzp1', (lane, count) => [Math.floor((2 * lane) / count), (2 * lane) % count]],
  ['uzp2', (lane, count) => [Math.floor((2 * lane) / count), (2 * lane + 1) % count]],
  ['trn1', (lane) => [lane & 1, lane & ~1]],
  ['trn2', (lane) => [lane & 1, lane | 1]],
];

/** In bytes. */
const LANE_SIZES = [8, 4, 2, 1];

export function copyLane(
  selector: AArch64Selector,
  bits: number,
  vector: number,
  to: number,
  source: number,
  from: number,
): number {
  const result = selector.vectorTemporary();
  selector
    .pure(form('ins', `${laneShape(bits)}, ${laneShape(bits)}`))
    .tied(result, vector)
    .immediate(to)
    .use(source)
    .immediate(from);
  return result;
}

/** The sources that a choice takes from. */
function sourcesOf(bytes: Choice): number[] {
  return [...new Set(bytes.filter((chosen) => chosen >= 0).map((chosen) => chosen >> 4))];
}

/** An instruction on lanes of `size` bytes, in registers of `width`, whose operands are `pair`. */
function planLanes(lanes: Choice, size: number, width: number, pair: readonly number[]): Plan | null {
  const [stride, count, bits] = [16 / size, width / size, 8 * size];
  const [first, second] = pair;
  const shape = arrangement(bits, 8 * width);
  const repeated = Math.max(...lanes);
  if (matches(lanes, () => repeated))
    return (selector, sources) =>
      emit(selector, 'dup', `${shape}, ${laneShape(bits)}`, [sources[first]], repeated % stride);
  if (count < 2) return null;
  for (const group of [2, 4, 8]) {
    if (group > size && matches(lanes, (lane) => first * stride + (lane ^ (group / size - 1))))
      return (selector, sources) => packed(selector, `rev${8 * group}`, shape, sources[first]);
  }
  for (const [mnemonic, permutation] of PERMUTATIONS) {
    const wanted = (lane: number): number => {
      const [operand, taken] = permutation(lane, count);
      return pair[operand] * stride + taken;
    };
    if (matches(lanes, wanted))
      return (selector, sources) => packed(selector, mnemonic, shape, sources[first], sources[second]);
  }
  return null;
}

function planExtraction(bytes: Choice, width: number, [first, second]: readonly number[]): Plan | null {
  const position = bytes.findIndex((chosen) => chosen >= 0);
  const start = ((bytes[position] % 16) - position + 16) % width;
  if (!matches(bytes, (byte) => 16 * (start + byte < width ? first : second) + ((start + byte) % width))) return null;
  const shape = width === 8 ? 'v.8b, v.8b, v.8b, #u3' : 'v.16b, v.16b, v.16b, #u4';
  return (selector, sources) => emit(selector, 'ext', shape, [sources[first], sources[second]], start);
}

function planInsertion(lanes: Choice, size: number, kept: number): Plan | null {
  const stride = 16 / size;
  const changed = lanes.flatMap((chosen, lane) => (chosen < 0 || chosen === kept * stride + lane ? [] : [lane]));
  if (changed.length !== 1) return null;
  const chosen = lanes[changed[0]];
  return (selector, sources) =>
    copyLane(selector, 8 * size, sources[kept], changed[0], sources[Math.floor(chosen / stride)], chosen % stride);
}

/** At most one instruction. */
function planSingle(bytes: Choice): Plan | null {
  const used = sourcesOf(bytes);
  const [first = 0, second = first] = used;
  if (used.length > 2) return null;
  if (matches(bytes, (byte) => 16 * first + byte)) return (_, sources) => sources[first];
  const pairs =
    first === second
      ? [[first, first]]
      : [
          [first, second],
          [second, first],
        ];
  const views = LANE_SIZES.flatMap((size) => {
    const lanes = inLanes(bytes, size);
    return lanes === null ? [] : [{ size, lanes }];
  });
  let plan: Plan | null = null;
  for (const width of bytes.slice(8).every((chosen) => chosen < 0) ? [8, 16] : [16]) {
    for (const pair of pairs) {
      for (const { size, lanes } of views) plan ??= planLanes(lanes, size, width, pair);
      plan ??= planExtraction(bytes, width, pair);
    }
  }
  for (const kept of used) for (const { size, lanes } of views) plan ??= planInsertion(lanes, size, kept);
  return plan;
}

/** A permutation of the results of two other instructions, as for the fields of a structure of four. */
function planTree(bytes: Choice): Plan | null {
  for (const size of LANE_SIZES) {
    for (const [mnemonic, permutation] of PERMUTATIONS) {
      const operands = [0, 1].map(() => new Array<number>(16).fill(-1));
      for (const [position, chosen] of bytes.entries()) {
        const [operand, lane] = permutation(Math.floor(position / size), 16 / size);
        operands[operand][lane * size + (position % size)] = chosen;
      }
      const left = planSingle(operands[0]);
      const right = left && planSingle(operands[1]);
      if (left !== null && right !== null)
        return (selector, sources) =>
          packed(selector, mnemonic, arrangement(8 * size), left(selector, sources), right(selector, sources));
    }
  }
  return null;
}

/** A table for each source, since one of several registers would need them side by side. */
function lookUp(selector: AArch64Selector, sources: readonly number[], bytes: Choice): number {
  const shape = 'v.16b, list1.16b, v.16b';
  const indices = (source: number): number =>
    vectorConstant(
      selector,
      Uint8Array.from(bytes, (chosen) => (chosen >> 4 === source ? chosen % 16 : 0xff)),
    );
  let result = emit(selector, 'tbl', shape, [sources[0], indices(0)]);
  for (let source = 1; source < sources.length; source++)
    result = update(selector, 'tbx', shape, [result, sources[source], indices(source)]);
  return result;
}

/** The register whose bytes are chosen from those of `sources`. */
export function shuffleBytes(selector: AArch64Selector, sources: readonly number[], bytes: Choice): number {
  const plan = sources.length <= 2 ? planSingle(bytes) : sources.length <= 4 ? planTree(bytes) : null;
  return plan === null ? lookUp(selector, sources, bytes) : plan(selector, sources);
}
