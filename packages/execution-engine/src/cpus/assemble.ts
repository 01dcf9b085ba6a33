import type { Architecture, ObjectFile } from '@tsllvm/object';
import { findTarget } from '@tsllvm/targets';

/** The JIT's own assembly is written for ELF on every system. */
export function assembleObject(architecture: Architecture, source: string): ObjectFile {
  return findTarget(`${architecture.replace('-', '_')}-linux-gnu`)!.assemble(source);
}

/** For code that needs no relocation. */
export function assembleCode(architecture: Architecture, source: string): Uint8Array {
  return assembleObject(architecture, source).sections.find(({ name }) => name === '.text')!.bytes;
}
