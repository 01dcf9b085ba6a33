// The integers and floats that a function is tested on.

import {
  type Constant,
  constantElement,
  convertFloat,
  type FloatFormat,
  floatFormats,
  floatFromNumber,
  floatInfinity,
  floatNaN,
  type IRFunction,
  isConstant,
  MetadataKind,
  quietBit,
  signedMinimum,
  type Type,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Random } from './random.ts';

const LANE_LIMIT = 16;
const MODEST = [0, 1, -1, 2, -2, 3, 4, 0.5, -0.5, 1.5, 5, 7, -3, 8, 2.5, 0.25];

export class Numbers {
  private readonly integers: bigint[];
  private readonly floats: (readonly [FloatFormat, bigint])[] = [];
  /** The latest integers, since many rewrites turn on two values being equal or adjacent. */
  private recent: bigint[] = [];

  /** Draws on the constants in `functions`. */
  constructor(functions: readonly IRFunction[]) {
    const constants = new Set<Constant>();
    for (const instruction of functions.flatMap((fn) => fn.instructions)) {
      for (const operand of instruction.operands) if (isConstant(operand)) constants.add(operand);
      const range = instruction.getMetadata(MetadataKind.Range);
      for (const index of range?.operands.keys() ?? []) constants.add(range!.valueAt(index) as Constant);
    }
    const integers = new Set([1n]);
    for (const constant of constants) {
      if (constant.kind === ValueKind.ConstantInt) integers.add(constant.signed).add(constant.unsigned);
      else if (constant.kind === ValueKind.ConstantFloat)
        this.floats.push([floatFormats[constant.type.format], constant.bits]);
      for (let lane = 0; constant.type.isVector() && lane < Math.min(constant.type.length, LANE_LIMIT); lane++)
        constants.add(constantElement(constant, lane) ?? constant);
    }
    this.integers = [...integers];
  }

  forget(): void {
    this.recent = [];
  }

  /** A calm number is small, so that loops end and indices are in bounds. */
  number(random: Random, type: Type, isCalm: boolean): bigint {
    if (!type.isFloatingPoint()) return this.integer(random, type.bitWidth, isCalm);
    const format = floatFormats[type.format];
    if (!format.hasArithmetic) return this.float(random, floatFormats.double, isCalm);
    return this.float(random, format, isCalm);
  }

  integer(random: Random, width: number, isCalm: boolean): bigint {
    if (width <= 2) return BigInt(random.below(1 << width));
    const value = BigInt.asUintN(width, isCalm ? this.calmInteger(random) : this.anyInteger(random, width));
    this.recent[random.below(Math.min(this.recent.length + 1, 4))] = BigInt.asIntN(width, value);
    return value;
  }

  private calmInteger(random: Random): bigint {
    const constant = random.pick(this.integers);
    if (random.chance(20) && constant >= -1n && constant <= 128n) return constant;
    return BigInt(random.below(random.chance(75) ? 6 : 40));
  }

  private anyInteger(random: Random, width: number): bigint {
    const near = (value: bigint): bigint => (random.chance(50) ? value : value + BigInt(random.below(5) - 2));
    const power = (): bigint => 1n << BigInt(random.below(width));
    const constant = (): bigint => random.pick(this.integers);
    switch (random.below(12)) {
      case 0:
      case 1:
        return near(0n);
      case 2:
        return near(signedMinimum(width) - BigInt(random.below(2)));
      case 3:
        return near(random.chance(70) ? power() : -power());
      case 4:
      case 5:
        return near(constant());
      case 6: {
        // What solves `x op a == b`, or reaches the edge of the range by `a`.
        const [a, b] = [constant(), random.chance(70) ? constant() : signedMinimum(width)];
        const shift = BigInt.asUintN(6, a);
        return near(random.pick([-a, b - a, b + a, a ^ b, a * b, b / (a || 1n), b << shift, b >> shift, 1n << shift]));
      }
      case 7:
        return this.recent.length === 0 ? -1n : near(random.pick(this.recent) * (random.chance(75) ? 1n : -1n));
      case 8:
        return BigInt(random.below(width + 2));
      case 9:
        return random.bits(1 + random.below(width)) * (random.chance(70) ? 1n : -1n);
      default:
        return random.bits(width);
    }
  }

  private float(random: Random, format: FloatFormat, isCalm: boolean): bigint {
    const sign = random.chance(40) ? format.signBit : 0n;
    const infinity = floatInfinity(format);
    const isPlain = format.name !== 'x86_fp80';
    switch (isCalm ? 0 : random.below(9)) {
      case 0:
      case 1:
        return floatFromNumber(format, random.pick(MODEST));
      case 2:
        return sign;
      case 3:
        return sign | random.pick([infinity, floatNaN(format), floatNaN(format), floatNaN(format) | 1n, infinity | 1n]);
      case 4: {
        const subnormal = 2n * quietBit(format) - 1n;
        return sign | random.pick(isPlain ? [1n, subnormal, subnormal + 1n, infinity - 1n] : [1n, subnormal]);
      }
      case 5: {
        const [from, bits] = this.floats.length > 0 ? random.pick(this.floats) : [format, 0n];
        const value = convertFloat(from, format, bits, true) ^ (random.chance(20) ? format.signBit : 0n);
        return isPlain && random.chance(40) ? BigInt.asUintN(format.width, value + random.pick([1n, -1n])) : value;
      }
      case 6:
        return floatFromNumber(format, Number(BigInt.asIntN(65, this.anyInteger(random, random.pick([8, 32, 64])))));
      case 7:
        return floatFromNumber(format, (random.below(2 ** 32) - 2 ** 31) / 7 ** random.below(14));
      default:
        return isPlain ? random.bits(format.width) : convertFloat(floatFormats.double, format, random.bits(64));
    }
  }
}
