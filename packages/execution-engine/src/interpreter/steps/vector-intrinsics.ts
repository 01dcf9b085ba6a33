// The intrinsics that work across the lanes of vectors, or under a mask.

import { Intrinsic, laneSource, vectorReductions } from '@tsllvm/ir-core';
import { at, inOrder, type Step } from '../registers.ts';
import { loadStep, storeStep } from './memory.ts';
import { numericIntrinsic } from './numeric-intrinsics.ts';
import { binaryStep, shuffleStep, structStep } from './operations.ts';
import type { Operand, Scope } from './scope.ts';

function reductionStep(scope: Scope, id: Intrinsic, result: Operand, operands: readonly Operand[]): Step {
  const { opcode, intrinsic } = vectorReductions.get(id)!;
  const vector = operands.at(-1)!;
  const [lane, read] = scope.laneReader(vector);
  const hasStart = operands.length === 2;
  const start = scope.copy(result, hasStart ? operands[0] : lane);
  const combine =
    intrinsic === undefined
      ? binaryStep(scope, opcode!, result, [result, lane])
      : numericIntrinsic(scope, intrinsic)!(result, [result, lane]);
  return (frame) => {
    read(frame, 0);
    start(frame);
    for (let index = hasStart ? 0 : 1; index < vector.type.elementCount; index++) {
      read(frame, index);
      combine(frame);
    }
  };
}

/** Where the lanes are in memory: each at its own pointer, each at its index, or the chosen ones side by side. */
type Spacing = 'scattered' | 'indexed' | 'packed';

/** Loads or stores the lanes of `vector` that `mask` chooses. */
function maskedStep(scope: Scope, isLoad: boolean, spacing: Spacing, [vector, base, mask]: readonly Operand[]): Step {
  const { registers } = scope;
  const [isChosen, readMask] = scope.laneReader(mask);
  const [pointer, readPointer] = scope.laneReader(base);
  const [element, transfer] = isLoad ? scope.laneWriter(vector) : scope.laneReader(vector);
  const access = isLoad ? loadStep(scope, element, pointer) : storeStep(scope, element, pointer);
  const size = scope.layout.storeSize(element.type);
  const start = scope.number(base);
  return (frame) => {
    for (let lane = 0, taken = 0; lane < vector.type.elementCount; lane++) {
      readMask(frame, lane);
      if (registers.words[~isChosen.slot] === 0) continue;
      if (spacing === 'scattered') readPointer(frame, lane);
      else registers.writeNumber(~pointer.slot, start(frame) + size * (spacing === 'packed' ? taken++ : lane));
      if (!isLoad) transfer(frame, lane);
      access(frame);
      if (isLoad) transfer(frame, lane);
    }
  };
}

const MASKED: ReadonlyMap<Intrinsic, Spacing> = new Map([
  [Intrinsic.MaskedLoad, 'indexed'],
  [Intrinsic.MaskedStore, 'indexed'],
  [Intrinsic.MaskedGather, 'scattered'],
  [Intrinsic.MaskedScatter, 'scattered'],
  [Intrinsic.MaskedExpandload, 'packed'],
  [Intrinsic.MaskedCompressstore, 'packed'],
]);

export function vectorIntrinsicStep(
  scope: Scope,
  id: Intrinsic,
  result: Operand,
  operands: readonly Operand[],
): Step | undefined {
  if (vectorReductions.has(id)) return reductionStep(scope, id, result, operands);
  const spacing = MASKED.get(id);
  if (spacing !== undefined) {
    if (result.type.isVoid) return maskedStep(scope, false, spacing, operands);
    return inOrder([scope.copy(result, operands[2]), maskedStep(scope, true, spacing, [result, ...operands])]);
  }
  const sources = operands.filter(({ type }) => type.isVector());
  const lengths = sources.map(({ type }) => type.elementCount);
  const immediate = (): number => scope.number(operands.at(-1)!)(0);
  if (laneSource(id, lengths, immediate) !== undefined) {
    const shuffle = (target: Operand, field: number): Step => {
      const source = laneSource(id, lengths, immediate, field)!;
      const mask = Array.from({ length: target.type.elementCount }, (_, lane) => source(lane));
      return shuffleStep(scope, target, sources, mask);
    };
    return result.type.isVector() ? shuffle(result, 0) : structStep(scope, result, shuffle);
  }
  switch (id) {
    case Intrinsic.Stepvector:
    case Intrinsic.GetActiveLaneMask: {
      const [element, write] = scope.laneWriter(result);
      const { registers } = scope;
      return (frame) => {
        const [base, limit] = operands.map(({ type, slot }) => registers.read(at(frame, slot), type.bitWidth));
        for (let lane = 0; lane < result.type.elementCount; lane++) {
          const value = id === Intrinsic.Stepvector ? lane : base + BigInt(lane) < limit;
          registers.write(~element.slot, element.type.bitWidth, BigInt(value));
          write(frame, lane);
        }
      };
    }
    default:
      return undefined;
  }
}
