import { type Executor, getWord, readCString, readWords, viewOf, wordsToBytes } from '../../executor/executor.ts';
import { hexadecimal } from '../../program/crash-report.ts';
import { CRASH_HEADER } from '../../program/messages.ts';
import { type Call, type Crash, Process, type Runtime } from '../../program/process.ts';
import {
  CRASH_SIGNALS,
  F_SETFD,
  fcntl,
  OVERFLOW_DISTANCE,
  type ProcessAbi,
  type SavedRegisters,
  SIGNAL_STACK_SIZE,
  signalName,
  signalNumbers,
  UNWIND_SECONDS,
} from './abi.ts';

const CHANGED_BY_NODE = 'INT TERM USR1 PIPE XFSZ';
const SIGALRM = 14;
/** At least the size of `struct sigaction`, of `sigset_t`, and of `pthread_attr_t`. */
const STRUCT_SIZE = 152;
const [FULLY_BUFFERED, LINE_BUFFERED] = [0, 1];
/** What the C library picks for a pipe or a file. */
const STDOUT_BUFFER_SIZE = 4096;
const RLIMIT_STACK = 3;
const LARGEST_STACK = 2 ** 30;
/** A thread's stack also holds its descriptor and thread-local data. */
const STACK_OVERHEAD = 1 << 16;
/** As wide as the gap that the kernel keeps below a main thread's stack. */
const STACK_GUARD = 1 << 20;

function structOf(firstWord: number): Uint8Array {
  const bytes = new Uint8Array(STRUCT_SIZE);
  bytes.set(wordsToBytes([firstWord]));
  return bytes;
}

export abstract class PosixProcess extends Process {
  constructor(
    executor: Executor,
    private readonly abi: ProcessAbi,
  ) {
    super(executor);
  }

  /** Makes `name`, whose last part is at `shortName`, what the C library's messages call the program. */
  protected abstract setName(name: number, shortName: number): void;
  /** What writes out the streams' buffers at the end. */
  protected abstract flushCalls(): Call[];
  protected abstract hasThreads(): boolean;
  protected abstract savedRegisters(context: number): SavedRegisters;

  override attach(runtime: Runtime): void {
    runtime.symbols.define('exit', runtime.address('__tsllvm_exit'));
  }

  installArguments(words: readonly string[]): number[] {
    const pointers = this.storeStrings(words);
    const slash = this.executor.invoke('strrchr', pointers[0], '/'.charCodeAt(0));
    this.setName(pointers[0], slash === 0 ? pointers[0] : slash + 1);
    return [words.length, this.allocate(wordsToBytes([...pointers, 0])), this.readVariable('environ')];
  }

  takeOver(runtime: Runtime, isLazy: boolean): Call[] {
    const { executor, abi } = this;
    executor.write(
      runtime.address('__tsllvm_server'),
      wordsToBytes([executor.processId, executor.invoke('pthread_self')]),
    );
    executor.invoke('pthread_sigmask', abi.setMask, structOf(-1), 0);
    for (const signal of signalNumbers(abi, CHANGED_BY_NODE)) this.setHandler(signal, 0, 0);
    for (const signal of signalNumbers(abi, CRASH_SIGNALS))
      this.setHandler(signal, runtime.address('__tsllvm_crash'), abi.crashFlags);
    for (const stream of [0, 1, 2]) fcntl(executor, stream, F_SETFD, 0);
    const mode = (executor.invoke('isatty', 1) | 0) === 1 ? LINE_BUFFERED : FULLY_BUFFERED;
    const buffer = executor.invoke('malloc', STDOUT_BUFFER_SIZE);
    executor.invoke('setvbuf', this.readVariable(abi.stdout), buffer, mode, STDOUT_BUFFER_SIZE);
    if (isLazy) this.beforeFork(runtime.address('__tsllvm_will_fork'));

    // The destructor of a thread-specific value runs on pthread_exit but not on exit.
    const key = new Uint32Array(2);
    executor.invoke('pthread_key_create', key, runtime.address('__tsllvm_thread_ended'));
    const signalStack = structOf(executor.invoke('malloc', SIGNAL_STACK_SIZE));
    viewOf(signalStack).setUint32(abi.stackSize, SIGNAL_STACK_SIZE, true);
    return [
      ...this.exitCalls(runtime),
      this.systemCall('sigaltstack', this.allocate(signalStack), 0),
      this.systemCall('pthread_setspecific', key[0], 1),
      this.systemCall('pthread_sigmask', abi.setMask, this.allocate(structOf(0)), 0),
    ];
  }

