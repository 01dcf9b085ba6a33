import type { Executor } from '../executor/executor.ts';
import { Linker } from '../linker/linker.ts';
import { Unit } from '../linker/unit.ts';

const loaded = new WeakMap<Executor, ReadonlyMap<string, number>>();

/** The addresses in `Host.residentLibrary`, which is linked once for each process, and stays. */
export function residentSymbols(executor: Executor): ReadonlyMap<string, number> {
  const { host } = executor;
  if (!loaded.has(executor) && host.residentLibrary) {
    const linker = new Linker(executor, { findSupport: () => undefined, onLinked: () => {} });
    const unit = linker.add(new Unit('<resident library>', [host.residentLibrary()]));
    linker.link([unit]);
    for (const { address } of linker.takeStartupCalls()) executor.invoke(address);
    loaded.set(executor, new Map([...unit.definitions].map(([name, { address }]) => [name, address])));
  }
  return loaded.get(executor) ?? new Map();
}
