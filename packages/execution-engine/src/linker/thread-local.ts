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
