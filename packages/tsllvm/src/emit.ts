import { readBitcode } from '@tsllvm/bitcode';
import type { Module } from '@tsllvm/ir-core';
import {
  compileToAssembly,
  compileToC,
  compileToObjectFile,
  compileToWasm,
  resolveTriple,
  type TargetOptions,
} from '@tsllvm/targets';
import { writeBitcode } from './modules.ts';

/** The flags of `tsllc`. */
export interface EmitOptions extends TargetOptions {
  /** How hard the code generator works; by default 2. No IR pass runs: call `optimize` for those. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** By default 'pic'. */
  readonly relocationModel?: 'pic' | 'static';
  /** By default the module's own. */
  readonly codeModel?: 'small' | 'large';
  /** By default each function's attribute says. */
  readonly framePointer?: 'all' | 'non-leaf' | 'none';
  readonly functionSections?: boolean;
  readonly dataSections?: boolean;
  /** As `-tailcallopt`. */
  readonly guaranteedTailCalls?: boolean;
}

export interface AssemblyOptions extends EmitOptions {
  /** For x86. By default 'att'. */
  readonly syntax?: 'att' | 'intel';
}

export interface WasmOptions extends TargetOptions {
  /** How hard the code generator works; by default 2. No IR pass runs: call `optimize` for those. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** The bytes of the stack for allocas; by default 1 MiB. */
  readonly stackSize?: number;
  /** Whether to import `env.memory`, and not define one. */
  readonly importMemory?: boolean;
}

/** What `WebAssembly.instantiate` asks for, in a form that TypeScript before 5.7 reads too. */
type UnsharedBytes = Uint8Array & { readonly buffer: ArrayBuffer };

/** The code generator rewrites its input, so it gets a copy, whose bodies are read and dropped one at a time. */
function copyOf(module: Module, { triple }: EmitOptions): Module {
  const copy = readBitcode(writeBitcode(module), { fileName: module.name, lazy: true });
  if (triple !== undefined) copy.targetTriple = resolveTriple(triple);
  return copy;
}

/** Assembly for the GNU assembler. */
export function emitAssembly(module: Module, options: AssemblyOptions = {}): string {
  return compileToAssembly(copyOf(module, options), { ...options, assemblySyntax: options.syntax });
}

/** One file of C11, in the module's own data layout. */
export function emitC(module: Module): string {
  return compileToC(copyOf(module, {}));
}

/** A relocatable object, in the target's format. */
export function emitObject(module: Module, options: EmitOptions = {}): Uint8Array {
  return compileToObjectFile(copyOf(module, options), options);
}

/** A complete WebAssembly module, which exports the external definitions and imports the declarations that are used. */
export function emitWasm(module: Module, options: WasmOptions = {}): UnsharedBytes {
  return compileToWasm(copyOf(module, options), options) as UnsharedBytes;
}
