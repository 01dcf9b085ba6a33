/** A seeded source of choices. */
export class Random {
  constructor(private state) {}

  /** From 0 up to `limit`, which is left out. */
  below(limit) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return Math.floor((((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32) * limit);
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** `text`, half of the time. */
  maybe(text) {
    return this.below(2) === 0 ? text : '';
  }

  list(length, make) {
    return Array.from({ length }, (_, index) => make(index));
  }

  /** An unsigned bigint, small as often as large. */
  bits(width) {
    const used = this.below(2) === 0 ? width : this.below(width) + 1;
    return BigInt.asUintN(
      used,
      this.list(Math.ceil(used / 16), () => BigInt(this.below(0x10000))).reduce((high, low) => (high << 16n) | low),
    );
  }
}
