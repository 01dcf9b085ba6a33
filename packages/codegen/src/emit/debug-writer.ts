import type { IRFunction, MDNode } from '@tsllvm/ir-core';
import type { SectionSpec } from '@tsllvm/object';
import type { StackVariable } from '../dwarf/stack-variables.ts';

/** Writes a module's debug information in one format. */
export interface DebugWriter {
  /** To be called within the module's first fragment. */
  begin(): void;
  /** Undefined for a function that has none. */
  beginFunction(fn: IRFunction, index: number, section: SectionSpec): FunctionDebugWriter | undefined;
  /** To be called within the last. */
  emit(): void;
}

/** Follows a function as its code is emitted. */
export interface FunctionDebugWriter {
  begin(): void;
  endPrologue(): void;
  setLocation(location: MDNode): void;
  addStackVariable(variable: StackVariable, register: number, offset: number): void;
  end(): void;
  /** For what the function adds to other sections. */
  emitTables?(): void;
}
