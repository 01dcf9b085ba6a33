import {
  closeSync,
  fchmodSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { DiagnosticError } from '@tsllvm/ir-core';
import { noteInput } from './code-cache.ts';
import { allowInterrupts, postponeInterrupts } from './interrupts.ts';
import { ClosedPipe, isTerminal, type OutputData, readAll, sleep, writeAll, writeStdout } from './streams.ts';
import { errorCode, fileError } from './system-error.ts';

export interface InputFile {
  /** The name for messages: the path, or `<stdin>`. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** Offsets into an input fit 31 bits. */
const INPUT_SIZE_LIMIT = 2 ** 31 - 2;
const SYMLINK_DEPTH_LIMIT = 40;
const RENAME_ATTEMPTS = 8;

/** The path of the device that a name stands for on Windows. Node would take `NUL` for a file in the folder. */
function windowsDevice(path: string): string | undefined {
  if (process.platform !== 'win32') return undefined;
  if (/^(nul:?|\/dev\/null)$/i.test(path)) return '\\\\.\\nul';
  return /^[\\/]{2}\.[\\/](nul$|pipe[\\/])/i.test(path) ? path : undefined;
}

/** Reads a file, or standard input for '-'. */
export function readInput(path: string): InputFile {
  const name = path === '-' ? '<stdin>' : path;
  allowInterrupts();
  let buffer: Buffer | undefined;
  try {
    const descriptor = path === '-' ? 0 : openSync(windowsDevice(path) ?? path, 'r');
    try {
      buffer = readAll(descriptor, INPUT_SIZE_LIMIT);
    } finally {
      if (path !== '-') closeSync(descriptor);
    }
  } catch (error) {
    throw fileError(name, 'cannot read input', error);
  }
  if (!buffer)
    throw new DiagnosticError({ severity: 'error', file: name, message: 'input exceeds the limit of 2 GiB' });
  noteInput(buffer);
  // A plain Uint8Array, so that the readers see one kind of array.
  return { name, bytes: new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length) };
}

/** LLVM's default output name: `input` with any of the `known` suffixes replaced by `suffix`; '-' for '-'. */
export function defaultOutputName(input: string, suffix: string, known: readonly string[] = ['.ll', '.bc']): string {
  if (input === '-') return '-';
  const old = known.find((candidate) => input.endsWith(candidate)) ?? '';
  return input.slice(0, input.length - old.length) + suffix;
}

/** The file that writing to `path` would reach or create; undefined if that is an open descriptor's. */
function followLinks(path: string): string | undefined {
  let target = path;
  for (let depth = 0; depth < SYMLINK_DEPTH_LIMIT; depth++) {
    if (!lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink()) break;
    const folder = realpathSync(dirname(target));
    if (folder.startsWith('/proc/')) return undefined;
    target = resolve(folder, readlinkSync(target));
  }
  return target;
}

function writeInPlace(path: string, data: OutputData): void {
  const descriptor = openSync(path, 'a');
  try {
    writeAll(descriptor, data);
  } finally {
    closeSync(descriptor);
  }
}

/** Windows refuses while either file is open, as a virus scanner or an indexer has a new one for a moment. */
function moveIntoPlace(from: string, to: string, attempt = 1): void {
  try {
    renameSync(from, to);
  } catch (error) {
    const mayPass = process.platform === 'win32' && /^(EPERM|EACCES|EBUSY)$/.test(errorCode(error) ?? '');
    if (!mayPass || attempt === RENAME_ATTEMPTS) throw error;
    sleep(4 << attempt);
    moveIntoPlace(from, to, attempt + 1);
  }
}

function replaceFile(path: string, data: OutputData, mode: number | undefined): void {
  const temporary = join(dirname(path), `.tsllvm-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  postponeInterrupts();
  const descriptor = openSync(temporary, 'wx');
  try {
    try {
      if (mode !== undefined) fchmodSync(descriptor, mode & 0o777);
      writeAll(descriptor, data);
    } finally {
      closeSync(descriptor);
    }
    moveIntoPlace(temporary, path);
  } catch (error) {
    unlinkSync(temporary);
    throw error;
  }
}

/**
 * Writes a file, or standard output for '-'. A regular file is replaced whole or not at all, and a symbolic link
 * keeps pointing to it. Devices and FIFOs are written in place.
 */
export function writeOutput(path: string, data: OutputData): void {
  if (path === '-') {
    writeStdout(data);
    return;
  }
  try {
    const device = windowsDevice(path);
    const existing = device ? undefined : statSync(path, { throwIfNoEntry: false });
    const target = device || (existing && !existing.isFile()) ? undefined : followLinks(path);
    if (target === undefined) writeInPlace(device ?? path, data);
    else replaceFile(target, data, existing?.mode);
  } catch (error) {
    throw error instanceof ClosedPipe ? error : fileError(path, 'cannot write output', error);
  }
}

/** Refuses to send binary output (`what`: "bitcode", "an object file") to a terminal, unless forced by -f. */
export function checkBinaryOutput(path: string, what: string, force: boolean): void {
  if (force || path !== '-' || !isTerminal(1)) return;
  throw new DiagnosticError({
    severity: 'error',
    message: `refusing to write ${what} to a terminal`,
    notes: [{ kind: 'hint', message: 'name a file with -o, redirect the output, or force it with -f' }],
  });
}
