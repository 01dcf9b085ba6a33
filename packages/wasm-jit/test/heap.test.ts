import { expect, test } from 'vitest';
import { Heap } from '../src/heap.ts';
import { LinearMemory } from '../src/memory.ts';

const [SIZE, START] = [1 << 24, 1 << 16];

test('blocks are aligned, keep their bytes, and never overlap', () => {
  const memory = new LinearMemory(SIZE);
  const heap = new Heap(memory, START);
  const live = [];
  let state = 1;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state >>> 8) % limit;
  };
  const holds = (address, size, byte) => Buffer.alloc(size, byte).equals(memory.view(address, size));
  for (let step = 1; step < 5000; step++) {
    const [slot, size, alignment, byte] = [below(50), 1 + below(1 << below(18)), 16 << below(4), 1 + (step % 255)];
    const old = live[slot];
    if (old) expect(holds(old.address, old.size, old.byte)).toBe(true);
    const reallocates = old && below(2) === 0;
    if (old && !reallocates) heap.free(old.address);
    const address = reallocates ? heap.reallocate(old.address, size) : heap.allocateZeroed(size, alignment);
    expect(address % (reallocates ? 16 : alignment)).toBe(0);
    expect(reallocates ? holds(address, Math.min(size, old.size), old.byte) : holds(address, size, 0)).toBe(true);
    memory.fill(address, byte, size);
    live[slot] = { address, size, byte };
  }
});

test('large blocks merge again, and what cannot fit gives null', () => {
  const heap = new Heap(new LinearMemory(SIZE), START);
  const blocks = Array.from({ length: 15 }, () => heap.allocate(1 << 20));
  expect([blocks.includes(0), heap.allocate(1 << 20), heap.allocate(-1), heap.allocate(2 ** 63)]).toEqual([
    false,
    0,
    0,
    0,
  ]);
  for (const index of blocks.keys()) heap.free(blocks[(index * 7) % 15]);
  expect(heap.allocate(SIZE - START - 16)).toBe(START + 16);
});
