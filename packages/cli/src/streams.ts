// Standard input and output by descriptor. Node's stream objects take milliseconds to create, and they switch a
// pipe to non-blocking mode, which native code in this process and other users of the pipe do not expect.

import { type BigIntStats, fstatSync, readSync, writeSync } from 'node:fs';
import { textToBytes } from '@tsllvm/ir-core';
import { errorCode, fileError } from './system-error.ts';

/** Text, under the byte mapping of IR names; bytes; or a sequence of such pieces. */
export type OutputData = string | Uint8Array | readonly (string | Uint8Array)[];

/** The reader of our output has gone. The tool stops without a message. */
export class ClosedPipe extends Error {}

const LARGEST_TRANSFER = 1 << 30;

/** Without `bigint`, the status of a pipe stays in a buffer of Node's, and then stops `require` from following links. */
function statusOf(descriptor: number): BigIntStats {
  return fstatSync(descriptor, { bigint: true });
}

export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

function encode(text: string): Uint8Array {
  return /[\udc80-\udcff]/.test(text) ? textToBytes(text) : Buffer.from(text);
}

export function writeAll(descriptor: number, data: OutputData): void {
  for (const piece of typeof data === 'string' || data instanceof Uint8Array ? [data] : data) {
    const bytes = typeof piece === 'string' ? encode(piece) : piece;
    for (let done = 0; done < bytes.length; ) {
      try {
        done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, LARGEST_TRANSFER));
      } catch (error) {
        if (errorCode(error) === 'EPIPE' || errorCode(error) === 'EOF') throw new ClosedPipe();
        if (errorCode(error) !== 'EAGAIN') throw error;
        sleep(1);
      }
    }
  }
}

/** Waits for some bytes, and returns how many there were; 0 at the end of the file. */
function readSome(descriptor: number, buffer: Uint8Array, offset: number): number {
  for (;;) {
    try {
      return readSync(descriptor, buffer, offset, Math.min(buffer.length - offset, LARGEST_TRANSFER), null);
    } catch (error) {
      if (errorCode(error) === 'EOF') return 0;
      if (errorCode(error) !== 'EAGAIN') throw error;
      sleep(1);
    }
  }
}

/** What has come so far, which is nothing only at the end. */
export function readStdin(): Uint8Array {
  const buffer = Buffer.allocUnsafeSlow(1 << 16);
  try {
    return buffer.subarray(0, readSome(0, buffer, 0));
  } catch (error) {
    throw fileError('<stdin>', 'cannot read input', error);
  }
}

/** Reads to the end of the file, or returns undefined once there are more than `limit` bytes. */
export function readAll(descriptor: number, limit: number): Buffer | undefined {
  const size = Number(statusOf(descriptor).size);
  if (size > limit) return undefined;
  let buffer = Buffer.allocUnsafeSlow(size > 0 ? size + 1 : 1 << 16);
  for (let length = 0; length <= limit; ) {
    if (length === buffer.length) buffer = Buffer.concat([buffer], Math.min(length * 2, limit + 1));
    const count = readSome(descriptor, buffer, length);
    if (count === 0) return buffer.subarray(0, length);
    length += count;
  }
  return undefined;
}

export function writeStdout(data: OutputData): void {
  try {
    writeAll(1, data);
  } catch (error) {
    throw error instanceof ClosedPipe ? error : fileError('<stdout>', 'cannot write output', error);
  }
}

export function writeStderr(data: OutputData): void {
  try {
    writeAll(2, data);
  } catch {
    // There is nowhere left to report this.
  }
}

export function isTerminal(descriptor: 1 | 2): boolean {
  try {
    return (
      statusOf(descriptor).isCharacterDevice() && (descriptor === 1 ? process.stdout : process.stderr).isTTY === true
    );
  } catch {
    return false;
  }
}

/** Whether to colour output, by the conventions of NO_COLOR, FORCE_COLOR and TERM. */
export function usesColor(descriptor: 1 | 2): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== '0';
  return TERM !== 'dumb' && isTerminal(descriptor);
}

/** For an option that overrides those conventions. */
export function forceColor(isOn: boolean): void {
  Object.assign(process.env, { NO_COLOR: '', FORCE_COLOR: isOn ? '1' : '0' });
}
