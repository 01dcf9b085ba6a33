// Dynamic allocas, and the intrinsics that look at the stack and its frames.

import { Address, Base, loadInteger, registerNameOf, STACK_ALIGNMENT, walkFrames, zeroExtended } from '@tsllvm/codegen';
import { type AllocaInst, type CallLike, Opcode } from '@tsllvm/ir-core';
import { AArch64Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { Extension, systemRegister } from '../mc/operands.ts';
import { Register } from '../mc/registers.ts';
import type { AArch64Selector } from './selector.ts';

const { Stack } = Register;

export function selectDynamicAlloca(selector: AArch64Selector, alloca: AllocaInst): void {
  const { frame } = selector.machine;
  const { alignment } = alloca;
  frame.hasDynamicAllocation = true;
  const [count, size] = [zeroExtended(selector, alloca.arraySize, 64), selector.layout.allocSize(alloca.allocatedType)];
  const bytes = size === 1 ? count : selector.multiplyByConstant(64, count, BigInt(size));
  const slack = Math.max(alignment, STACK_ALIGNMENT) - 1;
  const roundUp = (register: number, multiple: number, result?: number): number =>
    selector.operateWithConstant(
      Opcode.And,
      64,
      selector.operateWithConstant(Opcode.Add, 64, register, slack),
      -multiple,
      result,
    );
  const amount = roundUp(bytes, STACK_ALIGNMENT);
  const subtraction = form('sub', 'xsp, xsp, x, extensionx');
  if (frame.probeInterval === 0) selector.produce(subtraction, Stack, [Stack, amount], Extension.Whole);
  else {
    const limit = selector.produce(subtraction, selector.temporary(), [Stack, amount], Extension.Whole);
    selector.expand((writer, first) => writer.probeDownTo(writer.registerOf(first), frame.probeInterval)).use(limit);
  }
  const start = alignment > STACK_ALIGNMENT ? selector.temporary() : selector.result(alloca);
  selector.builder.emit(AArch64Pseudo.AddressOf).def(start).memory(new Address().at(Base.DynamicArea, 0));
  if (alignment > STACK_ALIGNMENT) roundUp(start, alignment, selector.result(alloca));
}

export function selectStackSave(selector: AArch64Selector, call: CallLike): void {
  selector.produce(form('mov', 'xsp, xsp'), selector.result(call), [Stack]);
}

export function selectStackRestore(selector: AArch64Selector, call: CallLike): void {
  selector.machine.frame.hasDynamicAllocation = true;
  selector.produce(form('mov', 'xsp, xsp'), Stack, [selector.register(call.operand(0))]);
}

export function framePointer(selector: AArch64Selector): number {
  const { frame } = selector.machine;
  frame.needsFramePointer = true;
  frame.exemptsLeaf = false;
  return selector.produce(form('mov', 'x, x'), selector.temporary(), [Register.Frame]);
}

/** The address may have been signed. The instruction that strips it is a no-op where that cannot be. */
export function selectReturnAddress(selector: AArch64Selector, call: CallLike): void {
  const signed = loadInteger(
    selector,
    8,
    new Address().atRegister(walkFrames(selector, call, framePointer(selector)), 8),
  );
  selector.builder.emit(form('xpaclri')).fixedUse(signed, Register.Link).fixedDef(selector.result(call), Register.Link);
}

/** clang spells a system register by its five numbers, or by name. */
function systemRegisterOf(call: CallLike): number | undefined {
  return systemRegister(
    registerNameOf(call)
      .toLowerCase()
      .replace(/^(\d):(\d):(\d+):(\d+):(\d)$/, 's$1_$2_c$3_c$4_$5'),
  );
}

export function selectWriteRegister(selector: AArch64Selector, call: CallLike): void {
  const system = systemRegisterOf(call);
  if (system === undefined || call.operand(1).type.bitWidth !== 64)
    throw selector.unsupported(`writing the register ${registerNameOf(call)}`);
  const value = selector.register(call.operand(1));
  selector.builder.emit(form('msr', 'system, x')).immediate(system).use(value);
}

export function selectReadRegister(selector: AArch64Selector, call: CallLike): void {
  const name = registerNameOf(call).toLowerCase();
  const result = selector.result(call);
  const number = /^x\d+$/.test(name) ? Number(name.slice(1)) : -1;
  const system = systemRegisterOf(call);
  if (name === 'sp') selectStackSave(selector, call);
  else if (name === 'fp' || number === Register.Frame) selector.builder.copy(result, framePointer(selector));
  else if (number >= 0 && (selector.subtarget.reserved >> number) & 1)
    selector.produce(form('mov', 'x, x'), result, [number]);
  else if (system !== undefined) selector.produce(form('mrs', 'x, system'), result, [], system);
  else throw selector.unsupported(`reading the register ${name}`);
}
