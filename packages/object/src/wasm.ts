// The numbers of WebAssembly's binary format, and of its conventions for linking.

/** With the version. */
export const WASM_MAGIC: readonly number[] = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

export enum WasmSection {
  Custom,
  Type,
  Import,
  Function,
  Table,
  Memory,
  Global,
  Export,
  Start,
  Element,
  Code,
  Data,
}

/** The kind of an import or export. */
export enum WasmExternal {
  Function,
  Table,
  Memory,
  Global,
  Tag,
}

/** Of the custom section `linking`. */
export enum WasmSubsection {
  Segments = 5,
  Constructors,
  Comdats,
  Symbols,
}

export enum WasmSymbolKind {
  Function,
  Data,
  Global,
  Section,
  Tag,
  Table,
}

export enum WasmSymbolFlag {
  Weak = 1,
  Local = 2,
  Hidden = 4,
  Undefined = 0x10,
  Exported = 0x20,
  ExplicitName = 0x40,
  NoStrip = 0x80,
}
