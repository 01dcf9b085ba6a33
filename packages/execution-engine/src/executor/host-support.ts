import { existsSync } from 'node:fs';

/** Whether the JIT can run code on this machine: x86-64 Linux with the GNU C library. */
export function isJitSupported(): boolean {
  return process.platform === 'linux' && process.arch === 'x64' && existsSync('/lib64/ld-linux-x86-64.so.2');
}
