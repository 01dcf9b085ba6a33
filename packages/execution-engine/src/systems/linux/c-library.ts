import { existsSync, readFileSync } from 'node:fs';

const MUSL_LOADER = `/lib/ld-musl-${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}.so.1`;

let isMusl: boolean | undefined;

/** Whether this Node runs on musl. A machine may have both C libraries. */
export function usesMusl(): boolean {
  isMusl ??=
    process.platform === 'linux' &&
    existsSync(MUSL_LOADER) &&
    !readFileSync('/proc/self/maps', 'latin1').includes('/ld-linux-');
  return isMusl;
}
