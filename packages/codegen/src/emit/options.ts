import { type GlobalValue, Linkage, type Module, ValueKind } from '@tsllvm/ir-core';
import type { ObjectTarget, Streamer } from '../object/index.ts';

export interface EmitOptions {
  /** `pic` by default. */
  readonly relocationModel?: 'pic' | 'static';
  /** `small` by default. The emitter does not look at the module's own. */
  readonly codeModel?: 'small' | 'large';
  readonly functionSections?: boolean;
  readonly dataSections?: boolean;
  /** Leaves out DWARF, whatever the module holds. */
  readonly omitDebugInfo?: boolean;
  /** Makes local symbols hidden global ones, so that the module's fragments can go into different objects. */
  readonly exportLocals?: boolean;
}

/** What emitting a module needs of its target. */
export interface AssemblyTarget<S extends Streamer> {
  readonly out: S;
  readonly object: ObjectTarget;
  /** Text that starts an assembly file. */
  readonly preamble: string;
  readonly functionAlignment: number;
  /** The modifier for a variable's offset in its module's thread-local block. */
  readonly threadLocalOffsetModifier: number;
  /** The modifier for a function, or a stub that stands in for it. */
  readonly stubModifier: number;
}

/** Whether code may reach the global at a fixed distance, without the global offset table. */
export function isDsoLocal(global: GlobalValue, options: EmitOptions): boolean {
  if (global.linkage === Linkage.ExternalWeak || global.kind === ValueKind.GlobalIFunc) return false;
  return global.isDsoLocal || (options.relocationModel === 'static' && !global.isDeclarationForLinker);
}

/** The value of an entry of `!llvm.module.flags` that is an integer, else 0. */
export function integerModuleFlag(module: Module, name: string): number {
  const flags = module.namedMetadata.get('llvm.module.flags');
  const value = flags?.find((flag) => flag.stringAt(1) === name)?.valueAt(2);
  return value?.kind === ValueKind.ConstantInt ? value.number : 0;
}
