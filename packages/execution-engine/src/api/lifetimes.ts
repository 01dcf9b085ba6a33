// When a JIT's code starts and ends: constructors, destructors, and the calls for which its memory must stay.

import { type NativeSignature, readWords } from '../executor/executor.ts';
import { RemoteExecutionError, RemoteExecutor } from '../executor/remote.ts';
import { renewClaims } from '../executor/streams.ts';
import type { Unit } from '../linker/unit.ts';
import type { Session } from '../session/session.ts';

const STARTUP_CALL: NativeSignature = { result: 'void', parameters: ['int64', 'int64', 'int64'] };
/** Each takes a unit's handle. The first is only where thread-local variables are emulated. */
const FINALIZERS = ['__tsllvm_finalize_thread', '__cxa_finalize'];

/** The JITs with destructors to run, or a child's output to flush, while JavaScript still can. */
const awaitingExit = new Set<Lifetimes>();

function disposeAtExit(): void {
  for (const each of awaitingExit) each.dispose();
}

export class Lifetimes {
  isDisposed = false;
  /** How many calls into the JIT's code are under way on this thread. */
  private depth = 0;
  private hasPostponedRelease = false;
  /** The ends of those on other threads. */
  private readonly pending = new Set<Promise<void>>();

  constructor(private readonly session: Session) {
    if (session.executor instanceof RemoteExecutor) this.awaitExit();
  }

  /** Each call from JavaScript lies between this and `leave`. */
  enter(): void {
    this.depth++;
  }

  leave(): void {
    if (--this.depth === 0 && this.hasPostponedRelease) this.release([]);
  }

  /** Makes a call on another thread. */
  async during<Result>(call: () => Promise<Result>): Promise<Result> {
    let finish = (): void => {};
    const end = new Promise<void>((resolve) => {
      finish = resolve;
    });
    this.pending.add(end);
    try {
      return await call();
    } finally {
      this.pending.delete(end);
      finish();
    }
  }

  /** Links the units, and runs their constructors. */
  link(units: readonly Unit[]): void {
    const { linker, lazyLayer } = this.session;
    linker.link(units);
    lazyLayer?.compileEscaped();
    const calls = linker.takeStartupCalls();
    if (linker.hasFinalizers) this.awaitExit();
    for (const { address, words = [0, 0, 0] } of calls) this.callInternal(address, words);
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    if (awaitingExit.delete(this) && awaitingExit.size === 0) process.off('exit', disposeAtExit);
    this.release([...this.session.linker.units]);
  }

  /** Code that may be on a stack is not freed until the calls that are now under way have returned. */
  release(units: readonly Unit[]): void {
    const { executor, linker } = this.session;
    linker.remove(units);
    if (units.length > 0 && this.pending.size > 0) this.hold(units);
    this.hasPostponedRelease = this.depth > 0 || (this.isDisposed && this.pending.size > 0);
    if (this.hasPostponedRelease && this.isDisposed) this.flushChild();
    if (this.hasPostponedRelease || (executor instanceof RemoteExecutor && executor.hasEnded)) return;
    try {
      linker.releaseRemoved((unit) => {
        const finalizers = unit.hasFinalizers ? FINALIZERS.map((name) => linker.host.find(name)) : [];
        for (const address of finalizers) if (address !== 0) this.callInternal(address, [unit.handle, 0, 0]);
      });
      if (!this.isDisposed) return;
      this.flushChild();
      if (!(executor instanceof RemoteExecutor)) linker.releaseAll();
    } finally {
      if (this.isDisposed) executor.close();
    }
  }

  private hold(units: readonly Unit[]): void {
    for (const unit of units) unit.isHeld = true;
    void Promise.all(this.pending).then(() => {
      for (const unit of units) unit.isHeld = false;
      this.release([]);
    });
  }

  private awaitExit(): void {
    if (!awaitingExit.has(this) && awaitingExit.add(this).size === 1) process.on('exit', disposeAtExit);
  }

  /** The child is killed, and so never gets to what `exit` would do. */
  private flushChild(): void {
    const { executor, linker } = this.session;
    if (!(executor instanceof RemoteExecutor) || executor.hasEnded) return;
    const { host } = linker;
    try {
      const stream = host.find('_ZSt4cout');
      // The stream is zeros until some code has set it up.
      if (stream !== 0 && readWords(executor, stream, 1)[0] !== 0) executor.invoke(host.find('_ZNSo5flushEv'), stream);
      executor.invoke('fflush', 0);
    } catch (error) {
      if (!(error instanceof RemoteExecutionError)) throw error;
    }
  }

  private callInternal(address: number, words: readonly number[]): void {
    renewClaims();
    this.depth++;
    try {
      this.session.executor.bind(address, STARTUP_CALL)(words);
    } finally {
      this.depth--;
    }
  }
}
