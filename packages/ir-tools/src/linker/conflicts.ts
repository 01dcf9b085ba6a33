import { type Diagnostic, DiagnosticError, type GlobalValue, type Module } from '@tsllvm/ir-core';

/** Reports what the destination and one source disagree on, with the file of each. */
export class Conflicts {
  constructor(
    private readonly source: Module,
    /** The file that brought a global into the destination; without one, the first file. */
    private readonly originOf: (global?: GlobalValue) => string,
    private readonly onWarning: ((warning: Diagnostic) => void) | undefined,
  ) {}

  private describe(problem: string, existing?: GlobalValue): string {
    return `${problem} in '${this.originOf(existing)}' and '${this.source.name}'`;
  }

  fail(problem: string, existing?: GlobalValue): never {
    throw new DiagnosticError(this.describe(problem, existing));
  }

  warn(problem: string): void {
    this.onWarning?.({ severity: 'warning', message: this.describe(problem) });
  }
}
