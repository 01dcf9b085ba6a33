import type { ObjectFile } from '@tsllvm/object';
import type { Executor } from '../executor/executor.ts';
import { Linker } from '../linker/linker.ts';
import { Unit } from '../linker/unit.ts';

const loaded = new WeakMap<Executor, ReadonlyMap<string, number>>();

/** Links code of the JIT's own, which stays for the life of the process. */
export function linkResident(executor: Executor, name: string, object: ObjectFile): [Linker, Unit] {
  const linker = new Linker(executor, { findSupport: () => undefined, onLinked: () => {} }, false);
  for (const [symbol, address] of loaded.get(executor) ?? []) linker.host.define(symbol, address);
  const unit = linker.add(new Unit(name, [object]));
  linker.link([unit]);
  for (const { address } of linker.takeStartupCalls()) executor.invoke(address);
  return [linker, unit];
}

/** The addresses in `Host.residentLibrary`, which is linked once for each process. */
export function residentSymbols(executor: Executor): ReadonlyMap<string, number> {
  const { host } = executor;
  if (!loaded.has(executor) && host.residentLibrary) {
    const [, unit] = linkResident(executor, '<resident library>', host.residentLibrary());
    loaded.set(executor, new Map([...unit.definitions].map(([name, { address }]) => [name, address])));
  }
  return loaded.get(executor) ?? new Map();
}
