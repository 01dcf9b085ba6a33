// Conditions: setting the flags for an i1, and what reads them short of a branch. A comparison is emitted again at
// each branch or select that uses it, which is cheaper than keeping its result in a register.

import {
  type AtomicCmpXchgInst,
  type CallInst,
  type CompareInst,
  constantNull,
  Flag,
  type Instruction,
  Opcode,
  overflowIntrinsics,
  Predicate,
  type SelectInst,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { immediateOf } from './constants.ts';
import { PartKind } from './parts.ts';
import type { Selector } from './selector.ts';

function hasFlagResult(value: Value): value is CallInst | AtomicCmpXchgInst {
  return (
    value.opcode === Opcode.AtomicCmpXchg || (value.opcode === Opcode.Call && overflowIntrinsics.has(value.intrinsic))
  );
}

/**
 * If `value` is the flag of a checked operation or a cmpxchg just before the current instruction, emits that here, and
 * returns the condition that stands for the flag.
 */
function tryFlagResult(selector: Selector, value: Value): number | null {
  if (value.opcode !== Opcode.ExtractValue || value.indices[0] !== 1) return null;
  const source = value.aggregate;
  if (!hasFlagResult(source)) return null;
  // In a branch that is split in two, the second half does not dominate all users.
  if (selector.isEmitted(source) || selector.builder.block !== selector.blockOf(selector.current.parent!)) return null;
  let between = selector.current.previous;
  while (between?.opcode === Opcode.ExtractValue) between = between.previous;
  if (between !== source) return null;
  const condition = selector.emitWithFlag(source);
  const isOnlyReader =
    value.hasOneUse &&
    source.users.every((user) => user === value || (user.opcode === Opcode.ExtractValue && user.indices[0] === 0));
  if (!isOnlyReader)
    selector.setOnCondition(condition, selector.result(source) + selector.parts.of(source.type).length - 1);
  selector.markEmitted(source);
  return condition;
}

function emitComparison(selector: Selector, comparison: CompareInst): number {
  if (!comparison.hasOneUse) {
    // Each user compares again, but memory need be read only once.
    for (const operand of comparison.operands) if (operand.opcode === Opcode.Load) selector.result(operand);
  }
  if (comparison.opcode === Opcode.FCmp) return selector.compareFloat(comparison);
  return selector.compareIntegers(comparison.predicate, comparison.left, comparison.right);
}

/** Whether to compare again here. From another block that would keep two values alive in place of one. */
export function isRepeatable(selector: Selector, comparison: CompareInst): boolean {
  if (comparison.parent === selector.current.parent) return true;
  return (
    comparison.opcode === Opcode.ICmp && immediateOf(comparison.right) !== null && comparison.left.type.bitWidth <= 64
  );
}

/** Sets the flags, and returns the condition under which `value` is true. */
export function emitCondition(selector: Selector, value: Value): number {
  let condition = value;
  let negation = 0;
  while (condition.opcode === Opcode.Xor && immediateOf(condition.right) === -1) {
    condition = condition.left;
    negation ^= 1;
  }
  if ((condition.opcode === Opcode.ICmp || condition.opcode === Opcode.FCmp) && isRepeatable(selector, condition)) {
    return emitComparison(selector, condition) ^ negation;
  }
  const flag = tryFlagResult(selector, condition);
  if (flag !== null) return flag ^ negation;
  if (condition.opcode === Opcode.Trunc && condition.flags & Flag.NoUnsignedWrap && selector.isFoldable(condition)) {
    return selector.compareIntegers(Predicate.Ne, condition.value, constantNull(condition.value.type)) ^ negation;
  }
  return selector.testBoolean(condition) ^ negation;
}

export function selectCompare(selector: Selector, comparison: CompareInst): void {
  selector.setOnCondition(emitComparison(selector, comparison), selector.result(comparison));
}

/** One part of a select. */
interface Choice {
  readonly result: number;
  readonly ifTrue: number;
  readonly ifFalse: number;
  /** The width of a conditional move, or 0 in a vector register, which has none. */
  readonly size: number;
}

function addChoices(selector: Selector, select: SelectInst, choices: Choice[]): void {
  const first = selector.result(select);
  selector.parts.of(select.type).forEach(({ kind, bits }, index) => {
    const size = kind !== PartKind.Integer ? 0 : bits > 32 || select.type.bitWidth > 64 ? 64 : 32;
    choices.push({
      result: first + index,
      ifTrue: selector.part(select.trueValue, index),
      ifFalse: selector.part(select.falseValue, index),
      size,
    });
  });
}

/** `select c, x, false` and `select c, true, x`. */
export function trySelectLogic(selector: Selector, select: SelectInst): boolean {
  const { condition, trueValue, falseValue, context } = select;
  if (select.type !== context.i1) return false;
  if (falseValue !== context.false && trueValue !== context.true) return false;
  const isAnd = falseValue === context.false;
  const [first, second] = [selector.register(condition), selector.register(isAnd ? trueValue : falseValue)];
  selector.operate(isAnd ? Opcode.And : Opcode.Or, 32, first, second, selector.result(select));
  return true;
}

/** With a scalar condition. Neighbouring selects on the same condition share one comparison. */
export function selectByCondition(selector: Selector, select: SelectInst): void {
  const { builder } = selector;
  const choices: Choice[] = [];
  addChoices(selector, select, choices);
  const isInteger = (other: Instruction): boolean =>
    other.type.kind === TypeKind.Pointer || other.type.kind === TypeKind.Integer;
  for (
    let other = select.previous;
    other?.opcode === Opcode.Select && other.condition === select.condition;
    other = other.previous
  ) {
    if (!isInteger(other)) break;
    if (!selector.isDemanded(other)) continue;
    addChoices(selector, other, choices);
    selector.markEmitted(other);
  }
  const condition = emitCondition(selector, select.condition);
  for (const { result, ifTrue, ifFalse, size } of choices.toReversed()) {
    if (size !== 0) selector.conditionalMove(condition, size, ifTrue, ifFalse, result);
  }
  if (choices.every(({ size }) => size !== 0)) return;
  const [head, join] = [builder.block, builder.splitBlock()];
  builder.branch(condition, join, join);
  for (const { result, ifTrue, ifFalse, size } of choices) {
    if (size !== 0) continue;
    head.successors[0].addCopy(result, ifTrue);
    head.successors[1].addCopy(result, ifFalse);
  }
}
