// A reduction folds a value from each iteration into one result, by an operation whose order does not matter. Each
// lane can then gather a result of its own, and the lanes are folded after the loop.

import {
  type BinaryOpcode,
  constantFloat,
  constantInt,
  Flag,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  Opcode,
  type PhiInst,
  type Value,
} from '@tsllvm/ir-core';
import type { LoopEvolution } from '../analysis/evolution/evolution.ts';
import { intrinsicOf } from '../analysis/value/match.ts';
import type { FoldingBuilder } from '../utils/folding-builder.ts';

interface ReductionKind {
  /** The operation: an opcode, or else an intrinsic. */
  readonly opcode: BinaryOpcode | null;
  readonly intrinsic: Intrinsic;
  readonly reduce: Intrinsic;
  /** What changes nothing; null if the start value can be folded in any number of times instead. */
  readonly identity: number | null;
}

const ofOpcode = (opcode: BinaryOpcode, reduce: Intrinsic, identity: number | null): ReductionKind => ({
  opcode,
  intrinsic: Intrinsic.None,
  reduce,
  identity,
});
const ofIntrinsic = (intrinsic: Intrinsic, reduce: Intrinsic): ReductionKind => ({
  opcode: null,
  intrinsic,
  reduce,
  identity: null,
});

const ADD = ofOpcode(Opcode.Add, Intrinsic.VectorReduceAdd, 0);
const FADD = ofOpcode(Opcode.FAdd, Intrinsic.VectorReduceFadd, -0);
const KINDS: readonly ReductionKind[] = [
  ADD,
  FADD,
  ofOpcode(Opcode.Mul, Intrinsic.VectorReduceMul, 1),
  ofOpcode(Opcode.FMul, Intrinsic.VectorReduceFmul, 1),
  ofOpcode(Opcode.Xor, Intrinsic.VectorReduceXor, 0),
  ofOpcode(Opcode.And, Intrinsic.VectorReduceAnd, null),
  ofOpcode(Opcode.Or, Intrinsic.VectorReduceOr, null),
  ofIntrinsic(Intrinsic.Smin, Intrinsic.VectorReduceSmin),
  ofIntrinsic(Intrinsic.Smax, Intrinsic.VectorReduceSmax),
  ofIntrinsic(Intrinsic.Umin, Intrinsic.VectorReduceUmin),
  ofIntrinsic(Intrinsic.Umax, Intrinsic.VectorReduceUmax),
  ofIntrinsic(Intrinsic.Minnum, Intrinsic.VectorReduceFmin),
  ofIntrinsic(Intrinsic.Maxnum, Intrinsic.VectorReduceFmax),
];

export interface Reduction {
  readonly kind: ReductionKind;
  readonly phi: PhiInst;
  /** The value that goes round the loop, and the only one that may be used after it. */
  readonly result: Instruction;
  /** All that is computed from the phi. */
  readonly chain: ReadonlySet<Instruction>;
  /** The fast-math flags that all its operations have. */
  readonly flags: number;
}

/** How `link` folds something into the running result, which is its operand at `index`. */
function kindOfLink(link: Instruction, index: number): ReductionKind | undefined {
  const intrinsic = intrinsicOf(link);
  const needed =
    intrinsic === Intrinsic.Minnum || intrinsic === Intrinsic.Maxnum ? Flag.NoNaNs | Flag.NoSignedZeros : Flag.Reassoc;
  if (link.type.isFloatingPoint() && !link.hasFlag(needed)) return undefined;
  if (link.opcode === Opcode.Sub || link.opcode === Opcode.FSub)
    return index !== 0 ? undefined : link.opcode === Opcode.Sub ? ADD : FADD;
  if (intrinsic === Intrinsic.Fmuladd) return index === 2 ? FADD : undefined;
  return KINDS.find((kind) => (kind.opcode === null ? kind.intrinsic === intrinsic : kind.opcode === link.opcode));
}

/**
 * For `select condition, value, phi`, which keeps the last value chosen. If the values only rise from the start,
 * or only fall, that is their maximum or minimum.
 */
