import { bytesToText, type GlobalValue, type Module, UsageError, ValueKind } from '@tsllvm/ir-core';
import {
  type AddOptions,
  type AnyFunction,
  adoptModule,
  type JitData,
  type JitFunction,
  type JitGlobal,
  type JitValue,
  LinkedGlobal,
  noSuchSymbol,
  type ResourceTracker,
  Tracker,
  type ViewClass,
  wrongKind,
} from '@tsllvm/jit-common';
import { adoptMissingLayout } from '@tsllvm/targets';
import { optimize } from '@tsllvm/transforms';
import { Prototype } from './marshal.ts';
import type { WasmJitOptions } from './options.ts';
import type { Runtime } from './runtime.ts';
import { type MainOptions, WasmSession } from './session.ts';
import { isSymbol, type Unit } from './symbols.ts';
import { Frame, needsThunk } from './thunks.ts';

/** Compiles modules to WebAssembly, links them to each other, to JavaScript and to a C library, and calls them. */
export class WasmJit implements Disposable {
  /** Undefined once the JIT is disposed of, so that its memory can be collected. */
  private session: WasmSession | undefined;

  constructor(private readonly options: WasmJitOptions = {}) {
    this.session = new WasmSession(options);
  }

  /** Verifies a module and takes a copy, which is compiled and linked when it is first needed. */
  addModule(module: Module, options: AddOptions = {}): ResourceTracker {
    const tracker = this.trackerFor(options);
    const final = adoptModule(module, this.options, adoptMissingLayout);
    const level = this.options.optimize;
    if (level) optimize(final, level === true ? 'O2' : level);
    return tracker.track(this.open().add(final));
  }

  /** Defines a symbol as an address, or as a JavaScript function, whose signature comes from its IR declaration. */
  define(name: string, value: AnyFunction | bigint, options: AddOptions = {}): ResourceTracker {
    return this.trackerFor(options).track(this.open().symbols.add({ name: 'JavaScript', value }, [name]));
  }

  createResourceTracker(): ResourceTracker {
    return this.trackerFor({});
  }

  /** Whether a module or `define` has given the JIT this symbol. */
  has(name: string): boolean {
    return this.open().symbols.owners.has(name);
  }

  /** A callable whose signature comes from the IR. */
  getFunction<Signature extends AnyFunction = JitFunction>(name: string): Signature {
    const { global, owner } = this.lookUp(name);
    const fn = global?.kind === ValueKind.GlobalAlias ? global.aliasee : global;
    if (fn?.kind !== ValueKind.Function) throw wrongKind(name, global, 'function');
    // What no module defines has no slot of its own to call, so it takes a thunk too.
    const isDirect = fn.parent === owner?.module && !needsThunk(fn);
    const way = isDirect ? new Prototype(fn) : new Frame(fn, name);
    const slot = way instanceof Frame ? this.open().linkThunk(way) : this.addressOf(name, owner);
    const callable = (...values: unknown[]): unknown => {
      const runtime = this.liveRuntime(name, owner);
      return way.call(runtime, runtime.table.get(slot)!, values);
    };
    return callable as AnyFunction as Signature;
  }

  getGlobal<Value extends JitData = JitValue>(name: string): JitGlobal<Value> {
    const { global, owner } = this.lookUp(name);
    if (global?.kind !== ValueKind.GlobalVariable) throw wrongKind(name, global, 'variable');
    const address = this.addressOf(name, owner);
    return new LinkedGlobal<Value>(this.open().runtime.memory, global, () => {
      this.liveRuntime(name, owner);
      return address;
    });
  }

  /** A variable's place in the memory, or a function's in the table of functions. */
  getAddress(name: string): bigint {
    return BigInt(this.addressOf(name, this.lookUp(name).owner));
  }

  /** Links all that has been added, and so runs its constructors, without waiting for a look-up. */
  link(): void {
    this.open().linkAll();
  }

  /** Runs a program: the constructors, `main` and the exit handlers. Returns the exit status, from 0 to 255. */
  runMain(options: MainOptions = {}): number {
    return this.open().runMain(options);
  }

