// Writes an object as a 64-bit little-endian ELF file.

import { ByteWriter } from '../byte-writer.ts';
import {
  NO_GROUP,
  type ObjectFile,
  type ObjectSymbol,
  type Relocation,
  SectionFlag,
  SpecialSection,
  SymbolBinding,
  SymbolType,
} from '../model.ts';
import {
  ELF_BINDINGS,
  ELF_MACHINES,
  ELF_SECTION_FLAGS,
  ELF_SECTION_TYPES,
  ELF_SYMBOL_TYPES,
  ELF_VISIBILITIES,
  ENTRY_SIZE,
  ET,
  HEADER_SIZE,
  SHN,
  SHT,
} from './format.ts';

enum SHF {
  INFO_LINK = 0x40,
  GROUP = 0x200,
}

const STT_FILE = 4;
const GRP_COMDAT = 1;
const ELFOSABI_GNU = 3;
/** The null symbol and the file's name. */
const LEADING_SYMBOLS = 2;
const NO_BYTES = new Uint8Array(0);

const SPECIAL_INDICES: Readonly<Record<number, SHN>> = {
  [SpecialSection.Undefined]: SHN.UNDEF,
  [SpecialSection.Absolute]: SHN.ABS,
  [SpecialSection.Common]: SHN.COMMON,
};

interface SectionHeader {
  name: number;
  type: number;
  flags: number;
  size: number;
  link: number;
  info: number;
  alignment: number;
  entrySize: number;
  bytes: Uint8Array;
}

class StringTable {
  readonly writer = new ByteWriter();

  constructor() {
    this.writer.byte(0);
  }

  add(text: string): number {
    if (text === '') return 0;
    const offset = this.writer.length;
    this.writer.string(text);
    return offset;
  }
}

function table(name: number, type: number, bytes: Uint8Array, entrySize: number, link = 0, info = 0): SectionHeader {
  const alignment = Math.min(entrySize || 1, 8);
  return { name, type, flags: 0, size: bytes.length, link, info, alignment, entrySize, bytes };
}

function words(values: readonly number[]): Uint8Array {
  const writer = new ByteWriter(values.length * 4);
  for (const value of values) writer.integer(4, value);
  return writer.bytes;
}

function setWide(view: DataView, at: number, value: number | bigint): void {
  if (typeof value === 'bigint') {
    view.setBigInt64(at, value, true);
    return;
  }
  view.setInt32(at, value, true);
  view.setInt32(at + 4, Math.floor(value / 0x1_0000_0000), true);
}

function encodeRelocations(relocations: readonly Relocation[], symbolIndices: Int32Array): Uint8Array {
  const bytes = new Uint8Array(relocations.length * ENTRY_SIZE);
  const view = new DataView(bytes.buffer);
  for (let index = 0; index < relocations.length; index++) {
    const { offset, type, symbol, addend } = relocations[index];
    const at = index * ENTRY_SIZE;
    view.setUint32(at, offset, true);
    view.setUint32(at + 8, type, true);
    view.setUint32(at + 12, symbolIndices[symbol], true);
    setWide(view, at + 16, addend);
  }
  return bytes;
}

/** ELF wants the local symbols first. Returns each symbol's index, and that of the first global. */
function orderSymbols(symbols: readonly ObjectSymbol[]): [Int32Array, number] {
  const firstGlobal = LEADING_SYMBOLS + symbols.filter(({ binding }) => binding === SymbolBinding.Local).length;
  let [local, global] = [LEADING_SYMBOLS, firstGlobal];
  return [
    Int32Array.from(symbols, ({ binding }) => (binding === SymbolBinding.Local ? local++ : global++)),
    firstGlobal,
  ];
}

/** Returns the symbol table, and the section indices that do not fit in it. */
function encodeSymbols(
  object: ObjectFile,
  indices: Int32Array,
  firstSection: number,
  strings: StringTable,
): [Uint8Array, number[]] {
  const count = LEADING_SYMBOLS + indices.length;
  const bytes = new Uint8Array(count * ENTRY_SIZE);
  const view = new DataView(bytes.buffer);
  const extended = new Array<number>(count).fill(0);
  view.setUint32(ENTRY_SIZE, strings.add(object.sourceName), true);
  view.setUint8(ENTRY_SIZE + 4, STT_FILE);
  view.setUint16(ENTRY_SIZE + 6, SHN.ABS, true);
  for (let index = 0; index < indices.length; index++) {
    const { name, binding, type, visibility, section, value, size } = object.symbols[index];
    const at = indices[index] * ENTRY_SIZE;
    const isExtended = section >= 0 && firstSection + section >= SHN.LORESERVE;
    if (isExtended) extended[indices[index]] = firstSection + section;
    view.setUint32(at, strings.add(name), true);
    view.setUint8(at + 4, (ELF_BINDINGS[binding] << 4) | ELF_SYMBOL_TYPES[type]);
    view.setUint8(at + 5, ELF_VISIBILITIES[visibility]);
    view.setUint16(
      at + 6,
      isExtended ? SHN.XINDEX : section < 0 ? SPECIAL_INDICES[section] : firstSection + section,
      true,
    );
    setWide(view, at + 8, value);
    setWide(view, at + 16, size);
  }
  return [bytes, extended];
}

