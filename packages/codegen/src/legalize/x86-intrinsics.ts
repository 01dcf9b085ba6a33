// The common `llvm.x86.*` intrinsics in terms of plain instructions, for the back ends that take modules built for x86
// but do not make its code. Libraries use SSE2 without being asked, since every x86-64 has it.

import { allOnes, type CallLike, Intrinsic, Opcode, Predicate, signedMaximum, type Value } from '@tsllvm/ir-core';
import type { Expansion } from './integer-intrinsics.ts';
import type { Rewriter } from './rewriter.ts';

const laneBits = (value: Value): number => value.type.scalar.bitWidth;

function splat(r: Rewriter, scalar: Value, length: number): Value {
  return r.shuffle(r.compose(scalar.context.vectorType(scalar.type, length), [scalar]), null, length, () => 0);
}

/** The count is an `i32`, the low 64 bits of a vector, or one for each lane. It may exceed the width. */
const shift =
  (opcode: Opcode.Shl | Opcode.LShr | Opcode.AShr, isByLane: boolean): Expansion =>
  (r, [value, given], { context, elementCount }) => {
    const bits = laneBits(value);
    const isInVector = !isByLane && given.type.isVector();
    const whole = isInVector ? r.lane(r.cast(Opcode.BitCast, given, context.vectorType(context.i64, 2)), 0) : given;
    const isLarge = r.compare(Predicate.Uge, whole, bits);
    const count = r.resize(r.select(isLarge, bits - 1, whole), bits);
    const shifted = r.binary(opcode, value, isByLane ? count : splat(r, count, elementCount));
    return opcode === Opcode.AShr ? shifted : r.select(isLarge, 0, shifted);
  };

function wideProduct(r: Rewriter, [a, b]: readonly Value[], isFirstSigned: boolean, isSecondSigned: boolean): Value {
  return r.binary(
    Opcode.Mul,
    r.resize(a, 2 * laneBits(a), isFirstSigned),
    r.resize(b, 2 * laneBits(b), isSecondSigned),
  );
}

/** Each `step`th lane, from `first`. */
function strided(r: Rewriter, vector: Value, first: number, step: number): Value {
  return r.shuffle(vector, null, vector.type.elementCount / step, (lane) => first + step * lane);
}

/** Within each 128 bits come the lanes of the first operand, then those of the second. */
const pack =
  (isSigned: boolean): Expansion =>
  (r, [a, b], type) => {
    const [bits, length, group] = [type.scalar.bitWidth, a.type.elementCount, 128 / laneBits(a)];
    const source = (lane: number): number =>
      (lane & group ? length : 0) + Math.floor(lane / (2 * group)) * group + (lane % group);
    const joined = r.shuffle(a, b, 2 * length, source);
    const clamp = (id: Intrinsic, value: Value, bound: bigint): Value =>
      r.intrinsic(id, value.type, [value, r.constant(value.type, bound)]);
    const [least, most] = isSigned ? [-signedMaximum(bits) - 1n, signedMaximum(bits)] : [0n, allOnes(bits)];
    return r.resize(clamp(Intrinsic.Smax, clamp(Intrinsic.Smin, joined, most), least), bits);
  };

const sumOfDifferences: Expansion = (r, [a, b]) => {
  const differences = r.select(r.compare(Predicate.Ugt, a, b), r.sub(a, b), r.sub(b, a));
  const terms = Array.from({ length: 8 }, (_, byte) => r.resize(strided(r, differences, byte, 8), 16));
  return r.resize(
    terms.reduce((sum, term) => r.add(sum, term)),
    64,
  );
};

const isNegative = (r: Rewriter, vector: Value): Value => r.compare(Predicate.Slt, r.bitsOf(vector), 0);

const shuffleBytes: Expansion = (r, [table, indices], type) => {
  const slot = r.temporary(type);
  r.store(table, slot);
  const found = r
    .lanes(r.and(indices, 15))
    .map((index, lane) => r.load(type.scalar, r.offset(slot, r.add(r.resize(index, 64), lane & 16))));
  return r.select(isNegative(r, indices), 0, r.compose(type, found));
};

/** If either is a NaN, or both are zeros, the result is the second. */
const extremum =
  (predicate: Predicate, isScalar: boolean): Expansion =>
  (r, [a, b], { elementCount }) => {
    const chosen = r.select(r.compare(predicate, a, b), a, b);
    return isScalar ? r.shuffle(a, chosen, elementCount, (lane) => lane || elementCount) : chosen;
  };

