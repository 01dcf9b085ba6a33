// Whether a call can be inlined at all.

import {
  type Argument,
  Attribute,
  type CallLike,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  Opcode,
} from '@tsllvm/ir-core';
import { returnsTwice } from '../../analysis/legality/control.ts';
import { isMustTailCall } from '../globals.ts';
import { haveSameTarget, passesVectors, switchesProcessorState } from './compatibility.ts';

/** Why an instruction ties its function to a frame of its own; empty if it does not. */
function frameObstacle(instruction: Instruction, callee: IRFunction): string {
  switch (instruction.opcode) {
    case Opcode.IndirectBr:
      return 'it has an indirect branch';
    case Opcode.CatchSwitch:
    case Opcode.CleanupPad:
      return 'it has funclets';
    case Opcode.Call:
    case Opcode.Invoke: {
      const id = instruction.intrinsic;
      if (instruction.callee === callee) return 'it is recursive';
      if (isMustTailCall(instruction)) return 'it has a musttail call';
      if (id === Intrinsic.VaStart) return 'it reads variable arguments';
      if (
        id === Intrinsic.Localescape ||
        id === Intrinsic.IcallBranchFunnel ||
        id === Intrinsic.ExperimentalDeoptimize
      ) {
        return 'it uses its own frame';
      }
      if (id === Intrinsic.ExperimentalConvergenceEntry) return 'it needs the convergence token of its call';
      return returnsTwice(instruction) ? 'it calls a function that returns twice' : '';
    }
    default:
      return '';
  }
}

/** Why no call of a function can be inlined; empty if that is not so. */
export function calleeObstacle(callee: IRFunction): string {
  if (callee.isDeclaration) return 'it has no body';
  const { attributes } = callee;
  if (attributes.fn.has(Attribute.Naked) || attributes.fn.has(Attribute.PresplitCoroutine))
    return 'it needs its own frame';
  // These hooks are to see each call, and the code generator adds them.
  if (attributes.fn.get('instrument-function-entry') ?? attributes.fn.get('instrument-function-exit'))
    return 'its calls are instrumented';
  if (attributes.hasOnParameter(Attribute.InAlloca) || attributes.hasOnParameter(Attribute.Preallocated)) {
    return 'its arguments are built in place';
  }
  callee.materialize();
  for (let block = callee.firstBlock; block !== null; block = block.next) {
    if (block.address !== null) return 'the address of one of its blocks is taken';
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      const obstacle = frameObstacle(instruction, callee);
      if (obstacle !== '') return obstacle;
    }
  }
  return '';
}

/** Why this one call cannot be inlined, whatever the callee's body; empty if that is not so. */
export function callObstacle(call: CallLike): string {
  const caller = call.function!;
  const callee = call.calledFunction;
  if (callee === null || call.opcode === Opcode.CallBr) return 'the call is not direct';
  if (callee === caller) return 'it is recursive';
  if (call.hasBundles) return 'the call has operand bundles';
  if (isMustTailCall(call)) return 'the call is musttail';
  if (call.callingConvention !== callee.callingConvention) return 'the calling conventions differ';
  if (call.opcode === Opcode.Invoke && call.unwindDestination.firstNonPhi!.opcode !== Opcode.LandingPad)
    return 'the call unwinds to a funclet';
  if (callee.gc !== '' && caller.gc !== '' && callee.gc !== caller.gc) return 'the garbage collectors differ';
  if (callee.personality !== null && (caller.personality ?? callee.personality) !== callee.personality)
    return 'the personalities differ';
  if (callee.attributes.fn.has(Attribute.StrictFP) !== caller.attributes.fn.has(Attribute.StrictFP))
    return 'only one of the two is strictfp';
  if (switchesProcessorState(caller.attributes.fn, callee.attributes.fn))
    return "the call switches the processor's state";
  const stackSpace = caller.parent!.dataLayout.allocaAddressSpace;
  const isCopiedElsewhere = ({ type, attributes }: Argument): boolean =>
    attributes.has(Attribute.ByVal) && type.isPointer() && type.addressSpace !== stackSpace;
  return callee.arguments.some(isCopiedElsewhere) ? 'a byval argument is outside the stack' : '';
}

const CONVERGENCE_TOKENS = ['entry', 'anchor', 'loop'].map((kind) => `llvm.experimental.convergence.${kind}`);

function hasCall(fn: IRFunction, test: (call: CallLike) => boolean): boolean {
  return fn.instructions.some((instruction) => isCallLike(instruction) && test(instruction));
}

/** Why the callee's own calls would mean something else in the caller; empty if they would not. */
export function contextObstacle(call: CallLike): string {
  const caller = call.function!;
  const callee = call.calledFunction!;
  if (!haveSameTarget(caller.attributes.fn, callee.attributes.fn) && hasCall(callee, passesVectors))
    return 'its calls would pass vectors by another convention';
  if (!CONVERGENCE_TOKENS.some((name) => caller.parent!.getFunction(name)?.hasUses)) return '';
  // One function cannot hold convergent calls both with tokens and without.
  const isConvergent = (inner: CallLike): boolean => inner.hasFnAttribute(Attribute.Convergent);
  return hasCall(callee, isConvergent) && hasCall(caller, isConvergent) ? 'both have convergent calls' : '';
}
