import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type * as os from 'node:os';
import { join } from 'node:path';
import { DiagnosticError } from '@tsllvm/ir-core';
import type { ChildProcess, Host } from '../systems/system.ts';
import { Channel, type Service } from './channel.ts';
import type { Executor, Extent, NativeCall, NativeFunction, NativeSignature, Protection, Word } from './executor.ts';
import { enclosingFolders, requireLate } from './koffi.ts';

const CHILD_COMMAND = 'dist/bin/tslli-child-target.cjs';
/** A process that the child forked may hold the pipe open, so the child itself is checked this often. */
const POLL_MILLISECONDS = 200;

function nameOfSignal(signal: number): string {
  const known = Object.entries(requireLate<typeof os>('node:os').constants.signals);
  return known.find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}

/** The process that ran the code has ended. Every later use of its JIT throws the same error. */
export class RemoteExecutionError extends Error {
  override readonly name: string = 'RemoteExecutionError';
  /** The exit status, if the code called `exit`. */
  readonly status: number | undefined;
  /** The signal that ended it, such as 'SIGSEGV'. */
  readonly signal: string | undefined;
  readonly signalNumber: number | undefined;

  constructor(
    termination: { readonly status?: number; readonly signal?: number; readonly signalName?: string },
    /** Whether it was stopped for overrunning the time limit. */
    readonly timedOut: boolean,
  ) {
    const { status, signal, signalName = signal === undefined ? undefined : nameOfSignal(signal) } = termination;
    const end = signal === undefined ? `exited with status ${status}` : `was killed by ${signalName}`;
    super(`the JIT's child process ${timedOut ? 'overran its time limit' : end}`);
    this.status = status;
    this.signalNumber = signal;
    this.signal = signalName;
  }
}

/** The child's source, in the build of the library that is for bundlers. */
declare const bundledChild: string | undefined;
let bundledChildPath: string | undefined;

function writeBundledChild(source: string): string {
  const folder = mkdtempSync(join(requireLate<typeof os>('node:os').tmpdir(), 'tsllvm-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const path = join(folder, 'child.cjs');
  writeFileSync(path, `const parentFile = ${JSON.stringify(import.meta.url)};${source}`);
  return path;
}

function findChildCommand(): string {
  if (typeof bundledChild === 'string') {
    // A server may outlive its temporary files.
    if (!bundledChildPath || !existsSync(bundledChildPath)) bundledChildPath = writeBundledChild(bundledChild);
    return bundledChildPath;
  }
  const path = enclosingFolders()
    .map((folder) => join(folder, CHILD_COMMAND))
    .find(existsSync);
  if (path === undefined) throw new DiagnosticError(`the out-of-process JIT cannot find ${CHILD_COMMAND}`);
  return path;
}

function bytesOf(value: unknown): unknown {
  return ArrayBuffer.isView(value) ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : value;
}

/** Runs code in a child process, whose side of each method is in remote-server.ts. */
export class RemoteExecutor implements Executor {
  readonly host: Host;
  readonly processId: number;
  readonly pageSize: number;
  readonly canPatchCode: boolean;
  private readonly child: ChildProcess;
  private readonly channel: Channel;
  private readonly callbacks = new Map<number, NativeFunction>();
  private ended: RemoteExecutionError | undefined;
  /** The milliseconds that the outermost call may still spend in the child. */
  private budget = Infinity;

  /** `timeLimit` is in milliseconds, for each call of the user's code. Time in callbacks does not count. */
  constructor(
    readonly local: Executor,
    private readonly timeLimit = Infinity,
  ) {
    this.host = local.host;
    this.pageSize = local.pageSize;
    this.canPatchCode = local.canPatchCode;
    this.child = local.host.system.startChild(local, findChildCommand());
    this.channel = new Channel(this.child, () => this.awaitInput());
    this.processId = this.child.id;
  }

  features(): readonly string[] {
    return this.local.features();
  }

  get hasEnded(): boolean {
    return this.ended !== undefined;
  }

  reserve(size: number, hint: number): number {
    return this.request('reserve', size, hint);
  }

  commit(address: number, size: number, protection: Protection, bytes: Uint8Array): void {
    this.request('commit', address, size, protection, bytes);
  }

  patchCode(address: number, bytes: Uint8Array): void {
    this.request('patchCode', address, bytes);
  }

  decommit(address: number, size: number): void {
    this.request('decommit', address, size);
  }

  release(address: number, size: number): void {
    this.request('release', address, size);
  }

  read(address: number, size: number): Uint8Array {
    return new Uint8Array(this.request('read', address, size));
  }

  write(address: number, bytes: Uint8Array): void {
    this.request('write', address, bytes);
  }

  findSymbol(library: number, name: string): number {
    return this.request('findSymbol', library, name);
  }

  registerUnwindTables(tables: readonly Extent[], base: number): void {
    this.request('registerUnwindTables', tables, base);
  }

  deregisterUnwindTables(tables: readonly Extent[], base: number): void {
    this.request('deregisterUnwindTables', tables, base);
  }

  invoke(callee: number | string, ...words: Word[]): number {
    return this.request('invoke', callee, ...words);
  }

  bind(address: number, signature: NativeSignature): NativeCall {
    return (values) => {
      const isOutermost = this.budget === Infinity;
      if (isOutermost) this.budget = this.timeLimit;
      try {
        return this.request('call', address, signature, ...values);
      } finally {
        if (isOutermost) this.budget = Infinity;
      }
    };
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    const address = this.request('createCallback', signature);
    this.callbacks.set(address, handler);
    return address;
  }

  releaseCallback(address: number): void {
    this.callbacks.delete(address);
    this.request('releaseCallback', address);
  }

  close(): void {
    this.end(false);
  }

  private end(timedOut: boolean): RemoteExecutionError {
    this.ended ??= new RemoteExecutionError(this.child.close(), timedOut);
    return this.ended;
  }

  private awaitInput(): void {
    for (;;) {
      const start = performance.now();
      const isReady = this.child.hasInput(Math.min(this.budget, POLL_MILLISECONDS));
      this.budget -= performance.now() - start;
      if (this.budget <= 0) throw this.end(true);
      if (isReady) return;
      if (this.child.reap()) throw this.end(false);
    }
  }

  private request<Method extends keyof Service>(
    method: Method,
    ...given: Parameters<Service[Method]>
  ): ReturnType<Service[Method]> {
    if (this.ended) throw this.ended;
    const values = given.map(bytesOf);
    this.channel.send({ kind: 'request', method, values });
    let thrown: unknown;
    for (;;) {
      const message = this.channel.receive();
      if (message?.kind === 'reply') {
        const views = values.filter((value) => value instanceof Uint8Array);
        for (const [index, bytes] of message.written?.entries() ?? []) views[index].set(bytes as Uint8Array);
        return message.value as ReturnType<Service[Method]>;
      }
      if (message?.kind === 'failure')
        throw message.message === undefined ? thrown : new DiagnosticError(message.message);
      if (message?.kind === 'assemble') {
        this.channel.send({ kind: 'reply', value: this.host.assemble(message.source) });
        continue;
      }
      if (message?.kind !== 'callback') throw this.end(false);
      try {
        const value = this.callbacks.get(message.address)!(...message.values);
        if (this.ended) throw this.ended;
        this.channel.send({ kind: 'reply', value });
      } catch (error) {
        if (this.ended) throw error;
        thrown = error;
        this.channel.send({ kind: 'failure' });
      }
    }
  }
}
