import type { Executor } from '../executor/executor.ts';
import { GlibcProcess } from '../systems/linux/process.ts';
import type { System } from '../systems/system.ts';
import type { Process } from './process.ts';

/** Apart from `System`, so that the library does not carry them. */
const PROCESSES: Readonly<Record<System['name'], (executor: Executor) => Process>> = {
  glibc: (executor) => new GlibcProcess(executor),
};

export function processFor(executor: Executor): Process {
  return PROCESSES[executor.host.system.name](executor);
}
