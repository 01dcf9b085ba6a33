// All that the rest of the project knows of a target. `@tsllvm/targets` finds the one for a triple.

import type { GlobalValue, IRFunction, Module } from '@tsllvm/ir-core';
import type { Architecture, Fragment, ObjectFile } from '@tsllvm/object';
import type { AttributeChecker } from './attributes/checker.ts';
import type { AttributeRule } from './attributes/rules.ts';
import type { Legality } from './legalize/legality.ts';
import type { CodeGenOptions } from './options.ts';

/** A `module` is WebAssembly that needs no linker. */
export type OutputKind = 'object' | 'assembly' | 'module';

/** A CPU, with the conventions and object format of one system. */
export interface Target {
  /** As `-march` takes it. */
  readonly architecture: Architecture | 'wasm32' | 'c';
  readonly description: string;
  /** What a module that does not say is given. */
  readonly triple: string;
  readonly dataLayout: string;
  /** Rows that add to the common ones, or take their place. */
  readonly attributeRules: readonly AttributeRule[];
  /** Set where no exception can leave a function, so that lowerings add no landing pads. */
  readonly neverUnwinds?: boolean;
  matchesTriple(triple: string): boolean;
  cpuNames(): string[];
  /** The features that it makes use of, by the names that `-mattr` takes. */
  featureNames(): string[];
  /** Those of them that a known CPU has, after the switches. For a target that the JIT runs on. */
  featuresOf?(cpu: string, switches: readonly string[]): string[];
  createBackend(job: BackendJob): Backend;
  /** Assembles a whole file. `sourceName` is for diagnostics. */
  assemble(source: string, sourceName?: string): ObjectFile;
  writeObject(object: ObjectFile): Uint8Array;
}

export interface BackendJob {
  readonly module: Module;
  /** With the module's own choices filled in. */
  readonly options: CodeGenOptions;
  readonly output: OutputKind;
  /** The back end asks it about each call. */
  readonly attributeChecker: AttributeChecker;
}

/** Takes the legalised functions of one module to fragments. A target that has registers extends `NativeBackend`. */
export interface Backend {
  /** Whether this one back end must make all the fragments, in the module's order. Otherwise threads may share them. */
  readonly isSequential: boolean;
  /** For the report of an internal error: what `compileFunction` is doing. */
  readonly step: string;
  /** Runs before the function is legalised. */
  prepare?(fn: IRFunction): void;
  legalityOf(fn: IRFunction): Legality;
  compileFunction(fn: IRFunction, optimizes: boolean): Fragment;
  symbolName(global: GlobalValue): string;
  /** An object with just these functions. It refers to all else by name. */
  toObject(functions: readonly Fragment[]): ObjectFile;
  /** These functions, and all of the module that is not a function: an object, its bytes, or the pieces of a text. */
  finish(functions: readonly Fragment[]): ObjectFile | Uint8Array | string[];
}

/** Whether a triple leaves the system open, or names one that has ELF objects. */
export function isElfTriple(triple: string): boolean {
  return !/-.*(apple|darwin|macos|ios|windows|win32|mingw|cygwin|uefi|macho|coff)/.test(triple);
}
