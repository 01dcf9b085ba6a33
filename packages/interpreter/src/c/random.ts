// The GNU C library's generators, so that a seeded program prints what it does natively.

const [DEGREE, SEPARATION] = [31, 3];

/** `rand` and `random`: each word is the sum of those 3 and 31 before it. */
export class AdditiveGenerator {
  private readonly words = new Int32Array(DEGREE);
  private position = 0;

  constructor(seed = 1) {
    this.words[0] = seed || 1;
    for (let index = 1; index < DEGREE; index++) {
      const word = (16807 * this.words[index - 1]) % 0x7fffffff;
      this.words[index] = word < 0 ? word + 0x7fffffff : word;
    }
    for (let count = 0; count < 10 * DEGREE; count++) this.next();
  }

  next(): number {
    const { words, position } = this;
    const front = (position + SEPARATION) % DEGREE;
    words[front] += words[position];
    this.position = (position + 1) % DEGREE;
    return words[front] >>> 1;
  }
}

/** The step of `drand48` and its family, which POSIX defines. */
export function nextRandom48(state: bigint): bigint {
  return BigInt.asUintN(48, state * 0x5deece66dn + 0xbn);
}
