// Keeps a memory location in a register for the length of a loop: one load before it, and a store at each exit.

import {
  Attribute,
  type BasicBlock,
  createFreeze,
  createLoad,
  createStore,
  type Instruction,
  type LoadInst,
  MetadataKind,
  ModRef,
  Opcode,
  poison,
  type StoreInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isSafeToLoadAt } from '../analysis/legality/speculation.ts';
import type { Loop } from '../analysis/loops.ts';
import { accessedType } from '../analysis/memory/pointers.ts';
import { isSeenAfterExit } from '../analysis/memory/visibility.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { mayStartReading } from '../utils/attributes.ts';
import { canRedirectEdges, derivedName } from '../utils/blocks.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { mergeLocations } from '../utils/metadata.ts';
import { SSAUpdater } from '../utils/ssa-updater.ts';
import { LoopMemory } from './loop-memory.ts';
import { formDedicatedExits } from './loop-simplify.ts';

const MAX_LOCATIONS = 32;
const MAX_EXITS = 32;

type Access = LoadInst | StoreInst;

/** Whether a store that the program would not have made can be neither seen nor trap. */
function mayStoreFreely(object: Value, memory: LoopMemory): boolean {
  const isWritable =
    object.opcode === Opcode.Alloca ||
    (object.kind === ValueKind.Argument &&
      (object.attributes.has(Attribute.Writable) || object.attributes.has(Attribute.ByVal)));
  return isWritable && mayStartReading(object) && memory.aliases.isPrivateAt(object, null);
}

/** Replaces the loads by the values last stored, and gives `storeAtExit` the location's contents at each of `exits`. */
function forwardValues(
  accesses: readonly Access[],
  initial: LoadInst,
  exits: readonly BasicBlock[],
  storeAtExit: (exit: BasicBlock, value: Value) => void,
): void {
  const updater = new SSAUpdater(initial.type, initial.name);
  updater.addDefinition(initial.parent!, initial);
  const lastStores = new Map<BasicBlock, StoreInst>();
  const sources = new Map<LoadInst, StoreInst | undefined>();
  for (const access of accesses) {
    if (access.opcode === Opcode.Store) lastStores.set(access.parent!, access);
    else sources.set(access, lastStores.get(access.parent!));
  }
  // A stored value may be one of the loads, so the updater gets stand-ins that follow it when it is replaced.
  const standIns = [...lastStores.values()].map((store) => createFreeze(store.value).insertBefore(store));
  for (const standIn of standIns) updater.addDefinition(standIn.parent!, standIn);
  for (const exit of exits) storeAtExit(exit, updater.valueAtStart(exit));
  for (const [load, store] of sources) load.replaceAndErase(store?.value ?? updater.valueAtStart(load.parent!));
  for (const standIn of standIns)
    standIn.replaceAndErase(standIn.value === standIn ? poison(standIn.type) : standIn.value);
}

function promote(
  loop: Loop,
  accesses: readonly Access[],
  memory: LoopMemory,
  certain: ReadonlySet<Instruction>,
  context: PassContext,
): boolean {
  const [first] = accesses;
  const { pointer } = first;
  const type = accessedType(first);
  if (!accesses.every((access) => access.isSimple && accessedType(access) === type) || type.isAggregate()) return false;
  const stores = accesses.filter((access) => access.opcode === Opcode.Store);
  const position = loop.preheader!.last!;
  const alignment = Math.min(...accesses.map((access) => access.alignment));
  if (!accesses.some((access) => certain.has(access)) && !isSafeToLoadAt(pointer, type, alignment, position))
    return false;

  const locations = accesses
    .filter((access, index) => index === 0 || access.attachments !== first.attachments)
    .map((access) => memory.invariantLocation(access));
  const effectOf = (other: Instruction): ModRef =>
    accesses.includes(other as Access)
      ? ModRef.None
      : locations.reduce((effect, location) => effect | memory.modRef(other, location), ModRef.None);
  let isRead = false;
  for (const other of [...memory.writes, ...memory.reads]) {
    if (other.parent === null || !loop.contains(other.parent)) continue;
    const effect = effectOf(other);
    if (effect & ModRef.Write) return false;
    isRead ||= effect !== ModRef.None;
  }
  const object = locations[0].object;
  const exiting = loop.exitingBlocks;
  const precedesExits = (store: StoreInst): boolean => exiting.every((block) => loop.dominates(store.parent!, block));
  const sinksStores =
    !isRead &&
    exiting.length > 0 &&
    exiting.length <= MAX_EXITS &&
    !memory.suspends &&
    !isSeenAfterExit(object, memory.exits, memory.aliases.escapes) &&
    (stores.some(precedesExits) || mayStoreFreely(object, memory)) &&
    loop.exitBlocks.every((exit) =>
      exit.isEHPad
        ? loop.isDedicatedExit(exit) && exit.firstInsertionPoint !== null
        : exit.predecessors.every(canRedirectEdges),
    );
  if ((!sinksStores && stores.length === accesses.length) || !context.shouldExecute()) return false;

  if (sinksStores) formDedicatedExits(loop);
  const tag = first.getMetadata(MetadataKind.Tbaa);
  const shared = accesses.every((access) => access.getMetadata(MetadataKind.Tbaa) === tag) ? tag : null;
  const initial = createLoad(type, pointer, alignment).insertBefore(position);
  initial.name = derivedName(pointer, '.promoted');
  initial.setMetadata(MetadataKind.Tbaa, shared);
  forwardValues(accesses, initial, sinksStores ? loop.exitBlocks : [], (exit, value) => {
    const store = createStore(value, pointer, alignment).insertBefore(exit.firstInsertionPoint!);
    store.setMetadata(MetadataKind.Tbaa, shared);
    store.debugLocation = stores
      .map((old) => old.debugLocation)
      .reduce((a, b) => mergeLocations(pointer.context, a, b));
  });
  if (sinksStores) for (const store of stores) store.eraseFromParent();
  deleteIfDead(initial);
  context.count(sinksStores ? 'Number of load and store promotions' : 'Number of load-only promotions');
  return true;
}

/** `certain` holds the accesses that are sure to run in the first iteration. */
export function promoteMemory(
  loop: Loop,
  memory: () => LoopMemory,
  certain: ReadonlySet<Instruction>,
  context: PassContext,
): boolean {
  const groups = new Map<Value, Access[]>();
  for (const block of loop.blocks) {
    for (let access = block.first; access !== null; access = access.next) {
      if ((access.opcode !== Opcode.Load && access.opcode !== Opcode.Store) || !loop.isInvariant(access.pointer))
        continue;
      if (!groups.get(access.pointer)?.push(access)) groups.set(access.pointer, [access]);
    }
  }
  let changed = false;
  let current: LoopMemory | null = null;
  let budget = MAX_LOCATIONS;
  for (const accesses of groups.values()) {
    if (accesses.length > 64 || !accesses.some((access) => access.opcode === Opcode.Store) || --budget < 0) continue;
    if (!promote(loop, accesses, current ?? memory(), certain, context)) continue;
    // Addresses that were loaded are now other values.
    current = new LoopMemory(loop);
    changed = true;
  }
  return changed;
}
