// The ways in which interpreted code stops without returning.

import { DiagnosticError, type GlobalValue } from '@tsllvm/ir-core';

export type FaultSignal = 'SIGSEGV' | 'SIGBUS' | 'SIGFPE' | 'SIGILL' | 'SIGTRAP' | 'SIGABRT' | 'SIGXCPU';

/** The code did something that crashes a compiled program, with `signal`. */
export class ProgramFault extends Error {
  override readonly name: string = 'ProgramFault';
  /** The functions under way, innermost first. The JIT adds their source positions, as in 'f (a.c:3:9)'. */
  backtrace: readonly string[] = [];

  constructor(
    readonly signal: FaultSignal,
    message: string,
  ) {
    super(message);
  }
}

/** Names something unsupported. */
export class Refusal extends DiagnosticError {
  constructor(what: string) {
    super(`the interpreter does not support ${what}`);
  }

  /** The same, said of a function or variable. */
  within(kind: 'function' | 'variable', { name, parent }: GlobalValue): DiagnosticError {
    const message = `in ${kind} '${name}': ${this.message}`;
    return new DiagnosticError({ severity: 'error', file: parent!.name || undefined, message });
  }
}
