import { parseAssembly } from '@tsllvm/asm-parser';
import { compileToWasm } from '../../targets/src/index.ts';

export const X86 = 'target triple = "x86_64-pc-linux-gnu"\n';

export const compile = (source, options = {}) => new WebAssembly.Module(compileToWasm(parseAssembly(source), options));

export const instantiate = (source, options = {}, imports = {}) =>
  new WebAssembly.Instance(compile(source, options), imports).exports;
