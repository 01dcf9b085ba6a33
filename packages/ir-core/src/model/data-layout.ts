import { UsageError } from '../support/errors.ts';
import type { Context } from './context.ts';
import { type LayoutSpecification, type PointerSpecification, parseLayout } from './data-layout-parser.ts';
import type { GlobalVariable } from './global-value.ts';
import { type IntegerType, type StructType, type Type, TypeKind } from './types.ts';

/** The layout of x86-64 Linux, the one target that code is generated for. */
export const X86_64_DATA_LAYOUT = 'e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128';

export function alignTo(size: number, alignment: number): number {
  return Math.ceil(size / alignment) * alignment;
}

/** The largest power of two that divides both: what is left of `alignment` at `offset`. */
export function commonAlignment(alignment: number, offset: number): number {
  let common = alignment;
  while (common > 1 && offset % common !== 0) common /= 2;
  return common;
}

function powerOfTwoCeiling(size: number): number {
  // `**` gives a boxed number, which would make the fields of every layout doubles.
  return size <= 1 ? 1 : Math.trunc(2 ** Math.ceil(Math.log2(size)));
}

interface TypeLayout {
  readonly type: Type;
  readonly bits: number;
  readonly storeSize: number;
  readonly allocSize: number;
  readonly alignment: number;
  readonly preferredAlignment: number;
  readonly offsets: readonly number[];
}

const NO_OFFSETS: readonly number[] = [];

/** Modules mostly come with one layout, and reading it takes a third as long as parsing a small function. */
let lastRead: readonly [string, LayoutSpecification] | undefined;

function specificationOf(text: string): LayoutSpecification {
  if (text === '') return parseLayout(text);
  if (lastRead?.[0] !== text) lastRead = [text, parseLayout(text)];
  return lastRead[1];
}

/** Sizes and alignments on one target, in bytes unless named otherwise. A scalable type counts as at `vscale` 1. */
export class DataLayout {
  private readonly specification: LayoutSpecification;
  /** Indexed by type id. */
  private readonly layouts: (TypeLayout | undefined)[] = [];

  /** Throws a `DiagnosticError` if `text` is malformed. */
  constructor(readonly text: string) {
    this.specification = specificationOf(text);
  }

  get isBigEndian(): boolean {
    return this.specification.isBigEndian;
  }

  get programAddressSpace(): number {
    return this.specification.addressSpaces.P;
  }

  get allocaAddressSpace(): number {
    return this.specification.addressSpaces.A;
  }

  get globalsAddressSpace(): number {
    return this.specification.addressSpaces.G;
  }

  /** The letter after `m:`, or empty. */
  get mangling(): string {
    return this.specification.mangling;
  }

  /** 0 if not given. */
  get stackAlignment(): number {
    return this.specification.stackAlignment;
  }

  get nativeIntegerWidths(): readonly number[] {
    return this.specification.nativeIntegerWidths;
  }

  isLegalInteger(bitWidth: number): boolean {
    return this.specification.nativeIntegerWidths.includes(bitWidth);
  }

  isNonIntegral(addressSpace: number): boolean {
    return this.specification.nonIntegral.includes(addressSpace);
  }

  private pointer(addressSpace: number): PointerSpecification {
    return this.specification.pointers.get(addressSpace) ?? this.specification.pointers.get(0)!;
  }

  pointerBits(addressSpace = 0): number {
    return this.pointer(addressSpace).bits;
  }

  indexBits(addressSpace = 0): number {
    return this.pointer(addressSpace).indexBits;
  }

  intPtrType(context: Context, addressSpace = 0): IntegerType {
    return context.integerType(this.pointerBits(addressSpace));
  }

  /** The type of offsets from a pointer, or from a vector of pointers. */
  indexType(pointerType: Type): Type {
    const scalar = pointerType.scalar;
    return pointerType.withScalar(
      pointerType.context.integerType(this.indexBits(scalar.isPointer() ? scalar.addressSpace : 0)),
    );
  }

  sizeInBits(type: Type): number {
    return this.layoutOf(type).bits;
  }

  /** How many bytes a store may overwrite. */
  storeSize(type: Type): number {
    return this.layoutOf(type).storeSize;
  }

  /** The distance between neighbours in an array: C's `sizeof`. */
  allocSize(type: Type): number {
    return this.layoutOf(type).allocSize;
  }

  abiAlignment(type: Type): number {
    return this.layoutOf(type).alignment;
  }

  preferredAlignment(type: Type): number {
    return this.layoutOf(type).preferredAlignment;
  }

