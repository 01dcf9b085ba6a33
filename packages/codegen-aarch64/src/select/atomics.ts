// Atomic updates: one instruction with LSE, and otherwise a loop of an exclusive load and store. Such a loop is written
// out after allocation, since a spill within it could make the store fail for ever.

import { bitsOf, operationSize, zeroExtended } from '@tsllvm/codegen';
import {
  type AtomicCmpXchgInst,
  AtomicOperation,
  AtomicOrdering,
  type AtomicRMWInst,
  type FenceInst,
  SyncScope,
  type Type,
} from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import type { InstructionWriter } from '../machine/instruction-writer.ts';
import { form } from '../mc/forms.ts';
import { Condition, Register } from '../mc/registers.ts';
import { Feature } from '../subtarget.ts';
import { setOnCondition } from './conditional.ts';
import type { AArch64Selector } from './selector.ts';

/** For each update: the instruction of LSE, and that which makes the new value in a loop. */
// biome-ignore format: a table
const UPDATES: Readonly<Partial<Record<AtomicOperation, readonly [single: string, step: string]>>> = {
  [AtomicOperation.Xchg]: ['swp', ''], [AtomicOperation.Add]: ['ldadd', 'add'], [AtomicOperation.Sub]: ['ldadd', 'sub'],
  [AtomicOperation.And]: ['ldclr', 'and'], [AtomicOperation.Or]: ['ldset', 'orr'], [AtomicOperation.Xor]: ['ldeor', 'eor'],
};

export function isNativeUpdate(operation: AtomicOperation): boolean {
  return UPDATES[operation] !== undefined;
}

/** The parts of mnemonics that say how an atomic is ordered, and how wide it is. */
function lettersOf(type: Type, ...orderings: AtomicOrdering[]): [acquire: string, release: string, size: string] {
  const has = (own: AtomicOrdering): boolean =>
    orderings.some((ordering) => ordering === own || ordering >= AtomicOrdering.AcquireRelease);
  const bits = bitsOf(type);
  return [
    has(AtomicOrdering.Acquire) ? 'a' : '',
    has(AtomicOrdering.Release) ? 'l' : '',
    bits === 8 ? 'b' : bits === 16 ? 'h' : '',
  ];
}

export function selectFence(selector: AArch64Selector, { ordering, syncScope }: FenceInst): void {
  const [LOADS, ALL] = [9, 11];
  if (syncScope !== SyncScope.SingleThread)
    selector.perform(form('dmb', 'barrier'), [], ordering === AtomicOrdering.Acquire ? LOADS : ALL);
}

function registersFrom(writer: InstructionWriter, first: number, count: number): number[] {
  return Array.from({ length: count }, (_, position) => writer.registerOf(first + position));
}

function retryUnlessStored(writer: InstructionWriter, top: Label): void {
  writer.out.branchTo(form('cbnz', 'w, branch19'), [Register.Scratch], top);
}

export function selectAtomicUpdate(selector: AArch64Selector, update: AtomicRMWInst): void {
  const { operation, type } = update;
  const [single, step] = UPDATES[operation]!;
  const [acquire, release, width] = lettersOf(type, update.ordering);
  const [size, result] = [operationSize(type), selector.result(update)];
  const [pointer, operand] = [selector.register(update.pointer), selector.register(update.value)];
  if (selector.has(Feature.Lse)) {
    const change = step === 'sub' ? 'neg' : step === 'and' ? 'mvn' : '';
    const source =
      change === '' ? operand : selector.move(form(change, '$, $', size), operand, selector.temporary(size));
    selector
      .perform(form(single + acquire + release + width, '$, $, [xsp]', size), [source])
      .def(result)
      .use(pointer);
    return;
  }
  const builder = selector.expand((writer, first) => {
    const [old, next, address, source] = registersFrom(writer, first, 4);
    const top = writer.here();
    writer.emit(form(`ld${acquire}xr${width}`, '$, [xsp]', size), old, address);
    if (step !== '') writer.emit(form(step, '$, $, $', size), next, old, source);
    writer.emit(
      form(`st${release}xr${width}`, 'w, $, [xsp]', size),
      Register.Scratch,
      step === '' ? source : next,
      address,
    );
    retryUnlessStored(writer, top);
  });
  builder.earlyDef(result).earlyDef(selector.temporary()).use(pointer).use(operand);
}

