import { readFileSync } from 'node:fs';
import { SIGKILL } from '../posix/abi.ts';
import { connectToParent, PosixChild } from '../posix/child-process.ts';
import type { System } from '../system.ts';
import { LINUX_ABI } from './abi.ts';
import { LinuxExecutor } from './executor.ts';
import { hardwareCapabilities } from './features.ts';
import { GDB } from './gdb.ts';
import { GlibcSymbols, MuslSymbols } from './symbols.ts';
import { loadThreadLocalBlock } from './thread-local.ts';

const PR_SET_PDEATHSIG = 1;

/** If QEMU was started by hand, the kernel cannot run this Node without it. It hides itself only from /proc/self. */
function emulatorCommand(): string[] {
  try {
    const words = readFileSync('/proc/thread-self/cmdline', 'utf8').split('\0');
    const node = words.findIndex((word) => word === process.argv0 || word === process.execPath);
    return node > 0 && /(^|\/)qemu-[^/]*$/.test(words[0]) ? words.slice(0, node) : [];
  } catch {
    return [];
  }
}

export const GLIBC: System = {
  name: 'glibc',
  createExecutor: (host) => new LinuxExecutor(host, LINUX_ABI),
  createSymbols: (executor) => new GlibcSymbols(executor),
  startChild: (executor, script) =>
    new PosixChild(executor, LINUX_ABI, [...emulatorCommand(), process.execPath, script]),
  connectToParent(executor) {
    // An endless loop must not outlive the host.
    executor.invoke('prctl', PR_SET_PDEATHSIG, SIGKILL);
    return connectToParent(executor);
  },
  loadThreadLocalBlock,
  hardwareCapabilities,
  debugger: GDB,
};

/** @timeless */
export const MUSL: System = { ...GLIBC, name: 'musl', createSymbols: (executor) => new MuslSymbols(executor) };
