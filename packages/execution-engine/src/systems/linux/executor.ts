import { alignUp, type Extent, Protection } from '../../executor/executor.ts';
import { PosixExecutor } from '../posix/executor.ts';
import { LINUX_NUMBERS } from './abi.ts';

/** MREMAP_MAYMOVE and MREMAP_FIXED. */
const MREMAP_REPLACE = 3;
const [SYNC_CORES, REGISTER_TO_SYNC_CORES] = [32, 64];

export class LinuxExecutor extends PosixExecutor {
  override readonly canPatchCode: boolean = true;
  private canSyncCores: boolean | undefined;

  /** The pages are rebuilt elsewhere and moved into place in one step, so they never stop being executable. */
  override patchCode(address: number, bytes: Uint8Array): void {
    const start = address - (address % this.pageSize);
    const size = alignUp(address + bytes.length, this.pageSize) - start;
    const copy = this.map(0, size, Protection.ReadWrite, 0);
    this.invoke('memcpy', copy, start, size);
    this.write(copy + (address - start), bytes);
    this.protect(copy, size, Protection.ReadExecute);
    // Threads run the old functions from the copy as soon as it has moved.
    this.publishCode(copy, size);
    this.manage('mremap', copy, size, size, MREMAP_REPLACE, start);
    this.publishCode(address, bytes.length);
  }

  registerUnwindTables(tables: readonly Extent[]): void {
    for (const { address } of tables) this.invoke('__register_frame', address);
  }

  deregisterUnwindTables(tables: readonly Extent[]): void {
    for (const { address } of tables) this.invoke('__deregister_frame', address);
  }

  /**
   * Arm asks for three steps. The data cache is cleaned and the instruction caches are invalidated, which
   * `__clear_cache` does for all cores. Then each core that may run the code must discard what it has fetched.
   */
  protected publishCode(address: number, size: number): void {
    const { membarrier } = LINUX_NUMBERS[this.host.cpu.architecture];
    if (membarrier === undefined) return;
    this.invoke('__clear_cache', address, address + size);
    this.canSyncCores ??= this.invoke('syscall', membarrier, REGISTER_TO_SYNC_CORES) === 0;
    if (this.canSyncCores) this.invoke('syscall', membarrier, SYNC_CORES);
  }
}
