// Reads the symbol table of an ELF file of any class, byte order and machine: archives hold objects beside bitcode.

import { bytesToText, DiagnosticError } from '@tsllvm/ir-core';
import type { LinkerSymbol } from '../archive/symbols.ts';

enum SectionType {
  Symbols = 2,
  NoBits = 8,
  DynamicSymbols = 11,
  SectionIndices = 18,
}

enum SectionFlag {
  Write = 1,
  Allocate = 2,
  Execute = 4,
}

enum SectionIndex {
  Undefined = 0,
  Absolute = 0xfff1,
  Common = 0xfff2,
  Extended = 0xffff,
}

enum Binding {
  Local = 0,
  Weak = 2,
  Unique = 10,
}

enum SymbolType {
  Object = 1,
  Section = 3,
  File = 4,
  IFunc = 10,
}

interface Section {
  readonly type: SectionType;
  readonly flags: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export function isElf(bytes: Uint8Array): boolean {
  return bytes.length > 5 && bytesToText(bytes, 0, 4) === '\x7fELF';
}

class ElfFile {
  private readonly view: DataView;
  /** The size of an address. */
  readonly word: 4 | 8;

  constructor(
    readonly bytes: Uint8Array,
    private readonly fileName: string | undefined,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.word = bytes[4] === 2 ? 8 : 4;
  }

  fail(): never {
    throw new DiagnosticError({
      severity: 'error',
      file: this.fileName,
      message: 'malformed ELF file: a table lies outside it',
    });
  }

  exact(at: number, size: 1 | 2 | 4 | 8): bigint {
    if (at + size > this.bytes.length) this.fail();
    const isLittle = this.bytes[5] === 1;
    if (size === 8) return this.view.getBigUint64(at, isLittle);
    return BigInt(
      size === 4 ? this.view.getUint32(at, isLittle) : size === 2 ? this.view.getUint16(at, isLittle) : this.bytes[at],
    );
  }

  number(at: number, size: 1 | 2 | 4 | 8): number {
    return Number(this.exact(at, size));
  }

  sections(): Section[] {
    const { word } = this;
    const start = this.number(24 + 2 * word, word);
    const section = (index: number): Section => {
      const at = start + index * (16 + 6 * word);
      return {
        type: this.number(at + 4, 4),
        flags: this.number(at + 8, word),
        offset: this.number(at + 8 + 2 * word, word),
        size: this.number(at + 8 + 3 * word, word),
        link: this.number(at + 8 + 4 * word, 4),
      };
    };
    // A count too large for the file header is in the first section's.
    const count = start === 0 ? 0 : this.number(36 + 3 * word, 2) || section(0).size;
    const sections: Section[] = [];
    while (sections.length < count) sections.push(section(sections.length));
    return sections;
  }
}

function sectionLetter(index: number, section: Section | undefined): string {
  if (index === SectionIndex.Absolute) return 'A';
  if (section === undefined || (section.flags & SectionFlag.Allocate) === 0) return 'N';
  if (section.flags & SectionFlag.Execute) return 'T';
  return section.type === SectionType.NoBits ? 'B' : section.flags & SectionFlag.Write ? 'D' : 'R';
}

function letterOf(binding: Binding, type: SymbolType, index: number, section: Section | undefined): string {
  const weak = type === SymbolType.Object ? 'V' : 'W';
  if (index === SectionIndex.Undefined) return binding === Binding.Weak ? weak.toLowerCase() : 'U';
  if (type === SymbolType.IFunc) return 'i';
  if (binding === Binding.Weak) return weak;
  if (binding === Binding.Unique) return 'u';
  const letter = index === SectionIndex.Common ? 'C' : sectionLetter(index, section);
  return binding === Binding.Local ? letter.toLowerCase() : letter;
}

/** With 'dynamic', a shared library's are those that the loader sees, which stripping leaves. */
export function elfSymbols(bytes: Uint8Array, fileName?: string, prefer?: 'dynamic'): LinkerSymbol[] {
  const file = new ElfFile(bytes, fileName);
  const sections = file.sections();
  const dynamic = prefer && sections.find(({ type }) => type === SectionType.DynamicSymbols);
  const table = dynamic ?? sections.find(({ type }) => type === SectionType.Symbols);
  if (table === undefined) return [];
  const extendedIndices = sections.find(({ type }) => type === SectionType.SectionIndices);
  const names = sections[table.link] ?? file.fail();
  const [entrySize, infoAt, valueAt] = file.word === 8 ? [24, 4, 8] : [16, 12, 4];
  const symbols: LinkerSymbol[] = [];
  for (let number = 1; (number + 1) * entrySize <= table.size; number++) {
    const at = table.offset + number * entrySize;
    const nameStart = names.offset + file.number(at, 4);
    const nameEnd = bytes.indexOf(0, nameStart);
    if (nameEnd < 0) file.fail();
    const info = file.number(at + infoAt, 1);
    const type: SymbolType = info & 15;
    const index = file.number(at + infoAt + 2, 2);
    const isExtended = index === SectionIndex.Extended && extendedIndices !== undefined;
    const section = sections[isExtended ? file.number(extendedIndices.offset + number * 4, 4) : index];
    symbols.push({
      name: bytesToText(bytes, nameStart, nameEnd),
      type: letterOf(info >> 4, type, index, section),
      isDefined: index !== SectionIndex.Undefined,
      isExternal: info >> 4 !== Binding.Local,
      isSpecial: type === SymbolType.Section || type === SymbolType.File,
      // A common symbol has no address, and shows the size that follows instead.
      value: file.exact(at + valueAt + (index === SectionIndex.Common ? file.word : 0), file.word),
    });
  }
  return symbols;
}
