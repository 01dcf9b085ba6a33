// The library calls that the legaliser makes. An object leaves them to compiler-rt and the C library. A complete module
// has nobody to ask for the compiler's own helpers, so it does their work in line.

import { applySign, type LibraryAdapter, type Rewriter } from '@tsllvm/codegen';
import { constantFloat, Intrinsic, Opcode, Predicate, type Type, type Value } from '@tsllvm/ir-core';
import type { ModuleContext } from '../context.ts';
import { isWasmTriple } from '../features.ts';

type Builtin = (r: Rewriter, args: readonly Value[], result: Type) => Value;

function halves(r: Rewriter, wide: Value): [low: Value, high: Value] {
  return [r.resize(wide, 64), r.resize(r.lshr(wide, 64), 64)];
}

function join(r: Rewriter, low: Value, high: Value): Value {
  return r.or(r.resize(low, 128), r.shl(r.resize(high, 128), 64));
}

function leadingZeros(r: Rewriter, value: Value): Value {
  return r.intrinsic(Intrinsic.Ctlz, value.type, [value, value.context.false]);
}

/** A quotient that fits 64 bits, by long division in digits of 32. A digit's estimate is at most two too large. */
function divideByWord(r: Rewriter, dividend: Value, word: Value): Value {
  const shift = leadingZeros(r, word);
  const divisor = r.shl(word, shift);
  const [lower, upper] = [r.and(divisor, 0xffff_ffff), r.lshr(divisor, 32)];
  let [low, rest] = halves(r, r.shl(dividend, r.resize(shift, 128)));
  const digits = [r.lshr(low, 32), r.and(low, 0xffff_ffff)].map((next) => {
    let digit = r.binary(Opcode.UDiv, rest, upper);
    for (let round = 0; round < 2; round++) {
      const left = r.sub(rest, r.binary(Opcode.Mul, digit, upper));
      const isTooLarge = r.and(
        r.compare(Predicate.Ult, left, 2 ** 32),
        r.compare(Predicate.Ugt, r.binary(Opcode.Mul, digit, lower), r.or(r.shl(left, 32), next)),
      );
      digit = r.sub(digit, r.resize(isTooLarge, 64));
    }
    rest = r.sub(r.or(r.shl(rest, 32), next), r.binary(Opcode.Mul, digit, divisor));
    return digit;
  });
  return r.or(r.shl(digits[0], 32), digits[1]);
}

/** A divisor of two words is cut to its top 64 bits, which gives the quotient to within one. */
function divideUnsigned(r: Rewriter, dividend: Value, divisor: Value): Value {
  const [[low, high], [divisorLow, divisorHigh]] = [halves(r, dividend), halves(r, divisor)];
  const isShort = r.compare(Predicate.Eq, divisorHigh, 0);
  const shift = leadingZeros(r, r.or(divisorHigh, 1));
  const word = r.select(isShort, divisorLow, halves(r, r.shl(divisor, r.resize(shift, 128)))[1]);
  const upper = r.binary(Opcode.UDiv, high, word);
  const rest = join(r, low, r.sub(high, r.binary(Opcode.Mul, upper, word)));
  const lower = divideByWord(r, r.select(isShort, rest, r.lshr(dividend, 1)), word);
  const estimate = r.lshr(lower, r.sub(63, shift));
  const least = r.resize(r.sub(estimate, r.resize(r.compare(Predicate.Ne, estimate, 0), 64)), 128);
  const isShy = r.compare(Predicate.Uge, r.sub(dividend, r.binary(Opcode.Mul, least, divisor)), divisor);
  return r.select(isShort, join(r, lower, upper), r.add(least, r.resize(isShy, 128)));
}

const divideSigned: Builtin = (r, [a, b]) => {
  const [aSign, bSign] = [r.signMask(a), r.signMask(b)];
  return applySign(r, divideUnsigned(r, applySign(r, a, aSign), applySign(r, b, bSign)), r.xor(aSign, bSign));
};

function remainderOf(divide: Builtin): Builtin {
  return (r, [a, b], type) => r.sub(a, r.binary(Opcode.Mul, divide(r, [a, b], type), b));
}

/** Converts the top 63 bits, with any set bit below them folded into the last, and then scales. */
const unsignedToFloat: Builtin = (r, [value], type) => {
  const zeros = leadingZeros(r, value);
  const excess = r.select(r.compare(Predicate.Ult, zeros, 65), r.sub(65, zeros), 0);
  const top = r.lshr(value, excess);
  const sticky = r.or(r.resize(top, 64), r.resize(r.compare(Predicate.Ne, r.shl(top, excess), value), 64));
  const [bias, fraction] = type.bitWidth === 32 ? [127, 23] : [1023, 52];
  const scale = r.fromBits(r.shl(r.add(r.resize(excess, type.bitWidth), bias), fraction), type);
  return r.binary(Opcode.FMul, r.cast(Opcode.SIToFP, sticky, type), scale);
};

