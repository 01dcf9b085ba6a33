import { describe, expect, it } from 'vitest';
import * as ir from '../src/index.ts';

const { Flag, FloatOrder, Intrinsic, Opcode } = ir;
const { half, float, double, x86_fp80: fp80, fp128 } = ir.floatFormats;

function randomBits(seed) {
  let state = BigInt(seed);
  return (width) => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return state >> BigInt(64 - width);
  };
}

/** Mostly the extreme exponents and short fractions, where rounding goes wrong. */
function awkwardFloat(format, next) {
  const fractionWidth = format.precision - 1;
  const exponents = [
    0,
    1,
    2 * format.maxExponent,
    2 * format.maxExponent + 1,
    format.maxExponent + Number(next(6)) - 32,
  ];
  const exponent = exponents[Math.min(Number(next(3)), 4)];
  const fraction = BigInt.asUintN(fractionWidth, next(fractionWidth) << next(6));
  return (next(1) << BigInt(format.width - 1)) | (BigInt(exponent) << BigInt(fractionWidth)) | fraction;
}

describe('soft float', () => {
  const operations = [
    [ir.floatAdd, (x, y) => x + y],
    [ir.floatSubtract, (x, y) => x - y],
    [ir.floatMultiply, (x, y) => x * y],
    [ir.floatDivide, (x, y) => x / y],
    [ir.floatRemainder, (x, y) => x % y],
    [ir.floatSquareRoot, Math.sqrt],
    [ir.floatMinimum, Math.min],
    [(format, a) => ir.floatRoundToIntegral(format, a, 'down'), Math.floor],
    [(format, a) => ir.floatRoundToIntegral(format, a, 'up'), Math.ceil],
  ];

  it.each([
    [double, (x) => x],
    [float, Math.fround],
  ])('agrees with the hardware (%#)', (format, round) => {
    // A copy of the format does not take the paths that use the hardware.
    const soft = { ...format };
    const next = randomBits(format.width);
    for (let run = 0; run < 1500; run++) {
      const [a, b] = [awkwardFloat(format, next), awkwardFloat(format, next)];
      const [x, y] = [a, b].map((bits) => ir.floatToNumber(format, bits));
      const results = operations.map(([operation]) => ir.floatToNumber(format, operation(soft, a, b)));
      expect(results, `${x} and ${y}`).toEqual(operations.map(([, native]) => round(native(x, y))));
    }
  });

  it('rounds a fused multiply-add once', () => {
    const [a, b, c] = [1 + 2 ** -30, 1 - 2 ** -30, -1].map((x) => ir.floatFromNumber(double, x));
    expect(ir.floatToNumber(double, ir.floatFusedMultiplyAdd(double, a, b, c))).toBe(-(2 ** -60));
  });

  it('rounds ties to even, also at the ends of the range', () => {
    const toHalf = (x) => ir.floatFromNumber(half, x);
    expect([2049, 2051, 65519, 65520, 2 ** -25, 1.5 * 2 ** -24].map(toHalf)).toEqual([
      0x6800n,
      0x6802n,
      0x7bffn,
      0x7c00n,
      0n,
      2n,
    ]);
  });

  it('computes in the wide formats', () => {
    const third = (format) => ir.floatDivide(format, ir.floatFromInteger(format, 1n), ir.floatFromInteger(format, 3n));
    expect(third(fp80)).toBe(0x3ffdaaaaaaaaaaaaaaabn);
    expect(third(fp128)).toBe(0x3ffd5555555555555555555555555555n);
    expect(ir.compareFloats(fp128, ir.convertFloat(fp80, fp128, third(fp80)), third(fp128))).toBe(FloatOrder.Greater);
  });

  it('converts to integers', () => {
    const bits = (x) => ir.floatFromNumber(double, x);
    expect([-128.9, -129, 127.9, Number.NaN].map((x) => ir.floatToInteger(double, bits(x), 8, true))).toEqual([
      128n,
      undefined,
      127n,
      undefined,
    ]);
    expect([-0.9, -1, 1e9, Number.NaN].map((x) => ir.floatToIntegerSaturating(double, bits(x), 8, false))).toEqual([
      0n,
      0n,
      255n,
      0n,
    ]);
  });

  it('knows which inverses are exact', () => {
    const inverse = (x) => ir.floatExactInverse(float, ir.floatFromNumber(float, x));
    expect([-4, 3, 0, 2 ** 127].map(inverse)).toEqual([
      ir.floatFromNumber(float, -0.25),
      undefined,
      undefined,
      undefined,
    ]);
  });
});

