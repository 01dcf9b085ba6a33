// How code reaches a global: relative to the instruction pointer, through the global offset table, by a 64-bit
// constant, or as a thread-local variable.

import { Address, Base, InstructionFlag, isDsoLocal, NO_REGISTER, Pseudo, threadLocalModel } from '@tsllvm/codegen';
import { type GlobalValue, ThreadLocalMode } from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import { CALLER_SAVED_MASK, type Expansion, X86Pseudo } from '../machine/index.ts';
import { form, Modifier, Register, Segment } from '../mc/index.ts';
import { VECTOR_REGISTERS } from './abi.ts';
import type { X86Selector } from './selector.ts';

/** The linker promises room for offsets up to this beside a symbol. */
export const LARGEST_SYMBOL_OFFSET: number = 1 << 24;

export function isLargeModel(selector: X86Selector): boolean {
  return selector.options.codeModel === 'large';
}

/** Whether an instruction can name the global in its memory operand. */
export function isDirectlyAddressable(selector: X86Selector, global: GlobalValue): boolean {
  return !global.isThreadLocal && !isLargeModel(selector) && isDsoLocal(global, selector.options);
}

/** A floating constant that holds the address of a label in this object. */
export function labelAddress(selector: X86Selector, label: Label, offset = 0): number {
  const key = `${label}+${offset}`;
  let register = selector.constants.get(key);
  if (register === undefined) {
    register = selector.temporary();
    selector.builder.constant(form('lea', 'rm', 64), register).memory(new Address().at(Base.Symbol, label, offset));
    selector.constants.set(key, register);
  }
  return register;
}

function absolute(selector: X86Selector, label: Label, modifier: Modifier): number {
  const register = selector.temporary();
  selector.builder.constant(form('movabs', 'ri'), register).reference(Base.Symbol, label, 0, modifier);
  return register;
}

/** Takes the address of a place in the code, less that place's distance from the table. */
export function findGlobalOffsetTable(selector: X86Selector, result: number): void {
  const here = selector.emitter.out.newLabel('pic');
  const bind: Expansion = (writer) => writer.out.bind(here);
  selector.builder.emit(Pseudo.Expand).attach(bind);
  selector.binary('sub', 64, labelAddress(selector, here), absolute(selector, here, Modifier.GotOff), result);
}

/** In the large model nothing is known to lie within 2 GiB of the code, not even the global offset table. */
export function farAddress(selector: X86Selector, label: Label, isLocal: boolean): number {
  if (selector.options.relocationModel === 'static') return absolute(selector, label, Modifier.None);
  const table = selector.abi.globalOffsetTable();
  const offset = absolute(selector, label, isLocal ? Modifier.GotOff : Modifier.Got);
  const address = new Address().atRegister(table);
  address.indexRegister = offset;
  if (isLocal) return selector.lea(64, address);
  const result = selector.temporary();
  selector
    .pure(form('mov', 'rm', 64))
    .def(result)
    .memory(address);
  return result;
}

/** The address of an entry in the function's constant pool. */
export function poolAddress(selector: X86Selector, bytes: Uint8Array, alignment: number): Address {
  const label = selector.emitter.constant(bytes, alignment);
  return isLargeModel(selector)
    ? new Address().atRegister(farAddress(selector, label, true))
    : new Address().at(Base.Symbol, label);
}

export function isFloatingAddress(address: Address): boolean {
  return address.baseRegister === NO_REGISTER && address.indexRegister === NO_REGISTER;
}

function tableEntry(selector: X86Selector, global: GlobalValue, modifier: Modifier): number {
  let register = selector.constants.get(global);
  if (register === undefined) {
    register = selector.temporary();
    const entry = new Address().at(Base.Symbol, selector.emitter.global(global), 0, modifier);
    selector.builder.constant(form('mov', 'rm', 64), register).memory(entry);
    selector.constants.set(global, register);
  }
  return register;
}

export function globalAddress(selector: X86Selector, global: GlobalValue): number {
  if (global.isThreadLocal) return threadLocalAddress(selector, global);
  const isLocal = isDsoLocal(global, selector.options);
  if (isLargeModel(selector)) return farAddress(selector, selector.emitter.global(global), isLocal);
  return isLocal
    ? labelAddress(selector, selector.emitter.global(global))
    : tableEntry(selector, global, Modifier.GotPcRel);
}

/** The address of a variable that the module need not declare. Without a declaration, static code takes it to be near. */
export function runtimeVariableAddress(selector: X86Selector, name: string): number {
  const declared = selector.fn.parent!.getGlobalValue(name);
  if (declared) return globalAddress(selector, declared);
  const label = selector.emitter.out.symbol(name);
  if (isLargeModel(selector)) return farAddress(selector, label, false);
  if (selector.options.relocationModel === 'static') return labelAddress(selector, label);
  const register = selector.temporary();
  selector.builder.constant(form('mov', 'rm', 64), register).memory(tableEntryAddress(label));
  return register;
}

export function tableEntryAddress(label: Label): Address {
  return new Address().at(Base.Symbol, label, 0, Modifier.GotPcRel);
}

export function threadPointer(selector: X86Selector, result: number = selector.temporary()): number {
  const address = new Address();
  address.segment = Segment.Fs;
  selector
    .pure(form('mov', 'rm', 64))
    .def(result)
    .memory(address);
  return result;
}

function threadLocalAddress(selector: X86Selector, global: GlobalValue): number {
  const label = selector.emitter.global(global);
  switch (threadLocalModel(global, selector.options)) {
    case ThreadLocalMode.LocalExec: {
      const address = new Address().at(Base.Symbol, label, 0, Modifier.TpOff);
      address.baseRegister = threadPointer(selector);
      return selector.lea(64, address);
    }
    case ThreadLocalMode.InitialExec:
      return selector.binary('add', 64, threadPointer(selector), tableEntry(selector, global, Modifier.GotTpOff));
    default: {
      const result = selector.temporary();
      selector.builder
        .emit(X86Pseudo.TlsGeneralDynamic)
        .detail(selector.settings.avoidsStubs ? 1 : 0)
        .flag(InstructionFlag.Call)
        .reference(Base.Symbol, label)
        .fixedDef(result, Register.Rax)
        .clobbers(CALLER_SAVED_MASK, VECTOR_REGISTERS);
      return result;
    }
  }
}

function canaryAddress(selector: X86Selector): Address {
  const { segment, offset, symbol } = selector.settings.stackGuard;
  if (segment === Segment.None) return new Address().atRegister(runtimeVariableAddress(selector, symbol));
  const address =
    symbol === ''
      ? new Address().at(Base.None, 0, offset)
      : new Address().at(Base.Symbol, selector.emitter.out.symbol(symbol));
  address.segment = segment;
  return address;
}

export function loadCanary(selector: X86Selector, result: number = selector.temporary()): number {
  const address = canaryAddress(selector);
  selector.builder
    .emit(form('mov', 'rm', 64))
    .def(result)
    .memory(address);
  return result;
}
