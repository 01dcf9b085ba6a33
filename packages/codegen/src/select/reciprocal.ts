// Division by a constant as a multiplication, after Granlund and Montgomery (1994).

/** `dividend / divisor` is `dividend * multiplier >> shift`. */
interface Reciprocal {
  readonly multiplier: bigint;
  readonly shift: number;
}

/**
 * The reciprocal with the least shift, no less than `leastShift`, that is exact for every dividend from -`limit` up to,
 * but not including, `limit`. The multiplier may need one bit more than the dividend.
 */
export function reciprocalOf(divisor: bigint, limit: bigint, leastShift: number): Reciprocal {
  for (let shift = leastShift; ; shift++) {
    const power = 1n << BigInt(shift);
    const multiplier = power / divisor + 1n;
    if ((multiplier * divisor - power) * limit <= power) return { multiplier, shift };
  }
}

/** The inverse of an odd number modulo 2^64, by Newton's iteration. It turns an exact division into a product. */
export function modularInverse(odd: bigint): bigint {
  let inverse = odd;
  for (let step = 0; step < 5; step++) inverse = BigInt.asUintN(64, inverse * (2n - odd * inverse));
  return inverse;
}
