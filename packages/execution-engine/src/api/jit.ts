import { type GlobalValue, type IRFunction, type Module, UsageError, ValueKind } from '@tsllvm/ir-core';
import {
  type AddOptions,
  type AnyFunction,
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
import { SpecialSection, SymbolBinding, SymbolType } from '@tsllvm/object';
import { type Executor, type NativeSignature, readCString, wordsToBytes } from '../executor/executor.ts';
import { RemoteExecutor } from '../executor/remote.ts';
import { callsOut, claimInput, claimOutput } from '../executor/streams.ts';
import { Faults } from '../faults/faults.ts';
import { readObject } from '../formats/format.ts';
import { provenExecutor } from '../host.ts';
import { type Definition, Unit } from '../linker/unit.ts';
import { indexArchive } from '../session/archives.ts';
import { RECORD_PREFIX, THREAD_LOCAL_FINDER } from '../session/emulated-thread-locals.ts';
import { createObject, createSymbol } from '../session/lazy-stubs.ts';
import { COMPILE_SYMBOL } from '../session/lazy-symbols.ts';
import { Session } from '../session/session.ts';
import { Boundary } from './boundary.ts';
import { type Callee, createCallable, type JitCallable } from './callable.ts';
import { Lifetimes } from './lifetimes.ts';
import { copyToCompile, type JitOptions, processorOf } from './options.ts';
import { signatureOf, type TypeLike, typeOf } from './signature.ts';
import { readStackMap, type StackMap } from './stack-maps.ts';
import { declarationsOf, loadCode, storeCode } from './stored-code.ts';
import { viewMemory, viewStruct } from './views.ts';

export interface FunctionOptions {
  /** For a variadic function: the types of the arguments that follow its own, such as `['i32', 'double']`. */
  readonly variadic?: readonly TypeLike[];
}

/** A JavaScript function that native code can call. It may be passed for a pointer. */
export interface JitCallback extends ResourceTracker {
  readonly address: bigint;
}

const COMPILE_CALL: NativeSignature = { result: 'int64', parameters: ['int64'] };
/** A forked child has none of the threads that JavaScript needs, so nothing may be left to compile in it. */
const FORKS = ['fork', 'vfork', '_Fork', 'clone', 'daemon', 'forkpty'];

/** Compiles modules to machine code, links them to each other, to libraries and to JavaScript, and calls them. */
export class Jit implements Disposable {
  private readonly executor: Executor;
  /** Absent where the code runs in another process. */
  private readonly faults: Faults | undefined;
  private readonly session: Session;
  private readonly lifetimes: Lifetimes;
  private readonly boundary: Boundary;
  private readonly modules = new Map<Unit, Module>();
  /** The signature that each JavaScript function was linked with. */
  private readonly callbackSignatures = new Map<Unit, string>();

  constructor(private readonly options: JitOptions = {}) {
    const { remote, timeLimit, lazy } = options;
    if (timeLimit !== undefined && !(remote && timeLimit > 0)) {
      throw new UsageError(
        'a time limit must be positive, and needs `remote: true`: only another process can be stopped',
      );
    }
    const local = provenExecutor();
    // Before a child starts, as Node ends by putting its streams back as it found them.
    if (remote) claimOutput();
    this.executor = remote ? new RemoteExecutor(local, timeLimit) : local;
    this.faults = remote ? undefined : Faults.of(local);
    this.session = new Session(this.executor, options, this.faults);
    this.lifetimes = new Lifetimes(this.session);
    this.boundary = new Boundary(this.session);
    if (!lazy) return;
    const layer = this.session.enableLazyCompilation(false);
    const address = this.executor.createCallback(COMPILE_CALL, (number) => layer.resolve(Number(number)));
    this.addSymbol(COMPILE_SYMBOL, SymbolType.Function, () => address).onRelease = () =>
      this.executor.releaseCallback(address);
  }

  /** Verifies and compiles a copy of a module. Its references are resolved when it is first needed. */
  addModule(module: Module, options: AddOptions = {}): ResourceTracker {
    const tracker = this.trackerFor(options);
    const copy = copyToCompile(module, this.session, this.options);
    if (callsOut(copy)) claimOutput();
    const isLazy = Boolean(this.options.lazy) && !FORKS.some((name) => copy.getFunction(name)?.isDeclaration);
    return tracker.track(this.addDescribed(copy, () => this.session.addModule(copy, isLazy)));
  }

  /** Compiles a module as `addModule` would, to bytes that `addCompiled` takes in this run or a later one. */
  compile(module: Module): Uint8Array {
    this.checkOpen();
    const { executor, session } = this;
    const copy = copyToCompile(module, session, this.options);
    const types = declarationsOf(copy);
    const callable = copy.functions.filter((fn) => !fn.isDeclaration && !fn.hasLocalLinkage);
    const thunks = this.boundary.compileThunks(callable);
    const code = session.compile(copy);
    const { cpu, features } = processorOf(this.options);
    return storeCode({ types, code, thunks }, executor, executor.host.targets[0].featuresOf!(cpu, features));
  }

  /** Adds what `compile` gave. Code for another system, or for a CPU with more features, is refused. */
  addCompiled(bytes: Uint8Array, options: AddOptions = {}): ResourceTracker {
    const tracker = this.trackerFor(options);
    const { types, code, thunks } = loadCode(new Uint8Array(bytes), this.executor);
    claimOutput();
    for (const [source, thunk] of thunks) this.boundary.storedThunks.set(source, thunk);
    return tracker.track(this.addDescribed(types, () => this.session.addObject(types.name, code)));
  }

  /** Adds a relocatable object. */
  addObject(bytes: Uint8Array, options: AddOptions & { readonly name?: string } = {}): ResourceTracker {
    const { name = '<object>' } = options;
    const tracker = this.trackerFor(options);
    const object = readObject(new Uint8Array(bytes), name, this.executor.host.cpu.architecture);
    claimOutput();
    claimInput(object.symbols.map((symbol) => symbol.name));
    return tracker.track(this.session.addObject(name, object));
  }

  /** Adds a static library of objects or bitcode. A member is added once one of its symbols is needed. */
  addArchive(bytes: Uint8Array, options: AddOptions & { readonly name?: string } = {}): ResourceTracker {
    const { name = '<archive>' } = options;
    const tracker = this.trackerFor(options);
    const members = indexArchive(new Uint8Array(bytes), name, {
      addObject: (object, memberName) => this.addObject(object, { name: memberName, tracker }),
      addModule: (module) => this.addModule(module, { tracker }),
    });
    return tracker.track(this.session.addArchive(name, members));
  }

  /** Makes the symbols of a shared library available. The C, C++ and maths libraries always are. */
  loadLibrary(pathOrName: string): void {
    this.checkOpen();
    this.session.linker.host.load(pathOrName);
    claimOutput();
    claimInput();
  }

  /** Defines a symbol as an address, or as a JavaScript function, whose signature comes from its IR declaration. */
  define(name: string, value: AnyFunction | bigint, options: AddOptions = {}): ResourceTracker {
    const tracker = this.trackerFor(options);
    if (typeof value === 'bigint') return tracker.track(this.addSymbol(name, SymbolType.None, () => Number(value)));
    const unit = this.addSymbol(name, SymbolType.Function, () => {
      const declarations = this.declarationsOf(name).filter((global) => global.kind === ValueKind.Function);
      if (declarations.length === 0)
        throw new UsageError(`the signature of '${name}' is unknown: add a module that declares it`);
      this.callbackSignatures.set(unit, this.boundary.entranceKey(declarations[0]));
      for (const declaration of declarations) this.checkAgainstCallback(declaration);
      const { address, release } = this.boundary.createEntrance(declarations[0], value);
      unit.onRelease = release;
      return address;
    });
    return tracker.track(unit);
  }

  /** Makes a native function, of a type such as 'i32 (ptr, ptr)', that runs a JavaScript one. */
  createCallback(type: TypeLike, implementation: AnyFunction): JitCallback {
    const tracker = this.trackerFor({});
    const name = implementation.name || 'a callback';
    const { address, release } = this.boundary.createEntrance(signatureOf(type, name), implementation);
    const unit = this.session.linker.add(new Unit(name, []));
    unit.onRelease = release;
    const locate = (): bigint => {
      if (unit.isRemoved) throw new UsageError('the callback has been removed: make a new one');
      return BigInt(address);
    };
    return Object.defineProperty(tracker.track(unit), 'address', { get: locate }) as Tracker<Unit> & JitCallback;
  }

  /** An empty group to add to. */
  createResourceTracker(): ResourceTracker {
    return this.trackerFor({});
  }

  /** Whether a module, an object, an archive or `define` has given the JIT this symbol. */
  has(name: string): boolean {
    const { symbols } = this.session.linker;
    return symbols.offers(name) || symbols.offers(RECORD_PREFIX + name);
  }

  /** A callable whose signature comes from the IR: from the definition, or else from a module's declaration. */
  getFunction<Signature extends AnyFunction = JitFunction>(
    name: string,
    options: FunctionOptions = {},
  ): JitCallable<Signature> {
    const { global, definition } = this.lookUp(name);
    const fn = global?.kind === ValueKind.GlobalAlias ? global.aliasee : global;
    if (fn?.kind !== ValueKind.Function) throw wrongKind(name, global, 'function');
    const share = (): void => {
      if (definition) this.session.lazyLayer?.escape(definition);
      this.session.lazyLayer?.compileEscaped();
    };
    const address = this.addressOf(name, definition);
    const checkLive = (): void => this.checkLive(name, definition);
    return this.callable({ signature: fn, definition: fn, address, checkLive, share }, options);
  }

  /** A callable for the code at an address, which is of a type such as 'double (double, ptr)'. Neither is checked. */
  functionAt<Signature extends AnyFunction = JitFunction>(
    address: bigint,
    type: TypeLike,
    options: FunctionOptions = {},
  ): JitCallable<Signature> {
    const signature = signatureOf(type, `0x${address.toString(16)}`);
    claimOutput();
    const checkLive = (): void => this.checkOpen();
    return this.callable({ signature, address: this.checkAddress(address), checkLive, share: () => {} }, options);
  }

  /** A variable, by its IR type. */
  getGlobal<Value extends JitData = JitValue>(name: string): JitGlobal<Value> {
    const { global, definition } = this.lookUp(name);
    if (global?.kind !== ValueKind.GlobalVariable) throw wrongKind(name, global, 'variable');
    const address = this.addressOf(name, definition);
    return new LinkedGlobal<Value>(this.executor, global, () => {
      this.checkLive(name, definition);
      return address;
    });
  }

  /** The address of a symbol, for passing to native code. */
  getAddress(name: string): bigint {
    const { definition } = this.lookUp(name);
    if (definition) this.session.lazyLayer?.escape(definition);
    return BigInt(this.addressOf(name, definition));
  }

  /** Links all that has been added, and so runs its constructors, without waiting for a look-up. */
  link(): void {
    this.checkOpen();
    this.lifetimes.link([...this.session.linker.units].filter((unit) => !unit.isRemoved && !unit.prepare));
  }

  /** Links all that has been added, and reads the stack-map section of each module or object that has one. */
  getStackMaps(): StackMap[] {
    this.link();
    const sections = [...this.session.linker.units].flatMap((unit) => (unit.isRemoved ? [] : unit.stackMaps));
    return sections.map(({ address, size }) => readStackMap(address, this.executor.read(address, size)));
  }

  /** A copy of the memory at an address that native code gave. */
  readMemory(address: bigint, size: number): Uint8Array {
    return this.executor.read(this.checkAddress(address), size);
  }

  /** Copies bytes to an address that native code gave. */
  writeMemory(address: bigint, bytes: ArrayBufferView): void {
    this.executor.write(this.checkAddress(address), new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  }

  /** The zero-terminated UTF-8 string at an address. */
  readString(address: bigint): string {
    return readCString(this.executor, this.checkAddress(address));
  }

  /** Native memory as a typed array of `length` elements, or as a `DataView`, with no copy. */
  viewMemory<View extends ArrayBufferView>(address: bigint, kind: ViewClass<View>, length: number): View {
    if (this.options.remote) throw new UsageError("a remote JIT's memory is another process's: use readMemory");
    return viewMemory(this.session.linker.allocator, this.checkAddress(address), kind, length);
  }

  /** An object whose properties, named in order, read and write the fields of a struct at an address or in a buffer. */
  viewStruct<Fields extends object = Record<string, JitData>>(
    place: bigint | ArrayBufferView,
    type: TypeLike,
    names: readonly string[],
  ): Fields {
    const memory = {
      read: (address: number, size: number) => this.readMemory(BigInt(address), size),
      write: (address: number, bytes: Uint8Array) => this.writeMemory(BigInt(address), bytes),
    };
    return viewStruct(memory, this.boundary.layout, place, type, names) as Fields;
  }

  /** Removes everything, and ends the child process if there is one. */
  dispose(): void {
    this.modules.clear();
    this.lifetimes.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** Adds the code whose symbols a module describes. */
  private addDescribed(module: Module, add: () => Unit): Unit {
    for (const fn of module.functions) if (fn.isDeclaration) this.checkAgainstCallback(fn);
    claimInput(module.globalValues.map(({ name }) => name));
    const unit = add();
    this.modules.set(unit, module);
    return unit;
  }

  private callable<Signature extends AnyFunction>(
    callee: Omit<Callee, 'extra'>,
    { variadic = [] }: FunctionOptions,
  ): JitCallable<Signature> {
    if (variadic.length > 0 && !callee.signature.functionType.isVarArg)
      throw new UsageError(`'${callee.signature.name}' is not variadic`);
    return createCallable({ ...callee, extra: variadic.map(typeOf) }, this.boundary, this.lifetimes, this.faults);
  }

  private checkOpen(): void {
    if (this.lifetimes.isDisposed) throw new UsageError('the JIT has been disposed of: make a new one');
  }

  private checkLive(name: string, definition: Definition | undefined): void {
    this.checkOpen();
    if (definition?.unit.isRemoved) throw new UsageError(`'${name}' has been removed from the JIT: look it up again`);
  }

  private checkAddress(address: bigint): number {
    this.checkOpen();
    return Number(address);
  }

  private checkAgainstCallback(declaration: IRFunction): void {
    const unit = this.session.linker.symbols.get(declaration.name)?.unit;
    const linked = unit && this.callbackSignatures.get(unit);
    if (linked === undefined || linked === this.boundary.entranceKey(declaration)) return;
    throw new UsageError(
      `'${declaration.name}' is declared as '${declaration.functionType}' here and otherwise elsewhere: a JavaScript function has one signature`,
    );
  }

  private trackerFor({ tracker }: AddOptions): Tracker<Unit> {
    this.checkOpen();
    return tracker
      ? Tracker.check(tracker, this)
      : new Tracker<Unit>(this, (units) => this.lifetimes.isDisposed || this.release(units));
  }

  /** `locate` runs once, when something first refers to the symbol. */
  private addSymbol(name: string, type: SymbolType, locate: () => number): Unit {
    const symbol = createSymbol(name, SymbolBinding.Global, type, SpecialSection.Absolute);
    const unit = this.session.addObject('JavaScript', createObject(this.executor.host.cpu.architecture, [symbol]));
    unit.prepare = () => {
      symbol.value ||= locate();
    };
    return unit;
  }

  private declarationsOf(name: string): GlobalValue[] {
    return [...this.modules.values()]
      .flatMap((module) => module.getGlobalValue(name) ?? [])
      .filter((global) => global.isDeclaration);
  }

  private definitionOf(name: string): Definition | undefined {
    const { symbols } = this.session.linker;
    symbols.demand(name);
    return symbols.get(name) ?? symbols.get(RECORD_PREFIX + name);
  }

  private lookUp(name: string): { global: GlobalValue | undefined; definition: Definition | undefined } {
    this.checkOpen();
    const { symbols, host } = this.session.linker;
    const definition = this.definitionOf(name);
    if (!definition && host.find(name) === 0) throw noSuchSymbol(name, this.modules.values(), symbols.names);
    const defined = definition && this.modules.get(definition.unit)?.getGlobalValue(name);
    return { global: defined ?? this.declarationsOf(name)[0], definition };
  }

  private addressOf(name: string, definition: Definition | undefined): number {
    if (!definition) return this.session.linker.host.find(name);
    this.lifetimes.link([definition.unit]);
    const { threadLocal, address, symbol } = definition;
    if (symbol.name !== name) return this.executor.invoke(this.session.linker.host.find(THREAD_LOCAL_FINDER), address);
    return threadLocal ? this.executor.invoke('__tls_get_addr', wordsToBytes([threadLocal.module, address])) : address;
  }

  private release(units: readonly Unit[]): void {
    for (const unit of units) {
      this.modules.delete(unit);
      this.callbackSignatures.delete(unit);
    }
    this.lifetimes.release(units);
  }
}
