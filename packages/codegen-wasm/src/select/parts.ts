// How a value of any type is spread over WebAssembly's. An integer takes an i32 or an i64, or an i64 for each 64 bits;
// half, bfloat and fp128 are held as their bits; a vector takes as many v128 as its lanes fill, or without SIMD a value
// for each lane; an aggregate takes the parts of its members. Bits beyond those of a part hold anything.
//
// This is also the calling convention, which is LLVM's: each part is a parameter.

import { isMaskType, isPackedVector, laneBitsOf } from '@tsllvm/codegen';
import { type DataLayout, type FunctionType, type Type, TypeKind, type VectorType } from '@tsllvm/ir-core';
import type { Signature } from '../code/instruction.ts';
import { bitsIn, type ValueType } from '../code/operations.ts';

export interface Part {
  readonly type: ValueType;
  /** How many of its bits matter. */
  readonly bits: number;
  /** Where it lies in a stored value. */
  readonly offset: number;
}

function pieces(type: ValueType, total: number): Part[] {
  const each = bitsIn(type);
  return Array.from({ length: Math.ceil(total / each) }, (_, index) => ({
    type,
    bits: Math.min(each, total - index * each),
    offset: (index * each) / 8,
  }));
}

function endOf({ offset, bits }: Part): number {
  return offset + Math.ceil(bits / 8);
}

export class PartTable {
  private readonly byType = new Map<Type, readonly Part[]>();

  constructor(
    private readonly layout: DataLayout,
    private readonly hasSimd: boolean,
  ) {}

  of(type: Type): readonly Part[] {
    let parts = this.byType.get(type);
    if (parts === undefined) {
      parts = this.split(type);
      this.byType.set(type, parts);
    }
    return parts;
  }

  /** Whether it is a vector that is held in v128. */
  isSimd(type: Type): boolean {
    return this.hasSimd && isPackedVector(type);
  }

  /** Of such a vector. Each lane of a mask is all ones or all zeros. */
  laneBits(type: Type): number {
    return isMaskType(type) ? laneBitsOf(type) : this.layout.sizeInBits(type.scalar);
  }

  private split(type: Type): Part[] {
    if (type.kind === TypeKind.Float) return pieces('f32', 32);
    if (type.kind === TypeKind.Double) return pieces('f64', 64);
    if (this.isSimd(type)) return pieces('v128', (type as VectorType).length * this.laneBits(type));
    if (!type.isAggregate() && !type.isVector()) {
      const bits = type.isPointer() ? this.layout.sizeInBits(type) : type.bitWidth;
      return pieces(bits > 32 ? 'i64' : 'i32', bits);
    }
    return Array.from({ length: type.elementCount }, (_, index) => {
      const start = type.isVector()
        ? index * this.layout.storeSize(type.element)
        : this.layout.elementOffset(type, index);
      return this.of(type.elementAt(index)).map((part) => ({ ...part, offset: start + part.offset }));
    }).flat();
  }

  /** Which part of an aggregate, or of a vector that is held as scalars, is the first of the member at `path`. */
  firstOf(whole: Type, path: readonly number[]): number {
    let [first, type] = [0, whole];
    for (const index of path) {
      if (type.kind !== TypeKind.Struct) first += index * this.of(type.elementAt(0)).length;
      else for (const member of type.elements.slice(0, index)) first += this.of(member).length;
      type = type.elementAt(index);
    }
    return first;
  }

  /** For a value that is passed in memory. It lies as if stored, unless its parts are wider than their room there. */
  inMemory(type: Type): { readonly parts: readonly Part[]; readonly size: number } {
    const parts = this.of(type);
    const size = this.layout.allocSize(type);
    if (parts.every((part, index) => endOf(part) <= (parts[index + 1]?.offset ?? size))) return { parts, size };
    return { parts: parts.map((part, index) => ({ ...part, offset: 16 * index })), size: 16 * parts.length };
  }

  /** Whether the caller says where the result goes, in a first parameter. */
  returnsInMemory(type: Type): boolean {
    return this.of(type).length > 1;
  }

  /** Variable arguments lie in a buffer, whose address is the last parameter. */
  signatureOf({ returnType, parameters, isVarArg }: FunctionType): Signature {
    const typesOf = (type: Type): ValueType[] => this.of(type).map((part) => part.type);
    const addressIf = (isNeeded: boolean): ValueType[] => (isNeeded ? ['i32'] : []);
    const isInMemory = this.returnsInMemory(returnType);
    return {
      parameters: [...addressIf(isInMemory), ...parameters.flatMap(typesOf), ...addressIf(isVarArg)],
      results: isInMemory ? [] : typesOf(returnType),
    };
  }
}
