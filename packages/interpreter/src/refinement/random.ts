/** A small seeded generator (mulberry32), so that a seed names the same test on every machine. */
export class Random {
  constructor(private state: number) {}

  below(limit: number): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % limit;
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  bits(width: number): bigint {
    let bits = 0n;
    for (let done = 0; done < width; done += 32) bits = (bits << 32n) | BigInt(this.below(2 ** 32));
    return BigInt.asUintN(width, bits);
  }
}

export function mixSeed(seed: number, part: number | string): number {
  if (typeof part === 'number') return Math.imul(seed ^ (seed >>> 13) ^ part, 0x9e3779b1) + part;
  let mixed = seed;
  for (let index = 0; index < part.length; index++) mixed = mixSeed(mixed, part.charCodeAt(index));
  return mixed;
}
