// Allocas, loads, stores and atomics.

import {
  type AllocaInst,
  type AtomicCmpXchgInst,
  AtomicOrdering,
  type AtomicRMWInst,
  type ConstantInt,
  type FenceInst,
  type LoadInst,
  Opcode,
  type StoreInst,
  SyncScope,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import { type Body, bare } from './body.ts';
import { heldBits, resize } from './integers.ts';
import { ATOMIC_UPDATES } from './legality.ts';

/** By `AtomicOrdering`. */
const ORDERS = ['', 'relaxed', 'relaxed', 'acquire', 'release', 'acq_rel', 'seq_cst'];

const order = (ordering: AtomicOrdering): string => `memory_order_${ORDERS[ordering]}`;

export function sizeOf(body: Body, count: Value): string {
  return resize(count.type.bitWidth, body.unit.operations.pointerBits, body.read(count));
}

export function writeAlloca(body: Body, alloca: AllocaInst): void {
  const { arraySize, alignment } = alloca;
  const size = body.unit.layout.allocSize(alloca.allocatedType);
  if (!alloca.isStatic) {
    body.evaluate(
      alloca,
      `cbe_allocate(&${body.heapList}, (size_t)${sizeOf(body, arraySize)} * ${size}u, ${alignment})`,
    );
    return;
  }
  const name = body.newName();
  body.declare(
    `_Alignas(${alignment}) unsigned char ${name}[${BigInt(size) * (arraySize as ConstantInt).unsigned || 1}];`,
  );
  // In IR an alloca keeps its contents over a `longjmp`, as in C only a variable that stays in memory does.
  if (body.mayResume) body.evaluate(alloca, `cbe_opaque(${name})`);
  else body.substitute(alloca, `(cbe_ptr)${name}`);
}

function atomicObject({ unit, read }: Body, type: Type, pointer: Value): string {
  if (!type.isPointer() && type.bitWidth !== heldBits(type.bitWidth)) throw unit.unsupported(`an atomic ${type}`);
  return `cbe_atomic(${unit.types.name(type)}, ${bare(read(pointer))})`;
}

export function writeLoad(body: Body, load: LoadInst): void {
  const { type, pointer, ordering } = load;
  const { types } = body.unit;
  if (ordering !== AtomicOrdering.NotAtomic)
    body.evaluate(load, `atomic_load_explicit(${atomicObject(body, type, pointer)}, ${order(ordering)})`);
  else if (load.isVolatile) body.evaluate(load, types.volatileLoad(type, body.read(pointer), load.alignment));
  else if (load.hasUses) body.assign(load, types.load(type, bare(body.read(pointer))));
}

export function writeStore(body: Body, { value, pointer, ordering, isVolatile, alignment }: StoreInst): void {
  const { types } = body.unit;
  const text = bare(body.read(value));
  if (ordering !== AtomicOrdering.NotAtomic)
    body.write(`atomic_store_explicit(${atomicObject(body, value.type, pointer)}, (${text}), ${order(ordering)});`);
  else if (isVolatile) body.write(types.volatileStore(value.type, body.read(pointer), text, alignment));
  else body.write(`${types.store(value.type, bare(body.read(pointer)), text)};`);
}

export function writeAtomic(body: Body, atomic: AtomicRMWInst | AtomicCmpXchgInst | FenceInst): void {
  if (atomic.opcode === Opcode.Fence) {
    body.write(
      `cbe_fence(${atomic.syncScope === SyncScope.SingleThread ? 'signal' : 'thread'}, ${order(atomic.ordering)});`,
    );
    return;
  }
  const object = atomicObject(body, atomic.operand(1).type, atomic.pointer);
  if (atomic.opcode === Opcode.AtomicRMW) {
    const name = `atomic_${ATOMIC_UPDATES[atomic.operation]}_explicit`;
    body.evaluate(atomic, `${name}(${object}, (${bare(body.read(atomic.value))}), ${order(atomic.ordering)})`);
    return;
  }
  const { ordering, failureOrdering, isWeak } = atomic;
  // In C11 a failure may not order more than a success.
  const joinsBoth = ordering === AtomicOrdering.Release && failureOrdering === AtomicOrdering.Acquire;
  const success = joinsBoth ? AtomicOrdering.AcquireRelease : Math.max(ordering, failureOrdering);
  const pair = body.read(atomic);
  const args = [object, `&${pair}.f0`, `(${bare(body.read(atomic.newValue))})`, order(success), order(failureOrdering)];
  body.write(`${pair}.f0 = ${bare(body.read(atomic.expected))};`);
  body.write(`${pair}.f1 = atomic_compare_exchange_${isWeak ? 'weak' : 'strong'}_explicit(${args.join(', ')});`);
}
