// The calling conventions: which registers take arguments and results, and which a callee keeps.

import {
  ArgumentLayout,
  FIRST_VECTOR_REGISTER,
  maskOf,
  NO_REGISTER,
  type Part,
  PartKind,
  sizeOfClass,
} from '@tsllvm/codegen';
import {
  Attribute,
  type AttributeSet,
  CallingConvention,
  formatCallingConvention,
  type Type,
  type VectorType,
} from '@tsllvm/ir-core';
import { CALLER_SAVED_MASK } from '../machine/index.ts';
import { Register } from '../mc/index.ts';
import type { X86Selector } from './selector.ts';

const { Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11 } = Register;

export const VECTOR_REGISTERS = 0xffff;
export const VECTOR_ARGUMENT_COUNT = 8;
const RESULT_REGISTERS = [Rax, Rdx, Rcx];

export interface Convention {
  readonly integerArguments: readonly Register[];
  /** Windows numbers integer and vector arguments together, and leaves room for them on the stack. */
  readonly isWindows: boolean;
  /** What a callee must keep beyond System V's callee-saved registers. */
  readonly preservedIntegers: number;
  readonly preservedVectors: number;
  readonly reservedStack: number;
}

export const SYSTEM_V: Convention = {
  integerArguments: [Rdi, Rsi, Rdx, Rcx, R8, R9],
  isWindows: false,
  preservedIntegers: 0,
  preservedVectors: 0,
  reservedStack: 0,
};
const PRESERVE_MOST: Convention = { ...SYSTEM_V, preservedIntegers: CALLER_SAVED_MASK & ~(1 << R11) };

const CONVENTIONS: Readonly<Partial<Record<CallingConvention, Convention>>> = {
  [CallingConvention.C]: SYSTEM_V,
  [CallingConvention.Fast]: SYSTEM_V,
  [CallingConvention.X86_64_SysV]: SYSTEM_V,
  [CallingConvention.X86_StdCall]: SYSTEM_V,
  [CallingConvention.X86_FastCall]: SYSTEM_V,
  [CallingConvention.X86_ThisCall]: SYSTEM_V,
  [CallingConvention.Cold]: SYSTEM_V,
  [CallingConvention.CXX_FAST_TLS]: SYSTEM_V,
  [CallingConvention.Tail]: { ...SYSTEM_V, reservedStack: 256 },
  [CallingConvention.PreserveMost]: PRESERVE_MOST,
  [CallingConvention.PreserveAll]: { ...PRESERVE_MOST, preservedVectors: VECTOR_REGISTERS },
  [CallingConvention.Win64]: {
    integerArguments: [Rcx, Rdx, R8, R9],
    isWindows: true,
    preservedIntegers: maskOf([Rsi, Rdi]),
    preservedVectors: 0xffc0,
    reservedStack: 0,
  },
};

/** `attributes` are those of the function that follows the convention. */
export function conventionOf(selector: X86Selector, id: CallingConvention, attributes: AttributeSet): Convention {
  const convention = CONVENTIONS[id];
  if (convention === undefined) throw selector.unsupported(`the calling convention ${formatCallingConvention(id)}`);
  if (attributes.getString('no_caller_saved_registers') === undefined) return convention;
  return { ...convention, preservedIntegers: CALLER_SAVED_MASK, preservedVectors: VECTOR_REGISTERS };
}

export class X86ArgumentLayout extends ArgumentLayout {
  private readonly hasSse: boolean;

  constructor(
    selector: X86Selector,
    readonly convention: Convention,
    private readonly isVarArg: boolean,
  ) {
    super(selector);
    this.hasSse = selector.subtarget.hasSse;
    this.stackSize = convention.isWindows ? 32 : 0;
    this.reservedStack = convention.reservedStack;
  }

