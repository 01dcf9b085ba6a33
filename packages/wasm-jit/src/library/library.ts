// The checker's C library, over plain memory and a real clock.

import {
  type Call,
  type Caller,
  type Clock,
  CommonLibrary,
  type Datum,
  type ErrorName,
  type StreamHost,
} from '@tsllvm/interpreter';
import type { Type } from '@tsllvm/ir-core';
import type { Heap } from '../heap.ts';
import { trapHere } from '../traps.ts';

const NANOSECONDS_PER_MILLISECOND = 1e6;

/** A page without shared memory has nothing to wait on, and spins. */
function sleep(duration: number): void {
  const end = performance.now() + duration / NANOSECONDS_PER_MILLISECOND;
  const canWait = typeof SharedArrayBuffer === 'function' && !('document' in globalThis);
  while (performance.now() < end)
    if (canWait) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, end - performance.now());
}

export class PlainLibrary extends CommonLibrary {
  readonly isStrict = false;
  private readonly startDate = Date.now();
  private readonly startTime = performance.now();

  constructor(
    host: StreamHost,
    private readonly heap: Heap,
    environment: Readonly<Record<string, string | undefined>>,
  ) {
    super(
      host,
      new Map(Object.entries(environment).filter((entry): entry is [string, string] => entry[1] !== undefined)),
    );
  }

  private allocate(size: number): bigint {
    const address = this.heap.allocate(size);
    if (address === 0) throw trapHere('the C library is out of memory', 'SIGABRT');
    return BigInt(address);
  }

  variable({ layout, memory }: Caller, _name: string, type: Type, values: readonly Datum[]): bigint {
    const size = layout.allocSize(type);
    const address = this.allocate(size * values.length);
    for (const [index, value] of values.entries()) memory.store(address + BigInt(index * size), type, value);
    return address;
  }

  setError(machine: Caller, name: ErrorName): void {
    machine.memory.store(this.errorNumber(machine), machine.context.i32, BigInt(this.platformOf(machine).errors[name]));
  }

  clockOf(): Clock {
    const running = (performance.now() - this.startTime) * NANOSECONDS_PER_MILLISECOND;
    const elapsed = running + (this.startDate % 1000) * NANOSECONDS_PER_MILLISECOND;
    return { epoch: Math.floor(this.startDate / 1000), running, elapsed, sleep };
  }

  duplicate(call: Call, text: string): bigint {
    const address = BigInt(this.heap.allocate(text.length + 1));
    if (address !== 0n) call.writeText(address, `${text}\0`);
    return address;
  }

  reallocate(_call: Call, old: bigint, size: number): bigint {
    return BigInt(this.heap.reallocate(Number(old), size));
  }

  borrow(_call: Call, size: number, use: (memory: bigint) => void): void {
    const address = this.allocate(size);
    try {
      use(address);
    } finally {
      this.heap.free(Number(address));
    }
  }
}
