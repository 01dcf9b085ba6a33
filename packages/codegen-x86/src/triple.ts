import { DataLayout, DiagnosticError, type Module, X86_64_DATA_LAYOUT } from '@tsllvm/ir-core';

const X86_64_TRIPLE = 'x86_64-unknown-linux-gnu';

export { X86_64_DATA_LAYOUT };

/** Whether a triple leaves the target open, or names x86-64 with ELF objects and the System V ABI. */
export function isSupportedTriple(triple: string): boolean {
  const [architecture, ...rest] = triple.split('-');
  const isForeign = /apple|darwin|macos|ios|windows|win32|mingw|cygwin|uefi|x32$|macho|coff/.test(rest.join('-'));
  return ['', 'unknown', 'x86_64', 'amd64'].includes(architecture) && !isForeign;
}

/** Gives the module our triple, if it has none, and our data layout. Throws if it is for another target. */
export function adoptTarget(module: Module): void {
  if (!isSupportedTriple(module.targetTriple)) {
    throw new DiagnosticError({
      severity: 'error',
      message: `the target '${module.targetTriple}' is not supported: code is generated for x86-64 Linux only`,
      notes: [{ kind: 'hint', message: `to compile it for that all the same, give -mtriple=${X86_64_TRIPLE}` }],
    });
  }
  if (!module.targetTriple.includes('64')) module.targetTriple = X86_64_TRIPLE;
  if (module.dataLayout.text !== X86_64_DATA_LAYOUT) module.dataLayout = new DataLayout(X86_64_DATA_LAYOUT);
}