  private nextRegister(part: Part): number {
    const { integerArguments, isWindows } = this.convention;
    if (isWindows) {
      if (part.bits > 64 || part.indexInLeaf > 0 || part.kind > PartKind.Float)
        throw this.selector.unsupported(`passing ${part.leaf} by win64cc`);
      if (this.integerCount === integerArguments.length) return NO_REGISTER;
      const position = this.integerCount++;
      return part.kind === PartKind.Integer ? integerArguments[position] : FIRST_VECTOR_REGISTER + position;
    }
    if (part.kind === PartKind.Integer)
      return this.integerCount < integerArguments.length ? integerArguments[this.integerCount++] : NO_REGISTER;
    if (!this.hasSse && part.kind !== PartKind.ExtendedFloat)
      throw this.selector.unsupported(`passing ${part.leaf} without SSE`);
    const isOnStack = part.kind === PartKind.ExtendedFloat || (this.isVarArg && sizeOfClass(part.registerClass) > 16);
    return isOnStack || this.vectorCount === VECTOR_ARGUMENT_COUNT
      ? NO_REGISTER
      : FIRST_VECTOR_REGISTER + this.vectorCount++;
  }

  override add(argument: number, type: Type, attributes: AttributeSet | null): void {
    if (this.convention.isWindows && attributes?.has(Attribute.ByVal))
      throw this.selector.unsupported('a byval argument by win64cc');
    super.add(argument, type, attributes);
  }

  protected specialRegister(attributes: AttributeSet | null): number {
    return attributes?.has(Attribute.Nest) ? R10 : NO_REGISTER;
  }

  protected placeParts(argument: number, type: Type, parts: readonly Part[]): void {
    // An i128 is never split between a register and the stack.
    const isSpilledPair =
      type.isInteger() && type.bitWidth === 128 && this.integerCount >= this.convention.integerArguments.length - 1;
    for (let index = 0; index < parts.length; index++) {
      const register = isSpilledPair ? NO_REGISTER : this.nextRegister(parts[index]);
      this.place(argument, parts[index], index, register, isSpilledPair && index === 0 ? 16 : 8);
    }
  }
}

/** Stands for the x87 stack in a list of result registers. */
export const X87_RESULT = -2;

/** How many vector registers a result may have filled, for this part to take the next. */
function vectorResultLimit({ kind, bits }: Part): number {
  return kind === PartKind.ExtendedFloat ? 0 : kind !== PartKind.Float ? 4 : bits === 16 ? 3 : 2;
}

/** The register for each part of a result, or null if they are too many and it goes through memory. */
export function resultRegisters(parts: readonly Part[]): number[] | null {
  let integers = 0;
  let vectors = 0;
  let stacked = 0;
  const registers: number[] = [];
  for (const part of parts) {
    const { kind, bits } = part;
    if (kind === PartKind.Integer) {
      if (integers === RESULT_REGISTERS.length) return null;
      registers.push(RESULT_REGISTERS[integers++]);
    } else if (vectors < vectorResultLimit(part)) registers.push(FIRST_VECTOR_REGISTER + vectors++);
    else if (kind <= PartKind.ExtendedFloat && bits >= 32 && bits <= 80 && stacked++ < 2) registers.push(X87_RESULT);
    else return null;
  }
  return registers;
}

const LANE_WIDTHS = [8, 16, 32, 64];

/** The width of the lanes in which LLVM passes a vector in vector registers, or 0 if it passes a scalar for each. */
export function passedLaneBits({ element, length }: VectorType, vectorBits: number): number {
  const bits = element.bitWidth || 64;
  if (element.isFloatingPoint() && bits === 16 && length < 8) return bits;
  if (length === 1 || bits > 64) return 0;
  const roundedLength = 2 ** Math.ceil(Math.log2(length));
  const fillsRegister = (laneBits: number): boolean => [128, vectorBits].includes(roundedLength * laneBits);
  if (LANE_WIDTHS.includes(bits)) return length === roundedLength || fillsRegister(bits) ? bits : 0;
  return (length === roundedLength && LANE_WIDTHS.find((width) => width > bits && fillsRegister(width))) || 0;
}
