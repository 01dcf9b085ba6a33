// Writes fragments as text for the GNU assembler.

import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { SectionFlag, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import { SECTION_FLAG_LETTERS, SECTION_TYPE_NAMES } from '../sections.ts';
import {
  Cfi,
  type Label,
  LineFlag,
  NO_LABEL,
  PRIVATE_PREFIX,
  type SectionSpec,
  type SourceFile,
  type Streamer,
} from './streamer.ts';

const BARE_NAME = /^(?!\.$)[A-Za-z_.][\w.$]*$/;
/** Names that survive in quotes wherever they stand. Others work only where a directive reads a lone name. */
const QUOTABLE_NAME = /^(?!\.$)[\w.$ <>:&()[\]-]+$/;
const BYTES_PER_LINE = 64;
/** A little under the length of V8's longest string. */
const MAX_CHARACTERS = 500_000_000;

const DATA_DIRECTIVES: Readonly<Record<number, string>> = { 1: '.byte', 2: '.short', 4: '.long', 8: '.quad' };
// biome-ignore format: a table
const ESCAPES: Readonly<Record<number, string>> = { 9: '\\t', 10: '\\n', 13: '\\r', 34: '\\"', 92: '\\\\' };

export const SYMBOL_TYPE_NAMES: Readonly<Partial<Record<SymbolType, string>>> = {
  [SymbolType.None]: 'notype',
  [SymbolType.Object]: 'object',
  [SymbolType.Function]: 'function',
  [SymbolType.ThreadLocal]: 'tls_object',
  [SymbolType.IndirectFunction]: 'gnu_indirect_function',
};

export const VISIBILITY_DIRECTIVES: Readonly<Partial<Record<SymbolVisibility, string>>> = {
  [SymbolVisibility.Internal]: '.internal',
  [SymbolVisibility.Hidden]: '.hidden',
  [SymbolVisibility.Protected]: '.protected',
};

export const BINDING_DIRECTIVES: Readonly<Record<SymbolBinding, string>> = {
  [SymbolBinding.Local]: '.local',
  [SymbolBinding.Global]: '.globl',
  [SymbolBinding.Weak]: '.weak',
};

/** Each directive's name, and its operands: `r` the register, `o` the offset, `R` a register in the offset's place. */
export const CFI_DIRECTIVES: Readonly<Record<Cfi, readonly [string, string]>> = {
  [Cfi.DefCfa]: ['.cfi_def_cfa', 'ro'],
  [Cfi.DefCfaRegister]: ['.cfi_def_cfa_register', 'r'],
  [Cfi.DefCfaOffset]: ['.cfi_def_cfa_offset', 'o'],
  [Cfi.AdjustCfaOffset]: ['.cfi_adjust_cfa_offset', 'o'],
  [Cfi.Offset]: ['.cfi_offset', 'ro'],
  [Cfi.RelOffset]: ['.cfi_rel_offset', 'ro'],
  [Cfi.Restore]: ['.cfi_restore', 'r'],
  [Cfi.Undefined]: ['.cfi_undefined', 'r'],
  [Cfi.SameValue]: ['.cfi_same_value', 'r'],
  [Cfi.Register]: ['.cfi_register', 'rR'],
  [Cfi.RememberState]: ['.cfi_remember_state', ''],
  [Cfi.RestoreState]: ['.cfi_restore_state', ''],
  [Cfi.Escape]: ['.cfi_escape', 'o'],
  [Cfi.SignalFrame]: ['.cfi_signal_frame', ''],
};

function quoteBytes(bytes: Uint8Array, start: number, end: number): string {
  const units = [0x22];
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte >= 0x20 && byte < 0x7f && byte !== 0x22 && byte !== 0x5c) units.push(byte);
    else if (byte in ESCAPES) units.push(0x5c, ESCAPES[byte].charCodeAt(1));
    else units.push(0x5c, 0x30 + (byte >> 6), 0x30 + ((byte >> 3) & 7), 0x30 + (byte & 7));
  }
  let text = '';
  for (let at = 0; at < units.length; at += 4096) text += String.fromCharCode.apply(null, units.slice(at, at + 4096));
  return `${text}"`;
}

