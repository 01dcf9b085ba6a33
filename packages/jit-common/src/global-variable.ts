import { type GlobalVariable, type Type, UsageError } from '@tsllvm/ir-core';
import {
  type Converter,
  convert,
  converterFor,
  type JitValue,
  type NativeType,
  type NativeValue,
} from './converters.ts';

/** The memory that the code runs in. */
export interface ByteAccess {
  read(address: number, size: number): Uint8Array;
  write(address: number, bytes: Uint8Array): void;
}

type Accessors = readonly [(view: DataView) => NativeValue, (view: DataView, value: NativeValue) => void];

const ACCESSORS: Readonly<Record<Exclude<NativeType, 'void'>, Accessors>> = {
  int32: [(view) => view.getInt32(0, true), (view, value) => view.setInt32(0, value as number, true)],
  int64: [(view) => view.getBigInt64(0, true), (view, value) => view.setBigInt64(0, value as bigint, true)],
  float: [(view) => view.getFloat32(0, true), (view, value) => view.setFloat32(0, value as number, true)],
  double: [(view) => view.getFloat64(0, true), (view, value) => view.setFloat64(0, value as number, true)],
  pointer: [(view) => view.getBigUint64(0, true), (view, value) => view.setBigUint64(0, value as bigint, true)],
};

/** A global variable of linked code. A thread-local one is the calling thread's copy. */
export interface JitGlobal<Value extends JitValue = JitValue> {
  readonly address: bigint;
  /** In bytes. */
  readonly size: number;
  /** For a variable of integer, floating-point or pointer type. */
  value: Value;
  /** A copy of the variable's bytes. */
  read(): Uint8Array;
  write(bytes: ArrayBufferView, offset?: number): void;
}

export class LinkedGlobal<Value extends JitValue> implements JitGlobal<Value> {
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
    const [converter, [get]] = this.scalar();
    const bytes = new Uint8Array(8);
    bytes.set(this.read());
    return converter.fromNative(get(new DataView(bytes.buffer))) as Value;
  }

  set value(value: Value) {
    const [converter, [, set]] = this.scalar();
    const bytes = new Uint8Array(8);
    set(
      new DataView(bytes.buffer),
      convert(converter, value, () => `the value of '${this.variable.name}'`),
    );
    this.write(bytes.subarray(0, this.size));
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

  private scalar(): [Converter, Accessors] {
    const type: Type = this.variable.valueType;
    const converter = converterFor(type, false);
    if (!converter || converter.native === 'void') {
      throw new UsageError(
        `'${this.variable.name}' holds ${type}, which has no JavaScript value: use read() and write()`,
      );
    }
    return [converter, ACCESSORS[converter.native]];
  }
}
