// How a value of any type is spread over registers. An integer takes a register for each 64 bits, a vector as many
// vector registers as its lanes fill, and an aggregate the parts of its members in order. Bits of a register beyond
// those of its part hold anything.

import { type DataLayout, type Type, TypeKind, type VectorType } from '@tsllvm/ir-core';
import { RegisterClass } from '../machine/index.ts';

export enum PartKind {
  Integer,
  Float,
  /** An x86_fp80, which a vector register can hold but not compute with. */
  ExtendedFloat,
  Vector,
  /** Lanes of `i1`, each widened to all ones or all zeros. */
  Mask,
}

export interface Part {
  readonly kind: PartKind;
  readonly registerClass: RegisterClass;
  /** How many bits of the register matter. */
  readonly bits: number;
  /** Where the part lies in a stored value. */
  readonly offset: number;
  /** The scalar or vector type that this is a part of, and which part of it. */
  readonly leaf: Type;
  readonly indexInLeaf: number;
}

/** Whether a vector lives in vector registers. Any other is held as an array of scalars. */
export function isPackedVector(type: Type): type is VectorType {
  if (type.kind !== TypeKind.Vector || type.length === 1) return false;
  const bits = type.element.bitWidth;
  return (
    type.element.kind === TypeKind.Pointer || bits === 1 || bits === 8 || bits === 16 || bits === 32 || bits === 64
  );
}

export function isMaskType(type: Type): type is VectorType {
  return type.kind === TypeKind.Vector && type.element.bitWidth === 1 && type.length > 1;
}

/** The width of a packed vector's lanes in a register. A mask's are as wide as fill 128 bits. */
export function laneBitsOf(type: VectorType): number {
  if (type.element.bitWidth !== 1) return type.element.bitWidth || 64;
  return type.length > 8 ? 8 : type.length > 4 ? 16 : type.length > 2 ? 32 : 64;
}

/** The width of the lanes in which a vector is held, or 0 if it is held as an array of scalars. */
export type LaneRule = (type: VectorType, vectorBits: number) => number;

/** What stands for each lane of a vector that is held as an array of scalars. */
export type LooseLaneRule = (type: VectorType) => Type;

const HELD_LANES: LaneRule = (type) => (isPackedVector(type) ? laneBitsOf(type) : 0);

export class PartTable {
  private readonly byType: (readonly Part[] | undefined)[] = [];

  constructor(
    private readonly layout: DataLayout,
    /** The width of the widest vector register. */
    readonly vectorBits: number,
    /** A calling convention may have a rule of its own. */
    private readonly laneRule: LaneRule = HELD_LANES,
    private readonly looseLane: LooseLaneRule = (type) => type.element,
  ) {}

  of(type: Type): readonly Part[] {
    const known = type.id < this.byType.length ? this.byType[type.id] : undefined;
    if (known !== undefined) return known;
    const parts = this.split(type);
    while (this.byType.length <= type.id) this.byType.push(undefined);
    this.byType[type.id] = parts;
    return parts;
  }

  /** Which part of an aggregate, or of an unpacked vector, is the first of member `index`. */
  firstOfMember(type: Type, index: number): number {
    if (type.kind !== TypeKind.Struct) return index * this.of(type.elementAt(0)).length;
    let first = 0;
    for (let member = 0; member < index; member++) first += this.of(type.elements[member]).length;
    return first;
  }

  firstOfPath(aggregate: Type, indices: readonly number[]): number {
    let first = 0;
    let type = aggregate;
    for (const index of indices) {
      first += this.firstOfMember(type, index);
      type = type.elementAt(index);
    }
    return first;
  }

  /** The width of each register of a vector of `totalBits`. */
  registerBits(totalBits: number): number {
    return totalBits > 128 ? this.vectorBits : 128;
  }

  laneBits(type: VectorType): number {
    return this.laneRule(type, this.vectorBits);
  }

  private split(type: Type): Part[] {
    const pieces = (kind: PartKind, registerClass: RegisterClass, total: number, each: number): Part[] =>
      Array.from({ length: Math.ceil(total / each) }, (_, indexInLeaf) => {
        const bits = Math.min(each, total - indexInLeaf * each);
        return { kind, registerClass, bits, offset: (indexInLeaf * each) / 8, leaf: type, indexInLeaf };
      });
    const bits = type.bitWidth;
    if (type.kind === TypeKind.Pointer) return pieces(PartKind.Integer, RegisterClass.Int64, 64, 64);
    if (type.kind === TypeKind.Integer)
      return pieces(PartKind.Integer, bits > 32 ? RegisterClass.Int64 : RegisterClass.Int32, bits, 64);
    if (type.isFloatingPoint()) {
      const registerClass =
        bits > 64 ? RegisterClass.Vector128 : bits > 32 ? RegisterClass.Vector64 : RegisterClass.Vector32;
      return pieces(
        type.kind === TypeKind.X86Fp80 ? PartKind.ExtendedFloat : PartKind.Float,
        registerClass,
        bits,
        bits,
      );
    }
    const laneBits = type.isVector() ? this.laneBits(type) : 0;
    if (laneBits > 0) {
      const total = type.elementCount * laneBits;
      const each = this.registerBits(total);
      const kind = type.scalar.bitWidth === 1 ? PartKind.Mask : PartKind.Vector;
      return pieces(kind, each > 128 ? RegisterClass.Vector256 : RegisterClass.Vector128, total, each);
    }
    const parts: Part[] = [];
    for (let index = 0; index < (type as Type).elementCount; index++) {
      const offset = type.isVector()
        ? index * this.layout.storeSize(type.element)
        : this.layout.elementOffset(type, index);
      for (const part of this.of(type.isVector() ? this.looseLane(type) : (type as Type).elementAt(index)))
        parts.push({ ...part, offset: offset + part.offset });
    }
    return parts;
  }
}
