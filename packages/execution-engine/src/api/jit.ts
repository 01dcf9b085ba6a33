import { type GlobalValue, type IRFunction, type Module, UsageError, ValueKind } from '@tsllvm/ir-core';
import {
  type AddOptions,
  type AnyFunction,
  adoptModule,
  type JitFunction,
  type JitGlobal,
  type JitValue,
  LinkedGlobal,
  type ModuleOptions,
  noSuchSymbol,
  type ResourceTracker,
  Tracker,
  wrongKind,
} from '@tsllvm/jit-common';
import { SpecialSection, SymbolBinding, SymbolType } from '@tsllvm/object';
import { namesProcessor, setTarget } from '@tsllvm/targets';
import { type OptimizationLevel, optimize } from '@tsllvm/transforms';
import { type Executor, type NativeSignature, readCString, wordsToBytes } from '../executor/executor.ts';
import { signatureKey } from '../executor/koffi.ts';
import { RemoteExecutionError, RemoteExecutor } from '../executor/remote.ts';
import { claimInput, claimOutput, renewClaims } from '../executor/streams.ts';
import { readObject } from '../formats/format.ts';
import { hostTarget, provenExecutor } from '../host.ts';
import type { Definition, Unit } from '../linker/unit.ts';
import { RECORD_PREFIX, THREAD_LOCAL_FINDER } from '../session/emulated-thread-locals.ts';
import { createObject, createSymbol } from '../session/lazy-stubs.ts';
import { COMPILE_SYMBOL } from '../session/lazy-symbols.ts';
import { type CodeOptions, Session } from '../session/session.ts';
import { Prototype } from './marshal.ts';

export interface JitOptions extends CodeOptions, ModuleOptions {
  /** Optimise each module for the JIT's processor, after any `transform`. True stands for 'O2'. */
  readonly optimize?: boolean | OptimizationLevel;
  /** Compile each function at its first call, and not when its module is added. */
  readonly lazy?: boolean;
  /** Run the code in a child process, so that its crash is an exception here. */
  readonly remote?: boolean;
  /** With `remote`: the milliseconds after which a call is given up, and the child process ended. */
  readonly timeLimit?: number;
}

const STARTUP_CALL: NativeSignature = { result: 'void', parameters: ['int64', 'int64', 'int64'] };
const COMPILE_CALL: NativeSignature = { result: 'int64', parameters: ['int64'] };
/** A forked child has none of the threads that JavaScript needs, so nothing may be left to compile in it. */
const FORKS = ['fork', 'vfork', '_Fork', 'clone', 'daemon', 'forkpty'];

/** Each takes a unit's handle. The first is only where thread-local variables are emulated. */
const FINALIZERS = ['__tsllvm_finalize_thread', '__cxa_finalize'];

/** The JITs with destructors to run, or a child's output to flush, while JavaScript still can. */
const awaitingExit = new Set<Jit>();

function disposeAtExit(): void {
  for (const jit of awaitingExit) jit.dispose();
}

/** Compiles modules to machine code, links them to each other, to libraries and to JavaScript, and calls them. */
export class Jit implements Disposable {
  private readonly executor: Executor;
  private readonly session: Session;
  private readonly modules = new Map<Unit, Module>();
  /** The signature that each JavaScript function was linked with. */
  private readonly callbackSignatures = new Map<Unit, string>();
  /** How many calls into the JIT's code are under way. */
  private depth = 0;
  private hasPostponedRelease = false;
  private isDisposed = false;

  constructor(private readonly options: JitOptions = {}) {
    const { remote, timeLimit, lazy } = options;
    if (timeLimit !== undefined && !(remote && timeLimit > 0)) {
      throw new UsageError(
        'a time limit must be positive, and needs `remote: true`: only another process can be stopped',
      );
    }
    const local = provenExecutor();
    // Before a child starts, as Node ends by putting its streams back as it found them.
    claimOutput();
    this.executor = remote ? new RemoteExecutor(local, timeLimit) : local;
    this.session = new Session(this.executor, options);
    if (remote) this.awaitExit();
    if (!lazy) return;
    const layer = this.session.enableLazyCompilation(false);
    const address = this.executor.createCallback(COMPILE_CALL, (number) => layer.resolve(Number(number)));
    this.addSymbol(COMPILE_SYMBOL, SymbolType.Function, () => address).onRelease = () =>
      this.executor.releaseCallback(address);
  }