/** What does not fit becomes the least integer. */
const toInteger =
  (truncates: boolean): Expansion =>
  (r, [source], type) => {
    const given = type.isVector() ? source : r.lane(source, 0);
    const whole = r.intrinsic(truncates ? Intrinsic.Trunc : Intrinsic.Rint, given.type, [given]);
    const limit = 2 ** (type.scalar.bitWidth - 1);
    const fits = r.and(r.compare(Predicate.FOge, whole, -limit), r.compare(Predicate.FOlt, whole, limit));
    return r.select(fits, r.cast(Opcode.FPToSI, whole, type), -BigInt(limit));
  };

/** By the name without `llvm.x86.`, its extension and its width. @timeless */
const EXPANSIONS: readonly (readonly [RegExp, Expansion])[] = [
  [/^pslli?\.[wdq]$/, shift(Opcode.Shl, false)],
  [/^psrli?\.[wdq]$/, shift(Opcode.LShr, false)],
  [/^psrai?\.[wd]$/, shift(Opcode.AShr, false)],
  [/^psllv\.[dq]$/, shift(Opcode.Shl, true)],
  [/^psrlv\.[dq]$/, shift(Opcode.LShr, true)],
  [/^psrav\.d$/, shift(Opcode.AShr, true)],
  [/^pmulh\.w$/, (r, args) => r.resize(r.lshr(wideProduct(r, args, true, true), 16), 16)],
  [/^pmulhu\.w$/, (r, args) => r.resize(r.lshr(wideProduct(r, args, false, false), 16), 16)],
  [/^pmul\.hr\.sw$/, (r, args) => r.resize(r.lshr(r.add(wideProduct(r, args, true, true), 0x4000), 15), 16)],
  [
    /^pmadd\.wd$/,
    (r, args) => {
      const products = wideProduct(r, args, true, true);
      return r.add(strided(r, products, 0, 2), strided(r, products, 1, 2));
    },
  ],
  [
    /^pmadd\.ub\.sw$/,
    (r, args, type) => {
      const products = wideProduct(r, args, false, true);
      return r.intrinsic(Intrinsic.SaddSat, type, [strided(r, products, 0, 2), strided(r, products, 1, 2)]);
    },
  ],
  [/^pavg\.[bw]$/, (r, [a, b]) => r.sub(r.or(a, b), r.lshr(r.xor(a, b), 1))],
  [/^packss(wb|dw)$/, pack(true)],
  [/^packus(wb|dw)$/, pack(false)],
  [/^psad\.bw$/, sumOfDifferences],
  [/^pshuf\.b$/, shuffleBytes],
  [
    /^(pmovmskb|movmsk\.p[sd])$/,
    (r, [value], { context }) =>
      r.resize(r.cast(Opcode.BitCast, isNegative(r, value), context.integerType(value.type.elementCount)), 32),
  ],
  [/^(pblendvb|blendv\.?p[sd])$/, (r, [a, b, mask]) => r.select(isNegative(r, mask), b, a)],
  [/^min\.p[sd]$/, extremum(Predicate.FOlt, false)],
  [/^max\.p[sd]$/, extremum(Predicate.FOgt, false)],
  [/^min\.s[sd]$/, extremum(Predicate.FOlt, true)],
  [/^max\.s[sd]$/, extremum(Predicate.FOgt, true)],
  [/^cvtt(\.?ps2dq|s[sd]2si(64)?)$/, toInteger(true)],
  [/^cvt(\.?ps2dq|s[sd]2si(64)?)$/, toInteger(false)],
  [/^(pause|vzeroupper)$/, () => null],
];

/** Undefined for any other intrinsic, and for MMX's forms. */
export function expandX86Intrinsic(r: Rewriter, call: CallLike): Value | null | undefined {
  const name = /^llvm\.x86\.(?:sse\d*|ssse3|avx2?)\.(.*?)(?:\.128|\.256)?$/.exec(call.callee.name)?.[1] ?? '';
  const args = call.arguments;
  const isWhole = args.length === 0 || (args[0].type.isVector() && args[0].type.bitWidth >= 128);
  return isWhole ? EXPANSIONS.find(([pattern]) => pattern.test(name))?.[1](r, args, call.type) : undefined;
}
