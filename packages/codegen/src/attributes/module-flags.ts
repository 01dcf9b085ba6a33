import { type MDNode, type Module, ValueKind } from '@tsllvm/ir-core';

/** The number or text of an entry of `!llvm.module.flags`. Any other value is the empty string. */
export function moduleFlagValue(flag: MDNode): number | string {
  const value = flag.valueAt(2);
  return value?.kind === ValueKind.ConstantInt ? value.number : (flag.stringAt(2) ?? '');
}

export function moduleFlag(module: Module, name: string): number | string | undefined {
  const flag = module.namedMetadata.get('llvm.module.flags')?.find((entry) => entry.stringAt(1) === name);
  return flag && moduleFlagValue(flag);
}

/** The flag's value if it is a number, else 0. */
export function integerModuleFlag(module: Module, name: string): number {
  const value = moduleFlag(module, name);
  return typeof value === 'number' ? value : 0;
}
