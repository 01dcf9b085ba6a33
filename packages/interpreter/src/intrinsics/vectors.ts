// The intrinsics that work across the lanes of vectors, or under a mask.

import {
  type CallLike,
  type ConstantInt,
  commonAlignment,
  Intrinsic,
  laneSource,
  Opcode,
  type Type,
  vectorReductions,
} from '@tsllvm/ir-core';
import { aliasClaimsOf } from '../memory/access-metadata.ts';
import { Flow, type LaneOperation, lift, type Site } from '../operations/kernel.ts';
import { binaryOperation, shuffleOperation } from '../operations/operations.ts';
import {
  advance,
  type Datum,
  isKnown,
  isLane,
  type Lane,
  lanesOf,
  type Operation,
  Poison,
  undefinedLane,
} from '../values.ts';
import { laneOperationOf } from './numeric.ts';

/** What a reduction combines two lanes with. */
export function combinerOf(site: Site, id: Intrinsic, type: Type, flags: number): LaneOperation {
  const { opcode, intrinsic } = vectorReductions.get(id)!;
  if (opcode !== undefined) return binaryOperation(site, opcode, type, flags);
  return laneOperationOf(site, intrinsic!, type, [type, type], flags)!;
}

/** Where the lanes are in memory: each at its own pointer, each at its index, or the chosen ones side by side. */
export type Spacing = 'scattered' | 'indexed' | 'packed';

const MASKED: ReadonlyMap<Intrinsic, Spacing> = new Map([
  [Intrinsic.MaskedLoad, 'indexed'],
  [Intrinsic.MaskedStore, 'indexed'],
  [Intrinsic.MaskedGather, 'scattered'],
  [Intrinsic.MaskedScatter, 'scattered'],
  [Intrinsic.MaskedExpandload, 'packed'],
  [Intrinsic.MaskedCompressstore, 'packed'],
]);

/** Takes the pointer, the mask and the other lanes for a load; the value, the pointer and the mask for a store. */
export function maskedOperation({ machine }: Site, call: CallLike, spacing: Spacing): Operation {
  const { memory } = machine;
  const isLoad = !call.type.isVoid;
  const codec = machine.codecOf((isLoad ? call.type : call.operand(0).type).scalar);
  const alignment = call.attributes.parameter(isLoad ? 0 : 1).alignment || 1;
  const claims = aliasClaimsOf(call);
  const transfer = (base: Datum, mask: Datum, vector: Datum): Datum => {
    let taken = 0;
    return lanesOf(vector).map((lane, index) => {
      if (machine.integer(lanesOf(mask)[index], 'a lane of the mask') === 0n) return lane;
      const offset = spacing === 'scattered' ? 0 : codec.size * (spacing === 'packed' ? taken++ : index);
      const pointer = isLane(base)
        ? advance(machine.pointer(base, 'the address of an access'), offset)
        : (base[index] as Lane);
      if (isLoad) return memory.read(pointer, codec, commonAlignment(alignment, offset), claims);
      memory.write(pointer, codec, lane, commonAlignment(alignment, offset), claims);
      return lane;
    });
  };
  return isLoad ? transfer : (vector, base, mask) => transfer(base, mask, vector);
}

function movingOperation(site: Site, call: CallLike): Operation | null {
  const { type, intrinsic: id } = call;
  const lengths = call.arguments.filter((value) => value.type.isVector()).map((value) => value.type.elementCount);
  const immediate = (): number => (call.arguments.at(-1) as ConstantInt).number;
  if (laneSource(id, lengths, immediate) === undefined) return null;
  const total = lengths.reduce((sum, length) => sum + length);
  const shuffle = (result: Type, field: number): Operation => {
    const source = laneSource(id, lengths, immediate, field)!;
    return shuffleOperation(
      site,
      Array.from({ length: result.elementCount }, (_, lane) => (source(lane) < total ? source(lane) : -1)),
    );
  };
  if (type.isVector()) return shuffle(type, 0);
  const fields = type.subtypes.map(shuffle);
  return (vector) => fields.map((field) => field(vector));
}

export function vectorOperation(site: Site, call: CallLike): Operation | null {
  const { machine } = site;
  const { intrinsic: id, type, flags } = call;
  const eachLane = (make: (index: number) => Lane): Lane[] =>
    Array.from({ length: type.elementCount }, (_, index) => make(index));
  const chosen = (mask: Datum): number[] =>
    lanesOf(mask).flatMap((lane, index) => (machine.integer(lane, 'a lane of the mask') === 0n ? [] : index));
  if (vectorReductions.has(id)) {
    const combine = combinerOf(site, id, type, flags);
    return (...operands) => lanesOf(operands).reduce((result, lane) => combine(result, lane, 0n));
  }
  const spacing = MASKED.get(id);
  if (spacing !== undefined) return maskedOperation(site, call, spacing);
  switch (id) {
    case Intrinsic.Stepvector:
      return () => eachLane((index) => BigInt.asUintN(type.scalar.bitWidth, BigInt(index)));
    case Intrinsic.GetActiveLaneMask: {
      const compute = (base: bigint, limit: bigint, index: bigint): Lane => (base + index < limit ? 1n : 0n);
      const isActive = lift(machine, { width: 1, flow: Flow.Mixed, isTotal: true, compute }, 3);
      return (base, limit) => eachLane((index) => isActive(base as Lane, limit as Lane, BigInt(index)));
    }
    case Intrinsic.VectorPartialReduceAdd: {
      const add = binaryOperation(site, Opcode.Add, type, 0);
      const origin = { place: call, explain: () => 'a partial reduction may add to any lane' };
      if (machine.coversAll) {
        return (...operands) => {
          const lanes = lanesOf(operands);
          const poison = lanes.find((lane) => lane instanceof Poison);
          return eachLane(() => poison ?? undefinedLane(type.scalar.bitWidth, origin, lanes.every(isKnown)));
        };
      }
      return (start, vector) =>
        eachLane((index) =>
          lanesOf(vector).reduce(
            (sum, lane, at) => (at % type.elementCount === index ? add(sum, lane, 0n) : sum),
            lanesOf(start)[index],
          ),
        );
    }
    case Intrinsic.ExperimentalVectorCompress:
      return (vector, mask, rest) => {
        const indices = chosen(mask);
        return eachLane((index) => (index < indices.length ? lanesOf(vector)[indices[index]] : lanesOf(rest)[index]));
      };
    case Intrinsic.ExperimentalVectorExtractLastActive:
      return (vector, mask, otherwise) => lanesOf(vector)[chosen(mask).at(-1) ?? -1] ?? otherwise;
    case Intrinsic.ExperimentalCttzElts:
      return (vector, isZeroPoison) => {
        const [first] = chosen(vector);
        if (first === undefined && isZeroPoison === 1n) return new Poison(call, () => 'all the lanes are zero');
        return BigInt.asUintN(type.bitWidth, BigInt(first ?? lanesOf(vector).length));
      };
    default:
      return movingOperation(site, call);
  }
}
