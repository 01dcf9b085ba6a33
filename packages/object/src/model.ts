// A relocatable object in no format in particular, as plain data that can be posted between threads. It feeds both the
// writers of files and the JIT linker.

export type Architecture = 'x86-64' | 'aarch64';

export enum SectionType {
  ProgramBits,
  Note,
  /** Zero-filled: the section has a size but no bytes. */
  NoBits,
  InitArray,
  FiniArray,
  PreinitArray,
}

export enum SectionFlag {
  None = 0,
  Write = 1 << 0,
  /** Occupies memory at run time. */
  Allocate = 1 << 1,
  Execute = 1 << 2,
  /** The linker may merge equal entries of `entrySize` bytes. */
  Merge = 1 << 3,
  /** With `Merge`: the entries are zero-terminated strings of `entrySize`-byte characters. */
  Strings = 1 << 4,
  ThreadLocal = 1 << 5,
  /** Survives the linker's garbage collection. */
  Retain = 1 << 6,
  /** May lie more than 2 GiB from the code. */
  Large = 1 << 7,
  Exclude = 1 << 8,
}

export interface Relocation {
  offset: number;
  /** From the architecture's enumeration, under `relocations/`. */
  type: number;
  /** Index into `ObjectFile.symbols`. */
  symbol: number;
  /** A bigint only where a number would be inexact. The bytes at `offset` are zero. */
  addend: number | bigint;
}

/** Which of the copies of a comdat a COFF linker keeps, numbered as in that format. */
export enum Selection {
  NoDuplicates = 1,
  Any,
  SameSize,
  ExactMatch,
  /** The copy whose group is kept. */
  Associative,
  Largest,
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
  selection?: Selection;
  /** On Mach-O, the type and attributes, which say more than the fields above. */
  nativeFlags?: number;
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
  Local,
  Global,
  Weak,
}

export enum SymbolType {
  None,
  Object,
  Function,
  /** Stands for the start of its section, and has no name. */
  Section,
  ThreadLocal,
  /** The value is a resolver, which returns the function's address. */
  IndirectFunction,
}

export enum SymbolVisibility {
  Default,
  Internal,
  Hidden,
  Protected,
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
  /** Survives the linker's garbage collection, where that goes by symbols. */
  isRetained?: boolean;
}

/** What a Mach-O file says of itself. A version is up to three numbers. */
export interface DarwinSettings {
  readonly systemVersion: readonly number[] | undefined;
  readonly sdkVersion: readonly number[] | undefined;
  /** Whether the linker may cut the sections at their symbols. */
  readonly isDivisible: boolean;
  readonly linkerOptions: readonly (readonly string[])[];
}

export interface ObjectFile {
  architecture: Architecture;
  sourceName: string;
  sections: Section[];
  /** In any order: locals need not come first. */
  symbols: ObjectSymbol[];
  groups: SectionGroup[];
  /** Set if some bytes hold a distance between symbols, which must then stay as far apart. */
  hasFixedDistances?: boolean;
  darwin?: DarwinSettings;
}
