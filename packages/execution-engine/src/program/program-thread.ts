import { DiagnosticError } from '@tsllvm/ir-core';
import { type Executor, getWord, readWords, viewOf, wordsToBytes } from '../executor/executor.ts';
import type { StartupCall } from '../linker/linker.ts';
import { listDestructors, listLibraries } from '../linker/loaded-libraries.ts';
import type { Unit } from '../linker/unit.ts';
import type { Session } from '../session/session.ts';
import { describeCrash, formatBacktrace, installCrashHandler } from './crash-report.ts';
import { CALL_WORDS, Message } from './messages.ts';
import { allocate, blockSignals, listThreads, restoreDefaults, SIG_SETMASK, signalSet } from './process-state.ts';
import { programRuntime } from './runtime.precomputed.ts';

export interface CrashListener {
  onCrash(description: string): void;
  onBacktrace(frames: string): void;
  /** The program's exit handlers have run, and no JavaScript will after this. */
  onExit?(): void;
}

const RLIMIT_STACK = 3;
const LARGEST_STACK = 2 ** 30;
/** A thread's stack also holds its descriptor and thread-local data. */
const STACK_OVERHEAD = 1 << 16;
/** As wide as the gap that the kernel keeps below a main thread's stack. */
const STACK_GUARD = 1 << 20;
const SIGNAL_STACK_SIZE = 1 << 17;
/** More than the size of `pthread_attr_t`. */
const ATTRIBUTES_SIZE = 64;
const [FLUSH_NARROW, FLUSH_WIDE] = ['_ZNSo5flushEv', '_ZNSt13basic_ostreamIwSt11char_traitsIwEE5flushEv'];
const CPP_STREAMS = [
  ['_ZSt4cout', FLUSH_NARROW],
  ['_ZSt4clog', FLUSH_NARROW],
  ['_ZSt5wcout', FLUSH_WIDE],
  ['_ZSt5wclog', FLUSH_WIDE],
];
const THREAD_POLL_NANOSECONDS = 5_000_000;

/** Runs a program on a native thread, and serves it from this one. */
export class ProgramThread {
  private readonly executor: Executor;
  private readonly nodeLibraryCount: number;
  readonly runtime: Unit;

  /** Make it before loading the program's libraries. */
  constructor(
    private readonly session: Session,
    private readonly listener: CrashListener,
  ) {
    this.executor = session.executor;
    this.nodeLibraryCount = listLibraries(this.executor).length;
    this.runtime = session.addObject('<runtime>', programRuntime());
  }

  /** Makes the calls, and exits with the last result masked by `statusMask`. It ends only with the process. */
  run(calls: readonly Required<StartupCall>[], statusMask: number): never {
    const { executor } = this;
    executor.write(this.address('__tsllvm_process_id'), wordsToBytes([executor.processId]));
    const nodeThreads = listThreads(executor);
    blockSignals(executor, nodeThreads, this.address('__tsllvm_block_signals'));
    restoreDefaults(executor);
    installCrashHandler(executor, this.address('__tsllvm_crash'));
    if (this.session.lazyLayer) executor.invoke('__register_atfork', this.address('__tsllvm_will_fork'), 0, 0, 0);

    // The destructor of a thread-specific value runs on pthread_exit but not on exit.
    const key = new Uint32Array(1);
    executor.invoke('pthread_key_create', key, this.address('__tsllvm_thread_ended'));
    const signalStack = wordsToBytes([executor.invoke('malloc', SIGNAL_STACK_SIZE), 0, SIGNAL_STACK_SIZE]);
    const preamble = [
      this.systemCall('on_exit', this.address('__tsllvm_finish'), this.storeCalls(this.flushCalls())),
      this.systemCall('sigaltstack', allocate(executor, signalStack), 0),
      this.systemCall('pthread_setspecific', key[0], 1),
      this.systemCall('pthread_sigmask', SIG_SETMASK, allocate(executor, signalSet(0)), 0),
    ];
    this.start([...preamble, ...calls], statusMask);
    return this.serve(nodeThreads);
  }

  private address(name: string): number {
    return this.runtime.definitions.get(name)!.address;
  }

  private systemCall(name: string, ...words: number[]): Required<StartupCall> {
    return { address: this.executor.findSymbol(0, name), words };
  }

  private storeCalls(calls: readonly Required<StartupCall>[], statusMask = 0): number {
    const list = calls.flatMap(({ address, words }) => [address, ...words, 0, 0, 0].slice(0, CALL_WORDS));
    return allocate(this.executor, wordsToBytes([...list, 0, statusMask]));
  }

  /** A C++ stream that is already set up is one that Node holds open, so the program's end would not flush it. */
  private flushCalls(): Required<StartupCall>[] {
    const { executor } = this;
    const streams = CPP_STREAMS.map(([stream, flush]) => this.systemCall(flush, executor.findSymbol(0, stream)));
    const open = streams.filter(({ address, words }) => address && words[0] && readWords(executor, words[0], 1)[0]);
    return [...open, this.systemCall('fcloseall')];
  }

  private libraryDestructorCalls(): Required<StartupCall>[] {
    const libraries = listLibraries(this.executor).slice(this.nodeLibraryCount);
    return libraries
      .flatMap((library) => listDestructors(this.executor, library))
      .map((address) => ({ address, words: [] }));
  }

  private start(calls: readonly Required<StartupCall>[], statusMask: number): void {
    const { executor } = this;
    const limits = new Uint8Array(16);
    executor.invoke('getrlimit', RLIMIT_STACK, limits);
    const limit = getWord(viewOf(limits), 0);
    const attributes = new Uint8Array(ATTRIBUTES_SIZE);
    executor.invoke('pthread_attr_init', attributes);
    executor.invoke('pthread_attr_setstacksize', attributes, (limit < 0 ? LARGEST_STACK : limit) + STACK_OVERHEAD);
    executor.invoke('pthread_attr_setguardsize', attributes, STACK_GUARD);
    const argument = this.storeCalls(calls, statusMask);
    const error =
      executor.invoke('pthread_create', new Uint8Array(8), attributes, this.address('__tsllvm_start'), argument) | 0;
    if (error !== 0) throw new DiagnosticError(`cannot start the program's thread (error ${error})`);
  }

  private serve(nodeThreads: readonly number[]): never {
    const { executor, listener } = this;
    const { linker, lazyLayer } = this.session;
    const serve = this.address('__tsllvm_serve');
    const record = this.address('__tsllvm_crash_record');
    let timeout = 0;
    for (let message = Message.None, answer = 0; ; ) {
      message = executor.invoke(serve, answer, message === Message.None ? 0 : 1, timeout);
      if (message >= 0) {
        answer = lazyLayer!.resolve(message);
      } else if (message === Message.Exiting) {
        listener.onExit?.();
        answer = this.storeCalls(this.libraryDestructorCalls());
      } else if (message === Message.WillFork) {
        // The child will have no thread to compile for it.
        lazyLayer!.compileAll();
      } else if (message === Message.Crashed) {
        listener.onCrash(describeCrash(linker, record));
      } else if (message === Message.Traced) {
        const [{ start, end }] = this.runtime.pages;
        listener.onBacktrace(formatBacktrace(linker, record, (address) => address >= start && address < end));
      } else if (message === Message.MainThreadEnded) {
        timeout = allocate(executor, wordsToBytes([0, THREAD_POLL_NANOSECONDS]));
      } else if (listThreads(executor).every((thread) => nodeThreads.includes(thread))) {
        // When a process's last thread ends, it exits with status 0.
        timeout = 0;
        this.start([this.systemCall('exit', 0)], 0);
      }
    }
  }
}
