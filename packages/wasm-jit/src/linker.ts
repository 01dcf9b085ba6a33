// Modules that are needed together are linked as IR, so that they may refer to each other in any way, and become one
// instance. All that it imports is from earlier instances, from JavaScript or from the C library.

import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { exitHandlers } from '@tsllvm/interpreter';
import { Context, DiagnosticError, type GlobalValue, Linkage, type Module, ValueKind } from '@tsllvm/ir-core';
import { Linker, turnIntoDeclaration } from '@tsllvm/ir-tools';
import { adoptMissingLayout, compileToWasmUnit, type WasmImport } from '@tsllvm/targets';
import { engine, type Imports, type WasmFunction } from './engine.ts';
import { LibraryImports } from './library/imports.ts';
import type { PlainMachine } from './library/machine.ts';
import { Prototype } from './marshal.ts';
import type { WasmJitOptions } from './options.ts';
import type { Runtime } from './runtime.ts';
import { isSymbol, type SymbolTable, type Unit } from './symbols.ts';
import { Frame, needsThunk } from './thunks.ts';

const MOST_NAMES_SHOWN = 20;

function missingSymbols(names: readonly string[], file: string): DiagnosticError {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map((name) => `'${name}'`);
  const rest = names.length > shown.length ? `, and ${names.length - shown.length} more` : '';
  return new DiagnosticError({
    severity: 'error',
    file: file || undefined,
    message: `undefined symbol${names.length > 1 ? 's' : ''}: ${shown.join(', ')}${rest}`,
    notes: [{ kind: 'note', message: 'code that runs as WebAssembly has only the common part of the C library' }],
  });
}

