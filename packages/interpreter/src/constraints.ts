// What attributes and metadata claim of one value.

import {
  Attribute,
  type AttributeSet,
  type ConstantInt,
  classifyFloat,
  floatFormats,
  type Instruction,
  type MDNode,
  MetadataKind,
  type Type,
} from '@tsllvm/ir-core';
import { bytes } from './memory/allocation.ts';
import { Flow, lift, type Site } from './operations/kernel.ts';
import { isNullValid } from './operations/pointers.ts';
import { UndefinedBehavior } from './stops.ts';
import { requireDefined, requireKnown } from './undefined-uses.ts';
import { addressOf, type Datum, isLane, type Known, type Lane, mapDatum, Poison } from './values.ts';

type Interval = readonly [lower: bigint, upper: bigint];

export interface ValueClaims {
  /** `!` for metadata, which reports show. */
  readonly prefix: string;
  /** The value lies in one interval of each list. */
  readonly ranges: readonly (readonly Interval[])[];
  readonly isNonNull: boolean;
  readonly alignment: number;
  readonly forbiddenClasses: number;
  readonly isNoUndef: boolean;
  readonly dereferenceable: number;
  readonly dereferenceableOrNull: number;
}

/** Returns the value, or poison in its place, unless the behaviour is undefined. */
export type Constraint = (datum: Datum) => Datum;

function rangesIn(instruction: Instruction | null): Interval[][] {
  const node = instruction?.getMetadata(MetadataKind.Range) ?? null;
  const bound = (index: number): bigint => (node!.valueAt(index) as ConstantInt).unsigned;
  if (node === null) return [];
  return [Array.from({ length: node.operands.length / 2 }, (_, index) => [bound(2 * index), bound(2 * index + 1)])];
}

/** `call` is given for a result, whose `!range` counts too. */
export function attributeClaims(sets: readonly AttributeSet[], call: Instruction | null = null): ValueClaims {
  const most = (attribute: Attribute): number => Math.max(0, ...sets.map((set) => set.getInteger(attribute) ?? 0));
  const has = (attribute: Attribute): boolean => sets.some((set) => set.has(attribute));
  return {
    prefix: '',
    ranges: [...rangesIn(call), ...sets.flatMap(({ range }) => (range ? [[[range.lower, range.upper] as const]] : []))],
    isNonNull: has(Attribute.NonNull),
    alignment: has(Attribute.ByVal) ? 0 : most(Attribute.Alignment),
    forbiddenClasses: sets.reduce((mask, set) => mask | (set.getInteger(Attribute.NoFPClass) ?? 0), 0),
    isNoUndef: has(Attribute.NoUndef),
    dereferenceable: most(Attribute.Dereferenceable),
    dereferenceableOrNull: most(Attribute.DereferenceableOrNull),
  };
}

export function metadataClaims(instruction: Instruction): ValueClaims {
  const get = (kind: MetadataKind): MDNode | null => instruction.getMetadata(kind);
  const amount = (kind: MetadataKind): number =>
    Number((get(kind)?.valueAt(0) as ConstantInt | undefined)?.unsigned ?? 0);
  return {
    prefix: '!',
    ranges: rangesIn(instruction),
    isNonNull: get(MetadataKind.NonNull) !== null,
    alignment: amount(MetadataKind.Align),
    forbiddenClasses: 0,
    isNoUndef: get(MetadataKind.NoUndef) !== null,
    dereferenceable: amount(MetadataKind.Dereferenceable),
    dereferenceableOrNull: amount(MetadataKind.DereferenceableOrNull),
  };
}

function contains([lower, upper]: Interval, value: bigint): boolean {
  return lower <= upper ? lower <= value && value < upper : lower <= value || value < upper;
}

/** The claims that make poison. */
function laneConstraint(site: Site, type: Type, claims: ValueClaims, use: string): ((lane: Lane) => Lane) | null {
  const { ranges, isNonNull, alignment, forbiddenClasses, prefix } = claims;
  if (ranges.length === 0 && !isNonNull && alignment <= 1 && forbiddenClasses === 0) return null;
  const { machine } = site;
  let scalar = type;
  while (scalar.subtypes.length > 0) [scalar] = scalar.subtypes;
  const format = scalar.isFloatingPoint() ? floatFormats[scalar.format] : null;
  const broken = (claim: string, value: Known): Poison =>
    new Poison(site.instruction ?? site.fn, () => {
      const shown = scalar.isInteger() ? `, which is ${BigInt.asIntN(scalar.bitWidth, addressOf(value))}` : '';
      return `'${prefix}${claim}' does not hold for ${use}${shown}`;
    });
  const compute = (value: Known): Lane => {
    if (typeof value !== 'bigint') {
      if (alignment > 1 && !machine.memory.isAligned(value, alignment)) return broken(`align ${alignment}`, value);
      const mayBeNull = !value.isInBounds && machine.coversAll && !value.object.isPlaced;
      return isNonNull && (mayBeNull || value.object.address + value.offset === 0) ? broken('nonnull', value) : value;
    }
    if (isNonNull && value === 0n) return broken('nonnull', value);
    if (alignment > 1 && value % BigInt(alignment) !== 0n) return broken(`align ${alignment}`, value);
    if (format !== null && classifyFloat(format, value) & forbiddenClasses) return broken('nofpclass', value);
    return ranges.every((list) => list.some((interval) => contains(interval, value))) ? value : broken('range', value);
  };
  const apply = lift(machine, { width: machine.widthOf(scalar), flow: Flow.Bitwise, isTotal: false, compute }, 1);
  return (lane) => apply(lane, 0n, 0n);
}

/** Null if the claims say nothing. `use` names the value, as in 'the result of @f'. */
export function constraintOf(site: Site, type: Type, claims: ValueClaims, use: string): Constraint | null {
  const { machine } = site;
  const { prefix, isNoUndef, dereferenceable, dereferenceableOrNull } = claims;
  const onLane = laneConstraint(site, type, claims, use);
  const size = Math.max(dereferenceable, dereferenceableOrNull);
  if (onLane === null && !isNoUndef && size === 0) return null;
  const definedUse = `${use}, which is '${prefix}noundef',`;
  const rule = `${prefix}${dereferenceable > 0 ? 'dereferenceable' : 'dereferenceable_or_null'}`;
  const checkSize = (datum: Datum): void => {
    const pointer = requireKnown(machine, datum as Lane, `${use}, which is '${rule}',`);
    if (pointer === 0n && (dereferenceable === 0 || isNullValid(site, type))) return;
    if (machine.memory.isDereferenceable(pointer, size)) return;
    const notes = machine.memory.resolve(pointer)?.object.notes;
    throw new UndefinedBehavior(rule, `${use} is '${rule}', but does not point to ${bytes(size)}`, notes);
  };
  return (given) => {
    const datum = onLane === null ? given : isLane(given) ? onLane(given) : mapDatum(given, onLane);
    if (isNoUndef && typeof datum !== 'bigint') requireDefined(datum, definedUse, `${prefix}noundef`);
    if (size > 0) checkSize(datum);
    return datum;
  };
}
