// Where arguments and results go. Front ends have already lowered C's structs to scalars, `byval` and `sret`, so
// this follows LLVM in placing a value part by part.

import { FIRST_VECTOR_REGISTER, NO_REGISTER, type Part, PartKind, sizeOfClass } from '@tsllvm/codegen';
import {
  Attribute,
  type AttributeSet,
  alignTo,
  CallingConvention,
  formatCallingConvention,
  type Type,
  type VectorType,
} from '@tsllvm/ir-core';
import { CALLER_SAVED_MASK } from '../machine/index.ts';
import { Register } from '../mc/index.ts';
import type { X86Selector } from './selector.ts';

const { Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11 } = Register;

export function maskOf(registers: readonly Register[]): number {
  return registers.reduce((mask, register) => mask | (1 << register), 0);
}

export const VECTOR_REGISTERS = 0xffff;
export const VECTOR_ARGUMENT_COUNT = 8;
const LANE_WIDTHS = [8, 16, 32, 64];
const RESULT_REGISTERS = [Rax, Rdx, Rcx];

export interface Convention {
  readonly integerArguments: readonly Register[];
  /** Windows numbers integer and vector arguments together, and leaves room for them on the stack. */
  readonly isWindows: boolean;
  /** What a callee must keep beyond System V's callee-saved registers. */
  readonly preservedIntegers: number;
  readonly preservedVectors: number;
  /** Stack space that every caller leaves, so that the callee can tail-call a function with more arguments. */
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

/** One part of one argument. */
export interface Placement {
  /** The argument's position; -1 for the pointer to a result that does not fit in registers. */
  readonly argument: number;
  /** One of the argument's `passedParts`. */
  readonly part: Part;
  readonly partIndex: number;
  readonly register: number;
  /** On the stack, if `register` is NO_REGISTER. */
  readonly offset: number;
  /** The size of the object that a `byval` argument copies, else -1. */
  readonly copiedSize: number;
}

/** Arguments are reached by 32-bit displacements. */
const MOST_STACK_BYTES = 2 ** 30;

export class ArgumentLayout {
  readonly placements: Placement[] = [];
  integerCount = 0;
  vectorCount = 0;
  stackSize: number;
  stackAlignment = 16;

  constructor(
    private readonly selector: X86Selector,
    readonly convention: Convention,
    private readonly isVarArg: boolean,
  ) {
    this.stackSize = convention.isWindows ? 32 : 0;
  }

  private reserve(size: number, alignment: number): number {
    const offset = alignTo(this.stackSize, alignment);
    this.stackSize = offset + alignTo(size, 8);
    if (this.stackSize > MOST_STACK_BYTES)
      throw this.selector.unsupported(`passing ${this.stackSize} bytes, which exceeds the limit of 1 GiB,`);
    this.stackAlignment = Math.max(this.stackAlignment, alignment);
    return offset;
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
    if (!this.selector.subtarget.hasSse && part.kind !== PartKind.ExtendedFloat)
      throw this.selector.unsupported(`passing ${part.leaf} without SSE`);
    const isOnStack = part.kind === PartKind.ExtendedFloat || (this.isVarArg && sizeOfClass(part.registerClass) > 16);
    return isOnStack || this.vectorCount === VECTOR_ARGUMENT_COUNT
      ? NO_REGISTER
      : FIRST_VECTOR_REGISTER + this.vectorCount++;
  }

  add(argument: number, type: Type, attributes: AttributeSet | null): void {
    const { selector, placements } = this;
    const parts = selector.passedParts.of(type);
    if (attributes !== null && !attributes.isEmpty && type.isPointer()) {
      const copied = attributes.has(Attribute.ByVal) ? attributes.getType(Attribute.ByVal) : undefined;
      if (copied !== undefined) {
        if (this.convention.isWindows) throw selector.unsupported('a byval argument by win64cc');
        const copiedSize = selector.layout.allocSize(copied);
        const asked = attributes.getInteger(Attribute.StackAlignment) ?? attributes.alignment;
        const offset = this.reserve(copiedSize, Math.max(asked || selector.layout.abiAlignment(copied), 8));
        placements.push({ argument, part: parts[0], partIndex: 0, register: NO_REGISTER, offset, copiedSize });
        return;
      }
      if (attributes.has(Attribute.Nest)) {
        placements.push({ argument, part: parts[0], partIndex: 0, register: R10, offset: 0, copiedSize: -1 });
        return;
      }
    }
    // An i128 is never split between a register and the stack.
    const isSpilledPair =
      type.isInteger() && type.bitWidth === 128 && this.integerCount >= this.convention.integerArguments.length - 1;
    for (let partIndex = 0; partIndex < parts.length; partIndex++) {
      const part = parts[partIndex];
      const register = isSpilledPair ? NO_REGISTER : this.nextRegister(part);
      const size = Math.max(sizeOfClass(part.registerClass), 8);
      const offset = register === NO_REGISTER ? this.reserve(size, isSpilledPair && partIndex === 0 ? 16 : size) : 0;
      placements.push({ argument, part, partIndex, register, offset, copiedSize: -1 });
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

/**
 * Where each part of a result goes when it is returned through memory, and last where they end. That is as the type
 * is stored, unless it has a vector of lanes smaller than their parts, which would then overlap.
 */
export function resultOffsets(parts: readonly Part[]): number[] {
  let end = 0;
  const offsets = parts.map(({ offset, bits }) => {
    const start = Math.max(offset, end);
    end = start + Math.ceil(bits / 8);
    return start;
  });
  return [...offsets, end];
}
