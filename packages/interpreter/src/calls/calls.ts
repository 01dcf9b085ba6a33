// Entering and leaving functions.

import {
  Attribute,
  type CallLike,
  type InlineAsm,
  IRFunction,
  isPowerOfTwo,
  ModRef,
  Opcode,
  printOperand,
  TailCallKind,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Routine } from '../decoder.ts';
import { Frame } from '../frame.ts';
import type { External, ExternalCall, Machine } from '../machine.ts';
import { closeTag, type Departure, openTag, returnedPointer } from '../memory/tags.ts';
import { LimitReached, UndefinedBehavior, Unsupported } from '../stops.ts';
import {
  addressOf,
  type Datum,
  isKnown,
  isLane,
  type Known,
  type Lane,
  mapDatum,
  Pointer,
  Poison,
  type Step,
} from '../values.ts';
import { brokenAttribute, type Contract, contractOf, type ParameterContract, promiseBit } from './contract.ts';
import type { LandingPad } from './unwinding.ts';
import { passVariableArguments } from './variadic.ts';

/** What the end of a call needs of its caller. */
export interface CallSite {
  readonly call: CallLike;
  /** Gives the call its result, and for an `invoke` follows the normal edge. */
  readonly finish: (values: Datum[], result: Datum) => void;
  readonly landingPad: LandingPad | null;
  /** Whether the callee promises to leave the caller's stack objects alone. */
  readonly isMarkedTail: boolean;
  /** Whether it is marked so, and the caller returns its result at once. */
  readonly replacesCaller: boolean;
}

/** A callee as one call site sees it. */
export interface Binding extends ExternalCall {
  readonly target: Routine | External;
  /** Whether anything must be done to the arguments. */
  readonly checksArguments: boolean;
}

const KEPT_DEPTH = 1000;
const NO_RETURN = /* @__PURE__ */ promiseBit(Attribute.NoReturn);
const NO_RECURSE = /* @__PURE__ */ promiseBit(Attribute.NoRecurse);

/** Old C calls a function by another type than it has. That is harmless if the callee gets what it takes. */
function checkSignature(machine: Machine, call: CallLike, callee: IRFunction): void {
  const mismatch = (what: string): UndefinedBehavior =>
    new UndefinedBehavior('signature', `the call and ${printOperand(callee)} differ in ${what}`, [
      { place: callee, message: 'the function is defined here' },
    ]);
  if (call.callingConvention !== callee.callingConvention) throw mismatch('their calling convention');
  for (const { index, attributes } of callee.arguments) {
    if (attributes.has(Attribute.ByVal) !== call.attributes.parameter(index).has(Attribute.ByVal) && machine.coversAll)
      throw mismatch("'byval'");
  }
  if (call.functionType === callee.functionType) return;
  if (machine.coversAll) throw new Unsupported('a call of a function by another type');
  const agrees = callee.arguments.every(({ index, type, hasUses }) => !hasUses || call.arguments[index]?.type === type);
  if (!agrees || (call.hasUses && call.type !== callee.returnType)) throw mismatch('their types');
}

export function bindTo(
  machine: Machine,
  call: CallLike | null,
  callee: IRFunction | null,
  target: Routine | External,
): Binding {
  const contract = contractOf(machine, call, callee);
  return {
    machine,
    instruction: call,
    types: (call ?? callee!).arguments.map(({ type }) => type),
    resultType: call?.type ?? callee!.returnType,
    contract,
    target,
    checksArguments: contract.parameters.some((each) => each.constraint || each.promises || each.byValue),
  };
}

export function bind(machine: Machine, call: CallLike | null, callee: IRFunction | InlineAsm): Binding {
  const external = machine.environment.findFunction(callee, call);
  if (callee.kind === ValueKind.InlineAsm) {
    // A barrier for the optimiser, which no processor sees.
    const isEmpty = callee.assembly.trim() === '' && call!.type.isVoid;
    if (!external && !isEmpty)
      throw new Unsupported(`inline assembly (${JSON.stringify(callee.assembly.slice(0, 60))})`);
    return bindTo(machine, call, null, external ?? (() => undefined));
  }
  if (external === undefined && callee.isDeclaration)
    throw new Unsupported(`${callee.name.startsWith('llvm.') ? 'the intrinsic' : 'a call of'} '${callee.name}'`);
  if (call !== null && (external === undefined || machine.coversAll)) checkSignature(machine, call, callee);
  return bindTo(machine, call, callee, external ?? machine.routineOf(callee));
}

