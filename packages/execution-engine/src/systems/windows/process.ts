import type { ObjectFile } from '@tsllvm/object';
import { readWords, wordsToBytes } from '../../executor/executor.ts';
import { hexadecimal } from '../../program/crash-report.ts';
import { CRASH_HEADER } from '../../program/messages.ts';
import { type Call, type Crash, Process, type Runtime } from '../../program/process.ts';
import { windowsRuntime } from '../../program/runtimes.precomputed.ts';
import { ACCESS_VIOLATION, exceptionNamed } from './exceptions.ts';
import { CURRENT_PROCESS } from './executor.ts';
import { SIGABRT } from './runtime.ts';
import type { WindowsSymbols } from './symbols.ts';

/** As on Linux. Windows' linkers give 1 or 2 MiB unless they are told otherwise. */
const STACK_SIZE = 8 << 20;
const SIZE_IS_RESERVATION = 0x10000;
/** What is left for reporting an overflow. */
const STACK_GUARANTEE = 1 << 17;
const [FULLY_BUFFERED, STDOUT_BUFFER_SIZE] = [0, 4096];
/** Offsets in an `EXCEPTION_RECORD` and in a `CONTEXT`. */
const [FAULT_ADDRESS, STACK_POINTER, INSTRUCTION_POINTER] = [40, 152, 248];

export class WindowsProcess extends Process {
  override readonly pollMilliseconds: number = 100;
  private thread = 0;

  runtime(): ObjectFile {
    return windowsRuntime();
  }

  installArguments(words: readonly string[]): number[] {
    this.executor.invoke('_initialize_narrow_environment');
    const list = this.allocate(wordsToBytes([...this.storeStrings(words), 0]));
    return [words.length, list, this.executor.invoke('_get_initial_narrow_environment')];
  }

  takeOver(runtime: Runtime): Call[] {
    const { executor } = this;
    const thread = Uint32Array.of(executor.invoke('GetCurrentThreadId'));
    executor.write(runtime.address('__tsllvm_server'), new Uint8Array(thread.buffer));
    executor.invoke('SetUnhandledExceptionFilter', runtime.address('__tsllvm_crash'));
    executor.invoke('signal', SIGABRT, runtime.address('__tsllvm_abort'));
    executor.invoke('_crt_atexit', runtime.address('__tsllvm_finish'));
    if (!(runtime.symbols as WindowsSymbols).hasSecondRunTime && (executor.invoke('_isatty', 1) | 0) === 0)
      executor.invoke('setvbuf', this.stdout(), 0, FULLY_BUFFERED, STDOUT_BUFFER_SIZE);
    return [this.systemCall('SetThreadStackGuarantee', this.allocate(wordsToBytes([STACK_GUARANTEE])))];
  }

  startThread(entry: number, argument: number): number {
    const { executor } = this;
    this.thread = executor.invoke(
      'CreateThread',
      0,
      STACK_SIZE + STACK_GUARANTEE,
      entry,
      argument,
      SIZE_IS_RESERVATION,
      0,
    );
    return this.thread === 0 ? executor.invoke('GetLastError') | 0 : 0;
  }

  /** Node's threads cannot be told from the program's, so the main thread's end is the program's. */
  statusIfEnded(): number | undefined {
    if ((this.executor.invoke('WaitForSingleObject', this.thread, 0) | 0) !== 0) return undefined;
    const status = new Uint32Array(1);
    this.executor.invoke('GetExitCodeThread', this.thread, status);
    return status[0];
  }

  describeCrash(record: number): Crash {
    const { executor } = this;
    const read = (address: number): number => readWords(executor, address, 1)[0];
    const [code, information, context] = readWords(executor, record, CRASH_HEADER);
    if (information === 0) return { description: 'SIGABRT (abort was called)', instruction: undefined };
    const known = exceptionNamed(code);
    let description = `exception ${hexadecimal(code)}${known ? ` (${known.meaning})` : ''}`;
    let instruction = read(context + INSTRUCTION_POINTER);
    if (code === ACCESS_VIOLATION) {
      const address = read(information + FAULT_ADDRESS);
      description += ` at address ${hexadecimal(address)}`;
      if (address === instruction) {
        // There is no code to unwind from, so the trace starts at the call.
        const stackPointer = read(context + STACK_POINTER);
        instruction = read(stackPointer) - 1;
        executor.write(context + INSTRUCTION_POINTER, wordsToBytes([instruction]));
        executor.write(context + STACK_POINTER, wordsToBytes([stackPointer + 8]));
        description += ', which it called';
      }
    }
    return { description, instruction };
  }

  flushOutput(): void {
    this.executor.invoke('_fflush_nolock', this.stdout());
  }

  die(code: number): void {
    this.executor.invoke('TerminateProcess', CURRENT_PROCESS, code);
  }

  private stdout(): number {
    return this.executor.invoke('__acrt_iob_func', 1);
  }
}
