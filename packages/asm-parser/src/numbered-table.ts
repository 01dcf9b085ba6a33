/** Things known by number, such as `%7` and `!7`. Memory follows how many there are, not how large a number is. */
export class NumberedTable<T> {
  private dense: (T | null)[] = [];
  private sparse: Map<number, T> | null = null;

  /** Numbers below `denseLimit` are kept in an array. */
  constructor(private readonly denseLimit: number) {}

  get(id: number): T | null {
    if (id < this.dense.length) return this.dense[id];
    return this.sparse === null ? null : (this.sparse.get(id) ?? null);
  }

  set(id: number, value: T | null): void {
    if (id < this.denseLimit) {
      while (this.dense.length <= id) this.dense.push(null);
      this.dense[id] = value;
      return;
    }
    this.sparse ??= new Map();
    if (value === null) this.sparse.delete(id);
    else this.sparse.set(id, value);
  }
}
