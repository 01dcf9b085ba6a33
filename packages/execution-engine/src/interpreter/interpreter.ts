import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import {
  checkModule,
  closestMatch,
  type GlobalValue,
  type Module,
  textToBytes,
  UsageError,
  ValueKind,
} from '@tsllvm/ir-core';
import type { JitFunction } from '@tsllvm/jit-common';
import { type JitGlobal, type JitValue, LinkedGlobal, ProgramExit } from '@tsllvm/jit-common';
import { Prototype } from '../api/marshal.ts';
import type { NativeValue } from '../executor/executor.ts';
import { prototypeOf } from '../executor/koffi.ts';
import { claimInput, claimOutput, renewClaims } from '../executor/streams.ts';
import { Session, type SessionOptions } from './session.ts';

export type InterpreterOptions = SessionOptions;

type AnyFunction = (...values: never[]) => unknown;

/** Runs modules without making machine code, on any host that koffi serves. Its methods are those of `Jit`. */
export class Interpreter implements Disposable {
  private readonly session: Session;
  private isDisposed = false;

  constructor(private readonly options: InterpreterOptions = {}) {
    this.session = new Session(options, (status) => {
      this.session.flushStreams();
      throw new ProgramExit(status);
    });
    claimOutput();
  }

  /** How many branches and calls the program has made: a measure of work that is the same on every run. */
  get branches(): number {
    return this.session.machine.branches;
  }

  /** Verifies a module and adds a copy of it. Its references are resolved at the next look-up. */
  addModule(module: Module): void {
    this.checkOpen();
    module.materializeAll();
    checkModule(module, { file: module.name || undefined, warn: this.options.onWarning });
    claimInput(module.globalValues.map(({ name }) => name));
    this.session.add(readBitcode(writeBitcode(module), { fileName: module.name }));
  }

  /** Makes the symbols of a shared library available. The C, C++ and maths libraries always are. */
  loadLibrary(pathOrName: string): void {
    this.checkOpen();
    this.session.machine.host.symbols.load(pathOrName);
    claimInput();
  }

  /** Defines a symbol as an address, or as a JavaScript function, whose signature comes from its IR declaration. */
  define(name: string, value: AnyFunction | bigint): void {
    const { session } = this;
    this.checkOpen();
    if (this.has(name)) throw new UsageError(`'${name}' is already defined`);
    session.userSymbols.set(name, (declaration) => {
      if (typeof value === 'bigint') return Number(value);
      if (declaration.kind !== ValueKind.Function)
        throw new UsageError(`'${name}' is declared as a variable: define it as a bigint address`);
      const prototype = new Prototype(declaration);
      const call = prototype.adapt(value) as (...values: unknown[]) => unknown;
      return session.register({ prototype: prototypeOf(prototype.signature), call });
    });
  }

  /** Whether a module or `define` has given the interpreter this symbol. */
  has(name: string): boolean {
    return this.session.definitions.get(name) !== undefined || this.session.userSymbols.has(name);
  }

  /** A callable whose signature comes from the IR. It throws `ProgramFault` for a crash, `ProgramExit` for `exit`. */
  getFunction<Signature extends AnyFunction = JitFunction>(name: string): Signature {
    const global = this.lookUp(name);
    const fn = global.kind === ValueKind.GlobalAlias ? global.aliasee : global;
    if (fn.kind !== ValueKind.Function) throw new UsageError(`'${name}' is not a function`);
    const prototype = new Prototype(fn);
    const { call } = this.session.entranceTo(fn)!;
    const { koffi } = this.session.machine.host;
    const { parameters, result } = prototype.signature;
    const native = (given: readonly NativeValue[]): NativeValue => {
      const values = [...given];
      // `values` keeps the copies of strings alive while their addresses are in use.
      const words = values.map((value, index) => {
        if (parameters[index] !== 'pointer' || typeof value === 'bigint') return value;
        if (typeof value === 'string') values[index] = Buffer.from(`${value}\0`);
        return koffi.address(values[index]);
      });
      const returned = call(...words) as NativeValue;
      values.length = 0;
      return result === 'pointer' ? BigInt(returned as number) : returned;
    };
    const callable = (...values: unknown[]): unknown => {
      this.checkOpen();
      return prototype.call(native, values);
    };
    return callable as AnyFunction as Signature;
  }

  getGlobal<Value extends JitValue = JitValue>(name: string): JitGlobal<Value> {
    const global = this.lookUp(name);
    if (global.kind !== ValueKind.GlobalVariable) throw new UsageError(`'${name}' is not a variable`);
    return new LinkedGlobal<Value>(this.session.machine.memory, global, () => Number(this.getAddress(name)));
  }

  /** The address of a symbol. Native code may call a function's, on this thread. */
  getAddress(name: string): bigint {
    return BigInt(this.session.addressOf(this.lookUp(name)));
  }

  /** Runs `main` with these words as `argv`, and then the exit handlers. Returns the exit status. */
  runMain(words: readonly string[] = ['main']): number {
    const { session } = this;
    try {
      const main = Number(this.getAddress('main'));
      const status = session.callAddress(main, session.mainArguments(words.map(textToBytes)));
      return session.exit(status | 0, 'normal');
    } catch (error) {
      if (error instanceof ProgramExit) return error.status;
      throw error;
    }
  }

  /** Resolves all that has been added, and runs its constructors, without waiting for a look-up. */
  link(): void {
    this.checkOpen();
    renewClaims();
    this.session.link();
  }

  /** A copy of the memory at an address that the program gave. */
  readMemory(address: bigint, size: number): Uint8Array {
    return this.session.machine.memory.read(this.checkAddress(address), size);
  }

  writeMemory(address: bigint, bytes: ArrayBufferView): void {
    const source = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.session.machine.memory.write(this.checkAddress(address), source);
  }

  /** The zero-terminated UTF-8 string at an address. */
  readString(address: bigint): string {
    const length = this.session.machine.host.invoke('strlen', this.checkAddress(address));
    return new TextDecoder().decode(this.readMemory(address, length));
  }

  /** Runs the destructors and exit handlers, and frees the program's variables and stack. */
  dispose(): void {
    if (this.isDisposed) return;
    if (this.session.machine.isRunning) throw new UsageError('cannot dispose of an interpreter while it is running');
    try {
      if (this.branches <= this.session.machine.branchLimit) this.session.runExitHandlers();
    } finally {
      this.isDisposed = true;
      this.session.flushStreams();
      this.session.release();
    }
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  private lookUp(name: string): GlobalValue {
    this.link();
    const global = this.session.definitions.get(name);
    if (global !== undefined) return global;
    const match = closestMatch(name, this.session.definitions.names);
    throw new UsageError(`no module defines '${name}'${match === undefined ? '' : `: did you mean '${match}'?`}`);
  }

  private checkOpen(): void {
    if (this.isDisposed) throw new UsageError('the interpreter has been disposed of: make a new one');
  }

  private checkAddress(address: bigint): number {
    this.checkOpen();
    return Number(address);
  }
}
