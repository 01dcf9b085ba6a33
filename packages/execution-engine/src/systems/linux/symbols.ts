import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ELF_SYMBOL_TYPES, SymbolType } from '@tsllvm/object';
import { type Executor, getWord, readCString, viewOf } from '../../executor/executor.ts';
import { dlopen, PosixSymbols } from '../posix/symbols.ts';
import { LINUX_NUMBERS } from './abi.ts';
import { listLibraries, readDynamicTags } from './loaded-libraries.ts';
import { DynamicTag, ENTRY_SIZE, LoadFlag, loadSharedObject } from './shared-object.ts';

/** Older C libraries need the last four. */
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
const RTLD_DL_SYMENT = 1;

/** The library variables of which the executable holds the live copy. */
function findCopiedVariables(executor: Executor): string[] {
  const tags = readDynamicTags(executor, listLibraries(executor)[0]);
  const table = viewOf(executor.read(tags.get(DynamicTag.Relocations) ?? 0, tags.get(DynamicTag.RelocationsSize) ?? 0));
  const { copy } = LINUX_NUMBERS[executor.host.cpu.architecture];
  const names: string[] = [];
  for (let entry = 0; entry < table.byteLength; entry += ENTRY_SIZE) {
    if (table.getUint32(entry + 8, true) !== copy) continue;
    const symbol = executor.read(tags.get(DynamicTag.Symbols)! + table.getUint32(entry + 12, true) * ENTRY_SIZE, 4);
    names.push(readCString(executor, tags.get(DynamicTag.Strings)! + viewOf(symbol).getUint32(0, true)));
  }
  return names;
}

abstract class LinuxSymbols extends PosixSymbols {
  constructor(executor: Executor) {
    super(executor, SYSTEM_LIBRARIES);
  }

  /** Node holds the live copies of some of the libraries' variables (`stdout`, `environ`). */
  protected override liveAddress(name: string, address: number): number {
    return this.executor.findSymbol(0, name) || address;
  }
}

/** musl answers to the names of all of glibc's parts. */
export class MuslSymbols extends LinuxSymbols {
  /** `atexit` becomes a support routine, which knows its unit. */
  override find(name: string): number {
    return name === 'atexit' ? 0 : super.find(name);
  }

  protected open(library: string): number {
    const path = existsSync(library) ? resolve(library) : library;
    return dlopen(this.executor, path, LoadFlag.Lazy | LoadFlag.Global, 'cannot load library');
  }
}

export class GlibcSymbols extends LinuxSymbols {
  /** An indirect function's target may have no symbol at all. */
  override isFunction(address: number): boolean {
    const symbol = new DataView(new ArrayBuffer(8));
    if ((this.executor.invoke('dladdr1', address, new Uint8Array(32), symbol, RTLD_DL_SYMENT) | 0) === 0) return true;
    return (
      getWord(symbol, 0) === 0 ||
      (this.executor.read(getWord(symbol, 0) + 4, 1)[0] & 15) !== ELF_SYMBOL_TYPES[SymbolType.Object]
    );
  }

  /**
   * Deep binding keeps the library's own references from Node's symbols. It would also cut them off from the live
   * variables, so the library is loaded behind a shared object that defines those.
   */
  protected open(library: string): number {
    const { executor } = this;
    const shared = [...findCopiedVariables(executor), ...ALSO_SHARED.split(' ')];
    const defines = new Map(shared.map((name) => [name, executor.findSymbol(0, name)]));
    const needs = existsSync(library) ? resolve(library) : library;
    const flags = LoadFlag.Lazy | LoadFlag.DeepBind | LoadFlag.Global;
    return loadSharedObject(executor, { needs, defines }, flags, 'cannot load library').handle;
  }

  protected override findIn(library: number, name: string): number {
    const version = VERSIONED.get(name);
    return (
      (version && this.executor.invoke('dlvsym', library, name, version)) || this.executor.findSymbol(library, name)
    );
  }
}
