import {
  Address,
  Base,
  type Binding,
  FIRST_VECTOR_REGISTER,
  FunctionAbi,
  InstructionFlag,
  loadInteger,
  maskOf,
  NO_REGISTER,
  type Part,
  PartKind,
  type Placement,
  sideEntries,
  sizeOfClass,
} from '@tsllvm/codegen';
import {
  Attribute,
  type AttributeSet,
  CallingConvention,
  type CallLike,
  DllStorage,
  isGlobalValue,
  Linkage,
  Opcode,
  type ReturnInst,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import { SYSTEM_V, VECTOR_REGISTERS } from '../conventions.ts';
import { CALLER_SAVED_MASK } from '../machine/index.ts';
import type { Form } from '../mc/form-info.ts';
import { form, Modifier, Register } from '../mc/index.ts';
import { Prefix } from '../mc/instruction.ts';
import { Funclets } from '../windows/funclets.ts';
import { HOME_SIZE, resultRegisters, VECTOR_ARGUMENT_COUNT, X86ArgumentLayout, X87_RESULT } from './abi.ts';
import { matchAddress } from './address.ts';
import { loadForm, toIntegerRegister } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { farAddress, findGlobalOffsetTable, isLargeModel, tableEntryAddress } from './symbols.ts';
import { homeArgumentRegisters, saveArgumentRegisters } from './varargs.ts';
import { popExtended, popExtendedRegister, pushExtended, pushExtendedRegister } from './x87.ts';

/** A symbol to call, or else a register with the address. */
interface CallTarget {
  readonly label: Label;
  readonly modifier: Modifier;
  readonly register: number;
  /** Where the address is, if the call can read it from memory itself. */
  readonly memory: Address | null;
}

function symbolTarget(selector: X86Selector, label: Label, isLocal: boolean, avoidsStub: boolean): CallTarget {
  const isFar = isLargeModel(selector);
  return {
    label,
    modifier: isLocal ? Modifier.None : Modifier.Plt,
    register: isFar ? farAddress(selector, label, isLocal) : NO_REGISTER,
    memory: avoidsStub && !isLocal && !isFar ? tableEntryAddress(label) : null,
  };
}

function callTarget(selector: X86Selector, call: CallLike, mayLoad: boolean): CallTarget {
  const { callee } = call;
  if (isGlobalValue(callee) && !callee.isThreadLocal) {
    const { emitter, system } = selector;
    if (system.isWindows && callee.dllStorage === DllStorage.Import) {
      const memory = new Address().at(Base.Symbol, emitter.importSlot(callee));
      return { label: -1, modifier: Modifier.None, register: NO_REGISTER, memory };
    }
    // A linker for Windows makes no stub for a function that is missing.
    const avoidsStub =
      call.hasFnAttribute(Attribute.NonLazyBind) || (system.isWindows && callee.linkage === Linkage.ExternalWeak);
    return symbolTarget(selector, emitter.global(callee), emitter.isNear(callee), avoidsStub);
  }
  const memory =
    mayLoad && callee.opcode === Opcode.Load && selector.isFoldableLoad(callee)
      ? matchAddress(selector, callee.pointer)
      : null;
  return {
    label: -1,
    modifier: Modifier.None,
    register: memory === null ? selector.register(callee) : NO_REGISTER,
    memory,
  };
}

function beginCall({ builder }: X86Selector, { label, modifier, register, memory }: CallTarget): void {
  if (memory !== null) builder.emit(form('call', 'm', 64)).memory(memory);
  else if (register === NO_REGISTER) builder.emit(form('call', 'l')).reference(Base.Symbol, label, 0, modifier);
  else builder.emit(form('call', 'r', 64)).use(register);
}

function beginJump(
  { builder }: X86Selector,
  { label, modifier, register, memory }: CallTarget,
  { placements }: X86ArgumentLayout,
): void {
  const free = placements.some((placement) => placement.register === Register.R11) ? Register.R10 : Register.R11;
  if (memory !== null) builder.emit(form('jmp', 'm', 64)).memory(memory);
  else if (register === NO_REGISTER) builder.emit(form('jmp', 'l')).reference(Base.Symbol, label, 0, modifier);
  else builder.emit(form('jmp', 'r', 64)).fixedUse(register, free);
}

/** The integer registers that a call destroys. As in LLVM, those of its arguments and results are never preserved. */
function clobberedIntegers(
  { convention }: X86ArgumentLayout,
  bindings: readonly Binding[],
  results: readonly number[] | null,
): number {
  if (convention.preservedIntegers !== CALLER_SAVED_MASK) return convention.clobberedIntegers;
  const passed = [...bindings.map(([, physical]) => physical), ...(results ?? [Register.Rax])];
  // The dynamic linker takes R10 and R11 on the way.
  return maskOf([
    Register.R10,
    Register.R11,
    ...passed.filter((register) => register >= 0 && register < FIRST_VECTOR_REGISTER),
  ]);
}

export class X86Abi extends FunctionAbi<X86Selector, X86ArgumentLayout> {
  /** The slot where va_start finds the argument registers, or -1. */
  saveArea = -1;
  /** Set where it finds them in the room that the caller left. */
  usesHomeArea = false;
  /** Where the address of the result is kept, in a function that may return after a catch. */
  private resultHome: Address | null = null;
  private tableRegister: number = NO_REGISTER;

  get resultPointerRegister(): number {
    return this.incoming.convention.returnsResultPointer ? Register.Rax : NO_REGISTER;
  }

  override begin(): void {
    super.begin();
    const { machine, subtarget } = this.selector;
    const { preservedIntegers, preservedVectors, isWindows } = this.incoming.convention;
    this.selector.system.describeFrame?.(machine.frame, this.selector.fn);
    const { selector } = this;
    selector.funclets = selector.system.hasFunclets ? Funclets.of(selector, sideEntries(selector.fn)) : null;
    if (selector.funclets !== null && preservedIntegers !== 0)
      throw selector.unsupported('a funclet in a function that preserves more registers than usual');
    if (selector.funclets !== null && this.resultPointer !== NO_REGISTER) this.resultHome = selector.scratch(8, 8);
    const receivesAll = this.incoming.placements.some(({ register }) => register === Register.R11);
    machine.frame.preservesAllRegisters = receivesAll || (preservedIntegers & (1 << Register.R11)) !== 0;
    if (preservedIntegers === 0) return;
    this.preserve(preservedIntegers, subtarget.hasSse ? preservedVectors : 0, isWindows ? 128 : subtarget.vectorBits);
  }

  override selectEntry(): void {
    super.selectEntry();
    if (this.resultHome !== null) this.selector.storeLowBytes(8, this.resultHome, this.resultPointer);
    this.selector.funclets?.addEntries();
  }

  override selectReturn(instruction: ReturnInst): void {
    const { resultPointer } = this;
    if (this.resultHome !== null) this.resultPointer = loadInteger(this.selector, 8, this.resultHome);
    super.selectReturn(instruction);
    this.resultPointer = resultPointer;
  }

  protected newLayout(id: CallingConvention, attributes: AttributeSet, isVarArg: boolean): X86ArgumentLayout | null {
    const { selector } = this;
    let convention = selector.system.conventions[id];
    if (convention === undefined) return null;
    if (attributes.getString('no_caller_saved_registers') !== undefined)
      convention = { ...convention, preservedIntegers: CALLER_SAVED_MASK, preservedVectors: VECTOR_REGISTERS };
    if (convention.clobberedIntegers & (1 << Register.Rbp)) selector.machine.frame.losesFramePointer = true;
    return new X86ArgumentLayout(selector, convention, isVarArg);
  }

  registersOfResult(parts: readonly Part[], id: CallingConvention): number[] | null {
    const { conventions, isWindows } = this.selector.system;
    return resultRegisters(parts, conventions[id] ?? SYSTEM_V, !isWindows);
  }

  callRuntime(name: string, args: readonly number[]): void {
    const { selector } = this;
    const { emitter, settings, system, machine, builder } = selector;
    const { integerArguments, clobberedIntegers, clobberedVectors, isWindows } =
      system.conventions[CallingConvention.C]!;
    // Microsoft's checker is given the canary, which is never zero.
    const isCookie = name === '__stack_chk_fail' && system.guardChecker !== undefined;
    const passed = isCookie ? [selector.integer(0)] : args;
    const label = emitter.runtimeSymbol(isCookie ? system.guardChecker : name);
    beginCall(selector, symbolTarget(selector, label, false, settings.avoidsStubs));
    for (const [index, argument] of passed.entries()) builder.fixedUse(argument, integerArguments[index]);
    builder.flag(InstructionFlag.Call).clobbers(clobberedIntegers, clobberedVectors);
    if (isWindows) machine.frame.outgoingSize = Math.max(machine.frame.outgoingSize, HOME_SIZE);
  }

  prepareCall(call: CallLike, tail: X86ArgumentLayout | null): () => void {
    const { selector } = this;
    const target = callTarget(selector, call, tail === null);
    if (
      tail !== null &&
      target.register !== NO_REGISTER &&
      this.incoming.convention.preservedIntegers & (1 << Register.R11)
    )
      throw selector.unsupported('a guaranteed indirect tail call from a function that preserves all registers');
    return () => {
      if (tail === null) beginCall(selector, target);
      else beginJump(selector, target, tail);
      if (selector.settings.tracksBranches && call.hasFnAttribute(Attribute.NoCfCheck) && !isGlobalValue(call.callee))
        selector.builder.detail(Prefix.NoTrack);
    };
  }

  /** System V says in AL how many vector registers hold arguments. Windows passes each in an integer register too. */
  describeVariadic({ convention, vectorCount }: X86ArgumentLayout, bindings: Binding[]): void {
    const { selector } = this;
    if (!convention.isWindows) bindings.push([selector.integer(vectorCount), Register.Rax]);
    else {
      for (const [source, register] of bindings.filter(([, physical]) => physical >= FIRST_VECTOR_REGISTER))
        bindings.push([
          toIntegerRegister(selector, source, 64),
          convention.integerArguments[register - FIRST_VECTOR_REGISTER],
        ]);
    }
  }

  clobber(
    call: CallLike,
    layout: X86ArgumentLayout,
    bindings: readonly Binding[],
    results: readonly number[] | null,
  ): void {
    // Unwinding restores only the usual registers.
    const { convention } = layout;
    const integers =
      call.opcode === Opcode.Invoke ? convention.clobberedIntegers : clobberedIntegers(layout, bindings, results);
    this.selector.builder.clobbers(
      integers | (layout.clobberedIntegers & ~convention.clobberedIntegers),
      convention.clobberedVectors,
    );
  }

  variadicRegisters(): Binding[] {
    const { selector, incoming } = this;
    const { convention } = incoming;
    if (this.variadic === null) {
      this.variadic = convention.integerArguments
        .slice(incoming.integerCount)
        .map((physical) => [selector.temporary(), physical]);
      if (!convention.isWindows) this.variadic.push([selector.temporary(), Register.Rax]);
      const [first, end] = convention.isWindows
        ? [incoming.integerCount, convention.integerArguments.length]
        : [incoming.vectorCount, VECTOR_ARGUMENT_COUNT];
      for (let number = first; selector.subtarget.hasSse && number < end; number++) {
        this.variadic.push([selector.vectorTemporary(), FIRST_VECTOR_REGISTER + number]);
      }
    }
    return this.variadic;
  }

  /** The register with the address of the global offset table, for the large code model. */
  globalOffsetTable(): number {
    if (this.tableRegister === NO_REGISTER) this.tableRegister = this.selector.temporary();
    return this.tableRegister;
  }

  protected stackArgumentOpcode({ part, copiedSize, isIndirect }: Placement, isSigned: boolean): Form {
    if (isIndirect) return form('mov', 'rm', 64);
    const bytes = sizeOfClass(part.registerClass);
    if (copiedSize >= 0) return form('lea', 'rm', 64);
    if (part.kind !== PartKind.Integer) return loadForm(this.selector, bytes);
    if (part.bits !== 8 && part.bits !== 16 && part.bits !== 1) return form('mov', 'rm', bytes * 8);
    return form(isSigned ? 'movsx' : 'movzx', 'rm', 32, Math.max(part.bits, 8));
  }

  protected finishEntry(): void {
    if (this.tableRegister !== NO_REGISTER) findGlobalOffsetTable(this.selector, this.tableRegister);
    if (this.saveArea >= 0) saveArgumentRegisters(this.selector);
    if (this.usesHomeArea) homeArgumentRegisters(this.selector);
  }

  // What goes by way of the x87 stack

  override ownArgumentStore(value: Value, destination: Address): (() => void) | null {
    if (value.type.kind !== TypeKind.X86Fp80) return null;
    return () => {
      pushExtended(this.selector, value);
      this.selector.builder.emit(form('fstp', 'm', 80)).memory(destination);
    };
  }

  override receiveOwnResults(call: CallLike, results: readonly number[], first: number): void {
    const { selector } = this;
    if (call.type.kind === TypeKind.X86Fp80) popExtended(selector, call);
    else {
      for (let index = results.indexOf(X87_RESULT); index >= 0; index = results.indexOf(X87_RESULT, index + 1)) {
        const register = first === NO_REGISTER ? selector.vectorTemporary() : first + index;
        popExtendedRegister(selector, register, selector.passedParts.of(call.type)[index].bits);
      }
    }
  }

  protected override passResult(value: Value, bindings: Binding[]): number[] {
    const { selector } = this;
    if (value.type.kind === TypeKind.X86Fp80 && this.resultRegisters !== null) {
      pushExtended(selector, value);
      return [];
    }
    const registers = super.passResult(value, bindings);
    // Last to first, so that the first ends on top.
    for (let index = registers.length - 1; index >= 0; index--) {
      if (this.resultRegisters?.[index] === X87_RESULT)
        pushExtendedRegister(selector, registers[index], selector.passedParts.of(value.type)[index].bits);
    }
    return registers;
  }

  protected beginReturn(): void {
    const stacked = this.resultRegisters?.filter((register) => register === X87_RESULT).length ?? 0;
    const { poppedSize } = this.incoming;
    if (poppedSize > 0xffff) throw this.selector.unsupported(`popping ${poppedSize} bytes of arguments`);
    this.selector.builder.emit(form('ret')).detail(stacked);
  }
}
