// Whether code written under one function's attributes means the same, and can run, under another's, and what the
// other's attributes become once it holds that code.

import {
  Attribute,
  type AttributeSet,
  type CallLike,
  Intrinsic,
  type Type,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';

/** Caller and callee must agree on these. */
const MATCHING_ATTRIBUTES = [
  Attribute.SanitizeAddress,
  Attribute.SanitizeHWAddress,
  Attribute.SanitizeMemory,
  Attribute.SanitizeMemTag,
  Attribute.SanitizeNumericalStability,
  Attribute.SanitizeRealtime,
  Attribute.SanitizeRealtimeBlocking,
  Attribute.SanitizeThread,
  Attribute.SanitizeType,
  Attribute.SafeStack,
  Attribute.ShadowCallStack,
  Attribute.NoProfile,
  'denormal-fp-math',
  'denormal-fp-math-f32',
  'use-soft-float',
];

/** The caller keeps these promises only if the callee makes them too. */
const SHARED_PROMISES = [
  'approx-func-fp-math',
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
/** Features that choose a mode or a convention, rather than add instructions. */
const MODE_FEATURE = /^\+(soft-float|thumb-mode|\d\dbit-mode|mips16|micromips)$/;
/** Features that a function has unless it says otherwise. */
const BASELINE_FEATURE = /^-(sse2?|x87|mmx|neon|fp-armv8)$/;
/** The streaming mode and the matrix state of Arm's SME, which calls switch and save. */
const PROCESSOR_STATE = /^aarch64_(pstate_|za_|(in|out|inout|new|preserves)_z)/;

function featuresOf(attributes: AttributeSet): string[] {
  return (attributes.getString('target-features') ?? '').split(',');
}

export function haveSameTarget(first: AttributeSet, second: AttributeSet): boolean {
  return (
    first === second ||
    ['target-cpu', 'target-features'].every((key) => first.get(key)?.value === second.get(key)?.value)
  );
}

function hasFeaturesOf(caller: AttributeSet, callee: AttributeSet): boolean {
  if (haveSameTarget(caller, callee)) return true;
  const cpu = callee.getString('target-cpu');
  const isBaseline = BASELINE_CPUS.includes(cpu);
  if (cpu !== caller.getString('target-cpu') && !isBaseline) return false;
  const [available, needed] = [featuresOf(caller), featuresOf(callee)];
  // What the caller turns off, the callee may have from its CPU without naming it.
  const isRestriction = (feature: string): boolean =>
    MODE_FEATURE.test(feature) || (isBaseline ? BASELINE_FEATURE.test(feature) : feature.startsWith('-'));
  return (
    needed.every((feature) => !feature.startsWith('+') || available.includes(feature)) &&
    available.every((feature) => !isRestriction(feature) || needed.includes(feature))
  );
}

/** What `alwaysinline` overrides, as in LLVM. */
export function areCompatible(caller: AttributeSet, callee: AttributeSet): boolean {
  if (caller === callee) return true;
  if (MATCHING_ATTRIBUTES.some((kind) => caller.get(kind)?.value !== callee.get(kind)?.value)) return false;
  if (callee.has(Attribute.NullPointerIsValid) && !caller.has(Attribute.NullPointerIsValid)) return false;
  if (callee.entries.some(({ key }) => key.startsWith('no-builtin') && !caller.get(key) && !caller.get('no-builtins')))
    return false;
  return hasFeaturesOf(caller, callee);
}

/** Whether a call between the two changes the state of the processor, so that it has to stay a call. */
export function switchesProcessorState(caller: AttributeSet, callee: AttributeSet): boolean {
  if (caller === callee) return false;
  const stateOf = ({ entries }: AttributeSet): string[] =>
    entries.map(({ key }) => key).filter((key) => PROCESSOR_STATE.test(key));
  const [mine, theirs] = [stateOf(caller), stateOf(callee)];
  if (theirs.length === 1 && theirs[0] === 'aarch64_pstate_sm_compatible')
    return mine.some((key) => key.includes('_z'));
  return mine.join() !== theirs.join() || theirs.some((key) => /_new_|_body$/.test(key));
}

function holdsVector(type: Type): boolean {
  const types = new Set([type]);
  for (const each of types) {
    if (each.kind === TypeKind.Vector) return true;
    for (const subtype of each.subtypes) types.add(subtype);
  }
  return false;
}

/** Whether the registers in which a call passes its values depend on the features of the function that makes it. */
export function passesVectors(call: CallLike): boolean {
  if (call.intrinsic !== Intrinsic.None || call.callee.kind === ValueKind.InlineAsm) return false;
  return holdsVector(call.type) || call.arguments.some(({ type }) => holdsVector(type));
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
