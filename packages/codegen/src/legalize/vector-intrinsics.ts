// Reductions, masked memory accesses, and the intrinsics that are shuffles.

import {
  type BinaryOpcode,
  type CallLike,
  type ConstantInt,
  constantAggregate,
  constantInt,
  Flag,
  Intrinsic,
  Opcode,
  Predicate,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { isMaskType, isPackedVector } from '../select/index.ts';
import type { Expansion } from './integer-intrinsics.ts';
import type { Rewriter } from './rewriter.ts';
import { operandsAt } from './vectors.ts';

type Combiner = (rewriter: Rewriter, a: Value, b: Value) => Value;

const byOpcode =
  (opcode: BinaryOpcode): Combiner =>
  (r, a, b) =>
    r.binary(opcode, a, b);
const byIntrinsic =
  (id: Intrinsic): Combiner =>
  (r, a, b) =>
    r.intrinsic(id, a.type, [a, b]);

/** @timeless */
const REDUCTIONS: Readonly<Partial<Record<Intrinsic, Combiner>>> = {
  [Intrinsic.VectorReduceAdd]: byOpcode(Opcode.Add),
  [Intrinsic.VectorReduceMul]: byOpcode(Opcode.Mul),
  [Intrinsic.VectorReduceAnd]: byOpcode(Opcode.And),
  [Intrinsic.VectorReduceOr]: byOpcode(Opcode.Or),
  [Intrinsic.VectorReduceXor]: byOpcode(Opcode.Xor),
  [Intrinsic.VectorReduceFadd]: byOpcode(Opcode.FAdd),
  [Intrinsic.VectorReduceFmul]: byOpcode(Opcode.FMul),
  [Intrinsic.VectorReduceSmin]: byIntrinsic(Intrinsic.Smin),
  [Intrinsic.VectorReduceSmax]: byIntrinsic(Intrinsic.Smax),
  [Intrinsic.VectorReduceUmin]: byIntrinsic(Intrinsic.Umin),
  [Intrinsic.VectorReduceUmax]: byIntrinsic(Intrinsic.Umax),
  [Intrinsic.VectorReduceFmin]: byIntrinsic(Intrinsic.Minnum),
  [Intrinsic.VectorReduceFmax]: byIntrinsic(Intrinsic.Maxnum),
  [Intrinsic.VectorReduceFminimum]: byIntrinsic(Intrinsic.Minimum),
  [Intrinsic.VectorReduceFmaximum]: byIntrinsic(Intrinsic.Maximum),
};

export function expandReduction(r: Rewriter, call: CallLike): Value | undefined {
  const combine = REDUCTIONS[call.intrinsic];
  if (combine === undefined) return undefined;
  const start = call.argumentCount === 2 ? [call.operand(0)] : [];
  let vector = call.operand(start.length);
  if (
    isMaskType(vector.type) &&
    (call.intrinsic === Intrinsic.VectorReduceOr || call.intrinsic === Intrinsic.VectorReduceAnd)
  ) {
    const bits = r.cast(Opcode.BitCast, vector, call.context.integerType(vector.type.length));
    return call.intrinsic === Intrinsic.VectorReduceOr
      ? r.compare(Predicate.Ne, bits, 0)
      : r.compare(Predicate.Eq, bits, -1);
  }
  const mayReorder = start.length === 0 || (call.flags & Flag.Reassoc) !== 0;
  while (mayReorder && isPackedVector(vector.type) && vector.type.length % 2 === 0 && vector.type.length > 2) {
    const half: number = vector.type.length / 2;
    vector = combine(
      r,
      r.shuffle(vector, null, half, (lane) => lane),
      r.shuffle(vector, null, half, (lane) => half + lane),
    );
  }
  return [...start, ...r.lanes(vector)].reduce((sum, lane) => combine(r, sum, lane));
}

/** For each lane, where it lives if its mask bit is set, or else a scratch slot. No lane then needs a branch. */
function lanePointers(r: Rewriter, pointer: Value, mask: Value, element: Type, isCompacted: boolean): Value[] {
  const size = r.module.dataLayout.allocSize(element);
  const scratch = r.temporary(element);
  let next = pointer;
  return r.lanes(mask).map((isOn, lane) => {
    const here = pointer.type.isVector() ? r.lane(pointer, lane) : isCompacted ? next : r.offset(pointer, lane * size);
    if (isCompacted) next = r.select(isOn, r.offset(here, size), here);
    return r.select(isOn, here, r.cast(Opcode.AddrSpaceCast, scratch, here.type));
  });
}

const maskedLoad =
  (isCompacted: boolean): Expansion =>
  (r, [pointer, mask, otherwise], type) =>
    r.select(
      mask,
      r.compose(
        type,
        lanePointers(r, pointer, mask, type.scalar, isCompacted).map((at) => r.load(type.scalar, at)),
      ),
      otherwise,
    );

const maskedStore =
  (isCompacted: boolean): Expansion =>
  (r, [vector, pointer, mask]) => {
    for (const [lane, at] of lanePointers(r, pointer, mask, vector.type.scalar, isCompacted).entries())
      r.store(r.lane(vector, lane), at);
    return null;
  };

function steps(type: Type): Value {
  return constantAggregate(
    type,
    Array.from({ length: type.elementCount }, (_, lane) => constantInt(type.scalar, lane)),
  );
}

const interleave: Expansion = (r, vectors, type) =>
  r.compose(
    type,
    Array.from({ length: type.elementCount }, (_, lane) =>
      r.lane(vectors[lane % vectors.length], Math.floor(lane / vectors.length)),
    ),
  );

const deinterleave: Expansion = (r, [vector], type) =>
  r.compose(
    type,
    type.subtypes.map((part, phase) =>
      r.shuffle(vector, null, part.elementCount, (lane) => lane * type.elementCount + phase),
    ),
  );

/** @timeless */
export const VECTOR_EXPANSIONS: Readonly<Partial<Record<Intrinsic, Expansion>>> = {
  [Intrinsic.MaskedLoad]: maskedLoad(false),
  [Intrinsic.MaskedGather]: maskedLoad(false),
  [Intrinsic.MaskedExpandload]: maskedLoad(true),
  [Intrinsic.MaskedStore]: maskedStore(false),
  [Intrinsic.MaskedScatter]: maskedStore(false),
  [Intrinsic.MaskedCompressstore]: maskedStore(true),
  [Intrinsic.Stepvector]: (_, __, type) => steps(type),
  [Intrinsic.VectorReverse]: (r, [vector], { elementCount }) =>
    r.shuffle(vector, null, elementCount, (lane) => elementCount - 1 - lane),
  [Intrinsic.VectorExtract]: (r, [vector, start], type) =>
    r.shuffle(vector, null, type.elementCount, (lane) => (start as ConstantInt).number + lane),
  [Intrinsic.VectorInsert]: (r, [vector, part, start], type) =>
    r.compose(type, r.lanes(vector).toSpliced((start as ConstantInt).number, part.type.elementCount, ...r.lanes(part))),
  [Intrinsic.VectorInterleave2]: interleave,
  [Intrinsic.VectorInterleave3]: interleave,
  [Intrinsic.VectorInterleave4]: interleave,
  [Intrinsic.VectorDeinterleave2]: deinterleave,
  [Intrinsic.VectorDeinterleave3]: deinterleave,
  [Intrinsic.VectorDeinterleave4]: deinterleave,
  [Intrinsic.GetActiveLaneMask]: (r, [base, limit], type) => {
    const left = r.intrinsic(Intrinsic.UsubSat, base.type, [limit, base]);
    return r.compose(
      type,
      r.lanes(steps(type.withScalar(base.type))).map((lane) => r.compare(Predicate.Ult, lane, left)),
    );
  },
  [Intrinsic.ExperimentalCttzElts]: (r, [vector], type) => {
    const bits = r.cast(
      Opcode.BitCast,
      r.compare(Predicate.Ne, vector, 0),
      type.context.integerType(vector.type.elementCount),
    );
    return r.resize(r.intrinsic(Intrinsic.Cttz, bits.type, [bits, type.context.false]), type.bitWidth);
  },
  [Intrinsic.ExperimentalVectorExtractLastActive]: (r, [vector, mask, otherwise]) =>
    r.lanes(mask).reduce((found, isOn, lane) => r.select(isOn, r.lane(vector, lane), found), otherwise),
};

/** One call of the scalar intrinsic for each lane. */
export function scalarizeCall(r: Rewriter, call: CallLike): Value {
  const { type, context } = call;
  const scalar =
    type.kind === TypeKind.Struct ? context.structType(type.elements.map((member) => member.scalar)) : type.scalar;
  const lanes = Array.from({ length: call.operand(0).type.elementCount }, (_, lane) =>
    r.intrinsic(call.intrinsic, scalar, operandsAt(r, call.arguments, lane)),
  );
  if (type.kind !== TypeKind.Struct) return r.compose(type, lanes);
  return r.compose(
    type,
    type.elements.map((member, index) =>
      r.compose(
        member,
        lanes.map((pair) => r.member(pair, index)),
      ),
    ),
  );
}
