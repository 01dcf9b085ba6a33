import {
  type AtomicCmpXchgInst,
  AtomicOrdering,
  type AtomicRMWInst,
  type Instruction,
  Opcode,
  Predicate,
  poison,
  SyncScope,
} from '@tsllvm/ir-core';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { atomicUpdate } from '../utils/atomic-update.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

function lowerUpdate(atomic: AtomicRMWInst | AtomicCmpXchgInst): void {
  const { pointer, alignment } = atomic;
  const builder = FoldingBuilder.before(atomic);
  const old = builder.load(atomic.operand(1).type, pointer, alignment);
  old.name = atomic.name;
  if (atomic.opcode === Opcode.AtomicRMW) {
    const updated = atomicUpdate(atomic, old, builder, (id) => builder.intrinsic(id, [old, atomic.value]));
    builder.store(updated, pointer, alignment);
    atomic.replaceAndErase(old);
    return;
  }
  const isExpected = builder.compare(Predicate.Eq, old, atomic.expected);
  builder.store(builder.select(isExpected, atomic.newValue, old), pointer, alignment);
  atomic.replaceAndErase(builder.insertValue(builder.insertValue(poison(atomic.type), old, [0]), isExpected, [1]));
}

function lower(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Fence:
      instruction.eraseFromParent();
      return true;
    case Opcode.AtomicRMW:
    case Opcode.AtomicCmpXchg:
      // One volatile access may not become two.
      if (instruction.isVolatile) return false;
      lowerUpdate(instruction);
      return true;
    case Opcode.Load:
    case Opcode.Store:
      if (instruction.ordering === AtomicOrdering.NotAtomic) return false;
      instruction.ordering = AtomicOrdering.NotAtomic;
      instruction.syncScope = SyncScope.System;
      return true;
    default:
      return false;
  }
}

export const lowerAtomic = functionPass(
  'lower-atomic',
  { description: 'Turn atomics into plain accesses, for a program with one thread', preserves: CFG, required: true },
  (fn) => fn.instructions.filter(lower).length > 0,
);
