// What the streamers must know of an object format. Each format has a folder, with one such record.

import type { ObjectFile, SymbolBinding, SymbolType, SymbolVisibility } from './model.ts';
import type { ObjectStreamer, OpenFrame } from './streamers/object-streamer.ts';
import type { SectionSpec } from './streamers/streamer.ts';

export interface ObjectFormat {
  readonly name: 'ELF' | 'COFF' | 'Mach-O';
  readonly dialect: Dialect;
  /**
   * Whether the linker cuts sections at their symbols, and may move or drop each part. Then a reference to another
   * part must stay a relocation, and must say which label it means.
   */
  readonly hasAtoms: boolean;
  /** The relocation for a symbol's slot in the global offset table, if that is how unwind tables reach it. */
  readonly slotRelocation?: number;
  /** How `.eh_frame` points at functions, if not by 32 relative bits. */
  readonly codeEncoding?: number;
  /** The counterpart of a section that ELF has by convention, such as `.rodata` or `.debug_line`. */
  section(name: string): SectionSpec;
  /** Reads the arguments of `.section`, where they are not as in ELF. */
  parseSection?(text: string): SectionSpec;
  /** Writes the format's own unwind entry for a frame that has just ended. Returns whether `.eh_frame` needs one too. */
  closeFrame(out: ObjectStreamer, frame: OpenFrame, writeHandlerData: (() => void) | undefined): boolean;
  write(object: ObjectFile): Uint8Array;
}

/** How an assembler for the format spells its directives. Names come quoted, and an empty result is left out. */
export interface Dialect {
  /** Starts the names that stay out of the symbol table. */
  readonly privatePrefix: string;
  /** Whether any name may stand in an expression, in quotes. */
  readonly takesAnyName: boolean;
  /** `isNew` is cleared when a fragment comes back to the section. */
  section(section: SectionSpec, isNew: boolean): string;
  binding(name: string, binding: SymbolBinding): string;
  weakReference(name: string): string;
  visibility(name: string, visibility: SymbolVisibility): string;
  type(name: string, type: SymbolType, isLocal: boolean): string;
  size(name: string, size: string): string;
  common(name: string, size: number, alignment: number): string;
  retain(name: string): string;
  identify(producer: string): string;
  beginFrame(name: string): string;
  personality(encoding: number, name: string): string;
  readonly endFrame: string;
}
