import { type CodeGenOptions, ModuleCompiler, type OutputKind } from '@tsllvm/codegen';
import type { Module } from '@tsllvm/ir-core';
import type { ObjectFile } from '@tsllvm/object';
import { adoptTarget } from './registry.ts';

/** A compiler for the module's own target. */
export function createCompiler(
  module: Module,
  options: CodeGenOptions = {},
  output: OutputKind = 'object',
): ModuleCompiler {
  return new ModuleCompiler(adoptTarget(module), module, options, output);
}

/** The module as an object, for the JIT linker. */
export function compileModule(module: Module, options: CodeGenOptions = {}): ObjectFile {
  const compiler = createCompiler(module, options);
  return compiler.compileGlobals(compiler.definitions);
}

function compileToFile(module: Module, options: CodeGenOptions, output: OutputKind): Uint8Array | string[] {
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
