// `__CxxFrameHandler3` knows each place in a function by a state: a number for the cleanups and try blocks around it.
// Each state has a parent, and perhaps a cleanup to run on the way there. A try block is a run of states, and its
// handlers have those that follow.

import {
  type BasicBlock,
  type CatchSwitchInst,
  type FuncletPadInst,
  type Instruction,
  type InvokeInst,
  type IRFunction,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { unsupported } from '../select/unsupported.ts';

export const NO_STATE = -1;
/** Deeper nesting is refused, which bounds the recursion here. */
const DEEPEST_SWITCHES = 1000;

export interface TryBlock {
  readonly low: number;
  readonly high: number;
  handlersHigh: number;
  readonly handlers: readonly FuncletPadInst[];
}

type Scope = CatchSwitchInst | FuncletPadInst;

function usersOf(pad: Value): Instruction[] {
  return pad.uses.map(({ user }) => user as Instruction);
}

function isScope(instruction: Instruction): instruction is Scope {
  return instruction.opcode === Opcode.CatchSwitch || instruction.opcode === Opcode.CleanupPad;
}

/** Null for the caller, and for a cleanup that never returns. */
function unwindDestinationOf(scope: Scope): BasicBlock | null {
  if (scope.opcode === Opcode.CatchSwitch) return scope.unwindDestination;
  if (scope.opcode === Opcode.CatchPad) return (scope.parentPad as CatchSwitchInst).unwindDestination;
  for (const user of usersOf(scope)) if (user.opcode === Opcode.CleanupRet) return user.unwindDestination;
  return null;
}

/** The scopes beside this one that unwind to it, and so lie within it. */
function scopesWithin(scope: Scope): Scope[] {
  return scope.parent!.predecessors.flatMap(({ last }) => {
    const inner = last!.opcode === Opcode.CleanupRet ? (last!.pad as Instruction) : last!;
    return isScope(inner) && inner.parentPad === scope.parentPad ? [inner] : [];
  });
}

export class FuncletStates {
  readonly states: { readonly parent: number; readonly cleanup: FuncletPadInst | null }[] = [];
  /** Inner ones first, and one before those within its handlers. */
  readonly tryBlocks: TryBlock[] = [];
  private readonly numbers = new Map<Value, number>();

  constructor(private readonly fn: IRFunction) {
    for (const { firstNonPhi: pad } of fn.blocks) {
      if (isScope(pad!) && pad.parentPad.kind !== ValueKind.Instruction && unwindDestinationOf(pad) === null)
        this.number(pad, NO_STATE, 0);
    }
  }

  private addState(scope: Scope | null, parent: number): number {
    const state = this.states.push({ parent, cleanup: scope?.opcode === Opcode.CleanupPad ? scope : null }) - 1;
    if (scope !== null) this.numbers.set(scope, state);
    return state;
  }

  /** A chain of cleanups is as long as the function has objects, so that is no recursion. */
  private number(outermost: Scope, outer: number, depth: number): void {
    const pending: [Scope, number][] = [[outermost, outer]];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [scope, parent] = next;
      if (this.numbers.has(scope)) continue;
      const state = this.addState(scope, parent);
      if (scope.opcode === Opcode.CatchSwitch) this.numberTry(scope, state, parent, depth + 1);
      else if (usersOf(scope).some(isScope)) throw unsupported('exception handling within a cleanup', this.fn, scope);
      else for (const inner of scopesWithin(scope)) pending.push([inner, state]);
    }
  }

  private numberTry(scope: CatchSwitchInst, low: number, parent: number, depth: number): void {
    if (depth > DEEPEST_SWITCHES) throw unsupported(`nesting ${depth} try blocks`, this.fn, scope);
    for (const inner of scopesWithin(scope)) this.number(inner, low, depth);
    const caught = this.addState(null, parent);
    const handlers = scope.handlers.map((block) => block.firstNonPhi as FuncletPadInst);
    const block = { low, high: caught - 1, handlersHigh: caught, handlers };
    this.tryBlocks.push(block);
    for (const handler of handlers) {
      this.numbers.set(handler, caught);
      for (const inner of usersOf(handler).filter(isScope)) {
        if ([null, scope.unwindDestination].includes(unwindDestinationOf(inner))) this.number(inner, caught, depth);
      }
    }
    block.handlersHigh = this.states.length - 1;
  }

  /** The state of the plain calls in a funclet, or with null in the function itself. */
  stateWithin(funclet: FuncletPadInst | null): number {
    return funclet?.opcode === Opcode.CatchPad ? this.numbers.get(funclet)! : NO_STATE;
  }

  stateOf(invoke: InvokeInst): number {
    const funclet = invoke.bundles.find(({ tag }) => tag === 'funclet')?.inputs[0] as FuncletPadInst | undefined;
    if (funclet?.opcode === Opcode.CatchPad && unwindDestinationOf(funclet) === invoke.unwindDestination)
      return this.stateWithin(funclet);
    const state = this.numbers.get(invoke.unwindDestination.firstNonPhi!);
    if (state === undefined) throw unsupported('this nesting of funclets', this.fn, invoke);
    return state;
  }
}
