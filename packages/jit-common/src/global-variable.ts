import { type GlobalVariable, UsageError } from '@tsllvm/ir-core';
import { type Codec, codecFor } from './codec.ts';
import type { JitData, JitValue } from './converters.ts';

/** The memory that the code runs in. */
export interface ByteAccess {
  read(address: number, size: number): Uint8Array;
  write(address: number, bytes: Uint8Array): void;
}

/** A global variable of linked code. A thread-local one is the calling thread's copy. */
export interface JitGlobal<Value extends JitData = JitValue> {
  readonly address: bigint;
  /** In bytes. */
  readonly size: number;
  /** For a struct, array or vector this is a copy, so assign all of it. */
  value: Value;
  /** A copy of the variable's bytes. */
  read(): Uint8Array;
  write(bytes: ArrayBufferView, offset?: number): void;
}

export class LinkedGlobal<Value extends JitData> implements JitGlobal<Value> {
  readonly size: number;

  /** `locate` throws once the variable is gone. */
  constructor(
    private readonly memory: ByteAccess,
    private readonly variable: GlobalVariable,
    private readonly locate: () => number,
  ) {
    this.size = variable.parent!.dataLayout.storeSize(variable.valueType);
  }

  get address(): bigint {
    return BigInt(this.locate());
  }

  get value(): Value {
    const { buffer, byteOffset, length } = this.read();
    return this.codec().read(new DataView(buffer, byteOffset, length), 0) as Value;
  }

  set value(value: Value) {
    const bytes = new Uint8Array(this.size);
    this.codec().write(new DataView(bytes.buffer), 0, value, () => `the value of '${this.variable.name}'`);
    this.write(bytes);
  }

  read(): Uint8Array {
    return this.memory.read(this.locate(), this.size);
  }

  write(bytes: ArrayBufferView, offset = 0): void {
    const { name, isConstant } = this.variable;
    if (isConstant) throw new UsageError(`'${name}' is a constant: define it as a global to change it`);
    if (!Number.isInteger(offset) || offset < 0 || offset + bytes.byteLength > this.size) {
      throw new UsageError(
        `${bytes.byteLength} bytes at offset ${offset} do not fit '${name}', which has ${this.size}`,
      );
    }
    this.memory.write(this.locate() + offset, new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  }

  private codec(): Codec {
    const { name, valueType, parent } = this.variable;
    const codec = codecFor(valueType, parent!.dataLayout);
    if (codec) return codec;
    throw new UsageError(`'${name}' holds ${valueType}, which has no JavaScript value: use read() and write()`);
  }
}
