import { exitHandlers, findEntry, runHandlers } from '@tsllvm/interpreter';
import { DiagnosticError, type Module } from '@tsllvm/ir-core';
import { ProgramExit } from '@tsllvm/jit-common';
import { InstanceLinker } from './linker.ts';
import type { WasmJitOptions } from './options.ts';
import { Runtime } from './runtime.ts';
import { isSymbol, SymbolTable, type Unit } from './symbols.ts';
import type { Frame } from './thunks.ts';

export interface MainOptions {
  /** The function to run; by default `main`. */
  readonly entry?: string;
  /** `argv`, from the program's name on. */
  readonly arguments?: readonly string[];
}

/** What `WasmJit` and `tslli` share. The modules must be valid, and must not change until they are linked. */
export class WasmSession {
  readonly runtime: Runtime;
  readonly symbols = new SymbolTable();
  readonly linker: InstanceLinker;

  constructor(options: WasmJitOptions) {
    this.runtime = new Runtime(options);
    this.linker = new InstanceLinker(this.runtime, this.symbols, options);
  }

  add(module: Module): Unit {
    const defined = module.globalValues.filter((global) => isSymbol(global) && !global.isDeclarationForLinker);
    return this.symbols.add(
      { name: module.name, module },
      defined.map((global) => global.name),
    );
  }

  linkAll(onLinked?: () => void): void {
    this.linker.link([...this.symbols.units], onLinked);
  }

  /** Returns its slot. */
  linkThunk(frame: Frame): number {
    const { parent, name } = frame.createEntry();
    const unit = this.add(parent!);
    try {
      this.linker.link([unit]);
      return this.linker.addressOf(name)!;
    } finally {
      this.symbols.remove(unit);
    }
  }

  /** `onStart` is called once the program is linked, before any of it runs. */
  runMain({ entry = 'main', arguments: words = [entry] }: MainOptions, onStart?: () => void): number {
    const { runtime, linker, symbols } = this;
    // For WebAssembly, clang renames a `main` that takes arguments.
    const name = entry === 'main' && !symbols.owners.has(entry) ? '__main_argc_argv' : entry;
    const module = symbols.owners.get(name)?.module;
    if (module === undefined)
      throw new DiagnosticError({
        severity: 'error',
        file: symbols.modules[0]?.name,
        message: `no function '${entry}' to run`,
      });
    const {
      functionType: { parameters, returnType },
    } = findEntry({ module, entry });
    try {
      this.linkAll(onStart);
      const machine = linker.machine!;
      const values = runtime.library.mainArguments(machine, words) as bigint[];
      const args = parameters.map((type, index) =>
        machine.widthOf(type) > 32 ? values[index] : Number(values[index]),
      );
      const result = runtime.enter(() => runtime.table.get(linker.addressOf(name)!)!(...args));
      this.runExitHandlers();
      return returnType.isInteger() ? Number(BigInt.asUintN(Math.min(returnType.bitWidth, 8), BigInt(result ?? 0))) : 0;
    } catch (error) {
      if (error instanceof ProgramExit) return error.status;
      throw error;
    }
  }

  runExitHandlers(): void {
    const { runtime, linker } = this;
    runtime.enter(() => linker.machine && runHandlers(linker.machine, exitHandlers(runtime.library)));
  }
}
