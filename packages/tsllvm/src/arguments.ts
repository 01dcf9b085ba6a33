import { describeArgument, Module, UsageError } from '@tsllvm/ir-core';

export function expectModule(module: Module, caller: string): void {
  if (module instanceof Module) return;
  const isSource = typeof module === 'string' || ArrayBuffer.isView(module);
  const found = isSource ? 'text or bytes: read those with parseModule first' : describeArgument(module);
  throw new UsageError(`${caller} takes a Module, not ${found}`);
}
