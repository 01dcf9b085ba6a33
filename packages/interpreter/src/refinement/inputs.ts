// Makes the values and the objects that a function is given. IR does not say what a pointer points to, so that is
// learnt: each run of the original shows how much of an object it uses, and which types it loads from where.

import { Attribute, type AttributeSet, classifyFloat, floatFormats, ModRef, type Type } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { Allocation } from '../memory/allocation.ts';
import { type Contents, PLAIN } from '../memory/contents.ts';
import { barelyAligned } from '../memory/region.ts';
import { LimitReached } from '../stops.ts';
import { advance, buildDatum, type Datum, type Known, type Lane, Pointer, Poison } from '../values.ts';
import type { Numbers } from './numbers.ts';
import { Random } from './random.ts';

/** What has been learnt of the objects that one argument, global or field points to. Offsets are from the pointer. */
export class Shape {
  low = 0;
  high = 0;
  readonly loads: Map<number, Type> = new Map();
  private readonly pointees = new Map<number | string, Shape>();

  pointee(key: number | string): Shape {
    if (!this.pointees.has(key)) this.pointees.set(key, new Shape());
    return this.pointees.get(key)!;
  }
}

/** An object that is there before the function starts, or that an unknown callee returns. Both runs use it. */
export interface GivenObject {
  readonly object: Allocation;
  readonly shape: Shape;
  /** The offset that the pointer to it has. */
  readonly anchor: number;
  /** Whether several pointers lead into it, so that an access says nothing of its shape. */
  isAliased: boolean;
  /** The end of what the original has used, and whether it has written any. */
  usedSize: number;
  isWritten: boolean;
}

const INPUT_POISON = new Poison(null, () => 'the input');
const EXTENT_LIMIT = 1 << 16;
const LOAD_LIMIT = 48;
const OBJECT_LIMIT = 32;
const DEPTH_LIMIT = 3;
const ALIGNMENT = 64;

/** The source of one test's inputs. */
export class InputMaker {
  readonly given: Map<Allocation, GivenObject> = new Map();
  /** The objects that no other pointer may lead to, as those of `noalias` results. */
  readonly exclusive: Set<Allocation> = new Set();
  /** Those that a new pointer may be equal to, or overlap. */
  private readonly pointers: Pointer[] = [];
  private nextAddress: number;
  private firstResultAddress = Number.POSITIVE_INFINITY;
  /** A calm test has small numbers and separate objects, so that a function with many conditions on them still runs. */
  readonly isCalm: boolean;

  constructor(
    private readonly machine: Machine,
    private readonly numbers: Numbers,
    readonly seed: number,
    /** Called for each new object, once it has its contents. */
    private readonly onObject: (object: Allocation) => void,
    globals: readonly Allocation[],
    calmness: number,
  ) {
    this.isCalm = new Random(seed).chance(calmness);
    this.nextAddress = machine.memory.placed.end / 2;
    for (const object of globals) this.pointers.push(new Pointer(object, 0));
    numbers.forget();
  }

  /** Any object that is made after this is the result of a callee. */
  endArguments(): void {
    this.firstResultAddress = this.nextAddress;
  }

  isFromCallee(object: Allocation): boolean {
    return object.address >= this.firstResultAddress;
  }

  /** Learns from an access that the original makes. */
  observe({ object, offset }: Pointer, size: number, kind: ModRef, type: Type | null): void {
    const given = this.given.get(object);
    if (given === undefined) return;
    given.usedSize = Math.max(given.usedSize, offset + size);
    given.isWritten ||= kind === ModRef.Write;
    const { shape } = given;
    const start = offset - given.anchor;
    if (given.isAliased || Math.abs(start) + size > EXTENT_LIMIT) return;
    // A loop that has run off an object is likely to go much further.
    shape.low = Math.min(shape.low, offset < 0 ? Math.max(4 * start, -EXTENT_LIMIT) : start);
    shape.high = Math.max(
      shape.high,
      offset + size > object.size ? Math.min(4 * (start + size), EXTENT_LIMIT) : start + size,
    );
    if (kind === ModRef.Read && type !== null && size <= 256 && shape.loads.size < LOAD_LIMIT)
      shape.loads.set(start, type);
  }

