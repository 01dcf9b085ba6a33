import type { AllocaInst, IRFunction } from '@tsllvm/ir-core';

export function shareSlots(_fn: IRFunction, allocas: readonly AllocaInst[], _sizes: readonly number[]): number[] {
  return allocas.map((_, slot) => slot);
}
