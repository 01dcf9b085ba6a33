// Atomics become operations on integers. An update that the target lacks becomes a compare-and-exchange loop, and
// what is too wide or misaligned for that calls libatomic.

import {
  type AtomicCmpXchgInst,
  AtomicOrdering,
  type AtomicRMWInst,
  constantInt,
  createAtomicCmpXchg,
  createLoad,
  createStore,
  type LoadInst,
  Opcode,
  Predicate,
  type StoreInst,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import { atomicUpdate } from '@tsllvm/transforms';
import type { Legality } from './legality.ts';
import type { Rewriter } from './rewriter.ts';

type Atomic = LoadInst | StoreInst | AtomicRMWInst | AtomicCmpXchgInst;

function update(rewriter: Rewriter, atomic: AtomicRMWInst, old: Value): Value {
  return atomicUpdate(atomic, old, rewriter, (id) => rewriter.intrinsic(id, old.type, [old, atomic.value]));
}

/** C's `__ATOMIC_SEQ_CST`, which is right for any ordering. */
const STRONGEST = 5;

function toInteger(rewriter: Rewriter, value: Value, integer: Type): Value {
  return rewriter.cast(Opcode.BitCast, rewriter.bitsOf(value), integer);
}

function fromInteger(rewriter: Rewriter, integer: Value, type: Type): Value {
  const lanes = type.withScalar(type.context.integerType(type.scalar.bitWidth || 64));
  return rewriter.fromBits(rewriter.cast(Opcode.BitCast, integer, lanes), type);
}

function exchange(rewriter: Rewriter, atomic: Atomic, expected: Value, desired: Value): [old: Value, succeeded: Value] {
  const ordering = AtomicOrdering.SequentiallyConsistent;
  const pair = rewriter.insert(
    createAtomicCmpXchg(atomic.pointer, expected, desired, atomic.alignment, ordering, ordering),
  );
  return [rewriter.member(pair, 0), rewriter.member(pair, 1)];
}

function updateInLoop(
  rewriter: Rewriter,
  atomic: Atomic,
  type: Type,
  integer: Type,
  update: (old: Value) => Value,
): Value {
  const [old] = rewriter.loop([rewriter.load(integer, atomic.pointer)], ([guess]) => {
    const [found, succeeded] = exchange(
      rewriter,
      atomic,
      guess,
      toInteger(rewriter, update(fromInteger(rewriter, guess, type)), integer),
    );
    return [rewriter.xor(succeeded, 1), found];
  });
  return fromInteger(rewriter, old, type);
}

function callLibrary(
  rewriter: Rewriter,
  atomic: LoadInst | StoreInst | AtomicCmpXchgInst,
  type: Type,
  bytes: number,
): Value | null {
  const { context } = type;
  const inMemory = (value: Value | null): Value => {
    const slot = rewriter.temporary(type);
    if (value !== null) rewriter.store(value, slot);
    return slot;
  };
  const size = constantInt(rewriter.module.dataLayout.intPtrType(context), bytes);
  const order = constantInt(context.i32, STRONGEST);
  const slot = inMemory(
    atomic.opcode === Opcode.Load ? null : atomic.opcode === Opcode.Store ? atomic.value : atomic.expected,
  );
  if (atomic.opcode !== Opcode.AtomicCmpXchg) {
    rewriter.library(`__atomic_${atomic.opcodeName}`, context.void, [size, atomic.pointer, slot, order]);
    return atomic.opcode === Opcode.Load ? rewriter.load(type, slot) : null;
  }
  const succeeded = rewriter.library('__atomic_compare_exchange', context.i1, [
    size,
    atomic.pointer,
    slot,
    inMemory(atomic.newValue),
    order,
    order,
  ]);
  return rewriter.compose(atomic.type, [rewriter.load(type, slot), succeeded]);
}

function withoutAtomicity(rewriter: Rewriter, atomic: Atomic, type: Type): Value | null {
  const { pointer, alignment, isVolatile } = atomic;
  const store = (value: Value): null => {
    rewriter.insert(createStore(value, pointer, alignment)).isVolatile = isVolatile;
    return null;
  };
  if (atomic.opcode === Opcode.Store) return store(atomic.value);
  const old = rewriter.insert(createLoad(type, pointer, alignment));
  old.isVolatile = isVolatile;
  if (atomic.opcode === Opcode.AtomicRMW) store(update(rewriter, atomic, old));
  if (atomic.opcode !== Opcode.AtomicCmpXchg) return old;
  const succeeded = rewriter.compare(Predicate.Eq, old, atomic.expected);
  store(rewriter.select(succeeded, atomic.newValue, old));
  return rewriter.compose(atomic.type, [old, succeeded]);
}

export function expandAtomic(rewriter: Rewriter, atomic: Atomic, legality: Legality): Value | null | undefined {
  const { type } =
    atomic.opcode === Opcode.Load ? atomic : atomic.opcode === Opcode.AtomicCmpXchg ? atomic.expected : atomic.value;
  if (legality.hasOneThread) return withoutAtomicity(rewriter, atomic, type);
  const bits = rewriter.module.dataLayout.sizeInBits(type);
  const integer = type.context.integerType(bits);
  const isNative = bits <= legality.widestAtomicBits && atomic.alignment * 8 >= bits;
  const isWord = bits <= 64 && (type.isInteger() || type.isPointer());
  if (atomic.opcode === Opcode.AtomicRMW) {
    if (isNative && isWord && legality.isLegalAtomicUpdate(atomic)) return undefined;
    return updateInLoop(rewriter, atomic, type, integer, (old) => update(rewriter, atomic, old));
  }
  if (!isNative) return callLibrary(rewriter, atomic, type, bits / 8);
  if (isWord || atomic.opcode === Opcode.AtomicCmpXchg) return undefined;
  if (atomic.opcode === Opcode.Store) {
    if (bits > 64) updateInLoop(rewriter, atomic, type, integer, () => atomic.value);
    else
      rewriter.insert(
        createStore(toInteger(rewriter, atomic.value, integer), atomic.pointer, atomic.alignment),
      ).ordering = atomic.ordering;
    return null;
  }
  if (bits > 64)
    return fromInteger(rewriter, exchange(rewriter, atomic, constantInt(integer, 0), constantInt(integer, 0))[0], type);
  const load = rewriter.insert(createLoad(integer, atomic.pointer, atomic.alignment));
  load.ordering = atomic.ordering;
  return fromInteger(rewriter, load, type);
}
