import { appendFileSync } from 'node:fs';
import { parseAssembly } from '@tsllvm/asm-parser';
import type { CodeGenOptions } from '@tsllvm/codegen';
import { checkModule, type Diagnostic, DiagnosticError, Linkage, type Module } from '@tsllvm/ir-core';
import type { ObjectFile } from '@tsllvm/object';
import { compileModule, createCompiler } from '@tsllvm/targets';
import type { Executor } from '../executor/executor.ts';
import { formatOf } from '../formats/format.ts';
import { Linker, type LinkerClient } from '../linker/linker.ts';
import { isLinkerDefined, type Scope } from '../linker/scope.ts';
import { type CodeRange, Unit } from '../linker/unit.ts';
import { JIT_CODE_OPTIONS } from './compile-own.ts';
import { emulateThreadLocals } from './emulated-thread-locals.ts';
import { LazyLayer } from './lazy-layer.ts';
import { importsOf, prepareModule, symbolName } from './prepare-module.ts';
import { residentSymbols } from './resident-library.ts';
import { supportRoutine } from './support-routines.ts';

export interface CodeOptions {
  /** How hard the code generator works, from 0 to 3. By default 2. The IR is compiled as it is given. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** Generate code for this processor, such as 'x86-64-v2', and not for the host's. */
  readonly cpu?: string;
  /** Features to turn on or off, such as '-avx2'. */
  readonly features?: readonly string[];
  /** List each function's address in /tmp/perf-PID.map, where `perf` looks for the names of JIT-compiled code. */
  readonly perfMap?: boolean;
  readonly onWarning?: (diagnostic: Diagnostic) => void;
}

/** The layers that `Jit` and `runProgram` share: from IR, through objects, to linked code in an executor. */
export class Session implements LinkerClient {
  readonly linker: Linker;
  lazyLayer: LazyLayer | undefined;

  constructor(
    readonly executor: Executor,
    private readonly options: CodeOptions,
  ) {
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
    // Functions may use the labels and macros of module-level assembly, and so must be assembled with it.
    const compilesLater = isLazy && module.inlineAssembly === '';
    const emulates =
      !this.executor.host.system.loadThreadLocalBlock && module.variables.some((each) => each.isThreadLocal);
    if ((emulates || !compilesLater) && module.functions.some((fn) => fn.materializer !== null)) {
      module.materializeAll();
      checkModule(module, { file: module.name, warn: this.options.onWarning });
    }
    if (emulates) emulateThreadLocals(module);
    formatOf(module).adaptModule?.(module);
    if (compilesLater) return this.lazyLayer!.add(createCompiler(module, { ...this.codeOptions, exportLocals: true }));
    return this.addObject(module.name, this.compile(module));
  }

  addObject(name: string, object: ObjectFile): Unit {
    return this.linker.add(new Unit(name, [object]));
  }

  /** Whether everything that the module may need is defined, by this session or by one of `others`. */
  canResolve(module: Module, others: readonly Module[]): boolean {
    const { symbols, host } = this.linker;
    return importsOf(module).every((global) => {
      const name = symbolName(global);
      if (global.linkage === Linkage.ExternalWeak || isLinkerDefined(name) || symbols.get(name)) return true;
      const definitions = others.map((other) => other.getGlobalValue(global.name));
      if (definitions.some((other) => other && !other.isDeclarationForLinker && !other.hasLocalLinkage)) return true;
      return host.find(name) !== 0 || supportRoutine(name) !== undefined;
    });
  }

  findSupport(name: string): ObjectFile | undefined {
    const text = supportRoutine(name);
    if (text === undefined) return undefined;
    const module = parseAssembly(text, { fileName: name, verify: false });
    this.prepare(module);
    formatOf(module).adaptModule?.(module);
    return this.compile(module);
  }

  onLinked(scope: Scope, functions: readonly CodeRange[]): void {
    this.lazyLayer?.onLinked(scope);
    if (!this.options.perfMap) return;
    const lines = functions.map(
      ({ address, size, name }) => `${address.toString(16)} ${size.toString(16)} ${name.replaceAll('\n', ' ')}\n`,
    );
    appendFileSync(`/tmp/perf-${this.executor.processId}.map`, lines.join(''));
  }

  private compile(module: Module): ObjectFile {
    return formatOf(module).adopt(compileModule(module, this.codeOptions));
  }

  private get codeOptions(): CodeGenOptions {
    const { optimizationLevel, cpu = 'native', features } = this.options;
    const processor = cpu === 'native' ? { hostFeatures: this.executor.features() } : { cpu };
    return { optimizationLevel, ...processor, features, ...JIT_CODE_OPTIONS };
  }
}
