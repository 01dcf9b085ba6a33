import { appendFileSync } from 'node:fs';
import { parseAssembly } from '@tsllvm/asm-parser';
import { type CodeGenOptions, hasStackMaps } from '@tsllvm/codegen';
import { checkModule, type Diagnostic, DiagnosticError, Linkage, type Module } from '@tsllvm/ir-core';
import type { ObjectFile } from '@tsllvm/object';
import { compileModule, createCompiler } from '@tsllvm/targets';
import type { Executor } from '../executor/executor.ts';
import type { Faults } from '../faults/faults.ts';
import { formatOf } from '../formats/format.ts';
import { Linker, type LinkerClient } from '../linker/linker.ts';
import { isLinkerDefined, type Scope } from '../linker/scope.ts';
import { type CodeRange, Unit } from '../linker/unit.ts';
import type { Debugger } from '../systems/system.ts';
import { JIT_CODE_OPTIONS } from './compile-own.ts';
import { emulateThreadLocals } from './emulated-thread-locals.ts';
import { LazyLayer } from './lazy-layer.ts';
import { importsOf, prepareModule, symbolName } from './prepare-module.ts';
import { residentSymbols } from './resident-library.ts';
import { supportRoutine } from './support-routines.ts';
import { allowTrampolinesOnStack, makesTrampolines } from './trampolines.ts';

export interface CodeOptions {
  /** How hard the code generator works, from 0 to 3. By default 2. The IR is compiled as it is given. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** Generate code for this processor, such as 'x86-64-v2', and not for the host's. */
  readonly cpu?: string;
  /** Features to turn on or off, such as '-avx2'. */
  readonly features?: readonly string[];
  /** List each function's address in /tmp/perf-PID.map, where `perf` looks for the names of JIT-compiled code. */
  readonly perfMap?: boolean;
  /** Tell gdb of the code, with its debug information. By default only if a debugger is attached already. */
  readonly gdb?: boolean;
  readonly onWarning?: (diagnostic: Diagnostic) => void;
}

/** The layers that `Jit` and `runProgram` share: from IR, through objects, to linked code in an executor. */
export class Session implements LinkerClient {
  readonly linker: Linker;
  lazyLayer: LazyLayer | undefined;
  private readonly debugger: Debugger | undefined;

  constructor(
    readonly executor: Executor,
    private readonly options: CodeOptions,
    private readonly faults?: Faults,
  ) {
    const { debugger: gdb } = executor.host.system;
    if (options.gdb && !gdb) throw new DiagnosticError('only on Linux can gdb be told of JIT code');
    this.debugger = (options.gdb ?? gdb?.isAttached()) ? gdb : undefined;
    if (options.perfMap && process.platform === 'win32') throw new DiagnosticError('Windows has no perf to read a map');
    this.linker = new Linker(executor, this);
    for (const [name, address] of residentSymbols(executor)) this.linker.host.define(name, address);
  }

  /** The caller must also define `COMPILE_SYMBOL`, as a way to the layer's `resolve`. */
  enableLazyCompilation(servesAllThreads: boolean): LazyLayer {
    this.lazyLayer = new LazyLayer(this.linker, servesAllThreads);
    return this.lazyLayer;
  }

  prepare(module: Module): void {
    prepareModule(module, this.executor.host.targets, (diagnostic) => this.options.onWarning?.(diagnostic));
  }

  /** Takes a prepared module, verified but for any unread bodies, and uses it up. */
  addModule(module: Module, isLazy: boolean): Unit {
    // Functions may use the labels and macros of module-level assembly, and DWARF and stack maps describe them all at once.
    const isWhole = module.inlineAssembly !== '' || (this.debugger && module.namedMetadata.has('llvm.dbg.cu'));
    if (!isLazy || isWhole || hasStackMaps(module)) return this.addObject(module.name, this.compile(module));
    this.lower(module, true);
    return this.lazyLayer!.add(createCompiler(module, { ...this.codeOptions, exportLocals: true }));
  }

  /** As `addModule`, but the object is not added. */
  compile(module: Module): ObjectFile {
    this.lower(module, false);
    return formatOf(module).adopt(compileModule(module, this.codeOptions));
  }

  /** Compiles IR of the JIT's own. */
  compileText(text: string, name: string): ObjectFile {
    const module = parseAssembly(text, { fileName: name, verify: false });
    this.prepare(module);
    return this.compile(module);
  }

  /** Returns a unit that stands for the archive. Each member that is needed becomes one of its own. */
  addArchive(name: string, members: Map<string, () => void>): Unit {
    const unit = this.linker.add(new Unit(name, []));
    this.linker.symbols.addArchive(unit, members);
    return unit;
  }

  addObject(name: string, object: ObjectFile): Unit {
    return this.linker.add(new Unit(name, [object]));
  }

  /** Whether everything that the module may need is defined, by this session or by one of `others`. */
  canResolve(module: Module, others: readonly Module[]): boolean {
    const { symbols, host } = this.linker;
    return importsOf(module).every((global) => {
      const name = symbolName(global);
      if (global.linkage === Linkage.ExternalWeak || isLinkerDefined(name) || symbols.offers(name)) return true;
      const definitions = others.map((other) => other.getGlobalValue(global.name));
      if (definitions.some((other) => other && !other.isDeclarationForLinker && !other.hasLocalLinkage)) return true;
      return host.find(name) !== 0 || supportRoutine(name) !== undefined;
    });
  }

  findSupport(name: string): ObjectFile | undefined {
    const text = supportRoutine(name);
    return text === undefined ? undefined : this.compileText(text, name);
  }

  onLinked(scope: Scope, functions: readonly CodeRange[]): void {
    this.lazyLayer?.onLinked(scope);
    if (functions.length > 0) {
      this.faults?.add(scope, functions);
      if (this.debugger) scope.unit.cleanups.push(this.debugger.register(this.executor, scope.image));
    }
    if (!this.options.perfMap) return;
    const lines = functions.map(
      ({ address, size, name }) => `${address.toString(16)} ${size.toString(16)} ${name.replaceAll('\n', ' ')}\n`,
    );
    appendFileSync(`/tmp/perf-${this.executor.processId}.map`, lines.join(''));
  }

  private lower(module: Module, mayLeaveUnread: boolean): void {
    const emulates =
      !this.executor.host.system.loadThreadLocalBlock && module.variables.some((each) => each.isThreadLocal);
    if (
      (emulates || makesTrampolines(module) || !mayLeaveUnread) &&
      module.functions.some((fn) => fn.materializer !== null)
    ) {
      module.materializeAll();
      checkModule(module, { file: module.name, warn: this.options.onWarning });
    }
    if (emulates) emulateThreadLocals(module);
    allowTrampolinesOnStack(module, this.executor.pageSize);
    formatOf(module).adaptModule?.(module);
  }

  private get codeOptions(): CodeGenOptions {
    const { optimizationLevel, cpu = 'native', features } = this.options;
    const processor = cpu === 'native' ? { hostFeatures: this.executor.features() } : { cpu };
    const debugging = { omitDebugInfo: !this.debugger, listsLocations: this.faults !== undefined };
    return { optimizationLevel, ...processor, features, ...JIT_CODE_OPTIONS, ...debugging };
  }
}
