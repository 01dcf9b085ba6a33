// Where arguments go. Front ends have already lowered C's structs to scalars, `byval` and `sret`, so this follows LLVM
// in placing a value part by part.

import { Attribute, type AttributeSet, alignTo, type Type } from '@tsllvm/ir-core';
import { NO_REGISTER, sizeOfClass } from '../machine/function.ts';
import type { Part } from './parts.ts';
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
export abstract class ArgumentLayout {
  readonly placements: Placement[] = [];
  integerCount = 0;
  vectorCount = 0;
  stackSize = 0;
  stackAlignment = 16;
  /** Stack space that every caller leaves, so that the callee can tail-call a function with more arguments. */
  reservedStack = 0;
  /** How much of `stackSize` is there even without stack arguments. */
  homeSize = 0;
  /** Whether a callee may count on `zeroext` and `signext`. */
  extendsArguments = true;
  /** Each stack argument takes a multiple of this. */
  protected slotSize = 8;
  /** The arguments from this one on are variable ones. */
  fixedCount: number = Number.POSITIVE_INFINITY;

  constructor(protected readonly selector: Selector) {}

  /** The register of its own for a pointer with these attributes, or for that to a result if they are null; or none. */
  protected abstract specialRegister(attributes: AttributeSet | null): number;
  protected abstract placeParts(
    argument: number,
    type: Type,
    parts: readonly Part[],
    attributes: AttributeSet | null,
  ): void;

  /** Whether a function that was called as `incoming` says can jump to one that is called like this. */
  mayReplace(_incoming: ArgumentLayout): boolean {
    return !this.placements.some(({ isIndirect }) => isIndirect);
  }

  protected reserve(size: number, alignment: number): number {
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
    if (type.isPointer() && !attributes?.isEmpty) {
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
      const register = this.specialRegister(attributes);
      if (register !== NO_REGISTER) {
        this.place(argument, parts[0], 0, register);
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
