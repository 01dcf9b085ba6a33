import { DiagnosticError } from '@tsllvm/ir-core';
import { type Executor, getWord, readCString } from '../../executor/executor.ts';
import { HostSymbols } from '../../linker/host-symbols.ts';

export const RTLD_LAZY = 1;

/** A failure is reported as `what` and the loader's reason, without `hiddenPath`. */
export function dlopen(executor: Executor, path: string, flags: number, what: string, hiddenPath = '\0'): number {
  // Looking `dlerror` up for the first time would itself clear the error.
  executor.invoke('dlerror');
  const handle = executor.invoke('dlopen', path, flags);
  if (handle !== 0) return handle;
  throw new DiagnosticError(
    `${what}: ${readCString(executor, executor.invoke('dlerror')).replace(`${hiddenPath}: `, '')}`,
  );
}

/** Node exports thousands of C symbols (`main`, `crc32`, `MD5`), so the global scope is not searched. */
export abstract class PosixSymbols extends HostSymbols {
  private readonly handles: number[] = [];

  /** `systemLibraries`: what a C, C++ or Rust compiler links by itself, commonest first. */
  constructor(
    executor: Executor,
    private readonly systemLibraries: readonly string[],
  ) {
    super(executor);
  }

  /** Code that is position-independent never asks. */
  isFunction(_address: number): boolean {
    return false;
  }

  describe(address: number): string | undefined {
    const info = new DataView(new ArrayBuffer(32));
    if ((this.executor.invoke('dladdr', address, info) | 0) === 0) return undefined;
    const file = readCString(this.executor, getWord(info, 0)).replace(/.*\//, '');
    return getWord(info, 16) === 0 ? `(${file})` : `${readCString(this.executor, getWord(info, 16))} (${file})`;
  }

  protected findInSystem(name: string): number {
    for (const [index, library] of this.systemLibraries.entries()) {
      this.handles[index] ??= this.executor.invoke('dlopen', library, RTLD_LAZY);
      const address = this.handles[index] && this.findIn(this.handles[index], name);
      if (address !== 0) return address;
    }
    return 0;
  }

  protected findIn(library: number, name: string): number {
    return this.executor.findSymbol(library, name);
  }
}