/** A string literal, in plain ASCII. */
export function quoteAssemblyString(text: string): string {
  const bytes = textToBytes(text);
  return quoteBytes(bytes, 0, bytes.length);
}

function quoteIfNeeded(name: string): string {
  return /^[A-Za-z_.][\w.$-]*$/.test(name) ? name : quoteAssemblyString(name);
}

export function withAddend(text: string, addend: number | bigint): string {
  return addend > 0 ? `${text}+${addend}` : addend < 0 ? `${text}${addend}` : text;
}

/** A symbol whose name the assembler would misread in an expression. It is reached through stand-ins. */
interface Disguise {
  readonly name: string;
  readonly quoted: string;
  isReferenced: boolean;
  isDefined: boolean;
}

export abstract class TextStreamer implements Streamer {
  readonly isText = true;
  protected text = '';
  private id = '';
  private spellings: string[] = [];
  private bound: boolean[] = [];
  private names = new Map<string, Label>();
  private disguises = new Map<Label, Disguise>();
  private stemCounts = new Map<string, number>();
  private section: SectionSpec | undefined;
  private isStatement: boolean | undefined;
  private pendingComment = '';

  protected abstract readonly commentMark: string;
  abstract assembly(source: string, alternateSyntax: boolean): void;
  /** Whether the assembler takes this name for a register or an operator. */
  protected abstract isReserved(name: string): boolean;
  protected abstract modifierSuffix(modifier: number): string;
  protected abstract dwarfRegisterName(register: number): string;

  moduleAssembly(source: string): void {
    this.assembly(source, false);
  }

  begin(id: string): void {
    this.text = '';
    this.id = id;
    this.spellings = [];
    this.bound = [];
    this.names = new Map();
    this.disguises = new Map();
    this.stemCounts = new Map();
    this.section = undefined;
    this.isStatement = undefined;
  }

  finish(): string {
    let prelude = '';
    for (const [label, { quoted, isReferenced, isDefined }] of this.disguises) {
      if (isReferenced) prelude += `\t.weakref\t${this.spellings[label]}, ${quoted}\n`;
      if (isDefined) this.line(`.set\t${quoted}, ${this.defined(label)}`);
    }
    return prelude + this.text;
  }

  /** Writes an indented line. */
  line(text: string): void {
    if (this.pendingComment === '') {
      this.text += `\t${text}\n`;
      return;
    }
    this.text += `\t${text.padEnd(24)}\t${this.commentMark} ${this.pendingComment}\n`;
    this.pendingComment = '';
  }

  comment(text: string): void {
    this.pendingComment = /[^ -~]/.test(text) ? quoteAssemblyString(text) : text;
  }

  spell(label: Label): string {
    if (this.disguises.size > 0) {
      const disguise = this.disguises.get(label);
      if (disguise !== undefined) disguise.isReferenced = true;
    }
    return this.spellings[label];
  }

  /** The name under which the label is defined, and given a type and size. */
  private defined(label: Label): string {
    return this.disguises.has(label) ? `${this.spellings[label]}.definition` : this.spellings[label];
  }

  /** The name for a directive that takes nothing else. */
  private lone(label: Label): string {
    return this.disguises.get(label)?.quoted ?? this.spellings[label];
  }

  /** The name for a directive that, unlike `.globl`, knows no escapes but those of quotes and backslashes. */
  private literal(label: Label): string {
    const name = this.disguises.get(label)?.name;
    if (name === undefined) return this.spellings[label];
    if (!name.includes('\n')) return `"${name.replace(/["\\]/g, '\\$&')}"`;
    throw new DiagnosticError(
      `GNU as cannot make ${quoteAssemblyString(name)} weak or hidden, as its name holds a newline: use -filetype=obj`,
    );
  }

