// Every aligned load and store of x86 is already atomic, and ordered but for a load after a store. The legaliser has
// turned the operations that have no locked instruction into loops.

import { bitsOf, operationSize } from '@tsllvm/codegen';
import {
  type AtomicCmpXchgInst,
  AtomicOperation,
  AtomicOrdering,
  type AtomicRMWInst,
  type FenceInst,
  SyncScope,
} from '@tsllvm/ir-core';
import { Condition, form, type Mnemonic, Prefix, Register } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { setOnCondition } from './conditional.ts';
import type { X86Selector } from './selector.ts';

/** These can be locked, but do not give the old value. */
export const LOCKABLE: Readonly<Partial<Record<AtomicOperation, Mnemonic>>> = {
  [AtomicOperation.Add]: 'add',
  [AtomicOperation.Sub]: 'sub',
  [AtomicOperation.And]: 'and',
  [AtomicOperation.Or]: 'or',
  [AtomicOperation.Xor]: 'xor',
};

export function selectFence(selector: X86Selector, { ordering, syncScope }: FenceInst): void {
  if (ordering === AtomicOrdering.SequentiallyConsistent && syncScope !== SyncScope.SingleThread)
    selector.builder.emit(form('mfence'));
}

export function selectAtomicUpdate(selector: X86Selector, update: AtomicRMWInst): void {
  const { builder } = selector;
  const { operation, type } = update;
  const bits = bitsOf(type);
  const operand = selector.register(update.value);
  const address = matchAddress(selector, update.pointer);
  if (operation === AtomicOperation.Xchg)
    builder
      .emit(form('xchg', 'mr', bits))
      .memory(address)
      .tied(selector.result(update), operand);
  else if (!selector.isDemanded(update))
    builder
      .emit(form(LOCKABLE[operation]!, 'mr', bits))
      .detail(Prefix.Lock)
      .memory(address)
      .use(operand);
  else {
    const addend = operation === AtomicOperation.Sub ? selector.unary('neg', operationSize(type), operand) : operand;
    builder
      .emit(form('xadd', 'mr', bits))
      .detail(Prefix.Lock)
      .memory(address)
      .tied(selector.result(update), addend);
  }
}

/** Defines the old value, and leaves the zero flag set on success. */
export function emitCompareExchange(selector: X86Selector, exchange: AtomicCmpXchgInst): void {
  const { builder } = selector;
  const [expected, desired] = [selector.allParts(exchange.expected), selector.allParts(exchange.newValue)];
  const address = matchAddress(selector, exchange.pointer);
  const result = selector.result(exchange);
  if (expected.length === 1) {
    builder
      .emit(form('cmpxchg', 'mr', bitsOf(exchange.expected.type)))
      .memory(address)
      .use(desired[0]);
  } else {
    builder
      .emit(form('cmpxchg16b', 'm'))
      .memory(address)
      .fixedUse(desired[0], Register.Rbx)
      .fixedUse(desired[1], Register.Rcx);
    builder.fixedUse(expected[1], Register.Rdx).fixedDef(result + 1, Register.Rdx);
  }
  builder.detail(Prefix.Lock).fixedUse(expected[0], Register.Rax).fixedDef(result, Register.Rax);
}

export function selectCompareExchange(selector: X86Selector, exchange: AtomicCmpXchgInst): void {
  emitCompareExchange(selector, exchange);
  setOnCondition(selector, Condition.E, selector.result(exchange) + selector.parts.of(exchange.type).length - 1);
}
