// COFF's numbers, from Microsoft's "PE Format".

export const MACHINE_AMD64 = 0x8664;
export const HEADER_SIZE = 20;
export const SECTION_HEADER_SIZE = 40;
export const SYMBOL_SIZE = 18;
export const RELOCATION_SIZE = 10;
/** With more sections than this, a file takes the form that `/bigobj` gives. */
export const MOST_SECTIONS = 65279;
export const BIG_HEADER_SIZE = 56;
export const BIG_SYMBOL_SIZE = 20;
// biome-ignore format: a table
export const BIG_OBJECT_ID: readonly number[] =
  [0xc7, 0xa1, 0xba, 0xd1, 0xee, 0xba, 0xa9, 0x4b, 0xaf, 0x20, 0xfa, 0xf6, 0x6a, 0xa4, 0xdc, 0xb8];
export const FUNCTION_TYPE = 0x20;

/** A section's characteristics. */
export enum SCN {
  CODE = 0x20,
  INITIALIZED_DATA = 0x40,
  UNINITIALIZED_DATA = 0x80,
  INFO = 0x200,
  REMOVE = 0x800,
  COMDAT = 0x1000,
  /** Times one more than the logarithm of the alignment. */
  ALIGN = 0x10_0000,
  RELOCATION_OVERFLOW = 0x100_0000,
  DISCARDABLE = 0x200_0000,
  EXECUTE = 0x2000_0000,
  READ = 0x4000_0000,
  WRITE = 0x8000_0000,
}

export enum StorageClass {
  External = 2,
  Static = 3,
  File = 103,
  WeakExternal = 105,
}

/** Section numbers that name no section. */
export enum SYM {
  UNDEFINED = 0,
  ABSOLUTE = -1,
  DEBUG = -2,
}

export enum AMD64 {
  ADDR64 = 1,
  ADDR32 = 2,
  ADDR32NB = 3,
  /** From the end of the field. The next five types count from 1 to 5 bytes further on. */
  REL32 = 4,
  SECTION = 10,
  SECREL = 11,
}
