import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DiagnosticError } from '@tsllvm/ir-core';
import type koffiModule from 'koffi';
import { usesMusl } from '../systems/linux/c-library.ts';
import type { NativeSignature, NativeType } from './executor.ts';
import { CALL_STACK_SIZE } from './guard-data.ts';

export type Koffi = typeof koffiModule;
type Prototype = ReturnType<Koffi['proto']>;

/** Of a function that koffi calls or is called as. */
export const PARAMETER_LIMIT = 64;
/** Windows charges for a whole stack at once. */
const WINDOWS_THREAD_STACK_SIZE = 4 << 20;

let loaded: Koffi | undefined;
const prototypes = new Map<string, Prototype>();

/** Loads a module at first use, where `import` would cost every run of a command its start-up time. */
export function requireLate<Exports>(name: string): Exports {
  return createRequire(import.meta.url)(name);
}

/** The folders from this file's own up to the root. */
export function enclosingFolders(): string[] {
  const self = import.meta.url;
  const folders = [dirname(self.startsWith('file:') ? fileURLToPath(self) : self)];
  while (folders.at(-1) !== dirname(folders.at(-1)!)) folders.push(dirname(folders.at(-1)!));
  return folders;
}

/** Only koffi's binaries are installed, as its own package has an install script and adds nothing that we use. */
const binaryPackage = (): string => `@koromix/koffi-${process.platform}-${process.arch}`;

/** The binary, without the JavaScript that picks it, which takes three times as long as loading it. */
function loadAddon(): Koffi | undefined {
  const home = enclosingFolders()
    .map((folder) => join(folder, 'node_modules', binaryPackage()))
    .find(existsSync);
  if (home === undefined) return undefined;
  const file = `${usesMusl() ? 'musl' : process.platform}_${process.arch}/koffi.node`;
  try {
    // The cache shares the instance with the application's own koffi, on whose stack a callback may be called.
    // `require` itself would spend a millisecond on resolving the path.
    const { cache } = createRequire(import.meta.url);
    const path = realpathSync.native(join(home, file));
    if (cache[path] === undefined) {
      const addon = { id: path, filename: path, loaded: true, exports: {} } as NodeJS.Module;
      process.dlopen(addon, path);
      cache[path] = addon;
    }
    return cache[path].exports;
  } catch {
    return undefined;
  }
}

/** On a host that has no binary, the user may have built koffi itself. */
function requireKoffi(): Koffi {
  try {
    return requireLate(binaryPackage());
  } catch (error) {
    try {
      return requireLate('koffi');
    } catch {
      throw error;
    }
  }
}

export function loadKoffi(): Koffi {
  if (loaded) return loaded;
  try {
    loaded = loadAddon() ?? requireKoffi();
  } catch (error) {
    throw new DiagnosticError(`cannot load koffi, which running native code needs: ${(error as Error).message}`);
  }
  try {
    // Elsewhere an asynchronous call has a stack of ours.
    const forThreads = process.platform === 'win32' ? { async_stack_size: WINDOWS_THREAD_STACK_SIZE } : {};
    loaded.config({ sync_stack_size: CALL_STACK_SIZE, ...forThreads });
  } catch {
    // The application has used koffi already, so its settings stand.
  }
  return loaded;
}

export function signatureKey({ result, parameters }: NativeSignature): string {
  return `${result}(${parameters.join()})`;
}

/** koffi never frees a type, so each is made once. */
export function prototypeOf(signature: NativeSignature): Prototype {
  const key = signatureKey(signature);
  const spell = (type: NativeType): string => (type === 'pointer' ? 'void *' : type);
  if (!prototypes.has(key))
    prototypes.set(key, loadKoffi().proto(spell(signature.result), signature.parameters.map(spell)));
  return prototypes.get(key)!;
}
