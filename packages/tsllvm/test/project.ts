// Scratch projects that use the built package as its users do.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
/** The commands for other releases of Node, which `.ci/run` puts on `PATH`. */
export const NODE_RELEASES = ['node-20.11', 'node-22', 'node-24', 'node-26'];

/** Without what the package manager and the task runner pass down to their own children. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([key]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|pnpm_|TURBO_|GIT_|NODE_PATH$|FORCE_COLOR$)/.test(key),
  ),
);

/** Where CI demands every outside tool, a missing one fails its test and does not skip it. */
export function lacks(command) {
  const isInstalled = process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, command)));
  return !isInstalled && process.env.TSLLVM_REQUIRE_ORACLES !== '1';
}

/** The standard output of a command that must succeed. */
export function run(cwd, command, ...args) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 900_000 });
  expect(status, `${command} ${args.join(' ')}\n${error ?? ''}${stdout}${stderr}`).toBe(0);
  return stdout;
}

export function writeFiles(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

/** A folder that lasts until the tests of the calling file have run. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'tsllvm-test-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A scratch folder in which 'tsllvm' is this checkout's build. */
export function linkedProject() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/tsllvm'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  return folder;
}
