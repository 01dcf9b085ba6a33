// Writes an object as a COFF file for x86-64.

import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { ByteWriter, storeInteger } from '../byte-writer.ts';
import {
  type ObjectFile,
  type ObjectSymbol,
  type Section,
  SectionFlag,
  SectionType,
  Selection,
  SpecialSection,
  SymbolBinding,
  SymbolType,
} from '../model.ts';
import { CommonRelocation } from '../relocations/common.ts';
import { X86Relocation } from '../relocations/x86-64.ts';
import {
  AMD64,
  BIG_HEADER_SIZE,
  BIG_OBJECT_ID,
  BIG_SYMBOL_SIZE,
  FUNCTION_TYPE,
  HEADER_SIZE,
  MACHINE_AMD64,
  MOST_SECTIONS,
  RELOCATION_SIZE,
  SCN,
  SECTION_HEADER_SIZE,
  StorageClass,
  SYM,
  SYMBOL_SIZE,
} from './format.ts';
import { withPointerSlots } from './slots.ts';

const NAME_SIZE = 8;
const LARGEST_ALIGNMENT = 8192;
const MOST_RELOCATIONS = 0xffff;
const SEARCH_ALIAS = 3;
const BASE_64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** Each relocation's type here, and the size of its field. */
const RELOCATIONS: Readonly<Record<number, readonly [AMD64, number]>> = {
  [X86Relocation.Absolute64]: [AMD64.ADDR64, 8],
  [X86Relocation.Absolute32]: [AMD64.ADDR32, 4],
  [X86Relocation.Absolute32Signed]: [AMD64.ADDR32, 4],
  [X86Relocation.Pc32]: [AMD64.REL32, 4],
  [X86Relocation.Plt32]: [AMD64.REL32, 4],
  [CommonRelocation.ImageRelative32]: [AMD64.ADDR32NB, 4],
  [CommonRelocation.SectionRelative32]: [AMD64.SECREL, 4],
  [CommonRelocation.SectionIndex16]: [AMD64.SECTION, 2],
};

function characteristics({ name, type, flags, alignment, selection, relocations }: Section): number {
  if (alignment > LARGEST_ALIGNMENT)
    throw new DiagnosticError(`an alignment of ${alignment} in section '${name}' exceeds COFF's limit of 8192`);
  let bits = SCN.ALIGN * (Math.log2(alignment) + 1) + (selection === undefined ? 0 : SCN.COMDAT);
  if (relocations.length >= MOST_RELOCATIONS) bits += SCN.RELOCATION_OVERFLOW;
  if (flags & SectionFlag.Exclude) return bits + SCN.REMOVE + SCN.INFO;
  if (flags & SectionFlag.Execute) bits += SCN.CODE + SCN.EXECUTE;
  else bits += type === SectionType.NoBits ? SCN.UNINITIALIZED_DATA : SCN.INITIALIZED_DATA;
  if (!(flags & SectionFlag.Allocate)) bits += SCN.DISCARDABLE;
  return bits + SCN.READ + (flags & SectionFlag.Write ? SCN.WRITE : 0);
}

class CoffWriter {
  private readonly strings = new ByteWriter();
  private readonly stringOffsets = new Map<string, number>();
  private readonly table = new ByteWriter();
  private readonly isBig: boolean;
  private readonly symbolSize: number;
  /** The sections' indices in the order of the file, and each one's number there. */
  private readonly order: number[];
  private readonly numbers: number[] = [];
  /** Where each of the object's symbols is in the table, or -1. */
  private readonly entries: Int32Array;
  /** Sets the defaults of this object's weak symbols apart from those of others. */
  private readonly signature: string;

