import {
  type CallInst,
  commonAlignment,
  constantNull,
  type DataLayout,
  Flag,
  IN_BOUNDS,
  type Instruction,
  Intrinsic,
  type LoadInst,
  type MDNode,
  MetadataKind,
  Opcode,
  poison,
  type Type,
  undef,
  type Value,
} from '@tsllvm/ir-core';
import { lowMask } from '../../analysis/value/bits.ts';
import { integerOf, isMemorySet } from '../../analysis/value/match.ts';
import { argumentAlignment, type FoldingBuilder } from '../../utils/folding-builder.ts';
import { copyScopeMetadata } from '../../utils/metadata.ts';
import type { Partition } from './partitions.ts';
import type { Slice } from './slices.ts';

/** Redirects the accesses of an alloca to the allocas of its partitions. */
export class SliceRewriter {
  private readonly layout: DataLayout;

  constructor(private readonly builder: FoldingBuilder) {
    this.layout = builder.layout;
  }

  /** `partitions` are those that the slice touches, in order. */
  rewrite(slice: Slice, partitions: readonly Partition[]): void {
    const access = slice.access;
    this.builder.moveBefore(access);
    if (access.opcode === Opcode.Load) access.replaceAllUsesWith(this.rewriteLoad(access, slice, partitions));
    else {
      for (const partition of partitions) {
        if (partition.alloca === null) continue;
        const begin = Math.max(slice.begin, partition.begin);
        const size = Math.min(slice.end, partition.end) - begin;
        if (access.opcode === Opcode.Call) this.rewriteTransfer(access, slice, partition, begin, size);
        else if (size === slice.end - slice.begin) this.write(partition, begin, access.value);
        else
          this.write(
            partition,
            begin,
            this.builder.extractBytes(access.value, begin - slice.begin, this.bytesType(size)),
          );
      }
    }
    access.eraseFromParent();
  }

  private bytesType(size: number): Type {
    return this.builder.context.integerType(8 * size);
  }

  private shiftFor(wholeSize: number, offset: number, size: number): number {
    return 8 * (this.layout.isBigEndian ? wholeSize - size - offset : offset);
  }

  private rewriteLoad(load: LoadInst, slice: Slice, partitions: readonly Partition[]): Value {
    if (partitions.length === 1) return this.read(partitions[0], slice.begin, load.type);
    const builder = this.builder;
    let value: Value = constantNull(load.type);
    for (const partition of partitions) {
      if (partition.alloca === null) continue;
      const begin = Math.max(slice.begin, partition.begin);
      const size = Math.min(slice.end, partition.end) - begin;
      const piece = builder.resize(this.read(partition, begin, this.bytesType(size)), load.type);
      value = builder.or(
        builder.shl(piece, this.shiftFor(slice.end - slice.begin, begin - slice.begin, size), Flag.NoUnsignedWrap),
        value,
      );
    }
    return value;
  }

  private addressIn(partition: Partition, begin: number): Value {
    return this.builder.offsetPointer(partition.alloca!, begin - partition.begin, IN_BOUNDS);
  }

  private alignmentIn(partition: Partition, begin: number): number {
    return commonAlignment(partition.alloca!.alignment, begin - partition.begin);
  }

  private read(partition: Partition, begin: number, type: Type): Value {
    const { alloca } = partition;
    if (alloca === null) return undef(type);
    if (partition.type === null)
      return this.builder.load(type, this.addressIn(partition, begin), this.alignmentIn(partition, begin));
    const whole = this.builder.load(partition.type, alloca, alloca.alignment);
    return whole.type === type ? whole : this.builder.extractBytes(whole, begin - partition.begin, type);
  }

  private write(partition: Partition, begin: number, value: Value): void {
    const { builder } = this;
    const { type, alloca } = partition;
    if (type === null) builder.store(value, this.addressIn(partition, begin), this.alignmentIn(partition, begin));
    else if (this.layout.storeSize(value.type) === partition.size)
      builder.store(this.convert(value, type), alloca!, alloca!.alignment);
    else
      builder.store(
        this.insertBytes(builder.load(type, alloca!, alloca!.alignment), value, begin - partition.begin),
        alloca!,
        alloca!.alignment,
      );
  }

