import { Address, InstructionFlag, NO_REGISTER } from '@tsllvm/codegen';
import { type ReturnInst, TypeKind } from '@tsllvm/ir-core';
import { form, Register } from '../mc/index.ts';
import { resultOffsets, X87_RESULT } from './abi.ts';
import type { Binding } from './entry.ts';
import { storePart } from './memory.ts';
import { passedRegisters } from './repack.ts';
import type { X86Selector } from './selector.ts';
import { checkStackProtector } from './stack-protector.ts';
import { pushExtended, pushExtendedRegister } from './x87.ts';

export function selectReturn(selector: X86Selector, { returnValue }: ReturnInst): void {
  const { abi, builder, fn } = selector;
  checkStackProtector(selector);
  const bindings: Binding[] = abi.preserved.slice();
  if (abi.resultPointer !== NO_REGISTER) bindings.push([abi.resultPointer, Register.Rax]);
  if (returnValue?.type.kind === TypeKind.X86Fp80) pushExtended(selector, returnValue);
  else if (returnValue !== null) {
    const parts = selector.passedParts.of(returnValue.type);
    const registers = passedRegisters(selector, returnValue, fn.attributes.result);
    const offsets = abi.resultRegisters === null ? resultOffsets(parts) : [];
    // Last to first, so that the first x87 result ends on top of that stack.
    for (let index = parts.length - 1; index >= 0; index--) {
      const register = registers[index];
      if (abi.resultRegisters === null)
        storePart(selector, parts[index], new Address().atRegister(abi.resultPointer, offsets[index]), register);
      else if (abi.resultRegisters[index] === X87_RESULT) pushExtendedRegister(selector, register, parts[index].bits);
      else bindings.push([register, abi.resultRegisters[index]]);
    }
  }
  const stacked = abi.resultRegisters?.filter((register) => register === X87_RESULT).length ?? 0;
  builder.emit(form('ret')).detail(stacked).flag(InstructionFlag.Return);
  for (const [virtual, physical] of bindings) builder.fixedUse(virtual, physical);
}
