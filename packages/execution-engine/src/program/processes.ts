import type { Executor } from '../executor/executor.ts';
import { GlibcProcess, LinuxProcess } from '../systems/linux/process.ts';
import { MacProcess } from '../systems/macos/process.ts';
import type { System } from '../systems/system.ts';
import { WindowsProcess } from '../systems/windows/process.ts';
import type { Process } from './process.ts';

/** Apart from `System`, so that the library does not carry them. */
const PROCESSES: Readonly<Record<System['name'], (executor: Executor) => Process>> = {
  glibc: (executor) => new GlibcProcess(executor),
  musl: (executor) => new LinuxProcess(executor),
  macos: (executor) => new MacProcess(executor),
  windows: (executor) => new WindowsProcess(executor),
};

export function processFor(executor: Executor): Process {
  return PROCESSES[executor.host.system.name](executor);
}
