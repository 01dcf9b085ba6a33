import {
  type Attachments,
  Attribute,
  type BasicBlock,
  type CallLike,
  type ConstantInt,
  type DataLayout,
  emptyObjectArray,
  Flag,
  isBinaryInst,
  type LoadInst,
  NO_ATTACHMENTS,
  Opcode,
  type StoreInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { valueOnEdge } from '../../utils/blocks.ts';
import { isAddLike, isMemorySet, isMemoryTransfer, transferLength, wrapFlagsOf } from '../value/match.ts';
import {
  type Address,
  accessedType,
  accessSize,
  addressOperand,
  addressOperandCount,
  addressSourceType,
  asAddress,
  constantOffsetOf,
  isSmallOffset,
  MAX_OFFSET,
  underlyingObject,
} from './pointers.ts';

const MAX_ADDRESS_STEPS = 10;
const MAX_INDEX_STEPS = 6;

/** A size that stands for any bytes of the object, before the pointer or after. `Infinity` is any bytes after. */
export const WHOLE_OBJECT = -1;

/** `scale` times `value`, which is first extended to the width of an offset. */
interface IndexTerm {
  readonly value: Value;
  readonly isZeroExtended: boolean;
  readonly scale: number;
}

const NO_TERMS: readonly IndexTerm[] = /* @__PURE__ */ emptyObjectArray();

/** Adds `scale` times a term to a sum of terms. */
export function addTerm(
  terms: readonly IndexTerm[],
  value: Value,
  isZeroExtended: boolean,
  scale: number,
): readonly IndexTerm[] {
  for (let index = 0; index < terms.length; index++) {
    const term = terms[index];
    if (term.value !== value || term.isZeroExtended !== isZeroExtended) continue;
    const sum = term.scale + scale;
    return sum === 0 ? terms.toSpliced(index, 1) : terms.with(index, { value, isZeroExtended, scale: sum });
  }
  const term = { value, isZeroExtended, scale };
  return terms.length === 0 ? [term] : [...terms, term];
}

function isDefinedIn(value: Value, block: BasicBlock): boolean {
  return value.kind === ValueKind.Instruction && value.parent === block;
}

function isComputedIn(value: Value, block: BasicBlock): boolean {
  return isDefinedIn(value, block) && value.opcode !== Opcode.Phi;
}

function isErased(value: Value): boolean {
  return value.kind === ValueKind.Instruction && value.parent === null;
}

/** The bytes that an access touches. The address is taken apart as `base + offset + terms`. */
export class MemoryLocation {
  base: Value;
  offset = 0;
  terms: readonly IndexTerm[] = NO_TERMS;
  /** Whether the sum is exact, not just right modulo the size of the address space. */
  isExact = true;
  readonly object: Value;

  constructor(
    /** Of a translated location, only where its address starts from. */
    readonly pointer: Value,
    /** In bytes; or `Infinity`, or `WHOLE_OBJECT`. */
    readonly size: number,
    /** The metadata of the access, for its aliasing tags. */
    readonly tags: Attachments,
    layout: DataLayout,
  ) {
    this.base = pointer;
    for (let steps = 0; steps < MAX_ADDRESS_STEPS; steps++) {
      const address = asAddress(this.base);
      if (address === null || !this.absorb(address, layout)) break;
      this.base = addressOperand(address, 0);
    }
    const opcode = this.base.opcode;
    this.object = opcode === Opcode.Load || opcode === Opcode.Alloca ? this.base : underlyingObject(this.base);
  }

  /** Of a load or a store. */
  static of(access: LoadInst | StoreInst, layout: DataLayout): MemoryLocation {
    return new MemoryLocation(access.pointer, accessSize(accessedType(access), layout), access.attachments, layout);
  }

  /** What a call may touch through a pointer argument. */
  static ofArgument(call: CallLike, index: number, layout: DataLayout): MemoryLocation {
    const pointer = call.operand(index);
    const id = call.intrinsic;
    if (isMemoryTransfer(id) || isMemorySet(id))
      return new MemoryLocation(pointer, transferLength(call), call.attachments, layout);
    const copied = call.attributes.parameter(index).getType(Attribute.ByVal);
    return new MemoryLocation(
      pointer,
      copied === undefined ? WHOLE_OBJECT : accessSize(copied, layout),
      NO_ATTACHMENTS,
      layout,
    );
  }

  get hasKnownSize(): boolean {
    return this.size >= 0 && this.size !== Infinity;
  }

  /** How far `other` starts after this; NaN if that is not a known constant. */
  distanceTo(other: MemoryLocation): number {
    if (this.base !== other.base || this.terms.length !== other.terms.length) return Number.NaN;
    return this.terms.length === 0 || this.termsLess(other).length === 0 ? other.offset - this.offset : Number.NaN;
  }

  /** Whether all the bytes of `other` are sure to lie in this. */
  covers(other: MemoryLocation): boolean {
    const distance = this.distanceTo(other);
    return distance >= 0 && this.hasKnownSize && other.hasKnownSize && distance + other.size <= this.size;
  }

  /** Whether the address is computed from a value that `block` defines. */
  dependsOn(block: BasicBlock): boolean {
    if (isDefinedIn(this.base, block)) return true;
    for (let index = 0; index < this.terms.length; index++)
      if (isDefinedIn(this.terms[index].value, block)) return true;
    return false;
  }

  /** The same bytes as named at the end of a predecessor of `block`; null if they have no name there. */
  translated(block: BasicBlock, predecessor: BasicBlock, tags: Attachments, layout: DataLayout): MemoryLocation | null {
    if (isComputedIn(this.base, block)) return null;
    for (const term of this.terms) if (isComputedIn(term.value, block)) return null;
    const result = new MemoryLocation(valueOnEdge(this.base, predecessor, block), this.size, tags, layout);
    result.offset += this.offset;
    if (!isSmallOffset(result.offset, this.base.type, layout)) return null;
    result.isExact &&= this.isExact;
    for (const { value, scale, isZeroExtended } of this.terms) {
      const width = layout.indexType(this.base.type).bitWidth;
      if (!result.addIndex(valueOnEdge(value, predecessor, block), scale, width, isZeroExtended)) return null;
    }
    return result;
  }

  /** Whether a value of the address has been erased since it was taken apart. */
  get isStale(): boolean {
    if (isErased(this.base) || isErased(this.object)) return true;
    for (let index = 0; index < this.terms.length; index++) if (isErased(this.terms[index].value)) return true;
    return false;
  }

  termsLess(other: MemoryLocation): readonly IndexTerm[] {
    let terms = this.terms;
    for (const term of other.terms) terms = addTerm(terms, term.value, term.isZeroExtended, -term.scale);
    return terms;
  }

  private absorb(address: Address, layout: DataLayout): boolean {
    const constant = constantOffsetOf(address, layout);
    if (!(address.flags & Flag.NoUnsignedSignedWrap)) this.isExact = false;
    if (isSmallOffset(this.offset + constant, address.type, layout)) {
      this.offset += constant;
      return true;
    }
    let type = addressSourceType(address);
    if (address.type.kind !== TypeKind.Pointer || type.isScalable) return false;
    const width = layout.indexBits(address.type.addressSpace);
    const { offset, terms } = this;
    let isAbsorbed = true;
    for (let position = 1, count = addressOperandCount(address); position < count && isAbsorbed; position++) {
      const index = addressOperand(address, position);
      if (position > 1 && type.kind === TypeKind.Struct) {
        const field = (index as ConstantInt).number;
        this.offset += layout.elementOffset(type, field);
        type = type.elements[field];
        continue;
      }
      if (position > 1) type = type.elementAt(0);
      isAbsorbed = index.type.bitWidth <= width && this.addIndex(index, layout.allocSize(type), width);
    }
    if (isAbsorbed && isSmallOffset(this.offset, address.type, layout)) return true;
    this.offset = offset;
    this.terms = terms;
    return false;
  }

  /** Peels constant addends and factors off an index, where they commute with its extension. */
  private addIndex(index: Value, stride: number, width: number, startsZeroExtended = false): boolean {
    const limit = Math.min(MAX_OFFSET, 2 ** (width - 2));
    let value = index;
    let scale = stride;
    let isZeroExtended = startsZeroExtended;
    for (let steps = 0; steps < MAX_INDEX_STEPS && value.kind === ValueKind.Instruction; steps++) {
      if (value.opcode === Opcode.ZExt || (value.opcode === Opcode.SExt && !isZeroExtended)) {
        isZeroExtended = value.opcode === Opcode.ZExt && (isZeroExtended || !(value.flags & Flag.NonNegative));
        value = value.value;
        continue;
      }
      if (!isBinaryInst(value) || value.right.kind !== ValueKind.ConstantInt) break;
      const constant = value.right.number;
      const isExact = (wrapFlagsOf(value) & (isZeroExtended ? Flag.NoUnsignedWrap : Flag.NoSignedWrap)) !== 0;
      if ((!isExact && value.type.bitWidth < width) || (isZeroExtended && constant < 0)) break;
      if (Math.abs(constant * scale) >= limit) break;
      if (isAddLike(value)) this.offset += constant * scale;
      else if (value.opcode === Opcode.Mul) scale *= constant;
      else if (value.opcode === Opcode.Shl && constant >= 0 && Math.abs(scale) * 2 ** constant < limit)
        scale *= 2 ** constant;
      else break;
      if (!isExact) this.isExact = false;
      value = value.left;
    }
    if (value.kind === ValueKind.ConstantInt && !isZeroExtended) this.offset += value.number * scale;
    else if (scale !== 0) this.terms = addTerm(this.terms, value, isZeroExtended, scale);
    return Math.abs(this.offset) < limit && Math.abs(scale) < limit;
  }
}
