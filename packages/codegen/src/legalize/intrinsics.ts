import {
  type CallLike,
  constantInt,
  FLOAT_PREDICATE_NAMES,
  Intrinsic,
  intrinsicBaseName,
  isBinaryOpcode,
  isCastOpcode,
  lookupIntrinsic,
  MDKind,
  OPCODE_NAMES,
  Opcode,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isPackedVector, unsupported } from '../select/index.ts';
import { expandMathFunction, FLOAT_EXPANSIONS, isMathFunction } from './float-intrinsics.ts';
import { type Expansion, INTEGER_EXPANSIONS } from './integer-intrinsics.ts';
import type { Legality } from './legality.ts';
import { expandOwnCode } from './own-code.ts';
import type { Rewriter } from './rewriter.ts';
import { expandReduction, scalarizeCall, VECTOR_EXPANSIONS } from './vector-intrinsics.ts';
import { expandX86Intrinsic } from './x86-intrinsics.ts';

const first: Expansion = (_, [value]) => value;
const dropped: Expansion = () => null;
const constant =
  (value: number): Expansion =>
  (_, __, type) =>
    constantInt(type, value);

/**
 * Hints and questions for the optimiser, which has had its turn, and a few that stand for an instruction or two.
 * @timeless
 */
const SIMPLE_EXPANSIONS: Readonly<Partial<Record<Intrinsic, Expansion>>> = {
  [Intrinsic.Expect]: first,
  [Intrinsic.ExpectWithProbability]: first,
  [Intrinsic.Annotation]: first,
  [Intrinsic.PtrAnnotation]: first,
  [Intrinsic.ArithmeticFence]: first,
  [Intrinsic.SsaCopy]: first,
  [Intrinsic.LaunderInvariantGroup]: first,
  [Intrinsic.StripInvariantGroup]: first,
  [Intrinsic.PreserveStaticOffset]: first,
  [Intrinsic.CallbrLandingpad]: first,
  [Intrinsic.VarAnnotation]: dropped,
  [Intrinsic.CodeviewAnnotation]: dropped,
  [Intrinsic.InvariantStart]: dropped,
  [Intrinsic.InvariantEnd]: dropped,
  [Intrinsic.Sideeffect]: dropped,
  [Intrinsic.Pseudoprobe]: dropped,
  [Intrinsic.Pcmarker]: dropped,
  [Intrinsic.FakeUse]: dropped,
  [Intrinsic.AllowRuntimeCheck]: constant(1),
  [Intrinsic.AllowUbsanCheck]: constant(1),
  [Intrinsic.ExperimentalWidenableCondition]: constant(1),
  [Intrinsic.PublicTypeTest]: constant(1),
  [Intrinsic.GetDynamicAreaOffset]: constant(0),
  [Intrinsic.Readsteadycounter]: constant(0),
  [Intrinsic.Ptrmask]: (r, [pointer, mask], type) => r.fromBits(r.and(r.bitsOf(pointer), mask), type),
  [Intrinsic.LoadRelative]: (r, [base, offset], { context }) =>
    r.offset(base, r.load(context.i32, r.offset(base, offset))),
  [Intrinsic.ExperimentalMemsetPattern]: fillWithPattern,
  [Intrinsic.SetRounding]: (r, [mode], { context }) => {
    // From FLT_ROUNDS' numbering to that of x86's <fenv.h>. Other targets select this themselves.
    const bits = r.and(r.lshr(constantInt(context.i32, 0b01_10_00_11), r.shl(mode, 1)), 3);
    r.library('fesetround', context.i32, [r.shl(bits, 10)]);
    return null;
  },
};

/** The loop runs at least once, so for a count of zero it stores to the stack. */
function fillWithPattern(r: Rewriter, [destination, pattern, count]: readonly Value[]): null {
  const size = r.module.dataLayout.allocSize(pattern.type);
  const total = r.resize(count, 64);
  const start = r.select(
    r.compare(Predicate.Eq, total, 0),
    r.cast(Opcode.AddrSpaceCast, r.temporary(pattern.type), destination.type),
    destination,
  );
  r.loop([start, total], ([pointer, left]) => {
    r.store(pattern, pointer);
    return [r.compare(Predicate.Ugt, left, 1), r.offset(pointer, size), r.sub(left, 1)];
  });
  return null;
}

const CONSTRAINED = 'llvm.experimental.constrained.';

/** The selector never moves arithmetic in a strictfp function past a call, so the plain operation will do. */
function relaxConstrained(r: Rewriter, call: CallLike, stem: string): Value {
  const args = call.arguments.filter((argument) => argument.kind !== ValueKind.Metadata);
  const opcode: Opcode = OPCODE_NAMES.indexOf(stem);
  if (isBinaryOpcode(opcode)) return r.binary(opcode, args[0], args[1]);
  if (isCastOpcode(opcode) && opcode !== Opcode.Trunc) return r.cast(opcode, args[0], call.type);
  const condition = call.operand(2);
  if (stem.startsWith('fcmp') && condition.kind === ValueKind.Metadata && condition.metadata.kind === MDKind.String) {
    return r.compare(FLOAT_PREDICATE_NAMES.indexOf(condition.metadata.text), args[0], args[1]);
  }
  return r.intrinsic(lookupIntrinsic(`llvm.${stem}`), call.type, args);
}

function isLaneWise(call: CallLike): boolean {
  const { intrinsic } = call;
  return (
    INTEGER_EXPANSIONS[intrinsic] !== undefined ||
    FLOAT_EXPANSIONS[intrinsic] !== undefined ||
    intrinsic === Intrinsic.Fabs ||
    isMathFunction(intrinsic)
  );
}

/** For an intrinsic that the target does not select. */
export function expandIntrinsic(r: Rewriter, call: CallLike, legality: Legality): Value | null {
  const { intrinsic, type } = call;
  const args = call.arguments;
  const orRefuse = (result: Value | null | undefined): Value | null => {
    if (result === undefined) throw unsupported(`the intrinsic @${call.callee.name}`, r.fn, call);
    return result;
  };
  if (intrinsic === Intrinsic.Unknown) return orRefuse(expandX86Intrinsic(r, call));
  const own = legality.ownCode && expandOwnCode(r, call, legality.ownCode);
  if (own !== undefined) return own;
  if (intrinsic === Intrinsic.Fmuladd) {
    const fuses = legality.fusesMultiplyAdd && (type.scalar.bitWidth === 32 || type.scalar.bitWidth === 64);
    return fuses
      ? r.intrinsic(Intrinsic.Fma, type, args)
      : r.binary(Opcode.FAdd, r.binary(Opcode.FMul, args[0], args[1]), args[2]);
  }
  const name = intrinsicBaseName(intrinsic);
  if (name.startsWith(CONSTRAINED)) return relaxConstrained(r, call, name.slice(CONSTRAINED.length));
  const isOnVectors = args.length > 0 && args[0].type.isVector();
  if (isOnVectors && !isPackedVector(args[0].type) && isLaneWise(call)) return scalarizeCall(r, call);
  const expansion =
    SIMPLE_EXPANSIONS[intrinsic] ??
    INTEGER_EXPANSIONS[intrinsic] ??
    FLOAT_EXPANSIONS[intrinsic] ??
    VECTOR_EXPANSIONS[intrinsic];
  if (expansion !== undefined) return expansion(r, args, type);
  if (isLaneWise(call)) return isOnVectors ? scalarizeCall(r, call) : expandMathFunction(r, call);
  return orRefuse(expandReduction(r, call));
}
