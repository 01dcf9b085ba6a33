// Makes switches smaller, or replaces them by one comparison.

import {
  BasicBlock,
  type BranchInst,
  countOnes,
  createCondBr,
  createUnreachable,
  Opcode,
  type SwitchInst,
  type Value,
} from '@tsllvm/ir-core';
import { isSubset } from '../../analysis/value/bits.ts';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { knownBits } from '../../analysis/value/known-bits.ts';
import { widthOf } from '../../analysis/value/match.ts';
import { getBranchWeights, setBranchWeights } from '../../utils/branch-weights.ts';
import type { FoldingBuilder } from '../../utils/folding-builder.ts';
import {
  isUnreachableBlock,
  redirectTerminator,
  removeCases,
  removeEdge,
  replaceTerminator,
} from '../../utils/terminators.ts';
import { destinationFor } from '../../utils/threading.ts';

/** Ends a block with a branch to two of its successors, dropping all its other edges. */
function narrowToBranch(block: BasicBlock, condition: Value, ifTrue: BasicBlock, ifFalse: BasicBlock): BranchInst {
  const kept = [ifTrue, ifFalse];
  for (const successor of block.successors) {
    const index = kept.indexOf(successor);
    if (index >= 0) kept.splice(index, 1);
    else removeEdge(block, successor);
  }
  return replaceTerminator(block, createCondBr(condition, ifTrue, ifFalse));
}

/** A switch on a select of constants is a branch on its condition. */
export function foldSwitchOnSelect(instruction: SwitchInst): boolean {
  const select = instruction.condition;
  if (select.opcode !== Opcode.Select) return false;
  const ifTrue = destinationFor(instruction, select.trueValue);
  const ifFalse = destinationFor(instruction, select.falseValue);
  if (ifTrue === null || ifFalse === null) return false;
  if (ifTrue === ifFalse) redirectTerminator(instruction.parent!, ifTrue);
  else narrowToBranch(instruction.parent!, select.condition, ifTrue, ifFalse);
  return true;
}

/** Gives a switch whose cases cover all that its condition can be a default that says so. */
export function makeDefaultUnreachable(instruction: SwitchInst): boolean {
  const block = instruction.parent!;
  if (isUnreachableBlock(instruction.defaultDestination)) return false;
  const context = block.type.context;
  const end = block.parent!.insertBlock(new BasicBlock(context, 'default.unreachable'), block.next);
  end.append(createUnreachable(context));
  removeEdge(block, instruction.defaultDestination);
  instruction.setSuccessor(0, end);
  return true;
}

/** Drops the cases that the known bits of the condition rule out. */
export function removeImpossibleCases(instruction: SwitchInst): boolean {
  const { zero, one } = knownBits(instruction.condition);
  const changed =
    (zero | one) !== 0n &&
    removeCases(instruction, ({ unsigned }) => (unsigned & zero) !== 0n || !isSubset(one, unsigned));
  const freeBits = widthOf(instruction.condition) - countOnes(zero | one);
  return (instruction.caseCount === 2 ** freeBits && makeDefaultUnreachable(instruction)) || changed;
}

/** The values of the cases that go to `destination`, if they are consecutive. */
function rangeOfCases(instruction: SwitchInst, destination: BasicBlock): ConstantRange | null {
  let range = ConstantRange.empty(widthOf(instruction.condition));
  let count = 0n;
  for (let index = 0; index < instruction.caseCount; index++) {
    if (instruction.caseDestination(index) !== destination) continue;
    range = range.union(ConstantRange.of(instruction.caseValue(index)));
    count++;
  }
  return count > 0n && range.size === count ? range : null;
}

/** A switch with two destinations, one for a range of values, is a branch. */
export function convertRangeToBranch(instruction: SwitchInst, builder: FoldingBuilder): boolean {
  const hasDefault = !isUnreachableBlock(instruction.defaultDestination);
  const first = instruction.caseDestination(0);
  let second = hasDefault ? instruction.defaultDestination : null;
  for (let index = 1; index < instruction.caseCount; index++) {
    const destination = instruction.caseDestination(index);
    if (destination === first) continue;
    if (hasDefault || (second ?? destination) !== destination) return false;
    second = destination;
  }
  if (second === null || second === first) return false;
  const firstRange = rangeOfCases(instruction, first);
  const range = firstRange ?? (hasDefault ? null : rangeOfCases(instruction, second));
  if (range === null) return false;
  const [inside, outside] = firstRange === null ? [second, first] : [first, second];
  const weights = getBranchWeights(instruction);
  const weightOf = (target: BasicBlock): number =>
    weights!.reduce((sum, weight, index) => (instruction.successor(index) === target ? sum + weight : sum), 0);
  const split = weights === null ? null : [weightOf(inside), weightOf(outside)];
  setBranchWeights(
    narrowToBranch(
      instruction.parent!,
      builder.moveBefore(instruction).isInRange(instruction.condition, range),
      inside,
      outside,
    ),
    split,
  );
  return true;
}
