// A function's start and returns, and what a target must add to those and to calls.

import {
  Attribute,
  type AttributeSet,
  type CallingConvention,
  type CallLike,
  formatCallingConvention,
  type ReturnInst,
  type Value,
} from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { Base, FIRST_VECTOR_REGISTER, InstructionFlag, NO_REGISTER, Pseudo, sizeOfClass } from '../machine/function.ts';
import { type ArgumentLayout, type Placement, resultOffsets } from './argument-layout.ts';
import { guaranteesTailCalls } from './convention.ts';
import { loadInteger, storePart } from './memory.ts';
import type { Part } from './parts.ts';
import { finishReceiving, passedRegisters, receivingRegisters } from './repack.ts';
import type { Selector } from './selector.ts';
import { checkStackProtector, needsStackProtector, storeStackProtector } from './stack-protector.ts';

/** A virtual register, and the physical one that it starts or ends in. */
export type Binding = readonly [virtual: number, physical: number];

/** What the function being selected owes its callers, and how it calls others. One is made for each function. */
export abstract class FunctionAbi<S extends Selector = Selector, Layout extends ArgumentLayout = ArgumentLayout> {
  incoming!: Layout;
  /** Null if the result goes through memory. */
  resultRegisters: readonly number[] | null = null;
  /** The register with the address of a result in memory; else NO_REGISTER. */
  resultPointer: number = NO_REGISTER;
  /** What must be in registers at a return, beside the result and the usual callee-saved ones. */
  readonly preserved: Binding[] = [];
  /** Set by a tail call that puts its own arguments in place of ours. */
  overwritesArguments = false;
  /** The argument registers that the fixed parameters leave, once something has asked for them. */
  protected variadic: Binding[] | null = null;
  /** Where the value of a `swifterror` argument is kept. */
  private errorHome: Address | null = null;

  constructor(protected readonly selector: S) {}

  /** Where the address of a result in memory is returned, or NO_REGISTER. */
  abstract get resultPointerRegister(): number;
  /** Null for a convention that the target lacks. */
  protected abstract newLayout(
    convention: CallingConvention,
    attributes: AttributeSet,
    isVarArg: boolean,
  ): Layout | null;
  /** The register for each part of a result, or null if it goes through memory. The target moves those it numbers below 0. */
  abstract registersOfResult(parts: readonly Part[], convention: CallingConvention): number[] | null;
  /** Calls a function of the C library or the compiler's run time with integer arguments, and ignores its result. */
  abstract callRuntime(name: string, args: readonly number[]): void;
  /** Fetches the callee's address, if it needs to. What it returns begins the call, or given the layout of a tail call the jump. */
  abstract prepareCall(call: CallLike, tail: Layout | null): () => void;
  /** Adds what a variadic callee needs to know. */
  abstract describeVariadic(layout: Layout, bindings: Binding[]): void;
  /** Adds the call's clobbers. */
  abstract clobber(
    call: CallLike,
    layout: Layout,
    bindings: readonly Binding[],
    results: readonly number[] | null,
  ): void;
  abstract variadicRegisters(): Binding[];
  /** The instruction that reads a stack argument into a register, or for `byval` takes its address. */
  protected abstract stackArgumentOpcode(placement: Placement, isSigned: boolean): number;
  protected abstract beginReturn(): void;
  /** Emits what else the start of the function needs, once the arguments are there. */
  protected abstract finishEntry(): void;

  /** For a value that does not travel in its registers: what stores it as an argument. Otherwise null. */
  ownArgumentStore(_value: Value, _destination: Address): (() => void) | null {
    return null;
  }

  /** Takes the results that `registersOfResult` numbers below 0. `first` may be NO_REGISTER. */
  receiveOwnResults(_call: CallLike, _results: readonly number[], _first: number): void {}

  /** `attributes` are those of the function that follows the convention. */
  layoutFor(convention: CallingConvention, attributes: AttributeSet, isVarArg: boolean): Layout {
    const layout = this.newLayout(convention, attributes, isVarArg);
    if (layout === null || (isVarArg && !layout.convention.allowsVariableArguments)) {
      const which = layout === null ? 'the' : 'passing variable arguments by the';
      throw this.selector.unsupported(`${which} calling convention ${formatCallingConvention(convention)}`);
    }
    layout.pops = !isVarArg && guaranteesTailCalls(convention, this.selector.options);
    return layout;
  }

  begin(): void {
    const { selector } = this;
    const { fn } = selector;
    this.incoming = this.layoutFor(fn.callingConvention, fn.attributes.fn, fn.functionType.isVarArg);
    this.resultRegisters = this.registersOfResult(selector.passedParts.of(fn.returnType), fn.callingConvention);
    if (this.resultRegisters === null) {
      this.resultPointer = selector.temporary();
      this.incoming.add(-1, fn.context.ptr, null);
    }
    for (const argument of fn.arguments) {
      const { attributes } = argument;
      this.incoming.add(argument.index, argument.type, attributes);
      if (attributes.has(Attribute.StructRet) && this.resultPointerRegister !== NO_REGISTER)
        this.resultPointer = selector.result(argument);
    }
    if (this.incoming.error !== null) this.errorHome = selector.scratch(8, 8);
    if (needsStackProtector(selector)) selector.machine.frame.protectorSlot = selector.machine.frame.newSlot(8, 8);
  }

