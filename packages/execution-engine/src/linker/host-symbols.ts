// Node exports thousands of C symbols (`main`, `crc32`, `MD5`) that a program in its own process would not see, so
// a name counts only if one of the program's libraries has it. But Node also holds the live copies of some of those
// libraries' variables (`stdout`, `environ`), so the address of such a name comes from the global scope.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ELF_SYMBOL_TYPES, SymbolType } from '@tsllvm/object';
import { type Executor, getWord, readCString, viewOf } from '../executor/executor.ts';
import { listLibraries, readDynamicTags } from './loaded-libraries.ts';
import { DynamicTag, ENTRY_SIZE, LoadFlag, loadSharedObject } from './shared-object.ts';

/** What a C, C++ or Rust compiler links by itself, commonest first. Older C libraries need the last four. */
const SYSTEM_LIBRARIES = [
  'libc.so.6',
  'libstdc++.so.6',
  'libm.so.6',
  'libgcc_s.so.1',
  'libatomic.so.1',
  'libpthread.so.0',
  'libdl.so.2',
  'librt.so.1',
  'libutil.so.1',
];

/** libgcc_s offers these only under an old version, as programs normally take them from the static libgcc. */
const VERSIONED = new Map([
  ['__cpu_model', 'GCC_4.8.0'],
  ['__cpu_indicator_init', 'GCC_4.8.0'],
]);

/** Other names for what Node may have copied, and the allocator, which it may have replaced. */
const ALSO_SHARED =
  'environ _environ timezone tzname daylight malloc calloc realloc free posix_memalign aligned_alloc memalign malloc_usable_size';
const COPY_RELOCATION = 5;
const RTLD_DL_SYMENT = 1;

/** The library variables of which the executable holds the live copy. */
function findCopiedVariables(executor: Executor): string[] {
  const tags = readDynamicTags(executor, listLibraries(executor)[0]);
  const table = viewOf(executor.read(tags.get(DynamicTag.Relocations) ?? 0, tags.get(DynamicTag.RelocationsSize) ?? 0));
  const names: string[] = [];
  for (let entry = 0; entry < table.byteLength; entry += ENTRY_SIZE) {
    if (table.getUint32(entry + 8, true) !== COPY_RELOCATION) continue;
    const symbol = executor.read(tags.get(DynamicTag.Symbols)! + table.getUint32(entry + 12, true) * ENTRY_SIZE, 4);
    names.push(readCString(executor, tags.get(DynamicTag.Strings)! + viewOf(symbol).getUint32(0, true)));
  }
  return names;
}

export class HostSymbols {
  private readonly userLibraries: number[] = [];
  private readonly systemLibraries: number[] = [];
  private readonly found = new Map<string, number>();

  constructor(private readonly executor: Executor) {}

  /**
   * Deep binding keeps the library's own references from Node's symbols. It would also cut them off from the live
   * variables, so the library is loaded behind a shared object that defines those.
   */
  load(library: string): void {
    const { executor } = this;
    const shared = [...findCopiedVariables(executor), ...ALSO_SHARED.split(' ')];
    const defines = new Map(shared.map((name) => [name, executor.findSymbol(0, name)]));
    const needs = existsSync(library) ? resolve(library) : library;
    const flags = LoadFlag.Lazy | LoadFlag.DeepBind | LoadFlag.Global;
    this.userLibraries.push(loadSharedObject(executor, { needs, defines }, flags, 'cannot load library').handle);
    this.found.clear();
  }

  /** The address of a symbol, or 0. */
  find(name: string): number {
    const address = this.found.get(name) ?? this.search(name);
    if (address !== 0) this.found.set(name, address);
    return address;
  }

  /** The library and symbol that an address lies in. */
  describe(address: number): string | undefined {
    const info = new DataView(new ArrayBuffer(32));
    if ((this.executor.invoke('dladdr', address, info) | 0) === 0) return undefined;
    const file = readCString(this.executor, getWord(info, 0)).replace(/.*\//, '');
    return getWord(info, 16) === 0 ? `(${file})` : `${readCString(this.executor, getWord(info, 16))} (${file})`;
  }

  /** Whether the address is not a variable's. An indirect function's target may have no symbol at all. */
  isFunction(address: number): boolean {
    const symbol = new DataView(new ArrayBuffer(8));
    if ((this.executor.invoke('dladdr1', address, new Uint8Array(32), symbol, RTLD_DL_SYMENT) | 0) === 0) return true;
    return (
      getWord(symbol, 0) === 0 ||
      (this.executor.read(getWord(symbol, 0) + 4, 1)[0] & 15) !== ELF_SYMBOL_TYPES[SymbolType.Object]
    );
  }

  private search(name: string): number {
    const { executor, systemLibraries } = this;
    const own = this.userLibraries.reduce((address, library) => address || executor.findSymbol(library, name), 0);
    for (let index = 0; index < SYSTEM_LIBRARIES.length; index++) {
      systemLibraries[index] ??= executor.invoke('dlopen', SYSTEM_LIBRARIES[index], LoadFlag.Lazy);
      const library = systemLibraries[index];
      if (library === 0) continue;
      const version = VERSIONED.get(name);
      const address = version ? executor.invoke('dlvsym', library, name, version) : executor.findSymbol(library, name);
      // A user's library finds the system's symbols too, through its dependencies.
      if (address !== 0) return own !== 0 && own !== address ? own : executor.findSymbol(0, name) || address;
    }
    return own;
  }
}
