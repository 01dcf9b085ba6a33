// Calls of intrinsics whose result is a value that already exists.

import {
  type CallInst,
  constantNull,
  type DataLayout,
  foldIntrinsic,
  Intrinsic,
  isConstant,
  isUndefOrPoison,
  Opcode,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import { lowMask } from '../value/bits.ts';
import { isKnownNonNegative, maskedIsZero } from '../value/known-bits.ts';
import {
  integerOf,
  intrinsicOf,
  isAllOnes,
  isZero,
  minMaxPredicate,
  nonStrictPredicate,
  widthOf,
} from '../value/match.ts';
import { simplifyCompare } from './compare.ts';

function simplifyMinMax(id: Intrinsic, left: Value, right: Value, layout: DataLayout): Value | null {
  if (left === right) return left;
  const predicate = nonStrictPredicate(minMaxPredicate(id)!);
  if (isUndefOrPoison(left) || isUndefOrPoison(right)) return isUndefOrPoison(left) ? right : left;
  const picksLeft = simplifyCompare(predicate, left, right, 0, layout);
  if (picksLeft !== null && integerOf(picksLeft) !== null) return isZero(picksLeft) ? right : left;
  const picksRight = simplifyCompare(predicate, right, left, 0, layout);
  return picksRight !== null && isAllOnes(picksRight) ? right : null;
}

function isRounding(id: Intrinsic): boolean {
  return (
    id === Intrinsic.Floor ||
    id === Intrinsic.Ceil ||
    id === Intrinsic.Trunc ||
    id === Intrinsic.Round ||
    id === Intrinsic.Roundeven ||
    id === Intrinsic.Rint ||
    id === Intrinsic.Nearbyint
  );
}

export function simplifyIntrinsic(id: Intrinsic, type: Type, args: readonly Value[], layout: DataLayout): Value | null {
  if (args.length === 0) return null;
  if (args.every(isConstant)) {
    const folded = foldIntrinsic(id, type, args);
    if (folded !== null) return folded;
  }
  const first = args[0];
  switch (id) {
    case Intrinsic.Smax:
    case Intrinsic.Smin:
    case Intrinsic.Umax:
    case Intrinsic.Umin:
      return simplifyMinMax(id, first, args[1], layout);
    case Intrinsic.Abs:
      return intrinsicOf(first) === id || isKnownNonNegative(first) ? first : null;
    case Intrinsic.Bswap:
    case Intrinsic.Bitreverse:
      return intrinsicOf(first) === id ? (first as CallInst).operand(0) : null;
    case Intrinsic.Ctpop:
      return maskedIsZero(first, lowMask(widthOf(first)) - 1n) ? first : null;
    case Intrinsic.Fshl:
    case Intrinsic.Fshr: {
      const amount = integerOf(args[2]);
      return amount !== null && amount.unsigned % BigInt(amount.type.bitWidth) === 0n
        ? args[id === Intrinsic.Fshl ? 0 : 1]
        : null;
    }
    case Intrinsic.UaddSat:
    case Intrinsic.SaddSat:
      return isZero(args[1]) ? first : isZero(first) ? args[1] : null;
    case Intrinsic.UsubSat:
    case Intrinsic.SsubSat:
      if (first === args[1] || (id === Intrinsic.UsubSat && isZero(first))) return constantNull(type);
      return isZero(args[1]) ? first : null;
    case Intrinsic.UsubWithOverflow:
    case Intrinsic.SsubWithOverflow:
    case Intrinsic.Scmp:
    case Intrinsic.Ucmp:
      return first === args[1] ? constantNull(type) : null;
    case Intrinsic.UmulWithOverflow:
    case Intrinsic.SmulWithOverflow:
      return isZero(first) || isZero(args[1]) ? constantNull(type) : null;
    case Intrinsic.Fabs:
      return intrinsicOf(first) === id || first.opcode === Opcode.UIToFP ? first : null;
    case Intrinsic.Copysign:
    case Intrinsic.Minnum:
    case Intrinsic.Maxnum:
    case Intrinsic.Minimum:
    case Intrinsic.Maximum:
      return first === args[1] ? first : null;
    case Intrinsic.Ptrmask:
      return isAllOnes(args[1]) ? first : null;
    default:
      if (!isRounding(id)) return null;
      return isRounding(intrinsicOf(first)) || first.opcode === Opcode.SIToFP || first.opcode === Opcode.UIToFP
        ? first
        : null;
  }
}
