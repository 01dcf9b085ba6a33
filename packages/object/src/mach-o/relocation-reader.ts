// A Mach-O file lays its sections out at addresses, and its bytes hold addends, or whole results for that layout.

import { type FileReader, narrowAddend, takeAddend } from '../file-reader.ts';
import type { Architecture, ObjectFile, Section } from '../model.ts';
import { AArch64Relocation } from '../relocations/aarch64.ts';
import { X86Relocation } from '../relocations/x86-64.ts';
import { ARM64_RELOC, X86_64_RELOC } from './format.ts';

interface Entry {
  readonly offset: number;
  readonly kind: number;
  readonly size: number;
  /** Of a symbol if `isExternal`, and else of a section, from 1. */
  readonly number: number;
  readonly isExternal: boolean;
}

interface DataTypes {
  readonly subtractor: number;
  /** For four bytes, and for eight. */
  readonly absolute: readonly number[];
  readonly relative: readonly number[];
}

const DATA_TYPES: Readonly<Record<Architecture, DataTypes>> = {
  'x86-64': {
    subtractor: X86_64_RELOC.SUBTRACTOR,
    absolute: [X86Relocation.Absolute32, X86Relocation.Absolute64],
    relative: [X86Relocation.Pc32, X86Relocation.Pc64],
  },
  aarch64: {
    subtractor: ARM64_RELOC.SUBTRACTOR,
    absolute: [AArch64Relocation.Absolute32, AArch64Relocation.Absolute64],
    relative: [AArch64Relocation.Relative32, AArch64Relocation.Relative64],
  },
};
const UNSIGNED = 0;

const X86_TYPES: Readonly<Record<number, X86Relocation | undefined>> = {
  [X86_64_RELOC.SIGNED]: X86Relocation.Pc32,
  [X86_64_RELOC.SIGNED_1]: X86Relocation.Pc32,
  [X86_64_RELOC.SIGNED_2]: X86Relocation.Pc32,
  [X86_64_RELOC.SIGNED_4]: X86Relocation.Pc32,
  [X86_64_RELOC.BRANCH]: X86Relocation.Plt32,
  [X86_64_RELOC.GOT_LOAD]: X86Relocation.GotPcRel,
  [X86_64_RELOC.GOT]: X86Relocation.GotPcRel,
};
const ARM64_TYPES: Readonly<Record<number, AArch64Relocation | undefined>> = {
  [ARM64_RELOC.BRANCH26]: AArch64Relocation.Call26,
  [ARM64_RELOC.PAGE21]: AArch64Relocation.Page21,
  [ARM64_RELOC.GOT_LOAD_PAGE21]: AArch64Relocation.GotPage21,
  [ARM64_RELOC.GOT_LOAD_PAGEOFF12]: AArch64Relocation.GotLow12,
  [ARM64_RELOC.POINTER_TO_GOT]: AArch64Relocation.GotRelative32,
};
const ACCESS_TYPES = [
  AArch64Relocation.Access8Low12,
  AArch64Relocation.Access16Low12,
  AArch64Relocation.Access32Low12,
  AArch64Relocation.Access64Low12,
];
/** In a frame description: the function's start, the size of the extra data, and that data. */
const [FRAME_START, FRAME_EXTRA_SIZE, FRAME_TABLE] = [8, 24, 25];

/** One type serves `add` and every access, so the instruction says which it is. */
function lowBitsType(instruction: number): AArch64Relocation {
  if ((instruction & 0x3b00_0000) !== 0x3900_0000) return AArch64Relocation.AddLow12;
  const isQuad = instruction >>> 30 === 0 && (instruction & 0x0480_0000) === 0x0480_0000;
  return isQuad ? AArch64Relocation.Access128Low12 : ACCESS_TYPES[instruction >>> 30];
}

/** Gives one section its relocations. */
export class RelocationReader {
  private readonly section: Section;
  private readonly view: DataView;
  private readonly types: DataTypes;
  private readonly firstSectionSymbol: number;

  constructor(
    private readonly file: FileReader,
    private readonly object: ObjectFile,
    private readonly addresses: readonly number[],
    private readonly index: number,
  ) {
    this.section = object.sections[index];
    this.view = new DataView(this.section.bytes.buffer);
    this.types = DATA_TYPES[object.architecture];
    this.firstSectionSymbol = object.symbols.length - addresses.length;
  }

  read(records: readonly DataView[]): void {
    const entries = records.map((record) => this.decode(record));
    for (let next = 0; next < entries.length; ) {
      const entry = entries[next++];
      const isArm = this.object.architecture === 'aarch64';
      const isPair = entry.kind === this.types.subtractor || (isArm && entry.kind === ARM64_RELOC.ADDEND);
      const second = isPair ? entries[next++] : entry;
      this.file.check(second?.offset === entry.offset, 'pair of relocations');
      if (entry.kind === UNSIGNED) this.add(entry, this.types.absolute[entry.size >> 3], this.stored(entry));
      else if (entry.kind === this.types.subtractor) this.addDifference(second, entry);
      else if (isArm) this.addArm64(second, isPair ? (entry.number << 8) >> 8 : 0);
      else this.addX86(entry);
    }
  }