const signedToFloat: Builtin = (r, [value], type) => {
  const magnitude = unsignedToFloat(r, [applySign(r, value, r.signMask(value))], type);
  return r.select(r.compare(Predicate.Slt, value, 0), r.binary(Opcode.FSub, 0, magnitude), magnitude);
};

const floatToInteger: Builtin = (r, [value], { context }) => {
  const magnitude = r.intrinsic(Intrinsic.Fabs, value.type, [value]);
  const high = r.cast(Opcode.FPToUI, r.binary(Opcode.FMul, magnitude, 2 ** -64), context.i64);
  const rest = r.binary(
    Opcode.FSub,
    magnitude,
    r.binary(Opcode.FMul, r.cast(Opcode.UIToFP, high, value.type), 2 ** 64),
  );
  const sign = r.resize(r.compare(Predicate.FOlt, value, 0), 128, true);
  return applySign(r, join(r, r.cast(Opcode.FPToUI, rest, context.i64), high), sign);
};

/** With its fields in a float's places, a half is too small by the difference of the biases. */
const extendHalf: Builtin = (r, [value], type) => {
  const bits = r.resize(r.bitsOf(value), 32);
  const fields = r.shl(r.and(bits, 0x7fff), 13);
  const finite = r.bitsOf(r.binary(Opcode.FMul, r.fromBits(fields, type), 2 ** 112));
  const magnitude = r.select(r.compare(Predicate.Ult, fields, 0x7c00 << 13), finite, r.or(fields, 0x7f80_0000));
  return r.fromBits(r.or(magnitude, r.shl(r.and(bits, 0x8000), 16)), type);
};

const roundToHalf: Builtin = (r, [source], type) => {
  const { double, i64 } = type.context;
  const value = r.cast(Opcode.FPExt, source, double);
  const magnitude = r.intrinsic(Intrinsic.Fabs, double, [value]);
  const bits = r.bitsOf(magnitude);
  const subnormal = r.cast(
    Opcode.FPToSI,
    r.intrinsic(Intrinsic.Roundeven, double, [r.binary(Opcode.FMul, magnitude, 2 ** 24)]),
    i64,
  );
  const normal = r.lshr(r.add(r.add(bits, (1n << 41n) - 1n - (1008n << 52n)), r.and(r.lshr(bits, 42), 1)), 42);
  const number = r.select(
    r.compare(Predicate.FOlt, magnitude, 2 ** -14),
    subnormal,
    r.select(r.compare(Predicate.FOlt, magnitude, 2 ** 16), normal, 0x7c00),
  );
  const fields = r.select(
    r.compare(Predicate.FUno, value, value),
    r.or(r.and(r.lshr(bits, 42), 0x3ff), 0x7e00),
    number,
  );
  return r.fromBits(r.resize(r.or(fields, r.and(r.lshr(r.bitsOf(value), 48), 0x8000)), 16), type);
};

const power: Builtin = (r, [base, exponent], type) => {
  const [product] = r.loop(
    [constantFloat(type, 1), base, applySign(r, exponent, r.signMask(exponent))],
    ([sofar, square, rest]) => [
      r.compare(Predicate.Ugt, rest, 1),
      r.select(r.resize(rest, 1), r.binary(Opcode.FMul, sofar, square), sofar),
      r.binary(Opcode.FMul, square, square),
      r.lshr(rest, 1),
    ],
  );
  return r.select(r.compare(Predicate.Slt, exponent, 0), r.binary(Opcode.FDiv, 1, product), product);
};

const quotient: Builtin = (r, [a, b]) => divideUnsigned(r, a, b);

/** @timeless */
const BUILTINS: readonly (readonly [name: RegExp, builtin: Builtin])[] = [
  [/^__udivti3$/, quotient],
  [/^__divti3$/, divideSigned],
  [/^__umodti3$/, remainderOf(quotient)],
  [/^__modti3$/, remainderOf(divideSigned)],
  [/^__floatunti[sd]f$/, unsignedToFloat],
  [/^__floatti[sd]f$/, signedToFloat],
  [/^__fix(uns)?[sd]fti$/, floatToInteger],
  [/^__extendhfsf2$/, extendHalf],
  [/^__trunc[sd]fhf2$/, roundToHalf],
  [/^__powi[sd]f2$/, power],
];

export function libraryAdapter({ module, isComplete }: ModuleContext): LibraryAdapter {
  const isWasm = isWasmTriple(module.targetTriple);
  return (rewriter, name, result, args) => {
    const builtin = isComplete ? BUILTINS.find(([pattern]) => pattern.test(name))?.[1] : undefined;
    if (builtin !== undefined) return builtin(rewriter, args, result);
    // Here `long` has 32 bits, and `long double` is fp128.
    return rewriter.call(isWasm ? name.replace(/^lr(?=ound|int)/, 'llr').replace(/f128$/, 'l') : name, result, args);
  };
}