/** A pair is only known to have been read at once if it can be stored again. */
function exchangePair(selector: AArch64Selector, exchange: AtomicCmpXchgInst, acquire: string, release: string): void {
  const sources = [
    selector.register(exchange.pointer),
    ...selector.allParts(exchange.expected),
    ...selector.allParts(exchange.newValue),
  ];
  const result = selector.result(exchange);
  const builder = selector.expand((writer, first) => {
    const [low, high, nextLow, nextHigh, address, expectedLow, expectedHigh, newLow, newHigh] = registersFrom(
      writer,
      first,
      9,
    );
    const top = writer.here();
    writer.emit(form(`ld${acquire}xp`, 'x, x, [xsp]'), low, high, address);
    writer.emit(form('cmp', 'x, x'), low, expectedLow);
    writer.emit(form('ccmp', 'x, x, #u4, condition'), high, expectedHigh, 0, Condition.EQ);
    writer.emit(form('csel', 'x, x, x, condition'), nextLow, newLow, low, Condition.EQ);
    writer.emit(form('csel', 'x, x, x, condition'), nextHigh, newHigh, high, Condition.EQ);
    writer.emit(form(`st${release}xp`, 'w, x, x, [xsp]'), Register.Scratch, nextLow, nextHigh, address);
    retryUnlessStored(writer, top);
  });
  for (const register of [result, result + 1, selector.temporary(), selector.temporary()]) builder.earlyDef(register);
  for (const register of sources) builder.use(register);
}

/** Defines the old value, and leaves the flags equal on success. */
export function emitCompareExchange(selector: AArch64Selector, exchange: AtomicCmpXchgInst): void {
  const { type } = exchange.expected;
  const [acquire, release, width] = lettersOf(type, exchange.ordering, exchange.failureOrdering);
  if (bitsOf(type) > 64) {
    exchangePair(selector, exchange, acquire, release);
    return;
  }
  const [size, result] = [operationSize(type), selector.result(exchange)];
  const sources = [
    selector.register(exchange.pointer),
    zeroExtended(selector, exchange.expected, size),
    selector.register(exchange.newValue),
  ];
  if (selector.has(Feature.Lse)) {
    selector.builder
      .emit(form(`cas${acquire}${release}${width}`, '$, $, [xsp]', size))
      .tied(result, sources[1])
      .use(sources[2])
      .use(sources[0]);
    selector.perform(form('cmp', '$, $', size), [result, sources[1]]);
    return;
  }
  const builder = selector.expand((writer, first) => {
    const [old, address, expected, desired] = registersFrom(writer, first, 4);
    const [top, done] = [writer.here(), writer.out.newLabel('tmp')];
    writer.emit(form(`ld${acquire}xr${width}`, '$, [xsp]', size), old, address);
    writer.emit(form('cmp', '$, $', size), old, expected);
    writer.jumpIf(Condition.NE, done);
    writer.emit(form(`st${release}xr${width}`, 'w, $, [xsp]', size), Register.Scratch, desired, address);
    retryUnlessStored(writer, top);
    writer.out.bind(done);
  });
  builder.earlyDef(result);
  for (const register of sources) builder.use(register);
}

export function selectCompareExchange(selector: AArch64Selector, exchange: AtomicCmpXchgInst): void {
  emitCompareExchange(selector, exchange);
  setOnCondition(selector, Condition.EQ, selector.result(exchange) + selector.parts.of(exchange.type).length - 1);
}
