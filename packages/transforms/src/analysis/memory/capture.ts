// Capture tracking: whether a copy of a pointer can be made that its uses do not show.

import {
  Attribute,
  type CallLike,
  Capture,
  type ControlFlowGraph,
  capturedOtherwise,
  capturedThroughResult,
  type GlobalVariable,
  type Instruction,
  Intrinsic,
  type IRFunction,
  mayHaveSideEffects,
  Opcode,
  packCaptures,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { mayBeReentered } from '../legality/control.ts';
import { intrinsicOf, isMemorySet, isMemoryTransfer, isVolatileTransfer } from '../value/match.ts';
import { aliasedArgument, asAddress } from './pointers.ts';
import { NOWHERE, Reachability } from './reachability.ts';

const MAX_CAPTURE_USES = 200;

enum UseEffect {
  None,
  /** The user is another pointer into the same object. */
  Derives,
  Captures,
}

function callEffect(call: CallLike, index: number, components: Capture): UseEffect {
  if (index === call.operandCount - 1) return UseEffect.None;
  const id = call.intrinsic;
  if (index >= call.argumentCount) return id === Intrinsic.Assume ? UseEffect.None : UseEffect.Captures;
  if (isMemoryTransfer(id) || isMemorySet(id)) return isVolatileTransfer(call) ? UseEffect.Captures : UseEffect.None;
  if (id !== Intrinsic.None && index === 0 && aliasedArgument(call) !== null) return UseEffect.Derives;
  if (call.hasParameterAttribute(index, Attribute.ByVal)) return UseEffect.None;
  const captures = argumentCaptures(call, index);
  // `underlyingObject` sees through a result only if the argument is `returned`.
  if ((capturedOtherwise(captures) & components) === 0) {
    if (call.hasParameterAttribute(index, Attribute.Returned)) return UseEffect.Derives;
    if ((capturedThroughResult(captures) & components) === 0) return UseEffect.None;
  }
  const hasNoWayOut = call.type.isVoid && !mayHaveSideEffects(call) && call.hasFnAttribute(Attribute.NoUnwind);
  return hasNoWayOut ? UseEffect.None : UseEffect.Captures;
}

/** The payload of `captures` that holds for an argument of a call. */
export function argumentCaptures(call: CallLike, index: number): number {
  const captures = call.attributes.parameter(index).captures;
  const callee = call.calledFunction;
  return callee === null ? captures : captures & callee.attributes.parameter(index).captures;
}

/** Whether the callee, beyond using the memory, may learn where it is, or keep a way to it. */
export function observesAddress(call: CallLike, index: number): boolean {
  if (call.hasParameterAttribute(index, Attribute.ByVal)) return false;
  if (call.hasParameterAttribute(index, Attribute.Returned)) return true;
  return (argumentCaptures(call, index) & ~packCaptures(Capture.AddressIsNull)) !== 0;
}

function useEffect(user: Instruction, index: number, components: Capture): UseEffect {
  switch (user.opcode) {
    case Opcode.Load:
      return user.isVolatile ? UseEffect.Captures : UseEffect.None;
    case Opcode.Store:
      return index === 0 || user.isVolatile ? UseEffect.Captures : UseEffect.None;
    case Opcode.AtomicRMW:
    case Opcode.AtomicCmpXchg:
      return index !== 0 || user.isVolatile ? UseEffect.Captures : UseEffect.None;
    case Opcode.GetElementPtr:
    case Opcode.BitCast:
    case Opcode.AddrSpaceCast:
    case Opcode.Phi:
    case Opcode.Select:
      return user.type.kind === TypeKind.Pointer ? UseEffect.Derives : UseEffect.Captures;
    case Opcode.ICmp:
    case Opcode.PtrToAddr:
      return components & Capture.Address ? UseEffect.Captures : UseEffect.None;
    case Opcode.VAArg:
      return UseEffect.None;
    case Opcode.Call:
    case Opcode.Invoke:
      return callEffect(user, index, components);
    default:
      return UseEffect.Captures;
  }
}

/**
 * Calls `visit` with each instruction that may capture the given components of `pointer`, until it returns false.
 * Returns whether all were visited, which a pointer with too many uses also prevents.
 */
export function visitCaptures(pointer: Value, components: Capture, visit: (capture: Instruction) => boolean): boolean {
  const pending = [pointer];
  const merges: Instruction[] = [];
  let budget = MAX_CAPTURE_USES;
  for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
    for (let use = value.firstUse; use !== null; use = use.next) {
      const user = use.user;
      if (--budget < 0 || user.kind !== ValueKind.Instruction) return false;
      const effect = useEffect(user, use.index, components);
      if (effect === UseEffect.Captures) {
        if (!visit(user)) return false;
      } else if (effect === UseEffect.Derives) {
        if (user.opcode === Opcode.Phi) {
          if (merges.includes(user)) continue;
          merges.push(user);
        }
        pending.push(user);
      }
    }
  }
  return true;
}

