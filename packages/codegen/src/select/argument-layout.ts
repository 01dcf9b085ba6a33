// Where arguments go. Front ends have already lowered C's structs to scalars, `byval` and `sret`, so this follows LLVM
// in placing a value part by part.

import { Attribute, type AttributeSet, alignTo, type Type } from '@tsllvm/ir-core';
import { FIRST_VECTOR_REGISTER, NO_REGISTER, sizeOfClass } from '../machine/function.ts';
import type { Convention } from './convention.ts';
import { type Part, PartKind } from './parts.ts';
import type { Selector } from './selector.ts';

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
  /** How many bytes of the part's register go there. */
  readonly size: number;
  /** The size of the object that a `byval` argument copies, else -1. */
  readonly copiedSize: number;
  /** Set where what is passed is the address of a copy of the part, or of the `byval` object. */
  readonly isIndirect?: boolean;
}

/** Arguments are reached by 32-bit displacements. */
const MOST_STACK_BYTES = 2 ** 30;

/** A calling convention extends this with its way of handing out registers. */
export abstract class ArgumentLayout<Rules extends Convention = Convention> {
  readonly placements: Placement[] = [];
  integerCount = 0;
  vectorCount = 0;
  stackSize = 0;
  stackAlignment = 16;
  /** Whether the callee takes its arguments off the stack. */
  pops = false;
  /** The argument that is `swifterror`. What it points to travels in its register, both ways. */
  error: Placement | null = null;
  /** How much of `stackSize` is there even without stack arguments. */
  homeSize = 0;
  /** Whether a callee may count on `zeroext` and `signext`. */
  extendsArguments = true;
  /** Each stack argument takes a multiple of this. */
  protected slotSize = 8;
  /** The arguments from this one on are variable ones. */
  fixedCount: number = Number.POSITIVE_INFINITY;

  constructor(
    protected readonly selector: Selector,
    readonly convention: Rules,
  ) {}

  /** What a call pushes below the arguments. */
  abstract readonly returnAddressSize: number;
  protected abstract placeParts(
    argument: number,
    type: Type,
    parts: readonly Part[],
    attributes: AttributeSet | null,
  ): void;

  /** Whether a function that was called as `incoming` says can jump to one that is called like this. */
  mayReplace(incoming: ArgumentLayout): boolean {
    const { clobberedVectors } = incoming.convention;
    return (
      (this.clobberedIntegers & ~incoming.clobberedIntegers) === 0 &&
      (this.convention.clobberedVectors & ~clobberedVectors) === 0
    );
  }

  get clobberedIntegers(): number {
    return this.convention.clobberedIntegers | (this.error === null ? 0 : 1 << this.error.register);
  }

  /** It is rounded so that a tail call, which moves the stack by the difference of two, keeps it aligned. */
  get poppedSize(): number {
    return this.pops ? alignTo(this.stackSize + this.returnAddressSize, 16) - this.returnAddressSize : 0;
  }

  protected nextIntegerRegister(): number {
    const { integerArguments } = this.convention;
    return this.integerCount < integerArguments.length ? integerArguments[this.integerCount++] : NO_REGISTER;
  }

  protected nextVectorRegister(): number {
    const { vectorArguments } = this.convention;
    return this.vectorCount < vectorArguments.length
      ? FIRST_VECTOR_REGISTER + vectorArguments[this.vectorCount++]
      : NO_REGISTER;
  }

  protected reserve(size: number, alignment: number): number {
    if (!this.convention.allowsStackArguments)
      throw this.selector.unsupported('passing more than the registers of the calling convention hold');
    const offset = alignTo(this.stackSize, alignment);
    this.stackSize = offset + alignTo(size, this.slotSize);
    if (this.stackSize > MOST_STACK_BYTES)
      throw this.selector.unsupported(`passing ${this.stackSize} bytes, which exceeds the limit of 1 GiB,`);
    this.stackAlignment = Math.max(this.stackAlignment, alignment);
    return offset;
  }

  /** Puts a part in the register, or if there is none in the next slot of the stack, aligned to at least `alignment`. */
  protected place(
    argument: number,
    part: Part,
    partIndex: number,
    register: number,
    alignment = 8,
    size: number = sizeOfClass(part.registerClass),
  ): void {
    const offset = register === NO_REGISTER ? this.reserve(size, Math.max(size, alignment)) : 0;
    this.placements.push({ argument, part, partIndex, register, offset, size, copiedSize: -1 });
  }

  /** `attributes` is null for the pointer to a result that does not fit in registers. */
  add(argument: number, type: Type, attributes: AttributeSet | null): void {
    const { layout, passedParts } = this.selector;
    const parts = passedParts.of(type);
    if (!attributes?.isEmpty && (type.isPointer() || type.bitWidth === 64) && parts[0].kind === PartKind.Integer) {
      const copied = attributes?.has(Attribute.ByVal) ? attributes.getType(Attribute.ByVal) : undefined;
      if (copied !== undefined) {
        const copiedSize = layout.allocSize(copied);
        const asked = attributes!.getInteger(Attribute.StackAlignment) ?? attributes!.alignment;
        const offset = this.reserve(copiedSize, Math.max(asked || layout.abiAlignment(copied), 8));
        this.placements.push({
          argument,
          part: parts[0],
          partIndex: 0,
          register: NO_REGISTER,
          offset,
          size: 0,
          copiedSize,
        });
        return;
      }
      for (const [attribute, register] of this.convention.specialArguments) {
        if (!(attributes?.has(attribute) ?? attribute === Attribute.StructRet)) continue;
        this.place(argument, parts[0], 0, register);
        if (attribute === Attribute.SwiftError) this.error = this.placements.at(-1)!;
        return;
      }
    }
    this.placeParts(argument, type, parts, attributes);
  }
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
