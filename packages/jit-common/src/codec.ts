// Values of any type as they lie in little-endian memory.

import {
  Attribute,
  type AttributeSet,
  type DataLayout,
  floatFromNumber,
  floatToNumber,
  type Type,
  TypeKind,
  UsageError,
} from '@tsllvm/ir-core';
import {
  type Converter,
  convert,
  converterFor,
  floatConverter,
  integerConverter,
  type JitData,
  type JitValue,
  mismatch,
  type NativeValue,
} from './converters.ts';

/** Takes a view or a string, whose address is to go at this offset. */
export type Borrower = (offset: number, value: NativeValue) => void;

export interface Codec {
  /** How many of its members are pointers that may be borrowed. */
  readonly pointerCount: number;
  read(view: DataView, offset: number): JitData;
  /** `what` names the value in messages. */
  write(view: DataView, offset: number, value: unknown, what: () => string, borrow?: Borrower): void;
}

interface Scalar {
  readonly converter: Converter;
  toBits(value: NativeValue): bigint;
  fromBits(bits: bigint): JitValue;
}

function loadBits(view: DataView, offset: number, size: number): bigint {
  if (size === 4) return BigInt(view.getUint32(offset, true));
  if (size === 8) return view.getBigUint64(offset, true);
  let bits = 0n;
  for (let index = size - 1; index >= 0; index--) bits = (bits << 8n) | BigInt(view.getUint8(offset + index));
  return bits;
}

function storeBits(view: DataView, offset: number, size: number, bits: bigint): void {
  if (size === 4) view.setUint32(offset, Number(bits), true);
  else if (size === 8) view.setBigUint64(offset, bits, true);
  else
    for (let index = 0; index < size; index++)
      view.setUint8(offset + index, Number((bits >> BigInt(8 * index)) & 255n));
}

function scalarOf(type: Type, width: number, isBorrowed: boolean, attributes?: AttributeSet): Scalar | undefined {
  if (type.isFloatingPoint()) {
    const { format } = type;
    return {
      converter: floatConverter('double'),
      toBits: (value) => floatFromNumber(format, value as number),
      fromBits: (bits) => floatToNumber(format, bits),
    };
  }
  const converter =
    converterFor(type, isBorrowed, attributes) ??
    (type.isInteger() ? integerConverter(width, attributes?.has(Attribute.ZExt) === true) : undefined);
  return (
    converter && {
      converter,
      toBits: (value) => BigInt.asUintN(width, BigInt(value as number)),
      fromBits: (bits) => converter.fromNative(converter.native === 'int32' ? Number(bits) : bits)!,
    }
  );
}

function membersOf(value: unknown, count: number, what: () => string): ArrayLike<unknown> {
  const { length } = (Array.isArray(value) || ArrayBuffer.isView(value) ? value : {}) as { length?: number };
  if (length === undefined) throw mismatch(what(), `an array of ${count} members`, value);
  if (length !== count) throw new UsageError(`${what()} must have ${count} members, but it has ${length}`);
  return value as ArrayLike<unknown>;
}

const memberOf = (what: () => string, index: number) => (): string => `member ${index} of ${what()}`;

function scalarCodec({ converter, toBits, fromBits }: Scalar, size: number): Codec {
  return {
    pointerCount: converter.native === 'pointer' ? 1 : 0,
    read: (view, offset) => fromBits(loadBits(view, offset, size)),
    write(view, offset, value, what, borrow) {
      const converted = convert(converter, value, what);
      if (typeof converted === 'string' || typeof converted === 'object') borrow!(offset, converted);
      else storeBits(view, offset, size, toBits(converted));
    },
  };
}

/** The lanes of a vector are packed bit to bit. */
function vectorCodec({ converter, toBits, fromBits }: Scalar, width: number, length: number, size: number): Codec {
  return {
    pointerCount: 0,
    read(view, offset) {
      const bits = loadBits(view, offset, size);
      return Array.from({ length }, (_, lane) => fromBits(BigInt.asUintN(width, bits >> BigInt(lane * width))));
    },
    write(view, offset, value, what) {
      const lanes = membersOf(value, length, what);
      let bits = 0n;
      for (let lane = 0; lane < length; lane++)
        bits |= toBits(convert(converter, lanes[lane], memberOf(what, lane))) << BigInt(lane * width);
      storeBits(view, offset, size, bits);
    },
  };
}

function aggregateCodec(type: Type, layout: DataLayout, isBorrowed: boolean): Codec | undefined {
  const length = type.elementCount;
  const isArray = type.kind === TypeKind.Array;
  const codecs = Array.from({ length: isArray ? 1 : length }, (_, at) =>
    codecFor(type.elementAt(at), layout, isBorrowed),
  );
  if (codecs.includes(undefined)) return undefined;
  const codecAt = (index: number): Codec => codecs[isArray ? 0 : index]!;
  return {
    pointerCount: codecs.reduce((sum, codec) => sum + codec!.pointerCount, 0) * (isArray ? length : 1),
    read: (view, offset) =>
      Array.from({ length }, (_, index) => codecAt(index).read(view, offset + layout.elementOffset(type, index))),
    write(view, offset, value, what, borrow) {
      const members = membersOf(value, length, what);
      for (let index = 0; index < length; index++) {
        const place = offset + layout.elementOffset(type, index);
        codecAt(index).write(view, place, members[index], memberOf(what, index), borrow);
      }
    },
  };
}

/** Undefined for a type that has no JavaScript value. `isBorrowed`: `write` will be given a `Borrower`. */
export function codecFor(
  type: Type,
  layout: DataLayout,
  isBorrowed = false,
  attributes?: AttributeSet,
): Codec | undefined {
  if (!type.isSized || (type.isVector() && type.isScalable)) return undefined;
  if (type.isAggregate()) return aggregateCodec(type, layout, isBorrowed);
  const width = layout.sizeInBits(type.scalar);
  const scalar = scalarOf(type.scalar, width, isBorrowed && !type.isVector(), attributes);
  if (!scalar) return undefined;
  const size = layout.storeSize(type);
  return type.isVector() ? vectorCodec(scalar, width, type.length, size) : scalarCodec(scalar, size);
}
