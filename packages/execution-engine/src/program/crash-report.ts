import { readWords } from '../executor/executor.ts';
import type { Linker } from '../linker/linker.ts';
import { CRASH_HEADER, FRAME_LIMIT } from './messages.ts';

export function hexadecimal(address: number | bigint): string {
  return `0x${BigInt.asUintN(64, BigInt(address)).toString(16)}`;
}

/** Innermost first, with a recursive function's repeats on one line. */
export function formatFrames(names: readonly string[]): string {
  let text = '';
  for (let depth = 0, end = 1; depth < names.length; depth = end++) {
    while (names[end] === names[depth]) end++;
    text += `  #${depth} ${names[depth]}${end - depth > 1 ? ` (${end - depth} frames)` : ''}\n`;
  }
  return text;
}

/** The program's frames in the crash record. They start at `instruction`, or else after the runtime's own. */
export function formatBacktrace(
  linker: Linker,
  record: number,
  instruction: number | undefined,
  isOwnFrame: (address: number) => boolean,
): string {
  const count = readWords(linker.executor, record, CRASH_HEADER)[CRASH_HEADER - 1];
  const traced = readWords(linker.executor, record + CRASH_HEADER * 8, count).filter((address) => address !== 0);
  const handlerEnd = traced.findIndex((address, depth) => isOwnFrame(address) && !isOwnFrame(traced[depth + 1])) + 1;
  let frames = traced.slice(handlerEnd);
  if (instruction !== undefined) {
    // An unwinder that follows frame pointers gives the system's return from the handler in its place.
    frames = [instruction, ...frames.slice(Math.max(frames.indexOf(instruction), 0) + 1)];
  }
  const end = frames.findIndex(isOwnFrame);
  // A return address may lie just past the end of its function.
  const names = frames
    .slice(0, end < 0 ? undefined : end)
    .map(
      (address, depth) =>
        linker.describe(address - (address === instruction && depth === 0 ? 0 : 1)) ?? hexadecimal(address),
    );
  return formatFrames(names) + (count === FRAME_LIMIT ? '  ...\n' : '');
}