  symbol(name: string): Label {
    let label = this.names.get(name);
    if (label !== undefined) return label;
    const isBare = BARE_NAME.test(name);
    if (isBare ? !this.isReserved(name) : QUOTABLE_NAME.test(name)) {
      label = this.addLabel(isBare ? name : `"${name}"`);
    } else {
      label = this.newLabel('name');
      this.disguises.set(label, { name, quoted: quoteAssemblyString(name), isReferenced: false, isDefined: false });
    }
    this.names.set(name, label);
    return label;
  }

  newLabel(stem = 'BB'): Label {
    const count = this.stemCounts.get(stem) ?? 0;
    this.stemCounts.set(stem, count + 1);
    return this.addLabel(`${PRIVATE_PREFIX}${stem}${this.id}_${count}`);
  }

  private addLabel(spelling: string): Label {
    this.bound.push(false);
    return this.spellings.push(spelling) - 1;
  }

  private define(label: Label): string {
    const disguise = this.disguises.get(label);
    if (disguise !== undefined) disguise.isDefined = true;
    return this.defined(label);
  }

  isBound(label: Label): boolean {
    return this.bound[label];
  }

  bind(label: Label): void {
    this.bound[label] = true;
    const definition = `${this.define(label)}:`;
    this.text +=
      this.pendingComment === ''
        ? `${definition}\n`
        : `${definition.padEnd(32)}\t${this.commentMark} ${this.pendingComment}\n`;
    this.pendingComment = '';
  }

  assign(label: Label, target: Label, addend: number): void {
    this.line(`.set\t${this.define(label)}, ${target === NO_LABEL ? addend : withAddend(this.spell(target), addend)}`);
  }

  setBinding(symbol: Label, binding: SymbolBinding): void {
    this.line(
      `${BINDING_DIRECTIVES[binding]}\t${binding === SymbolBinding.Global ? this.lone(symbol) : this.literal(symbol)}`,
    );
  }

  declare(symbol: Label): void {
    // A symbol known only through `.weakref` would be weak.
    if (this.disguises.has(symbol)) this.setBinding(symbol, SymbolBinding.Global);
  }

  setVisibility(symbol: Label, visibility: SymbolVisibility): void {
    if (visibility !== SymbolVisibility.Default)
      this.line(`${VISIBILITY_DIRECTIVES[visibility]}\t${this.literal(symbol)}`);
  }

  setType(symbol: Label, type: SymbolType): void {
    this.line(`.type\t${this.defined(symbol)},@${SYMBOL_TYPE_NAMES[type]}`);
  }

  setSize(symbol: Label, size: number): void {
    this.line(`.size\t${this.defined(symbol)}, ${size}`);
  }

  setEnd(symbol: Label, end: Label): void {
    this.line(`.size\t${this.defined(symbol)}, ${this.spell(end)}-${this.defined(symbol)}`);
  }

  common(symbol: Label, size: number, alignment: number): void {
    this.line(`.comm\t${this.lone(symbol)},${size},${alignment}`);
  }

  switchSection(section: SectionSpec): void {
    if (section === this.section) return;
    this.section = section;
    const { name, type, flags, entrySize, group, isComdat, unique } = section;
    if (group === '' && unique === 0 && (name === '.text' || name === '.data' || name === '.bss')) {
      this.line(name);
      return;
    }
    const letters = SECTION_FLAG_LETTERS.map(([letter, flag]) => (flags & flag ? letter : '')).join('');
    let text = `.section\t${quoteIfNeeded(name)},"${letters}${group === '' ? '' : 'G'}",@${SECTION_TYPE_NAMES[type]}`;
    if (flags & SectionFlag.Merge) text += `,${entrySize}`;
    if (group !== '') text += `,${quoteIfNeeded(group)}${isComdat ? ',comdat' : ''}`;
    this.line(unique === 0 ? text : `${text},unique,${unique}`);
  }

