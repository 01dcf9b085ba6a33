// Writes an object as a 64-bit Mach-O file: one segment with all the sections, each at an address of its own.

import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { ByteWriter, storeInteger } from '../byte-writer.ts';
import { type ObjectFile, type ObjectSymbol, type Relocation, SectionFlag, SectionType } from '../model.ts';
import {
  HEADER_SIZE,
  LC,
  MAGIC_64,
  MH_OBJECT,
  MH_SUBSECTIONS_VIA_SYMBOLS,
  NAME_SIZE,
  PLATFORM_MACOS,
  RELOCATION_SIZE,
  SOME_INSTRUCTIONS,
  SYMBOL_SIZE,
} from './format.ts';
import type { MachOProcessor } from './processor.ts';
import { FRAMES_SECTION } from './sections.ts';
import { SymbolTable } from './symbols.ts';

const MOST_SECTIONS = 255;
const LARGEST_ALIGNMENT = 2 ** 15;
const ALL_ACCESS = 7;
/** The type of a plain address, on any processor. */
const UNSIGNED = 0;
const LARGEST_ADDEND = 2 ** 23;

/** A relocation as the file has it. `target` is a symbol, or else a section's number or an addend. */
interface Entry {
  readonly offset: number;
  readonly target: ObjectSymbol | number;
  readonly type: number;
  readonly size: number;
  readonly isRelative: boolean;
}

function plus(addend: number | bigint, value: number): number | bigint {
  return typeof addend === 'bigint' ? addend + BigInt(value) : addend + value;
}

function packVersion([major = 0, minor = 0, patch = 0]: readonly number[]): number {
  return major * 0x10000 + (minor << 8) + patch;
}

class MachOWriter {
  private readonly symbols: SymbolTable;
  /** The sections' indices in the order of the file, where those without bytes come last. */
  private readonly order: number[];
  private readonly numbers: number[] = [];
  private readonly addresses: number[] = [];
  private readonly contents = new ByteWriter();
  private memorySize = 0;

  constructor(
    private readonly object: ObjectFile,
    private readonly processor: MachOProcessor,
  ) {
    const { sections } = object;
    if (sections.length > MOST_SECTIONS)
      throw new DiagnosticError(`${sections.length} sections exceed Mach-O's limit of ${MOST_SECTIONS}`);
    this.symbols = new SymbolTable(object);
    const isLate = (index: number): number => Number(sections[index].type === SectionType.NoBits);
    this.order = sections.map((_, index) => index).sort((left, right) => isLate(left) - isLate(right));
    for (const [position, index] of this.order.entries()) {
      const { name, alignment, size, bytes } = sections[index];
      if (alignment > LARGEST_ALIGNMENT)
        throw new DiagnosticError(`an alignment of ${alignment} in section '${name}' exceeds Mach-O's limit of 32768`);
      this.numbers[index] = position + 1;
      this.addresses[index] = Math.ceil(this.memorySize / alignment) * alignment;
      this.memorySize = this.addresses[index] + size;
      if (isLate(index)) continue;
      this.contents.padTo(alignment);
      this.contents.append(bytes);
    }
  }

  /** Puts the addend in its field, and returns the entries, in the order in which the linker reads them. */
  private translate(index: number, { offset, type, symbol, addend }: Relocation): Entry[] {
    const { object, processor, addresses, symbols } = this;
    const { name, flags, bytes } = object.sections[index];
    const target = object.symbols[symbol];
    const store = (size: number, value: number): void =>
      storeInteger(this.contents.bytes, addresses[index] + offset, size, plus(addend, value));
    const address = target.section >= 0 ? addresses[target.section] + target.value : undefined;
    const form = processor.relocationForm(type, bytes, offset, (flags & SectionFlag.Execute) !== 0);
    if (form === undefined) {
      const size = processor.distances[type];
      if (size === undefined)
        throw new DiagnosticError(`Mach-O has no relocation for this use of '${target.name}' in '${name}'`);
      // The linker parses unwind entries, and finds their code by its address in this file.
      if (name === FRAMES_SECTION && address !== undefined) {
        store(size, address - addresses[index] - offset);
        return [];
      }
      const [[end, endOffset], [start, startOffset]] = [symbols.anchorOf(target), symbols.atomAt(index, offset)];
      store(size, endOffset - startOffset);
      return [
        { offset, target: start, type: processor.subtractor, size, isRelative: false },
        { offset, target: end, type: UNSIGNED, size, isRelative: false },
      ];
    }
    // So does a debugger, which applies no relocations.
    if (!(flags & SectionFlag.Allocate) && address !== undefined) {
      store(form.size, address);
      return [{ ...form, offset, target: this.numbers[target.section] }];
    }
    const [anchor, distance] = symbols.anchorOf(target);
    const entry = { ...form, offset, target: anchor };
    const total = Number(addend) + distance;
    if (form.bias !== undefined) store(form.size, distance + form.bias);
    if (form.bias !== undefined || total === 0) return [entry];
    if (Math.abs(total) >= LARGEST_ADDEND)
      throw new DiagnosticError(`an offset of ${total} from '${anchor.name}' exceeds Mach-O's limit of 8 MiB`);
    return [{ offset, target: total & 0xff_ffff, type: processor.addend!, size: 4, isRelative: false }, entry];
  }

