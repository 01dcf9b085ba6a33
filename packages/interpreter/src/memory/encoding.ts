// Values to bytes and back, for any data layout.

import { allOnes, type Type, TypeKind } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { joinLanes, splitLane } from '../operations/bits.ts';
import { exposedAddress } from '../operations/pointers.ts';
import { Unsupported } from '../stops.ts';
import {
  type Datum,
  hasMembers,
  type Lane,
  memberCount,
  type Origin,
  Pointer,
  Poison,
  Undefined,
  undefinedBits,
  undefinedLane,
} from '../values.ts';
import { type Contents, FRAGMENT, PLAIN, UNINITIALIZED } from './contents.ts';

/** How values of one type lie in memory. */
export interface Codec {
  readonly type: Type;
  readonly size: number;
  /** `origin` is blamed for the bytes that are uninitialised. */
  read(contents: Contents, offset: number, origin: Origin): Datum;
  write(contents: Contents, offset: number, datum: Datum): void;
}

const MAX_LANE_BYTES = 1 << 14;
const PADDING: Origin = {
  place: null,
  explain: () => 'the bits that fill up the last byte of a value are unspecified',
};
const scratch = /* @__PURE__ */ new DataView(new ArrayBuffer(8));

/** The number that `size` bytes make, up to four, from the least significant at `low`; negative unless all are plain. */
function readWord(cells: Uint16Array, low: number, stride: number, size: number): number {
  let word = 0;
  for (let index = size - 1; index >= 0; index--) {
    const cell = cells[low + index * stride];
    if (cell >> 8 !== 1) return -1;
    word = (word << 8) | (cell & 0xff);
  }
  return word >>> 0;
}

function writeWord(cells: Uint16Array, low: number, stride: number, size: number, word: number): void {
  for (let index = 0; index < size; index++) cells[low + index * stride] = PLAIN | ((word >> (8 * index)) & 0xff);
}

class LaneCodec implements Codec {
  readonly size: number;
  /** From each byte to the next more significant one, and where the least significant is. */
  private readonly stride: number;
  private readonly start: number;

  constructor(
    private readonly machine: Machine,
    readonly type: Type,
    private readonly width: number,
  ) {
    this.size = Math.ceil(width / 8);
    if (this.size === 0 || this.size > MAX_LANE_BYTES) throw new Unsupported(`a value of type ${type} in memory`);
    this.stride = machine.layout.isBigEndian ? -1 : 1;
    this.start = machine.layout.isBigEndian ? this.size - 1 : 0;
  }

  read(contents: Contents, offset: number, origin: Origin): Lane {
    const lane = this.readBytes(contents, offset + this.start, origin);
    if (this.width === 8 * this.size || lane instanceof Poison || lane instanceof Pointer) return lane;
    // A value that does not fill its bytes must have been stored as that type.
    const isForeign = typeof lane === 'bigint' ? lane >> BigInt(this.width) !== 0n : lane.origin !== PADDING;
    if (this.machine.coversAll && isForeign) return undefinedLane(this.width, PADDING);
    return splitLane(lane, 0, this.width);
  }

  private readBytes(contents: Contents, low: number, origin: Origin): Lane {
    const { size, stride } = this;
    const { cells } = contents;
    const word = readWord(cells, low, stride, Math.min(size, 4));
    if (word >= 0 && size <= 4) return BigInt(word);
    const high = word >= 0 && size <= 8 ? readWord(cells, low + 4 * stride, stride, size - 4) : -1;
    if (high >= 0) {
      scratch.setUint32(0, high);
      scratch.setUint32(4, word);
      return scratch.getBigUint64(0);
    }
    const whole = this.wholeLane(contents, low);
    if (whole instanceof Pointer && this.type.isPointer()) return whole;
    if (whole !== null) return splitLane(whole instanceof Pointer ? this.asInteger(whole) : whole, 0, 8 * size);
    const pieces: Lane[] = [];
    let uninitialized = 0;
    for (let index = 0, at = low; index < size; index++, at += stride) {
      const cell = cells[at];
      if (cell === UNINITIALIZED) {
        uninitialized++;
        pieces.push(undefinedLane(8, origin));
      } else if (cell < FRAGMENT) pieces.push(BigInt(cell - PLAIN));
      else {
        const lane = contents.laneAt(at);
        pieces.push(splitLane(lane instanceof Pointer ? this.asInteger(lane) : lane, 8 * (cell - FRAGMENT), 8));
      }
    }
    return uninitialized === size ? undefinedLane(8 * size, origin) : joinLanes(pieces, 8);
  }

