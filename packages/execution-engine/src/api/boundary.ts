// Chooses how each call between JavaScript and a JIT's code is made: directly, or through a frame.

import { DataLayout, type Type, UsageError } from '@tsllvm/ir-core';
import type { AnyFunction } from '@tsllvm/jit-common';
import type { ObjectFile } from '@tsllvm/object';
import type { Executor } from '../executor/executor.ts';
import { signatureKey } from '../executor/koffi.ts';
import { CALLBACK_PARAMETER_LIMIT } from '../executor/koffi-callbacks.ts';
import { RemoteExecutor } from '../executor/remote.ts';
import { renewClaims } from '../executor/streams.ts';
import type { Faults } from '../faults/faults.ts';
import { BOUNDARY } from '../faults/table.ts';
import { Unit } from '../linker/unit.ts';
import type { Session } from '../session/session.ts';
import { FRAME_CALLBACK, FrameLayout } from './frame.ts';
import { lending } from './loans.ts';
import { obstacleTo, Prototype } from './marshal.ts';
import type { Signature } from './signature.ts';

/** A native function that runs JavaScript. */
export interface Entrance {
  readonly address: number;
  release(): void;
}

export class Boundary {
  readonly layout: DataLayout;
  /** Thunks that came compiled, by their source. */
  readonly storedThunks = new Map<string, ObjectFile>();
  private readonly executor: Executor;
  /** The addresses of the thunks, by their source. */
  private readonly thunks = new Map<string, number>();

  constructor(private readonly session: Session) {
    this.executor = session.executor;
    this.layout = new DataLayout(this.executor.host.targets[0].dataLayout);
  }

  /** The thunks that calls of these functions would need, by their source. */
  compileThunks(functions: readonly Signature[]): Map<string, ObjectFile> {
    const sources = functions.flatMap((fn) => {
      try {
        return this.frameFor(fn, [])?.callerSource ?? [];
      } catch (error) {
        // JavaScript cannot call it at all.
        if (error instanceof UsageError) return [];
        throw error;
      }
    });
    return new Map([...new Set(sources)].map((source) => [source, this.session.compileText(source, BOUNDARY)]));
  }

  /** The result may change its list of arguments. */
  caller(fn: Signature, address: number, extra: readonly Type[]): (values: unknown[]) => unknown {
    const frame = this.frameFor(fn, extra);
    if (!frame) {
      const prototype = new Prototype(fn);
      const native = this.executor.bind(address, prototype.signature);
      return (values) => prototype.call(native, values);
    }
    const thunk = this.executor.bind(this.thunkFor(frame), frame.signature);
    return (values) => {
      const call = frame.pack(values);
      lending(fn.name, call.lent, thunk, [address, 0, call.frame, ...call.borrowed]);
      return frame.unpack(call);
    };
  }

  /** Each of these calls has a thunk, which first readies its thread for faults. */
  asyncCaller(
    fn: Signature,
    address: number,
    extra: readonly Type[],
    faults: Faults,
  ): (values: unknown[]) => Promise<unknown> {
    const frame = new FrameLayout(fn, this.layout, extra);
    const thunk = this.thunkFor(frame);
    return async (values) => {
      const call = frame.pack(values);
      renewClaims();
      const words = [address, faults.threadPreparer, call.frame, ...call.borrowed];
      await faults.executor.guard.callAsync(thunk, frame.signature, words);
      return frame.unpack(call);
    };
  }

  /** Equal for signatures that one `Entrance` can serve. */
  entranceKey(fn: Signature): string {
    return this.entranceFrame(fn)?.key ?? signatureKey(new Prototype(fn).signature);
  }

  createEntrance(fn: Signature, implementation: AnyFunction): Entrance {
    const { executor } = this;
    const frame = this.entranceFrame(fn);
    const prototype = frame ? undefined : new Prototype(fn);
    const callback = prototype
      ? executor.createCallback(prototype.signature, prototype.adapt(implementation))
      : executor.createCallback(FRAME_CALLBACK, frame!.adapt(implementation, executor));
    const thunk = frame && this.load(this.session.compileText(frame.calleeSource(callback), BOUNDARY));
    const release = (): void => {
      if (executor instanceof RemoteExecutor && executor.hasEnded) return;
      if (thunk) this.session.linker.discard(thunk);
      executor.releaseCallback(callback);
    };
    return { address: thunk ? thunk.definitions.get(BOUNDARY)!.address : callback, release };
  }

  /** Undefined if calls of the function need none. */
  private frameFor(fn: Signature, extra: readonly Type[]): FrameLayout | undefined {
    return obstacleTo(fn, this.executor.host.convention) ? new FrameLayout(fn, this.layout, extra) : undefined;
  }

  /** A callback has one parameter more than its signature. */
  private entranceFrame(fn: Signature): FrameLayout | undefined {
    if (fn.functionType.isVarArg)
      throw new UsageError(`'${fn.name}' is variadic, and so cannot be written in JavaScript`);
    const obstacle = obstacleTo(fn, this.executor.host.convention, CALLBACK_PARAMETER_LIMIT - 1);
    return obstacle ? new FrameLayout(fn, this.layout) : undefined;
  }

  private thunkFor({ callerSource: source }: FrameLayout): number {
    if (!this.thunks.has(source)) {
      const object = this.storedThunks.get(source) ?? this.session.compileText(source, BOUNDARY);
      this.thunks.set(source, this.load(object).definitions.get(BOUNDARY)!.address);
    }
    return this.thunks.get(source)!;
  }

  private load(object: ObjectFile): Unit {
    const unit = this.session.linker.add(new Unit(BOUNDARY, [object], true));
    unit.isIsolated = true;
    this.session.linker.link([unit]);
    return unit;
  }
}