  private encodeEntries(entries: readonly Entry[], out: ByteWriter): void {
    for (const { offset, target, type, size, isRelative } of entries) {
      const isSymbol = typeof target !== 'number';
      const details = Number(isRelative) | (Math.log2(size) << 1) | (Number(isSymbol) << 3) | (type << 4);
      out.integer(4, offset);
      out.integer(4, (isSymbol ? this.symbols.indexOf(target) : target) | (details << 24));
    }
  }

  /** `start` is where the sections' bytes are in the file. The relocations follow them, then the symbols. */
  private commands(start: number, relocations: readonly Entry[][], stringsSize: number): [Uint8Array, number] {
    const { object, contents } = this;
    const out = new ByteWriter();
    let count = 0;
    const words = (...values: number[]): void => {
      for (const value of values) out.integer(4, value);
    };
    const name = (text: string): void => {
      const bytes = textToBytes(text).subarray(0, NAME_SIZE);
      out.append(bytes);
      out.zeros(NAME_SIZE - bytes.length);
    };
    const command = (kind: LC, writeBody: () => void): void => {
      const at = out.length;
      words(kind, 0);
      writeBody();
      out.padTo(8);
      storeInteger(out.bytes, at + 4, 4, out.length - at);
      count++;
    };
    let end = start + Math.ceil(contents.length / 8) * 8;
    command(LC.SEGMENT_64, () => {
      name('');
      for (const value of [0, this.memorySize, start, contents.length]) out.integer(8, value);
      words(ALL_ACCESS, ALL_ACCESS, this.order.length, 0);
      for (const index of this.order) {
        const { name: whole, type, flags, size, alignment, nativeFlags = 0 } = object.sections[index];
        const { length } = relocations[index];
        for (const part of whole.split(',').reverse()) name(part);
        for (const value of [this.addresses[index], size]) out.integer(8, value);
        words(type === SectionType.NoBits ? 0 : start + this.addresses[index], Math.log2(alignment));
        words(length === 0 ? 0 : end, length, nativeFlags | (flags & SectionFlag.Execute ? SOME_INSTRUCTIONS : 0));
        words(0, 0, 0);
        end += length * RELOCATION_SIZE;
      }
    });
    const { systemVersion, sdkVersion = [], linkerOptions = [] } = object.darwin ?? {};
    if (systemVersion !== undefined)
      command(LC.BUILD_VERSION, () => words(PLATFORM_MACOS, packVersion(systemVersion), packVersion(sdkVersion), 0));
    for (const option of linkerOptions) {
      command(LC.LINKER_OPTION, () => {
        words(option.length);
        for (const word of option) out.string(word);
      });
    }
    const [locals, defined, others] = this.symbols.counts;
    const total = locals + defined + others;
    command(LC.SYMTAB, () => words(end, total, end + total * SYMBOL_SIZE, stringsSize));
    command(LC.DYSYMTAB, () => words(0, locals, locals, defined, locals + defined, others, ...new Array(12).fill(0)));
    return [out.view(), count];
  }

  write(): Uint8Array {
    const { object, processor } = this;
    // By custom the last comes first.
    const relocations = object.sections.map((section, index) =>
      section.relocations
        .toSorted((left, right) => right.offset - left.offset)
        .flatMap((relocation) => this.translate(index, relocation)),
    );
    const [symbols, strings] = this.symbols.encode(this.numbers, this.addresses);
    const [{ length }, count] = this.commands(0, relocations, 0);
    const flags = object.darwin?.isDivisible && !object.hasFixedDistances ? MH_SUBSECTIONS_VIA_SYMBOLS : 0;
    const file = new ByteWriter();
    for (const word of [MAGIC_64, processor.cpuType, processor.cpuSubtype, MH_OBJECT, count, length, flags, 0])
      file.integer(4, word);
    file.append(this.commands(HEADER_SIZE + length, relocations, strings.length)[0]);
    file.append(this.contents.view());
    file.padTo(8);
    for (const index of this.order) this.encodeEntries(relocations[index], file);
    file.append(symbols);
    file.append(strings);
    return file.view();
  }
}

export function writeMachO(object: ObjectFile, processor: MachOProcessor): Uint8Array {
  return new MachOWriter(object, processor).write();
}