  /** The linker is expected to know the form of `__eh_frame`, so distances from it may have no relocation. */
  addFrameRelocations(): void {
    const { view, addresses, section } = this;
    const relocated = new Set(section.relocations.map(({ offset }) => offset));
    for (let start = 0, size = 0; start + 8 <= view.byteLength; start += size) {
      size = 4 + view.getUint32(start, true);
      this.file.check(start + size <= view.byteLength, 'unwind table');
      if (size <= FRAME_EXTRA_SIZE || view.getUint32(start + 4, true) === 0) continue;
      const hasTable = view.getUint8(start + FRAME_EXTRA_SIZE) === 8 && size >= FRAME_TABLE + 8;
      for (const offset of hasTable ? [start + FRAME_START, start + FRAME_TABLE] : [start + FRAME_START]) {
        const distance = relocated.has(offset) ? 0n : takeAddend(section.bytes, offset, 8);
        if (distance === 0n) continue;
        const target = addresses[this.index] + offset + Number(distance);
        const home = addresses.findIndex(
          (low, index) => target >= low && target < low + this.object.sections[index].size,
        );
        this.add(
          { offset, kind: UNSIGNED, size: 8, number: home + 1, isExternal: false },
          this.types.relative[1],
          BigInt(target),
        );
      }
    }
  }

  private decode(record: DataView): Entry {
    const [offset, bits] = [record.getUint32(0, true), record.getUint32(4, true)];
    const size = 1 << ((bits >> 25) & 3);
    this.file.check(size >= 4 && offset + size <= this.view.byteLength, 'relocation');
    return { offset, size, kind: bits >>> 28, number: bits & 0xff_ffff, isExternal: (bits & (1 << 27)) !== 0 };
  }

  private stored({ offset, size }: Entry): bigint {
    return takeAddend(this.section.bytes, offset, size);
  }

  /** The symbol, and how much of a stored value is only its address in the file. */
  private targetOf({ number, isExternal }: Entry): [symbol: number, bias: bigint] {
    this.file.check(
      isExternal ? number < this.firstSectionSymbol : number >= 1 && number <= this.addresses.length,
      'relocation',
    );
    return isExternal ? [number, 0n] : [this.firstSectionSymbol + number - 1, BigInt(this.addresses[number - 1])];
  }

  private add(entry: Entry, type: number | undefined, value: bigint): void {
    if (type === undefined) this.refuse(entry);
    const [symbol, bias] = this.targetOf(entry);
    this.section.relocations.push({ offset: entry.offset, type, symbol, addend: narrowAddend(value - bias) });
  }

  private refuse({ kind }: Entry): never {
    const isThreadLocal =
      this.object.architecture === 'aarch64'
        ? kind === ARM64_RELOC.TLVP_LOAD_PAGE21 || kind === ARM64_RELOC.TLVP_LOAD_PAGEOFF12
        : kind === X86_64_RELOC.TLV;
    const what = isThreadLocal ? 'a thread-local variable' : `relocation type ${kind}`;
    return this.file.fail(`${what}, in section '${this.section.name}', is not supported`);
  }

  private addDifference(plus: Entry, minus: Entry): void {
    const [[first, firstBias], [second, bias]] = [this.targetOf(plus), this.targetOf(minus)];
    const [a, b] = [this.object.symbols[first], this.object.symbols[second]];
    const rest = this.stored(plus) + bias - BigInt(b.value);
    if (b.section === this.index) this.add(plus, this.types.relative[plus.size >> 3], rest + BigInt(plus.offset));
    else if (a.section !== b.section || a.section < 0) this.refuse(minus);
    else if (plus.size === 8) this.view.setBigInt64(plus.offset, rest - firstBias + BigInt(a.value), true);
    else this.view.setInt32(plus.offset, Number(rest - firstBias) + a.value, true);
  }

  private addX86(entry: Entry): void {
    const shift = entry.isExternal ? -4 : this.addresses[this.index] + entry.offset;
    this.add(entry, entry.size === 4 ? X86_TYPES[entry.kind] : undefined, this.stored(entry) + BigInt(shift));
  }

  private addArm64(entry: Entry, addend: number): void {
    const instruction = this.view.getUint32(entry.offset, true);
    const type = entry.kind === ARM64_RELOC.PAGEOFF12 ? lowBitsType(instruction) : ARM64_TYPES[entry.kind];
    if (type === AArch64Relocation.GotRelative32) this.stored(entry);
    this.add(entry, entry.size === 4 && entry.isExternal ? type : undefined, BigInt(addend));
  }
}
