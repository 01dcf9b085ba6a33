import { FileReader, fixedName, narrowAddend, takeAddend } from '../file-reader.ts';
import {
  NO_GROUP,
  type ObjectFile,
  type ObjectSymbol,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
} from '../model.ts';
import { CommonRelocation } from '../relocations/common.ts';
import { X86Relocation } from '../relocations/x86-64.ts';
import {
  AMD64,
  BIG_HEADER_SIZE,
  BIG_SYMBOL_SIZE,
  FUNCTION_TYPE,
  HEADER_SIZE,
  MACHINE_AMD64,
  RELOCATION_SIZE,
  SCN,
  SECTION_HEADER_SIZE,
  StorageClass,
  SYM,
  SYMBOL_SIZE,
} from './format.ts';

const LAST_REL32 = AMD64.REL32 + 5;
const PLAIN_RELOCATIONS: Readonly<Record<number, number | undefined>> = {
  [AMD64.ADDR64]: X86Relocation.Absolute64,
  [AMD64.ADDR32]: X86Relocation.Absolute32,
  [AMD64.ADDR32NB]: CommonRelocation.ImageRelative32,
  [AMD64.SECREL]: CommonRelocation.SectionRelative32,
};
const LARGEST_COMMON_ALIGNMENT = 32;
const DEFAULT_ALIGNMENT = 16;

function readSection(file: FileReader, header: DataView, strings: number): Section {
  const short = fixedName(header, 0, 8);
  const name = /^\/\d+$/.test(short) ? file.string(strings + Number(short.slice(1))) : short;
  const [size, bits] = [header.getUint32(16, true), header.getUint32(36, true)];
  const isZero = (bits & SCN.UNINITIALIZED_DATA) !== 0;
  const power = Math.floor(bits / SCN.ALIGN) & 15;
  const flags =
    (bits & (SCN.INFO | SCN.REMOVE | SCN.DISCARDABLE) ? 0 : SectionFlag.Allocate) |
    (bits & SCN.WRITE ? SectionFlag.Write : 0) |
    (bits & SCN.EXECUTE ? SectionFlag.Execute : 0) |
    (name.startsWith('.tls') ? SectionFlag.ThreadLocal : 0);
  return {
    name,
    type: isZero ? SectionType.NoBits : SectionType.ProgramBits,
    flags,
    alignment: power === 0 ? DEFAULT_ALIGNMENT : 1 << (power - 1),
    entrySize: 0,
    size,
    bytes: isZero ? new Uint8Array(0) : file.slice(header.getUint32(20, true), size),
    relocations: [],
    group: NO_GROUP,
  };
}

/** Auxiliary records keep their places, as nameless symbols. */
function readSymbols(
  file: FileReader,
  records: readonly DataView[],
  strings: number,
  sectionCount: number,
): ObjectSymbol[] {
  const symbols = records.map(
    (): ObjectSymbol => ({
      name: '',
      binding: SymbolBinding.Local,
      type: SymbolType.None,
      visibility: SymbolVisibility.Default,
      section: SpecialSection.Absolute,
      value: 0,
      size: 0,
    }),
  );
  const defaults = new Map<ObjectSymbol, number>();
  for (let index = 0; index < records.length; index++) {
    const [record, symbol] = [records[index], symbols[index]];
    const end = record.byteLength;
    const number =
      end === BIG_SYMBOL_SIZE ? record.getInt32(12, true) : ((record.getUint16(12, true) + 2) & 0xffff) - 2;
    const [storage, extraCount] = [record.getUint8(end - 2), record.getUint8(end - 1)];
    file.check(number >= SYM.DEBUG && number <= sectionCount && index + extraCount < records.length, 'symbol');
    symbol.name =
      record.getUint32(0, true) === 0 ? file.string(strings + record.getUint32(4, true)) : fixedName(record, 0, 8);
    symbol.value = record.getUint32(8, true);
    if (record.getUint16(end - 4, true) === FUNCTION_TYPE) symbol.type = SymbolType.Function;
    if (storage === StorageClass.External) symbol.binding = SymbolBinding.Global;
    if (number > 0) symbol.section = number - 1;
    else if (storage === StorageClass.WeakExternal && extraCount > 0)
      defaults.set(symbol, records[index + 1].getUint32(0, true));
    else if (number === SYM.UNDEFINED && storage === StorageClass.External) {
      symbol.size = symbol.value;
      symbol.section = symbol.size === 0 ? SpecialSection.Undefined : SpecialSection.Common;
      symbol.value &&= Math.min(2 ** Math.ceil(Math.log2(symbol.size)), LARGEST_COMMON_ALIGNMENT);
    }
    index += extraCount;
  }
  for (const [symbol, index] of defaults) {
    file.check(index < symbols.length, 'weak external');
    const fallback = symbols[index];
    symbol.binding = SymbolBinding.Weak;
    symbol.section = fallback.section >= 0 ? fallback.section : SpecialSection.Undefined;
    symbol.value = fallback.section >= 0 ? fallback.value : 0;
    if (fallback.name.startsWith('.weak.')) fallback.binding = SymbolBinding.Local;
  }
  return symbols;
}

