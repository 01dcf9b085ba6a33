// A function, or a module's data, compiled on its own. Fragments are plain data and refer to each other only by
// name, so threads can make them in any order; a module is their concatenation.

import type { SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import type { SectionSpec, SourceFile } from './streamer.ts';

/** Assembly text, machine code and data, or the body of a function for a target that has no sections. */
export type Fragment = string | ObjectFragment | { readonly name: string; readonly bytes: Uint8Array };

/** A value that depends on where symbols end up: `symbol - minus + addend`. */
export interface Fixup {
  offset: number;
  size: number;
  /** The target's relocation type. */
  type: number;
  /** Indices into the fragment's symbols. `minus` may be -1. */
  symbol: number;
  minus: number;
  addend: number | bigint;
}

/** One fragment's share of a section. */
export interface Piece {
  section: SectionSpec;
  alignment: number;
  size: number;
  bytes: Uint8Array;
  fixups: Fixup[];
  /** Rows of the line table, as five numbers each: offset, file, line, column, flags. */
  lines: number[];
}

export interface FragmentSymbol {
  /** Empty for a label that other fragments cannot see. */
  name: string;
  /** What `.symver` gives, as in `name@VERSION`, or the empty string. */
  versionedName: string;
  /** Undefined where this fragment does not say. */
  binding: SymbolBinding | undefined;
  type: SymbolType;
  visibility: SymbolVisibility;
  /** Index into the pieces, or a `SpecialSection`. */
  piece: number;
  /** The offset within the piece, or from `alias`. */
  value: number;
  size: number;
  /** The symbol that this one is defined by, or -1. */
  alias: number;
  isRetained?: boolean;
}

/** How to unwind one function. */
export interface Frame {
  piece: number;
  offset: number;
  size: number;
  /** DWARF call frame instructions. */
  program: number[];
  /** Indices into the fragment's symbols, or -1. */
  personality: number;
  personalityEncoding: number;
  exceptionTable: number;
  exceptionTableEncoding: number;
  isSignalFrame: boolean;
}

export interface ObjectFragment {
  pieces: Piece[];
  symbols: FragmentSymbol[];
  frames: Frame[];
  files: [index: number, file: SourceFile][];
}