/** The function that a pointer points to, or what the environment has in its place. */
export function calleeAt(machine: Machine, lane: Lane): IRFunction | External {
  const pointer = machine.pointer(lane, 'the function that is called');
  const resolved = machine.memory.resolve(pointer);
  const place = resolved?.offset === 0 && resolved.object.kind === 'code' ? resolved.object.place : null;
  // The validator shares the object between two versions of the module.
  if (place?.kind === ValueKind.Function) return machine.module.getFunction(place.name) ?? place;
  const external = machine.environment.findIndirect?.(pointer);
  if (external !== undefined) return external;
  if (pointer === 0n) throw new UndefinedBehavior('null', 'a call through a null pointer');
  throw new UndefinedBehavior('callee', 'a call through a pointer that is no function', resolved?.object.notes);
}

function copyByValue(
  machine: Machine,
  source: Lane,
  { size, alignment, knownAlignment }: NonNullable<ParameterContract['byValue']>,
): Pointer {
  // The alignment is also that of the argument, though front ends are careless of it.
  if (machine.coversAll) machine.memory.reach(source, size, knownAlignment, ModRef.Read);
  const copy = machine.memory.allocate('stack', size, alignment);
  copy.object.name = "the copy of a 'byval' argument";
  machine.memory.copy(copy, source, size, false);
  return copy;
}

/** What happens to the arguments while the caller is still running. */
function checkArguments(machine: Machine, { parameters }: Contract, args: Datum[]): void {
  for (let index = 0; index < parameters.length; index++) {
    const { constraint, byValue, writableSize } = parameters[index];
    if (constraint !== null) args[index] = constraint(args[index]);
    if (byValue !== null) args[index] = copyByValue(machine, args[index] as Lane, byValue);
    else if (writableSize > 0) machine.memory.reach(args[index] as Lane, writableSize, 1, ModRef.Write);
  }
}

function tagArguments(machine: Machine, frame: Frame, args: Datum[]): void {
  for (const [index, { promises, byValue, writableSize }] of frame.contract.parameters.entries()) {
    if (byValue !== null) (args[index] as Pointer).object.owner = frame;
    const argument = promises === null || byValue !== null ? 0n : args[promises.index];
    const pointer = argument !== 0n && isKnown(argument) ? machine.memory.resolve(argument) : null;
    if (pointer === null) continue;
    const tagged = openTag(frame, promises!, pointer, typeof argument === 'bigint');
    // `writable` stands for a write on entry, which the optimiser need not make.
    if (machine.coversAll && writableSize > 0) tagged.tag!.mark(pointer.offset, writableSize, ModRef.Write);
    args[promises!.index] = tagged;
  }
}

/** Starts a call, and finishes it too if the environment answers it. `args` is used up. */
export function enter(
  machine: Machine,
  binding: Binding,
  site: CallSite | null,
  args: Datum[],
  variadic: Known | null = null,
): void {
  const { contract, target } = binding;
  const caller = machine.frame;
  if (caller.depth >= machine.depthLimit) throw new LimitReached('the stack is full');
  const frame = new Frame(caller, contract, site, ++machine.clock, machine.memory.stack.objects.length);
  if (binding.checksArguments) {
    checkArguments(machine, contract, args);
    tagArguments(machine, frame, args);
  }
  if (contract.returned >= 0) frame.promisedResult = args[contract.returned];
  if (contract.aligning >= 0) frame.promisedAlignment = args[contract.aligning];
  if (site?.isMarkedTail) caller.isInTailCall = true;
  if (typeof target === 'function') {
    machine.frame = frame;
    machine.effectCount++;
    const result = target(args, binding) ?? 0n;
    leave(machine, result);
    return;
  }
  const { fn } = target;
  if (target.activeCount > 0 && contract.promises & NO_RECURSE)
    throw brokenAttribute(frame, Attribute.NoRecurse, `${printOperand(fn)} is called while it is running`);
  const values = target.template.slice();
  const count = fn.arguments.length;
  for (let index = 0; index < count; index++) values[fn.arguments[index].id] = args[index] ?? 0n;
  if (fn.functionType.isVarArg) frame.variadic = variadic ?? passVariableArguments(machine, binding, args, count);
  target.activeCount++;
  frame.routine = target;
  frame.values = values;
  machine.frame = frame;
}

