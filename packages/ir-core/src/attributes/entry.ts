import type { Type } from '../model/types.ts';
import { textToBytes } from '../support/text.ts';
import {
  formatAllocKind,
  formatCaptures,
  formatFloatClasses,
  formatMemoryEffects,
  UnwindTableKind,
  unpackAllocSize,
  unpackVScaleRange,
} from './payloads.ts';
import { Attribute, AttributePayload, attributeTable } from './table.ts';

/** The half-open interval from `lower` to `upper`, which may wrap around. Both are unsigned values of `width` bits. */
export interface AttributeRange {
  readonly width: number;
  readonly lower: bigint;
  readonly upper: bigint;
}

/** One attribute with its payload. The fields that its kind does not use are empty. */
export interface AttributeEntry {
  readonly kind: Attribute;
  /** In LLVM's encoding; alignments are in bytes. */
  readonly integer: bigint;
  readonly type: Type | null;
  /** One for `range`; any number, each 64 bits wide, for `initializes`. */
  readonly ranges: readonly AttributeRange[];
  readonly key: string;
  readonly value: string;
}

/** An entry, or just the kind of an attribute that has no payload. */
export type AttributeLike = AttributeEntry | Attribute;

const NO_RANGES: readonly AttributeRange[] = [];

export function flagAttribute(kind: Attribute): AttributeEntry {
  return integerAttribute(kind, kind === Attribute.UWTable ? UnwindTableKind.Async : 0n);
}

export function integerAttribute(kind: Attribute, payload: number | bigint): AttributeEntry {
  return { kind, integer: BigInt(payload), type: null, ranges: NO_RANGES, key: '', value: '' };
}

/** `type` is null only while IR from before typed attributes is being upgraded. */
export function typeAttribute(kind: Attribute, type: Type | null): AttributeEntry {
  return { kind, integer: 0n, type, ranges: NO_RANGES, key: '', value: '' };
}

function makeRange(width: number, lower: bigint, upper: bigint): AttributeRange {
  return { width, lower: BigInt.asUintN(width, lower), upper: BigInt.asUintN(width, upper) };
}

/** The bounds may be given signed or unsigned. */
export function rangeAttribute(width: number, lower: bigint, upper: bigint): AttributeEntry {
  return {
    kind: Attribute.Range,
    integer: 0n,
    type: null,
    ranges: [makeRange(width, lower, upper)],
    key: '',
    value: '',
  };
}

export function initializesAttribute(bounds: readonly (readonly [lower: bigint, upper: bigint])[]): AttributeEntry {
  const ranges = bounds.map(([lower, upper]) => makeRange(64, lower, upper));
  return { kind: Attribute.Initializes, integer: 0n, type: null, ranges, key: '', value: '' };
}

export function stringAttribute(key: string, value = ''): AttributeEntry {
  return { kind: Attribute.String, integer: 0n, type: null, ranges: NO_RANGES, key, value };
}

function escapeBytes(text: string): string {
  let escaped = '';
  for (const byte of textToBytes(text))
    escaped += byte === 0x5c ? '\\\\' : `\\${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  return escaped;
}

function formatBounds({ width, lower, upper }: AttributeRange): string {
  return `${BigInt.asIntN(width, lower)}, ${BigInt.asIntN(width, upper)}`;
}

function formatInteger({ kind, integer }: AttributeEntry, inGroup: boolean): string {
  switch (kind) {
    case Attribute.Alignment:
      return inGroup ? `=${integer}` : ` ${integer}`;
    case Attribute.StackAlignment:
      return inGroup ? `=${integer}` : `(${integer})`;
    case Attribute.AllocKind:
      return `("${formatAllocKind(Number(integer))}")`;
    case Attribute.AllocSize: {
      const [size, count] = unpackAllocSize(integer);
      return count === undefined ? `(${size})` : `(${size},${count})`;
    }
    case Attribute.Captures:
      return `(${formatCaptures(Number(integer))})`;
    case Attribute.Memory:
      return `(${formatMemoryEffects(Number(integer))})`;
    case Attribute.NoFPClass:
      return `(${formatFloatClasses(Number(integer))})`;
    case Attribute.UWTable:
      return Number(integer) === UnwindTableKind.Sync ? '(sync)' : '';
    case Attribute.VScaleRange:
      return `(${unpackVScaleRange(integer).join(',')})`;
    default:
      return `(${integer})`;
  }
}

/** The text of an attribute. Alignments are spelt differently `inGroup`, that is within `attributes #0 = { }`. */
export function formatAttribute(
  entry: AttributeEntry,
  inGroup = false,
  formatType: (type: Type) => string = String,
): string {
  const { keyword, payload } = attributeTable[entry.kind];
  switch (payload) {
    case AttributePayload.None:
      return keyword;
    case AttributePayload.Type:
      return entry.type === null ? keyword : `${keyword}(${formatType(entry.type)})`;
    case AttributePayload.Integer:
      return keyword + formatInteger(entry, inGroup);
    case AttributePayload.Range:
      return `${keyword}(i${entry.ranges[0].width} ${formatBounds(entry.ranges[0])})`;
    case AttributePayload.RangeList:
      return `${keyword}(${entry.ranges.map((range) => `(${formatBounds(range)})`).join(', ')})`;
    case AttributePayload.String: {
      // LLVM prints keys raw. We escape only what could not be read back.
      const key = `"${entry.key.replace(/["\\]+/g, escapeBytes)}"`;
      return entry.value === '' ? key : `${key}="${entry.value.replace(/[^ !#-[\]-~]+/g, escapeBytes)}"`;
    }
  }
}
