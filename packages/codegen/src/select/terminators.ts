import {
  type BranchInst,
  type IndirectBrInst,
  type Instruction,
  isConstant,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { EdgeKind, type MachineBlock } from '../machine/block.ts';
import { Pseudo } from '../machine/function.ts';
import { branchWeights, guessProbability } from './branch-weights.ts';
import { selectCallTerminator } from './calls.ts';
import { emitCondition, isRepeatable } from './conditions.ts';
import type { Selector } from './selector.ts';
import { selectSwitch } from './switch.ts';
import { trySelectTailCall } from './tail-calls.ts';

/** How deep a tree of `and` and `or` is turned into separate branches. */
const DEEPEST_SPLIT = 4;

/** The two operands of a logical `and` or `or` that has one user, in this block. */
export function logicalOperands(
  selector: Selector,
  value: Value,
): [isAnd: boolean, first: Value, second: Value] | null {
  if (!selector.isFoldable(value)) return null;
  if (value.opcode === Opcode.And || value.opcode === Opcode.Or)
    return [value.opcode === Opcode.And, value.left, value.right];
  if (value.opcode !== Opcode.Select) return null;
  if (value.falseValue === value.context.false) return [true, value.condition, value.trueValue];
  return value.trueValue === value.context.true ? [false, value.condition, value.falseValue] : null;
}

function isComparison(selector: Selector, value: Value): boolean {
  return (value.opcode === Opcode.ICmp || value.opcode === Opcode.FCmp) && isRepeatable(selector, value);
}

/** `probability` is null where there is only a guess to go by. */
function branchOn(
  selector: Selector,
  condition: Value,
  ifTrue: MachineBlock,
  ifFalse: MachineBlock,
  probability: number | null,
  depth: number,
): void {
  const logic = depth < DEEPEST_SPLIT ? logicalOperands(selector, condition) : null;
  if (
    logic === null ||
    !logic.some(
      (operand) =>
        typeof operand !== 'boolean' && (isComparison(selector, operand) || logicalOperands(selector, operand)),
    )
  ) {
    const code = emitCondition(selector, condition);
    selector.branch(code, ifTrue, ifFalse, probability ?? guessProbability(condition), probability !== null);
    return;
  }
  // Two fused compare-and-branch pairs cost less than two setcc, a logical operation and a test.
  const [isAnd, first, second] = logic;
  const next = selector.machine.newBlock();
  const each = probability === null ? null : isAnd ? Math.sqrt(probability) : 1 - Math.sqrt(1 - probability);
  branchOn(selector, first, isAnd ? next : ifTrue, isAnd ? ifFalse : next, each, depth + 1);
  selector.builder.appendTo(next);
  branchOn(selector, second, ifTrue, ifFalse, each, depth + 1);
}

/** Whether all that reads `step` within its block is the comparison that `branch` will emit itself. */
function isReadOnlyAtEnd(step: Instruction, branch: BranchInst): boolean {
  for (let use = step.firstUse; use !== null; use = use.next) {
    const user = use.user as Instruction;
    if (user.parent !== step.parent || user.opcode === Opcode.Phi) continue;
    if (!branch.isConditional || user !== branch.condition || user.opcode !== Opcode.ICmp || !user.hasOneUse)
      return false;
  }
  return true;
}

/**
 * Emits the increments of a loop's variables last. In `*p++` the old value is read after the new one is made, and
 * left in that order the two could not share a register.
 */
function sinkIncrements(selector: Selector, branch: BranchInst): void {
  for (let edge = 0; edge < branch.successorCount; edge++) {
    for (let phi = branch.successor(edge).first!; phi.opcode === Opcode.Phi; phi = phi.next!) {
      const step = phi.operand(selector.entryOf(phi, branch.parent!));
      if (step.opcode !== Opcode.Add && step.opcode !== Opcode.GetElementPtr) continue;
      if (
        step.parent !== branch.parent ||
        step.operandCount !== 2 ||
        step.operand(0) !== phi ||
        !isConstant(step.operand(1))
      )
        continue;
      if (!selector.isDemanded(step) || selector.isEmitted(step) || !isReadOnlyAtEnd(step, branch)) continue;
      selector.selectInstruction(step);
      selector.markEmitted(step);
    }
  }
}

function selectBranch(selector: Selector, branch: BranchInst): void {
  if (!branch.isConditional && trySelectTailCall(selector, branch)) return;
  selector.prepareEdges(branch);
  if (selector.optimizes) sinkIncrements(selector, branch);
  const first = selector.blockOf(branch.successor(0));
  if (!branch.isConditional) {
    selector.jump(first);
    return;
  }
  const second = selector.blockOf(branch.successor(1));
  const { condition } = branch;
  if (condition.kind === ValueKind.ConstantInt || first === second) {
    selector.jump(condition === branch.context.false ? second : first);
    return;
  }
  const weights = branch.attachments.length > 0 ? branchWeights(branch, 2) : null;
  branchOn(
    selector,
    condition,
    first,
    second,
    weights && weights[0] / (weights[0] + weights[1]),
    selector.optimizes ? 0 : DEEPEST_SPLIT,
  );
}

function selectIndirectBranch(selector: Selector, branch: IndirectBrInst): void {
  selector.prepareEdges(branch);
  selector.jumpThrough(selector.register(branch.pointer));
  for (const block of new Set(branch.successors)) selector.addEdge(selector.blockOf(block), 1, EdgeKind.Indirect);
}

export function selectTerminator(selector: Selector, terminator: Instruction): void {
  switch (terminator.opcode) {
    case Opcode.Br:
      selectBranch(selector, terminator);
      break;
    case Opcode.Ret:
      if (!trySelectTailCall(selector, terminator)) selector.abi.selectReturn(terminator);
      break;
    case Opcode.Switch:
      selectSwitch(selector, terminator);
      break;
    case Opcode.IndirectBr:
      selectIndirectBranch(selector, terminator);
      break;
    case Opcode.Invoke:
    case Opcode.CallBr:
      selectCallTerminator(selector, terminator);
      break;
    case Opcode.Resume:
      selector.abi.callRuntime('_Unwind_Resume', [selector.part(terminator.value, 0)]);
      selector.builder.emit(Pseudo.Unreachable);
      break;
    case Opcode.Unreachable:
      selector.builder.emit(Pseudo.Unreachable);
      break;
    default:
      if (selector.funclets === null)
        throw selector.unsupported(`the Windows exception-handling instruction ${terminator.opcodeName}`);
      selector.funclets.selectTerminator(terminator);
  }
}