  startThread(entry: number, argument: number): number {
    const { executor } = this;
    const limits = new Uint8Array(16);
    executor.invoke('getrlimit', RLIMIT_STACK, limits);
    const limit = getWord(viewOf(limits), 0);
    const size = limit < 0 || limit > Number.MAX_SAFE_INTEGER ? LARGEST_STACK : limit;
    const attributes = structOf(0);
    executor.invoke('pthread_attr_init', attributes);
    executor.invoke('pthread_attr_setstacksize', attributes, size + STACK_OVERHEAD);
    executor.invoke('pthread_attr_setguardsize', attributes, STACK_GUARD);
    return executor.invoke('pthread_create', new Uint8Array(8), attributes, entry, argument) | 0;
  }

  /** When a process's last thread ends, it exits with status 0. */
  statusIfEnded(): number | undefined {
    return this.hasThreads() ? undefined : 0;
  }

  describeCrash(record: number): Crash {
    const { executor, abi } = this;
    const read = (address: number): number => readWords(executor, address, 1)[0];
    const [signal, information, context] = readWords(executor, record, CRASH_HEADER);
    const [code, address] = [read(information + 8) | 0, read(information + abi.faultAddress)];
    const saved = this.savedRegisters(context);
    const stackPointer = read(saved.stack);
    // A code from 1 to 127 comes with the address of a fault.
    const hasAddress = signalNumbers(abi, 'SEGV BUS').includes(signal) && code > 0 && code < 128;
    let detail = hasAddress ? ` at address ${hexadecimal(address)}` : '';
    if (hasAddress && address === read(saved.code)) {
      // There is no code to unwind from, so the trace starts at the call.
      executor.write(saved.code, wordsToBytes([read(saved.link ?? stackPointer) - 1]));
      if (saved.link === undefined) executor.write(saved.stack, wordsToBytes([stackPointer + 8]));
      detail += ', which it called';
    } else if (hasAddress && Math.abs(address - stackPointer) < OVERFLOW_DISTANCE) {
      detail = ': stack overflow';
    }

    this.setHandler(SIGALRM, 0, 0);
    executor.invoke('pthread_sigmask', abi.unblock, structOf(1 << (SIGALRM - 1)), 0);
    executor.invoke('alarm', UNWIND_SECONDS);
    const meaning = readCString(executor, executor.invoke('strsignal', signal));
    return { description: `${signalName(abi, signal)} (${meaning})${detail}`, instruction: read(saved.code) };
  }

  die(signal: number): void {
    this.setHandler(signal, 0, 0);
    this.executor.invoke('raise', signal);
  }

  /** Returns the calls that make `exit` run the resident library's handlers, and then end in `__tsllvm_finish`. */
  protected exitCalls(runtime: Runtime): Call[] {
    const finalizers = ['__cxa_finalize', '__tsllvm_finalize_thread'].map((name) => runtime.symbols.find(name));
    return [
      this.systemCall('__cxa_atexit', runtime.address('__tsllvm_finish_if_known'), this.storeCalls(this.flushCalls())),
      ...finalizers
        .filter((finalizer) => finalizer !== 0)
        .map((finalizer) => this.systemCall('__cxa_atexit', finalizer)),
    ];
  }

  protected beforeFork(handler: number): void {
    this.executor.invoke('pthread_atfork', handler, 0, 0);
  }

  protected readVariable(name: string): number {
    return readWords(this.executor, this.executor.findSymbol(0, name), 1)[0];
  }

  /** Handler 0 is the default action. */
  protected setHandler(signal: number, handler: number, flags: number): void {
    const action = structOf(handler);
    viewOf(action).setUint32(this.abi.actionFlags, flags, true);
    this.executor.invoke('sigaction', signal, action, 0);
  }
}
