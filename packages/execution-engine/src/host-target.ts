import type { Target } from '@tsllvm/codegen';
import { findTarget } from '@tsllvm/targets';

/** What the JIT generates code for. */
export function hostTarget(): Target {
  return findTarget('x86_64-unknown-linux-gnu')!;
}
