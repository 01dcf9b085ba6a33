// The targets. Each is a small record, whose back end makes its tables only when it is first asked to compile.

import type { Target } from '@tsllvm/codegen';
import { AARCH64_LINUX, AARCH64_MACOS } from '@tsllvm/codegen-aarch64';
import { C_SOURCE } from '@tsllvm/codegen-c';
import { WASM32 } from '@tsllvm/codegen-wasm';
import { X86_64_LINUX, X86_64_MACOS, X86_64_MINGW, X86_64_MSVC } from '@tsllvm/codegen-x86';
import { DataLayout, DiagnosticError, type Module } from '@tsllvm/ir-core';

/** The first also takes the triples that name no architecture. @timeless */
export const TARGETS: readonly Target[] = [
  X86_64_LINUX,
  AARCH64_LINUX,
  X86_64_MINGW,
  X86_64_MSVC,
  X86_64_MACOS,
  AARCH64_MACOS,
  WASM32,
];

/** No triple chooses it, so it is not among the others. */
export { C_SOURCE };

export function findTarget(triple: string): Target | undefined {
  return TARGETS.find((target) => target.matchesTriple(triple));
}

/** Throws if there is none. */
export function targetFor(triple: string): Target {
  const target = findTarget(triple);
  if (target === undefined) {
    const known = TARGETS.map(({ description }) => description).join(', ');
    throw new DiagnosticError({
      severity: 'error',
      message: `the target '${triple}' is not supported: code is generated for ${known} only`,
      notes: [{ kind: 'hint', message: `to compile it all the same, give -mtriple=${TARGETS[0].triple}` }],
    });
  }
  return target;
}

/** Gives the module its target's data layout, and its triple if it has none. Throws if there is no such target. */
export function adoptTarget(module: Module): Target {
  const target = targetFor(module.targetTriple);
  if (/^(unknown)?(-|$)/.test(module.targetTriple)) module.targetTriple = target.triple;
  if (module.dataLayout.text !== target.dataLayout) module.dataLayout = new DataLayout(target.dataLayout);
  return target;
}

/** Passes would otherwise work with LLVM's default sizes and offsets, and the code generator with its own. */
export function adoptMissingLayout(module: Module): void {
  if (module.dataLayout.text === '' && findTarget(module.targetTriple) !== undefined) adoptTarget(module);
}
