import type * as childProcess from 'node:child_process';
import { createRequire } from 'node:module';

/** For `spawn`: makes a child the leader of a process group, where there are such. On Windows it would open a console. */
export const LEADS_GROUP: { readonly detached: boolean } = { detached: process.platform !== 'win32' };

/** Ends a child that was started with `LEADS_GROUP`, and all that it started, if any still runs. */
export function endProcessTree(id: number): void {
  try {
    if (process.platform !== 'win32') return void process.kill(-id, 'SIGKILL');
    const { spawnSync }: typeof childProcess = createRequire(import.meta.url)('node:child_process');
    if (spawnSync('taskkill', ['/f', '/t', '/pid', String(id)], { stdio: 'ignore' }).status !== 0) process.kill(id);
  } catch {
    // They have all ended.
  }
}
