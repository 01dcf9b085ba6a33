// The instructions that allocate, read and write memory.

import {
  type AllocaInst,
  type AtomicCmpXchgInst,
  AtomicOperation,
  AtomicOrdering,
  type AtomicRMWInst,
  Attribute,
  atomicUpdates,
  Capture,
  captureKeywords,
  type Instruction,
  Intrinsic,
  isCallLike,
  type LoadInst,
  MetadataKind,
  Opcode,
  Predicate,
  type StoreInst,
  SyncScope,
} from '@tsllvm/ir-core';
import { constraintOf, metadataClaims } from '../constraints.ts';
import { laneOperationOf } from '../intrinsics/numeric.ts';
import type { Machine } from '../machine.ts';
import { addInvariant, aliasClaimsOf, isImmutableTag } from '../memory/access-metadata.ts';
import { Lifetime } from '../memory/allocation.ts';
import { restrictedPointer } from '../memory/tags.ts';
import { UndefinedBehavior } from '../stops.ts';
import { requireKnown } from '../undefined-uses.ts';
import {
  type Datum,
  isKnown,
  isSameDatum,
  type Known,
  type Lane,
  lanesOf,
  type Operation,
  Pointer,
} from '../values.ts';
import { Flow, type LaneOperation, lanewise, lift, type Site } from './kernel.ts';
import { binaryOperation, operationFor } from './operations.ts';

export function allocaOperation({ machine }: Site, alloca: AllocaInst): Operation {
  const size = machine.layout.allocSize(alloca.allocatedType);
  const isMarked = alloca.users.some((user) => isCallLike(user) && user.intrinsic === Intrinsic.LifetimeStart);
  const { alignment } = alloca;
  return (count) => {
    const pointer = machine.allocateOnStack(
      size * Number(machine.integer(count, "the count of an 'alloca'")),
      alignment,
    );
    if (isMarked) pointer.object.lifetime = Lifetime.Dormant;
    return pointer;
  };
}

/** What a fence, or an access that is volatile or ordered, does beside reading and writing. Null if nothing. */
export function synchronization(machine: Machine, instruction: Instruction): ((pointer?: Datum) => void) | null {
  const { ordering, syncScope, opcode } = instruction as LoadInst | StoreInst;
  const isVolatile = (opcode as Opcode) !== Opcode.Fence && (instruction as LoadInst).isVolatile;
  if (!isVolatile && ordering === AtomicOrdering.NotAtomic) return null;
  const isOrdered = ordering > AtomicOrdering.Monotonic && syncScope !== SyncScope.SingleThread;
  return (pointer) => {
    machine.effectCount++;
    // No other thread can use an object that the call has made itself, short of synchronising.
    const since = pointer instanceof Pointer ? pointer.object.birth : -1;
    if (isOrdered) machine.breakPromise(Attribute.NoSync, 'an atomic operation orders memory', since);
  };
}

function checkInvariantGroup(machine: Machine, instruction: Instruction, pointer: Lane, value: Datum): void {
  const { frame } = machine;
  if (!lanesOf(value).every(isKnown)) return;
  frame.invariantGroups ??= new Map();
  const seen = frame.invariantGroups.get(pointer);
  if (seen === undefined) frame.invariantGroups.set(pointer, { value, instruction });
  else if (!isSameDatum(seen.value, value)) {
    const notes = [{ place: seen.instruction, message: 'the other access' }];
    throw new UndefinedBehavior(
      '!invariant.group',
      "two accesses with '!invariant.group' have different values",
      notes,
    );
  }
}

function markInvariant(machine: Machine, load: LoadInst, lane: Lane, size: number, rule: string): void {
  const { object, offset } = machine.memory.resolve(lane as Known)!;
  if (machine.coversAll && object.version > 0) throw new UndefinedBehavior(rule, `${object} has been written`);
  addInvariant(object, offset, size, rule, load);
}

