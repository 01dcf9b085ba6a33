import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileError } from './system-error.ts';

/** Supplied by the launcher: code that V8 restored from its code cache cannot use `import()` itself. */
declare const launcherImport: ((url: string) => Promise<Record<string, unknown>>) | undefined;

export function importUrl(url: string): Promise<Record<string, unknown>> {
  return typeof launcherImport === 'function' ? launcherImport(url) : import(url);
}

/** Imports a user's JavaScript module, such as a plugin or a configuration file. `what` names it in errors. */
export async function importFile(path: string, what: string): Promise<Record<string, unknown>> {
  try {
    statSync(path);
    return await importUrl(pathToFileURL(resolve(path)).href);
  } catch (error) {
    throw fileError(path, `cannot load ${what}`, error);
  }
}
