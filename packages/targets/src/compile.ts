import { type CodeGenOptions, ModuleCompiler, type OutputKind } from '@tsllvm/codegen';
import { isWasmTriple, WASM32, type WasmBackend, type WasmLinkOptions, type WasmUnit } from '@tsllvm/codegen-wasm';
import type { Module } from '@tsllvm/ir-core';
import type { Fragment, ObjectFile } from '@tsllvm/object';
import { adoptMissingLayout, adoptTarget, C_SOURCE } from './registry.ts';

export type Output = OutputKind | 'c';

/** A module for another CPU keeps its layout, since its code has the sizes and offsets built in. */
function adoptWasm(module: Module): void {
  if (module.targetTriple === '' && module.dataLayout.text === '') module.targetTriple = WASM32.triple;
  if (isWasmTriple(module.targetTriple)) adoptTarget(module);
  else adoptMissingLayout(module);
}

/** A compiler for the module's own target, or for any to C or to a complete WebAssembly module. */
export function createCompiler(
  module: Module,
  options: CodeGenOptions = {},
  output: Output = 'object',
): ModuleCompiler {
  if (output === 'module') {
    adoptWasm(module);
    return new ModuleCompiler(WASM32, module, options, output);
  }
  if (output !== 'c') return new ModuleCompiler(adoptTarget(module), module, options, output);
  adoptMissingLayout(module);
  return new ModuleCompiler(C_SOURCE, module, options, 'assembly');
}

/** The module as an object, for the JIT linker. */
export function compileModule(module: Module, options: CodeGenOptions = {}): ObjectFile {
  const compiler = createCompiler(module, options);
  return compiler.compileGlobals(compiler.definitions);
}

function compileAndRelease(compiler: ModuleCompiler): Fragment[] {
  return compiler.definitions.map((fn) => {
    const fragment = compiler.compileFunction(fn);
    compiler.releaseBody(fn);
    return fragment;
  });
}

function compileToFile(module: Module, options: CodeGenOptions, output: Output): Uint8Array | string[] {
  const compiler = createCompiler(module, options, output);
  return compiler.writeFile(compileAndRelease(compiler));
}

/** WebAssembly that has yet to be given its place in memory. It uses the module up. */
export function compileToWasmUnit(module: Module, options: CodeGenOptions = {}): WasmUnit {
  const compiler = createCompiler(module, options, 'module');
  return (compiler.backend as WasmBackend).toUnit(compileAndRelease(compiler));
}

/** A complete WebAssembly module. It uses the module up. */
export function compileToWasm(module: Module, options: CodeGenOptions & WasmLinkOptions = {}): Uint8Array {
  return compileToWasmUnit(module, options).link(options).bytes;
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