function findLastChoice(phi: PhiInst, choice: Instruction, evolution: LoopEvolution): Reduction | null {
  const own = choice.opcode === Opcode.Select && phi.type.isInteger() ? choice.operands.indexOf(phi) : -1;
  if (own < 1 || choice.operands.lastIndexOf(phi) !== own) return null;
  const [start, chosen] = [phi.incomingValueFor(evolution.preheader)!, choice.operand(3 - own)].map((value) =>
    evolution.exact(value, true),
  );
  if (start === null || chosen === null || !chosen.step.isConstant) return null;
  const lead = evolution.facts.bounds(chosen.start.minus(start.start));
  const rises = lead.least >= 0n && chosen.step.constant >= 0n;
  if (!rises && !(lead.greatest <= 0n && chosen.step.constant <= 0n)) return null;
  const kind = KINDS.find(({ intrinsic }) => intrinsic === (rises ? Intrinsic.Smax : Intrinsic.Smin))!;
  return { kind, phi, result: choice, chain: new Set([phi, choice]), flags: 0 };
}

export function findReduction(phi: PhiInst, evolution: LoopEvolution): Reduction | null {
  const { loop } = evolution;
  const result = phi.incomingValueFor(loop.latch!) as Instruction;
  const chain = new Set<Instruction>([phi]);
  for (const link of chain) {
    for (let use = link.firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (
        !loop.contains(user.parent!)
          ? link !== result
          : user.parent === loop.header && user.opcode === Opcode.Phi && user !== phi
      )
        return null;
      if (loop.contains(user.parent!)) chain.add(user);
    }
  }
  if (chain.size === 2 && result.opcode === Opcode.Select && chain.has(result))
    return findLastChoice(phi, result, evolution);
  let kind: ReductionKind | undefined;
  let flags: number = Flag.Fast;
  for (const link of chain) {
    if (link === phi) continue;
    const isOwn = link.operands.map((operand) => chain.has(operand as Instruction));
    if (link.type !== phi.type) return null;
    // A choice between results that all come from the phi leaves each lane a result of its own.
    if (link.opcode === Opcode.Phi || link.opcode === Opcode.Select) {
      if (!isOwn.every((own, index) => own === (link.opcode === Opcode.Phi || index > 0))) return null;
      continue;
    }
    const own = isOwn.indexOf(true) === isOwn.lastIndexOf(true) ? kindOfLink(link, isOwn.indexOf(true)) : undefined;
    if (own === undefined || (kind ?? own) !== own) return null;
    kind = own;
    flags &= link.flags;
  }
  return kind === undefined || !chain.has(result) ? null : { kind, phi, result, chain, flags };
}

export function combine(builder: FoldingBuilder, { kind, flags }: Reduction, left: Value, right: Value): Value {
  if (kind.opcode !== null) return builder.binary(kind.opcode, left, right, flags);
  const call = builder.call(getIntrinsicDeclaration(builder.module, kind.intrinsic, [left.type]), [left, right]);
  call.flags = flags;
  return call;
}

/** What each lane starts as, given the scalar loop's `start`. */
export function startOfLane({ kind, phi }: Reduction, start: Value): Value {
  if (kind.identity === null) return start;
  return phi.type.isFloatingPoint() ? constantFloat(phi.type, kind.identity) : constantInt(phi.type, kind.identity);
}

/** The scalar loop's result, from the lanes of all parts. */
export function finishReduction(
  builder: FoldingBuilder,
  reduction: Reduction,
  start: Value,
  parts: readonly Value[],
): Value {
  const { kind, flags } = reduction;
  const vector = parts.reduce((left, right) => combine(builder, reduction, left, right));
  const takesStart = kind.opcode === Opcode.FAdd || kind.opcode === Opcode.FMul;
  const call = builder.call(
    getIntrinsicDeclaration(builder.module, kind.reduce, [vector.type]),
    takesStart ? [start, vector] : [vector],
  );
  call.flags = flags;
  return takesStart || kind.identity === null ? call : combine(builder, reduction, call, start);
}
