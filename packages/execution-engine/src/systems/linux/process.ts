import { readdirSync } from 'node:fs';
import type { ObjectFile } from '@tsllvm/object';
import { type Executor, readWords, wordsToBytes } from '../../executor/executor.ts';
import type { Call, Crash, Runtime } from '../../program/process.ts';
import { aarch64LinuxRuntime, x86LinuxRuntime } from '../../program/runtimes.precomputed.ts';
import type { SavedRegisters } from '../posix/abi.ts';
import { PosixProcess } from '../posix/process.ts';
import { LINUX_NUMBERS, LINUX_PROCESS_ABI, type LinuxNumbers, SA_RESTART, SA_SIGINFO } from './abi.ts';
import { listDestructors, listLibraries } from './loaded-libraries.ts';

/** The last real-time signal that QEMU passes on. */
const BLOCKING_SIGNAL = 62;

const [FLUSH_NARROW, FLUSH_WIDE] = ['_ZNSo5flushEv', '_ZNSt13basic_ostreamIwSt11char_traitsIwEE5flushEv'];
const CPP_STREAMS = [
  ['_ZSt4cout', FLUSH_NARROW],
  ['_ZSt4clog', FLUSH_NARROW],
  ['_ZSt5wcout', FLUSH_WIDE],
  ['_ZSt5wclog', FLUSH_WIDE],
];

export class LinuxProcess extends PosixProcess {
  private readonly numbers: LinuxNumbers;
  private nodeThreads: number[] = [];
  private trace = 0;

  constructor(executor: Executor) {
    super(executor, LINUX_PROCESS_ABI);
    this.numbers = LINUX_NUMBERS[executor.host.cpu.architecture];
  }

  runtime(): ObjectFile {
    return this.executor.host.cpu.architecture === 'aarch64' ? aarch64LinuxRuntime() : x86LinuxRuntime();
  }

  /**
   * A signal for the process goes to any thread that accepts it, and it must reach the program's. A thread's mask can
   * be changed only from within, so each of Node's is sent a signal whose handler does that.
   */
  override takeOver(runtime: Runtime, isLazy: boolean): Call[] {
    const { executor } = this;
    const calls = super.takeOver(runtime, isLazy);
    this.trace = runtime.address('__tsllvm_trace');
    this.nodeThreads = this.listThreads();
    this.setHandler(BLOCKING_SIGNAL, runtime.address('__tsllvm_block_signals'), SA_SIGINFO + SA_RESTART);
    for (const thread of this.nodeThreads)
      executor.invoke('syscall', this.numbers.calls.tgkill, executor.processId, thread, BLOCKING_SIGNAL);
    return calls;
  }

  protected hasThreads(): boolean {
    return this.listThreads().some((thread) => !this.nodeThreads.includes(thread));
  }

  override describeCrash(record: number): Crash {
    const crash = super.describeCrash(record);
    // The first unwinding allocates memory, which the crashed thread may be unable to do.
    this.executor.invoke(this.trace, new Uint8Array(16), 2);
    return crash;
  }

  flushOutput(): void {
    this.executor.invoke('fflush_unlocked', this.readVariable('stdout'));
  }

  protected setName(name: number, shortName: number): void {
    const { executor } = this;
    executor.write(executor.findSymbol(0, 'program_invocation_name'), wordsToBytes([name]));
    executor.write(executor.findSymbol(0, 'program_invocation_short_name'), wordsToBytes([shortName]));
  }

  protected savedRegisters(context: number): SavedRegisters {
    const { stack, code, link } = this.numbers.context;
    return { stack: context + stack, code: context + code, link: link && context + link };
  }

  /** A C++ stream that is already set up is one that Node holds open, so the program's end would not flush it. */
  protected flushCalls(): Call[] {
    const { executor } = this;
    const streams = CPP_STREAMS.map(([stream, flush]) => this.systemCall(flush, executor.findSymbol(0, stream)));
    const open = streams.filter(({ address, words }) => address && words[0] && readWords(executor, words[0], 1)[0]);
    return [...open, this.closeCall()];
  }

  protected closeCall(): Call {
    return this.systemCall('fflush', 0);
  }

  private listThreads(): number[] {
    return readdirSync(`/proc/${this.executor.processId}/task`).map(Number);
  }
}

export class GlibcProcess extends LinuxProcess {
  private nodeLibraryCount = 0;

  override attach(): void {
    this.nodeLibraryCount = listLibraries(this.executor).length;
  }

  override finalCalls(): Call[] {
    return listLibraries(this.executor)
      .slice(this.nodeLibraryCount)
      .flatMap((library) => listDestructors(this.executor, library))
      .map((address) => ({ address, words: [] }));
  }

  protected override exitCalls(runtime: Runtime): Call[] {
    const flushes = this.storeCalls(this.flushCalls());
    return [this.systemCall('on_exit', runtime.address('__tsllvm_finish'), flushes)];
  }

  /** Unlike `fflush`, it waits for no thread that holds a stream. */
  protected override closeCall(): Call {
    return this.systemCall('fcloseall');
  }

  protected override beforeFork(handler: number): void {
    this.executor.invoke('__register_atfork', handler, 0, 0, 0);
  }
}
