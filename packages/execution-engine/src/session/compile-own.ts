import { parseAssembly } from '@tsllvm/asm-parser';
import type { CodeGenOptions } from '@tsllvm/codegen';
import type { ObjectFile } from '@tsllvm/object';
import { compileModule, findTarget } from '@tsllvm/targets';
import { formatOf } from '../formats/format.ts';
import { prepareModule } from './prepare-module.ts';

/** What all code for the JIT linker is compiled with. */
export const JIT_CODE_OPTIONS: CodeGenOptions = { isPie: false, omitDebugInfo: true, omitCompactUnwind: true };

/** Compiles IR of the JIT's own, for any processor of the triple. */
export function compileOwn(triple: string, source: string): ObjectFile {
  const module = parseAssembly(source, { fileName: '<runtime>' });
  prepareModule(module, [findTarget(triple)!], () => {});
  const format = formatOf(module);
  format.adaptModule?.(module);
  return format.adopt(compileModule(module, JIT_CODE_OPTIONS));
}
