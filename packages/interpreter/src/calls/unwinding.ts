// The ways out of a call other than returning: exceptions, and jumps such as `longjmp`.

import { Attribute } from '@tsllvm/ir-core';
import type { Frame } from '../frame.ts';
import type { Machine } from '../machine.ts';
import { UndefinedBehavior, Unsupported } from '../stops.ts';
import { addressOf, type Datum, isKnown, type Known, lanesOf } from '../values.ts';
import { type CallSite, pop } from './calls.ts';
import { brokenAttribute, promises } from './contract.ts';

/** The environment plays the part of the personality function. */
export interface Exception {
  /** What a landing pad is given. */
  readonly pointer: Known;
  /** Whether a clause for this type, which is not null, takes it. */
  matches(typeInfo: Known): boolean;
}

/** The environment throws this to raise an exception. It comes out of `Machine.call` if nothing there catches it. */
export class Unwinding {
  constructor(readonly exception: Exception) {}
}

export interface LandingPad {
  readonly isCleanup: boolean;
  /** A type that it catches, or the types that a filter lets through. */
  readonly clauses: readonly (Known | readonly Known[])[];
  enter(values: Datum[], pointer: Known, selector: bigint): void;
}

const FILTER_SELECTOR = 0xffffffffn;

/** `llvm.eh.typeid.for`. */
export function selectorOf(typeInfo: Known): bigint {
  return (addressOf(typeInfo) & 0x3fffffffn) + 1n;
}

/** The selector of the first clause that takes the exception, or 0. */
function select({ clauses }: LandingPad, exception: Exception): bigint {
  const catches = (type: Known): boolean => type === 0n || exception.matches(type);
  for (const clause of clauses) {
    if (!isKnown(clause)) {
      if (!clause.some(catches)) return FILTER_SELECTOR;
    } else if (catches(clause)) return selectorOf(clause);
  }
  return 0n;
}

/** The search that comes before unwinding: whether any call under way has a handler for the exception. */
export function hasHandler(machine: Machine, exception: Exception): boolean {
  for (let frame: Frame | null = machine.frame; frame !== null; frame = frame.caller) {
    const pad = frame.site?.landingPad;
    if (pad && select(pad, exception) !== 0n) return true;
  }
  return false;
}

/** The `resume` instruction. */
export function resume(machine: Machine, datum: Datum): never {
  const [pointer] = lanesOf(datum);
  const exception = isKnown(pointer) ? machine.exceptions.get(addressOf(pointer)) : undefined;
  if (exception === undefined) throw new Unsupported("a 'resume' of something other than an exception");
  throw new Unwinding(exception);
}

/** The place to which a call that returns twice, such as `setjmp`, comes back. */
export interface JumpTarget {
  readonly frame: Frame;
  readonly site: CallSite;
  readonly next: number;
  readonly stackMark: number;
}

/** For the call that the environment is answering. */
export function jumpTargetOf({ frame }: Machine): JumpTarget {
  if (frame.site === null) throw new Unsupported('a call back to a function that returns twice');
  return { frame: frame.caller!, site: frame.site, next: frame.caller!.next, stackMark: frame.stackMark };
}

/** The environment throws this to have the call at `target` return again. */
export class Jump {
  constructor(
    readonly target: JumpTarget,
    readonly result: Datum,
  ) {}
}

function unwind(machine: Machine, { exception }: Unwinding, base: Frame): boolean {
  while (machine.frame !== base) {
    if (promises(machine.frame.contract, Attribute.NoUnwind))
      throw brokenAttribute(machine.frame, Attribute.NoUnwind, 'an exception leaves the function');
    const pad = pop(machine, 'unwind').site?.landingPad;
    const selector = pad ? select(pad, exception) : 0n;
    if (!pad || (selector === 0n && !pad.isCleanup)) continue;
    machine.exceptions.set(addressOf(exception.pointer), exception);
    pad.enter(machine.frame.values, exception.pointer, selector);
    return true;
  }
  return false;
}

function jump(machine: Machine, { target, result }: Jump, base: Frame): boolean {
  const { frame, site } = target;
  if (frame.hasEnded) {
    const notes = [{ place: site.call, message: 'the place was saved here' }];
    throw new UndefinedBehavior('longjmp', 'a jump to a function that has returned', notes);
  }
  while (machine.frame !== frame && machine.frame !== base) pop(machine, 'jump');
  if (machine.frame === base) return false;
  machine.memory.popStack(target.stackMark);
  frame.next = target.next;
  site.finish(frame.values, result);
  return true;
}

/** Takes control to where `signal` leads, if that is within the frames above `base`, and otherwise throws it on. */
export function divert(machine: Machine, signal: unknown, base: Frame): void {
  if (signal instanceof Unwinding && unwind(machine, signal, base)) return;
  if (!(signal instanceof Jump && jump(machine, signal, base))) throw signal;
}
