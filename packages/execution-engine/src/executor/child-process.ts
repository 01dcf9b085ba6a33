// Node's own child processes can be waited for only through the event loop, and the JIT's calls are synchronous.
// So the child is started, watched and reaped through the C library, which also closes what it opened.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DiagnosticError } from '@tsllvm/ir-core';
import { CHILD_INPUT, CHILD_OUTPUT } from './channel.ts';
import { readWords, wordsToBytes } from './executor.ts';
import { inProcessExecutor } from './in-process.ts';
import { enclosingFolders } from './koffi.ts';
import { Signal } from './signals.ts';

const CHILD_COMMAND = 'dist/bin/tslli-child-target.cjs';
const O_CLOEXEC = 0x80000;
const F_DUPFD_CLOEXEC = 1030;
const POLLIN = 1;
const WNOHANG = 1;
/** More than the size of `posix_spawn_file_actions_t`. */
const FILE_ACTIONS_SIZE = 128;

/** How a process ended: with an exit status, or by a signal. */
export type Termination = { readonly status: number; readonly signal?: undefined } | { readonly signal: number };

function findChildCommand(): string {
  const path = enclosingFolders()
    .map((folder) => join(folder, CHILD_COMMAND))
    .find(existsSync);
  if (path === undefined) throw new DiagnosticError(`the out-of-process JIT cannot find ${CHILD_COMMAND}`);
  return path;
}

export class ChildProcess {
  readonly id: number;
  /** This side's ends of the pipes. */
  readonly input: number;
  readonly output: number;
  private readonly system = inProcessExecutor();
  private termination: Termination | undefined;

  constructor() {
    const { system } = this;
    const command = [process.execPath, findChildCommand()].map((word) => system.invoke('strdup', word));
    const [childInput, output] = this.createPipe();
    const [input, childOutput] = this.createPipe();
    const actions = system.invoke('calloc', 1, FILE_ACTIONS_SIZE);
    system.invoke('posix_spawn_file_actions_init', actions);
    // Node marks even the standard streams close-on-exec, which duplicating one onto itself undoes.
    for (const stream of [0, 1, 2]) system.invoke('posix_spawn_file_actions_adddup2', actions, stream, stream);
    system.invoke('posix_spawn_file_actions_adddup2', actions, childInput, CHILD_INPUT);
    system.invoke('posix_spawn_file_actions_adddup2', actions, childOutput, CHILD_OUTPUT);
    const id = new Int32Array(1);
    const [environment] = readWords(system, system.findSymbol(0, 'environ'), 1);
    const error =
      system.invoke('posix_spawn', id, command[0], actions, 0, wordsToBytes([...command, 0]), environment) | 0;
    system.invoke('posix_spawn_file_actions_destroy', actions);
    for (const block of [actions, ...command]) system.invoke('free', block);
    for (const descriptor of [childInput, childOutput, ...(error === 0 ? [] : [input, output])])
      this.system.invoke('close', descriptor);
    if (error !== 0) throw new DiagnosticError(`cannot start the JIT's child process (error ${error})`);
    this.id = id[0];
    this.input = input;
    this.output = output;
  }

  /** Whether a read would not block, after waiting up to this many milliseconds. */
  hasInput(milliseconds: number): boolean {
    return (this.system.invoke('poll', Int32Array.of(this.input, POLLIN), 1, Math.ceil(milliseconds)) | 0) > 0;
  }

  /** How the child ended, if it has. */
  reap(): Termination | undefined {
    return this.wait(WNOHANG);
  }

  /** Ends the child if it still runs, and closes the pipes. Call it once. */
  close(): Termination {
    if (!this.reap()) this.system.invoke('kill', this.id, Signal.Kill);
    while (!this.wait(0));
    this.system.invoke('close', this.input);
    this.system.invoke('close', this.output);
    return this.termination!;
  }

  private wait(flags: number): Termination | undefined {
    const status = Int32Array.of(Signal.Kill);
    if (this.termination || (this.system.invoke('waitpid', this.id, status, flags) | 0) === 0) return this.termination;
    const signal = status[0] & 0x7f;
    this.termination = signal === 0 ? { status: (status[0] >> 8) & 0xff } : { signal };
    return this.termination;
  }

  /** Both ends lie above the child's descriptors, so that setting up one pipe cannot close the other. */
  private createPipe(): number[] {
    const ends = new Int32Array(2);
    const failed = (this.system.invoke('pipe2', ends, O_CLOEXEC) | 0) !== 0;
    const moved = failed
      ? [-1]
      : [...ends].map((end) => this.system.invoke('fcntl', end, F_DUPFD_CLOEXEC, CHILD_OUTPUT + 1) | 0);
    if (!failed) for (const end of ends) this.system.invoke('close', end);
    if (moved.includes(-1)) throw new DiagnosticError("cannot create a pipe to the JIT's child process");
    return moved;
  }
}
