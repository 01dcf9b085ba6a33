// An operation is defined once, on known values. This file extends it to poison, undefined bits and vectors.

import { allOnes, type Instruction, type IRFunction, signedMinimum, type Type } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { completions, hasFewBits } from '../undefined-uses.ts';
import {
  addressOf,
  type Datum,
  isKnown,
  isLane,
  type Known,
  type Lane,
  memberCount,
  type Operation,
  type Origin,
  Pointer,
  Poison,
  Undefined,
  undefinedBits,
  undefinedLane,
} from '../values.ts';

/** Where an operation is. A constant expression is in no instruction. */
export interface Site {
  readonly machine: Machine;
  readonly instruction: Instruction | null;
  readonly fn: IRFunction | null;
}

/** How the bits of a result depend on those of the operands. */
export enum Flow {
  /** In any way. */
  Mixed,
  /** Any value of one operand gives another result, as in `add`. */
  OneToOne,
  /** Each bit of the result depends on at most one bit of each operand, and each of those affects at most one. */
  Bitwise,
  /** As `Bitwise`, if all but the first operand are known. The sign bit may be copied. */
  Shift,
}

export interface Kernel {
  /** Of the result. */
  readonly width: number;
  readonly flow: Flow;
  /** Whether it gives neither poison nor undefined behaviour, whatever its operands. */
  readonly isTotal: boolean;
  /** Whether the lowest and highest values show all that `x op x` can be, as for `sub`. */
  readonly isSimpleOnItself?: boolean;
  compute(...operands: Known[]): Lane;
}

export type LaneOperation = (a: Lane, b: Lane, c: Lane) => Lane;

const SAMPLE_LIMIT = 6;
const COMBINATION_LIMIT = 64;
/** So many undefined bits are tried in every way, where all choices are covered. */
const EXHAUSTIVE_BITS = 8;

/** A lane that may be any of `results`. */
export function anyOf(
  machine: Machine,
  results: readonly Lane[],
  width: number,
  origin: Origin,
  isFrozen: boolean,
): Lane {
  const [first] = results;
  const poison = results.find((result) => result instanceof Poison);
  if (poison !== undefined || results.every((result) => result === first)) return poison ?? first;
  const staysFrozen = isFrozen && results.every((result) => !(result instanceof Undefined) || result.isFrozen);
  const values = new Set(
    results.flatMap((result) => (result instanceof Undefined ? result.samples : addressOf(result as Known))),
  );
  if (values.size === 1) return first;
  const samples = [...values];
  if (!machine.coversAll) {
    // The extremes stay, since they are the likeliest to show that a comparison may go both ways.
    const rest = samples.slice(1).sort((a, b) => (a < b ? -1 : 1));
    rest.splice(SAMPLE_LIMIT / 2, Math.max(0, rest.length - SAMPLE_LIMIT));
    return new Undefined([samples[0], ...rest], 0n, origin);
  }
  if (results.some((result) => result instanceof Pointer && !result.object.isPlaced))
    return undefinedLane(width, origin, staysFrozen);
  return undefinedBits(samples[0], new Undefined(samples, 0n, origin).mask, origin, staysFrozen);
}

/** The results for each way to pick one candidate for each operand. Operands that are one frozen value go together. */
function evaluate(
  kernel: Kernel,
  operands: readonly Lane[],
  candidatesOf: (lane: Undefined) => readonly bigint[],
): Lane[] {
  let combinations: Known[][] = [[]];
  for (const [index, operand] of operands.entries()) {
    const twin = operand instanceof Undefined && operand.isFrozen ? operands.indexOf(operand) : index;
    const candidates = operand instanceof Undefined ? candidatesOf(operand) : [operand as Known];
    combinations = combinations.flatMap((chosen) =>
      twin < index ? [[...chosen, chosen[twin]]] : candidates.map((candidate) => [...chosen, candidate]),
    );
  }
  return combinations.map((chosen) => kernel.compute(...chosen));
}

