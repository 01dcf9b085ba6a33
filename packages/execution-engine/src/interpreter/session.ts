// One program under the interpreter: its modules, where their globals are, and how it starts and ends.

import {
  type BasicBlock,
  type Constant,
  constantElement,
  DataLayout,
  type Diagnostic,
  DiagnosticError,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isNullValue,
  Linkage,
  type Module,
  ValueKind,
} from '@tsllvm/ir-core';
import { lowerForExecution } from '@tsllvm/transforms';
import { prepareModule, symbolName } from '../session/prepare-module.ts';
import { findBuiltin, type Process } from './builtins.ts';
import { type CallSite, callExit } from './calls.ts';
import { type Addresses, Constants } from './constants.ts';
import { FunctionDecoder } from './decoder.ts';
import { Unwinder } from './exceptions.ts';
import { ProgramFault, Refusal } from './faults.ts';
import { NOTHING, prototypeFor } from './host/carriers.ts';
import { type Entrance, entranceTo, fitsCallback, type NativeCallee, nativeCallStep } from './host/native-calls.ts';
import { isHostTriple } from './host/triples.ts';
import { type Exit, Machine, type Routine } from './machine.ts';
import { Scope } from './steps/scope.ts';
import { Definitions } from './symbols.ts';
import { Tracer } from './trace.ts';

export interface SessionOptions {
  /** Takes a line for each function entered, each block reached and each instruction run. */
  readonly trace?: (line: string) => void;
  /** Stop the program, with a `ProgramFault`, once it has made this many branches and calls in all. */
  readonly branchLimit?: number;
  readonly onWarning?: (diagnostic: Diagnostic) => void;
}

/** What the functions of one module are decoded with. */
export interface Unit {
  readonly scope: Scope;
  readonly constants: Constants;
  readonly tracer: Tracer | undefined;
}

export type Callee = IRFunction | NativeCallee;

interface Handler {
  readonly address: number;
  readonly argument: number;
}