/** Whether anything, a `ret` included, may capture those components of the pointer. */
export function mayBeCaptured(pointer: Value, components: Capture = Capture.All): boolean {
  return !visitCaptures(pointer, components, () => false);
}

/** Whether an internal variable is only ever accessed by name, so that no other pointer can point into it. */
function isOnlyNamed(variable: GlobalVariable): boolean {
  if (variable.parent?.isVisitedInTurn) return false;
  const pending: Value[] = [variable];
  let budget = MAX_CAPTURE_USES;
  for (let pointer = pending.pop(); pointer !== undefined; pointer = pending.pop()) {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const user = use.user;
      if (--budget < 0) return false;
      const id = intrinsicOf(user);
      if (asAddress(user) !== null) pending.push(user);
      else if (
        !(
          user.opcode === Opcode.Load ||
          (user.opcode === Opcode.Store && use.index === 1) ||
          isMemorySet(id) ||
          isMemoryTransfer(id)
        )
      )
        return false;
    }
  }
  if (!variable.parent?.mayHaveUnreadBodies) return true;
  // Those bodies hold uses too.
  variable.parent.materializeAll();
  return isOnlyNamed(variable);
}

/** Where an object first escapes: at `instruction` of the block at `place` in reverse post-order, or before all of it. */
interface Escape {
  place: number;
  instruction: Instruction | null;
}

/**
 * Tells whether a local object can have escaped by a given instruction, and remembers what it finds.
 *
 * Nothing that follows a capture can come earlier in reverse post-order than the earliest block that the capture
 * reaches, so one position sums up all the captures of an object.
 */
export class EscapeAnalysis {
  private escapes: Map<Value, Escape> | null = null;
  private reachability: Reachability | null = null;

  private isReentered: boolean | null = null;

  /** Without a graph, an object that escapes anywhere has escaped everywhere. */
  constructor(
    private readonly fn: IRFunction,
    private readonly graph: ControlFlowGraph | null,
  ) {}

  get mayBeReentered(): boolean {
    this.isReentered ??= mayBeReentered(this.fn);
    return this.isReentered;
  }

  /** Whether the object may have escaped once `position` has run; with no position, at any time before the return. */
  mayHaveEscaped(object: Value, position: Instruction | null): boolean {
    this.escapes ??= new Map();
    let first = this.escapes.get(object);
    if (first === undefined) {
      first = this.findEscape(object);
      this.escapes.set(object, first);
    }
    if (first.place === NOWHERE) return false;
    if (position === null || position.parent === null || this.graph === null) return true;
    const place = this.graph.indexOf(position.parent);
    if (place !== first.place) return place < 0 || place > first.place;
    return first.instruction?.parent !== position.parent || !position.comesBefore(first.instruction);
  }

  /** Whether the object is an internal variable whose address no code holds. */
  isUnexposedVariable(object: Value): boolean {
    if (
      object.kind !== ValueKind.GlobalVariable ||
      !object.hasLocalLinkage ||
      object.isConstant ||
      object.section !== ''
    )
      return false;
    this.escapes ??= new Map();
    let first = this.escapes.get(object);
    if (first === undefined) {
      first = { place: isOnlyNamed(object) ? NOWHERE : -1, instruction: null };
      this.escapes.set(object, first);
    }
    return first.place === NOWHERE;
  }

  /** For a pass that gives an object new uses. */
  forget(): void {
    this.escapes = null;
  }

  private findEscape(object: Value): Escape {
    const first: Escape = { place: NOWHERE, instruction: null };
    const isComplete = visitCaptures(object, Capture.Provenance, (capture) => {
      if (capture.opcode === Opcode.Ret) return true;
      const place = this.graph === null ? -1 : this.graph.indexOf(capture.parent!);
      if (place < 0 || this.mayBeReentered) return false;
      this.reachability ??= new Reachability(this.graph!);
      const reached = this.reachability.earliestFrom(place);
      if (reached <= place) {
        if (reached <= first.place) {
          first.place = reached;
          first.instruction = null;
        }
      } else if (place < first.place || (place === first.place && first.instruction?.comesBefore(capture) === false)) {
        first.place = place;
        first.instruction = capture;
      }
      return true;
    });
    return isComplete ? first : { place: -1, instruction: null };
  }
}
