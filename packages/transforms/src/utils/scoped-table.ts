import { type Argument, type Instruction, type Value, ValueKind } from '@tsllvm/ir-core';
import { nullArray } from './null-array.ts';

/** Facts by a small index, for a walk of the dominator tree in preorder: what a block adds holds in its subtree. */
export class ScopedTable<T> {
  private readonly values: (T | null)[];
  private readonly changedKeys: number[] = [];
  private readonly oldValues: (T | null)[] = [];
  /** By depth: how many changes had been made when the block now at that depth was entered. */
  private readonly marks: number[] = [];

  constructor(keyLimit: number) {
    this.values = nullArray<T>(keyLimit);
  }

  get isEmpty(): boolean {
    return this.changedKeys.length === 0;
  }

  /** Starts a block at `depth`, forgetting what earlier blocks at that depth or below it added. */
  enter(depth: number): void {
    const marks = this.marks;
    if (depth < marks.length) {
      this.restore(marks[depth]);
      while (marks.length > depth) marks.pop();
    }
    marks.push(this.changedKeys.length);
  }

  /** For `restore`. */
  get mark(): number {
    return this.changedKeys.length;
  }

  restore(mark: number): void {
    while (this.changedKeys.length > mark) this.values[this.changedKeys.pop()!] = this.oldValues.pop() as T | null;
  }

  get(key: number): T | null {
    return key < this.values.length ? this.values[key] : null;
  }

  set(key: number, value: T): void {
    while (this.values.length <= key) this.values.push(null);
    this.changedKeys.push(key);
    this.oldValues.push(this.values[key]);
    this.values[key] = value;
  }
}

/** Whether the value has an id in its function's own space. */
export function isLocal(value: Value): value is Instruction | Argument {
  return value.kind <= ValueKind.Argument;
}
