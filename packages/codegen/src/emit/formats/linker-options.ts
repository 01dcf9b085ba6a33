import type { Module } from '@tsllvm/ir-core';

/** The options that `!llvm.linker.options` holds, each as its words. */
export function linkerOptionsOf(module: Module): string[][] {
  const options = module.namedMetadata.get('llvm.linker.options') ?? [];
  return options.map((option) => option.operands.map((_, index) => option.stringAt(index) ?? ''));
}
