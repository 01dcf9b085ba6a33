import type { Executor } from '../executor/executor.ts';
import type { Image } from './image.ts';

export interface ThreadLocalTemplate {
  readonly bytes: Uint8Array;
  /** With the zeros that follow `bytes`. */
  readonly size: number;
  readonly alignment: number;
}

/** Thread-local storage that the dynamic loader manages. */
export interface ThreadLocalBlock {
  /** The two words that `__tls_get_addr` takes for the start of the block. */
  readonly module: number;
  readonly offset: number;
  /** The two words of a descriptor for the start of the block, on a processor that has descriptors. */
  readonly descriptor: readonly number[];
  /** Known for a block at a fixed place, which the initial-exec and local-exec models need. Such space is scarce. */
  readonly threadPointerOffset: number | undefined;
  release(): void;
}

export function loadThreadLocalBlock(
  executor: Executor,
  image: Image,
  source: ThreadLocalTemplate | string,
  isFixed: boolean,
): ThreadLocalBlock {
  const block = executor.host.system.loadThreadLocalBlock?.(executor, source, isFixed);
  if (block) return block;
  throw image.error(
    'the JIT does not support thread-local variables in an object file on this host',
    'give it the module as IR',
  );
}
