// The start of a function: its arguments, and the state that its returns and va_start need.

import {
  Address,
  Base,
  FIRST_VECTOR_REGISTER,
  NO_REGISTER,
  PartKind,
  Pseudo,
  RegisterClass,
  sizeOfClass,
} from '@tsllvm/codegen';
import { Attribute } from '@tsllvm/ir-core';
import { CALLER_SAVED_MASK } from '../machine/target.ts';
import { form, Register } from '../mc/index.ts';
import {
  ArgumentLayout,
  type Convention,
  conventionOf,
  type Placement,
  resultRegisters,
  VECTOR_ARGUMENT_COUNT,
} from './abi.ts';
import { loadForm } from './memory.ts';
import { finishReceiving, receivingRegisters } from './repack.ts';
import type { X86Selector } from './selector.ts';
import { needsStackProtector, storeStackProtector } from './stack-protector.ts';
import { findGlobalOffsetTable } from './symbols.ts';
import { saveArgumentRegisters } from './varargs.ts';

/** A virtual register, and the physical one that it starts or ends in. */
export type Binding = readonly [virtual: number, physical: number];

/** What the function being selected owes its callers. */
export class FunctionAbi {
  readonly convention: Convention;
  readonly incoming: ArgumentLayout;
  /** Null if the result goes through memory. */
  readonly resultRegisters: readonly number[] | null;
  /** The register with the address of a result in memory, which is also returned; else NO_REGISTER. */
  readonly resultPointer: number = NO_REGISTER;
  /** Registers that the convention has the callee keep, beyond the usual ones: values from entry to return. */
  readonly preserved: Binding[] = [];
  /** Set by a tail call that puts its own arguments in place of ours. */
  overwritesArguments = false;
  /** The slot where va_start finds the argument registers, or -1. */
  saveArea = -1;
  /** The argument registers that the fixed parameters leave, once something has asked for them. */
  variadic: Binding[] | null = null;
  tableRegister: number = NO_REGISTER;

  constructor(private readonly selector: X86Selector) {
    const { fn } = selector;
    this.convention = conventionOf(selector, fn.callingConvention, fn.attributes.fn);
    this.incoming = new ArgumentLayout(selector, this.convention, fn.functionType.isVarArg);
    this.resultRegisters = resultRegisters(selector.passedParts.of(fn.returnType));
    if (this.resultRegisters === null) {
      this.resultPointer = selector.temporary();
      this.incoming.add(-1, fn.context.ptr, null);
    }
    for (const argument of fn.arguments) {
      const { attributes } = argument;
      this.incoming.add(argument.index, argument.type, attributes);
      if (attributes.has(Attribute.StructRet)) this.resultPointer = selector.result(argument);
    }
    if (this.convention.preservedIntegers !== 0) this.bindPreserved();
    if (needsStackProtector(selector)) selector.machine.frame.protectorSlot = selector.machine.frame.newSlot(8, 8);
  }

  private bindPreserved(): void {
    const { selector, convention } = this;
    selector.machine.frame.preservesAllRegisters = convention.preservedIntegers === CALLER_SAVED_MASK;
    const vectors = selector.subtarget.hasSse ? convention.preservedVectors : 0;
    const results = this.resultPointer === NO_REGISTER ? this.resultRegisters! : [Register.Rax];
    for (let number = 0; number < 16; number++) {
      const vector = FIRST_VECTOR_REGISTER + number;
      if ((convention.preservedIntegers >> number) & 1 && !results.includes(number))
        this.preserved.push([selector.temporary(), number]);
      if ((vectors >> number) & 1 && !results.includes(vector)) {
        this.preserved.push([
          selector.vectorTemporary(convention.isWindows ? 128 : selector.subtarget.vectorBits),
          vector,
        ]);
      }
    }
  }

  variadicRegisters(): Binding[] {
    const { selector, incoming, convention } = this;
    if (convention.isWindows) throw selector.unsupported('reading variable arguments by win64cc');
    if (this.variadic === null) {
      this.variadic = convention.integerArguments
        .slice(incoming.integerCount)
        .map((physical) => [selector.temporary(), physical]);
      this.variadic.push([selector.temporary(), Register.Rax]);
      for (let number = incoming.vectorCount; selector.subtarget.hasSse && number < VECTOR_ARGUMENT_COUNT; number++) {
        this.variadic.push([selector.machine.newRegister(RegisterClass.Vector128), FIRST_VECTOR_REGISTER + number]);
      }
    }
    return this.variadic;
  }

  /** The register with the address of the global offset table, for the large code model. */
  globalOffsetTable(): number {
    if (this.tableRegister === NO_REGISTER) this.tableRegister = this.selector.temporary();
    return this.tableRegister;
  }
}

function readStackArgument(
  selector: X86Selector,
  { argument, part, offset, copiedSize }: Placement,
  register: number,
): void {
  const { builder } = selector;
  const isSigned = selector.fn.arguments[argument].attributes.has(Attribute.SExt);
  let opcode = form('lea', 'rm', 64);
  if (copiedSize < 0 && part.kind !== PartKind.Integer) opcode = loadForm(selector, sizeOfClass(part.registerClass));
  else if (copiedSize < 0 && part.bits !== 8 && part.bits !== 16 && part.bits !== 1)
    opcode = form('mov', 'rm', sizeOfClass(part.registerClass) * 8);
  else if (copiedSize < 0) opcode = form(isSigned ? 'movsx' : 'movzx', 'rm', 32, Math.max(part.bits, 8));
  // An argument that stays where it is can be read again in place of a spill.
  if (selector.abi.overwritesArguments && copiedSize < 0) builder.emit(opcode).def(register);
  else builder.constant(opcode, register);
  builder.memory(new Address().at(Base.IncomingArguments, 0, offset));
}

export function selectEntry(selector: X86Selector): void {
  const { abi, builder, fn } = selector;
  const bindings: Binding[] = [...abi.preserved, ...(abi.variadic ?? [])];
  const onStack: [Placement, number][] = [];
  const received = fn.arguments.map((argument) =>
    selector.isDemanded(argument) ? receivingRegisters(selector, argument) : NO_REGISTER,
  );
  for (const placement of abi.incoming.placements) {
    const first = placement.argument < 0 ? abi.resultPointer : received[placement.argument];
    if (first === NO_REGISTER) continue;
    const register = first + placement.partIndex;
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
  for (const [placement, register] of onStack) readStackArgument(selector, placement, register);
  if (abi.tableRegister !== NO_REGISTER) findGlobalOffsetTable(selector, abi.tableRegister);
  for (const argument of fn.arguments)
    if (received[argument.index] !== NO_REGISTER) finishReceiving(selector, argument, received[argument.index]);
  if (abi.saveArea >= 0) saveArgumentRegisters(selector);
  if (selector.machine.frame.protectorSlot >= 0) storeStackProtector(selector);
}
