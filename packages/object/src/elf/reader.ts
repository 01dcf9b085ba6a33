import { bytesToText, DiagnosticError } from '@tsllvm/ir-core';
import {
  type Architecture,
  NO_GROUP,
  type ObjectFile,
  type ObjectSymbol,
  type Section,
  SectionType,
  SpecialSection,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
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
  fromElf,
  HEADER_SIZE,
  SHN,
  SHT,
} from './format.ts';

const SPECIAL_SECTIONS = new Map([
  [SHN.UNDEF, SpecialSection.Undefined],
  [SHN.X86_64_LCOMMON, SpecialSection.Common],
  [SHN.ABS, SpecialSection.Absolute],
  [SHN.COMMON, SpecialSection.Common],
]);
const MAXIMUM_ALIGNMENT = 2 ** 32;

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A signed word, rounded if it is huge. */
function getWord(view: DataView, offset: number): number {
  return view.getUint32(offset, true) + view.getInt32(offset + 4, true) * 2 ** 32;
}

/** Reads a relocatable object. Sections and symbols keep their indices. */
export function readElfObject(bytes: Uint8Array, fileName: string, architecture: Architecture): ObjectFile {
  const fail = (message: string): never => {
    throw new DiagnosticError({ severity: 'error', file: fileName, message });
  };
  const check = (holds: boolean, what: string): void => {
    if (!holds) fail(`malformed ELF object: invalid ${what}`);
  };
  const checkAlignment = (value: number): number => {
    check(value >= 0 && value <= MAXIMUM_ALIGNMENT && Number.isInteger(Math.log2(value || 1)), 'alignment');
    return value || 1;
  };
  const slice = (start: number, size: number): Uint8Array => {
    check(start >= 0 && size >= 0 && start + size <= bytes.length, 'file offset');
    return bytes.subarray(start, start + size);
  };
  if (bytes.length < HEADER_SIZE || bytesToText(bytes, 0, 4) !== '\x7fELF') fail('not an ELF object file');
  const view = viewOf(bytes);
  if (bytes[4] !== 2 || bytes[5] !== 1 || view.getUint16(18, true) !== ELF_MACHINES[architecture])
    fail(`not an object for ${architecture}`);
  const fileType = view.getUint16(16, true);
  if (fileType !== ET.REL)
    fail(`not a relocatable object${fileType === ET.DYN ? ': load it as a shared library' : ''}`);

  // A count or index too large for the file header stands in the first section header.
  const first = viewOf(slice(getWord(view, 40), HEADER_SIZE));
  const table = slice(getWord(view, 40), (view.getUint16(60, true) || getWord(first, 32)) * HEADER_SIZE);
  const headers = Array.from({ length: table.length / HEADER_SIZE }, (_, index) =>
    viewOf(table.subarray(index * HEADER_SIZE)),
  );
  const contents = (index: number): Uint8Array => {
    check(index < headers.length, 'section index');
    const isEmpty = index === 0 || headers[index].getUint32(4, true) === SHT.NOBITS;
    return isEmpty ? bytes.subarray(0, 0) : slice(getWord(headers[index], 24), getWord(headers[index], 32));
  };
  const stringAt = (strings: Uint8Array, offset: number): string => {
    const end = strings.indexOf(0, offset);
    check(end >= 0, 'string offset');
    return bytesToText(strings, offset, end);
  };
  const sectionNames = contents(
    view.getUint16(62, true) === SHN.XINDEX ? first.getUint32(40, true) : view.getUint16(62, true),
  );
  const sections = headers.map((header, index): Section => {
    check(getWord(header, 32) >= 0 && Number.isSafeInteger(getWord(header, 32)), 'section size');
    return {
      name: stringAt(sectionNames, header.getUint32(0, true)),
      type: fromElf(ELF_SECTION_TYPES, header.getUint32(4, true), SectionType.ProgramBits),
      flags: ELF_SECTION_FLAGS.reduce((sum, [flag, bit]) => (header.getUint32(8, true) & bit ? sum | flag : sum), 0),
      alignment: checkAlignment(getWord(header, 48)),
      entrySize: getWord(header, 56),
      size: index === 0 ? 0 : getWord(header, 32),
      bytes: contents(index),
      relocations: [],
      group: NO_GROUP,
    };
  });
  const indicesOfType = (type: number): number[] =>
    headers.flatMap((header, index) => (header.getUint32(4, true) === type ? index : []));
  const entriesOf = (index: number, size: number): DataView[] => {
    const data = sections[index].bytes;
    return Array.from({ length: Math.floor(data.length / size) }, (_, entry) => viewOf(data.subarray(entry * size)));
  };
  if (indicesOfType(SHT.REL).length > 0) fail('relocations without addends are not supported');

  const object: ObjectFile = { architecture, sourceName: fileName, sections, symbols: [], groups: [] };
  const [symbolTable] = indicesOfType(SHT.SYMTAB);
  if (symbolTable === undefined) return object;
  const symbolNames = contents(headers[symbolTable].getUint32(40, true));
  const wideIndices = indicesOfType(SHT.SYMTAB_SHNDX).flatMap((index) => entriesOf(index, 4));
  object.symbols = entriesOf(symbolTable, ENTRY_SIZE).map((entry, index): ObjectSymbol => {
    const narrow = entry.getUint16(6, true);
    const named =
      SPECIAL_SECTIONS.get(narrow) ?? (narrow === SHN.XINDEX ? wideIndices[index]?.getUint32(0, true) : narrow);
    const section = index === 0 ? SpecialSection.Absolute : named;
    const [value, size] = [getWord(entry, 8), getWord(entry, 16)];
    check(section < sections.length && size >= 0 && Number.isSafeInteger(size), 'symbol');
    if (section === SpecialSection.Common) checkAlignment(value);
    // GNU's unique binding, the only other one, acts as a weak one here.
    const binding = fromElf(ELF_BINDINGS, entry.getUint8(4) >> 4, SymbolBinding.Weak);
    const type = fromElf(ELF_SYMBOL_TYPES, entry.getUint8(4) & 15, SymbolType.None);
    const visibility = fromElf(ELF_VISIBILITIES, entry.getUint8(5) & 3, SymbolVisibility.Default);
    const name = stringAt(symbolNames, entry.getUint32(0, true));
    return { name, binding, type, visibility, section, value, size };
  });

  for (const index of indicesOfType(SHT.GROUP)) {
    const [flags, ...members] = entriesOf(index, 4).map((entry) => entry.getUint32(0, true));
    const signature = headers[index].getUint32(44, true);
    check(signature < object.symbols.length && members.every((member) => member < sections.length), 'section group');
    for (const member of members) sections[member].group = object.groups.length;
    object.groups.push({ signature, isComdat: (flags & 1) !== 0 });
  }
  for (const index of indicesOfType(SHT.RELA)) {
    const target = sections[headers[index].getUint32(44, true)];
    check(target !== undefined, 'section index');
    for (const entry of entriesOf(index, ENTRY_SIZE)) {
      const [offset, symbol, rounded] = [getWord(entry, 0), entry.getUint32(12, true), getWord(entry, 16)];
      check(offset >= 0 && offset < target.bytes.length && symbol < object.symbols.length, 'relocation');
      const addend = Number.isSafeInteger(rounded) ? rounded : entry.getBigInt64(16, true);
      target.relocations.push({ offset, type: entry.getUint32(8, true), symbol, addend });
    }
  }
  return object;
}
