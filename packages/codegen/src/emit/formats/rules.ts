import type { ComdatSelection, GlobalValue, IRFunction, Module } from '@tsllvm/ir-core';
import type { Label, ObjectFile, SectionSpec, Streamer, SymbolBinding } from '@tsllvm/object';
import type { EmitContext } from '../context.ts';
import type { DebugWriter } from '../debug-writer.ts';
import type { AssemblyTarget, EmitOptions } from '../options.ts';
import type { SectionChooser } from '../section-choice.ts';
import type { References, Symbols } from '../symbols.ts';

/** A function with landing pads, whose frame description is still open. */
export interface ExceptionSite {
  readonly fn: IRFunction;
  readonly index: number;
  readonly personality: GlobalValue;
  readonly references: References;
  /** Writes the function's table at the current position, and the pointers that it needs in `slots`. */
  writeTable(slots: SectionSpec): void;
}

/** How the tools of one system expect a module to be laid out in an object. */
export interface FormatRules {
  /** What starts every name, and what goes before that for a private global. */
  readonly symbolPrefix: string;
  readonly privatePrefix: string;
  /** Whether a definition in a shared library may be replaced when that is loaded. */
  readonly allowsInterposition: boolean;
  readonly hasIndirectFunctions: boolean;
  readonly comdatSelections: readonly ComdatSelection[];
  /** The binding of a definition that others may stand in for. */
  weakBinding(global: GlobalValue): SymbolBinding;
  /** Whether code may reach the global at a fixed distance. */
  isNear(global: GlobalValue, options: EmitOptions): boolean;
  newSections(module: Module, symbols: Symbols, options: EmitOptions, target: AssemblyTarget<Streamer>): SectionChooser;
  /** Where a thread-local variable's symbol is a descriptor: defines that, and returns the label for its initial value. */
  defineDescriptor?(context: EmitContext, variable: GlobalValue): Label;
  /** For a module that asks for the system's own debug information, in place of DWARF. */
  ownDebugWriter?(module: Module, out: Streamer): DebugWriter | undefined;
  endFrame(context: EmitContext, site: ExceptionSite): void;
  /** Adds to the module's data, after its globals and again after its debug information. */
  afterGlobals(context: EmitContext, references: References): void;
  afterDebugInfo?(context: EmitContext): void;
  /** What an assembly file starts with, beside the name of its source, and what an object says in place of that. */
  preamble?(module: Module): string;
  describeObject?(module: Module, object: ObjectFile): void;
}
