// A plugin is a JavaScript or TypeScript module that exports passes, or parts of a driver. Its imports of 'tsllvm' must
// get the very classes that this process uses, wherever the file lies and whatever is installed near it, so module
// hooks answer them with the running tool's own library.

import { createRequire } from 'node:module';
import { DiagnosticError } from '@tsllvm/ir-core';
import { importFile, importUrl } from './import-file.ts';

/** What each release of Node has of `node:module`. */
interface ModuleSystem {
  _load(request: string, ...rest: unknown[]): unknown;
  /** From 20.6 on. Node 26 warns that it is deprecated. */
  register?(url: string): void;
  /** From 22.15 on. */
  registerHooks?(hooks: object): void;
}

const LIBRARY_KEY = 'tsllvm.library';

/** Under `register` they run in a thread of their own, so they are given as text. */
const hooksFor = (library: string, tool: string): string => `
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
const asModule = (source) => ({ format: 'module', source, shortCircuit: true });
function esbuildNear(place) {
  try {
    return createRequire(place)('esbuild');
  } catch {}
}
export function resolve(specifier, context, next) {
  return specifier === 'tsllvm' ? { url: 'tsllvm:library', shortCircuit: true } : next(specifier, context);
}
export function load(url, context, next) {
  if (url === 'tsllvm:library') return asModule(${JSON.stringify(library)});
  if (!/^file:.*\\.(m?ts|js)$/.test(url)) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const source = readFileSync(sourcefile, 'utf8');
  // Where package.json gives no type, Node would warn about an import in a .js file, or refuse it.
  if (url.endsWith('.js')) return /^(import|\\}).*from ['"]tsllvm['"]/m.test(source) ? asModule(source) : next(url, context);
  const transformSync = [${JSON.stringify(tool)}, url].map(esbuildNear).find(Boolean)?.transformSync;
  if (!transformSync && process.features.typescript) return { format: 'module-typescript', source, shortCircuit: true };
  if (!transformSync) throw new Error('on this Node a TypeScript plugin needs esbuild: npm install --save-dev esbuild');
  return asModule(transformSync(source, { loader: 'ts', format: 'esm', target: 'node20', sourcefile }).code);
}`;

async function shareLibrary(library: object, file: string): Promise<void> {
  if (Symbol.for(LIBRARY_KEY) in globalThis) return;
  Object.defineProperty(globalThis, Symbol.for(LIBRARY_KEY), { value: library });
  const modules: ModuleSystem = createRequire(import.meta.url)('node:module');
  const source = `export const { ${Object.keys(library).join(', ')} } = globalThis[Symbol.for('${LIBRARY_KEY}')];`;
  const hooks = `data:text/javascript,${encodeURIComponent(hooksFor(source, import.meta.url))}`;
  if (modules.registerHooks) modules.registerHooks(await importUrl(hooks));
  else if (modules.register) modules.register(hooks);
  else {
    const message = `plugins need the module hooks of Node 20.6 or later, which this runtime (${process.version}) lacks`;
    throw new DiagnosticError({ severity: 'error', file, message });
  }
  // `require` does not go through the hooks on every release.
  const { _load } = modules;
  modules._load = (request, ...rest) => (request === 'tsllvm' ? library : _load.call(modules, request, ...rest));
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
  await shareLibrary(library, file);
  const exported = await importFile(file, 'plugin');
  // The exports of a CommonJS module are the members of its default export.
  return [...new Set([...Object.values(exported), ...Object.values(exported.default ?? {})].flat())];
}
