import type { Module } from '@tsllvm/ir-core';
import type { Streamer } from '@tsllvm/object';
import type { DebugWriter } from './debug-writer.ts';
import type { FormatRules } from './formats/rules.ts';
import type { AssemblyTarget, EmitOptions } from './options.ts';
import type { SectionChooser } from './section-choice.ts';
import type { Symbols } from './symbols.ts';

/** What the emitters of one module's fragments share. */
export interface EmitContext<S extends Streamer = Streamer> {
  readonly module: Module;
  readonly target: AssemblyTarget<S>;
  readonly rules: FormatRules;
  readonly options: EmitOptions;
  readonly symbols: Symbols;
  readonly sections: SectionChooser;
  readonly debugInfo: DebugWriter | undefined;
}
