// Writes fragments as text for the GNU assembler, or for LLVM's.

import { DiagnosticError } from '@tsllvm/ir-core';
import { pointerSlotName, pointerSlotSection } from '../coff/slots.ts';
import { ELF } from '../elf/elf.ts';
import type { Dialect, ObjectFormat } from '../format.ts';
import { SymbolBinding, type SymbolType, SymbolVisibility } from '../model.ts';
import { CommonRelocation } from '../relocations/common.ts';
import { sectionKey } from '../sections.ts';
import { quoteAssemblyString, quoteBytes, quoteName } from './quoting.ts';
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
const COMMON_DIRECTIVES: Readonly<Record<number, string>> = {
  [CommonRelocation.ImageRelative32]: '.rva',
  [CommonRelocation.SectionRelative32]: '.secrel32',
  [CommonRelocation.SectionIndex16]: '.secidx',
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
  [Cfi.SehPush]: ['.seh_pushreg', 'r'],
  [Cfi.SehAllocate]: ['.seh_stackalloc', 'o'],
  [Cfi.SehSetFrame]: ['.seh_setframe', 'ro'],
  [Cfi.SehSave]: ['.seh_savereg', 'ro'],
  [Cfi.SehSaveVector]: ['.seh_savexmm', 'ro'],
  [Cfi.SehEndPrologue]: ['.seh_endprologue', ''],
};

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
  private frameSection: SectionSpec | undefined;
  private enteredGroups = new Set<string>();
  private exported = new Set<Label>();
  /** The name of each pointer slot that the fragment uses, with the symbol that it holds. */
  private slots = new Map<string, Label>();
  private readonly dialect: Dialect;

  constructor(readonly format: ObjectFormat = ELF) {
    this.dialect = format.dialect;
  }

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
    if (this.enteredGroups.size > 0) this.enteredGroups = new Set();
    if (this.slots.size > 0) this.slots = new Map();
    this.exported = new Set();
  }

  /** On COFF: a place with the symbol's address, as the writer of objects makes for a slot of the global offset table. */
  pointerSlot(symbol: Label): Label {
    const name = pointerSlotName([...this.names].find(([, label]) => label === symbol)![0]);
    this.slots.set(name, symbol);
    return this.symbol(name);
  }

  /** An earlier fragment may have done so. */
  private defineSlot(name: string, symbol: Label): void {
    const slot = this.symbol(name);
    this.line(`.ifndef\t${this.spell(slot)}`);
    this.switchSection(pointerSlotSection(name));
    this.align(8);
    this.setBinding(slot, SymbolBinding.Global);
    this.bind(slot);
    this.value(8, symbol, NO_LABEL, 0, 0);
    this.line('.endif');
  }

  finish(): string {
    for (const [name, symbol] of this.slots) this.defineSlot(name, symbol);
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

  private directive(text: string): void {
    if (text !== '') this.line(text);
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
    if (!name.includes('\n')) return quoteName(name);
    throw new DiagnosticError(
      `GNU as cannot make ${quoteAssemblyString(name)} weak or hidden, as its name holds a newline: use -filetype=obj`,
    );
  }

  symbol(name: string): Label {
    let label = this.names.get(name);
    if (label !== undefined) return label;
    const isBare = BARE_NAME.test(name);
    if (this.dialect.takesAnyName) {
      const own = name.startsWith(PRIVATE_PREFIX)
        ? this.dialect.privatePrefix + name.slice(PRIVATE_PREFIX.length)
        : name;
      if (isBare && this.isReserved(name))
        throw new DiagnosticError(`the assembler would misread the name '${name}' in this syntax: use -filetype=obj`);
      label = this.addLabel(isBare ? own : quoteName(own));
    } else if (isBare ? !this.isReserved(name) : QUOTABLE_NAME.test(name)) {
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
    return this.addLabel(`${this.dialect.privatePrefix}${stem}${this.id}_${count}`);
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
    this.exported.add(symbol);
    this.line(
      this.dialect.binding(binding === SymbolBinding.Global ? this.lone(symbol) : this.literal(symbol), binding),
    );
  }

  declare(symbol: Label, isWeak: boolean): void {
    if (isWeak) this.line(this.dialect.weakReference(this.literal(symbol)));
    // A symbol known only through `.weakref` would be weak.
    else if (this.disguises.has(symbol)) this.setBinding(symbol, SymbolBinding.Global);
  }

  retain(symbol: Label): void {
    this.directive(this.dialect.retain(this.lone(symbol)));
  }

  setVisibility(symbol: Label, visibility: SymbolVisibility): void {
    if (visibility !== SymbolVisibility.Default)
      this.directive(this.dialect.visibility(this.literal(symbol), visibility));
  }

  setType(symbol: Label, type: SymbolType): void {
    this.directive(this.dialect.type(this.defined(symbol), type, !this.exported.has(symbol)));
  }

  setSize(symbol: Label, size: number): void {
    this.directive(this.dialect.size(this.defined(symbol), `${size}`));
  }

  setEnd(symbol: Label, end: Label): void {
    this.directive(this.dialect.size(this.defined(symbol), `${this.spell(end)}-${this.defined(symbol)}`));
  }

  common(symbol: Label, size: number, alignment: number): void {
    this.line(this.dialect.common(this.lone(symbol), size, alignment));
  }

  switchSection(section: SectionSpec): void {
    if (section === this.section) return;
    this.section = section;
    const groups = this.enteredGroups;
    const isNew = section.selection === undefined || groups.size < groups.add(sectionKey(section)).size;
    this.line(this.dialect.section(section, isNew));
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
    const common = COMMON_DIRECTIVES[modifier];
    const suffix = common === undefined ? this.modifierSuffix(modifier) : '';
    const text = this.spell(target) + suffix + (minus === NO_LABEL ? '' : `-${this.spell(minus)}`);
    this.line(`${common ?? DATA_DIRECTIVES[size]}\t${withAddend(text, addend)}`);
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
    this.directive(this.dialect.identify(quoteAssemblyString(producer)));
  }

  beginFrame(symbol: Label): void {
    this.frameSection = this.section;
    this.line(this.dialect.beginFrame(this.spellings[symbol]));
  }

  setPersonality(encoding: number, symbol: Label): void {
    this.line(this.dialect.personality(encoding, this.spell(symbol)));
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

  endFrame(writeHandlerData?: () => void): void {
    if (writeHandlerData !== undefined) {
      this.line('.seh_handlerdata');
      this.forgetSection();
      writeHandlerData();
      this.switchSection(this.frameSection!);
    }
    this.line(this.dialect.endFrame);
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
