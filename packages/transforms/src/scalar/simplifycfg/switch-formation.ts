// Gathers comparisons of one value with constants into switches.

import {
  type BasicBlock,
  type BranchInst,
  type CompareInst,
  type ConstantInt,
  constantInt,
  createSwitch,
  type Instruction,
  type IntegerType,
  inversePredicate,
  isEqualityPredicate,
  MetadataKind,
  Opcode,
  Predicate,
  type SwitchInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { ConstantRange } from '../../analysis/value/constant-range.ts';
import { regionWithoutAddend, withoutAddend } from '../../analysis/value/implied.ts';
import { logicalAndRight, logicalOrRight } from '../../analysis/value/match.ts';
import { addPredecessorLike, countPredecessors, distinctPredecessors, phisAgree } from '../../utils/blocks.ts';
import { skipAssignments } from '../../utils/debug-records.ts';
import { redirectTerminator, removeCases, replaceTerminator } from '../../utils/terminators.ts';

/** Merging is linear in the size of both switches, so a chain of tests stops growing one here. */
const MAX_MERGED_CASES = 1024;
const MAX_CHAIN_CONDITIONS = 64;
const MAX_RANGE_CASES = 8n;

/** A switch, or a branch on equality with a constant, seen as a switch. */
interface Dispatch {
  readonly cases: Map<ConstantInt, BasicBlock>;
  otherwise: BasicBlock;
}

function dispatchedValue(terminator: Instruction): Value | null {
  if (terminator.opcode === Opcode.Switch) return terminator.caseCount < MAX_MERGED_CASES ? terminator.condition : null;
  if (terminator.opcode !== Opcode.Br || !terminator.isConditional) return null;
  const test = terminator.condition;
  return test.opcode === Opcode.ICmp &&
    isEqualityPredicate(test.predicate) &&
    test.right.kind === ValueKind.ConstantInt &&
    test.hasOneUse
    ? test.left
    : null;
}

function dispatchOf(terminator: Instruction): Dispatch {
  const cases = new Map<ConstantInt, BasicBlock>();
  if (terminator.opcode === Opcode.Switch) {
    for (let index = 0; index < terminator.caseCount; index++)
      cases.set(terminator.caseValue(index), terminator.caseDestination(index));
    return { cases, otherwise: terminator.defaultDestination };
  }
  const test = terminator.operand(0) as CompareInst;
  const side = test.predicate === Predicate.Eq ? 0 : 1;
  return {
    cases: cases.set(test.right as ConstantInt, terminator.successor(side)),
    otherwise: terminator.successor(1 - side),
  };
}

/** Drops the cases of a block that its only predecessor, which tests the same value, has ruled out. */
function applyPredecessorCases(terminator: Instruction, earlier: Dispatch): boolean {
  const block = terminator.parent!;
  if (earlier.otherwise !== block) {
    const own = dispatchOf(terminator);
    const value = [...earlier.cases].find(([, destination]) => destination === block)![0];
    redirectTerminator(block, own.cases.get(value) ?? own.otherwise);
    return true;
  }
  if (terminator.opcode === Opcode.Switch) return removeCases(terminator, (value) => earlier.cases.has(value));
  if (!earlier.cases.has((terminator.operand(0) as CompareInst).right as ConstantInt)) return false;
  redirectTerminator(block, dispatchOf(terminator).otherwise);
  return true;
}

/** Makes `predecessor` decide what `block`, which only tests the same value, would. */
function mergeIntoDispatch(predecessor: BasicBlock, block: BasicBlock, value: Value): boolean {
  const old = predecessor.last!;
  const own = dispatchOf(block.last!);
  const merged = dispatchOf(old);
  const earlier = new Set(old.successors);
  const later = new Set(block.successors);
  if (later.has(block)) return false;
  for (const successor of later) if (earlier.has(successor) && !phisAgree(successor, predecessor, block)) return false;
  const added: BasicBlock[] = [];
  for (const [constant, destination] of merged.cases) {
    if (destination !== block) continue;
    added.push(own.cases.get(constant) ?? own.otherwise);
    merged.cases.set(constant, added[added.length - 1]);
  }
  if (merged.otherwise === block) {
    merged.otherwise = own.otherwise;
    added.push(own.otherwise);
    for (const [constant, destination] of own.cases) {
      if (merged.cases.has(constant)) continue;
      merged.cases.set(constant, destination);
      added.push(destination);
    }
  }
  for (const destination of added) addPredecessorLike(destination, predecessor, block);
  for (const destination of new Set(added)) skipAssignments([block], destination);
  const result = createSwitch(value, merged.otherwise);
  for (const [constant, destination] of merged.cases) result.addCase(constant, destination);
  replaceTerminator(predecessor, result);
  return true;
}

/** For a block that tests a value against constants, as its predecessors may too. */
export function combineDispatches(terminator: BranchInst | SwitchInst): boolean {
  const value = dispatchedValue(terminator);
  if (value === null || value.hasOneUse) return false;
  const block = terminator.parent!;
  const isBare =
    block.first === terminator ||
    (block.first === terminator.condition && block.first !== value && block.first.next === terminator);
  // Weights say that the order of the tests was chosen.
  const hasWeights = (instruction: Instruction): boolean => instruction.getMetadata(MetadataKind.Prof) !== null;
  const only = block.singlePredecessor;
  if (isBare && !hasWeights(terminator) && countPredecessors(block, 16) < 16) {
    const sources = distinctPredecessors(block).filter(
      (source) => source !== block && dispatchedValue(source.last!) === value && !hasWeights(source.last!),
    );
    if (sources.filter((source) => mergeIntoDispatch(source, block, value)).length > 0) return true;
  }
  return (
    only !== null &&
    only !== block &&
    dispatchedValue(only.last!) === value &&
    applyPredecessorCases(terminator, dispatchOf(only.last!))
  );
}

/** The constants for which `test` has the value `matches`, if they are few. */
function matchedRange(test: Value, matches: boolean): ConstantRange | null {
  if (test.opcode !== Opcode.ICmp || test.right.kind !== ValueKind.ConstantInt) return null;
  const range = regionWithoutAddend(matches ? test.predicate : inversePredicate(test.predicate), test.left, test.right);
  return range.size <= MAX_RANGE_CASES ? range : null;
}

/** Turns a branch on `X == a || X == b || ...`, or on its negation, into a switch. */
export function convertChainToSwitch(branch: BranchInst): boolean {
  const isOr = logicalOrRight(branch.condition) !== null;
  const split = isOr ? logicalOrRight : logicalAndRight;
  if (split(branch.condition) === null || branch.getMetadata(MetadataKind.Prof) !== null) return false;
  const constants = new Set<ConstantInt>();
  const pending = [branch.condition];
  let value: Value | null = null;
  let testCount = 0;
  for (let condition = pending.pop(); condition !== undefined; condition = pending.pop()) {
    if (++testCount > 2 * MAX_CHAIN_CONDITIONS) return false;
    const second = split(condition);
    if (second !== null) {
      pending.push(second, (condition as Instruction).operand(0));
      continue;
    }
    const range = matchedRange(condition, isOr);
    if (range === null) return false;
    const tested = withoutAddend((condition as CompareInst).left);
    if (tested !== (value ?? tested)) return false;
    value = tested;
    for (let step = 0n; step < range.size; step++)
      constants.add(constantInt(tested.type as IntegerType, range.lower + step));
  }
  const block = branch.parent!;
  const matched = branch.successor(isOr ? 0 : 1);
  if (value === null || constants.size < 2) return false;
  const result = createSwitch(value, branch.successor(isOr ? 1 : 0));
  for (const constant of [...constants].sort((a, b) => (a.unsigned < b.unsigned ? -1 : 1))) {
    if (result.caseCount > 0) addPredecessorLike(matched, block, block);
    result.addCase(constant, matched);
  }
  replaceTerminator(block, result);
  return true;
}