  /** To be called after source text that may have switched sections. */
  protected forgetSection(): void {
    this.section = undefined;
  }

  align(alignment: number, maxSkip: number = alignment): void {
    if (alignment > 1) this.line(`.p2align\t${Math.log2(alignment)}${maxSkip < alignment - 1 ? `,,${maxSkip}` : ''}`);
  }

  bytes(bytes: Uint8Array): void {
    // A byte takes up to four characters, and its share of the directive.
    if (this.text.length + bytes.length * 4.25 > MAX_CHARACTERS) {
      throw new DiagnosticError("the module's data exceeds the limit of 500 MB of assembly text: use -filetype=obj");
    }
    const isString = bytes.length > 0 && bytes.indexOf(0) === bytes.length - 1;
    const length = isString ? bytes.length - 1 : bytes.length;
    const step = isString ? 16 * BYTES_PER_LINE : BYTES_PER_LINE;
    let at = 0;
    for (; at + step < length; at += step) this.line(`.ascii\t${quoteBytes(bytes, at, at + step)}`);
    if (bytes.length > 0) this.line(`${isString ? '.asciz' : '.ascii'}\t${quoteBytes(bytes, at, length)}`);
  }

  zeros(count: number): void {
    if (count > 0) this.line(`.zero\t${count}`);
  }

  integer(size: number, value: number | bigint): void {
    this.line(`${DATA_DIRECTIVES[size]}\t${value}`);
  }

  value(size: number, target: Label, minus: Label, addend: number | bigint, modifier: number): void {
    const text =
      this.spell(target) + this.modifierSuffix(modifier) + (minus === NO_LABEL ? '' : `-${this.spell(minus)}`);
    this.line(`${DATA_DIRECTIVES[size]}\t${withAddend(text, addend)}`);
  }

  uleb(value: number): void {
    this.line(`.uleb128\t${value}`);
  }

  sleb(value: number): void {
    this.line(`.sleb128\t${value}`);
  }

  ulebDifference(end: Label, start: Label): void {
    this.line(`.uleb128\t${this.spell(end)}-${this.spell(start)}`);
  }

  identify(producer: string): void {
    this.line(`.ident\t${quoteAssemblyString(producer)}`);
  }

  beginFrame(): void {
    this.line('.cfi_startproc');
  }

  setPersonality(encoding: number, symbol: Label): void {
    this.line(`.cfi_personality ${encoding}, ${this.spell(symbol)}`);
  }

  setExceptionTable(encoding: number, table: Label): void {
    this.line(`.cfi_lsda ${encoding}, ${this.spell(table)}`);
  }

  cfi(directive: Cfi, register: number, offset: number): void {
    const [name, operands] = CFI_DIRECTIVES[directive];
    const spell = (kind: string): string =>
      kind === 'o' ? `${offset}` : this.dwarfRegisterName(kind === 'r' ? register : offset);
    this.line(operands === '' ? name : `${name} ${Array.from(operands, spell).join(', ')}`);
  }

  endFrame(): void {
    this.line('.cfi_endproc');
  }

  file(index: number, { directory, name, md5 }: SourceFile, version: number): void {
    // Before version 5 the directive takes one path.
    const path = version >= 5 ? [directory, name] : [directory === '' ? name : `${directory}/${name}`];
    this.line(`.file\t${index} ${path.map(quoteAssemblyString).join(' ')}${md5 === '' ? '' : ` md5 0x${md5}`}`);
  }

  location(file: number, line: number, column: number, flags: number): void {
    const isStatement = (flags & LineFlag.IsStatement) !== 0;
    let text = `.loc\t${file} ${line} ${column}`;
    if (flags & LineFlag.PrologueEnd) text += ' prologue_end';
    if (flags & LineFlag.EpilogueBegin) text += ' epilogue_begin';
    if (isStatement !== this.isStatement) text += ` is_stmt ${Number(isStatement)}`;
    this.isStatement = isStatement;
    this.line(text);
  }
}