/** The order is: nothing, strings, symbols, groups, the object's sections, relocations. */
const STRING_SECTION = 1;
const SYMBOL_SECTION = 2;

function describeSections(object: ObjectFile): SectionHeader[] {
  const { sections, groups } = object;
  const strings = new StringTable();
  const firstSection = SYMBOL_SECTION + 1 + groups.length;
  const [symbolIndices, firstGlobal] = orderSymbols(object.symbols);
  const [symbolBytes, extended] = encodeSymbols(object, symbolIndices, firstSection, strings);
  const members = groups.map(({ isComdat }) => [isComdat ? GRP_COMDAT : 0]);
  const trailing: SectionHeader[] = [];

  const contents = sections.map(
    ({ name, type, flags, size, alignment, entrySize, bytes, relocations, group }, index): SectionHeader => {
      const groupFlag = group === NO_GROUP ? 0 : SHF.GROUP;
      // The section's name is the tail of its relocations' name.
      const prefix = relocations.length > 0 ? '.rela' : '';
      const nameOffset = strings.add(prefix + name);
      if (groupFlag) members[group].push(firstSection + index);
      if (relocations.length > 0) {
        if (groupFlag) members[group].push(firstSection + sections.length + trailing.length);
        const entries = encodeRelocations(relocations, symbolIndices);
        const header = table(nameOffset, SHT.RELA, entries, ENTRY_SIZE, SYMBOL_SECTION, firstSection + index);
        header.flags = SHF.INFO_LINK | groupFlag;
        trailing.push(header);
      }
      return {
        name: nameOffset + prefix.length,
        type: ELF_SECTION_TYPES[type],
        flags: ELF_SECTION_FLAGS.reduce((sum, [flag, bit]) => (flags & flag ? sum + bit : sum), groupFlag),
        size,
        link: 0,
        info: 0,
        alignment,
        entrySize,
        bytes,
      };
    },
  );
  if (firstSection + sections.length > SHN.LORESERVE) {
    trailing.push(table(strings.add('.symtab_shndx'), SHT.SYMTAB_SHNDX, words(extended), 4, SYMBOL_SECTION));
  }
  const groupName = groups.length > 0 ? strings.add('.group') : 0;
  const groupTables = groups.map(({ signature }, index) =>
    table(groupName, SHT.GROUP, words(members[index]), 4, SYMBOL_SECTION, symbolIndices[signature]),
  );
  const symbolTable = table(strings.add('.symtab'), SHT.SYMTAB, symbolBytes, ENTRY_SIZE, STRING_SECTION, firstGlobal);
  const stringTable = table(strings.add('.strtab'), SHT.STRTAB, strings.writer.view(), 0);
  const first = { ...table(0, SHT.NULL, NO_BYTES, 0), alignment: 0 };
  return [first, stringTable, symbolTable].concat(groupTables, contents, trailing);
}

function usesGnuExtensions({ symbols, sections }: ObjectFile): boolean {
  return (
    symbols.some(({ type }) => type === SymbolType.IndirectFunction) ||
    sections.some(({ flags }) => flags & SectionFlag.Retain)
  );
}

export function writeElf(object: ObjectFile): Uint8Array {
  const headers = describeSections(object);
  const isExtended = headers.length >= SHN.LORESERVE;
  if (isExtended) headers[0].size = headers.length;

  let end = HEADER_SIZE;
  const allocate = (size: number, alignment: number): number => {
    const offset = Math.ceil(end / alignment) * alignment;
    end = offset + size;
    return offset;
  };
  // Only memory needs the full alignment, which may be huge.
  const offsets = headers.map(({ type, bytes, alignment }) =>
    type === SHT.NULL ? 0 : allocate(bytes.length, Math.min(alignment, 64)),
  );
  const headersOffset = allocate(headers.length * HEADER_SIZE, 8);

  const file = new Uint8Array(end);
  const view = new DataView(file.buffer);
  file.set([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1, usesGnuExtensions(object) ? ELFOSABI_GNU : 0]);
  view.setUint16(16, ET.REL, true);
  view.setUint16(18, ELF_MACHINES[object.architecture], true);
  view.setUint32(20, 1, true);
  setWide(view, 40, headersOffset);
  view.setUint16(52, HEADER_SIZE, true);
  view.setUint16(58, HEADER_SIZE, true);
  view.setUint16(60, isExtended ? 0 : headers.length, true);
  view.setUint16(62, STRING_SECTION, true);
  headers.forEach((header, index) => {
    const at = headersOffset + index * HEADER_SIZE;
    file.set(header.bytes, offsets[index]);
    view.setUint32(at, header.name, true);
    view.setUint32(at + 4, header.type, true);
    setWide(view, at + 8, header.flags);
    setWide(view, at + 24, offsets[index]);
    setWide(view, at + 32, header.size);
    view.setUint32(at + 40, header.link, true);
    view.setUint32(at + 44, header.info, true);
    setWide(view, at + 48, header.alignment);
    setWide(view, at + 56, header.entrySize);
  });
  return file;
}
