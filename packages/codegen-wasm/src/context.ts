import { type BackendJob, stripCasts } from '@tsllvm/codegen';
import {
  type BasicBlock,
  type Constant,
  type GlobalValue,
  type IRFunction,
  Linkage,
  type Module,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Reference } from './code/instruction.ts';
import { type Feature, moduleFeatures } from './features.ts';
import { PartTable } from './select/parts.ts';

/** Starts a name that is to be used exactly as the rest of it reads. */
const VERBATIM = '\x01';

/** The function that a value names, through any aliases. */
export function functionBehind(value: Value): IRFunction | null {
  let target = value;
  while (
    target.kind === ValueKind.GlobalAlias ||
    target.kind === ValueKind.DsoLocalEquivalent ||
    target.kind === ValueKind.NoCfi
  )
    target = stripCasts(target.operands[0] as Constant);
  return target.kind === ValueKind.Function ? target : null;
}

/** Code has no addresses, so a block's is a number for `indirectbr` to switch on. Every thread finds the same. */
export function blockNumber(fn: IRFunction, block: BasicBlock): number {
  fn.materialize();
  return block.id + 1;
}

/** What the functions and the data of one module agree on. */
export class ModuleContext {
  readonly module: Module;
  readonly features: ReadonlySet<Feature>;
  readonly parts: PartTable;
  /** Whether no linker follows. */
  readonly isComplete: boolean;
  private unnamed: Map<GlobalValue, number> | undefined;

  constructor(readonly job: BackendJob) {
    this.module = job.module;
    this.features = moduleFeatures(job.module, job.options);
    this.parts = new PartTable(job.module.dataLayout, this.features.has('simd128'));
    this.isComplete = job.output === 'module';
  }

  nameOf(global: GlobalValue): string {
    if (global.name.startsWith(VERBATIM)) return global.name.slice(1);
    const prefix = global.linkage === Linkage.Private && !this.isComplete ? '.L' : '';
    if (global.name !== '') return prefix + global.name;
    this.unnamed ??= new Map(
      this.module.globalValues.filter(({ name }) => name === '').map((each, index) => [each, index + 1]),
    );
    return `${prefix}__unnamed_${this.unnamed.get(global)}`;
  }

  referenceTo(global: GlobalValue, addend = 0): Reference {
    const fn = functionBehind(global);
    return { symbol: this.nameOf(global), addend, signature: fn && this.parts.signatureOf(fn.functionType) };
  }

  /** Whether a variable's address is known only when the module is instantiated, and is then in a global. */
  isImportedVariable(global: GlobalValue): boolean {
    return (
      this.isComplete &&
      global.kind === ValueKind.GlobalVariable &&
      global.isDeclarationForLinker &&
      global.linkage !== Linkage.ExternalWeak &&
      !LINKER_VARIABLES.includes(global.name)
    );
  }
}

/** Where a module has these only as declarations, the linker defines them. */
export const LINKER_VARIABLES: readonly string[] = ['__heap_base', '__data_end', '__dso_handle'];
