import { DiagnosticError } from '../support/errors.ts';
import { quoteName } from '../support/quoting.ts';
import type { IRFunction } from './function.ts';
import type { Instruction } from './instruction-types.ts';

/** The error for valid IR that cannot be compiled. It names the function, and the source line if known. */
export function unsupported(what: string, fn: IRFunction, instruction: Instruction | null = null): DiagnosticError {
  const location = instruction?.debugLocation;
  const file = location?.scope?.file?.filename;
  const place = file ? ` (${file}:${location.line}:${location.column})` : '';
  return new DiagnosticError(`in function @${quoteName(fn.name)}${place}: ${what} is not supported`);
}
