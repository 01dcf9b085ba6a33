import type { ModuleOptions } from '@tsllvm/jit-common';
import type { OptimizationLevel } from '@tsllvm/transforms';

export interface WasmJitOptions extends ModuleOptions {
  /** Optimise each module as it is added, after `transform`. `true` is 'O2'. */
  readonly optimize?: boolean | OptimizationLevel;
  /** How hard the code generator works, from 0 to 3. By default 2. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** Takes the standard output (1) and error (2) as they are written. By default they go to the host's, by lines. */
  readonly onOutput?: (bytes: Uint8Array, stream: 1 | 2) => void;
  /** All of the standard input, or a function that gives more of it, and no bytes at its end. By default it is empty. */
  readonly stdin?: string | Uint8Array | (() => Uint8Array);
  /** What `getenv` finds. By default nothing. */
  readonly environment?: Readonly<Record<string, string | undefined>>;
  /** In bytes, up to 2 GiB. By default 1 GiB, or as much as the host gives. Pages cost nothing until they are used. */
  readonly memorySize?: number;
}
