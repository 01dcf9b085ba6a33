import { DiagnosticError, type Instruction, type IRFunction, quoteName } from '@tsllvm/ir-core';

/** The error for valid IR that the code generator cannot compile. It names the function, and the source line if known. */
export function unsupported(what: string, fn: IRFunction, instruction: Instruction | null = null): DiagnosticError {
  const location = instruction?.debugLocation;
  const file = location?.scope?.file?.filename;
  const place = file ? ` (${file}:${location.line}:${location.column})` : '';
  return new DiagnosticError(`in function @${quoteName(fn.name)}${place}: ${what} is not supported`);
}
