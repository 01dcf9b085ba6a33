import { type GlobalValue, Linkage, type Module, ValueKind } from '@tsllvm/ir-core';
import type { ObjectTarget, Streamer } from '@tsllvm/object';
import type { FormatRules } from './formats/rules.ts';

export interface EmitOptions {
  /** `pic` by default. */
  readonly relocationModel?: 'pic' | 'static';
  /** `small` by default. The emitter does not look at the module's own. */
  readonly codeModel?: 'small' | 'large';
  readonly functionSections?: boolean;
  readonly dataSections?: boolean;
  /** Puts variables that start as zeros in `.data`, and not in `.bss`. */
  readonly storesZeros?: boolean;
  /** Leaves out DWARF, whatever the module holds. */
  readonly omitDebugInfo?: boolean;
  /** Lists the source position of each stretch of code in `LOCATION_SECTION`, for a JIT's backtraces. */
  readonly listsLocations?: boolean;
  /** Makes local symbols hidden global ones, so that the module's fragments can go into different objects. */
  readonly exportLocals?: boolean;
  /** Gives each function an `.eh_frame` entry even where Mach-O's compact form would do, as a JIT needs. */
  readonly omitCompactUnwind?: boolean;
}

/** What emitting a module needs of its target. */
export interface AssemblyTarget<S extends Streamer> {
  readonly out: S;
  readonly object: ObjectTarget;
  /** ELF's by default. */
  readonly rules?: FormatRules;
  /** Text that starts an assembly file. */
  readonly preamble: string;
  readonly functionAlignment: number;
  /** What even a function that is to be small must have. */
  readonly instructionAlignment: number;
  /** Whether the large code model has sections of its own for data. */
  readonly hasLargeSections: boolean;
  /** The modifier for a variable's offset in its module's thread-local block, if data can hold that. */
  readonly threadLocalOffsetModifier: number | undefined;
  /** The modifier for a function, or a stub that stands in for it. */
  readonly stubModifier: number;
  /** Writes `count` of the shortest no-op, for a tracer to overwrite. */
  writePatchableNops(count: number): void;
  /** What the code is hardened by, as the type and bits of a GNU property. No bits, no note. */
  hardeningProperty(module: Module): readonly [type: number, bits: number];
}

/** Whether code may reach the global at a fixed distance, without the global offset table. */
export function isDsoLocal(global: GlobalValue, options: EmitOptions): boolean {
  if (global.linkage === Linkage.ExternalWeak || global.kind === ValueKind.GlobalIFunc) return false;
  return global.isDsoLocal || (options.relocationModel === 'static' && !global.isDeclarationForLinker);
}
