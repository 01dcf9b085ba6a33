/** A small seeded generator (mulberry32), so that a seed names one test on every machine. */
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

  pick<T>(choices: readonly T[] | string): T {
    const list = typeof choices === 'string' ? (choices.split(' ') as T[]) : choices;
    return list[this.below(list.length)];
  }

  list<T>(length: number, make: (index: number) => T): T[] {
    return Array.from({ length }, (_, index) => make(index));
  }

  /** A signed integer of `bits`, often one at the edge of a range. */
  integer(bits: number): bigint {
    const power = 1n << BigInt(this.below(bits));
    const any = this.list(Math.ceil(bits / 16), () => BigInt(this.below(0x10000))).reduce(
      (sum, part) => (sum << 16n) | part,
    );
    const edges = [0n, 1n, -1n, power, power - 1n, -power, 1n << BigInt(bits - 1), BigInt(this.below(20)), any % power];
    return BigInt.asIntN(bits, this.chance(50) ? any : this.pick(edges));
  }
}