  /** `reinterpret`, but the poison of one lane does not spread to the lanes that it is joined with. */
  private convert(value: Value, type: Type): Value {
    const laneBits = (each: Type): number => this.layout.sizeInBits(each.scalar);
    const joinsLanes = laneBits(value.type) % laneBits(type) !== 0;
    return this.builder.reinterpret(joinsLanes ? this.builder.freeze(value) : value, type);
  }

  private insertLanes(whole: Value, part: Value, first: number, count: number): Value {
    const { builder } = this;
    const element = whole.type.scalar;
    if (count === 1) return builder.insertElement(whole, this.convert(part, element), first);
    const lanes = this.convert(part, builder.context.vectorType(element, count));
    const length = whole.type.elementCount;
    const widened = builder.shuffle(
      lanes,
      poison(lanes.type),
      Array.from({ length }, (_, lane) => (lane < count ? lane : -1)),
    );
    const isNew = (lane: number): boolean => lane >= first && lane < first + count;
    return builder.shuffle(
      whole,
      widened,
      Array.from({ length }, (_, lane) => (isNew(lane) ? length + lane - first : lane)),
    );
  }

  private insertBytes(whole: Value, part: Value, offset: number): Value {
    const { builder, layout } = this;
    const size = layout.storeSize(part.type);
    const wholeSize = layout.storeSize(whole.type);
    const laneSize = layout.sizeInBits(whole.type.scalar) / 8;
    if (Number.isInteger(laneSize) && size % laneSize === 0 && offset % laneSize === 0)
      return this.insertLanes(whole, part, offset / laneSize, size / laneSize);
    // Poison in either the old bytes or the new would otherwise cover both.
    const type = this.bytesType(wholeSize);
    const shift = this.shiftFor(wholeSize, offset, size);
    const kept = builder.and(builder.reinterpret(builder.freeze(whole), type), ~(lowMask(8 * size) << BigInt(shift)));
    const placed = builder.shl(
      builder.resize(builder.reinterpret(builder.freeze(part), this.bytesType(size)), type),
      shift,
      Flag.NoUnsignedWrap,
    );
    return builder.reinterpret(builder.or(kept, placed), whole.type);
  }

  /** The part of a memset, memcpy or memmove that concerns `size` bytes of one partition. */
  private rewriteTransfer(call: CallInst, slice: Slice, partition: Partition, begin: number, size: number): void {
    const builder = this.builder;
    const type = partition.type === null ? null : size === partition.size ? partition.type : this.bytesType(size);
    if (isMemorySet(call.intrinsic)) {
      if (type !== null) this.write(partition, begin, builder.repeatByte(call.operand(1), type));
      else builder.memset(this.addressIn(partition, begin), this.alignmentIn(partition, begin), call.operand(1), size);
      return;
    }
    const otherIndex = slice.isWrite ? 1 : 0;
    const offset = begin - slice.begin;
    const other = builder.offsetPointer(call.operand(otherIndex), offset, IN_BOUNDS);
    const alignment = commonAlignment(argumentAlignment(call, otherIndex), offset);
    let access: Instruction;
    if (type === null) {
      const own = this.addressIn(partition, begin);
      const ownAlignment = this.alignmentIn(partition, begin);
      access = slice.isWrite
        ? builder.transfer(Intrinsic.Memcpy, own, ownAlignment, other, alignment, size)
        : builder.transfer(Intrinsic.Memcpy, other, alignment, own, ownAlignment, size);
    } else if (slice.isWrite) {
      access = builder.load(type, other, alignment);
      this.write(partition, begin, access);
    } else access = builder.store(this.read(partition, begin, type), other, alignment);
    if (call.attachments.length === 0) return;
    copyScopeMetadata(access, call);
    access.setMetadata(MetadataKind.Tbaa, fieldTag(call, offset, size));
  }
}

/** The type tag of the field that some bytes of a copy exactly fill, by its `!tbaa.struct`. */
export function fieldTag(call: CallInst, offset: number, size: number): MDNode | null {
  const fields = call.getMetadata(MetadataKind.TbaaStruct);
  for (let index = 0; fields !== null && index + 2 < fields.operands.length; index += 3) {
    const start = fields.valueAt(index);
    const length = fields.valueAt(index + 1);
    if (start === null || length === null) return null;
    if (integerOf(start)?.number === offset && integerOf(length)?.number === size) return fields.nodeAt(index + 2);
  }
  return null;
}
