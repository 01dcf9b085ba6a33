import { Address, InstructionFlag, NO_REGISTER } from '@tsllvm/codegen';
import { Attribute, type AttributeSet, type ReturnInst, TypeKind, type Value } from '@tsllvm/ir-core';
import { form, Register } from '../mc/index.ts';
import { resultOffsets, X87_RESULT } from './abi.ts';
import type { Binding } from './entry.ts';
import { extended } from './extend.ts';
import { storePart } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { checkStackProtector } from './stack-protector.ts';
import { pushExtended, pushExtendedRegister } from './x87.ts';

/** A part of an argument or result, extended if its attributes ask for that. */
export function passedPart(
  selector: X86Selector,
  value: Value,
  index: number,
  attributes: AttributeSet,
  others: AttributeSet = attributes,
): number {
  const bits = value.type.bitWidth;
  if (value.type.kind === TypeKind.Integer && bits < 64 && bits !== 32) {
    const isSigned = attributes.has(Attribute.SExt) || others.has(Attribute.SExt);
    // Code from other compilers takes a bool to be 0 or 1, whatever the declaration says.
    if (isSigned || bits === 1 || attributes.has(Attribute.ZExt) || others.has(Attribute.ZExt))
      return extended(selector, value, bits < 32 ? 32 : 64, isSigned);
  }
  return selector.part(value, index);
}

export function selectReturn(selector: X86Selector, { returnValue }: ReturnInst): void {
  const { abi, builder, fn } = selector;
  checkStackProtector(selector);
  const bindings: Binding[] = abi.preserved.slice();
  if (abi.resultPointer !== NO_REGISTER) bindings.push([abi.resultPointer, Register.Rax]);
  if (returnValue?.type.kind === TypeKind.X86Fp80) pushExtended(selector, returnValue);
  else if (returnValue !== null) {
    const parts = selector.parts.of(returnValue.type);
    const offsets = abi.resultRegisters === null ? resultOffsets(parts) : [];
    // Last to first, so that the first x87 result ends on top of that stack.
    for (let index = parts.length - 1; index >= 0; index--) {
      const register = passedPart(selector, returnValue, index, fn.attributes.result);
      if (abi.resultRegisters === null)
        storePart(selector, parts[index], new Address().atRegister(abi.resultPointer, offsets[index]), register);
      else if (abi.resultRegisters[index] === X87_RESULT) pushExtendedRegister(selector, register);
      else bindings.push([register, abi.resultRegisters[index]]);
    }
  }
  builder.emit(form('ret')).flag(InstructionFlag.Return);
  for (const [virtual, physical] of bindings) builder.fixedUse(virtual, physical);
}