  constructor(private readonly object: ObjectFile) {
    const { sections, symbols } = object;
    this.isBig = sections.length > MOST_SECTIONS;
    this.symbolSize = this.isBig ? BIG_SYMBOL_SIZE : SYMBOL_SIZE;
    this.strings.integer(4, 0);
    // Microsoft's linker wants an associative section after the one that it goes with.
    const isLate = (index: number): number => Number(sections[index].selection === Selection.Associative);
    this.order = sections.map((_, index) => index).sort((left, right) => isLate(left) - isLate(right));
    for (const [position, index] of this.order.entries()) this.numbers[index] = position + 1;
    this.entries = new Int32Array(symbols.length).fill(-1);
    const isUnique = ({ binding, section }: ObjectSymbol): boolean =>
      binding === SymbolBinding.Global && section >= 0 && sections[section].selection === undefined;
    this.signature = symbols.find(isUnique)?.name ?? object.sourceName;
  }

  private stringOffset(text: string): number {
    if (!this.stringOffsets.has(text)) {
      this.stringOffsets.set(text, this.strings.length);
      this.strings.string(text);
    }
    return this.stringOffsets.get(text)!;
  }

  /** Returns the entry's index. The caller then appends the auxiliary records. */
  private addEntry(name: string, value: number, section: number, type: number, storage: number, records = 0): number {
    const { table } = this;
    const start = table.length;
    const bytes = name.length <= NAME_SIZE ? textToBytes(name) : undefined;
    if (bytes !== undefined && bytes.length <= NAME_SIZE) table.append(bytes);
    else table.integer(NAME_SIZE, this.stringOffset(name) * 2 ** 32);
    table.zeros(start + NAME_SIZE - table.length);
    table.integer(4, value);
    table.integer(this.isBig ? 4 : 2, section);
    table.integer(2, type);
    table.append([storage, records]);
    return start / this.symbolSize;
  }

  private addSymbol(index: number): void {
    const { name, binding, type, section, value, size } = this.object.symbols[index];
    const kind = type === SymbolType.Function ? FUNCTION_TYPE : 0;
    const isCommon = section === SpecialSection.Common;
    const number = section >= 0 ? this.numbers[section] : section === SpecialSection.Absolute ? SYM.ABSOLUTE : 0;
    if (binding !== SymbolBinding.Weak) {
      const storage = binding === SymbolBinding.Local ? StorageClass.Static : StorageClass.External;
      // A linker aligns a common symbol by its size.
      this.entries[index] = this.addEntry(name, isCommon ? Math.max(size, value) : value, number, kind, storage);
      return;
    }
    // A weak symbol is an undefined one, with another to fall back on.
    const entry = this.addEntry(name, 0, SYM.UNDEFINED, kind, StorageClass.WeakExternal, 1);
    this.entries[index] = entry;
    this.table.integer(4, entry + 2);
    this.table.integer(4, SEARCH_ALIAS);
    this.table.padTo(this.symbolSize);
    this.addEntry(`.weak.${name}.default.${this.signature}`, value, number || SYM.ABSOLUTE, 0, StorageClass.External);
  }

  /** The symbol that names a comdat comes straight after its section's. */
  private addSection(index: number): number {
    const { table } = this;
    const { sections, symbols, groups } = this.object;
    const { name, size, relocations, selection, group } = sections[index];
    const key = selection === undefined ? undefined : groups[group].signature;
    const leader = key === undefined ? SpecialSection.Undefined : symbols[key].section;
    if (selection === Selection.Associative && leader < 0)
      throw new DiagnosticError(`section '${name}' goes with '${symbols[key!].name}', which is not defined here`);
    const associate = selection === Selection.Associative ? this.numbers[leader] : 0;
    const entry = this.addEntry(name, 0, this.numbers[index], 0, StorageClass.Static, 1);
    table.integer(4, size);
    table.integer(2, Math.min(relocations.length, MOST_RELOCATIONS));
    table.zeros(6);
    table.integer(2, associate);
    table.append([selection ?? 0, 0]);
    table.integer(2, associate >> 16);
    table.padTo(this.symbolSize);
    if (leader === index) this.addSymbol(key!);
    return entry;
  }

