// An anonymous pipe cannot be waited for, so the child sets an event after each write.

import { DiagnosticError } from '@tsllvm/ir-core';
import type { Transport } from '../../executor/channel.ts';
import { type Executor, getWord, setWord, viewOf, wordsToBytes } from '../../executor/executor.ts';
import type { ChildProcess, Termination } from '../system.ts';
import { exceptionNamed } from './exceptions.ts';
import { CURRENT_PROCESS } from './executor.ts';
import { lastError, wide } from './text.ts';

/** Tells the child of its handles. */
const HANDLES_VARIABLE = 'TSLLVM_JIT_HANDLES';
const PIPE_SIZE = 1 << 17;
/** So small that a write waits only while the pipe holds bytes that have been announced. */
const LARGEST_WRITE = PIPE_SIZE / 2;
const STANDARD_HANDLES = [-10, -11, -12];
const SAME_ACCESS = 2;
const INHERIT = 1;
const [STARTUP_SIZE, STARTUP_FLAGS, STARTUP_HANDLES, USE_HANDLES] = [104, 60, 80, 0x100];
const UNICODE_ENVIRONMENT = 0x400;
/** A job whose processes end with it, though not those that they start. */
const [EXTENDED_LIMITS, LIMITS_SIZE, LIMIT_FLAGS, ENDS_ON_CLOSE] = [9, 144, 16, 0x3000];
/** No dialogue box reports a crash. */
const QUIET_ERRORS = 3;
const INFINITE = 0xffffffff;
/** The exit status of a child that we end. */
const KILLED = 0xc000013a;
const SIGKILL = 9;

class Pipes implements Transport {
  private readonly count = new Uint32Array(1);

  constructor(
    protected readonly system: Executor,
    protected input: number,
    protected output: number,
    private readonly announcement: number,
  ) {}

  read(bytes: Uint8Array): number {
    return this.system.invoke('ReadFile', this.input, bytes, bytes.length, this.count, 0) | 0 ? this.count[0] : 0;
  }

  write(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; done += this.count[0]) {
      const part = bytes.subarray(done, done + LARGEST_WRITE);
      if ((this.system.invoke('WriteFile', this.output, part, part.length, this.count, 0) | 0) === 0) return;
      if (this.announcement !== 0) this.system.invoke('SetEvent', this.announcement);
    }
  }
}

export function connectToParent(executor: Executor): Transport | undefined {
  const handles = process.env[HANDLES_VARIABLE]?.split(',').map(Number);
  if (handles?.length !== 3) return undefined;
  delete process.env[HANDLES_VARIABLE];
  for (const handle of handles) executor.invoke('SetHandleInformation', handle, INHERIT, 0);
  executor.invoke('SetErrorMode', QUIET_ERRORS);
  return new Pipes(executor, handles[0], handles[1], handles[2]);
}

export class WindowsChild extends Pipes implements ChildProcess {
  readonly id: number;
  private readonly handle: number;
  private readonly event: number;
  private readonly job: number;
  private termination: Termination | undefined;

