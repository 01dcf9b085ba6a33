// Loads and stores.

import {
  Address,
  copyInline,
  displaced,
  floorPowerOfTwo,
  isSignExtendingLoad,
  loadInteger,
  loadValue,
  type MachineBuilder,
  storeInteger,
  storeValue,
  tryMergeStores,
} from '@tsllvm/codegen';
import { AtomicOrdering, type LoadInst, Opcode, type StoreInst, type Type, ValueKind } from '@tsllvm/ir-core';
import { integerAccess, vectorAccess } from '../machine/accesses.ts';
import { Note } from '../machine/target.ts';
import { type Form, form } from '../mc/forms.ts';
import { Condition } from '../mc/registers.ts';
import { matchAddress } from './address.ts';
import { type AArch64Selector, ZERO } from './selector.ts';
import { extractLane, insertLane } from './vector/elements.ts';

function isOneAccess(bytes: number): boolean {
  return floorPowerOfTwo(bytes) === bytes;
}

/** Begins an access for the current instruction. */
export function beginAccess({ builder, current }: AArch64Selector, opcode: Form): MachineBuilder {
  const isOrdered = (current.opcode === Opcode.Load || current.opcode === Opcode.Store) && !current.isSimple;
  return builder.emit(opcode).detail(isOrdered ? Note.Volatile : Note.None);
}

export function storeLowBytes(selector: AArch64Selector, bytes: number, address: Address, source: number): void {
  beginAccess(selector, integerAccess('str', bytes));
  selector.read(selector.immediates.get(source) === 0 ? ZERO : source).memory(address);
}

export function loadVector(
  selector: AArch64Selector,
  bytes: number,
  address: Address,
  result: number = selector.vectorTemporary(),
): number {
  if (isOneAccess(bytes)) beginAccess(selector, vectorAccess('ldr', bytes)).def(result).memory(address);
  else if (bytes < 8) selector.toVectorRegister(loadInteger(selector, bytes, address), 64, result);
  else
    insertLane(
      selector,
      64,
      loadVector(selector, 8, address),
      1,
      loadInteger(selector, bytes - 8, displaced(address, 8)),
      result,
    );
  return result;
}

export function storeVector(selector: AArch64Selector, bytes: number, address: Address, source: number): void {
  if (isOneAccess(bytes)) beginAccess(selector, vectorAccess('str', bytes)).use(source).memory(address);
  else if (bytes < 8) storeInteger(selector, bytes, address, selector.toIntegerRegister(source, 64));
  else {
    storeVector(selector, 8, address, source);
    storeInteger(
      selector,
      bytes - 8,
      displaced(address, 8),
      extractLane(selector, 64, source, 1, selector.temporary()),
    );
  }
}

/** The size of the one access that moves a value of the type, or 0 if it takes several. */
function accessSize(selector: AArch64Selector, type: Type): number {
  const parts = selector.parts.of(type);
  return parts.length === 1 && parts[0].offset === 0 ? Math.ceil(parts[0].bits / 8) : 0;
}

export function selectLoad(selector: AArch64Selector, load: LoadInst): void {
  const bytes = accessSize(selector, load.type);
  if (load.ordering <= AtomicOrdering.Monotonic) {
    loadValue(selector, matchAddress(selector, load.pointer, bytes), load);
    return;
  }
  const isExtended = isSignExtendingLoad(load);
  const loaded = isExtended ? selector.temporary() : selector.result(load);
  selector.produce(integerAccess('ldar', bytes), loaded, [selector.register(load.pointer)]);
  if (isExtended) selector.signExtend(loaded, bytes * 8, 64, selector.result(load));
}

export function selectStore(selector: AArch64Selector, store: StoreInst): void {
  const { value, pointer } = store;
  const bytes = accessSize(selector, value.type);
  if (store.ordering > AtomicOrdering.Monotonic)
    selector.perform(integerAccess('stlr', bytes), [selector.registerOrZero(value), selector.register(pointer)]);
  else if (selector.optimizes && tryMergeStores(selector, store)) return;
  else if (value.kind === ValueKind.ConstantFloat && bytes <= 8 && (value.bits === 0n || bytes <= 4))
    selector.storeConstant(bytes, matchAddress(selector, pointer, bytes), value.bits);
  else if (value.kind === ValueKind.ConstantData && value.type.isAggregate()) {
    const source = new Address().atRegister(selector.labelAddress(selector.emitter.constant(value.bytes, 1)));
    copyInline(selector, matchAddress(selector, pointer), source, value.bytes.length);
  } else storeValue(selector, matchAddress(selector, pointer, bytes), value);
}

/** Goes down a word at a time. The last, at the start, may overlap the one before. */
export function copyInLoop(selector: AArch64Selector, destination: Address, source: Address, length: number): void {
  const addresses = [selector.addressOf(destination), selector.addressOf(source)];
  const builder = selector.expand((writer, first) => {
    const [offset, word, to, from] = [0, 1, 2, 3].map((position) => writer.registerOf(first + position));
    writer.constant(offset, length - 8, 0);
    const top = writer.here();
    writer.emit(form('ldr', 'x, [xsp, x]'), word, from, offset);
    writer.emit(form('str', 'x, [xsp, x]'), word, to, offset);
    writer.emit(form('subs', 'x, xsp, arithmetic'), offset, offset, 8);
    writer.jumpIf(Condition.GT, top);
    writer.emit(integerAccess('ldr', 8), word, from);
    writer.emit(integerAccess('str', 8), word, to);
  });
  builder.earlyDef(selector.temporary()).earlyDef(selector.temporary()).use(addresses[0]).use(addresses[1]);
}
