import type { ObjectFormat } from '../format.ts';
import type { SectionType, Selection, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import type { Fragment } from './fragment.ts';

/** A symbol or an unnamed place, numbered densely within one fragment. */
export type Label = number;
export const NO_LABEL: Label = -1;

/** Names that start with this stay out of the symbol table. */
export const PRIVATE_PREFIX = '.L';

/** What identifies a section. Fragments that name the same one are laid end to end in it. */
export interface SectionSpec {
  readonly name: string;
  readonly type: SectionType;
  readonly flags: number;
  readonly entrySize: number;
  /** The signature of its group, or the empty string. */
  readonly group: string;
  readonly isComdat: boolean;
  /** Tells apart sections that agree in name and group; 0 for the ordinary one. */
  readonly unique: number;
  /** On COFF, for a section in a group. */
  readonly selection?: Selection;
  /** On Mach-O, the type and attributes. */
  readonly nativeFlags?: number;
}

/** Call frame directives, named as in assembly. Registers are DWARF numbers, and offsets are in bytes. */
export enum Cfi {
  DefCfa,
  DefCfaRegister,
  DefCfaOffset,
  AdjustCfaOffset,
  /** The register is saved at CFA + offset. */
  Offset,
  /** The register is saved at an offset from the CFA's register. */
  RelOffset,
  Restore,
  Undefined,
  SameValue,
  /** The register is saved in the register given in place of an offset. */
  Register,
  RememberState,
  RestoreState,
  /** One raw byte, given in place of an offset. */
  Escape,
  SignalFrame,
  // The steps of a prologue on Windows. Offsets are from the stack pointer as the prologue leaves it.
  SehPush,
  SehAllocate,
  SehSetFrame,
  SehSave,
  SehSaveVector,
  SehEndPrologue,
}

export enum LineFlag {
  None = 0,
  IsStatement = 1,
  PrologueEnd = 2,
  EpilogueBegin = 4,
}

/** A file of the line table. */
export interface SourceFile {
  readonly directory: string;
  readonly name: string;
  /** 32 hexadecimal digits, or the empty string. */
  readonly md5: string;
}

/**
 * Receives code and data in the order of an assembly file, and makes a fragment of either text or an object.
 * Targets add the instructions.
 */
export interface Streamer {
  readonly format: ObjectFormat;
  /** Starts a fragment, whose unnamed labels are told from those of other fragments by `id`. */
  begin(id: string): void;
  finish(): Fragment;

  /** The label for a name, which any fragment may define. */
  symbol(name: string): Label;
  /** A label that only this fragment can see. `stem` shows in assembly text, as in `.LBB3_1`. */
  newLabel(stem?: string): Label;
  /** How the source given to `assembly` can refer to the label. */
  spell(label: Label): string;
  /** Defines the label at the current position. */
  bind(label: Label): void;
  isBound(label: Label): boolean;
  /** Defines the label as `target + addend`, or as a plain number where `target` is `NO_LABEL`. */
  assign(label: Label, target: Label, addend: number): void;
  setBinding(symbol: Label, binding: SymbolBinding): void;
  /** Says that another object defines the symbol, or if it is weak that one may. */
  declare(symbol: Label, isWeak: boolean): void;
  /** Keeps the linker from dropping the symbol, in a format where that goes by symbols. */
  retain(symbol: Label): void;
  setVisibility(symbol: Label, visibility: SymbolVisibility): void;
  setType(symbol: Label, type: SymbolType): void;
  setSize(symbol: Label, size: number): void;
  /** The symbol extends to `end`. */
  setEnd(symbol: Label, end: Label): void;
  common(symbol: Label, size: number, alignment: number): void;

  switchSection(section: SectionSpec): void;
  /** Pads to a multiple of `alignment` bytes, with no-ops in code, unless that takes more than `maxSkip` bytes. */
  align(alignment: number, maxSkip?: number): void;
  bytes(bytes: Uint8Array): void;
  zeros(count: number): void;
  /** `size` is 1, 2, 4 or 8. */
  integer(size: number, value: number | bigint): void;
  /** Writes `target - minus + addend`. `modifier` is the target's or a `CommonRelocation`; 0 is the plain address. */
  value(size: number, target: Label, minus: Label, addend: number | bigint, modifier: number): void;
  uleb(value: number): void;
  sleb(value: number): void;
  /** Both labels are in one section of this fragment. */
  ulebDifference(end: Label, start: Label): void;
  /** Names a tool that made the module, in `.comment`. */
  identify(producer: string): void;
  /** A remark on the next line of assembly text. */
  comment(text: string): void;
  /** Whether comments are kept. Ask before building one. */
  readonly isText: boolean;
  /** Assembly source in the target's default syntax, or in its other one. */
  assembly(source: string, alternateSyntax: boolean): void;
  /** Assembly source whose macros and constants hold in all later fragments. */
  moduleAssembly(source: string): void;

  /**
   * Opens a frame description. The encodings that follow are sets of `PointerEncoding`. `mayBeCompact` says that all
   * calls are made with the whole frame set up, and that nothing else need be described.
   */
  beginFrame(symbol: Label, mayBeCompact: boolean): void;
  setPersonality(encoding: number, symbol: Label): void;
  setExceptionTable(encoding: number, table: Label): void;
  cfi(directive: Cfi, register: number, offset: number): void;
  /** On Windows, the personality's data follows the description. */
  endFrame(writeHandlerData?: () => void): void;

  /** Declares a file of the line table, once in a module. DWARF 5 has a file 0, the compilation unit. */
  file(index: number, file: SourceFile, version: number): void;
  /** The code that follows comes from this place. `flags` is a set of `LineFlag`. */
  location(file: number, line: number, column: number, flags: number): void;
}
