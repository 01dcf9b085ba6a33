// How code reaches a global: relative to the instruction pointer, through the global offset table, by a 64-bit
// constant, or as a thread-local variable.

import { Address, Base, InstructionFlag, maskOf, NO_REGISTER, Pseudo, threadLocalModel } from '@tsllvm/codegen';
import { DllStorage, type GlobalValue, ThreadLocalMode } from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import { VECTOR_REGISTERS } from '../conventions.ts';
import { CALLER_SAVED_MASK, type Expansion, X86Pseudo } from '../machine/index.ts';
import { form, Modifier, Register, Segment } from '../mc/index.ts';
import type { X86Selector } from './selector.ts';

/** The linker promises room for offsets up to this beside a symbol. */
export const LARGEST_SYMBOL_OFFSET: number = 1 << 24;

/** Where a thread's control block on Windows has the address of its array of blocks. */
const THREAD_LOCAL_BLOCKS = 0x58;

export function isLargeModel(selector: X86Selector): boolean {
  return selector.options.codeModel === 'large';
}

/** Whether an instruction can name the global in its memory operand. */
export function isDirectlyAddressable(selector: X86Selector, global: GlobalValue): boolean {
  return !global.isThreadLocal && !isLargeModel(selector) && selector.emitter.isNear(global);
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

function tableEntry(selector: X86Selector, global: GlobalValue, modifier: Modifier, slot?: Label): number {
  let register = selector.constants.get(global);
  if (register === undefined) {
    register = selector.temporary();
    const entry = new Address().at(Base.Symbol, slot ?? selector.emitter.global(global), 0, modifier);
    selector.builder.constant(form('mov', 'rm', 64), register).memory(entry);
    selector.constants.set(global, register);
  }
  return register;
}

export function globalAddress(selector: X86Selector, global: GlobalValue): number {
  if (global.isThreadLocal) return selector.system.threadLocalAddress(selector, global);
  if (selector.system.isWindows && global.dllStorage === DllStorage.Import)
    return tableEntry(selector, global, Modifier.None, selector.emitter.importSlot(global));
  const isLocal = selector.emitter.isNear(global);
  if (isLargeModel(selector)) return farAddress(selector, selector.emitter.global(global), isLocal);
  return isLocal
    ? labelAddress(selector, selector.emitter.global(global))
    : tableEntry(selector, global, Modifier.GotPcRel);
}

/** The address of a variable that the module need not declare. Without a declaration, static code takes it to be near. */
export function runtimeVariableAddress(selector: X86Selector, name: string): number {
  const declared = selector.fn.parent!.getGlobalValue(name);
  if (declared) return globalAddress(selector, declared);
  const label = selector.emitter.runtimeSymbol(name);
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
  if (selector.system.format.name !== 'ELF') throw selector.unsupported('the thread pointer of this system');
  const address = new Address();
  address.segment = Segment.Fs;
  selector
    .pure(form('mov', 'rm', 64))
    .def(result)
    .memory(address);
  return result;
}

export function elfThreadLocalAddress(selector: X86Selector, global: GlobalValue): number {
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

/** The thread's control block leads to a block for each DLL, and the loader gives each DLL its index. */
export function windowsThreadLocalAddress(selector: X86Selector, global: GlobalValue): number {
  const { emitter } = selector;
  const load = (size: number, address: Address): number => {
    const result = selector.temporary();
    selector
      .pure(form('mov', 'rm', size))
      .def(result)
      .memory(address);
    return result;
  };
  const blocks = new Address().at(Base.None, 0, THREAD_LOCAL_BLOCKS);
  blocks.segment = Segment.Gs;
  const entry = new Address().atRegister(load(64, blocks));
  // The program itself has the first.
  if (global.threadLocalMode !== ThreadLocalMode.LocalExec) {
    entry.indexRegister = load(32, new Address().at(Base.Symbol, emitter.runtimeSymbol('_tls_index')));
    entry.scale = 8;
  }
  const address = new Address().at(Base.Symbol, emitter.global(global), 0, Modifier.SecRel32);
  address.baseRegister = load(64, entry);
  return selector.lea(64, address);
}

/** The variable's descriptor starts with a function that takes the descriptor, and keeps the other integer registers. */
export function darwinThreadLocalAddress(selector: X86Selector, global: GlobalValue): number {
  const [descriptor, result] = [tableEntry(selector, global, Modifier.Tlvp), selector.temporary()];
  selector.builder
    .emit(form('call', 'm', 64))
    .memory(new Address().atRegister(descriptor))
    .flag(InstructionFlag.Call)
    .fixedUse(descriptor, Register.Rdi)
    .fixedDef(result, Register.Rax)
    .clobbers(maskOf([Register.Rax, Register.Rdi]), VECTOR_REGISTERS);
  return result;
}

function canaryAddress(selector: X86Selector): Address {
  const { segment, offset, symbol } = selector.settings.stackGuard;
  if (segment === Segment.None) return new Address().atRegister(runtimeVariableAddress(selector, symbol));
  const address =
    symbol === ''
      ? new Address().at(Base.None, 0, offset)
      : new Address().at(Base.Symbol, selector.emitter.runtimeSymbol(symbol));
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
