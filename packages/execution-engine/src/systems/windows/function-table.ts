// Windows wants the `.pdata` of all the code that counts from one base in one table, in the order of its addresses.
// New code mostly lies after the old, and is appended. Anything else makes a new table.

import { DiagnosticError } from '@tsllvm/ir-core';
import { type Executor, type Extent, getWord } from '../../executor/executor.ts';
import { REGION_SIZE } from '../../linker/memory.ts';

/** Where a function starts and ends, and where its unwind information is. */
type Entry = readonly [start: number, end: number, information: number];

const ENTRY_SIZE = 12;

export class FunctionTable {
  private entries: Entry[] = [];
  private capacity = 0;
  private range = REGION_SIZE;
  private memory = 0;
  private handle = 0;

  constructor(
    private readonly executor: Executor,
    private readonly base: number,
  ) {}

  add(sections: readonly Extent[]): void {
    const added = this.read(sections).sort((a, b) => a[0] - b[0]);
    if (added.length === 0) return;
    const { length } = this.entries;
    const isAfter = length > 0 && added[0][0] > this.entries[length - 1][0];
    for (const entry of added) this.entries.push(entry);
    if (isAfter && this.entries.length <= this.capacity && added.at(-1)![1] <= this.range) {
      this.write(added, length);
      this.executor.invoke('RtlGrowFunctionTable', this.handle, this.entries.length);
    } else {
      this.entries.sort((a, b) => a[0] - b[0]);
      this.replace();
    }
  }

  /** Returns whether any function is left. */
  remove(sections: readonly Extent[]): boolean {
    const starts = new Set(this.read(sections).map(([start]) => start));
    this.entries = this.entries.filter(([start]) => !starts.has(start));
    this.replace();
    return this.entries.length > 0;
  }

  private read(sections: readonly Extent[]): Entry[] {
    return sections.flatMap(({ address, size }) => {
      const count = Math.floor(size / ENTRY_SIZE);
      const words = new Uint32Array(this.executor.read(address, count * ENTRY_SIZE).buffer);
      return Array.from({ length: count }, (_, at): Entry => [words[3 * at], words[3 * at + 1], words[3 * at + 2]]);
    });
  }

  private write(entries: readonly Entry[], index: number): void {
    this.executor.write(this.memory + index * ENTRY_SIZE, new Uint8Array(Uint32Array.from(entries.flat()).buffer));
  }

  /** The old table goes last, as other threads may be unwinding. */
  private replace(): void {
    const { executor, entries, base, handle, memory } = this;
    this.handle = 0;
    this.memory = 0;
    if (entries.length > 0) {
      this.capacity = 2 * entries.length + 64;
      this.range = Math.max(this.range, entries.at(-1)![1]);
      this.memory = executor.invoke('calloc', this.capacity, ENTRY_SIZE);
      this.write(entries, 0);
      const result = new DataView(new ArrayBuffer(8));
      const words = [this.memory, entries.length, this.capacity, base, base + this.range];
      if ((executor.invoke('RtlAddGrowableFunctionTable', result, ...words) | 0) !== 0)
        throw new DiagnosticError('cannot register the unwind tables of the code');
      this.handle = getWord(result, 0);
    }
    if (handle !== 0) executor.invoke('RtlDeleteGrowableFunctionTable', handle);
    executor.invoke('free', memory);
  }
}