  private asInteger(pointer: Pointer): Lane {
    return exposedAddress(this.machine, pointer, Math.max(64, this.width));
  }

  /** The lane whose first bytes these are, in order. */
  private wholeLane(contents: Contents, low: number): Lane | null {
    if (contents.cells[low] !== FRAGMENT) return null;
    const lane = contents.laneAt(low);
    for (let index = 1, at = low + this.stride; index < this.size; index++, at += this.stride)
      if (contents.cells[at] !== FRAGMENT + index || contents.laneAt(at) !== lane) return null;
    return lane;
  }

  write(contents: Contents, offset: number, datum: Datum): void {
    const { size, stride } = this;
    const low = offset + this.start;
    const lane = this.width === 8 * size || !this.machine.coversAll ? (datum as Lane) : this.padded(datum as Lane);
    if (typeof lane !== 'bigint') {
      for (let index = 0; index < size; index++) contents.setFragment(low + index * stride, lane, index);
    } else if (size <= 4) writeWord(contents.cells, low, stride, size, Number(lane));
    else {
      for (let done = 0, left = lane; done < size; done += 8) {
        scratch.setBigUint64(0, left);
        writeWord(contents.cells, low + done * stride, stride, Math.min(size - done, 4), scratch.getInt32(4));
        writeWord(contents.cells, low + (done + 4) * stride, stride, Math.min(size - done - 4, 4), scratch.getInt32(0));
        if (size > 8) left >>= 64n;
      }
    }
  }

  private padded(lane: Lane): Lane {
    const padding = allOnes(8 * this.size) ^ allOnes(this.width);
    if (lane instanceof Undefined)
      return undefinedBits(lane.samples[0], lane.mask | padding, lane.origin, lane.isFrozen);
    return typeof lane === 'bigint' ? undefinedBits(lane, padding, PADDING, true) : lane;
  }
}

/** A vector whose lanes are not whole bytes lies in memory as the integer that it casts to. */
function packedCodec(machine: Machine, type: Type): Codec {
  const width = machine.widthOf(type.scalar);
  const whole = new LaneCodec(machine, type, width * type.elementCount);
  const inOrder = (lanes: Lane[]): Lane[] => (machine.layout.isBigEndian ? lanes.reverse() : lanes);
  // A byte cannot be partly poison, so a real run keeps less of it and a run that covers all choices more.
  const weakened = (lane: Lane): Lane => (lane instanceof Poison ? undefinedLane(width, lane) : lane);
  return {
    type,
    size: whole.size,
    read(contents, offset, origin) {
      const bits = whole.read(contents, offset, origin);
      return inOrder(Array.from({ length: type.elementCount }, (_, index) => splitLane(bits, index * width, width)));
    },
    write(contents, offset, datum) {
      const lanes = datum as readonly Lane[];
      const spreads = machine.coversAll || lanes.every((lane) => lane instanceof Poison);
      whole.write(contents, offset, joinLanes(inOrder(spreads ? [...lanes] : lanes.map(weakened)), width));
    },
  };
}

export function makeCodec(machine: Machine, type: Type): Codec {
  const { layout } = machine;
  if (!hasMembers(type)) return new LaneCodec(machine, type, machine.widthOf(type));
  if (type.isVector() && machine.widthOf(type.scalar) % 8 !== 0) return packedCodec(machine, type);
  const count = memberCount(type);
  const size = layout.storeSize(type);
  const isStruct = type.kind === TypeKind.Struct;
  const codecs = type.subtypes.map((member) => machine.codecOf(member));
  const stride = isStruct ? 0 : type.isVector() ? codecs[0].size : layout.allocSize(type.subtypes[0]);
  const offsetOf = (index: number): number => (isStruct ? layout.elementOffset(type, index) : index * stride);
  return {
    type,
    size,
    read(contents, offset, origin) {
      const members: Datum[] = [];
      for (let index = 0; index < count; index++)
        members.push(codecs[isStruct ? index : 0].read(contents, offset + offsetOf(index), origin));
      return members;
    },
    write(contents, offset, datum) {
      if (!type.isVector()) contents.clear(offset, size);
      for (let index = 0; index < count; index++)
        codecs[isStruct ? index : 0].write(contents, offset + offsetOf(index), (datum as readonly Datum[])[index]);
    },
  };
}
