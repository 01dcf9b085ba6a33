// Some things only the system's dynamic loader can do: give a block of thread-local storage to every thread, and
// choose what a library's references bind to. The JIT asks for them by loading a tiny shared object, made in memory.

import { statSync } from 'node:fs';
import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { ELF_MACHINES } from '@tsllvm/object';
import { alignUp, type Executor, readWords, setWord } from '../../executor/executor.ts';
import type { ThreadLocalTemplate } from '../../linker/thread-local.ts';
import { dlopen } from '../posix/symbols.ts';

export enum LoadFlag {
  Lazy = 1,
  DeepBind = 8,
  Global = 0x100,
}

export enum DynamicTag {
  End = 0,
  Needed = 1,
  Hash = 4,
  Strings = 5,
  Symbols = 6,
  Relocations = 7,
  RelocationsSize = 8,
  RelocationSize = 9,
  StringsSize = 10,
  SymbolSize = 11,
  Destructors = 26,
  DestructorsSize = 28,
}

interface SharedObject {
  readonly needs?: string;
  /** Symbols to define at fixed addresses. */
  readonly defines?: ReadonlyMap<string, number>;
  readonly threadLocal?: ThreadLocalTemplate;
  /** Types of dynamic relocation whose values are wanted: for the symbol `subject`, or else for `threadLocal`. */
  readonly questions?: readonly number[];
  readonly subject?: string;
}

/** The size of a symbol, and of a relocation. */
export const ENTRY_SIZE = 24;
/** Of the file's header, and of a section's. */
export const HEADER_SIZE = 64;
export const SEGMENT_HEADER_SIZE = 56;
const ANSWERS = HEADER_SIZE + 4 * SEGMENT_HEADER_SIZE;
const DYNAMIC_SIZE = 10 * 16;
const ABSOLUTE_SECTION = 0xfff1;
const GLOBAL_OBJECT = 0x11;
const GLOBAL_THREAD_LOCAL = 0x16;
export const [PT_LOAD, PT_DYNAMIC, PT_TLS, PT_GNU_STACK] = [1, 2, 7, 0x6474e551];
const READ_WRITE = 6;
const MFD_CLOEXEC = 1;

function build({ host, pageSize }: Executor, object: SharedObject): Uint8Array {
  const { needs = '', defines = new Map(), threadLocal, questions = [], subject } = object;
  const names = subject === undefined ? [...defines.keys()] : [subject];
  const strings = ['', needs, ...names].map((text) => textToBytes(`${text}\0`));
  const dynamic = ANSWERS + questions.length * 8;
  const symbols = dynamic + DYNAMIC_SIZE;
  const relocations = symbols + (names.length + 1) * ENTRY_SIZE;
  const hash = relocations + questions.length * ENTRY_SIZE;
  const stringTable = hash + (names.length + 4) * 4;
  const stringsSize = strings.reduce((sum, { length }) => sum + length, 0);
  const template = alignUp(stringTable + stringsSize, threadLocal?.alignment ?? 1);
  const bytes = new Uint8Array(template + (threadLocal?.bytes.length ?? 0));
  const view = new DataView(bytes.buffer);
  const putWords = (offset: number, ...words: number[]): void => {
    for (const [index, word] of words.entries()) setWord(view, offset + index * 8, word);
  };

  bytes.set([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1]);
  bytes.set([3, 0, ELF_MACHINES[host.cpu.architecture], 0, 1], 16);
  putWords(32, HEADER_SIZE);
  const segments = [
    [PT_LOAD, 0, bytes.length, bytes.length, pageSize],
    [PT_DYNAMIC, dynamic, DYNAMIC_SIZE, DYNAMIC_SIZE, 8],
    // Without this one the loader would make every stack executable.
    [PT_GNU_STACK, 0, 0, 0, 16],
    ...(threadLocal ? [[PT_TLS, template, threadLocal.bytes.length, threadLocal.size, threadLocal.alignment]] : []),
  ];
  bytes.set([HEADER_SIZE, 0, SEGMENT_HEADER_SIZE, 0, segments.length], 52);
  for (const [index, [type, start, ...sizes]] of segments.entries()) {
    putWords(HEADER_SIZE + index * SEGMENT_HEADER_SIZE, type + READ_WRITE * 2 ** 32, start, start, start, ...sizes);
  }
  putWords(
    dynamic,
    ...[DynamicTag.Hash, hash, DynamicTag.Strings, stringTable, DynamicTag.StringsSize, stringsSize],
    ...[DynamicTag.Symbols, symbols, DynamicTag.SymbolSize, ENTRY_SIZE, DynamicTag.Relocations, relocations],
    ...[DynamicTag.RelocationsSize, questions.length * ENTRY_SIZE, DynamicTag.RelocationSize, ENTRY_SIZE],
    ...(needs === '' ? [] : [DynamicTag.Needed, 1]),
  );

  // The hash table has one bucket, whose chain runs from the last symbol to the first.
  const hashTable = [1, names.length + 1, names.length, 0, ...names.keys()];
  for (const [index, value] of hashTable.entries()) view.setUint32(hash + index * 4, value, true);
  let stringOffset = 0;
  for (const [index, text] of strings.entries()) {
    bytes.set(text, stringTable + stringOffset);
    if (index >= 2) {
      const entry = symbols + (index - 1) * ENTRY_SIZE;
      view.setUint32(entry, stringOffset, true);
      view.setUint8(entry + 4, subject === undefined ? GLOBAL_OBJECT : GLOBAL_THREAD_LOCAL);
      view.setUint16(entry + 6, subject === undefined ? ABSOLUTE_SECTION : 0, true);
      setWord(view, entry + 8, defines.get(names[index - 2]) ?? 0);
    }
    stringOffset += text.length;
  }
  for (const [index, type] of questions.entries()) {
    putWords(
      relocations + index * ENTRY_SIZE,
      ANSWERS + index * 8,
      type + (subject === undefined || type === 0 ? 0 : 2 ** 32),
    );
  }
  if (threadLocal) bytes.set(threadLocal.bytes, template);
  return bytes;
}

/** Returns the descriptor of a new file. Node lists those that it opens in a worker, so it is left to the C library. */
export function createMemoryFile({ local }: Executor, bytes: Uint8Array, what: string): number {
  const file = local.invoke('memfd_create', 'tsllvm', MFD_CLOEXEC) | 0;
  if (file < 0) throw new DiagnosticError(`${what}: cannot create a file in memory`);
  if (local.invoke('write', file, bytes, bytes.length) === bytes.length) return file;
  local.invoke('close', file);
  throw new DiagnosticError(`${what}: cannot write a file in memory`);
}

/** Loads the object, and answers its questions. A failure is reported as `what` and the loader's reason. */
export function loadSharedObject(
  executor: Executor,
  object: SharedObject,
  flags: number,
  what: string,
): { handle: number; answers: number[] } {
  const file = createMemoryFile(executor, build(executor, object), what);
  try {
    const { ino } = statSync(`/proc/self/fd/${file}`);
    // The loader takes a path that it has seen for the same library, so the path also spells the inode number.
    const unique = [...ino.toString(2)].map((bit) => (bit === '1' ? './' : '/')).join('');
    const path = `/proc/${executor.processId === process.pid ? 'self' : process.pid}/fd/${unique}${file}`;
    const handle = dlopen(executor, path, flags, what, path);
    // A handle points to a link map, which starts with the load address.
    const [base] = readWords(executor, handle, 1);
    return { handle, answers: readWords(executor, base + ANSWERS, object.questions?.length ?? 0) };
  } finally {
    executor.local.invoke('close', file);
  }
}
