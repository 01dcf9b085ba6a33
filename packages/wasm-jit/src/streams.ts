// Where the program's standard streams lead.

import { bytesOf, type StreamHost, textOf } from '@tsllvm/interpreter';
import { bytesToText, textToBytes } from '@tsllvm/ir-core';
import type { WasmJitOptions } from './options.ts';

type NodeStreams = Partial<Record<'stdout' | 'stderr', { write(bytes: Uint8Array): unknown }>>;

function writeToHost(stream: 1 | 2, bytes: Uint8Array): void {
  const target = (globalThis as { process?: NodeStreams }).process?.[stream === 1 ? 'stdout' : 'stderr'];
  if (target !== undefined) target.write(bytes);
  else console[stream === 1 ? 'log' : 'error'](bytesToText(bytes).replace(/\n$/, ''));
}

export class HostStreams implements StreamHost {
  private unread: Uint8Array | undefined;
  /** The start of a line that the host is yet to get. */
  private pending = '';
  private pendingStream: 1 | 2 = 1;

  constructor(private readonly options: WasmJitOptions) {
    const { stdin } = options;
    if (typeof stdin !== 'function') this.unread = typeof stdin === 'string' ? textToBytes(stdin) : stdin;
  }

  read(): Uint8Array {
    const { options, unread = new Uint8Array(0) } = this;
    this.flush();
    this.unread = undefined;
    return typeof options.stdin === 'function' ? options.stdin() : unread;
  }

  write(stream: 1 | 2, bytes: Uint8Array): void {
    if (this.options.onOutput) {
      this.options.onOutput(bytes, stream);
      return;
    }
    if (stream !== this.pendingStream) this.flush();
    const end = bytes.lastIndexOf(10) + 1;
    this.pendingStream = stream;
    this.pending += textOf(bytes.subarray(0, end));
    if (end > 0) this.flush();
    this.pending += textOf(bytes.subarray(end));
  }

  flush(): void {
    if (this.pending !== '') writeToHost(this.pendingStream, bytesOf(this.pending));
    this.pending = '';
  }
}
