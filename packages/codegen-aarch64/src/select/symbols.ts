// How code reaches a global: by its page and the offset in that, through the global offset table, or as a thread-local
// variable.

import { Address, Base, InstructionFlag, loadInteger, threadLocalModel } from '@tsllvm/codegen';
import { type GlobalValue, Opcode, ThreadLocalMode } from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import { AArch64Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { systemRegister } from '../mc/operands.ts';
import { Modifier } from '../mc/references.ts';
import { Register } from '../mc/registers.ts';
import type { AArch64Selector } from './selector.ts';

/** What every object format's relocations can add to a symbol. */
const LARGEST_SYMBOL_OFFSET = 1 << 20;

/** Whether code can name the place directly. One outside the variable might lie out of reach. */
export function isNearSymbol(selector: AArch64Selector, global: GlobalValue, offset: number): boolean {
  if (global.isThreadLocal || !selector.emitter.isNear(global)) return false;
  const size = global.valueType.isSized ? selector.layout.allocSize(global.valueType) : 0;
  return offset >= 0 && offset <= Math.min(size, LARGEST_SYMBOL_OFFSET);
}

function floating(selector: AArch64Selector, key: string, define: (register: number) => void): number {
  let register = selector.constants.get(key);
  if (register === undefined) {
    register = selector.temporary();
    define(register);
    selector.constants.set(key, register);
  }
  return register;
}

/** A floating constant that holds the address of a label in this object. */
export function labelAddress(selector: AArch64Selector, label: Label, offset = 0): number {
  return floating(selector, `${label}+${offset}`, (register) =>
    selector.builder.constant(AArch64Pseudo.AddressOf, register).memory(new Address().at(Base.Symbol, label, offset)),
  );
}

export function tableEntry(selector: AArch64Selector, label: Label, modifier: Modifier = Modifier.Got): number {
  return floating(selector, `${label}@${modifier}`, (register) =>
    selector.builder.constant(AArch64Pseudo.TableEntry, register).reference(Base.Symbol, label, 0, modifier),
  );
}

export function globalAddress(selector: AArch64Selector, global: GlobalValue): number {
  if (global.isThreadLocal) return selector.system.threadLocalAddress(selector, global);
  const label = selector.emitter.global(global);
  return selector.emitter.isNear(global) ? labelAddress(selector, label) : tableEntry(selector, label);
}

export function threadPointer(selector: AArch64Selector, result: number = selector.temporary()): number {
  if (selector.system.format.name !== 'ELF') throw selector.unsupported('the thread pointer of this system');
  return selector.compute(form('mrs', 'x, system'), result, [], systemRegister('tpidr_el0'));
}

export function elfThreadLocalAddress(selector: AArch64Selector, global: GlobalValue): number {
  const label = selector.emitter.global(global);
  const model = threadLocalModel(global, selector.options);
  if (model === ThreadLocalMode.LocalExec) {
    return [Modifier.TpOffHigh12, Modifier.TpOffLow12Nc].reduce((base, modifier) => {
      const sum = selector.compute(form('add', 'xsp, xsp, low'), selector.temporary(), [base]);
      selector.builder.reference(Base.Symbol, label, 0, modifier);
      return sum;
    }, threadPointer(selector));
  }
  const offset =
    model === ThreadLocalMode.InitialExec ? tableEntry(selector, label, Modifier.GotTpOff) : selector.temporary();
  if (model !== ThreadLocalMode.InitialExec) {
    // The descriptor's function keeps all other registers.
    selector.builder
      .emit(AArch64Pseudo.TlsDescriptor)
      .flag(InstructionFlag.Call)
      .reference(Base.Symbol, label, 0, Modifier.TlsDesc);
    selector.builder.fixedDef(offset, Register.X0).clobbers(1 << Register.X1);
  }
  return selector.operate(Opcode.Add, 64, threadPointer(selector), offset);
}

export function loadCanary(selector: AArch64Selector, result: number = selector.temporary()): number {
  const name = '__stack_chk_guard';
  const declared = selector.fn.parent!.getGlobalValue(name);
  const address = declared
    ? globalAddress(selector, declared)
    : tableEntry(selector, selector.emitter.runtimeSymbol(name));
  return loadInteger(selector, 8, new Address().atRegister(address), result);
}
