// Written from Apple's manual pages and headers, and from libunwind's interface. It has never run.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Executor, type Extent, viewOf } from '../../executor/executor.ts';
import { connectToParent, PosixChild } from '../posix/child-process.ts';
import { PosixExecutor } from '../posix/executor.ts';
import { dlopen, PosixSymbols, RTLD_LAZY } from '../posix/symbols.ts';
import type { System } from '../system.ts';
import { MACOS_ABI, SYSTEM_LIBRARY } from './abi.ts';

/** What every Mac with Apple's own processor has. */
export const APPLE_M1_FEATURES: readonly string[] =
  'fp-armv8 neon aes sha2 sha3 crc lse lse2 fullfp16 fp16fml rdm jsconv complxnum rcpc rcpc-immo dotprod flagm pauth'.split(
    ' ',
  );

/** The offsets of the descriptions of functions in an `.eh_frame` section. */
export function frameDescriptions(bytes: Uint8Array): number[] {
  const view = viewOf(bytes);
  const offsets: number[] = [];
  for (
    let start = 0;
    start + 8 <= bytes.length && view.getUint32(start, true) !== 0;
    start += 4 + view.getUint32(start, true)
  )
    if (view.getUint32(start + 4, true) !== 0) offsets.push(start);
  return offsets;
}

/** Node is entitled to unsigned executable memory, so plain pages may go from writable to executable. */
class MacExecutor extends PosixExecutor {
  registerUnwindTables(tables: readonly Extent[]): void {
    this.passFrames('__register_frame', tables);
  }

  deregisterUnwindTables(tables: readonly Extent[]): void {
    this.passFrames('__deregister_frame', tables);
  }

  protected publishCode(address: number, size: number): void {
    this.invoke('sys_icache_invalidate', address, size);
  }

  /** Unlike libgcc's, libunwind's functions take one description. */
  private passFrames(callee: string, tables: readonly Extent[]): void {
    for (const { address, size } of tables)
      for (const offset of frameDescriptions(this.read(address, size))) this.invoke(callee, address + offset);
  }
}

const ALIASES: Readonly<Record<string, string>> = { __errno_location: '__error', _tlv_atexit: '__cxa_thread_atexit' };

class MacSymbols extends PosixSymbols {
  constructor(executor: Executor) {
    super(executor, [SYSTEM_LIBRARY, '/usr/lib/libc++.1.dylib']);
  }

  /** `atexit` becomes a support routine, which knows its unit. */
  override find(name: string): number {
    return name === 'atexit' ? 0 : super.find(Object.hasOwn(ALIASES, name) ? ALIASES[name] : name);
  }

  protected open(library: string): number {
    return dlopen(this.executor, existsSync(library) ? resolve(library) : library, RTLD_LAZY, 'cannot load library');
  }
}

export const MACOS: System = {
  name: 'macos',
  createExecutor: (host) => new MacExecutor(host, MACOS_ABI),
  createSymbols: (executor) => new MacSymbols(executor),
  startChild: (executor, script) => new PosixChild(executor, MACOS_ABI, [process.execPath, script]),
  connectToParent,
};
