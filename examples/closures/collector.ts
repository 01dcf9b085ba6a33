// Cheney's copying collector. The stack maps say where each frame keeps its pointers, so the roots are exact.

import type { Jit, StackMapRecord } from 'tsllvm';

const SPACE_SIZE = 1n << 16n;
/** A record starts with the calling convention, flags, and the number of values for deoptimising. */
const FIRST_POINTER = 3;

export class Collector {
  collections = 0;
  private readonly heap: BigUint64Array;
  private readonly start: bigint;
  private records: Map<bigint, StackMapRecord> | undefined;
  private free = 0n;

  constructor(private readonly jit: Jit) {
    this.start = jit.functionAt(jit.getAddress('malloc'), 'ptr (i64)')(2n * SPACE_SIZE) as bigint;
    this.heap = jit.viewMemory(this.start, BigUint64Array, Number(SPACE_SIZE) / 4);
  }

  /** The addresses describe the call of the allocator: where it returns to, the caller's stack, and its own frame. */
  collect(size: bigint, returnAddress: bigint, stack: bigint, frame: bigint): void {
    this.records ??= new Map(
      this.jit.getStackMaps().flatMap(({ records }) => records.map((each) => [each.address, each])),
    );
    const space = this.start + (this.collections++ % 2 === 0 ? 0n : SPACE_SIZE);
    this.free = space;
    this.moveRoots(returnAddress, stack, frame);
    for (let object = space; object < this.free; object += 8n * (1n + this.heap[this.index(object)])) {
      const first = this.index(object) + 1;
      for (let at = first; at < first + Number(this.heap[first - 1]); at++) this.heap[at] = this.move(this.heap[at]);
    }
    if (this.free + size > space + SPACE_SIZE) throw new RangeError('the heap is full');
    this.jit.getGlobal('free').value = this.free;
    this.jit.getGlobal('limit').value = space + SPACE_SIZE;
  }

  private moveRoots(returnAddress: bigint, firstStack: bigint, firstFrame: bigint): void {
    let [stack, frame] = [firstStack, firstFrame];
    for (let record = this.records!.get(returnAddress); record !== undefined; ) {
      const slots = record.locations
        .slice(FIRST_POINTER)
        .map((each) => (each.kind === 'indirect' ? stack + BigInt(each.offset) : null));
      // They come in pairs, of an object and a pointer into it. A slot may be in several, so all are read first.
      const values = slots.map((slot) => (slot === null ? 1n : this.read(slot)));
      for (const [index, slot] of slots.entries()) {
        const base = values[index - (index % 2)];
        if (slot !== null) this.jit.writeMemory(slot, BigUint64Array.of(values[index] + this.move(base) - base));
      }
      stack += BigInt(record.frameSize!);
      // x86-64 pushes the return address. AArch64 keeps it beside the saved frame pointer.
      if (process.arch === 'x64') stack += 8n;
      else frame = this.read(frame);
      record = this.records!.get(this.read(process.arch === 'x64' ? stack - 8n : frame + 8n));
    }
  }

  /** Where a value is after this collection. A moved object has its new address in place of its length. */
  private move(value: bigint): bigint {
    if (value % 2n === 1n || value < this.start || value >= this.start + 2n * SPACE_SIZE) return value;
    const from = this.index(value);
    const length = this.heap[from];
    if (length >= this.start) return length;
    this.heap.copyWithin(this.index(this.free), from, from + 1 + Number(length));
    this.heap[from] = this.free;
    this.free += 8n * (1n + length);
    return this.heap[from];
  }

  private index(address: bigint): number {
    return Number(address - this.start) / 8;
  }

  private read(address: bigint): bigint {
    return new DataView(this.jit.readMemory(address, 8).slice().buffer).getBigUint64(0, true);
  }
}
