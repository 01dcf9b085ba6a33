import { type CodeGenOptions, ModuleCompiler, type OutputKind } from '@tsllvm/codegen';
import type { Module } from '@tsllvm/ir-core';
import type { ObjectFile } from '@tsllvm/object';
import { adoptMissingLayout, adoptTarget, C_SOURCE } from './registry.ts';

export type Output = OutputKind | 'c';

/** A compiler for the module's own target, or to C for any. */
export function createCompiler(
  module: Module,
  options: CodeGenOptions = {},
  output: Output = 'object',
): ModuleCompiler {
  if (output !== 'c') return new ModuleCompiler(adoptTarget(module), module, options, output);
  adoptMissingLayout(module);
  return new ModuleCompiler(C_SOURCE, module, options, 'assembly');
}

/** The module as an object, for the JIT linker. */
export function compileModule(module: Module, options: CodeGenOptions = {}): ObjectFile {
  const compiler = createCompiler(module, options);
  return compiler.compileGlobals(compiler.definitions);
}

function compileToFile(module: Module, options: CodeGenOptions, output: Output): Uint8Array | string[] {
  const compiler = createCompiler(module, options, output);
  return compiler.writeFile(
    compiler.definitions.map((fn) => {
      const fragment = compiler.compileFunction(fn);
      compiler.releaseBody(fn);
      return fragment;
    }),
  );
}

/** The bytes of an object file. It uses the module up. */
export function compileToObjectFile(module: Module, options: CodeGenOptions = {}): Uint8Array {
  return compileToFile(module, options, 'object') as Uint8Array;
}

/** It uses the module up. */
export function compileToAssembly(module: Module, options: CodeGenOptions = {}): string {
  return (compileToFile(module, options, 'assembly') as string[]).join('');
}

/** It uses the module up. */
export function compileToC(module: Module): string {
  return (compileToFile(module, {}, 'c') as string[]).join('');
}
