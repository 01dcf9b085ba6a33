import type { Type } from '../model/types.ts';
import { type AttributeEntry, type AttributeLike, type AttributeRange, formatAttribute } from './entry.ts';
import { Capture, type MemoryEffects, packCaptures, UNKNOWN_MEMORY_EFFECTS } from './payloads.ts';
import type { AttributeStore } from './store.ts';
import { Attribute } from './table.ts';

/** @internal For `hasAny`. */
export function attributeBits(kinds: readonly Attribute[]): number[] {
  const bits = [0, 0, 0, 0];
  for (const kind of kinds) bits[kind >> 5] |= 1 << kind;
  return bits;
}

/** @internal */
export function hasAttributeBit(bits: readonly number[], kind: Attribute): boolean {
  return (bits[kind >> 5] & (1 << kind)) !== 0;
}

/** The attributes of one function, result or parameter. Immutable and interned: compare with `===`. */
export class AttributeSet {
  readonly isEmpty: boolean;
  /** The payload of `align`, or 0. */
  readonly alignment: number;
  /** The payload of `memory`; without one, all effects. */
  readonly memoryEffects: MemoryEffects;
  /** The payload of `captures`, where 0 is `captures(none)`; without one, everything. */
  readonly captures: number;
  /** @internal One for each kind. */
  readonly bits: readonly number[];
  private strings: Map<string, AttributeEntry> | null = null;

  /** @internal Use `AttributeStore.set`. */
  constructor(
    readonly store: AttributeStore,
    /** Dense within the store; 0 for the empty set. */
    readonly id: number,
    /** In print order. */
    readonly entries: readonly AttributeEntry[],
  ) {
    this.bits = attributeBits(entries.map(({ kind }) => kind));
    this.isEmpty = entries.length === 0;
    this.alignment = this.getInteger(Attribute.Alignment) ?? 0;
    this.memoryEffects = this.getInteger(Attribute.Memory) ?? UNKNOWN_MEMORY_EFFECTS;
    this.captures = this.getInteger(Attribute.Captures) ?? packCaptures(Capture.All);
  }

  has(kind: Attribute): boolean {
    return hasAttributeBit(this.bits, kind);
  }

  /** @internal */
  hasAny(wanted: readonly number[]): boolean {
    const { bits } = this;
    return ((bits[0] & wanted[0]) | (bits[1] & wanted[1]) | (bits[2] & wanted[2]) | (bits[3] & wanted[3])) !== 0;
  }

  /** The entry of a kind, or of a string attribute's key. */
  get(kind: Attribute | string): AttributeEntry | undefined {
    if (typeof kind === 'string') return this.getStringEntry(kind);
    if (this.has(kind)) for (const entry of this.entries) if (entry.kind === kind) return entry;
    return undefined;
  }

  private getStringEntry(key: string): AttributeEntry | undefined {
    this.strings ??= new Map(
      this.entries.filter(({ kind }) => kind === Attribute.String).map((entry) => [entry.key, entry]),
    );
    return this.strings.get(key);
  }

  /** Rounded above 2^53; `get(kind).integer` is exact. */
  getInteger(kind: Attribute): number | undefined {
    return this.has(kind) ? Number(this.get(kind)!.integer) : undefined;
  }

  getType(kind: Attribute): Type | undefined {
    return this.has(kind) ? (this.get(kind)!.type ?? undefined) : undefined;
  }

  /** The value of a string attribute; '' if it has only a key. */
  getString(key: string): string | undefined {
    return this.get(key)?.value;
  }

  get range(): AttributeRange | undefined {
    return this.has(Attribute.Range) ? this.get(Attribute.Range)!.ranges[0] : undefined;
  }

  /** Adds attributes, replacing any of the same kind or key. */
  with(...attributes: AttributeLike[]): AttributeSet {
    if (attributes.every((attribute) => typeof attribute === 'number' && this.has(attribute))) return this;
    return this.store.set([...this.entries, ...attributes]);
  }

  /** Removes attributes by kind, and string attributes by key. */
  without(...kinds: (Attribute | string)[]): AttributeSet {
    return this.filter((entry) => !kinds.includes(entry.kind === Attribute.String ? entry.key : entry.kind));
  }

  filter(keep: (entry: AttributeEntry) => boolean): AttributeSet {
    const kept = this.entries.filter(keep);
    return kept.length === this.entries.length ? this : this.store.set(kept);
  }

  /** The attributes of both sets. Where both have one, the payload comes from `other`. */
  union(other: AttributeSet): AttributeSet {
    if (other.isEmpty || other === this) return this;
    return this.isEmpty ? other : this.store.set([...this.entries, ...other.entries]);
  }

  /** The attributes, separated by spaces. See `formatAttribute`. */
  format(inGroup = false, formatType?: (type: Type) => string): string {
    return this.entries.map((entry) => formatAttribute(entry, inGroup, formatType)).join(' ');
  }

  toString(): string {
    return this.format();
  }
}