  /** A typed array of zeros inside the JIT's memory, which calls take with no copy. It lasts until `free`. */
  allocate<View extends ArrayBufferView>(kind: ViewClass<View>, length: number): View {
    const address = this.open().runtime.heap.allocateZeroed(length * (kind.BYTES_PER_ELEMENT ?? 1));
    if (address === 0)
      throw new UsageError(`${length} elements do not fit the JIT's memory: give it a larger memorySize`);
    return this.viewMemory(BigInt(address), kind, length);
  }

  /** A typed array over the memory at an address that the code gave. */
  viewMemory<View extends ArrayBufferView>(address: bigint, kind: ViewClass<View>, length: number): View {
    const size = kind.BYTES_PER_ELEMENT ?? 1;
    const { buffer, byteOffset } = this.bytesAt(address, length * size);
    if (byteOffset % size !== 0) throw new UsageError(`the address ${address} is not a multiple of ${size}`);
    return new kind(buffer as ArrayBuffer, byteOffset, length);
  }

  /** Gives back an array from `allocate`, or an address from the code's `malloc`. */
  free(block: ArrayBufferView | bigint): void {
    const { heap, memory } = this.open().runtime;
    const address =
      typeof block === 'bigint' ? Number(block) : block.buffer === memory.bytes.buffer ? block.byteOffset : -1;
    if (!heap.isAllocated(address))
      throw new UsageError('that memory is not from allocate() or malloc, or is already free');
    heap.free(address);
  }

  /** A copy of the memory at an address that the code gave. */
  readMemory(address: bigint, size: number): Uint8Array {
    return this.bytesAt(address, size).slice();
  }

  writeMemory(address: bigint, bytes: ArrayBufferView): void {
    this.bytesAt(address, bytes.byteLength).set(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  }

  /** The zero-terminated UTF-8 string at an address. */
  readString(address: bigint): string {
    this.bytesAt(address, 1);
    return bytesToText(this.bytesAt(address, this.open().runtime.memory.stringLength(Number(address))));
  }

  /** Runs the destructors and exit handlers, and removes everything. */
  dispose(): void {
    try {
      this.session?.runExitHandlers();
    } finally {
      this.session = undefined;
    }
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  private open(): WasmSession {
    if (this.session === undefined) throw new UsageError('the JIT has been disposed of: make a new one');
    return this.session;
  }

  private liveRuntime(name: string, owner: Unit | undefined): Runtime {
    const { runtime } = this.open();
    if (owner?.isRemoved) throw new UsageError(`'${name}' has been removed from the JIT: look it up again`);
    return runtime;
  }

  private bytesAt(address: bigint, size: number): Uint8Array {
    const { memory } = this.open().runtime;
    if (!memory.has(Number(address), size))
      throw new UsageError(`the ${size} bytes at ${address} are outside the JIT's memory`);
    return memory.view(Number(address), size);
  }

  private trackerFor({ tracker }: AddOptions): Tracker<Unit> {
    this.open();
    const remove = (units: readonly Unit[]): void => {
      for (const unit of units) this.session?.symbols.remove(unit);
    };
    return tracker ? Tracker.check(tracker, this) : new Tracker(this, remove);
  }

  private lookUp(name: string): { global: GlobalValue | undefined; owner: Unit | undefined } {
    const { symbols } = this.open();
    const { owners } = symbols;
    const owner = owners.get(name);
    const globals = (owner?.module ? [owner.module] : symbols.modules).flatMap(
      (module) => module.getGlobalValue(name) ?? [],
    );
    const global = globals.find(isSymbol);
    if (owner === undefined && global === undefined) throw noSuchSymbol(name, symbols.modules, owners.keys());
    return { global, owner };
  }

  private addressOf(name: string, owner: Unit | undefined): number {
    const { linker } = this.open();
    linker.link(owner ? [owner] : []);
    const address = linker.addressOf(name);
    if (address === undefined) throw new UsageError(`'${name}' has no address here, as no module defines it`);
    return address;
  }
}