  fieldOffsets(type: StructType): readonly number[] {
    return this.layoutOf(type).offsets;
  }

  /** The offset of a member of a struct, array or vector. */
  elementOffset(type: Type, index: number): number {
    return type.kind === TypeKind.Struct
      ? this.layoutOf(type).offsets[index]
      : index * this.allocSize(type.elementAt(0));
  }

  /** The alignment with which a variable defined here is emitted. */
  variableAlignment(variable: GlobalVariable): number {
    const { alignment, valueType } = variable;
    if (alignment > 0)
      return variable.section === ''
        ? Math.max(alignment, Math.min(this.abiAlignment(valueType), this.preferredAlignment(valueType)))
        : alignment;
    const isLarge = !variable.isDeclaration && this.sizeInBits(valueType) > 128;
    return Math.max(this.preferredAlignment(valueType), isLarge ? 16 : 1);
  }

  toString(): string {
    return this.text;
  }

  private cached(type: Type): TypeLayout | undefined {
    const layout = type.id < this.layouts.length ? this.layouts[type.id] : undefined;
    return layout?.type === type ? layout : undefined;
  }

  private layoutOf(type: Type): TypeLayout {
    return this.cached(type) ?? this.computeInnermostFirst(type);
  }

  private computeInnermostFirst(outermost: Type): TypeLayout {
    if (!outermost.isSized && outermost.kind !== TypeKind.Label)
      throw new UsageError(`the type ${outermost} has no size`);
    const pending = [outermost];
    while (pending.length > 0) {
      const type = pending[pending.length - 1];
      const count = pending.length;
      if (type.isAggregate() && !this.cached(type))
        for (const member of type.subtypes) if (!this.cached(member)) pending.push(member);
      if (pending.length > count) continue;
      pending.pop();
      const layout = this.cached(type) ?? this.compute(type);
      while (this.layouts.length <= type.id) this.layouts.push(undefined);
      this.layouts[type.id] = layout;
    }
    return this.layouts[outermost.id]!;
  }

  private compute(type: Type): TypeLayout {
    const { integers, floats, vectors, aggregate } = this.specification;
    const layout = (bits: number, alignment: number, preferredAlignment: number, offsets = NO_OFFSETS): TypeLayout => {
      const storeSize = Math.ceil(bits / 8);
      return {
        type,
        bits,
        storeSize,
        allocSize: alignTo(storeSize, alignment),
        alignment,
        preferredAlignment,
        offsets,
      };
    };
    const exactOrNatural = (table: LayoutSpecification['floats'], bits: number): TypeLayout => {
      const natural = powerOfTwoCeiling(Math.ceil(bits / 8));
      return layout(bits, table.get(bits)?.abi ?? natural, table.get(bits)?.preferred ?? natural);
    };
    switch (type.kind) {
      case TypeKind.Integer: {
        const widths = [...integers.keys()].sort((left, right) => left - right);
        const { abi, preferred } = integers.get(
          widths.find((width) => width >= type.bitWidth) ?? widths[widths.length - 1],
        )!;
        return layout(type.bitWidth, abi, preferred);
      }
      case TypeKind.Label:
      case TypeKind.Pointer: {
        const { bits, abi, preferred } = this.pointer(type.kind === TypeKind.Pointer ? type.addressSpace : 0);
        return layout(bits, abi, preferred);
      }
      case TypeKind.Vector:
        return exactOrNatural(vectors, type.length * this.sizeInBits(type.element));
      case TypeKind.Array: {
        const element = this.layoutOf(type.element);
        return layout(type.length * element.allocSize * 8, element.alignment, element.preferredAlignment);
      }
      case TypeKind.Struct: {
        let size = 0;
        let widest = 1;
        const offsets = type.elements.map((member) => {
          const { alignment, allocSize } = this.layoutOf(member);
          const offset = type.isPacked ? size : alignTo(size, alignment);
          if (!type.isPacked) widest = Math.max(widest, alignment);
          size = offset + allocSize;
          return offset;
        });
        const alignment = type.isPacked ? 1 : Math.max(widest, aggregate.abi);
        return layout(alignTo(size, widest) * 8, alignment, Math.max(widest, aggregate.preferred), offsets);
      }
      case TypeKind.TargetExtension:
        return { ...this.layoutOf(type.context.layoutTypeOf(type)), type };
      case TypeKind.X86Amx:
        return layout(type.bitWidth, 64, 64);
      default:
        return exactOrNatural(floats, type.bitWidth);
    }
  }
}
