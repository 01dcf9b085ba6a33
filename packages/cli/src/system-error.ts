import { DiagnosticError } from '@tsllvm/ir-core';

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The reason for a failed system call, without Node's code, call name and path. */
export function errorReason(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  if (errorCode(error) === 'EISDIR') return 'is a directory';
  return /^E[A-Z0-9]+: ([^,]*)/.exec(message)?.[1] ?? message;
}

export function fileError(file: string, action: string, error: unknown): DiagnosticError {
  return new DiagnosticError({ severity: 'error', file, message: `${action}: ${errorReason(error)}` });
}