  /** A value that mostly has the attributes in `sets`. */
  value(random: Random, type: Type, shape: Shape, name: string, sets: readonly AttributeSet[], depth = 0): Datum {
    const mayBePoison =
      !this.isCalm && !sets.some((set) => set.has(Attribute.NoUndef) || set.has(Attribute.NoCreateUndefOrPoison));
    const isSplat = type.isVector() && random.chance(25);
    let previous: Lane | undefined;
    let count = 0;
    return buildDatum(type, (laneType) => {
      if (isSplat && previous !== undefined) return previous;
      if (mayBePoison && random.chance(depth > 0 ? 1 : 5)) previous = INPUT_POISON;
      else if (!laneType.isPointer()) previous = this.number(random, laneType, sets);
      else if (laneType === type) previous = this.pointer(random, shape, name, sets, depth);
      else previous = this.pointer(random, shape.pointee(`lane ${count}`), `${name}.${count++}`, sets, depth);
      return previous;
    });
  }

  private number(random: Random, type: Type, sets: readonly AttributeSet[]): bigint {
    const width = this.machine.widthOf(type);
    let value = this.numbers.number(random, type, this.isCalm);
    for (const { range } of sets) {
      const span = range === undefined ? 0n : BigInt.asUintN(width, range.upper - range.lower);
      if (span === 0n || BigInt.asUintN(width, value - range!.lower) < span) continue;
      value = BigInt.asUintN(width, range!.lower + random.pick([0n, span - 1n, value % span]));
    }
    const forbidden = sets.reduce((mask, set) => mask | (set.getInteger(Attribute.NoFPClass) ?? 0), 0);
    for (let tries = 0; forbidden !== 0 && type.isFloatingPoint() && tries < 8; tries++) {
      if ((classifyFloat(floatFormats[type.format], value) & forbidden) === 0) break;
      value = this.numbers.number(random, type, false);
    }
    return value;
  }

  private pointer(random: Random, shape: Shape, name: string, sets: readonly AttributeSet[], depth: number): Known {
    const most = (size: (set: AttributeSet) => number | undefined): number =>
      Math.max(0, ...sets.map((set) => size(set) ?? 0));
    const sizeOf = (set: AttributeSet): number | undefined => {
      const type = set.getType(Attribute.ByVal) ?? set.getType(Attribute.StructRet) ?? set.getType(Attribute.ByRef);
      return type ? this.machine.layout.allocSize(type) : set.getInteger(Attribute.Dereferenceable);
    };
    const needed = most(sizeOf);
    const mayBeNull = needed === 0 && !sets.some((set) => set.has(Attribute.NonNull));
    const isExclusive = sets.some((set) => set.has(Attribute.NoAlias));
    if (
      depth > DEPTH_LIMIT ||
      this.given.size >= OBJECT_LIMIT ||
      (mayBeNull && random.chance(this.isCalm ? 3 * depth : 10))
    )
      return 0n;
    if (!isExclusive && this.pointers.length > 0 && random.chance(this.isCalm ? 8 : 35)) {
      const other = random.pick(this.pointers);
      const given = this.given.get(other.object);
      if (given !== undefined) given.isAliased = true;
      const moved = advance(other, random.chance(55) ? 0 : random.pick([1, 2, 4, 4, 8, 8, 16, -4, -8])) as Pointer;
      return moved.isInBounds ? moved : other;
    }
    const size = Math.max(
      needed,
      most((set) => set.getInteger(Attribute.DereferenceableOrNull)),
    );
    const pointer = this.object(
      random,
      shape,
      name,
      size,
      most((set) => set.alignment),
      depth,
    );
    if (isExclusive) this.exclusive.add(pointer.object);
    else this.pointers.push(pointer);
    return pointer;
  }

  private object(
    random: Random,
    shape: Shape,
    name: string,
    needed: number,
    alignment: number,
    depth: number,
  ): Pointer {
    const unit = Math.max(alignment, this.isCalm || random.chance(70) ? ALIGNMENT : random.pick([1, 2, 4, 8, 16]));
    const anchor = -shape.low + (random.chance(60) ? 0 : 32);
    const size = anchor + Math.max(needed, shape.high) + random.pick([32, 64, 256]);
    const pointer = this.place(random, shape, name, size, anchor, unit, depth);
    this.given.get(pointer.object)!.usedSize = anchor + needed;
    return pointer;
  }

