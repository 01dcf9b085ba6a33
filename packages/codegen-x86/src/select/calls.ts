import {
  Address,
  Base,
  EdgeKind,
  FIRST_VECTOR_REGISTER,
  InstructionFlag,
  isDsoLocal,
  type Label,
  NO_REGISTER,
  PartKind,
  Pseudo,
  sizeOfClass,
} from '@tsllvm/codegen';
import {
  Attribute,
  type CallBrInst,
  type CallLike,
  Intrinsic,
  type InvokeInst,
  isGlobalValue,
  type LandingPadInst,
  Opcode,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import { selectInlineAsm } from '../inline-asm/index.ts';
import { CALLER_SAVED_MASK } from '../machine/index.ts';
import { form, Modifier, Register } from '../mc/index.ts';
import { Prefix } from '../mc/instruction.ts';
import {
  ArgumentLayout,
  conventionOf,
  maskOf,
  resultOffsets,
  resultRegisters,
  SYSTEM_V,
  VECTOR_REGISTERS,
  X87_RESULT,
} from './abi.ts';
import { displaced, matchAddress } from './address.ts';
import type { Binding } from './entry.ts';
import { selectIntrinsic } from './intrinsics.ts';
import { loadPart, storeForm, toIntegerRegister } from './memory.ts';
import { copyInline } from './memory-intrinsics.ts';
import { finishReceiving, passedRegisters, receivingRegisters } from './repack.ts';
import type { X86Selector } from './selector.ts';
import { farAddress, isLargeModel, tableEntryAddress } from './symbols.ts';
import { popExtended, popExtendedRegister, pushExtended } from './x87.ts';

/** Bundles that say nothing to a code generator for this target. */
const IGNORED_BUNDLES = ['convergencectrl', 'cfguardtarget'];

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

export function callTarget(selector: X86Selector, call: CallLike, mayLoad: boolean): CallTarget {
  const { callee } = call;
  if (isGlobalValue(callee) && !callee.isThreadLocal) {
    const isLocal = isDsoLocal(callee, selector.options);
    return symbolTarget(selector, selector.emitter.global(callee), isLocal, call.hasFnAttribute(Attribute.NonLazyBind));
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
  builder.flag(InstructionFlag.Call);
}

/** Calls a function of the C library or the compiler's run time with integer arguments, and ignores its result. */
export function callRuntime(selector: X86Selector, name: string, args: readonly number[]): void {
  beginCall(selector, symbolTarget(selector, selector.emitter.out.symbol(name), false, selector.settings.avoidsStubs));
  for (const [index, argument] of args.entries()) selector.builder.fixedUse(argument, SYSTEM_V.integerArguments[index]);
  selector.builder.clobbers(CALLER_SAVED_MASK, VECTOR_REGISTERS);
}

export function layOutArguments(selector: X86Selector, call: CallLike, hasResultPointer: boolean): ArgumentLayout {
  for (const { tag } of call.hasBundles ? call.bundles : []) {
    if (!IGNORED_BUNDLES.includes(tag)) throw selector.unsupported(`a call with the operand bundle "${tag}"`);
  }
  selector.attributeChecker.checkCall(call, selector.fn);
  const declared = call.calledFunction?.attributes;
  const convention = conventionOf(selector, call.callingConvention, (declared ?? call.attributes).fn);
  const layout = new ArgumentLayout(selector, convention, call.functionType.isVarArg);
  if (hasResultPointer) layout.add(-1, call.context.ptr, null);
  for (let index = 0; index < call.argumentCount; index++) {
    const own = call.attributes.parameter(index);
    const isCopiedByCallee =
      declared !== undefined && !own.has(Attribute.ByVal) && declared.parameter(index).has(Attribute.ByVal);
    layout.add(index, call.operand(index).type, isCopiedByCallee ? declared.parameter(index) : own);
  }
  return layout;
}

function argumentRegisters(selector: X86Selector, call: CallLike, argument: number): number[] {
  const own = call.attributes.parameter(argument);
  return passedRegisters(selector, call.operand(argument), own, call.calledFunction?.attributes.parameter(argument));
}

/** Whether the callee may leave anything in the registers that are usually its to keep. Ours never do. */
export function savesNoRegisters({ attributes, calledFunction }: CallLike): boolean {
  if (calledFunction !== null && !calledFunction.isDeclarationForLinker && !calledFunction.isInterposable) return false;
  return (calledFunction?.attributes ?? attributes).fn.getString('no_callee_saved_registers') !== undefined;
}

/** The integer registers that a call destroys. As in LLVM, those of its arguments and results are never preserved. */
function clobberedIntegers(
  { convention }: ArgumentLayout,
  bindings: readonly Binding[],
  results: number[] | null,
): number {
  if (convention.preservedIntegers !== CALLER_SAVED_MASK) return CALLER_SAVED_MASK;
  const passed = [...bindings.map(([, physical]) => physical), ...(results ?? [Register.Rax])];
  // The dynamic linker takes R10 and R11 on the way.
  return maskOf([
    Register.R10,
    Register.R11,
    ...passed.filter((register) => register >= 0 && register < FIRST_VECTOR_REGISTER),
  ]);
}

/** Stores the stack arguments at `base`, and returns where the others go. */
export function passArguments(
  selector: X86Selector,
  call: CallLike,
  layout: ArgumentLayout,
  resultPointer: number,
  base: Base,
): Binding[] {
  const { builder } = selector;
  const bindings: Binding[] = [];
  const stores: (() => void)[] = [];
  let sources: number[] = [];
  for (const { argument, part, partIndex, register, offset, copiedSize } of layout.placements) {
    const isFetched = copiedSize < 0 && (argument < 0 || call.operand(argument).type.kind !== TypeKind.X86Fp80);
    if (partIndex === 0 && isFetched)
      sources = argument < 0 ? [resultPointer] : argumentRegisters(selector, call, argument);
    if (register !== NO_REGISTER) {
      const source = sources[partIndex];
      bindings.push([source, register]);
      if (layout.convention.isWindows && call.functionType.isVarArg && register >= FIRST_VECTOR_REGISTER) {
        bindings.push([
          toIntegerRegister(selector, source, 64),
          layout.convention.integerArguments[register - FIRST_VECTOR_REGISTER],
        ]);
      }
      continue;
    }
    const value = call.operand(argument);
    const destination = new Address().at(base, 0, offset);
    if (copiedSize >= 0) {
      let source = matchAddress(selector, value);
      if (base === Base.IncomingArguments) {
        // The object may be one of our own arguments, which others are about to overwrite.
        const copy = selector.scratch(Math.max(copiedSize, 1), 16);
        copyInline(selector, copy, source, copiedSize);
        source = copy;
      }
      stores.push(() => copyInline(selector, destination, source, copiedSize));
    } else if (value.type.kind === TypeKind.X86Fp80) {
      stores.push(() => {
        pushExtended(selector, value);
        builder.emit(form('fstp', 'm', 80)).memory(destination);
      });
    } else {
      const source = sources[partIndex];
      const size = sizeOfClass(part.registerClass);
      const opcode = part.kind === PartKind.Integer ? form('mov', 'mr', size * 8) : storeForm(selector, size);
      stores.push(() => builder.emit(opcode).memory(destination).use(source));
    }
  }
  for (const store of stores) store();
  return bindings;
}

/** A variadic callee learns from AL how many vector registers hold arguments. */
export function vectorCountBinding(selector: X86Selector, layout: ArgumentLayout): Binding {
  return [selector.integer(layout.vectorCount), Register.Rax];
}

/** Whether the call is indirect, and may lead to a function that is not marked as a branch target. */
export function isUntracked(selector: X86Selector, call: CallLike): boolean {
  return selector.settings.tracksBranches && call.hasFnAttribute(Attribute.NoCfCheck) && !isGlobalValue(call.callee);
}

function selectOrdinaryCall(selector: X86Selector, call: CallLike): void {
  const { builder, machine } = selector;
  if (savesNoRegisters(call)) throw selector.unsupported('a call of a function with "no_callee_saved_registers"');
  const parts = selector.passedParts.of(call.type);
  const results = resultRegisters(parts);
  const layout = layOutArguments(selector, call, results === null);
  const offsets = results === null ? resultOffsets(parts) : null;
  const buffer =
    offsets &&
    selector.scratch(
      Math.max(offsets[parts.length], selector.layout.allocSize(call.type)),
      selector.layout.abiAlignment(call.type),
    );
  const target = callTarget(selector, call, true);
  const bindings = passArguments(
    selector,
    call,
    layout,
    buffer === null ? NO_REGISTER : selector.lea(64, buffer),
    Base.OutgoingArguments,
  );
  if (call.functionType.isVarArg && !layout.convention.isWindows) bindings.push(vectorCountBinding(selector, layout));
  machine.frame.outgoingSize = Math.max(machine.frame.outgoingSize, layout.stackSize, layout.convention.reservedStack);
  if (layout.stackAlignment > 16) machine.frame.alignment = Math.max(machine.frame.alignment, layout.stackAlignment);

  const first = selector.isDemanded(call) ? receivingRegisters(selector, call) : NO_REGISTER;
  beginCall(selector, target);
  if (isUntracked(selector, call)) builder.detail(Prefix.NoTrack);
  for (let index = 0; index < bindings.length; index++) builder.fixedUse(bindings[index][0], bindings[index][1]);
  for (let index = 0; first !== NO_REGISTER && results !== null && index < results.length; index++) {
    if (results[index] !== X87_RESULT) builder.fixedDef(first + index, results[index]);
  }
  // Unwinding restores only the usual registers.
  const clobbered = call.opcode === Opcode.Invoke ? CALLER_SAVED_MASK : clobberedIntegers(layout, bindings, results);
  builder.clobbers(clobbered, VECTOR_REGISTERS);
  if (call.hasFnAttribute(Attribute.NoMerge)) builder.flag(InstructionFlag.Unique);
  if (call.hasFnAttribute(Attribute.ReturnsTwice)) builder.flag(InstructionFlag.ReturnsTwice);
  if (call.opcode === Opcode.Invoke) builder.flag(InstructionFlag.SideExit);

  if (call.type.kind === TypeKind.X86Fp80) popExtended(selector, call);
  else {
    for (let index = 0; index < parts.length; index++) {
      if (results?.[index] === X87_RESULT)
        popExtendedRegister(
          selector,
          first === NO_REGISTER ? selector.vectorTemporary() : first + index,
          parts[index].bits,
        );
      else if (buffer !== null && first !== NO_REGISTER)
        loadPart(selector, parts[index], displaced(buffer, offsets![index]), first + index);
    }
    if (first !== NO_REGISTER) finishReceiving(selector, call, first);
  }
}

export function selectCall(selector: X86Selector, call: CallLike): void {
  const { callee } = call;
  if (callee.kind === ValueKind.InlineAsm) selectInlineAsm(selector, call, callee);
  else if (call.intrinsic !== Intrinsic.None) selectIntrinsic(selector, call);
  else selectOrdinaryCall(selector, call);
}

/** An invoke or callbr, and the edges that leave it. */
export function selectCallTerminator(selector: X86Selector, call: InvokeInst | CallBrInst): void {
  selector.prepareEdges(call);
  const mayUnwind = call.opcode === Opcode.Invoke && call.intrinsic === Intrinsic.None;
  selectCall(selector, call);
  selector.jump(selector.blockOf(call.normalDestination));
  if (mayUnwind) selector.addEdge(selector.blockOf(call.unwindDestination), 0.001, EdgeKind.Unwind);
}

export function selectLandingPad(selector: X86Selector, pad: LandingPadInst): void {
  const { builder } = selector;
  const parts = selector.parts.of(pad.type);
  if (parts.length > 2 || parts.some((part) => part.kind !== PartKind.Integer))
    throw selector.unsupported(`a landingpad of type ${pad.type}`);
  const first = selector.result(pad);
  builder.emit(Pseudo.LiveIn);
  for (let index = 0; index < parts.length; index++)
    builder.fixedDef(first + index, index === 0 ? Register.Rax : Register.Rdx);
}