  /** Carries the registers of these masks from the entry to the returns, but for those of the result. */
  protected preserve(integers: number, vectors: number, vectorBits: number): void {
    const { selector, preserved } = this;
    const results = this.resultPointer === NO_REGISTER ? this.resultRegisters! : [this.resultPointerRegister];
    for (let number = 0; number < FIRST_VECTOR_REGISTER; number++) {
      const vector = FIRST_VECTOR_REGISTER + number;
      if ((integers >> number) & 1 && !results.includes(number)) preserved.push([selector.temporary(), number]);
      if ((vectors >> number) & 1 && !results.includes(vector))
        preserved.push([selector.vectorTemporary(vectorBits), vector]);
    }
  }

  private readStackArgument(placement: Placement, register: number): void {
    const { builder, fn } = this.selector;
    const opcode = this.stackArgumentOpcode(placement, fn.arguments[placement.argument].attributes.has(Attribute.SExt));
    // An argument that stays where it is can be read again in place of a spill.
    if (this.overwritesArguments && placement.copiedSize < 0) builder.emit(opcode).def(register);
    else builder.constant(opcode, register);
    builder.memory(new Address().at(Base.IncomingArguments, 0, placement.offset));
  }

  selectEntry(): void {
    const { selector } = this;
    const { builder, fn } = selector;
    const bindings: Binding[] = [...this.preserved, ...(this.variadic ?? [])];
    const onStack: [Placement, number][] = [];
    const copies: [pointer: number, register: number, Part][] = [];
    const received = fn.arguments.map((argument) =>
      selector.isDemanded(argument) ? receivingRegisters(selector, argument) : NO_REGISTER,
    );
    const { error } = this.incoming;
    const errorPointer = error === null ? NO_REGISTER : received[error.argument];
    if (error !== null) received[error.argument] = selector.temporary();
    for (const placement of this.incoming.placements) {
      const first = placement.argument < 0 ? this.resultPointer : received[placement.argument];
      if (first === NO_REGISTER) continue;
      let register = first + placement.partIndex;
      if (placement.isIndirect && placement.copiedSize < 0) {
        copies.push([selector.temporary(), register, placement.part]);
        register = copies.at(-1)![0];
      }
      if (placement.register === NO_REGISTER) onStack.push([placement, register]);
      else bindings.push([register, placement.register]);
    }
    // A register that is both an argument and preserved is defined once.
    const firsts = bindings.filter(
      ([, physical], index) => bindings.findIndex((other) => other[1] === physical) === index,
    );
    builder.emit(Pseudo.LiveIn);
    for (const [virtual, physical] of firsts) builder.fixedDef(virtual, physical);
    if (firsts.length < bindings.length) {
      for (const binding of bindings)
        if (!firsts.includes(binding)) builder.copy(binding[0], firsts.find((first) => first[1] === binding[1])![0]);
    }
    for (const [placement, register] of onStack) this.readStackArgument(placement, register);
    for (const [pointer, register, part] of copies)
      selector.loadVector(sizeOfClass(part.registerClass), new Address().atRegister(pointer), register);
    if (error !== null) selector.storeLowBytes(8, this.errorHome!, received[error.argument]);
    if (errorPointer !== NO_REGISTER) selector.addressOf(this.errorHome!, errorPointer);
    this.finishEntry();
    for (const argument of fn.arguments)
      if (received[argument.index] !== NO_REGISTER) finishReceiving(selector, argument, received[argument.index]);
    if (selector.machine.frame.protectorSlot >= 0) storeStackProtector(selector);
  }

  /** Stores the result, or adds its registers to `bindings`. Returns all its registers. */
  protected passResult(value: Value, bindings: Binding[]): number[] {
    const { selector, resultRegisters } = this;
    const parts = selector.passedParts.of(value.type);
    const registers = passedRegisters(selector, value, selector.fn.attributes.result);
    const offsets = resultRegisters === null ? resultOffsets(parts) : [];
    for (let index = parts.length - 1; index >= 0; index--) {
      if (resultRegisters === null)
        storePart(
          selector,
          parts[index],
          new Address().atRegister(this.resultPointer, offsets[index]),
          registers[index],
        );
      else if (resultRegisters[index] >= 0) bindings.push([registers[index], resultRegisters[index]]);
    }
    return registers;
  }

  selectReturn({ returnValue }: ReturnInst): void {
    const { selector, resultPointer, resultPointerRegister } = this;
    checkStackProtector(selector);
    const bindings = this.preserved.slice();
    if (resultPointer !== NO_REGISTER && resultPointerRegister !== NO_REGISTER)
      bindings.push([resultPointer, resultPointerRegister]);
    if (returnValue !== null) this.passResult(returnValue, bindings);
    if (this.errorHome !== null)
      bindings.push([loadInteger(selector, 8, this.errorHome), this.incoming.error!.register]);
    this.beginReturn();
    selector.builder.flag(InstructionFlag.Return);
    for (const [virtual, physical] of bindings) selector.builder.fixedUse(virtual, physical);
    selector.builder.pops(this.incoming.poppedSize);
  }
}