  /** No word of the command may hold a quotation mark, which no path does. */
  constructor(system: Executor, command: readonly string[]) {
    super(system, 0, 0, 0);
    const [childInput, output] = this.createPipe();
    const [input, childOutput] = this.createPipe();
    this.input = input;
    this.output = output;
    this.event = system.invoke('CreateEventW', 0, 0, 0, 0);
    const own = [childInput, childOutput, this.event].map((handle) => this.inheritable(handle));
    const standard = STANDARD_HANDLES.map((which) => this.inheritable(system.invoke('GetStdHandle', which)));
    const startup = viewOf(new Uint8Array(STARTUP_SIZE));
    startup.setUint32(0, STARTUP_SIZE, true);
    startup.setUint32(STARTUP_FLAGS, USE_HANDLES, true);
    for (const [index, handle] of standard.entries()) setWord(startup, STARTUP_HANDLES + 8 * index, handle);
    const variables = Object.entries({ ...process.env, [HANDLES_VARIABLE]: own.join() });
    const environment = wide(variables.map(([name, value]) => `${name}=${value}\0`).join(''));
    const line = wide(command.map((word) => `"${word}"`).join(' '));
    const started = viewOf(new Uint8Array(24));
    const succeeded =
      system.invoke(
        'CreateProcessW',
        wide(command[0]),
        line,
        0,
        0,
        1,
        UNICODE_ENVIRONMENT,
        environment,
        0,
        startup,
        started,
      ) | 0;
    const failure = succeeded ? undefined : lastError(system);
    this.closeAll(childInput, childOutput, ...own, ...standard, getWord(started, 8));
    if (failure !== undefined) {
      this.closeAll(input, output, this.event);
      throw new DiagnosticError(`cannot start the JIT's child process (${failure})`);
    }
    this.handle = getWord(started, 0);
    this.id = started.getUint32(16, true);
    // An endless loop must not outlive the host.
    this.job = system.invoke('CreateJobObjectW', 0, 0);
    const limits = viewOf(new Uint8Array(LIMITS_SIZE));
    limits.setUint32(LIMIT_FLAGS, ENDS_ON_CLOSE, true);
    system.invoke('SetInformationJobObject', this.job, EXTENDED_LIMITS, limits, LIMITS_SIZE);
    system.invoke('AssignProcessToJobObject', this.job, this.handle);
  }

  hasInput(milliseconds: number): boolean {
    if (this.isReadable()) return true;
    this.system.invoke(
      'WaitForMultipleObjects',
      2,
      wordsToBytes([this.event, this.handle]),
      0,
      Math.ceil(milliseconds),
    );
    return this.isReadable();
  }

  reap(): Termination | undefined {
    return this.wait(0);
  }

  close(): Termination {
    if (!this.reap()) this.system.invoke('TerminateProcess', this.handle, KILLED);
    const termination = this.wait(INFINITE)!;
    this.closeAll(this.input, this.output, this.event, this.handle, this.job);
    return termination;
  }

  /** A broken pipe is not: `reap` then says how the child ended. */
  private isReadable(): boolean {
    const available = new Uint32Array(1);
    this.system.invoke('PeekNamedPipe', this.input, 0, 0, 0, available, 0);
    return available[0] > 0;
  }

  private wait(milliseconds: number): Termination | undefined {
    if (this.termination || (this.system.invoke('WaitForSingleObject', this.handle, milliseconds) | 0) !== 0)
      return this.termination;
    const code = new Uint32Array(1);
    this.system.invoke('GetExitCodeProcess', this.handle, code);
    const [status] = code;
    const signalName = exceptionNamed(status)?.signal;
    if (status === KILLED) this.termination = { signal: SIGKILL, signalName: 'SIGKILL' };
    else this.termination = signalName === undefined ? { status } : { signal: status, signalName };
    return this.termination;
  }

  private createPipe(): number[] {
    const ends = [0, 1].map(() => viewOf(new Uint8Array(8)));
    if ((this.system.invoke('CreatePipe', ends[0], ends[1], 0, PIPE_SIZE) | 0) === 0)
      throw new DiagnosticError("cannot create a pipe to the JIT's child process");
    return ends.map((end) => getWord(end, 0));
  }

  /** Node keeps even the standard handles from its children. */
  private inheritable(handle: number): number {
    const copy = viewOf(new Uint8Array(8));
    if (handle > 0)
      this.system.invoke('DuplicateHandle', CURRENT_PROCESS, handle, CURRENT_PROCESS, copy, 0, 1, SAME_ACCESS);
    return getWord(copy, 0);
  }

  private closeAll(...handles: number[]): void {
    for (const handle of handles) if (handle !== 0) this.system.invoke('CloseHandle', handle);
  }
}
