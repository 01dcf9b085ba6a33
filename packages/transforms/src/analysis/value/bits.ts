// Bit masks. Those of the usual widths are made once, since every bigint operation allocates.

const TABLE_SIZE = 129;
const POWERS: readonly bigint[] = Array.from({ length: TABLE_SIZE }, (_, exponent) => 1n << BigInt(exponent));
const MASKS: readonly bigint[] = POWERS.map((power) => power - 1n);

export function powerOfTwo(exponent: number): bigint {
  return exponent < TABLE_SIZE ? POWERS[exponent] : 1n << BigInt(exponent);
}

export function lowMask(count: number): bigint {
  return count < TABLE_SIZE ? MASKS[count] : powerOfTwo(count) - 1n;
}

export function highMask(width: number, count: number): bigint {
  return lowMask(width) ^ lowMask(width - count);
}

export function signBit(width: number): bigint {
  return powerOfTwo(width - 1);
}

/** Whether `bits` is ones from the lowest bit up, and nothing else. */
export function isLowMask(bits: bigint): boolean {
  return bits !== 0n && (bits & (bits + 1n)) === 0n;
}

export function isSubset(bits: bigint, of: bigint): boolean {
  return (bits & of) === bits;
}

export function minimum(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function maximum(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}
