// Where arguments and results go, by each convention.

import { ArgumentLayout, FIRST_VECTOR_REGISTER, NO_REGISTER, type Part, PartKind, sizeOfClass } from '@tsllvm/codegen';
import { Attribute, type AttributeSet, type Type, type VectorType } from '@tsllvm/ir-core';
import type { X86Convention } from '../conventions.ts';
import type { X86Selector } from './selector.ts';

/** The room that a caller leaves on Windows for the four register arguments. */
export const HOME_SIZE = 32;
export const VECTOR_ARGUMENT_COUNT = 8;

export class X86ArgumentLayout extends ArgumentLayout<X86Convention> {
  readonly returnAddressSize = 8;
  private readonly hasSse: boolean;

  constructor(
    selector: X86Selector,
    convention: X86Convention,
    private readonly isVarArg: boolean,
  ) {
    super(selector, convention);
    this.hasSse = selector.subtarget.hasSse;
    this.stackSize = this.homeSize = convention.isWindows && (isVarArg || !convention.lacksHomeArea) ? HOME_SIZE : 0;
    this.extendsArguments = !convention.isWindows;
  }

  private nextRegister(part: Part): number {
    if (part.kind === PartKind.Integer) return this.nextIntegerRegister();
    if (!this.hasSse && part.kind !== PartKind.ExtendedFloat)
      throw this.selector.unsupported(`passing ${part.leaf} without SSE`);
    const isOnStack = part.kind === PartKind.ExtendedFloat || (this.isVarArg && sizeOfClass(part.registerClass) > 16);
    return isOnStack ? NO_REGISTER : this.nextVectorRegister();
  }

  /** By Windows' convention each part takes one word, and what is longer goes by the address of a copy. */
  private placeWord(argument: number, part: Part, partIndex: number, copiedSize: number): void {
    const { integerArguments } = this.convention;
    const size = sizeOfClass(part.registerClass);
    const isIndirect = copiedSize >= 0 || size > 8;
    const isFloat = !isIndirect && part.kind !== PartKind.Integer;
    if (isFloat && !this.hasSse) throw this.selector.unsupported(`passing ${part.leaf} without SSE`);
    const position = this.integerCount < integerArguments.length ? this.integerCount++ : -1;
    const register =
      position < 0 ? NO_REGISTER : isFloat ? FIRST_VECTOR_REGISTER + position : integerArguments[position];
    const offset = position < 0 ? this.reserve(8, 8) : 0;
    this.placements.push({ argument, part, partIndex, register, offset, size, copiedSize, isIndirect });
  }

  override add(argument: number, type: Type, attributes: AttributeSet | null): void {
    const { layout, passedParts } = this.selector;
    if (!this.convention.isWindows || !attributes?.has(Attribute.ByVal)) super.add(argument, type, attributes);
    else this.placeWord(argument, passedParts.of(type)[0], 0, layout.allocSize(attributes.getType(Attribute.ByVal)!));
  }

  protected placeParts(argument: number, type: Type, parts: readonly Part[]): void {
    if (this.convention.isWindows) {
      for (const [index, part] of parts.entries()) this.placeWord(argument, part, index, -1);
      return;
    }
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
function vectorResultLimit({ kind, bits }: Part, { floatResults }: X86Convention): number {
  return kind === PartKind.ExtendedFloat
    ? 0
    : kind !== PartKind.Float
      ? 4
      : Math.max(bits === 16 ? 3 : 0, floatResults);
}

/** The register for each part of a result, or null if they are too many and it goes through memory. */
export function resultRegisters(
  parts: readonly Part[],
  convention: X86Convention,
  returnsExtended: boolean,
): number[] | null {
  let integers = 0;
  let vectors = 0;
  let stacked = 0;
  const registers: number[] = [];
  for (const part of parts) {
    const { kind, bits } = part;
    if (kind === PartKind.Integer) {
      if (integers === convention.integerResults.length) return null;
      registers.push(convention.integerResults[integers++]);
    } else if (vectors < vectorResultLimit(part, convention)) registers.push(FIRST_VECTOR_REGISTER + vectors++);
    else if (kind <= PartKind.ExtendedFloat && bits >= 32 && bits <= (returnsExtended ? 80 : 64) && stacked++ < 2)
      registers.push(X87_RESULT);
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
