import { DiagnosticError } from '@tsllvm/ir-core';
import type { ByteWriter } from '../byte-writer.ts';
import { FrameProgram, PointerEncoding } from '../dwarf/call-frames.ts';
import { ELF } from '../elf/elf.ts';
import type { ObjectFormat } from '../format.ts';
import { SectionFlag, SectionType, SpecialSection, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import { FIRST_COMMON_RELOCATION } from '../relocations/common.ts';
import { sectionKey, sectionSpec } from '../sections.ts';
import { NO_RELOCATION, type ObjectTarget } from '../target.ts';
import type { FragmentSymbol, Frame, ObjectFragment } from './fragment.ts';
import { DEFAULT_FILLER, ItemKind, type Labels, PieceBuilder } from './piece-builder.ts';
import { quoteAssemblyString } from './quoting.ts';
import {
  Cfi,
  type Label,
  NO_LABEL,
  PRIVATE_PREFIX,
  type SectionSpec,
  type SourceFile,
  type Streamer,
} from './streamer.ts';

const UNBOUND = -1;
const NO_SYMBOL = -1;
/** Longer runs of zeros stay out of the buffer. */
const SHORT_ZEROS = 64;

/** The fields of a label's record. */
enum Field {
  Piece,
  Offset,
  ItemsBefore,
  Symbol,
  Count,
}

export const STEP_FIELDS = 5;

export interface OpenFrame {
  readonly frame: Frame;
  readonly start: Label;
  /** Five numbers for each step: the two of a position, then the directive, register and offset. */
  readonly directives: number[];
  readonly mayBeCompact: boolean;
  end: Label;
  personality: Label;
  exceptionTable: Label;
}

/** Makes fragments of machine code and data. One streamer makes any number, one after another. */
export abstract class ObjectStreamer implements Streamer, Labels {
  readonly isText = false;
  /** Where the bytes of the current section go. */
  writer!: ByteWriter;
  private piece!: PieceBuilder;
  private readonly pool: PieceBuilder[] = [];
  private pieces = new Map<string, PieceBuilder>();
  private labels = new Int32Array(1024 * Field.Count);
  private labelCount = 0;
  private names = new Map<string, Label>();
  private symbols: FragmentSymbol[] = [];
  private symbolLabels: Label[] = [];
  private frames: OpenFrame[] = [];
  private files: [number, SourceFile][] = [];
  /** Pairs of labels whose distance is written in LEB128. */
  private distances: Label[] = [];
  private afterLayout: (() => void)[] = [];

  readonly format: ObjectFormat;

  constructor(readonly target: ObjectTarget) {
    this.format = target.format ?? ELF;
  }

  abstract assembly(source: string, alternateSyntax: boolean): void;
  abstract moduleAssembly(source: string): void;
  /** Whether assembly source may take this name for a register or an operator. */
  protected abstract isReserved(name: string): boolean;

  begin(_id: string): void {
    this.pieces = new Map();
    this.labelCount = 0;
    this.names = new Map();
    this.symbols = [];
    this.symbolLabels = [];
    this.frames = [];
    this.files = [];
    this.distances = [];
    this.afterLayout = [];
  }

  finish(): ObjectFragment {
    const builders = this.pool.slice(0, this.pieces.size);
    const { distances } = this;
    for (let at = 0; at < distances.length; at += 2) {
      if (this.isBound(distances[at]) && this.pieceOf(distances[at]) === this.pieceOf(distances[at + 1])) continue;
      throw new DiagnosticError('the labels of a distance in LEB128 must be defined in one section');
    }
    // Distances are mostly those of code, so that goes first.
    for (const builder of builders) if (builder.section.flags & SectionFlag.Execute) builder.layOut(this);
    for (const builder of builders) if (!(builder.section.flags & SectionFlag.Execute)) builder.layOut(this);
    for (const task of this.afterLayout) task();
    const pieces = builders.map((builder) => builder.finish(this));
    const frames = this.frames.map((open) => this.finishFrame(open));
    const { symbols, symbolLabels } = this;
    for (let index = 0; index < symbols.length; index++) {
      const piece = this.pieceOf(symbolLabels[index]);
      if (piece === UNBOUND) continue;
      symbols[index].piece = piece;
      symbols[index].value = this.offsetOf(symbolLabels[index]);
    }
    return { pieces, symbols, frames, files: this.files };
  }

  newLabel(): Label {
    const at = this.labelCount * Field.Count;
    if (at === this.labels.length) {
      const labels = new Int32Array(at * 2);
      labels.set(this.labels);
      this.labels = labels;
    }
    this.labels[at + Field.Piece] = UNBOUND;
    this.labels[at + Field.Symbol] = NO_SYMBOL;
    return this.labelCount++;
  }

  symbol(name: string): Label {
    let label = this.names.get(name);
    if (label === undefined) {
      label = this.newLabel();
      this.names.set(name, label);
      this.symbolOf(label).name = name;
    }
    return label;
  }

  spell(label: Label): string {
    const { name } = this.symbolOf(label);
    if (name !== '') return /^[A-Za-z_][\w.]*$/.test(name) && !this.isReserved(name) ? name : quoteAssemblyString(name);
    const standIn = `${PRIVATE_PREFIX}label.${label}`;
    this.names.set(standIn, label);
    return standIn;
  }

  symbolIndex(label: Label): number {
    const at = label * Field.Count + Field.Symbol;
    if (this.labels[at] === NO_SYMBOL) {
      this.labels[at] = this.symbols.length;
      this.symbolLabels.push(label);
      this.symbols.push({
        name: '',
        versionedName: '',
        binding: undefined,
        type: SymbolType.None,
        visibility: SymbolVisibility.Default,
        piece: SpecialSection.Undefined,
        value: 0,
        size: 0,
        alias: NO_SYMBOL,
      });
    }
    return this.labels[at];
  }

  private symbolOf(label: Label): FragmentSymbol {
    return this.symbols[this.symbolIndex(label)];
  }

  /** The index of the piece in which the label is bound, or -1. */
  pieceOf(label: Label): number {
    return this.labels[label * Field.Count + Field.Piece];
  }

  offsetOf(label: Label): number {
    const { labels } = this;
    const at = label * Field.Count;
    return this.pool[labels[at + Field.Piece]].finalOffset(labels[at + Field.Offset], labels[at + Field.ItemsBefore]);
  }

  /** `end - start`, if that is known already: both are bound, with nothing between them that may change in size. */
  fixedDistance(end: Label, start: Label): number | undefined {
    const field = (label: Label, which: Field): number => this.labels[label * Field.Count + which];
    if (this.pieceOf(end) === UNBOUND || this.pieceOf(end) !== this.pieceOf(start)) return undefined;
    if (field(end, Field.ItemsBefore) !== field(start, Field.ItemsBefore)) return undefined;
    return field(end, Field.Offset) - field(start, Field.Offset);
  }

  isNear(label: Label, piece: PieceBuilder): boolean {
    if (this.pieceOf(label) !== piece.index) return false;
    const index = this.labels[label * Field.Count + Field.Symbol];
    return index === NO_SYMBOL || this.symbols[index].binding !== SymbolBinding.Weak;
  }

  bind(label: Label): void {
    const { labels, piece } = this;
    const at = label * Field.Count;
    if (labels[at + Field.Piece] !== UNBOUND) {
      throw new DiagnosticError(`symbol '${this.symbolOf(label).name}' is already defined`);
    }
    labels[at + Field.Piece] = piece.index;
    labels[at + Field.Offset] = piece.writer.length;
    labels[at + Field.ItemsBefore] = piece.items.length;
  }

  isBound(label: Label): boolean {
    return this.pieceOf(label) !== UNBOUND;
  }

  /** A label bound to the current position. */
  here(): Label {
    const label = this.newLabel();
    this.bind(label);
    return label;
  }

  assign(label: Label, target: Label, addend: number): void {
    const symbol = this.symbolOf(label);
    symbol.value = addend;
    symbol.piece = target === NO_LABEL ? SpecialSection.Absolute : SpecialSection.Undefined;
    symbol.alias = target === NO_LABEL ? NO_SYMBOL : this.symbolIndex(target);
  }

  /** Runs `task` once `offsetOf` is final. It may still assign symbols and set their sizes. */
  whenLaidOut(task: () => void): void {
    this.afterLayout.push(task);
  }

  setBinding(symbol: Label, binding: SymbolBinding): void {
    this.symbolOf(symbol).binding = binding;
  }

  bindingOf(symbol: Label): SymbolBinding | undefined {
    return this.symbolOf(symbol).binding;
  }

  setVersionedName(symbol: Label, name: string): void {
    this.symbolOf(symbol).versionedName = name;
  }

  declare(symbol: Label, isWeak: boolean): void {
    if (isWeak) this.setBinding(symbol, SymbolBinding.Weak);
  }

  retain(symbol: Label): void {
    this.symbolOf(symbol).isRetained = true;
  }

  setVisibility(symbol: Label, visibility: SymbolVisibility): void {
    this.symbolOf(symbol).visibility = visibility;
  }

  setType(symbol: Label, type: SymbolType): void {
    this.symbolOf(symbol).type = type;
  }

  setSize(symbol: Label, size: number): void {
    this.symbolOf(symbol).size = size;
  }

  setEnd(symbol: Label, end: Label): void {
    this.whenLaidOut(() => this.setSize(symbol, this.offsetOf(end) - this.offsetOf(symbol)));
  }

  common(label: Label, size: number, alignment: number): void {
    const symbol = this.symbolOf(label);
    symbol.binding = SymbolBinding.Global;
    symbol.type = SymbolType.Object;
    symbol.piece = SpecialSection.Common;
    symbol.value = alignment;
    symbol.size = size;
  }

  get section(): SectionSpec {
    return this.piece.section;
  }

  switchSection(section: SectionSpec): void {
    const key = sectionKey(section);
    let piece = this.pieces.get(key);
    if (piece === undefined) {
      const index = this.pieces.size;
      if (index === this.pool.length) this.pool.push(new PieceBuilder(index, this.target));
      piece = this.pool[index];
      piece.reset(section);
      this.pieces.set(key, piece);
    }
    this.piece = piece;
    this.writer = piece.writer;
  }

  align(alignment: number, maxSkip: number = alignment): void {
    this.alignWith(alignment, maxSkip, undefined);
  }

  /** Pads with the given byte, if there is one. */
  alignWith(alignment: number, maxSkip: number, filler: number | undefined): void {
    if (alignment <= 1) return;
    const { piece } = this;
    if (alignment > piece.alignment) piece.alignment = alignment;
    if (piece.items.length > 0 || piece.writer.length % alignment !== 0) {
      piece.addItem(ItemKind.Align, alignment, maxSkip, 0).filler = filler ?? DEFAULT_FILLER;
    }
  }

  bytes(bytes: Uint8Array): void {
    this.writer.append(bytes);
  }

  zeros(count: number): void {
    if (count <= SHORT_ZEROS) this.writer.zeros(count);
    else this.piece.addItem(ItemKind.Zeros, count, 0, count);
  }

  nops(count: number): void {
    this.target.writeNops(this.writer.reserve(count), this.writer.length, count);
    this.writer.length += count;
  }

  integer(size: number, value: number | bigint): void {
    this.writer.integer(size, value);
  }

  value(size: number, target: Label, minus: Label, addend: number | bigint, modifier: number): void {
    const type = modifier >= FIRST_COMMON_RELOCATION ? modifier : this.target.dataRelocation(size, modifier);
    if (type === NO_RELOCATION) throw new DiagnosticError(`no relocation fits this symbolic value of ${size} bytes`);
    this.fixup(this.writer.length, size, type, target, minus, addend);
    this.writer.zeros(size);
  }

  /** Asks for a value at `offset` in `writer`, which must lie after the last branch or alignment. */
  fixup(offset: number, size: number, type: number, target: Label, minus: Label, addend: number | bigint): void {
    const { piece } = this;
    const symbol = this.symbolIndex(target);
    piece.fixups.push({
      offset,
      size,
      type,
      symbol,
      minus: minus === NO_LABEL ? NO_SYMBOL : this.symbolIndex(minus),
      addend,
    });
    piece.fixupItems.push(piece.items.length);
  }

  /** A branch whose size depends on how far it goes. */
  branch(code: number, target: Label): void {
    this.piece.addItem(ItemKind.Branch, target, code, this.target.shortBranchSize);
  }

  uleb(value: number): void {
    this.writer.uleb(value);
  }

  sleb(value: number): void {
    this.writer.sleb(value);
  }

  ulebDifference(end: Label, start: Label): void {
    this.piece.addItem(ItemKind.Uleb, end, start, 1);
    this.distances.push(end, start);
  }

  identify(producer: string): void {
    if (this.format !== ELF) return;
    const { section } = this;
    this.switchSection(sectionSpec('.comment', SectionType.ProgramBits, SectionFlag.Merge | SectionFlag.Strings, 1));
    this.writer.string(producer);
    this.switchSection(section);
  }

  comment(): void {}

  beginFrame(_symbol: Label = NO_LABEL, mayBeCompact = false): void {
    if (this.frames.at(-1)?.end === NO_LABEL) throw new DiagnosticError('the previous frame description is still open');
    const frame: Frame = {
      piece: this.piece.index,
      offset: 0,
      size: 0,
      program: [],
      personality: NO_SYMBOL,
      personalityEncoding: PointerEncoding.Omitted,
      exceptionTable: NO_SYMBOL,
      exceptionTableEncoding: PointerEncoding.Omitted,
      isSignalFrame: false,
    };
    const [start, none] = [this.here(), NO_LABEL];
    this.frames.push({
      frame,
      start,
      directives: [],
      mayBeCompact,
      end: none,
      personality: none,
      exceptionTable: none,
    });
  }

  private openFrame(): OpenFrame {
    const open = this.frames[this.frames.length - 1];
    if (open === undefined || open.end !== NO_LABEL || open.frame.piece !== this.piece.index) {
      throw new DiagnosticError('this directive must lie between .cfi_startproc and .cfi_endproc, in their section');
    }
    return open;
  }

  setPersonality(encoding: number, symbol: Label): void {
    const open = this.openFrame();
    open.personality = symbol;
    open.frame.personality = this.symbolIndex(symbol);
    open.frame.personalityEncoding = encoding;
  }

  setExceptionTable(encoding: number, table: Label): void {
    const open = this.openFrame();
    open.exceptionTable = table;
    open.frame.exceptionTable = this.symbolIndex(table);
    open.frame.exceptionTableEncoding = encoding;
  }

  cfi(directive: Cfi, register: number, offset: number): void {
    const open = this.openFrame();
    if (directive === Cfi.SignalFrame) open.frame.isSignalFrame = true;
    else open.directives.push(this.writer.length, this.piece.items.length, directive, register, offset);
  }

  endFrame(writeHandlerData?: () => void): void {
    const open = this.openFrame();
    open.end = this.here();
    if (!this.format.closeFrame(this, open, writeHandlerData)) this.frames.pop();
  }

  /** Once laid out: where in its piece the step is that starts at this index of the directives. */
  stepOffset({ piece }: Frame, directives: readonly number[], step: number): number {
    return this.pool[piece].finalOffset(directives[step], directives[step + 1]);
  }

  private finishFrame({ frame, start, directives, end }: OpenFrame): Frame {
    if (end === NO_LABEL) throw new DiagnosticError('.cfi_startproc has no matching .cfi_endproc');
    const program = new FrameProgram(this.target.initialFrame);
    frame.offset = this.offsetOf(start);
    frame.size = this.offsetOf(end) - frame.offset;
    for (let at = 0; at < directives.length; at += STEP_FIELDS) {
      const address = this.stepOffset(frame, directives, at) - frame.offset;
      program.add(address, directives[at + 2], directives[at + 3], directives[at + 4]);
    }
    frame.program = program.bytes;
    return frame;
  }

  file(index: number, file: SourceFile): void {
    this.files.push([index, file]);
  }

  location(file: number, line: number, column: number, flags: number): void {
    this.piece.lines.push(this.writer.length, file, line, column, flags);
    this.piece.lineItems.push(this.piece.items.length);
  }
}