function readRelocations(file: FileReader, header: DataView, section: Section, symbolCount: number): void {
  const start = header.getUint32(24, true);
  const overflows = (header.getUint32(36, true) & SCN.RELOCATION_OVERFLOW) !== 0;
  const count = overflows ? file.view(start, 4).getUint32(0, true) : header.getUint16(32, true);
  for (const record of file.records(start, count, RELOCATION_SIZE).slice(overflows ? 1 : 0)) {
    const [offset, symbol, kind] = [record.getUint32(0, true), record.getUint32(4, true), record.getUint16(8, true)];
    const isRelative = kind >= AMD64.REL32 && kind <= LAST_REL32;
    const type = isRelative ? X86Relocation.Pc32 : PLAIN_RELOCATIONS[kind];
    if (type === undefined) file.fail(`relocation type ${kind}, in section '${section.name}', is not supported`);
    const size = kind === AMD64.ADDR64 ? 8 : 4;
    file.check(offset + size <= section.bytes.length && symbol < symbolCount, 'relocation');
    const addend = takeAddend(section.bytes, offset, size) - BigInt(isRelative ? 4 + kind - AMD64.REL32 : 0);
    section.relocations.push({ offset, type, symbol, addend: narrowAddend(addend) });
  }
}

/** Reads an object for x86-64, with the relocations of the sections that are loaded. */
export function readCoffObject(bytes: Uint8Array, fileName: string): ObjectFile {
  const file = new FileReader(bytes, fileName, 'COFF');
  const isBig = file.view(0, 4).getUint32(0, true) === 0xffff0000;
  const header = file.view(0, isBig ? BIG_HEADER_SIZE : HEADER_SIZE);
  if (header.getUint16(isBig ? 6 : 0, true) !== MACHINE_AMD64) file.fail('not an object for x86-64');
  const sectionCount = isBig ? header.getUint32(44, true) : header.getUint16(2, true);
  const [table, count] = [header.getUint32(isBig ? 48 : 8, true), header.getUint32(isBig ? 52 : 12, true)];
  const symbolSize = isBig ? BIG_SYMBOL_SIZE : SYMBOL_SIZE;
  const strings = table + count * symbolSize;
  const headers = file.records(header.byteLength, sectionCount, SECTION_HEADER_SIZE);
  const sections = headers.map((each) => readSection(file, each, strings));
  const symbols = readSymbols(file, file.records(table, count, symbolSize), strings, sectionCount);
  const object: ObjectFile = { architecture: 'x86-64', sourceName: fileName, sections, symbols, groups: [] };
  for (const [index, section] of sections.entries())
    if (section.flags & SectionFlag.Allocate) readRelocations(file, headers[index], section, count);
  for (const [signature, { section, binding }] of symbols.entries()) {
    if (section < 0 || binding === SymbolBinding.Local || !(headers[section].getUint32(36, true) & SCN.COMDAT))
      continue;
    if (sections[section].group === NO_GROUP)
      sections[section].group = object.groups.push({ signature, isComdat: true }) - 1;
  }
  return object;
}
