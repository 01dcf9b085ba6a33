import type { Executor } from '../../executor/executor.ts';

/** FORMAT_MESSAGE_FROM_SYSTEM, IGNORE_INSERTS and MAX_WIDTH_MASK. */
const SYSTEM_MESSAGE = 0x12ff;
const LONGEST_TEXT = 1024;

export function wide(text: string): Uint8Array {
  return Buffer.from(`${text}\0`, 'utf16le');
}

/** `fill` returns how many characters it wrote. */
export function readWide(fill: (buffer: Uint8Array, capacity: number) => number): string {
  const buffer = Buffer.alloc(2 * LONGEST_TEXT);
  return buffer.toString('utf16le', 0, 2 * (fill(buffer, LONGEST_TEXT) | 0));
}

/** Why the last function failed. That function and `GetLastError` must both have been looked up before. */
export function lastError(executor: Executor): string {
  const code = executor.invoke('GetLastError') >>> 0;
  const text = readWide((buffer, size) =>
    executor.invoke('FormatMessageW', SYSTEM_MESSAGE, 0, code, 0, buffer, size, 0),
  );
  return text.replace(/[.\s]+$/, '') || `error ${code}`;
}
