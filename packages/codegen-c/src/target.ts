// C as a target. No triple chooses it: a module keeps its own, with its data layout, and the C compiler must be one for
// a CPU with the same pointers and byte order.

import type { AttributeRule, Backend, BackendJob, Legality, Target } from '@tsllvm/codegen';
import { DiagnosticError, type GlobalValue, type IRFunction } from '@tsllvm/ir-core';
import type { Fragment } from '@tsllvm/object';
import { FunctionWriter } from './functions.ts';
import { GlobalWriter } from './globals.ts';
import { INTRINSICS } from './intrinsics.ts';
import { legalityFor } from './legality.ts';
import { Unit } from './unit.ts';

/** @timeless */
const ATTRIBUTE_RULES: readonly AttributeRule[] = [
  // How the machine code is made is for the C compiler's own flags to say.
  {
    treatment: 'harmless',
    names: `alignstack noimplicitfloat noredzone nonlazybind ssp sspreq sspstrong uwtable "frame-pointer" "probe-stack"
      "stackrealign" "target-cpu" "target-features" !"Code Model" !"RtLibUseGOT"`,
  },
  {
    treatment: 'refused',
    names: `naked nest strictfp "trap-func-name" "patchable-function-entry" "patchable-function-prefix" !func_sanitize
      "implicit-section-name"`,
  },
];

function noObjects(): never {
  throw new DiagnosticError('the C back end writes only text: give that to a C compiler for an object');
}

class CBackend implements Backend {
  /** Names and types are numbered as they are met. */
  readonly isSequential = true;
  readonly step = 'write C';
  private readonly unit: Unit;
  private readonly legality = legalityFor((intrinsic) => INTRINSICS[intrinsic] !== undefined);

  constructor(private readonly job: BackendJob) {
    if (job.module.inlineAssembly.trim() !== '')
      throw new DiagnosticError('in C, module-level assembly is not supported');
    this.unit = new Unit(job.module);
  }

  legalityOf(): Legality {
    return this.legality;
  }

  compileFunction(fn: IRFunction): Fragment {
    const writer = new FunctionWriter(this.unit, fn, this.job.attributeChecker);
    if (fn.prefixData !== null || fn.prologueData !== null) throw this.unit.unsupported('prefix or prologue data');
    return writer.write();
  }

  symbolName(global: GlobalValue): string {
    return this.unit.names.symbol(global);
  }

  toObject(): never {
    return noObjects();
  }

  finish(functions: readonly Fragment[]): string[] {
    const [before, after] = new GlobalWriter(this.unit).write();
    const pieces = [before, ...(functions as readonly string[]), after];
    return [this.unit.prelude.render(pieces), ...pieces];
  }
}

/** @timeless */
export const C_SOURCE: Target = {
  architecture: 'c',
  description: 'C11 source',
  triple: '',
  dataLayout: '',
  attributeRules: ATTRIBUTE_RULES,
  neverUnwinds: true,
  matchesTriple: () => false,
  cpuNames: () => [],
  featureNames: () => [],
  createBackend: (job) => new CBackend(job),
  assemble: noObjects,
  writeObject: noObjects,
};
