import { FileReader, fixedName } from '../file-reader.ts';
import {
  type Architecture,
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
import {
  CpuType,
  Description,
  HEADER_SIZE,
  LC,
  MAGIC_64,
  MH_OBJECT,
  N,
  NAME_SIZE,
  RELOCATION_SIZE,
  SECTION_HEADER_SIZE,
  SEGMENT_COMMAND_SIZE,
  SOME_INSTRUCTIONS,
  SYMBOL_SIZE,
} from './format.ts';
import { RelocationReader } from './relocation-reader.ts';
import { describeMachOSection, FRAMES_SECTION } from './sections.ts';

const CPU_TYPES: Readonly<Record<Architecture, CpuType>> = { 'x86-64': CpuType.X86_64, aarch64: CpuType.Arm64 };
const DEBUGGING_BITS = 0xe0;
const LARGEST_ALIGNMENT_POWER = 31;

const getSize = (view: DataView, offset: number): number => Number(view.getBigUint64(offset, true));

function readSection(file: FileReader, header: DataView): Section {
  const name = `${fixedName(header, NAME_SIZE, NAME_SIZE)},${fixedName(header, 0, NAME_SIZE)}`;
  const [size, power, nativeFlags] = [getSize(header, 40), header.getUint32(52, true), header.getUint32(64, true)];
  file.check(power <= LARGEST_ALIGNMENT_POWER && Number.isSafeInteger(size + getSize(header, 32)), 'section');
  const { type, flags, entrySize } = describeMachOSection(name, nativeFlags);
  return {
    name,
    type,
    flags: flags | (nativeFlags & SOME_INSTRUCTIONS && !(flags & SectionFlag.Write) ? SectionFlag.Execute : 0),
    alignment: 2 ** power,
    entrySize,
    size,
    bytes: type === SectionType.NoBits ? new Uint8Array(0) : file.slice(header.getUint32(48, true), size),
    relocations: [],
    group: NO_GROUP,
    nativeFlags,
  };
}

function localSymbol(type: SymbolType, section: number): ObjectSymbol {
  return {
    name: '',
    binding: SymbolBinding.Local,
    type,
    visibility: SymbolVisibility.Default,
    section,
    value: 0,
    size: 0,
  };
}

function readSymbol(file: FileReader, record: DataView, strings: number, addresses: readonly number[]): ObjectSymbol {
  const [bits, ordinal, description] = [record.getUint8(4), record.getUint8(5), record.getUint16(6, true)];
  const symbol = localSymbol(SymbolType.None, SpecialSection.Absolute);
  if (bits & DEBUGGING_BITS) return symbol;
  symbol.name = file.string(strings + record.getUint32(0, true));
  symbol.value = getSize(record, 8);
  file.check(Number.isSafeInteger(symbol.value), 'symbol');
  const isWeak = (description & (Description.WeakReference | Description.WeakDefinition)) !== 0;
  if (bits & N.EXT) symbol.binding = isWeak ? SymbolBinding.Weak : SymbolBinding.Global;
  if (bits & N.PEXT) symbol.visibility = SymbolVisibility.Hidden;
  const kind = bits & N.SECT;
  if (kind === N.SECT) {
    file.check(ordinal >= 1 && ordinal <= addresses.length, 'symbol');
    symbol.section = ordinal - 1;
    symbol.value -= addresses[ordinal - 1];
  } else if (kind === N.UNDF) {
    symbol.size = symbol.value;
    symbol.section = symbol.size === 0 ? SpecialSection.Undefined : SpecialSection.Common;
    symbol.value &&= 2 ** ((description >> 8) & 15 || 4);
  } else if (kind !== N.ABS) file.fail(`the indirect symbol '${symbol.name}' is not supported`);
  return symbol;
}

/** Reads a relocatable object. A symbol for each section follows the file's own. */
export function readMachOObject(bytes: Uint8Array, fileName: string, architecture: Architecture): ObjectFile {
  const file = new FileReader(bytes, fileName, 'Mach-O');
  const header = file.view(0, HEADER_SIZE);
  if (header.getUint32(0, true) !== MAGIC_64 || header.getUint32(4, true) !== CPU_TYPES[architecture])
    file.fail(`not an object for ${architecture}`);
  if (header.getUint32(12, true) !== MH_OBJECT) file.fail('not a relocatable object');

  const headers: DataView[] = [];
  let table: DataView | undefined;
  for (let left = header.getUint32(16, true), start = HEADER_SIZE; left > 0; left--) {
    const command = file.view(start, 8);
    const [kind, size] = [command.getUint32(0, true), command.getUint32(4, true)];
    file.check(size >= 8, 'load command');
    if (kind === LC.SYMTAB) table = file.view(start, 24);
    if (kind === LC.SEGMENT_64) {
      const count = file.view(start, SEGMENT_COMMAND_SIZE).getUint32(64, true);
      for (const each of file.records(start + SEGMENT_COMMAND_SIZE, count, SECTION_HEADER_SIZE)) headers.push(each);
    }
    start += size;
  }
  const sections = headers.map((each) => readSection(file, each));
  const addresses = headers.map((each) => getSize(each, 32));
  const records = table ? file.records(table.getUint32(8, true), table.getUint32(12, true), SYMBOL_SIZE) : [];
  const symbols = [
    ...records.map((record) => readSymbol(file, record, table!.getUint32(16, true), addresses)),
    ...sections.map((_, index) => localSymbol(SymbolType.Section, index)),
  ];
  const object: ObjectFile = { architecture, sourceName: fileName, sections, symbols, groups: [] };
  for (const [index, each] of headers.entries()) {
    if (sections[index].name.startsWith('__DWARF,')) continue;
    const reader = new RelocationReader(file, object, addresses, index);
    reader.read(file.records(each.getUint32(56, true), each.getUint32(60, true), RELOCATION_SIZE));
    if (sections[index].name === FRAMES_SECTION) reader.addFrameRelocations();
  }
  return object;
}
