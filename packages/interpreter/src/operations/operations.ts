// The instructions and constant expressions that only compute a value.

import {
  compareFloats,
  convertFloat,
  Flag,
  floatBinary,
  floatFromInteger,
  floatNegate,
  floatToInteger,
  isBinaryOpcode,
  isCastOpcode,
  isFloatBinaryOpcode,
  OPCODE_NAMES,
  Opcode,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { Unsupported } from '../stops.ts';
import { completions, hasFewBits, requireKnown } from '../undefined-uses.ts';
import {
  buildDatum,
  type Datum,
  isKnown,
  isLane,
  type Known,
  type Lane,
  lanesOf,
  mapTyped,
  type Operation,
  Poison,
  Undefined,
  undefinedLane,
} from '../values.ts';
import { joinLanes, splitLane } from './bits.ts';
import { type FloatOperation, floatOperation, formatOf, resultFlagsOperation } from './floats.ts';
import { integerBinaryOperation, integerCastOperation, integerCompareKernel } from './integers.ts';
import { anyOf, Flow, type LaneOperation, lanewise, lift, type Site } from './kernel.ts';
import {
  addressOperation,
  LooseAddress,
  pointerCompareOperation,
  pointerToInteger,
  visibleAddress,
  withLooseAddresses,
} from './pointers.ts';

/** What an instruction or a constant expression has beside its operands. */
export interface Details {
  readonly flags?: number;
  readonly predicate?: number;
  readonly sourceElementType?: Type;
  readonly mask?: readonly number[];
  readonly indices?: readonly number[];
}

/** One lane of `add` to `frem`. */
export function binaryOperation(site: Site, opcode: Opcode, type: Type, flags: number): LaneOperation {
  if (!isFloatBinaryOpcode(opcode)) {
    const width = type.scalar.bitWidth;
    const operation = integerBinaryOperation(site, opcode, width, flags);
    return site.machine.coversAll && opcode <= Opcode.Sub
      ? withLooseAddresses(opcode, width, 0, flags, operation)
      : operation;
  }
  const format = formatOf(type)!;
  const compute = (a: bigint, b: bigint): bigint => floatBinary(opcode, format, a, b);
  const name = OPCODE_NAMES[opcode];
  return floatOperation(site, { name, flags, result: type, operands: [type, type], kind: 'exact', compute });
}

function castOperation(site: Site, opcode: Opcode, from: Type, to: Type, flags: number): LaneOperation {
  const { machine } = site;
  const [fromWidth, width] = [machine.widthOf(from), machine.widthOf(to)];
  const onFloats = (compute: FloatOperation['compute'], kind: FloatOperation['kind'] = 'exact'): LaneOperation =>
    floatOperation(site, {
      name: OPCODE_NAMES[opcode],
      flags: flags & Flag.Fast,
      result: to,
      operands: [from],
      kind,
      compute,
    });
  const onBits = (compute: (a: Known) => Lane): LaneOperation =>
    lift(machine, { width, flow: Flow.Bitwise, isTotal: true, compute }, 1);
  const [source, target] = [formatOf(from), formatOf(to)];
  switch (opcode) {
    case Opcode.FPToUI:
    case Opcode.FPToSI:
      return onFloats((a) => floatToInteger(source!, a, width, opcode === Opcode.FPToSI));
    case Opcode.SIToFP:
      return onFloats((a) => floatFromInteger(target!, BigInt.asIntN(fromWidth, a)));
    case Opcode.UIToFP: {
      const check = integerCastOperation(site, Opcode.ZExt, fromWidth, fromWidth, flags & Flag.NonNegative);
      const convert = onFloats((a) => floatFromInteger(target!, a));
      return (a) => convert(check(a, 0n, 0n), 0n, 0n);
    }
    case Opcode.FPTrunc:
    case Opcode.FPExt:
      return onFloats((a) => convertFloat(source!, target!, a));
    case Opcode.PtrToInt:
      return onBits(pointerToInteger(site, width));
    case Opcode.PtrToAddr:
      return onBits((a) => visibleAddress(machine, a, width));
    case Opcode.IntToPtr: {
      const convert = onBits((a) => BigInt.asUintN(width, a as bigint));
      return (a) => (a instanceof LooseAddress && fromWidth === width ? a.pointer : convert(a, 0n, 0n));
    }
    case Opcode.AddrSpaceCast:
      if (fromWidth !== width) throw new Unsupported('a cast between address spaces of different sizes');
      return (a) => a;
    default:
      return integerCastOperation(site, opcode, fromWidth, width, flags);
  }
}

function bitCastOperation(machine: Machine, from: Type, to: Type): Operation {
  const [fromWidth, width] = [machine.widthOf(from.scalar), machine.widthOf(to.scalar)];
  const shape = (lanes: readonly Lane[]): Datum => (to.isVector() ? lanes : lanes[0]);
  if (fromWidth === width) return (datum) => shape(lanesOf(datum));
  const inOrder = (lanes: readonly Lane[]): readonly Lane[] =>
    machine.layout.isBigEndian ? lanes.toReversed() : lanes;
  return (datum) => {
    const pieces = inOrder(lanesOf(datum));
    // Poison spreads only to the lanes that it overlaps.
    const lane = (_: unknown, index: number): Lane => {
      const first = Math.floor((index * width) / fromWidth);
      const joined = joinLanes(pieces.slice(first, Math.ceil(((index + 1) * width) / fromWidth)), fromWidth);
      return splitLane(joined, index * width - first * fromWidth, width);
    };
    return shape(inOrder(Array.from({ length: to.elementCount || 1 }, lane)));
  };
}

/** A value that may be any of `results`, lane by lane. */
function anyDatumOf(machine: Machine, type: Type, results: readonly Datum[], cause: Undefined): Datum {
  const [first] = results;
  if (isLane(first)) return anyOf(machine, results as Lane[], machine.widthOf(type), cause.origin, cause.isFrozen);
  return first.map((_, index) => {
    const members = results.map((result) => (result as readonly Datum[])[index]);
    return anyDatumOf(machine, type.elementAt(index), members, cause);
  });
}

/** The result of `pick` for a selector that need not be known. Those from `limit` on give poison. */
export function selectedBy(
  site: Site,
  type: Type,
  selector: Lane,
  limit: number,
  pick: (index: number) => Datum,
): Datum {
  const { machine } = site;
  const at = (index: Lane): Datum => {
    if (typeof index === 'bigint' && index < limit) return pick(Number(index));
    const poison = index instanceof Poison ? index : new Poison(site.instruction, () => 'the index is out of range');
    return buildDatum(type, () => poison);
  };
  if (!(selector instanceof Undefined)) return at(selector);
  if (selector.isFrozen && limit === 2 && hasFewBits(selector.mask, 1))
    return at(requireKnown(machine, selector, 'a choice'));
  const isFew = machine.coversAll && hasFewBits(selector.mask, 8);
  const indices = isFew ? completions(selector.samples[0], selector.mask) : selector.samples;
  return anyDatumOf(machine, type, indices.map(at), selector);
}

export function selectOperation(site: Site, type: Type, conditionType: Type, flags: number): Operation {
  const pieceType = conditionType.isVector() ? type.scalar : type;
  const applyFlags = resultFlagsOperation(site, 'select', pieceType, flags);
  const select = (condition: Datum, a: Datum, b: Datum): Datum => {
    if (typeof condition === 'bigint') return condition === 0n ? b : a;
    return selectedBy(site, pieceType, condition as Lane, 2, (index) => (index === 0 ? b : a));
  };
  const flagged = (condition: Datum, a: Datum, b: Datum): Datum => applyFlags!(select(condition, a, b));
  const operation = applyFlags === null ? select : flagged;
  return conditionType.isVector() ? lanewise(type, operation as LaneOperation) : operation;
}

export function freezeLane(machine: Machine, lane: Lane, type: Type): Lane {
  if (isKnown(lane)) return lane;
  machine.effectCount++;
  const width = machine.widthOf(type);
  if (!machine.coversAll) {
    const bits = machine.choices.bits(width);
    if (lane instanceof Poison) return bits;
    if (lane.freeBits === 0n) return lane.samples[machine.pick(lane.samples.length)];
    return (lane.samples[0] & ~lane.freeBits) | (bits & lane.freeBits);
  }
  const { samples, freeBits, origin, isFrozen } = lane instanceof Poison ? undefinedLane(width, lane) : lane;
  const frozen = isFrozen
    ? lane
    : new Undefined(samples, freeBits, { place: machine.instruction, explain: () => origin.explain() }, true);
  return width === 1 ? requireKnown(machine, frozen, 'a choice') : frozen;
}

function withMember(aggregate: Datum, indices: readonly number[], depth: number, member: Datum): Datum {
  if (depth === indices.length) return member;
  const members = aggregate as readonly Datum[];
  return members.with(indices[depth], withMember(members[indices[depth]], indices, depth + 1, member));
}

/** `mask` indexes the lanes of all the operands in a row; -1 is poison. */
export function shuffleOperation(site: Site, mask: readonly number[]): Operation {
  const poison = new Poison(site.instruction, () => 'the lane of the mask is poison');
  return (left, right) => {
    const lanes = lanesOf(left).concat(lanesOf(right));
    return mask.map((index) => (index < 0 ? poison : lanes[index]));
  };
}

export function operationFor(
  site: Site,
  opcode: Opcode,
  type: Type,
  operands: readonly Value[],
  details: Details,
): Operation {
  const { machine } = site;
  const flags = details.flags ?? 0;
  const first = operands[0].type;
  if (opcode === Opcode.BitCast) return bitCastOperation(machine, first, type);
  if (isBinaryOpcode(opcode)) return lanewise(type, binaryOperation(site, opcode, type, flags));
  if (isCastOpcode(opcode)) return lanewise(type, castOperation(site, opcode, first.scalar, type.scalar, flags));
  const onFloats = (kind: FloatOperation['kind'], compute: FloatOperation['compute']): Operation => {
    const types = operands.map((operand) => operand.type);
    return lanewise(
      type,
      floatOperation(site, { name: OPCODE_NAMES[opcode], flags, result: type, operands: types, kind, compute }),
    );
  };
  switch (opcode) {
    case Opcode.FNeg: {
      const format = formatOf(type)!;
      return onFloats('bits', (a) => floatNegate(format, a));
    }
    case Opcode.FCmp: {
      const [format, predicate] = [formatOf(first)!, details.predicate!];
      return onFloats('compare', (a, b) => (compareFloats(format, a, b) & predicate ? 1n : 0n));
    }
    case Opcode.ICmp: {
      const [predicate, width] = [details.predicate!, first.scalar.bitWidth];
      if (first.scalar.isPointer()) return lanewise(type, pointerCompareOperation(site, predicate, first, flags));
      const compare = lift(machine, integerCompareKernel(site, predicate, width, flags), 2);
      return lanewise(type, machine.coversAll ? withLooseAddresses(opcode, width, predicate, flags, compare) : compare);
    }
    case Opcode.GetElementPtr:
      return lanewise(type, addressOperation(site, type.scalar, details.sourceElementType!, operands.slice(1), flags));
    case Opcode.Select:
      return selectOperation(site, type, first, flags);
    case Opcode.Freeze:
      return (datum) => mapTyped(type, datum, (lane, laneType) => freezeLane(machine, lane, laneType));
    case Opcode.ExtractElement:
      return (vector, index) =>
        selectedBy(site, type, index as Lane, first.elementCount, (at) => (vector as Lane[])[at]);
    case Opcode.InsertElement:
      return (vector, lane, index) =>
        selectedBy(site, type, index as Lane, type.elementCount, (at) => (vector as Datum[]).with(at, lane));
    case Opcode.ShuffleVector: {
      const mask = details.mask!;
      return shuffleOperation(
        site,
        Array.from({ length: type.elementCount }, (_, index) => mask[index] ?? mask[0]),
      );
    }
    case Opcode.ExtractValue:
      return (aggregate) => details.indices!.reduce((datum, index) => (datum as readonly Datum[])[index], aggregate);
    case Opcode.InsertValue:
      return (aggregate, member) => withMember(aggregate, details.indices!, 0, member);
    default:
      throw new Unsupported(`the instruction '${OPCODE_NAMES[opcode]}'`);
  }
}