function instantiate(bytes: Uint8Array, imports: Imports): Readonly<Record<string, unknown>> {
  const { Module, Instance, LinkError } = engine();
  try {
    return new Instance(new Module(bytes), imports).exports;
  } catch (error) {
    const name = error instanceof LinkError ? /"env"[^"]*"([^"]*)"|'([^']*)'/.exec(error.message) : null;
    throw new DiagnosticError(
      name
        ? `'${name[1] ?? name[2]}' is declared with another type than it is defined with`
        : `the host's WebAssembly refuses the module: ${(error as Error).message}`,
    );
  }
}

export class InstanceLinker {
  /** That of the last instance. */
  machine: PlainMachine | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly symbols: SymbolTable,
    private readonly options: WasmJitOptions,
  ) {}

  /** Links these and all that they need, and runs the constructors. If that fails before they run, nothing is linked. */
  link(roots: readonly Unit[], onLinked?: () => void): void {
    const units = this.symbols.unlinkedFrom(roots);
    if (units.length === 0) return;
    const { memory, heap, table, stackPointer } = this.runtime;
    const module = this.merge(units);
    const library = new LibraryImports(this.runtime, module);
    const callbacks = this.prepareImports(module, library);
    const compiled = compileToWasmUnit(module, { optimizationLevel: this.options.optimizationLevel });

    const imports: Imports = Object.create(null);
    imports.env = Object.assign(Object.create(null), {
      memory: memory.object,
      __indirect_function_table: table,
      __stack_pointer: stackPointer,
    });
    const missing = new Set<string>();
    for (const wanted of compiled.imports) {
      const value = callbacks.get(wanted.name) ?? this.resolve(wanted, module.getGlobalValue(wanted.name), library);
      if (value === undefined) missing.add(library.symbolOf(wanted.name));
      imports[wanted.module] ??= Object.create(null);
      imports[wanted.module][wanted.field] = value;
    }
    if (missing.size > 0) throw missingSymbols([...missing], units.length === 1 ? module.name : '');

    const dataBase = heap.allocateZeroed(compiled.dataSize, compiled.dataAlignment);
    if (dataBase === 0)
      throw new DiagnosticError(`${compiled.dataSize} bytes of variables do not fit the JIT's memory`);
    const placement = {
      dataBase,
      tableBase: table.grow(compiled.tableSize),
      slotOf: (name: string) => this.addressOf(name),
    };
    const { bytes, addresses } = compiled.link({ placement });
    const exports = instantiate(bytes, imports);
    for (const unit of units) unit.addresses = addresses;
    this.machine = library.machine;
    onLinked?.();
    this.start(exports as Readonly<Record<string, WasmFunction | undefined>>);
  }

  private start({
    __wasm_call_ctors: construct,
    __wasm_call_dtors: destroy,
  }: Readonly<Record<string, WasmFunction | undefined>>): void {
    const { table, library } = this.runtime;
    if (destroy !== undefined) {
      const slot = table.grow(1);
      table.set(slot, destroy);
      exitHandlers(library).push({ callee: BigInt(slot), args: [] });
    }
    if (construct !== undefined) this.runtime.enter(construct);
  }

  /** Of a symbol that is linked, or that `define` gave as an address. */
  addressOf(name: string): number | undefined {
    const owner = this.symbols.owners.get(name);
    return typeof owner?.value === 'bigint' ? Number(owner.value) : owner?.addresses?.get(name);
  }

  /** The modules stay as they are, for another try. In the copy, each symbol has just the definition that won. */
  private merge(units: readonly Unit[]): Module {
    const context = new Context();
    let pointerBits = this.machine?.layout.pointerBits();
    const [first, ...others] = units.map((unit) => {
      const copy = readBitcode(writeBitcode(unit.module!), { context, fileName: unit.name });
      adoptMissingLayout(copy);
      pointerBits ??= copy.dataLayout.pointerBits();
      if (copy.dataLayout.pointerBits() !== pointerBits) {
        const message = `the module has pointers of ${copy.dataLayout.pointerBits()} bits, and the JIT's others have ${pointerBits}`;
        throw new DiagnosticError({ severity: 'error', file: unit.name || undefined, message });
      }
      for (const global of copy.globalValues) {
        if (!isSymbol(global) || global.isDeclaration) continue;
        global.comdat = null;
        const isKept = !global.isDeclarationForLinker && (this.symbols.owners.get(global.name) ?? unit) === unit;
        if (isKept) global.linkage = Linkage.External;
        else turnIntoDeclaration(global);
      }
      return copy;
    });
    const linker = new Linker(first, { onWarning: this.options.onWarning });
    for (const other of others) linker.link(other);
    return first;
  }

  /** Returns the imports through which thunks call JavaScript functions. */
  private prepareImports(module: Module, library: LibraryImports): Map<string, WasmFunction> {
    const callbacks = new Map<string, WasmFunction>();
    for (const global of module.globalValues) {
      if (!global.isDeclaration || !isSymbol(global) || !global.hasUses) continue;
      const { name } = global;
      const owner = this.symbols.owners.get(name);
      const isFunction = global.kind === ValueKind.Function;
      if (global.linkage === Linkage.ExternalWeak) {
        if ((owner ?? (isFunction ? library.function(global) : library.variable(name))) === undefined) continue;
        global.linkage = Linkage.External;
      }
      if (isFunction && owner === undefined) library.specialize(global);
      if (isFunction && typeof owner?.value === 'function' && needsThunk(global)) {
        const frame = new Frame(global, name);
        callbacks.set(frame.forward().name, frame.adapt(this.runtime, owner.value));
      }
    }
    return callbacks;
  }

  private resolve({ name, signature }: WasmImport, declaration: GlobalValue | null, library: LibraryImports): unknown {
    const { table } = this.runtime;
    const address = this.addressOf(name);
    if (signature === null) return address ?? library.variable(name);
    if (address !== undefined) return (address < table.length && table.get(address)) || undefined;
    if (declaration?.kind !== ValueKind.Function) return undefined;
    const value = this.symbols.owners.get(name)?.value;
    const isCallback = typeof value === 'function' && !needsThunk(declaration);
    return isCallback ? new Prototype(declaration).adapt(value) : library.function(declaration);
  }
}