/** Values that the operation really may give. */
function sampleResults(machine: Machine, kernel: Kernel, operands: readonly Lane[], vague: readonly Undefined[]): Lane {
  const isBitwise = kernel.flow === Flow.Bitwise || (kernel.flow === Flow.Shift && vague[0] === operands[0]);
  const perOperand = Math.max(2, Math.floor(COMBINATION_LIMIT ** (1 / vague.length)));
  // An undefined value may well equal what it is compared with.
  const others = isBitwise ? [] : operands.filter(isKnown).map(addressOf);
  const results = evaluate(kernel, operands, ({ samples, freeBits }) =>
    [...samples, ...others.map((other) => (samples[0] & ~freeBits) | (other & freeBits))].slice(0, perOperand),
  );
  const result = anyOf(machine, results, kernel.width, vague[0].origin, false);
  if (!(result instanceof Undefined)) return result;
  let freeBits = 0n;
  if (kernel.flow === Flow.OneToOne && vague.some((lane) => lane.freeBits === allOnes(kernel.width))) {
    freeBits = allOnes(kernel.width);
  } else if (isBitwise) {
    const [{ samples, freeBits: free }] = vague;
    const first = operands.indexOf(vague[0]);
    const flipped = (bits: bigint): bigint => {
      const chosen = operands.map((lane) => (lane instanceof Undefined ? lane.samples[0] : (lane as Known)));
      chosen[first] = samples[0] ^ bits;
      const changed = kernel.compute(...chosen);
      return typeof changed === 'bigint' ? changed ^ result.samples[0] : 0n;
    };
    // The highest bit may be a sign, whose copies are not free of each other.
    const highest = kernel.flow === Flow.Shift && free !== 0n ? signedMinimum(free.toString(2).length) : 0n;
    freeBits = flipped(free ^ highest) | (hasFewBits(flipped(highest), 1) ? flipped(highest) : 0n);
  }
  return new Undefined(result.samples, freeBits, result.origin);
}

/** At least all the values that the operation may give. */
function coverResults(machine: Machine, kernel: Kernel, operands: readonly Lane[], vague: readonly Undefined[]): Lane {
  const [{ origin }] = vague;
  const isFrozen = vague.every((lane) => lane.isFrozen);
  const distinctCount = isFrozen ? new Set(vague).size : vague.length;
  const results = (candidatesOf: (bits: bigint, mask: bigint) => bigint[]): Lane => {
    const lanes = evaluate(kernel, operands, ({ samples, mask }) => candidatesOf(samples[0], mask));
    return anyOf(machine, lanes, kernel.width, origin, isFrozen);
  };
  const extremes = (bits: bigint, mask: bigint): bigint[] => [bits & ~mask, bits | mask];
  const isExact =
    kernel.flow === Flow.Bitwise ||
    (kernel.flow === Flow.Shift && vague.length === 1 && vague[0] === operands[0]) ||
    (kernel.isSimpleOnItself && isFrozen && operands[0] === operands[1]);
  if (kernel.isTotal && isExact) return results(extremes);
  if (vague.every(({ mask }) => hasFewBits(mask, Math.floor(EXHAUSTIVE_BITS / distinctCount))))
    return results(completions);
  if (kernel.isTotal && (kernel.flow !== Flow.Shift || isExact)) return undefinedLane(kernel.width, origin, isFrozen);
  // The extremes are tried for the undefined behaviour that they may have.
  results(extremes);
  return new Poison(origin.place, () => 'an operation on undefined bits may give poison');
}

/** `kernel` on operands that need not be known. */
export function applyKernel(machine: Machine, kernel: Kernel, operands: readonly Lane[]): Lane {
  const poison = operands.find((operand) => operand instanceof Poison);
  if (poison !== undefined) return poison;
  const vague = operands.filter((operand) => operand instanceof Undefined);
  if (vague.length === 0) return kernel.compute(...(operands as Known[]));
  return (machine.coversAll ? coverResults : sampleResults)(machine, kernel, operands, vague);
}

/** For up to three operands. */
export function lift(machine: Machine, kernel: Kernel, count: number): LaneOperation {
  const { compute } = kernel;
  if (count === 1) return (a) => (isKnown(a) ? compute(a) : applyKernel(machine, kernel, [a]));
  if (count === 2) return (a, b) => (isKnown(a) && isKnown(b) ? compute(a, b) : applyKernel(machine, kernel, [a, b]));
  return (a, b, c) => applyKernel(machine, kernel, [a, b, c]);
}

function laneAt(operand: Datum, index: number): Lane {
  return isLane(operand) ? operand : (operand[index] as Lane);
}

/** An operation whose result has `type`. An operand that is no vector is the same in every lane. */
export function lanewise(type: Type, operation: (...lanes: Lane[]) => Lane): Operation {
  if (!type.isVector()) return operation as Operation;
  const count = memberCount(type);
  return (...operands: Datum[]) => {
    const lanes: Lane[] = [];
    const [a, b] = operands;
    for (let index = 0; index < count; index++) {
      if (operands.length === 1) lanes.push(operation(laneAt(a, index)));
      else if (operands.length === 2) lanes.push(operation(laneAt(a, index), laneAt(b, index)));
      else lanes.push(operation(...operands.map((operand) => laneAt(operand, index))));
    }
    return lanes;
  };
}
