/** A set of positions in the code, as disjoint half-open ranges. */
export class RangeSet {
  /** The starts and ends, rising. A position is in the set if an odd number of these are at or below it. */
  private readonly bounds: number[] = [];

  get size(): number {
    return this.bounds.length;
  }

  private countAtOrBelow(position: number): number {
    const { bounds } = this;
    let [low, high] = [0, bounds.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (bounds[middle] <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  meets(start: number, end: number): boolean {
    const count = this.countAtOrBelow(start);
    return count % 2 === 1 || (count < this.bounds.length && this.bounds[count] < end);
  }

  overlaps(other: RangeSet): boolean {
    const { bounds } = other.size < this.size ? other : this;
    const larger = other.size < this.size ? this : other;
    for (let index = 0; index < bounds.length; index += 2)
      if (larger.meets(bounds[index], bounds[index + 1])) return true;
    return false;
  }

  /** The range must not meet the set. */
  add(start: number, end: number): void {
    const { bounds } = this;
    const index = this.countAtOrBelow(start);
    const joinsNext = index < bounds.length && bounds[index] === end;
    if (index > 0 && bounds[index - 1] === start) {
      if (joinsNext) bounds.splice(index - 1, 2);
      else bounds[index - 1] = end;
    } else if (joinsNext) bounds[index] = start;
    else if (index === bounds.length) bounds.push(start, end);
    else bounds.splice(index, 0, start, end);
  }

  addAll({ bounds }: RangeSet): void {
    for (let index = 0; index < bounds.length; index += 2) this.add(bounds[index], bounds[index + 1]);
  }
}
