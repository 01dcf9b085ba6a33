// Whether a call can be inlined at all, and what that does to the caller's attributes.

import {
  type Argument,
  Attribute,
  type AttributeSet,
  type CallLike,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Opcode,
} from '@tsllvm/ir-core';
import { isMustTailCall } from '../globals.ts';

/** Caller and callee must agree on these. */
const MATCHING_ATTRIBUTES = [
  Attribute.SanitizeAddress,
  Attribute.SanitizeHWAddress,
  Attribute.SanitizeMemory,
  Attribute.SanitizeThread,
  Attribute.SafeStack,
  Attribute.ShadowCallStack,
];
/** The caller keeps these promises only if the callee makes them too. */
const SHARED_PROMISES = [
  'less-precise-fpmad',
  'no-infs-fp-math',
  'no-nans-fp-math',
  'no-signed-zeros-fp-math',
  'unsafe-fp-math',
];
/** The caller takes these demands over. */
const INHERITED_DEMANDS = [
  Attribute.NoImplicitFloat,
  Attribute.SpeculativeLoadHardening,
  Attribute.NullPointerIsValid,
  'no-jump-tables',
  'probe-stack',
  'stack-probe-size',
];
/** Weakest first. */
const STACK_PROTECTORS = [Attribute.StackProtect, Attribute.StackProtectStrong, Attribute.StackProtectReq];
const BASELINE_CPUS = [undefined, 'x86-64', 'generic'];

function enabledFeatures(attributes: AttributeSet): string[] {
  return (attributes.getString('target-features') ?? '').split(',').filter((feature) => feature.startsWith('+'));
}

/** Whether code written under the callee's attributes means the same, and can run, under the caller's. */
export function areCompatible(caller: AttributeSet, callee: AttributeSet): boolean {
  if (caller === callee) return true;
  if (MATCHING_ATTRIBUTES.some((kind) => caller.has(kind) !== callee.has(kind))) return false;
  if (callee.has(Attribute.NullPointerIsValid) && !caller.has(Attribute.NullPointerIsValid)) return false;
  if (caller.getString('denormal-fp-math') !== callee.getString('denormal-fp-math')) return false;
  if (callee.entries.some(({ key }) => key.startsWith('no-builtin') && !caller.get(key) && !caller.get('no-builtins')))
    return false;
  const cpu = callee.getString('target-cpu');
  if (cpu !== caller.getString('target-cpu') && !BASELINE_CPUS.includes(cpu)) return false;
  if (caller.getString('target-features') === callee.getString('target-features')) return true;
  const available = enabledFeatures(caller);
  return enabledFeatures(callee).every((feature) => available.includes(feature));
}

export function mergeAttributes(caller: AttributeSet, callee: AttributeSet): AttributeSet {
  if (caller === callee) return caller;
  let merged = caller.without(...SHARED_PROMISES.filter((key) => callee.getString(key) !== 'true'));
  if (!callee.has(Attribute.MustProgress) && !callee.has(Attribute.WillReturn))
    merged = merged.without(Attribute.MustProgress);
  for (const kind of INHERITED_DEMANDS) {
    const demand = callee.get(kind);
    if (demand !== undefined && merged.get(kind) === undefined) merged = merged.with(demand);
  }
  const [mine, theirs] = [caller, callee].map((set) => STACK_PROTECTORS.findLastIndex((kind) => set.has(kind)));
  if (mine >= 0 && theirs > mine) merged = merged.without(...STACK_PROTECTORS).with(STACK_PROTECTORS[theirs]);
  const width = callee.get('min-legal-vector-width');
  if (width === undefined) return merged.without('min-legal-vector-width');
  return Number(width.value) > Number(merged.getString(width.key)) ? merged.with(width) : merged;
}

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
      return instruction.hasFnAttribute(Attribute.ReturnsTwice) ? 'it calls a function that returns twice' : '';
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
  const stackSpace = caller.parent!.dataLayout.allocaAddressSpace;
  const isCopiedElsewhere = ({ type, attributes }: Argument): boolean =>
    attributes.has(Attribute.ByVal) && type.isPointer() && type.addressSpace !== stackSpace;
  return callee.arguments.some(isCopiedElsewhere) ? 'a byval argument is outside the stack' : '';
}
