// gdb's interface for JITs. It looks in every loaded library for two symbols: the head of a list of object files in
// memory, and a function that is called after each change. Node has neither for us, so they come in a library of ours.

import { readFileSync } from 'node:fs';
import { type ObjectFile, SectionFlag, SymbolBinding, SymbolType, writeElf } from '@tsllvm/object';
import { type Executor, getWord, readWords, setWord, viewOf, wordsToBytes } from '../../executor/executor.ts';
import { addressOf, type Image } from '../../linker/image.ts';
import { createObject, createSection, createSymbol } from '../../session/lazy-stubs.ts';
import { dlopen } from '../posix/symbols.ts';
import type { Debugger } from '../system.ts';
import {
  createMemoryFile,
  DynamicTag,
  ENTRY_SIZE,
  HEADER_SIZE,
  LoadFlag,
  PT_DYNAMIC,
  PT_GNU_STACK,
  PT_LOAD,
  SEGMENT_HEADER_SIZE,
} from './shared-object.ts';

const FAILURE = 'cannot register code with gdb';
const [REGISTER, UNREGISTER] = [1, 2];
/** An entry has the next, the previous, a file and its size. The descriptor has an action, its entry and the first. */
const [PREVIOUS, ENTRY_BYTES, FIRST] = [8, 32, 16];
/** The library's data: the descriptor, a null symbol, an empty hash table, the dynamic section and the segments. */
const [SYMBOLS, HASH, DYNAMIC, SEGMENTS, DATA_SIZE] = [24, 48, 64, 160, 384];
const [READ_EXECUTE, READ_WRITE, SHARED_OBJECT] = [5, 6, 3];
const [SECTION_ADDRESS, SECTION_OFFSET] = [16, 24];

/** Where in the file that `writeElf` made of it the header of one of an object's sections lies. */
function sectionHeader(file: DataView, { groups }: ObjectFile, section: number): number {
  return getWord(file, 40) + (3 + groups.length + section) * HEADER_SIZE;
}

/** The file is mapped twice: as code, and a page later as data. Returns it with the function's and the list's address. */
function buildLibrary({ host, pageSize }: Executor): [Uint8Array, number, number] {
  const symbols = [
    createSymbol('__jit_debug_register_code', SymbolBinding.Global, SymbolType.Function, 0),
    createSymbol('__jit_debug_descriptor', SymbolBinding.Global, SymbolType.Object, 1),
  ];
  const object = createObject(host.cpu.architecture, symbols, [
    createSection('.text', SectionFlag.Execute, host.assemble('ret'), []),
    createSection('.data', SectionFlag.Write, new Uint8Array(DATA_SIZE), []),
  ]);
  const draft = viewOf(writeElf(object));
  const [code, start] = [0, 1].map((index) => getWord(draft, sectionHeader(draft, object, index) + SECTION_OFFSET));
  const data = pageSize + start;
  [symbols[0].value, symbols[1].value] = [code, data];

  const bytes = writeElf(object);
  const file = viewOf(bytes);
  for (const [index, { value }] of symbols.entries())
    setWord(file, sectionHeader(file, object, index) + SECTION_ADDRESS, value);
  const put = (offset: number, ...words: number[]): void => bytes.set(wordsToBytes(words), start + offset);
  put(0, 1);
  put(HASH, 1 + 2 ** 32);
  const { Hash, Strings, StringsSize, Symbols, SymbolSize } = DynamicTag;
  put(
    DYNAMIC,
    Hash,
    data + HASH,
    Strings,
    data + SYMBOLS,
    StringsSize,
    1,
    Symbols,
    data + SYMBOLS,
    SymbolSize,
    ENTRY_SIZE,
  );
  const segments = [
    [PT_LOAD, READ_EXECUTE, 0, 0, bytes.length],
    [PT_LOAD, READ_WRITE, start, data, DATA_SIZE],
    [PT_DYNAMIC, READ_WRITE, start + DYNAMIC, data + DYNAMIC, SEGMENTS - DYNAMIC],
    [PT_GNU_STACK, READ_WRITE, 0, 0, 0],
  ];
  for (const [index, [type, flags, offset, address, size]] of segments.entries())
    put(SEGMENTS + index * SEGMENT_HEADER_SIZE, type + flags * 2 ** 32, offset, address, address, size, size, pageSize);
  file.setUint16(16, SHARED_OBJECT, true);
  setWord(file, 32, start + SEGMENTS);
  bytes.set([SEGMENT_HEADER_SIZE, 0, segments.length], 54);
  return [bytes, code, data];
}

const libraries = new WeakMap<Executor, readonly [notify: number, descriptor: number]>();

/** The file stays open, under a path that means the same to gdb. */
function libraryOf(executor: Executor): readonly [notify: number, descriptor: number] {
  if (!libraries.has(executor)) {
    const [bytes, code, data] = buildLibrary(executor);
    const path = `/proc/${process.pid}/fd/${createMemoryFile(executor, bytes, FAILURE)}`;
    const [base] = readWords(executor, dlopen(executor, path, LoadFlag.Lazy, FAILURE), 1);
    libraries.set(executor, [base + code, base + data]);
  }
  return libraries.get(executor)!;
}

/** The object as it was compiled, with each section's address. gdb relocates it. */
function symbolFile({ object, sections }: Image): Uint8Array {
  const bytes = writeElf(object);
  const file = viewOf(bytes);
  for (const [index, place] of sections.entries())
    if (place) setWord(file, sectionHeader(file, object, index) + SECTION_ADDRESS, addressOf(place));
  return bytes;
}

function register(executor: Executor, image: Image): () => void {
  const [notify, descriptor] = libraryOf(executor);
  const store = (address: number, ...words: number[]): void => executor.write(address, wordsToBytes(words));
  const file = symbolFile(image);
  const entry = executor.invoke('malloc', ENTRY_BYTES + file.length);
  const announce = (action: number): void => {
    store(descriptor, 1 + action * 2 ** 32, entry);
    executor.invoke(notify);
  };
  const [first] = readWords(executor, descriptor + FIRST, 1);
  store(entry, first, 0, entry + ENTRY_BYTES, file.length);
  executor.write(entry + ENTRY_BYTES, file);
  if (first !== 0) store(first + PREVIOUS, entry);
  store(descriptor + FIRST, entry);
  announce(REGISTER);
  return () => {
    const [next, previous] = readWords(executor, entry, 2);
    store(previous || descriptor + FIRST, next);
    if (next !== 0) store(next + PREVIOUS, previous);
    announce(UNREGISTER);
    executor.invoke('free', entry);
  };
}

function isAttached(): boolean {
  try {
    return /^TracerPid:\s*[1-9]/m.test(readFileSync('/proc/self/status', 'latin1'));
  } catch {
    return false;
  }
}

export const GDB: Debugger = { isAttached, register };
