import { type Diagnostic, DiagnosticError, formatDiagnostic } from 'tsllvm';
import type { Report } from '../protocol.ts';

/** Gathers what a job has to say. */
export class Reporter implements Report {
  readonly diagnostics: Diagnostic[] = [];
  messages = '';

  readonly log = (text: string): void => {
    this.messages += text;
  };

  readonly add = (diagnostic: Diagnostic): void => {
    this.diagnostics.push(diagnostic);
    this.log(formatDiagnostic('', diagnostic).slice(': '.length));
  };

  /** The result of `work`, or undefined if that failed. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof DiagnosticError) error.diagnostics.forEach(this.add);
      else this.add({ severity: 'error', message: `a bug in tsllvm: ${error}` });
      return undefined;
    }
  }

  /** Plain data, for a message. */
  get report(): Report {
    return { diagnostics: this.diagnostics, messages: this.messages };
  }
}
