import { DiagnosticError } from '@tsllvm/ir-core';
import * as coroutines from './coroutines/index.ts';
import * as extras from './extras/index.ts';
import * as collectors from './gc/index.ts';
import * as interprocedural from './ipo/index.ts';
import * as loop from './loop/index.ts';
import { isPass, type Pass } from './pass-manager/pass.ts';
import { OTHER_NAMES } from './pass-names.ts';
import * as printers from './printers/index.ts';
import * as scalar from './scalar/index.ts';
import * as vectorize from './vectorize/index.ts';

/** The passes that pipelines can name. */
export class PassRegistry {
  private readonly byName = new Map<string, Pass>();

  /** Holds the built-in passes and `more`. */
  constructor(more: readonly Pass[] = []) {
    const builtIn = [scalar, loop, vectorize, interprocedural, coroutines, collectors, printers, extras].flatMap(
      (exports): unknown[] => Object.values(exports),
    );
    for (const pass of [...builtIn.filter(isPass), ...more]) this.add(pass);
  }

  add(pass: Pass): void {
    const other = this.byName.get(pass.name) ?? pass;
    if (other !== pass && !Object.values<unknown>(extras).includes(other))
      throw new DiagnosticError(`there are two passes named '${pass.name}'`);
    this.byName.set(pass.name, pass);
  }

  get(name: string): Pass | undefined {
    return this.byName.get(name) ?? this.byName.get(OTHER_NAMES[name]);
  }

  /** Sorted by name. */
  get passes(): Pass[] {
    return [...this.byName.keys()].sort().map((name) => this.byName.get(name)!);
  }
}