export function loadOperation(site: Site, load: LoadInst): Operation {
  const { machine } = site;
  const { memory } = machine;
  const { alignment, type } = load;
  const codec = machine.codecOf(type);
  const claims = aliasClaimsOf(load);
  const synchronize = synchronization(machine, load);
  const read = (pointer: Datum): Datum => memory.read(pointer as Lane, codec, alignment, claims);
  if (
    load.attachments.every(({ kind }) => kind === MetadataKind.Tbaa) &&
    !isImmutableTag(claims?.typeTag ?? null) &&
    !synchronize
  )
    return read;
  const constraint = constraintOf(site, type, metadataClaims(load), 'the value that is loaded');
  const invariance = load.getMetadata(MetadataKind.InvariantLoad)
    ? '!invariant.load'
    : isImmutableTag(claims?.typeTag ?? null) && '!tbaa';
  const isInGroup = load.getMetadata(MetadataKind.InvariantGroup) !== null;
  return (pointer) => {
    synchronize?.(pointer);
    const value = read(pointer);
    if (load.isVolatile) machine.environment.onVolatile?.(pointer as Lane, type, value, false);
    if (invariance) markInvariant(machine, load, pointer as Lane, codec.size, invariance);
    if (isInGroup) checkInvariantGroup(machine, load, pointer as Lane, value);
    return constraint === null ? value : constraint(value);
  };
}

export function storeOperation({ machine }: Site, store: StoreInst): Operation {
  const { memory } = machine;
  const { alignment } = store;
  const codec = machine.codecOf(store.value.type);
  const claims = aliasClaimsOf(store);
  const synchronize = synchronization(machine, store);
  const isInGroup = store.getMetadata(MetadataKind.InvariantGroup) !== null;
  const captures = store.getMetadata(MetadataKind.Captures);
  const rights = captures?.operands.reduce(
    (mask, _, index) => mask | captureKeywords[captures.stringAt(index)!],
    Capture.None,
  );
  return (given, pointer) => {
    synchronize?.(pointer);
    const value = rights !== undefined && given instanceof Pointer ? restrictedPointer(given, rights, store) : given;
    memory.write(pointer as Lane, codec, value, alignment, claims);
    if (synchronize !== null && store.isVolatile)
      machine.environment.onVolatile?.(pointer as Lane, codec.type, value, true);
    if (isInGroup) checkInvariantGroup(machine, store, pointer as Lane, value);
    return 0n;
  };
}

export function compareExchangeOperation(site: Site, exchange: AtomicCmpXchgInst): Operation {
  const { machine } = site;
  const { alignment, expected, newValue } = exchange;
  const codec = machine.codecOf(expected.type);
  const compare = operationFor(site, Opcode.ICmp, machine.context.i1, [expected, newValue], {
    predicate: Predicate.Eq,
  });
  const synchronize = synchronization(machine, exchange)!;
  return (pointer, wanted, replacement) => {
    synchronize(pointer);
    const old = machine.memory.read(pointer as Lane, codec, alignment, null);
    const isEqual = requireKnown(machine, compare(old, wanted) as Lane, "the comparison in a 'cmpxchg'");
    const succeeds = isEqual === 1n && !(exchange.isWeak && machine.coversAll && machine.pick(2) === 1);
    if (succeeds) machine.memory.write(pointer as Lane, codec, replacement, alignment, null);
    return [old, succeeds ? 1n : 0n];
  };
}

function updateOperation(site: Site, { operation, type }: AtomicRMWInst): LaneOperation {
  const update = atomicUpdates[operation];
  if (operation === AtomicOperation.Xchg) return (_, value) => value;
  if ('opcode' in update) return binaryOperation(site, update.opcode, type, 0);
  if ('intrinsic' in update) return laneOperationOf(site, update.intrinsic, type, [type, type], 0)!;
  const width = type.bitWidth;
  const compute = (old: bigint, value: bigint): bigint => BigInt.asUintN(width, update(old, value));
  return lift(site.machine, { width, flow: Flow.Mixed, isTotal: true, compute }, 2);
}

export function readModifyWriteOperation(site: Site, instruction: AtomicRMWInst): Operation {
  const { memory } = site.machine;
  const { alignment, type } = instruction;
  const codec = site.machine.codecOf(type);
  const update = lanewise(type, updateOperation(site, instruction));
  const synchronize = synchronization(site.machine, instruction)!;
  return (pointer, value) => {
    synchronize(pointer);
    const old = memory.read(pointer as Lane, codec, alignment, null);
    memory.write(pointer as Lane, codec, update(old, value), alignment, null);
    return old;
  };
}
