// Code that cannot be reached, or that leads only to undefined behaviour, and unwinding that does nothing.

import {
  Attribute,
  BasicBlock,
  createBr,
  createPhi,
  createUnreachable,
  edgeSource,
  type Instruction,
  Intrinsic,
  type InvokeInst,
  type IRFunction,
  isUndefOrPoison,
  type LandingPadInst,
  mayHaveSideEffects,
  Opcode,
  poison,
  TailCallKind,
  TypeKind,
  type UnaryInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { transfersExecution } from '../../analysis/legality/control.ts';
import { intrinsicOf, isZero } from '../../analysis/value/match.ts';
import { isNullValid } from '../../analysis/value/non-zero.ts';

import { derivedName, distinctPredecessors } from '../../utils/blocks.ts';
import { mergeLocations } from '../../utils/metadata.ts';
import {
  changeInvokeToCall,
  changeToUnreachable,
  deleteDeadBlocks,
  isUnreachableBlock,
  redirectTerminator,
  removeCases,
  removeEdge,
  replaceTerminator,
} from '../../utils/terminators.ts';

function isInvalidPointer(pointer: Value, fn: IRFunction): boolean {
  if (pointer.kind < ValueKind.ConstantNull) return false;
  return isUndefOrPoison(pointer) || (pointer.kind === ValueKind.ConstantNull && !isNullValid(fn, pointer.type));
}

/** The instruction from which on a block cannot run, by what `instruction` does; null if it says nothing. */
function deadFrom(instruction: Instruction, fn: IRFunction): Instruction | null {
  switch (instruction.opcode) {
    case Opcode.Store:
      return !instruction.isVolatile && isInvalidPointer(instruction.pointer, fn) ? instruction : null;
    case Opcode.Call:
      if (isInvalidPointer(instruction.callee, fn)) return instruction;
      if (instruction.intrinsic === Intrinsic.Assume)
        return isZero(instruction.operand(0)) || isUndefOrPoison(instruction.operand(0)) ? instruction : null;
      if (!instruction.hasFnAttribute(Attribute.NoReturn) || instruction.tailCallKind === TailCallKind.MustTail)
        return null;
      return instruction.next!.opcode === Opcode.Unreachable ? null : instruction.next;
    case Opcode.Br:
    case Opcode.Switch:
      return isUndefOrPoison(instruction.operand(0)) ? instruction : null;
    default:
      return null;
  }
}

function simplifyInvoke(invoke: InvokeInst): boolean {
  const block = invoke.parent!;
  // With asynchronous exceptions, even a call that throws none may unwind.
  if (invoke.hasFnAttribute(Attribute.NoUnwind) && invoke.unwindDestination.firstNonPhi!.opcode === Opcode.LandingPad) {
    changeInvokeToCall(invoke);
    return true;
  }
  if (!invoke.hasFnAttribute(Attribute.NoReturn) || isUnreachableBlock(invoke.normalDestination)) return false;
  const end = block.parent!.insertBlock(
    new BasicBlock(block.type.context, derivedName(block, '.noreturn')),
    block.next,
  );
  end.append(createUnreachable(block.type.context));
  removeEdge(block, invoke.normalDestination);
  invoke.setSuccessor(0, end);
  return true;
}

/** Ends the block where it is sure to stop, and lets it invoke only what can unwind. */
export function cutDeadEnd(block: BasicBlock): boolean {
  const fn = block.parent!;
  for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
    const opcode = instruction.opcode;
    const start =
      opcode === Opcode.Store || opcode === Opcode.Call || opcode <= Opcode.Switch ? deadFrom(instruction, fn) : null;
    if (start === null) continue;
    changeToUnreachable(start);
    return true;
  }
  const terminator = block.last!;
  if (terminator.opcode !== Opcode.Invoke || !simplifyInvoke(terminator)) return false;
  if (block.last !== terminator) cutDeadEnd(block);
  return true;
}

function removeEdgeToUnreachable(predecessor: BasicBlock, block: BasicBlock): boolean {
  const terminator = predecessor.last!;
  if (terminator.opcode === Opcode.Switch) return removeCases(terminator, (_, destination) => destination === block);
  if (terminator.opcode !== Opcode.Br) return false;
  const other = terminator.successors.find((successor) => successor !== block);
  if (other === undefined) changeToUnreachable(terminator);
  else redirectTerminator(predecessor, other);
  return true;
}

