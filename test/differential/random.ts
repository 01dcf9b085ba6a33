import { Random as Generator } from '../../packages/interpreter/src/refinement/random.ts';

/** Adds what generators of programs need. */
export class Random extends Generator {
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
