// AAPCS64: which registers take arguments and results, and how calls and returns are made.

import {
  ArgumentLayout,
  Base,
  type Binding,
  FIRST_VECTOR_REGISTER,
  FunctionAbi,
  InstructionFlag,
  integerModuleFlag,
  isNativeWidth,
  NO_REGISTER,
  type Part,
  PartKind,
  type Placement,
  sizeOfClass,
} from '@tsllvm/codegen';
import {
  Attribute,
  type AttributeSet,
  type CallingConvention,
  type CallLike,
  isGlobalValue,
  type Type,
  TypeKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { type Label, NO_LABEL } from '@tsllvm/object';
import { AAPCS64, type AArch64Convention } from '../conventions.ts';
import { integerAccess, signedLoad, vectorAccess } from '../machine/accesses.ts';
import { AArch64Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import { Feature } from '../subtarget.ts';
import type { AArch64Selector } from './selector.ts';
import { tableEntry } from './symbols.ts';
import { saveArgumentRegisters } from './varargs.ts';

/** Of each bank. */
export const ARGUMENT_COUNT = 8;

/** The width of the lanes in which LLVM passes a vector in vector registers, or 0 if it passes a scalar for each. */
export function passedLaneBits({ element, length }: VectorType): number {
  const bits = element.bitWidth || 64;
  const roundedLength = 2 ** Math.ceil(Math.log2(length));
  const fillsRegister = (laneBits: number): boolean => [64, 128].includes(roundedLength * laneBits);
  if (isNativeWidth(bits) && (length === 1 || element.isFloatingPoint()) && length * bits <= 64) return bits;
  if (length !== roundedLength) return isNativeWidth(bits) && fillsRegister(bits) ? bits : 0;
  if (isNativeWidth(bits) && length * bits >= 64) return bits;
  return (length > 1 && [8, 16, 32, 64].find((width) => width > bits && fillsRegister(width))) || 0;
}

/** LLVM splits an odd number of 64-bit lanes into vectors of one, which go where doubles do. */
export function passedLooseLane({ element }: VectorType): Type {
  return element.isPointer() || element.bitWidth === 64 ? element.context.double : element;
}

/** The bytes of a part on the stack. A short vector takes half of its register. */
export function sizeOnStack({ kind, bits, registerClass, indexInLeaf }: Part): number {
  if (kind === PartKind.Integer) return sizeOfClass(registerClass);
  return kind === PartKind.Float ? bits / 8 : bits <= 64 && indexInLeaf === 0 ? 8 : 16;
}

function isBlockOf(type: Type, parts: readonly Part[]): boolean {
  return type.kind === TypeKind.Array && parts.length > 0 && parts.every(({ leaf }) => leaf === parts[0].leaf);
}

export class AArch64ArgumentLayout extends ArgumentLayout<AArch64Convention> {
  readonly returnAddressSize = 0;

  protected nextRegister(part: Part): number {
    if (part.kind === PartKind.Integer) return this.nextIntegerRegister();
    const { vectorArgumentsByWidth } = this.convention;
    if (vectorArgumentsByWidth === undefined) return this.nextVectorRegister();
    const registers = vectorArgumentsByWidth[sizeOnStack(part)]?.map((number) => FIRST_VECTOR_REGISTER + number);
    return registers?.find((free) => this.placements.every(({ register }) => register !== free)) ?? NO_REGISTER;
  }

  protected placeParts(argument: number, type: Type, parts: readonly Part[], attributes: AttributeSet | null): void {
    const isBlock = isBlockOf(type, parts);
    const integerRoom = this.convention.integerArguments.length - this.integerCount;
    const room = parts[0]?.kind === PartKind.Integer ? integerRoom : ARGUMENT_COUNT - this.vectorCount;
    if (isBlock && parts.length > room) {
      this.placeBlockOnStack(argument, type, parts, attributes);
      return;
    }
    for (const [index, part] of parts.entries()) {
      // A wide integer starts in an even register, or at a multiple of 16 bytes.
      const startsPair = !isBlock && part.indexInLeaf === 0 && part.leaf.isInteger() && part.leaf.bitWidth > 64;
      this.placePart(argument, type, part, index, startsPair);
    }
  }

  protected placePart(argument: number, _type: Type, part: Part, index: number, startsPair: boolean): void {
    if (startsPair) this.integerCount += this.integerCount % 2;
    this.place(argument, part, index, this.nextRegister(part), startsPair ? 16 : 8, sizeOnStack(part));
  }

  /** An array stands for a struct of C. If it does not fit in registers it lies as in memory, and none follow it there. */
  protected placeBlockOnStack(
    argument: number,
    type: Type,
    parts: readonly Part[],
    attributes: AttributeSet | null,
  ): void {
    if (parts[0].kind === PartKind.Integer) this.integerCount = this.convention.integerArguments.length;
    else this.vectorCount = ARGUMENT_COUNT;
    const size = sizeOnStack(parts[0]);
    const asked = attributes?.getInteger(Attribute.StackAlignment) ?? this.selector.layout.abiAlignment(type);
    const start = this.reserve(size * parts.length, Math.max(Math.min(asked, 16), this.slotSize));
    for (const [partIndex, part] of parts.entries())
      this.placements.push({
        argument,
        part,
        partIndex,
        register: NO_REGISTER,
        offset: start + size * partIndex,
        size,
        copiedSize: -1,
      });
  }
}

export class AArch64Abi extends FunctionAbi<AArch64Selector, AArch64ArgumentLayout> {
  /** The slot where va_start finds the argument registers, or -1. */
  saveArea = -1;

  get resultPointerRegister(): number {
    return NO_REGISTER;
  }

  override begin(): void {
    super.begin();
    const { preservedIntegers, preservedVectors, preservedVectorBits } = this.incoming.convention;
    const { subtarget } = this.selector;
    if (preservedIntegers !== 0)
      this.preserve(preservedIntegers & ~subtarget.reserved, preservedVectors, preservedVectorBits);
  }

  protected newLayout(id: CallingConvention): AArch64ArgumentLayout | null {
    const { system } = this.selector;
    const convention = system.conventions[id];
    return convention === undefined ? null : system.newLayout(this.selector, convention);
  }

  registersOfResult(parts: readonly Part[]): number[] | null {
    let [integers, vectors] = [0, 0];
    const registers = parts.map(({ kind }) =>
      kind === PartKind.Integer ? integers++ : FIRST_VECTOR_REGISTER + vectors++,
    );
    return Math.max(integers, vectors) > ARGUMENT_COUNT ? null : registers;
  }

  /** Gives what begins a call of the label, or of the address in the register if there is one. */
  private branchTo(label: Label, register: number, isTail: boolean): () => void {
    const { builder } = this.selector;
    if (register === NO_REGISTER)
      return () => builder.emit(isTail ? form('b', 'jump26') : form('bl', 'call26')).reference(Base.Symbol, label);
    return () =>
      isTail
        ? builder.emit(form('br', 'x')).fixedUse(register, Register.X16)
        : builder.emit(form('blr', 'x')).use(register);
  }

  callRuntime(name: string, args: readonly number[]): void {
    const { selector } = this;
    const label = selector.emitter.runtimeSymbol(name);
    const avoidsStub = integerModuleFlag(selector.fn.parent!, 'RtLibUseGOT') !== 0;
    this.branchTo(label, avoidsStub ? tableEntry(selector, label) : NO_REGISTER, false)();
    for (const [index, argument] of args.entries()) selector.builder.fixedUse(argument, index);
    selector.builder.flag(InstructionFlag.Call);
    this.clobberAsUsual();
  }

  prepareCall(call: CallLike, tail: AArch64ArgumentLayout | null): () => void {
    const { selector } = this;
    const isTail = tail !== null;
    const { callee } = call;
    const isNamed =
      isGlobalValue(callee) &&
      !callee.isThreadLocal &&
      (!call.hasFnAttribute(Attribute.NonLazyBind) || selector.emitter.isNear(callee));
    return isNamed
      ? this.branchTo(selector.emitter.global(callee), NO_REGISTER, isTail)
      : this.branchTo(NO_LABEL, selector.register(callee), isTail);
  }

  describeVariadic(): void {}

  clobber(_call: CallLike, { clobberedIntegers, convention }: AArch64ArgumentLayout): void {
    this.selector.builder.clobbers(clobberedIntegers, convention.clobberedVectors);
  }

  clobberAsUsual(): void {
    this.selector.builder.clobbers(AAPCS64.clobberedIntegers, AAPCS64.clobberedVectors);
  }

  variadicRegisters(): Binding[] {
    const { selector, incoming } = this;
    if (this.variadic === null) {
      this.variadic = [];
      for (let number = incoming.integerCount; number < ARGUMENT_COUNT; number++)
        this.variadic.push([selector.temporary(), number]);
      for (let number = incoming.vectorCount; selector.has(Feature.Vectors) && number < ARGUMENT_COUNT; number++)
        this.variadic.push([selector.vectorTemporary(), FIRST_VECTOR_REGISTER + number]);
      // A thunk that forwards its arguments forwards the address of a result too.
      if (!incoming.placements.some(({ register }) => register === Register.X8))
        this.variadic.push([selector.temporary(), Register.X8]);
    }
    return this.variadic;
  }

  protected stackArgumentOpcode({ part, size, copiedSize }: Placement, isSigned: boolean): number {
    if (copiedSize >= 0) return AArch64Pseudo.AddressOf;
    if (part.kind !== PartKind.Integer) return vectorAccess('ldr', size);
    if (part.bits !== 8 && part.bits !== 16 && part.bits !== 1) return integerAccess('ldr', size);
    const bytes = Math.ceil(part.bits / 8);
    return isSigned ? signedLoad(bytes, 32) : integerAccess('ldr', bytes);
  }

  protected finishEntry(): void {
    if (this.saveArea >= 0) saveArgumentRegisters(this.selector);
  }

  protected beginReturn(): void {
    this.selector.builder.emit(form('ret'));
  }
}
