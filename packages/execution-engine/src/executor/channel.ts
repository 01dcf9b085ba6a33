// The messages between a JIT and the child process that runs its code, and their transport over a pair of pipes.
// Both sides are synchronous, and calls nest: while a callback runs, the host may send further requests.

import type * as v8Module from 'node:v8';
import type { Executor, NativeSignature, NativeValue } from './executor.ts';
import { requireLate } from './koffi.ts';

/** One side's ends of the pipes. */
export interface Transport {
  /** Waits for some bytes, and returns how many came: none if the peer has gone. */
  read(bytes: Uint8Array): number;
  /** Writes all the bytes, or nothing if the peer has gone. */
  write(bytes: Uint8Array): void;
}

type LocalMember = 'host' | 'local' | 'processId' | 'pageSize' | 'canPatchCode' | 'features' | 'bind' | 'close';

/** What the child does on request. */
export interface Service extends Omit<Executor, LocalMember | 'createCallback'> {
  call(address: number, signature: NativeSignature, ...values: NativeValue[]): NativeValue;
  createCallback(signature: NativeSignature): number;
}

export type Message =
  | { readonly kind: 'request'; readonly method: keyof Service; readonly values: readonly unknown[] }
  | { readonly kind: 'callback'; readonly address: number; readonly values: readonly NativeValue[] }
  | { readonly kind: 'assemble'; readonly source: string }
  /** `written` has the views among a call's arguments, as the callee left them. */
  | { readonly kind: 'reply'; readonly value: unknown; readonly written?: readonly unknown[] }
  /** A request failed with this message, or, without one, a callback threw. */
  | { readonly kind: 'failure'; readonly message?: string };

export class Channel {
  private readonly v8 = requireLate<typeof v8Module>('node:v8');

  /** `awaitInput` runs before each read, and may throw to give up. */
  constructor(
    private readonly transport: Transport,
    private readonly awaitInput?: () => void,
  ) {}

  /** Does nothing if the peer has gone, which the next `receive` reports. */
  send(message: Message): void {
    const body = this.v8.serialize(message);
    this.transport.write(Buffer.concat([new Uint8Array(Uint32Array.of(body.length).buffer), body]));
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
      const count = this.transport.read(bytes.subarray(done));
      if (count === 0) return undefined;
      done += count;
    }
    return bytes;
  }
}
