// A relocatable object, as plain data that can be posted between threads. It feeds both the ELF writer and the
// JIT linker. Enumerations carry their ELF values.

export enum SectionType {
  ProgramBits = 1,
  Note = 7,
  /** Zero-filled: the section has a size but no bytes. */
  NoBits = 8,
  InitArray = 14,
  FiniArray = 15,
  PreinitArray = 16,
}

export enum SectionFlag {
  None = 0,
  Write = 0x1,
  /** Occupies memory at run time. */
  Allocate = 0x2,
  Execute = 0x4,
  /** The linker may merge equal entries of `entrySize` bytes. */
  Merge = 0x10,
  /** With `Merge`: the entries are zero-terminated strings of `entrySize`-byte characters. */
  Strings = 0x20,
  ThreadLocal = 0x400,
  /** Survives the linker's garbage collection. */
  Retain = 0x200000,
  /** May lie more than 2 GiB from the code. */
  Large = 0x10000000,
  Exclude = 0x80000000,
}

export interface Relocation {
  offset: number;
  /** The target's ELF relocation type. */
  type: number;
  /** Index into `ObjectFile.symbols`. */
  symbol: number;
  /** A bigint only where a number would be inexact. The bytes at `offset` are zero. */
  addend: number | bigint;
}

export interface Section {
  /** Not unique. Constructors and destructors carry their priority here, as in `.init_array.101`. */
  name: string;
  type: SectionType;
  /** A set of `SectionFlag`. */
  flags: number;
  /** In bytes; a power of two. */
  alignment: number;
  entrySize: number;
  size: number;
  /** `size` bytes, or none for `SectionType.NoBits`. */
  bytes: Uint8Array;
  relocations: Relocation[];
  /** Index into `ObjectFile.groups`, or `NO_GROUP`. */
  group: number;
}

export const NO_GROUP = -1;

/** Sections that the linker keeps or drops together. */
interface SectionGroup {
  /** Index of the symbol that names the group. */
  signature: number;
  /** Whether the linker keeps only the first group of this name. */
  isComdat: boolean;
}

export enum SymbolBinding {
  Local = 0,
  Global = 1,
  Weak = 2,
}

export enum SymbolType {
  None = 0,
  Object = 1,
  Function = 2,
  /** Stands for the start of its section, and has no name. */
  Section = 3,
  ThreadLocal = 6,
  /** The value is a resolver, which returns the function's address. */
  IndirectFunction = 10,
}

export enum SymbolVisibility {
  Default = 0,
  Internal = 1,
  Hidden = 2,
  Protected = 3,
}

/** Values of `ObjectSymbol.section` that are not an index. */
export enum SpecialSection {
  Undefined = -1,
  Absolute = -2,
  /** The linker allocates `size` zero bytes, aligned to `value`. */
  Common = -3,
}

export interface ObjectSymbol {
  name: string;
  binding: SymbolBinding;
  type: SymbolType;
  visibility: SymbolVisibility;
  /** Index into `ObjectFile.sections`, or a `SpecialSection`. */
  section: number;
  /** The offset within the section. */
  value: number;
  size: number;
}

export interface ObjectFile {
  /** The ELF machine number. */
  machine: number;
  sourceName: string;
  sections: Section[];
  /** In any order: locals need not come first. */
  symbols: ObjectSymbol[];
  groups: SectionGroup[];
}
