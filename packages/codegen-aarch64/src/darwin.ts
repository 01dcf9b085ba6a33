// Where Apple's convention differs from AAPCS64.

import { Address, callDarwinLibrary, InstructionFlag, loadInteger, MACH_O_RULES, type Part } from '@tsllvm/codegen';
import type { AttributeSet, GlobalValue, Type } from '@tsllvm/ir-core';
import { MACH_O_ARM64, machO } from '@tsllvm/object';
import { DARWIN_CONVENTIONS } from './conventions.ts';
import { form } from './mc/forms.ts';
import { Modifier } from './mc/references.ts';
import { Register } from './mc/registers.ts';
import { AArch64ArgumentLayout, ARGUMENT_COUNT, sizeOnStack } from './select/abi.ts';
import type { AArch64Selector } from './select/selector.ts';
import { tableEntry } from './select/symbols.ts';
import type { AArch64System } from './system.ts';

const PLATFORM_REGISTER = 18;

/** A fixed argument on the stack takes only its own size. The variable ones all go there, in words. */
class DarwinArgumentLayout extends AArch64ArgumentLayout {
  protected override slotSize = 1;

  protected override placeParts(
    argument: number,
    type: Type,
    parts: readonly Part[],
    attributes: AttributeSet | null,
  ): void {
    if (argument >= this.fixedCount) {
      if (type.isFloatingPoint() && type.bitWidth < 64)
        throw this.selector.unsupported(`a variable argument of type ${type}`);
      this.integerCount = this.vectorCount = ARGUMENT_COUNT;
      this.slotSize = 8;
    }
    super.placeParts(argument, type, parts, attributes);
  }

  protected override placePart(argument: number, type: Type, part: Part, index: number, startsPair: boolean): void {
    // A wide integer may start in any register but the last.
    if (startsPair && this.integerCount === this.convention.integerArguments.length - 1) this.integerCount++;
    const register = this.nextRegister(part);
    const isNarrow = type.isInteger() && [1, 8, 16].includes(type.bitWidth) && argument < this.fixedCount;
    const size = isNarrow ? Math.ceil(type.bitWidth / 8) : sizeOnStack(part);
    this.place(argument, part, index, register, startsPair ? 16 : this.slotSize, size);
  }

  /** A copy of an object takes whole words. */
  override add(argument: number, type: Type, attributes: AttributeSet | null): void {
    super.add(argument, type, attributes);
    const last = this.placements.at(-1);
    if (last?.argument === argument && last.copiedSize >= 0) this.reserve(0, 8);
  }
}

/** The variable's descriptor starts with a function that takes the descriptor. */
function threadLocalAddress(selector: AArch64Selector, global: GlobalValue): number {
  const descriptor = tableEntry(selector, selector.emitter.global(global), Modifier.GotTpOff);
  const [finder, result] = [loadInteger(selector, 8, new Address().atRegister(descriptor)), selector.temporary()];
  selector.builder
    .emit(form('blr', 'x'))
    .use(finder)
    .flag(InstructionFlag.Call)
    .fixedUse(descriptor, Register.X0)
    .fixedDef(result, Register.X0);
  selector.abi.clobberAsUsual();
  return result;
}

/** @timeless */
export const DARWIN: AArch64System = {
  format: machO(MACH_O_ARM64),
  rules: MACH_O_RULES,
  switches: [`+reserve-x${PLATFORM_REGISTER}`],
  hasRecordOnTop: true,
  stacksVariadicArguments: true,
  conventions: DARWIN_CONVENTIONS,
  adaptLibraryCall: callDarwinLibrary,
  newLayout: (selector, convention) =>
    new (convention.neverPacksStack ? AArch64ArgumentLayout : DarwinArgumentLayout)(selector, convention),
  threadLocalAddress,
};
