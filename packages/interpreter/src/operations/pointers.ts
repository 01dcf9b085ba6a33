// Address arithmetic, and looking at addresses.

import {
  Attribute,
  allOnes,
  Capture,
  Flag,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type Predicate,
  splatInteger,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { bytes, Lifetime } from '../memory/allocation.ts';
import { expose, inspectAddress } from '../memory/tags.ts';
import { addressOf, type Known, type Lane, type Origin, Pointer, Poison, Undefined, undefinedLane } from '../values.ts';
import { integerCompareKernel } from './integers.ts';
import { applyKernel, Flow, type Kernel, type LaneOperation, lift, type Site } from './kernel.ts';

const ADDRESS_CHOICE: Origin = { place: null, explain: () => 'an object may be at any address' };

/** The address of a pointer to an object that may be anywhere, as an integer. */
export class LooseAddress extends Undefined {
  constructor(
    readonly pointer: Pointer,
    width: number,
  ) {
    super([0n, allOnes(width)], allOnes(width), ADDRESS_CHOICE, true);
  }
}

/** Lets `add`, `sub` and `icmp` on such addresses give what they do wherever the objects are. */
export function withLooseAddresses(
  opcode: Opcode,
  width: number,
  predicate: Predicate,
  flags: number,
  operation: LaneOperation,
): LaneOperation {
  const known = (lane: Lane): Known | null =>
    lane instanceof LooseAddress ? lane.pointer : typeof lane === 'bigint' ? lane : null;
  return (a, b, c) => {
    const [x, y] = [known(a), known(b)];
    if (!(x instanceof Pointer) || y === null || flags !== 0) return operation(a, b, c);
    if (
      opcode === Opcode.ICmp
        ? isSettled(predicate, x, y)
        : opcode === Opcode.Sub && y instanceof Pointer && x.object === y.object
    )
      return operation(x.address, addressOf(y), c);
    if (opcode === Opcode.ICmp || typeof y !== 'bigint') return operation(a, b, c);
    return new LooseAddress(x.withAddress(operation(x.address, y, c) as bigint), width);
  };
}

/** `ptrtoaddr`, to `width` bits. */
export function visibleAddress(machine: Machine, pointer: Known, width: number): Lane {
  if (typeof pointer === 'bigint') return BigInt.asUintN(width, pointer);
  const poison = inspectAddress(pointer, Capture.Address);
  if (poison !== null) return poison;
  if (machine.coversAll && !pointer.object.isPlaced)
    return width === machine.layout.pointerBits()
      ? new LooseAddress(pointer, width)
      : undefinedLane(width, ADDRESS_CHOICE, true);
  return BigInt.asUintN(width, pointer.address);
}

/** `ptrtoint`. */
export function exposedAddress(machine: Machine, pointer: Known, width: number): Lane {
  if (typeof pointer !== 'bigint') expose(pointer);
  return visibleAddress(machine, pointer, width);
}

const HARMLESS = new Set([Opcode.ICmp, Opcode.And, Opcode.Add, Opcode.Sub, Opcode.Trunc]);

/** Whether nothing comes of a value: at most it goes into arithmetic that nothing uses in turn. */
function isIgnored(value: Value, depth: number): boolean {
  return value.users.every(
    (user) =>
      depth > 0 && user.kind === ValueKind.Instruction && HARMLESS.has(user.opcode) && isIgnored(user, depth - 1),
  );
}

/** An address that nothing comes of is exposed, but does not count as looked at. */
export function pointerToInteger({ machine, instruction }: Site, width: number): (pointer: Known) => Lane {
  if (instruction === null || !isIgnored(instruction, 4)) return (pointer) => exposedAddress(machine, pointer, width);
  return (pointer) => {
    if (typeof pointer !== 'bigint') expose(pointer);
    return BigInt.asUintN(width, addressOf(pointer));
  };
}

/** Whether the answer is the same wherever the objects are. */
function isSettled(predicate: Predicate, a: Known, b: Known): boolean {
  const isLoose = (pointer: Known): pointer is Pointer => typeof pointer !== 'bigint' && !pointer.object.isPlaced;
  if (!isLoose(a)) return !isLoose(b) || isSettled(predicate, b, a);
  if (isSignedPredicate(predicate)) return false;
  if (b === 0n) return a.isInBounds;
  if (typeof b === 'bigint') return false;
  if (a.object === b.object) return isEqualityPredicate(predicate) || (a.isInBounds && b.isInBounds);
  const isInside = ({ object, offset }: Pointer): boolean =>
    object.lifetime === Lifetime.Alive && offset >= 0 && offset < object.size;
  return isEqualityPredicate(predicate) && isInside(a) && isInside(b) && !(a.object.isConstant && b.object.isConstant);
}

export function pointerCompareOperation(site: Site, predicate: Predicate, type: Type, flags: number): LaneOperation {
  const { machine } = site;
  const width = machine.layout.indexType(type.scalar).bitWidth;
  const integers = integerCompareKernel(site, predicate, width, flags);
  const inspect = (pointer: Known, other: Known): Poison | null => {
    if (typeof pointer === 'bigint' || pointer.tag === null) return null;
    // The order of two pointers into one object says nothing of where it is.
    if (typeof other !== 'bigint' && other.tag === pointer.tag) return null;
    return inspectAddress(pointer, other === 0n ? Capture.AddressIsNull : Capture.Address);
  };
  const compute = (a: Known, b: Known): Lane => {
    const poison = inspect(a, b) ?? inspect(b, a);
    if (poison !== null) return poison;
    if (machine.coversAll && !isSettled(predicate, a, b)) return undefinedLane(1, ADDRESS_CHOICE, true);
    return integers.compute(BigInt.asUintN(width, addressOf(a)), BigInt.asUintN(width, addressOf(b)));
  };
  return lift(machine, { ...integers, compute }, 2);
}

/** One index of a `getelementptr`: it adds `scale` times its value, or a field's offset. */
interface Term {
  readonly scale: number;
  readonly width: number;
  readonly fieldOffset: number | null;
}

function termsOf(machine: Machine, sourceType: Type, indices: readonly Value[]): Term[] {
  const { layout } = machine;
  let type = sourceType;
  return indices.map((index, position) => {
    const width = index.type.scalar.bitWidth;
    if (position > 0 && type.kind === TypeKind.Struct) {
      const field = splatInteger(index)!.number;
      const fieldOffset = layout.elementOffset(type, field);
      type = type.elementAt(field);
      return { scale: 0, width, fieldOffset };
    }
    if (position > 0) type = type.elementAt(0);
    return { scale: layout.allocSize(type), width, fieldOffset: null };
  });
}

export function isNullValid({ fn }: Site, pointerType: Type): boolean {
  const { scalar } = pointerType;
  return (
    (scalar.isPointer() && scalar.addressSpace !== 0) || fn?.attributes.fn.has(Attribute.NullPointerIsValid) === true
  );
}

function exactAddressKernel(site: Site, pointerType: Type, terms: readonly Term[], flags: number): Kernel {
  const { machine, instruction } = site;
  const width = machine.layout.indexType(pointerType).bitWidth;
  const isSigned = (flags & Flag.NoUnsignedSignedWrap) !== 0;
  const isUnsigned = (flags & Flag.NoUnsignedWrap) !== 0;
  const isInBounds = (flags & Flag.InBounds) !== 0;
  const fitsSigned = (value: bigint): boolean => BigInt.asIntN(width, value) === value;
  const fitsUnsigned = (value: bigint): boolean => BigInt.asUintN(width, value) === value;
  const wraps = (flag: string): Poison => new Poison(instruction, () => `the address wraps, against '${flag}'`);
  const leaves = (pointer: Pointer): Poison =>
    new Poison(instruction, () => {
      const { object, offset } = pointer;
      const what = object.kind === 'null' ? 'null' : `${object}, which has ${bytes(object.size)}`;
      return `'inbounds' does not hold for offset ${offset} from ${what}`;
    });
  const compute = (base: Known, ...indices: Known[]): Lane => {
    const start =
      base === 0n && (machine.coversAll || !isNullValid(site, pointerType))
        ? new Pointer(machine.memory.nowhere, 0)
        : base;
    const high = addressOf(start) & ~allOnes(width);
    const at = (low: bigint): Known => (typeof start === 'bigint' ? high | low : start.withAddress(high | low));
    let address = addressOf(start) ^ high;
    let [signedTotal, unsignedTotal] = [0n, 0n];
    let isMoved = false;
    for (const [position, { scale, width: indexWidth, fieldOffset }] of terms.entries()) {
      const bits = indices[position] as bigint;
      if (bits === 0n) continue;
      const given = fieldOffset === null ? BigInt.asIntN(indexWidth, bits) : 1n;
      const factor = BigInt(fieldOffset ?? scale);
      const signed = BigInt.asIntN(width, given) * factor;
      const unsigned = BigInt.asUintN(width, given) * factor;
      signedTotal += signed;
      unsignedTotal += unsigned;
      if (isSigned && !([given, signed, signedTotal].every(fitsSigned) && fitsUnsigned(address + signed)))
        return wraps(isInBounds ? 'inbounds' : 'nusw');
      if (
        isUnsigned &&
        !((indexWidth <= width || fitsUnsigned(bits)) && [unsignedTotal, address + unsigned].every(fitsUnsigned))
      )
        return wraps('nuw');
      address = BigInt.asUintN(width, address + signed);
      // LLVM drops an index of a type with no size, so only a run that covers all choices minds one.
      if (signed === 0n && !machine.coversAll) continue;
      isMoved = true;
      if (!isInBounds) continue;
      if (typeof start === 'bigint') {
        if (address === 0n && !isNullValid(site, pointerType)) return wraps('inbounds');
      } else if (start.object.refusal === '' && start.object.kind !== 'code') {
        const outside = [start, at(address) as Pointer].find((pointer) => !pointer.isInBounds);
        if (outside !== undefined) return leaves(outside);
      }
    }
    return isMoved ? at(address) : base;
  };
  return { width: machine.widthOf(pointerType), flow: Flow.Mixed, isTotal: flags === 0, compute };
}

/** One lane of a `getelementptr`. */
export function addressOperation(
  site: Site,
  pointerType: Type,
  sourceType: Type,
  indices: readonly Value[],
  flags: number,
): (...operands: Lane[]) => Lane {
  const terms = termsOf(site.machine, sourceType, indices);
  const kernel = exactAddressKernel(site, pointerType, terms, flags);
  const limits = terms.map(({ width }) => 2 ** (Math.min(width, 32) - 1));
  return (...operands) => {
    // Forward steps within an object break no flag, and need no big integers.
    const [base] = operands;
    let offset = base instanceof Pointer && base.offset >= 0 ? base.offset : Number.NaN;
    for (let position = 0; position < terms.length; position++) {
      const index = operands[position + 1];
      const value = typeof index === 'bigint' ? Number(index) : Number.NaN;
      offset += value < limits[position] ? (terms[position].fieldOffset ?? value * terms[position].scale) : Number.NaN;
    }
    if (base instanceof Pointer && offset <= base.object.size)
      return offset === base.offset ? base : new Pointer(base.object, offset, base.tag);
    return applyKernel(site.machine, kernel, operands);
  };
}