/** For a block that ends in `unreachable`: what is sure to lead there never happens. */
export function simplifyUnreachable(block: BasicBlock): boolean {
  const end = block.last!;
  let changed = false;
  for (let last = end.previous; last !== null && !last.isEHPad && transfersExecution(last); last = end.previous) {
    // A volatile load may be there to trap.
    if (last.opcode === Opcode.Load && last.isVolatile) break;
    last.replaceAndErase(poison(last.type));
    changed = true;
  }
  if (end.previous?.opcode === Opcode.LandingPad) return stopUnwindingTo(block) || changed;
  if (end.previous !== null) return changed;
  for (const predecessor of distinctPredecessors(block))
    if (removeEdgeToUnreachable(predecessor, block)) changed = true;
  return changed;
}

function stopUnwindingTo(pad: BasicBlock): boolean {
  const predecessors = pad.predecessors;
  for (const predecessor of predecessors) changeInvokeToCall(predecessor.last as InvokeInst);
  return predecessors.length > 0;
}

/** Whether there are only lifetime ends, and instructions with no effect, from `start` to the terminator. */
function doesNothing(start: Instruction): boolean {
  for (let instruction = start; instruction.next !== null; instruction = instruction.next) {
    if (intrinsicOf(instruction) !== Intrinsic.LifetimeEnd && mayHaveSideEffects(instruction)) return false;
  }
  return true;
}

function isBareCleanup(value: Value, block: BasicBlock): value is LandingPadInst {
  return (
    value.opcode === Opcode.LandingPad && value.parent === block && value.operandCount === 0 && doesNothing(value.next!)
  );
}

/** An invoke whose landing pad only passes the exception on may as well be a call. */
export function simplifyResume(resume: UnaryInst): boolean {
  const block = resume.parent!;
  const exception = resume.value;
  if (isBareCleanup(exception, block)) return stopUnwindingTo(block);
  if (exception.opcode !== Opcode.Phi || exception.parent !== block || !doesNothing(block.first!)) return false;
  const pads = exception.incomingBlocks.filter(
    (source, index) => source.singleSuccessor === block && isBareCleanup(exception.operand(index), source),
  );
  return pads.filter(stopUnwindingTo).length > 0;
}

const MAX_SIBLING_PADS = 32;

/** Sends the invokes of a block that is only a landing pad and a branch to another such block. */
export function mergeLandingPad(block: BasicBlock, successor: BasicBlock): boolean {
  const pad = block.first!;
  if (pad.opcode !== Opcode.LandingPad || pad.next !== block.last) return false;
  let budget = MAX_SIBLING_PADS;
  for (let use = successor.firstUse; use !== null && budget-- > 0; use = use.next) {
    const sibling = edgeSource(use);
    if (sibling === null || sibling === block) continue;
    const other = sibling.first!;
    if (
      other.next !== sibling.last ||
      sibling.last!.opcode !== Opcode.Br ||
      sibling.singleSuccessor !== successor ||
      !other.isIdenticalTo(pad)
    )
      continue;
    const agrees = successor.phis.every((phi) => {
      const own = phi.incomingValueFor(block);
      return phi.incomingValueFor(sibling) === (own === pad ? other : own);
    });
    if (!agrees) continue;
    for (const predecessor of block.predecessors) predecessor.last!.setSuccessor(1, sibling);
    deleteDeadBlocks([block]);
    return true;
  }
  return false;
}

/** Leads all the blocks that end in `opcode`, a `ret` or a `resume`, to one that does so for them. */
export function unifyExits(fn: IRFunction, opcode: Opcode.Ret | Opcode.Resume): boolean {
  const exits: Instruction[] = [];
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    const exit = block.last!;
    if (exit.opcode !== opcode) continue;
    const before = exit.previous?.opcode === Opcode.BitCast ? exit.previous.previous : exit.previous;
    const isPinned =
      before?.opcode === Opcode.Call &&
      (before.tailCallKind === TailCallKind.MustTail || before.intrinsic === Intrinsic.ExperimentalDeoptimize);
    const type = exit.operandCount > 0 ? exit.operand(0).type : null;
    if (
      !isPinned &&
      type?.kind !== TypeKind.Token &&
      (exits.length === 0 || type === null || type === exits[0].operand(0).type)
    )
      exits.push(exit);
  }
  if (exits.length < 2) return false;
  const common = fn.appendBlock(`common.${exits[0].opcodeName}`);
  const exit = common.append(exits[0].clone());
  const phi = exit.operandCount > 0 ? createPhi(exit.operand(0).type).insertBefore(exit) : null;
  if (phi !== null) exit.setOperand(0, phi);
  for (const old of exits) {
    phi?.addIncoming(old.operand(0), old.parent!);
    exit.debugLocation = mergeLocations(fn.context, exit.debugLocation, old.debugLocation);
    replaceTerminator(old.parent!, createBr(common));
  }
  return true;
}
