// The messages between a JIT and the child process that runs its code, and their transport over a pair of pipes.
// Both sides are synchronous, and calls nest: while a callback runs, the host may send further requests.

import { readSync, writeSync } from 'node:fs';
import type * as v8Module from 'node:v8';
import type { Executor, NativeSignature, NativeValue } from './executor.ts';
import { requireLate } from './koffi.ts';

/** Where the child finds its pipes: out of the way of the descriptors that a program opens. */
export const CHILD_INPUT = 250;
export const CHILD_OUTPUT = 251;

/** What the child does on request. */
export interface Service extends Omit<Executor, 'processId' | 'bind' | 'createCallback' | 'close'> {
  call(address: number, signature: NativeSignature, ...values: NativeValue[]): NativeValue;
  createCallback(signature: NativeSignature): number;
}

export type Message =
  | { readonly kind: 'request'; readonly method: keyof Service; readonly values: readonly unknown[] }
  | { readonly kind: 'callback'; readonly address: number; readonly values: readonly NativeValue[] }
  /** `written` has the views among a call's arguments, as the callee left them. */
  | { readonly kind: 'reply'; readonly value: unknown; readonly written?: readonly unknown[] }
  /** A request failed with this message, or, without one, a callback threw. */
  | { readonly kind: 'failure'; readonly message?: string };

export class Channel {
  private readonly v8 = requireLate<typeof v8Module>('node:v8');

  /** `awaitInput` runs before each read, and may throw to give up. */
  constructor(
    private readonly input: number,
    private readonly output: number,
    private readonly awaitInput?: () => void,
  ) {}

  /** Does nothing if the peer has gone, which the next `receive` reports. */
  send(message: Message): void {
    const body = this.v8.serialize(message);
    const frame = Buffer.concat([new Uint8Array(Uint32Array.of(body.length).buffer), body]);
    try {
      for (let done = 0; done < frame.length; ) done += writeSync(this.output, frame, done);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
    }
  }

  /** Returns undefined if the peer has gone. */
  receive(): Message | undefined {
    const header = this.read(4);
    const body = header && this.read(header.readUInt32LE());
    return body && this.v8.deserialize(body);
  }

  private read(size: number): Buffer | undefined {
    const bytes = Buffer.allocUnsafe(size);
    for (let done = 0; done < size; ) {
      this.awaitInput?.();
      const count = readSync(this.input, bytes, done, size - done, null);
      if (count === 0) return undefined;
      done += count;
    }
    return bytes;
  }
}
