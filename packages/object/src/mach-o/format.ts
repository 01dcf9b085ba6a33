// Mach-O's numbers, from Apple's headers in <mach-o/>.

export const MAGIC_64 = 0xfeedfacf;
export const MH_OBJECT = 1;
export const MH_SUBSECTIONS_VIA_SYMBOLS = 0x2000;
export const HEADER_SIZE = 32;
export const SEGMENT_COMMAND_SIZE = 72;
export const SECTION_HEADER_SIZE = 80;
export const SYMBOL_SIZE = 16;
export const RELOCATION_SIZE = 8;
export const NAME_SIZE = 16;
export const PLATFORM_MACOS = 1;

export enum CpuType {
  X86_64 = 0x0100_0007,
  Arm64 = 0x0100_000c,
}

export enum LC {
  SYMTAB = 0x2,
  DYSYMTAB = 0xb,
  SEGMENT_64 = 0x19,
  LINKER_OPTION = 0x2d,
  BUILD_VERSION = 0x32,
}

/** The bits of a symbol's type. */
export enum N {
  UNDF = 0,
  EXT = 0x1,
  ABS = 0x2,
  SECT = 0xe,
  PEXT = 0x10,
}

/** The bits of its description. */
export enum Description {
  NoDeadStrip = 0x20,
  WeakReference = 0x40,
  WeakDefinition = 0x80,
}

/** A section's type is the low byte of its flags: an index into this. */
// biome-ignore format: a table
export const SECTION_TYPES: readonly string[] = [
  'regular', 'zerofill', 'cstring_literals', '4byte_literals', '8byte_literals', 'literal_pointers',
  'non_lazy_symbol_pointers', 'lazy_symbol_pointers', 'symbol_stubs', 'mod_init_funcs', 'mod_term_funcs', 'coalesced',
  '', 'interposing', '16byte_literals', '', '', 'thread_local_regular', 'thread_local_zerofill',
  'thread_local_variables', 'thread_local_variable_pointers', 'thread_local_init_function_pointers',
];

export const SECTION_ATTRIBUTES: Readonly<Record<string, number>> = {
  pure_instructions: 0x8000_0000,
  no_toc: 0x4000_0000,
  strip_static_syms: 0x2000_0000,
  no_dead_strip: 0x1000_0000,
  live_support: 0x0800_0000,
  self_modifying_code: 0x0400_0000,
  debug: 0x0200_0000,
};
export const SOME_INSTRUCTIONS = 0x400;

// biome-ignore format: a table
export enum X86_64_RELOC {
  UNSIGNED, SIGNED, BRANCH, GOT_LOAD, GOT, SUBTRACTOR, SIGNED_1, SIGNED_2, SIGNED_4, TLV,
}

// biome-ignore format: a table
export enum ARM64_RELOC {
  UNSIGNED, SUBTRACTOR, BRANCH26, PAGE21, PAGEOFF12, GOT_LOAD_PAGE21, GOT_LOAD_PAGEOFF12, POINTER_TO_GOT,
  TLVP_LOAD_PAGE21, TLVP_LOAD_PAGEOFF12, ADDEND,
}