export function enterFromOutside(machine: Machine, callee: IRFunction | Lane, args: readonly Datum[]): void {
  const fn = callee instanceof IRFunction ? callee : calleeAt(machine, callee);
  if (typeof fn === 'function') throw new Unsupported('a call back to an unknown function');
  let binding = machine.bindings.get(fn);
  if (binding === undefined) {
    binding = bind(machine, null, fn);
    machine.bindings.set(fn, binding);
  }
  const missing = new Poison(fn, () => 'the function takes more arguments than it is given');
  enter(
    machine,
    binding,
    null,
    fn.arguments.map((_, index) => args[index] ?? missing),
  );
}

/** Ends the innermost frame. */
export function pop(machine: Machine, departure: Departure): Frame {
  const { frame } = machine;
  if (frame.tags !== null) for (const tag of frame.tags) closeTag(tag, departure);
  machine.memory.popStack(frame.stackMark);
  if (frame.routine !== null) frame.routine.activeCount--;
  frame.hasEnded = true;
  machine.frame = frame.caller!;
  machine.frame.isInTailCall = false;
  return frame;
}

function checkReturned(frame: Frame, result: Datum): void {
  const differs = (a: Datum, b: Datum): boolean => {
    if (!isLane(a)) return a.some((member, index) => differs(member, (b as readonly Datum[])[index]));
    return isKnown(a) && isKnown(b) && addressOf(a) !== addressOf(b);
  };
  if (!differs(result, frame.promisedResult)) return;
  const { returned, call, callee } = frame.contract;
  const notes = [{ place: call ?? callee, message: `argument ${returned + 1} is 'returned'` }];
  throw new UndefinedBehavior('returned', "the result is not the argument that is 'returned'", notes);
}

function checkAlignment(machine: Machine, { promisedAlignment, contract }: Frame, result: Datum): void {
  if (!(result instanceof Pointer) || typeof promisedAlignment !== 'bigint') return;
  if (isPowerOfTwo(promisedAlignment) && machine.memory.isAligned(result, Number(promisedAlignment))) return;
  const notes = [
    { place: contract.call ?? contract.callee, message: `argument ${contract.aligning + 1} is 'allocalign'` },
  ];
  throw new UndefinedBehavior('allocalign', `the result does not have the alignment ${promisedAlignment}`, notes);
}

/** Returns from the innermost frame. */
export function leave(machine: Machine, given: Datum): void {
  const { frame } = machine;
  const { contract } = frame;
  if (contract.promises & NO_RETURN) throw brokenAttribute(frame, Attribute.NoReturn, 'the function returns');
  let result = contract.result === null ? given : contract.result(given);
  if (contract.returned >= 0) checkReturned(frame, result);
  if (contract.aligning >= 0) checkAlignment(machine, frame, result);
  if (frame.tags !== null && typeof result !== 'bigint')
    result = mapDatum(result, (lane) => (lane instanceof Pointer ? returnedPointer(frame, lane) : lane));
  pop(machine, 'return');
  if (frame.site === null) machine.result = result;
  else frame.site.finish(machine.frame.values, result);
}

/**
 * Whether a call that must not grow the stack can take the place of its caller's frame. What the caller has promised
 * then goes unchecked, so a frame that is not deep stays.
 */
function canReplace(frame: Frame, { contract }: Binding): boolean {
  return frame.depth > KEPT_DEPTH && frame.variadic === 0n && contract.parameters.every(({ byValue }) => !byValue);
}

export function callStep(machine: Machine, site: CallSite, calleeSlot: number, slots: readonly number[]): Step {
  const { call } = site;
  const { callee } = call;
  const isDirect = callee.kind === ValueKind.Function || callee.kind === ValueKind.InlineAsm;
  const bindings = new Map<IRFunction | InlineAsm | External, Binding>();
  const bindingOf = (target: IRFunction | InlineAsm | External): Binding => {
    if (!bindings.has(target))
      bindings.set(
        target,
        typeof target === 'function' ? bindTo(machine, call, null, target) : bind(machine, call, target),
      );
    return bindings.get(target)!;
  };
  const forwardsArguments = call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.MustTail;
  let binding: Binding | undefined;
  return (values) => {
    if (!isDirect) binding = bindingOf(calleeAt(machine, values[calleeSlot] as Lane));
    else binding ??= bindingOf(callee);
    const args: Datum[] = [];
    for (let index = 0; index < slots.length; index++) args.push(values[slots[index]]);
    const { frame } = machine;
    if (site.replacesCaller && canReplace(frame, binding)) {
      pop(machine, 'return');
      enter(machine, binding, frame.site, args);
    } else enter(machine, binding, site, args, forwardsArguments ? frame.variadic : null);
  };
}
