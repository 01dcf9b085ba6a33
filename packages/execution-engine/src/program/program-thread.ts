import { DiagnosticError } from '@tsllvm/ir-core';
import type { HostSymbols } from '../linker/host-symbols.ts';
import type { Unit } from '../linker/unit.ts';
import type { Session } from '../session/session.ts';
import { formatBacktrace } from './crash-report.ts';
import { Message } from './messages.ts';
import type { Call, Crash, Process, Runtime } from './process.ts';
import { processFor } from './processes.ts';

export interface CrashListener {
  onCrash(description: string): void;
  onBacktrace(frames: string): void;
  /** The program's exit handlers have run, and no JavaScript will after this. */
  onExit?(): void;
}

const THREAD_POLL_MILLISECONDS = 5;

/** Runs a program on a native thread, and serves it from this one. */
export class ProgramThread implements Runtime {
  readonly process: Process;
  readonly symbols: HostSymbols;
  private readonly runtime: Unit;

  /** Make it first, so that the runtime calls the system's functions whatever the program and its libraries define. */
  constructor(
    private readonly session: Session,
    private readonly listener: CrashListener,
  ) {
    this.process = processFor(session.executor);
    this.symbols = session.linker.host;
    this.runtime = session.addObject('<runtime>', this.process.runtime());
    session.linker.link([this.runtime]);
    this.process.attach(this);
  }

  /** Makes the calls, and exits with the last result masked by `statusMask`. It ends only with the process. */
  run(calls: readonly Call[], statusMask: number): never {
    this.start([...this.process.takeOver(this, this.session.lazyLayer !== undefined), ...calls], statusMask);
    return this.serve();
  }

  address(name: string): number {
    return this.runtime.definitions.get(name)!.address;
  }

  private start(calls: readonly Call[], statusMask: number): void {
    const error = this.process.startThread(this.address('__tsllvm_start'), this.process.storeCalls(calls, statusMask));
    if (error !== 0) throw new DiagnosticError(`cannot start the program's thread (error ${error})`);
  }

  private serve(): never {
    const { process, listener } = this;
    const { executor, linker, lazyLayer } = this.session;
    const serve = this.address('__tsllvm_serve');
    const record = this.address('__tsllvm_crash_record');
    let crash: Crash | undefined;
    let timeout = process.pollMilliseconds;
    for (let message = Message.None, answer = 0; ; ) {
      message = executor.invoke(serve, answer, message === Message.None ? 0 : 1, timeout);
      if (message >= 0) {
        answer = lazyLayer!.resolve(message);
      } else if (message === Message.Exiting) {
        listener.onExit?.();
        answer = process.storeCalls(process.finalCalls());
      } else if (message === Message.WillFork) {
        // The child will have no thread to compile for it.
        lazyLayer!.compileAll();
      } else if (message === Message.Crashed) {
        crash = process.describeCrash(record);
        listener.onCrash(`the program crashed with ${crash.description}`);
      } else if (message === Message.Traced) {
        const [{ start, end }] = this.runtime.pages;
        const isOwnFrame = (address: number): boolean => address >= start && address < end;
        listener.onBacktrace(formatBacktrace(linker, record, crash!.instruction, isOwnFrame));
      } else if (message === Message.MainThreadEnded) {
        timeout = THREAD_POLL_MILLISECONDS;
      } else {
        const status = process.statusIfEnded();
        if (status === undefined) continue;
        timeout = 0;
        this.start([{ address: this.address('__tsllvm_exit'), words: [status] }], 0);
      }
    }
  }
}
