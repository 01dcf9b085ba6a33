// The child is started, watched and reaped through the C library, which also closes what it opened.

import { fstatSync, readSync, writeSync } from 'node:fs';
import { DiagnosticError } from '@tsllvm/ir-core';
import type { Transport } from '../../executor/channel.ts';
import { type Executor, readWords, wordsToBytes } from '../../executor/executor.ts';
import type { ChildProcess, Termination } from '../system.ts';
import { F_SETFD, fcntl, type PosixAbi, SIGKILL, signalName } from './abi.ts';

/** Where the child finds its pipes: out of the way of the descriptors that a program opens. */
const [CHILD_INPUT, CHILD_OUTPUT] = [250, 251];
const FD_CLOEXEC = 1;
const POLLIN = 1;
const WNOHANG = 1;
/** More than the size of `posix_spawn_file_actions_t`. */
const FILE_ACTIONS_SIZE = 128;

class Pipes implements Transport {
  constructor(
    protected input: number,
    protected output: number,
  ) {}

  read(bytes: Uint8Array): number {
    return readSync(this.input, bytes);
  }

  write(bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(this.output, bytes, done);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
    }
  }
}

export function connectToParent(executor: Executor): Transport | undefined {
  const descriptors = [CHILD_INPUT, CHILD_OUTPUT];
  if (descriptors.some((descriptor) => fcntl(executor, descriptor, F_SETFD, FD_CLOEXEC) < 0)) return undefined;
  return descriptors.every((descriptor) => fstatSync(descriptor).isFIFO())
    ? new Pipes(CHILD_INPUT, CHILD_OUTPUT)
    : undefined;
}

export class PosixChild extends Pipes implements ChildProcess {
  readonly id: number;
  private termination: Termination | undefined;

  constructor(
    private readonly system: Executor,
    private readonly abi: PosixAbi,
    words: readonly string[],
  ) {
    super(-1, -1);
    const [childInput, output] = this.createPipe();
    const [input, childOutput] = this.createPipe();
    const command = words.map((word) => system.invoke('strdup', word));
    const actions = system.invoke('calloc', 1, FILE_ACTIONS_SIZE);
    system.invoke('posix_spawn_file_actions_init', actions);
    // Node marks even the standard streams close-on-exec, so the child gets them from copies.
    const streams = [0, 1, 2].map((stream) => fcntl(system, stream, abi.duplicateClosingOnExec, CHILD_OUTPUT + 1));
    for (const [stream, copy] of streams.entries())
      system.invoke('posix_spawn_file_actions_adddup2', actions, copy, stream);
    system.invoke('posix_spawn_file_actions_adddup2', actions, childInput, CHILD_INPUT);
    system.invoke('posix_spawn_file_actions_adddup2', actions, childOutput, CHILD_OUTPUT);
    const id = new Int32Array(1);
    const [environment] = readWords(system, system.findSymbol(0, 'environ'), 1);
    const error =
      system.invoke('posix_spawnp', id, command[0], actions, 0, wordsToBytes([...command, 0]), environment) | 0;
    system.invoke('posix_spawn_file_actions_destroy', actions);
    for (const block of [actions, ...command]) system.invoke('free', block);
    for (const descriptor of [...streams, childInput, childOutput, ...(error === 0 ? [] : [input, output])])
      system.invoke('close', descriptor);
    if (error !== 0) throw new DiagnosticError(`cannot start the JIT's child process (error ${error})`);
    this.id = id[0];
    this.input = input;
    this.output = output;
  }

  hasInput(milliseconds: number): boolean {
    return (this.system.invoke('poll', Int32Array.of(this.input, POLLIN), 1, Math.ceil(milliseconds)) | 0) > 0;
  }

  reap(): Termination | undefined {
    return this.wait(WNOHANG);
  }

  close(): Termination {
    if (!this.reap()) this.system.invoke('kill', this.id, SIGKILL);
    while (!this.wait(0));
    this.system.invoke('close', this.input);
    this.system.invoke('close', this.output);
    return this.termination!;
  }

  private wait(flags: number): Termination | undefined {
    const status = Int32Array.of(SIGKILL);
    if (this.termination || (this.system.invoke('waitpid', this.id, status, flags) | 0) === 0) return this.termination;
    const signal = status[0] & 0x7f;
    this.termination =
      signal === 0 ? { status: (status[0] >> 8) & 0xff } : { signal, signalName: signalName(this.abi, signal) };
    return this.termination;
  }

  /** Both ends lie above the child's descriptors, so that setting up one pipe cannot close the other. */
  private createPipe(): number[] {
    const ends = new Int32Array(2);
    const failed = (this.system.invoke('pipe', ends) | 0) !== 0;
    const moved = failed
      ? [-1]
      : [...ends].map((end) => fcntl(this.system, end, this.abi.duplicateClosingOnExec, CHILD_OUTPUT + 1));
    if (!failed) for (const end of ends) this.system.invoke('close', end);
    if (moved.includes(-1)) throw new DiagnosticError("cannot create a pipe to the JIT's child process");
    return moved;
  }
}
