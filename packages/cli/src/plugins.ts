// A plugin is a JavaScript or TypeScript module that exports passes, or parts of a driver. Its imports of 'tsllvm' must get the very
// classes that this process uses, wherever the file lies and whatever is installed near it, so module hooks answer
// them with the running tool's own library.

import * as nodeModule from 'node:module';
import { DiagnosticError } from '@tsllvm/ir-core';
import { importFile } from './import-file.ts';

const LIBRARY_KEY = 'tsllvm.library';

/** They run in a thread of their own, so they are given as text. */
const HOOKS = `
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
let settings;
export function initialize(data) { settings = data; }
export function resolve(specifier, context, next) {
  return specifier === 'tsllvm' ? { url: 'tsllvm:library', shortCircuit: true } : next(specifier, context);
}
export async function load(url, context, next) {
  if (url === 'tsllvm:library') return { format: 'module', source: settings.library, shortCircuit: true };
  if (!url.startsWith('file:') || !/\\.m?ts$/.test(url)) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const { transform } = createRequire(settings.tool)('esbuild');
  const { code } = await transform(readFileSync(sourcefile, 'utf8'), { loader: 'ts', format: 'esm', target: 'node20', sourcefile });
  return { format: 'module', source: code, shortCircuit: true };
}`;

function shareLibrary(library: object): void {
  if (Symbol.for(LIBRARY_KEY) in globalThis) return;
  Object.defineProperty(globalThis, Symbol.for(LIBRARY_KEY), { value: library });
  const source = `export const { ${Object.keys(library).join(', ')} } = globalThis[Symbol.for('${LIBRARY_KEY}')];`;
  nodeModule.register(`data:text/javascript,${encodeURIComponent(HOOKS)}`, {
    data: { library: source, tool: import.meta.url },
  });
}

/** What a plugin exports, by itself or in arrays. `library` is what it gets for 'tsllvm'. */
export async function importPlugin(file: string, library: object): Promise<unknown[]> {
  if (/\.(so|dylib|dll)$/.test(file)) {
    throw new DiagnosticError({
      severity: 'error',
      file,
      message: "a plugin is a JavaScript or TypeScript file: LLVM's native ones cannot be loaded",
    });
  }
  shareLibrary(library);
  return Object.values(await importFile(file, 'plugin')).flat();
}