  /** Verifies and compiles a copy of a module. Its references are resolved when it is first needed. */
  addModule(module: Module, options: AddOptions = {}): ResourceTracker {
    const tracker = this.trackerFor(options);
    const { lazy = false } = this.options;
    const final = this.adopt(module);
    for (const fn of final.functions) if (fn.isDeclaration) this.checkAgainstCallback(fn);
    claimInput(final.globalValues.map(({ name }) => name));
    const unit = this.session.addModule(final, lazy && !FORKS.some((name) => final.getFunction(name)?.isDeclaration));
    this.modules.set(unit, final);
    return tracker.track(unit);
  }

  /** Adds a relocatable object. */
  addObject(bytes: Uint8Array, options: AddOptions & { readonly name?: string } = {}): ResourceTracker {
    const { name = '<object>' } = options;
    const tracker = this.trackerFor(options);
    const object = readObject(new Uint8Array(bytes), name, this.executor.host.cpu.architecture);
    claimInput(object.symbols.map((symbol) => symbol.name));
    return tracker.track(this.session.addObject(name, object));
  }

  /** Makes the symbols of a shared library available. The C, C++ and maths libraries always are. */
  loadLibrary(pathOrName: string): void {
    this.checkOpen();
    this.session.linker.host.load(pathOrName);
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
      const prototype = new Prototype(declarations[0], this.executor.host.convention);
      this.callbackSignatures.set(unit, signatureKey(prototype.signature));
      for (const declaration of declarations) this.checkAgainstCallback(declaration);
      const address = this.executor.createCallback(prototype.signature, prototype.adapt(value));
      unit.onRelease = () => this.executor.releaseCallback(address);
      return address;
    });
    return tracker.track(unit);
  }

  createResourceTracker(): ResourceTracker {
    return this.trackerFor({});
  }

  /** Whether a module, an object or `define` has given the JIT this symbol. */
  has(name: string): boolean {
    return this.definitionOf(name) !== undefined;
  }

  /** A callable whose signature comes from the IR: from the definition, or else from a module's declaration. */
  getFunction<Signature extends AnyFunction = JitFunction>(name: string): Signature {
    const { global, definition } = this.lookUp(name);
    const fn = global?.kind === ValueKind.GlobalAlias ? global.aliasee : global;
    if (fn?.kind !== ValueKind.Function) throw wrongKind(name, global, 'function');
    const prototype = new Prototype(fn, this.executor.host.convention);
    const call = this.executor.bind(this.addressOf(name, definition), prototype.signature);
    const callable = (...values: unknown[]): unknown => {
      this.checkLive(name, definition);
      this.depth++;
      try {
        return prototype.call(call, values);
      } finally {
        if (--this.depth === 0 && this.hasPostponedRelease) this.release([]);
      }
    };
    return callable as AnyFunction as Signature;
  }

  getGlobal<Value extends JitValue = JitValue>(name: string): JitGlobal<Value> {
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
    this.linkUnits([...this.session.linker.units].filter((unit) => !unit.isRemoved && !unit.prepare));
  }

  /** A copy of the memory at an address that native code gave. */
  readMemory(address: bigint, size: number): Uint8Array {
    return this.executor.read(this.checkAddress(address), size);
  }

  writeMemory(address: bigint, bytes: ArrayBufferView): void {
    this.executor.write(this.checkAddress(address), new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
  }

  /** The zero-terminated UTF-8 string at an address. */
  readString(address: bigint): string {
    return readCString(this.executor, this.checkAddress(address));
  }

  /** Removes everything, and ends the child process if there is one. */
  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    if (awaitingExit.delete(this) && awaitingExit.size === 0) process.off('exit', disposeAtExit);
    this.release([...this.session.linker.units]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** The copy that is compiled. Passes see the processor, and so use all of its vectors. */
  private adopt(module: Module): Module {
    const { optimize: level, transform, cpu = 'native', features = [] } = this.options;
    const aim = (copy: Module, functions: readonly IRFunction[]): void => {
      const base = cpu === 'native' ? hostTarget() : { cpu, features: [] };
      setTarget(copy, { cpu: base.cpu, features: [...base.features, ...features] }, functions);
    };
    const final = adoptModule(module, this.options, (copy) => {
      this.session.prepare(copy);
      if (transform)
        aim(
          copy,
          copy.functions.filter((fn) => !namesProcessor(fn)),
        );
    });
    if (level) {
      aim(final, final.functions);
      this.session.prepare(optimize(final, typeof level === 'string' ? level : 'O2'));
    }
    return final;
  }

  private checkOpen(): void {
    if (this.isDisposed) throw new UsageError('the JIT has been disposed of: make a new one');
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
    if (linked === undefined || linked === signatureKey(new Prototype(declaration).signature)) return;
    throw new UsageError(
      `'${declaration.name}' is declared as '${declaration.functionType}' here and otherwise elsewhere: a JavaScript function has one signature`,
    );
  }

  private trackerFor({ tracker }: AddOptions): Tracker<Unit> {
    this.checkOpen();
    return tracker
      ? Tracker.check(tracker, this)
      : new Tracker<Unit>(this, (units) => this.isDisposed || this.release(units));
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
    this.linkUnits([definition.unit]);
    const { threadLocal, address, symbol } = definition;
    if (symbol.name !== name) return this.executor.invoke(this.session.linker.host.find(THREAD_LOCAL_FINDER), address);
    return threadLocal ? this.executor.invoke('__tls_get_addr', wordsToBytes([threadLocal.module, address])) : address;
  }

  private linkUnits(units: readonly Unit[]): void {
    const { linker, lazyLayer } = this.session;
    linker.link(units);
    lazyLayer?.compileEscaped();
    const calls = linker.takeStartupCalls();
    if (linker.hasFinalizers) this.awaitExit();
    for (const { address, words = [0, 0, 0] } of calls) this.callInternal(address, words);
  }

  private awaitExit(): void {
    if (!awaitingExit.has(this) && awaitingExit.add(this).size === 1) process.on('exit', disposeAtExit);
  }

  /** The child is killed, and so never gets to what `exit` would do. */
  private flushChild(): void {
    const { executor, session } = this;
    if (!(executor instanceof RemoteExecutor) || executor.hasEnded) return;
    const { host } = session.linker;
    try {
      const stream = host.find('_ZSt4cout');
      if (stream !== 0) executor.invoke(host.find('_ZNSo5flushEv'), stream);
      executor.invoke('fflush', 0);
    } catch (error) {
      if (!(error instanceof RemoteExecutionError)) throw error;
    }
  }

  private callInternal(address: number, words: readonly number[]): void {
    renewClaims();
    this.depth++;
    try {
      this.executor.bind(address, STARTUP_CALL)(...words);
    } finally {
      this.depth--;
    }
  }

  /** Code that may be on the stack is not freed until the outermost call returns. */
  private release(units: readonly Unit[]): void {
    const { executor } = this;
    const { linker } = this.session;
    linker.remove(units);
    for (const unit of units) {
      this.modules.delete(unit);
      this.callbackSignatures.delete(unit);
    }
    this.hasPostponedRelease = this.depth > 0;
    if (this.hasPostponedRelease && this.isDisposed) this.flushChild();
    if (this.hasPostponedRelease || (executor instanceof RemoteExecutor && executor.hasEnded)) return;
    try {
      linker.releaseRemoved((unit) => {
        const finalizers = unit.hasFinalizers ? FINALIZERS.map((name) => linker.host.find(name)) : [];
        for (const address of finalizers) if (address !== 0) this.callInternal(address, [unit.handle, 0, 0]);
      });
      if (!this.isDisposed) return;
      this.flushChild();
      if (!(executor instanceof RemoteExecutor)) linker.releaseAll();
    } finally {
      if (this.isDisposed) executor.close();
    }
  }
}
