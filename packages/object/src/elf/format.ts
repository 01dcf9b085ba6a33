// ELF's numbers, for the writer and the readers.

import { type Architecture, SectionFlag, SectionType, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';

export enum SHT {
  NULL = 0,
  SYMTAB = 2,
  STRTAB = 3,
  RELA = 4,
  NOBITS = 8,
  REL = 9,
  GROUP = 17,
  SYMTAB_SHNDX = 18,
}

export enum SHN {
  UNDEF = 0,
  LORESERVE = 0xff00,
  X86_64_LCOMMON = 0xff02,
  ABS = 0xfff1,
  COMMON = 0xfff2,
  XINDEX = 0xffff,
}

export enum ET {
  REL = 1,
  DYN = 3,
}

/** The size of the file's header, and of a section's. */
export const HEADER_SIZE = 64;
/** The size of a symbol, and of a relocation. */
export const ENTRY_SIZE = 24;

export const ELF_MACHINES: Readonly<Record<Architecture, number>> = { 'x86-64': 62, aarch64: 183 };

export const ELF_SECTION_TYPES: Readonly<Record<SectionType, number>> = {
  [SectionType.ProgramBits]: 1,
  [SectionType.Note]: 7,
  [SectionType.NoBits]: SHT.NOBITS,
  [SectionType.InitArray]: 14,
  [SectionType.FiniArray]: 15,
  [SectionType.PreinitArray]: 16,
};

export const ELF_SECTION_FLAGS: readonly (readonly [SectionFlag, number])[] = [
  [SectionFlag.Write, 0x1],
  [SectionFlag.Allocate, 0x2],
  [SectionFlag.Execute, 0x4],
  [SectionFlag.Merge, 0x10],
  [SectionFlag.Strings, 0x20],
  [SectionFlag.ThreadLocal, 0x400],
  [SectionFlag.Retain, 0x200000],
  [SectionFlag.Large, 0x10000000],
  [SectionFlag.Exclude, 0x80000000],
];

export const ELF_BINDINGS: Readonly<Record<SymbolBinding, number>> = {
  [SymbolBinding.Local]: 0,
  [SymbolBinding.Global]: 1,
  [SymbolBinding.Weak]: 2,
};

export const ELF_SYMBOL_TYPES: Readonly<Record<SymbolType, number>> = {
  [SymbolType.None]: 0,
  [SymbolType.Object]: 1,
  [SymbolType.Function]: 2,
  [SymbolType.Section]: 3,
  [SymbolType.ThreadLocal]: 6,
  [SymbolType.IndirectFunction]: 10,
};

export const ELF_VISIBILITIES: Readonly<Record<SymbolVisibility, number>> = {
  [SymbolVisibility.Default]: 0,
  [SymbolVisibility.Internal]: 1,
  [SymbolVisibility.Hidden]: 2,
  [SymbolVisibility.Protected]: 3,
};

/** Reads one of the tables above backward. */
export function fromElf<T extends number>(table: Readonly<Record<T, number>>, value: number, otherwise: T): T {
  for (const key in table) if (table[key] === value) return Number(key) as T;
  return otherwise;
}
