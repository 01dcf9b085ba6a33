// The intrinsics that concern memory and the stack.

import { type CallLike, Intrinsic, type MDNode, type MetadataAsValue, Opcode, TailCallKind } from '@tsllvm/ir-core';
import { listSize, startList } from '../calls/variadic.ts';
import type { Machine } from '../machine.ts';
import { addInvariant, aliasClaimsOf, nodesIn } from '../memory/access-metadata.ts';
import { Lifetime } from '../memory/allocation.ts';
import type { Site } from '../operations/kernel.ts';
import { UndefinedBehavior } from '../stops.ts';
import { advance, type Datum, type Lane, type Operation, Pointer, undefinedLane } from '../values.ts';

/** An operation with no result. */
function effect(run: (...operands: Lane[]) => void): Operation {
  return (...operands) => {
    run(...(operands as Lane[]));
    return 0n;
  };
}

/** `memcpy` and its like. */
function bulkOperation(
  machine: Machine,
  call: CallLike,
  run: (target: Lane, source: Lane, size: number) => void,
): Operation {
  const isMarkedTail = call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.Tail;
  return effect((target, source, length) => {
    const size = Number(machine.integer(length, 'the length of a copy or fill'));
    machine.frame.isInTailCall = isMarkedTail;
    run(target, source, size);
    machine.frame.isInTailCall = false;
  });
}

function markLifetime(machine: Machine, lane: Lane, lifetime: Lifetime): void {
  if (!(lane instanceof Pointer) || lane.object.lifetime === Lifetime.Ended) return;
  const { object } = lane;
  if (lifetime === Lifetime.Alive) object.contents.clear();
  else if (object.lifetime === Lifetime.Alive) object.endedAt = machine.instruction;
  object.lifetime = lifetime;
  object.history = null;
  object.invariants = null;
  object.version++;
  machine.frame.invariantGroups = null;
}

function restoreStack(machine: Machine, lane: Lane): void {
  const address = Number(machine.integer(lane, "the argument of 'llvm.stackrestore'"));
  const { objects, next } = machine.memory.stack;
  let count = objects.length;
  while (count > 0 && objects[count - 1].address >= address) count--;
  if (address > next || count < machine.frame.stackMark)
    throw new UndefinedBehavior(
      'stackrestore',
      "'llvm.stackrestore' is given a state that the function's stack is not past",
    );
  machine.memory.popStack(count);
}

/** Any bound that holds is allowed, and knowing nothing is one. */
function objectSizeOperation(machine: Machine, call: CallLike): Operation {
  const width = call.type.bitWidth;
  const origin = { place: call, explain: () => 'the size is only a bound' };
  if (machine.coversAll) return () => undefinedLane(width, origin, true);
  return (_, isMinimum) => (isMinimum === 1n ? 0n : BigInt.asUintN(width, -1n));
}

export function memoryOperation({ machine }: Site, call: CallLike): Operation | null {
  const { memory, context } = machine;
  const claims = aliasClaimsOf(call);
  const copy = (mayOverlap: boolean): Operation =>
    bulkOperation(machine, call, (target, source, size) => memory.copy(target, source, size, mayOverlap, claims));
  switch (call.intrinsic) {
    case Intrinsic.Memcpy:
    case Intrinsic.MemcpyInline:
    case Intrinsic.MemcpyElementUnorderedAtomic:
      return copy(false);
    case Intrinsic.Memmove:
    case Intrinsic.MemmoveElementUnorderedAtomic:
      return copy(true);
    case Intrinsic.Memset:
    case Intrinsic.MemsetInline:
    case Intrinsic.MemsetElementUnorderedAtomic:
      return bulkOperation(machine, call, (target, byte, size) => memory.fill(target, byte, size, claims));
    case Intrinsic.ExperimentalMemsetPattern: {
      const { type } = call.operand(1);
      return bulkOperation(machine, call, (target, pattern, count) => {
        for (let index = 0; index < count; index++)
          memory.store(
            advance(machine.pointer(target, 'the address of a write'), index * machine.layout.allocSize(type)),
            type,
            pattern,
          );
      });
    }
    case Intrinsic.LifetimeStart:
      return effect((pointer) => markLifetime(machine, pointer, Lifetime.Alive));
    case Intrinsic.LifetimeEnd:
      return effect((pointer) => markLifetime(machine, pointer, Lifetime.Dormant));
    case Intrinsic.InvariantStart:
      return (size: Datum, pointer: Datum) => {
        const token = machine.coversAll
          ? undefinedLane(machine.widthOf(call.type), { place: call, explain: () => 'it is opaque' }, true)
          : 0n;
        if (!(pointer instanceof Pointer) || !pointer.isInBounds || pointer.object.lifetime !== Lifetime.Alive)
          return token;
        const { object, offset } = pointer;
        addInvariant(object, offset, Math.min(Number(size), object.size - offset), 'llvm.invariant.start', call);
        return token;
      };
    case Intrinsic.InvariantEnd:
      return effect((_start, _size, pointer) => {
        if (!(pointer instanceof Pointer)) return;
        const { object, offset } = pointer;
        object.invariants = object.invariants?.filter((invariant) => invariant.offset !== offset) ?? null;
      });
    case Intrinsic.LaunderInvariantGroup:
    case Intrinsic.StripInvariantGroup:
      return (pointer) => (pointer instanceof Pointer ? pointer.withTag(pointer.tag) : pointer);
    case Intrinsic.ExperimentalNoaliasScopeDecl: {
      const scopes = nodesIn((call.operand(0) as MetadataAsValue).metadata as MDNode);
      return effect(() => {
        machine.frame.declaredScopes ??= new Map();
        for (const scope of scopes) machine.frame.declaredScopes.set(scope, ++machine.clock);
      });
    }
    case Intrinsic.LoadRelative:
      return (base, offset) => {
        const pointer = machine.pointer(base, 'the address of a read');
        const signed = (bits: Datum, width: number): bigint => BigInt.asIntN(width, machine.integer(bits, 'an offset'));
        const entry = memory.load(
          advance(pointer, Number(signed(offset, call.operand(1).type.bitWidth))),
          context.i32,
          4,
        );
        return machine.integer(pointer, 'an address') + signed(entry, 32);
      };
    case Intrinsic.Objectsize:
      return objectSizeOperation(machine, call);
    case Intrinsic.Stacksave:
      return () => BigInt(memory.stack.next);
    case Intrinsic.Stackrestore:
      return effect((state) => restoreStack(machine, state));
    case Intrinsic.VaStart:
      return effect((list) => startList(machine, list));
    case Intrinsic.VaCopy:
      return effect((target, source) => memory.copy(target, source, listSize(machine), true));
    default:
      return null;
  }
}