describe('floating-point text', () => {
  it.each([
    [double, '1.000000e+00'],
    [double, '-0.000000e+00'],
    [double, '1.000000e-01'],
    [double, '1.000000e+100'],
    [double, '4.940660e-324'],
    [double, '0x3FE6666666666666'],
    [float, '0x3FB99999A0000000'],
    [float, '0x7FF4000000000000'],
    [half, '0xH3C00'],
    [fp80, '0xK3FFF8000000000000000'],
    [fp128, '0xL00000000000000013FFF000000000000'],
  ])('reads and prints %#', (format, text) => {
    expect(ir.formatFloatConstant(format, ir.floatLiteralAs(format, ir.parseFloatLiteral(text)))).toBe(text);
  });

  it('refuses a literal that is not exact in its type', () => {
    expect(ir.floatLiteralAs(float, ir.parseFloatLiteral('1.1'))).toBeUndefined();
    expect(ir.floatLiteralAs(float, ir.parseFloatLiteral('0x7FF8000000000001'))).toBeUndefined();
    expect(ir.parseFloatLiteral('0x10000000000000000')).toBeUndefined();
  });

  it('reads decimals as JavaScript does', () => {
    for (const text of [
      '0.1',
      '-2.5e-3',
      '1.7976931348623158e308',
      '1.8e308',
      '2.4703282292062328e-324',
      '1e-999999999',
      '9007199254740993',
    ]) {
      expect(ir.floatToNumber(double, ir.parseDecimalFloat(double, text)), text).toBe(Number(text));
    }
  });
});

describe('integer semantics', () => {
  it('gives poison exactly where a 4-bit result breaks a promise', () => {
    const signed = (x) => (x << 28) >> 28;
    const exact = [
      [Opcode.Add, (x, y) => x + y],
      [Opcode.Sub, (x, y) => x - y],
      [Opcode.Mul, (x, y) => x * y],
    ];
    for (const [opcode, compute] of exact) {
      for (let pair = 0; pair < 256; pair++) {
        const [a, b] = [pair >> 4, pair & 15];
        const result = compute(a, b) & 15;
        const fold = (flags) => ir.integerBinary(opcode, 4, BigInt(a), BigInt(b), flags);
        expect(fold(Flag.NoUnsignedWrap)).toBe(compute(a, b) === result ? BigInt(result) : undefined);
        expect(fold(Flag.NoSignedWrap)).toBe(
          compute(signed(a), signed(b)) === signed(result) ? BigInt(result) : undefined,
        );
      }
    }
  });

  it.each([
    [Opcode.SDiv, 0x80n, 0xffn, Flag.None, undefined],
    [Opcode.SRem, 0xf9n, 2n, Flag.None, 0xffn],
    [Opcode.UDiv, 1n, 0n, Flag.None, undefined],
    [Opcode.UDiv, 7n, 2n, Flag.Exact, undefined],
    [Opcode.Shl, 1n, 8n, Flag.None, undefined],
    [Opcode.Shl, 0x40n, 1n, Flag.NoSignedWrap, undefined],
    [Opcode.AShr, 0x82n, 1n, Flag.Exact, 0xc1n],
    [Opcode.LShr, 3n, 1n, Flag.Exact, undefined],
    [Opcode.Or, 3n, 1n, Flag.Disjoint, undefined],
  ])('computes instruction %#', (opcode, a, b, flags, expected) => {
    expect(ir.integerBinary(opcode, 8, a, b, flags)).toBe(expected);
  });

  it.each([
    [Intrinsic.Abs, 8, [0x80n, 0n], 0x80n],
    [Intrinsic.Abs, 8, [0x80n, 1n], undefined],
    [Intrinsic.Ctlz, 65, [1n, 1n], 64n],
    [Intrinsic.Cttz, 128, [1n << 100n, 0n], 100n],
    [Intrinsic.Bswap, 48, [0x0102n], 0x020100000000n],
    [Intrinsic.Bitreverse, 7, [3n], 0x60n],
    [Intrinsic.Fshl, 8, [0x12n, 0x34n, 12n], 0x23n],
    [Intrinsic.Fshr, 8, [0x12n, 0x34n, 8n], 0x34n],
    [Intrinsic.SsubSat, 8, [0x80n, 1n], 0x80n],
    [Intrinsic.UshlSat, 8, [0x81n, 1n], 0xffn],
    [Intrinsic.Clmul, 8, [7n, 3n], 9n],
  ])('computes intrinsic %#', (id, width, operands, expected) => {
    expect(ir.integerIntrinsics.get(id)(width, ...operands)).toBe(expected);
  });
});