  private fillTable(): void {
    const { object, table, entries } = this;
    const source = textToBytes(object.sourceName).subarray(0, 255 * this.symbolSize);
    this.addEntry('.file', 0, SYM.DEBUG, 0, StorageClass.File, Math.ceil(source.length / this.symbolSize));
    table.append(source);
    table.padTo(this.symbolSize);
    const sectionEntries: number[] = [];
    for (const index of this.order) sectionEntries[index] = this.addSection(index);
    for (const [index, { type, section }] of object.symbols.entries()) {
      if (type === SymbolType.Section) entries[index] = sectionEntries[section];
      else if (entries[index] < 0) this.addSymbol(index);
    }
  }

  private sectionName(name: string): Uint8Array {
    const bytes = textToBytes(name);
    if (bytes.length <= NAME_SIZE) return bytes;
    const offset = this.stringOffset(name);
    if (offset < 10_000_000) return textToBytes(`/${offset}`);
    return textToBytes(`//${[5, 4, 3, 2, 1, 0].map((at) => BASE_64[Math.floor(offset / 64 ** at) % 64]).join('')}`);
  }

  /** Appends the section's bytes, which hold the addends, and its relocations. */
  private writeContents(file: ByteWriter, { name, bytes, relocations }: Section): void {
    const start = file.length;
    file.append(bytes);
    if (relocations.length >= MOST_RELOCATIONS) {
      file.integer(4, relocations.length + 1);
      file.zeros(RELOCATION_SIZE - 4);
    }
    for (const { offset, type, symbol, addend } of relocations) {
      if (RELOCATIONS[type] === undefined) {
        const target = this.object.symbols[symbol].name || 'a label';
        throw new DiagnosticError(`COFF has no relocation like ${X86Relocation[type]}, for ${target} in '${name}'`);
      }
      const [own, size] = RELOCATIONS[type];
      const value = own === AMD64.SECTION ? 0 : own === AMD64.REL32 ? Number(addend) + size : addend;
      storeInteger(file.bytes, start + offset, size, value);
      file.integer(4, offset);
      file.integer(4, this.entries[symbol]);
      file.integer(2, own);
    }
  }

  private header(tableOffset: number): Uint8Array {
    const header = new ByteWriter();
    const sectionCount = this.order.length;
    if (this.isBig) {
      for (const word of [0, 0xffff, 2, MACHINE_AMD64, 0, 0]) header.integer(2, word);
      header.append(BIG_OBJECT_ID);
      header.zeros(16);
      header.integer(4, sectionCount);
    } else for (const word of [MACHINE_AMD64, sectionCount, 0, 0]) header.integer(2, word);
    header.integer(4, tableOffset);
    header.integer(4, this.table.length / this.symbolSize);
    return header.view();
  }

  write(): Uint8Array {
    const { order, strings } = this;
    this.fillTable();
    const file = new ByteWriter();
    const headers = new ByteWriter();
    const headerSize = this.isBig ? BIG_HEADER_SIZE : HEADER_SIZE;
    file.zeros(headerSize + order.length * SECTION_HEADER_SIZE);
    for (const index of order) {
      const section = this.object.sections[index];
      const { name, size, bytes, relocations } = section;
      if (size >= 2 ** 32) throw new DiagnosticError(`section '${name}' exceeds COFF's limit of 4 GiB`);
      const start = headers.length;
      headers.append(this.sectionName(name));
      headers.zeros(start + NAME_SIZE + 8 - headers.length);
      const contents = bytes.length === 0 ? 0 : file.length;
      for (const word of [size, contents, relocations.length === 0 ? 0 : contents + size, 0]) headers.integer(4, word);
      headers.integer(4, Math.min(relocations.length, MOST_RELOCATIONS));
      headers.integer(4, characteristics(section));
      this.writeContents(file, section);
    }
    file.bytes.set(this.header(file.length));
    file.bytes.set(headers.view(), headerSize);
    storeInteger(strings.bytes, 0, 4, strings.length);
    file.append(this.table.view());
    file.append(strings.view());
    return file.view();
  }
}

export function writeCoff(object: ObjectFile): Uint8Array {
  return new CoffWriter(withPointerSlots(object)).write();
}