/** Module-level assembly with only such lines makes no code. libstdc++'s headers put one in every module. */
const INERT_ASSEMBLY = /^\s*(#.*|\.(globl|global|ident|symver)\s.*)?$/;

function fail(module: Module, message: string): DiagnosticError {
  return new DiagnosticError({ severity: 'error', file: module.name || undefined, message });
}

export class Session implements Addresses, Process {
  readonly machine: Machine = new Machine();
  readonly definitions: Definitions = new Definitions();
  /** The user's own symbols. Each is given a declaration of it, if there is one, for its type. */
  readonly userSymbols: Map<string, (declaration: GlobalValue) => number> = new Map();
  readonly jumpSites: CallSite[] = [];
  nextSerial = 0;
  readonly unwinder: Unwinder = new Unwinder(this.machine, (address, words) => this.callAddress(address, words));
  private readonly units = new Map<Module, Unit>();
  private readonly unlinked = new Set<Module>();
  private readonly routines = new Map<IRFunction, Routine>();
  private readonly addresses = new Map<GlobalValue | BasicBlock | string, number>();
  private readonly callees = new Map<number, Callee>();
  private readonly callbacks: bigint[] = [];
  private readonly exitHandlers: Handler[] = [];
  private readonly quickExitHandlers: Handler[] = [];

  /** `end` is called once `exit` has run the handlers. */
  constructor(
    private readonly options: SessionOptions,
    private readonly end: (status: number, flushes: boolean) => never,
  ) {
    if (new Uint8Array(Uint16Array.of(1).buffer)[0] === 0)
      throw new DiagnosticError('the interpreter does not support big-endian hosts');
    this.machine.branchLimit = options.branchLimit ?? Number.POSITIVE_INFINITY;
  }

  /** Takes a verified module over. */
  add(module: Module): void {
    const { host } = this.machine;
    if (host.targets) prepareModule(module, host.targets, this.options.onWarning ?? (() => {}));
    else this.adopt(module);
    const layout = module.dataLayout;
    if (layout.isBigEndian || layout.pointerBits() !== host.pointerBits) {
      const need = `it needs ${host.pointerBits}-bit pointers and little-endian data`;
      throw fail(module, `cannot run a module for '${module.targetTriple}' on this host: ${need}`);
    }
    if (!module.inlineAssembly.split('\n').every((line) => INERT_ASSEMBLY.test(line)))
      throw fail(module, 'the interpreter does not support module-level inline assembly');
    this.definitions.add(module, (global) => !this.unlinked.has(global.parent!));
    const scope = new Scope(this.machine, layout, module.targetTriple);
    const tracer = this.options.trace && new Tracer(scope, module, this.options.trace);
    this.units.set(module, { scope, constants: new Constants(scope, this), tracer });
    this.unlinked.add(module);
  }

  /** What `prepareModule` does on a host that the JIT serves. */
  private adopt(module: Module): void {
    const { name: file, targetTriple: triple } = module;
    if (module.dataLayout.text === '') module.dataLayout = new DataLayout(this.machine.host.dataLayout);
    lowerForExecution(module);
    if (triple === '' || isHostTriple(triple)) return;
    const message = `the module is for '${triple}'; running it on ${process.arch} ${process.platform}, whose C library and calling convention differ`;
    this.options.onWarning?.({ severity: 'warning', file, message });
  }

  /** Gives the variables of the new modules their values, and runs their constructors with `words` as arguments. */
  link(words: readonly number[] = []): void {
    const modules = [...this.unlinked];
    this.definitions.checkImports(modules, (name) => this.isExternal(name));
    this.unlinked.clear();
    for (const module of modules) for (const variable of module.variables) this.initialize(variable);
    const listed = (name: string): number[] =>
      modules
        .flatMap((module) => this.listedFunctions(module, name))
        .sort(([a], [b]) => a - b)
        .map(([, address]) => address);
    for (const address of listed('llvm.global_dtors')) this.addExitHandler(address, 0, false);
    for (const address of listed('llvm.global_ctors')) this.callAddress(address, words);
  }

  private isExternal(name: string): boolean {
    const isOwn = this.userSymbols.has(name) || name === '__dso_handle' || findBuiltin(name) !== undefined;
    return isOwn || this.machine.host.symbols.find(name) !== 0;
  }

  private initialize(variable: GlobalVariable): void {
    const { initializer, linkage } = variable;
    if (variable.isDeclarationForLinker || linkage === Linkage.Appending || variable.section === 'llvm.metadata')
      return;
    if (this.definitions.resolve(variable) !== variable) return;
    try {
      if (/^\.(preinit_array|init_array|fini_array|ctors|dtors)/.test(variable.section))
        throw new Refusal(`the section '${variable.section}'`);
      const address = this.addressOf(variable);
      this.unitOf(variable).constants.write(initializer!, (offset, size) =>
        this.machine.memory.bytes(address + offset, size),
      );
    } catch (error) {
      throw error instanceof Refusal ? error.within('variable', variable) : error;
    }
  }

  /** The priority and address of each function in `llvm.global_ctors` or `llvm.global_dtors`. */
  private listedFunctions(module: Module, name: string): [priority: number, address: number][] {
    const list = module.getVariable(name)?.initializer;
    return Array.from({ length: list?.type.elementCount ?? 0 }, (_, index) => constantElement(list!, index)!)
      .map((entry) => [0, 1, 2].map((field) => constantElement(entry, field)!))
      .filter(([, fn, key]) => !isNullValue(fn) && !this.isDiscarded(key))
      .map(([priority, fn]) => [this.valueOf(module, priority), this.valueOf(module, fn)]);
  }

  /** Whether a constant is a definition that another has replaced. */
  private isDiscarded(key: Constant | null): boolean {
    const isSymbol = key?.kind === ValueKind.GlobalVariable || key?.kind === ValueKind.Function;
    return isSymbol && this.definitions.resolve(key) !== key;
  }

  private valueOf(module: Module, constant: Constant): number {
    const { scope, constants } = this.units.get(module)!;
    return scope.number(constants.operand(constant))(0);
  }

  private unitOf(global: GlobalValue): Unit {
    return this.units.get(global.parent!)!;
  }

  // Addresses

  addressOf(reference: GlobalValue): number {
    const global = this.definitions.resolve(reference);
    const key = global.isDeclarationForLinker ? symbolName(global) : global;
    if (!this.addresses.has(key))
      this.addresses.set(key, typeof key === 'string' ? this.findExternal(key, global) : this.place(global));
    return this.addresses.get(key)!;
  }

  addressOfBlock(block: BasicBlock): number {
    if (!this.addresses.has(block)) this.addresses.set(block, this.machine.memory.allocate(1, 1));
    return this.addresses.get(block)!;
  }

  private findExternal(name: string, declaration: GlobalValue): number {
    const { host, memory } = this.machine;
    const own = this.userSymbols.get(name);
    if (own !== undefined) return own(declaration);
    const address = host.symbols.find(name) || (this.isExternal(name) ? memory.allocate(8, 8) : 0);
    if (address !== 0) this.callees.set(address, { name, address });
    return address;
  }

  private place(global: GlobalValue): number {
    const module = global.parent!;
    switch (global.kind) {
      case ValueKind.GlobalVariable: {
        const layout = module.dataLayout;
        return this.machine.memory.allocate(layout.allocSize(global.valueType), layout.variableAlignment(global));
      }
      case ValueKind.GlobalAlias:
        return this.valueOf(module, global.aliasee);
      case ValueKind.GlobalIFunc:
        return this.callAddress(this.valueOf(module, global.resolver), []);
      default: {
        if (global.prefixData !== null) throw new Refusal(`the prefix data of '${global.name}'`);
        const address = this.register((fitsCallback(global) && this.entranceTo(global)) || this.closedEntrance(global));
        this.callees.set(address, global);
        return address;
      }
    }
  }

  entranceTo(fn: IRFunction): Entrance | undefined {
    const { scope } = this.unitOf(fn);
    const resultWords = scope.wordsOf(fn.returnType);
    return entranceTo(scope, fn, (write) => this.machine.call(this.routineOf(fn), resultWords, write));
  }

  /** For a function that only interpreted code can call. */
  private closedEntrance({ name, functionType }: IRFunction): Entrance {
    const call = (): never => {
      throw new Refusal(`a call from native code to '${name}', whose type is '${functionType}'`);
    };
    return { prototype: prototypeFor(NOTHING, []), call };
  }

  /** The address of one of koffi's ready-made stubs, so that native code can call a function through any pointer. */
  register({ prototype, call }: Entrance): number {
    const { koffi } = this.machine.host;
    const type = koffi.pointer(prototype);
    try {
      this.callbacks.push(koffi.register(call, type));
    } catch {
      throw new Refusal('taking the addresses of more than 8,192 functions');
    }
    return Number(this.callbacks.at(-1));
  }

  // Calls

  private routineOf(fn: IRFunction): Routine {
    let routine = this.routines.get(fn);
    if (routine === undefined) {
      routine = new FunctionDecoder(this, this.unitOf(fn), fn);
      this.routines.set(fn, routine);
    }
    return routine;
  }

  calleeOf(reference: GlobalValue): Callee {
    const global = this.definitions.resolve(reference);
    if (global.kind !== ValueKind.Function) return this.calleeAt(this.addressOf(global));
    if (!global.isDeclarationForLinker) return global;
    const name = symbolName(global);
    // Two names may share an address, and only one be a builtin.
    return this.userSymbols.has(name)
      ? this.calleeAt(this.addressOf(global))
      : { name, address: this.addressOf(global) };
  }

  calleeAt(address: number): Callee {
    return this.callees.get(address) ?? { name: `0x${address.toString(16)}`, address };
  }

  isInterpreted(address: number): boolean {
    return !('address' in this.calleeAt(address));
  }

  bindCall(site: CallSite, callee: Callee): Exit {
    if (!('address' in callee)) return callExit(site, this.routineOf(callee));
    const native = (): Exit => {
      if (callee.address === 0) throw new ProgramFault('SIGSEGV', 'a call through a null pointer');
      if (site.isTailCall && site.fixedCount !== undefined)
        throw new Refusal(`forwarding variable arguments to the native function '${callee.name}'`);
      const step = nativeCallStep(site.scope, callee, site.result, site.arguments, site.fixedCount);
      return (frame) => {
        step(frame);
        return site.next;
      };
    };
    return findBuiltin(callee.name)?.(site, this, callee.name, native) ?? native();
  }

  /** Calls a function whose parameters are a leading part of `words`, and returns its integer or pointer, or 0. */
  callAddress(address: number, words: readonly number[]): number {
    const { host, registers } = this.machine;
    const callee = this.calleeAt(address);
    if ('address' in callee) {
      const word = { key: 'uintptr', type: 'uintptr' };
      const prototype = prototypeFor(
        word,
        words.map(() => word),
      );
      // A narrow result may have stray upper bits, which must not cost it its lower ones.
      return Number(BigInt.asUintN(48, BigInt(host.koffi.call(BigInt(address), prototype, ...words))));
    }
    const { scope } = this.unitOf(callee);
    const { returnType } = callee;
    const result = this.machine.call(this.routineOf(callee), scope.wordsOf(returnType), (base) => {
      for (const { index, type } of callee.arguments)
        registers.write(base + 2 * index, scope.widthOf(type), BigInt(words[index] ?? 0));
    });
    if (returnType.isInteger()) return registers.readNumber(result, Math.min(returnType.bitWidth, 32));
    return returnType.isPointer() ? registers.readNumber(result, host.pointerBits) : 0;
  }

  /** Copies the words of a command line to memory, and returns the arguments of `main`. */
  mainArguments(words: readonly Uint8Array[]): number[] {
    const { host, memory } = this.machine;
    const size = host.pointerBits / 8;
    const list = memory.allocate(size * (words.length + 1), size);
    for (const [index, word] of words.entries()) {
      const address = memory.allocate(word.length + 1, 1);
      memory.write(address, word);
      memory.writePointer(list + index * size, address);
    }
    const environment = host.symbols.find('environ');
    return [words.length, list, environment === 0 ? list + words.length * size : memory.readPointer(environment)];
  }

  // The end

  addExitHandler(address: number, argument: number, isQuick: boolean): void {
    (isQuick ? this.quickExitHandlers : this.exitHandlers).push({ address, argument });
  }

  runExitHandlers(handlers: Handler[] = this.exitHandlers): void {
    for (let next = handlers.pop(); next !== undefined; next = handlers.pop())
      this.callAddress(next.address, [next.argument]);
  }

  exit(status: number, handlers: 'normal' | 'quick' | 'none'): never {
    if (handlers !== 'none') this.runExitHandlers(handlers === 'quick' ? this.quickExitHandlers : this.exitHandlers);
    this.exitHandlers.length = 0;
    return this.end(status, handlers === 'normal');
  }

  flushStreams(): void {
    this.machine.host.invoke('fflush', 0);
  }

  release(): void {
    for (const callback of this.callbacks.splice(0)) this.machine.host.koffi.unregister(callback);
    this.machine.memory.release();
    this.machine.registers.release();
  }
}