  /** What a function with `allocsize` or `allocalign` returns. */
  allocation(random: Random, shape: Shape, name: string, size: number, alignment: number): Pointer {
    if (!Number.isInteger(Math.log2(alignment))) throw new LimitReached('an allocation fails');
    const pointer = this.place(random, shape, name, size, 0, Math.max(alignment, ALIGNMENT), 0);
    this.exclusive.add(pointer.object);
    return pointer;
  }

  private place(
    random: Random,
    shape: Shape,
    name: string,
    size: number,
    anchor: number,
    alignment: number,
    depth: number,
  ): Pointer {
    const address = barelyAligned(this.nextAddress + anchor, alignment) - anchor;
    this.nextAddress = address + size + 1;
    if (this.nextAddress >= this.machine.memory.placed.end || size > 8 * EXTENT_LIMIT)
      throw new LimitReached('an input is too large');
    const object = new Allocation('heap', address, size, null, 0);
    object.isPlaced = true;
    object.name = `*${name}`;
    this.fill(random, object, object.contents, shape, anchor, depth);
    this.onObject(object);
    return new Pointer(object, anchor);
  }

  /** Gives an object arbitrary contents. */
  fill(random: Random, object: Allocation, contents: Contents, shape: Shape, anchor: number, depth: number): void {
    this.given.set(object, { object, shape, anchor, isAliased: false, usedSize: 0, isWritten: false });
    fillBytes(random, contents.cells, anchor, this.isCalm, this.machine.layout.isBigEndian);
    for (const [start, type] of shape.loads) {
      const codec = this.machine.codecOf(type);
      if (anchor + start < 0 || anchor + start + codec.size > object.size) continue;
      const name = `(${object}${start === 0 ? '' : `+${start}`})`;
      const value = this.value(random, type, shape.pointee(start), name, [], depth + 1);
      // A value that does not fill its bytes is to have zeros above it, as compiled code would leave.
      const isOdd = typeof value === 'bigint' && type.isInteger() && type.bitWidth % 8 !== 0;
      const whole = isOdd ? this.machine.codecOf(type.context.integerType(8 * codec.size)) : codec;
      whole.write(contents, anchor + start, value);
    }
  }
}

/** Small words, text or noise. */
export function fillBytes(
  random: Random,
  cells: Uint16Array,
  anchor: number,
  isCalm: boolean,
  isBigEndian: boolean,
): void {
  const style = random.below(isCalm ? 3 : 5);
  const period = Math.min(cells.length, 1024);
  const stride = style === 0 ? 8 : 4;
  const low = (anchor + (isBigEndian ? stride - 1 : 0)) % stride;
  for (let index = 0; index < period; index++) {
    let byte = 0;
    if (style <= 1) byte = index % stride === low ? random.below(8) : 0;
    else if (style === 2) byte = random.chance(15) ? 0 : 97 + random.below(4);
    else byte = random.below(256);
    cells[index] = PLAIN + byte;
  }
  for (let done = period; done < cells.length; done *= 2) cells.copyWithin(done, 0, done);
}

/** The ways to give each lane of `types` a value or poison; infinity if there is a pointer among them. */
export function inputCount(types: readonly Type[]): number {
  const count = (type: Type): number => {
    if (type.isInteger() || type.isFloatingPoint()) return 2 ** type.bitWidth + 1;
    if (type.isVector() || type.isAggregate())
      return type.subtypes.length === 1 ? count(type.subtypes[0]) ** type.elementCount : inputCount(type.subtypes);
    return Number.POSITIVE_INFINITY;
  };
  return types.reduce((product, type) => product * count(type), 1);
}

/** The input with this index among all that `inputCount` counts. */
export function nthInput(types: readonly Type[], index: number): Datum[] {
  let left = index;
  return types.map((type) =>
    buildDatum(type, ({ bitWidth }) => {
      const digit = left % (2 ** bitWidth + 1);
      left = Math.floor(left / (2 ** bitWidth + 1));
      return digit === 2 ** bitWidth ? INPUT_POISON : BigInt(digit);
    }),
  );
}
