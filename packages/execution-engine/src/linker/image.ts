import { DiagnosticError } from '@tsllvm/ir-core';
import {
  type ObjectFile,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
  SymbolBinding,
  SymbolType,
} from '@tsllvm/object';
import { type Cpu, STUB_SIZE } from '../cpus/cpu.ts';
import { alignUp, Protection, setWord, viewOf } from '../executor/executor.ts';
import { Target, takesStub } from './relocations.ts';

/** The zero length that ends an unwind table. */
const TERMINATOR_SIZE = 4;
const NO_BYTES = new Uint8Array(0);

/** The parts of an object that share a protection. Its address is 0 until it has memory, and for thread-local data. */
export class Segment {
  size = 0;
  alignment = 1;
  address = 0;
  /** The start of the segment; the rest is zeros. */
  bytes: Uint8Array = NO_BYTES;

  constructor(readonly protection: Protection) {}

  append(size: number, alignment: number): Place {
    const offset = alignUp(this.size, alignment);
    this.size = offset + size;
    this.alignment = Math.max(this.alignment, alignment);
    return { segment: this, offset };
  }
}

export interface Place {
  readonly segment: Segment;
  readonly offset: number;
}

export function addressOf({ segment, offset }: Place): number {
  return segment.address + offset;
}

export function storeWords({ segment, offset }: Place, ...words: number[]): void {
  for (let index = 0; index < words.length; index++) setWord(viewOf(segment.bytes), offset + index * 8, words[index]);
}

export function isUnwindTable({ name, size }: Section): boolean {
  return (name === '.eh_frame' || name === '.pdata') && size > 0;
}

/** The key of a slot or stub: each symbol has at most one for each kind of target. */
export function entryKey(symbol: number, target: Target): number {
  return symbol * 16 + target;
}

/** Lays out one object: its sections, and the stubs and table slots that its relocations may need. */
export class Image {
  readonly code = new Segment(Protection.ReadExecute);
  readonly readOnly: Segment;
  readonly writable = new Segment(Protection.ReadWrite);
  readonly threadLocal = new Segment(Protection.None);
  /** By section; undefined for one that is not loaded. */
  readonly sections: (Place | undefined)[] = [];
  readonly entries = new Map<number, Place>();
  /** By symbol: those that a loaded section refers to. */
  readonly isReferenced: Uint8Array;
  readonly commons = new Map<number, Place>();
  /** By symbol. `code` jumps through `slot`, and goes on with a function that fills the slot. */
  readonly indirectFunctions = new Map<number, { readonly code: Place; readonly slot: Place }>();
  /** Whether the code takes thread-local data to lie at a fixed offset from the thread pointer. */
  needsFixedThreadLocal = false;
  /** See `Base.Image`. */
  base = 0;

  /** A compact image keeps its constants among its code. */
  constructor(
    readonly cpu: Cpu,
    readonly object: ObjectFile,
    readonly name: string,
    isCompact: boolean,
  ) {
    this.readOnly = isCompact ? this.code : new Segment(Protection.Read);
    this.isReferenced = new Uint8Array(object.symbols.length);
    // Sections of one name stay together, for the sake of __start_NAME and __stop_NAME.
    const byName = new Map<string, number[]>();
    object.sections.forEach(({ name, flags }, index) => {
      if (flags & SectionFlag.Allocate) byName.get(name)?.push(index) ?? byName.set(name, [index]);
    });
    const loaded = [...byName.values()].flat();
    const isZeroFilled = (index: number): boolean => object.sections[index].type === SectionType.NoBits;
    for (const index of loaded) if (!isZeroFilled(index)) this.placeSection(index);
    for (const index of loaded) this.reserveEntries(object.sections[index]);
    object.symbols.forEach(({ type, section }, index) => {
      if (type !== SymbolType.IndirectFunction || section < 0) return;
      const code = this.code.append(cpu.indirectFunctionSize, STUB_SIZE);
      this.indirectFunctions.set(index, { code, slot: this.writable.append(8, 8) });
    });

    for (const segment of [...this.segments, this.threadLocal]) {
      if (segment.size > 2 ** 31) throw this.error('the object is too large to load');
      if (segment.size > 0) segment.bytes = new Uint8Array(segment.size);
    }
    for (const index of loaded) {
      if (isZeroFilled(index)) this.placeSection(index);
      else this.sections[index]!.segment.bytes.set(object.sections[index].bytes, this.sections[index]!.offset);
    }
    object.symbols.forEach(({ section, size, value }, index) => {
      if (section === SpecialSection.Common) this.commons.set(index, this.writable.append(size, value || 1));
    });
  }

  /** Those that take memory of the JIT's. */
  get segments(): Segment[] {
    return this.readOnly === this.code ? [this.code, this.writable] : [this.code, this.readOnly, this.writable];
  }

  error(message: string, hint?: string): DiagnosticError {
    const notes = hint === undefined ? [] : [{ kind: 'hint' as const, message: hint }];
    return new DiagnosticError({ severity: 'error', file: this.name, message, notes });
  }

  private placeSection(index: number): void {
    const section = this.object.sections[index];
    const { flags } = section;
    if (flags & SectionFlag.Write && flags & SectionFlag.Execute) {
      throw this.error(`section '${section.name}' is both writable and executable, which the JIT does not allow`);
    }
    let segment = this.readOnly;
    if (flags & SectionFlag.ThreadLocal) segment = this.threadLocal;
    else if (flags & SectionFlag.Execute) segment = this.code;
    else if (flags & SectionFlag.Write) segment = this.writable;
    this.sections[index] = segment.append(
      section.size + (isUnwindTable(section) ? TERMINATOR_SIZE : 0),
      section.alignment,
    );
  }

  private reserveEntries(section: Section): void {
    for (const { type, symbol, offset } of section.relocations) {
      const rule = this.cpu.relocations[type];
      if (rule === null) continue;
      if (!rule) throw this.error(`relocation type ${type}, in section '${section.name}', is not supported`);
      if (offset + rule.size > section.bytes.length)
        throw this.error(`a relocation lies outside section '${section.name}'`);
      this.isReferenced[symbol] = 1;
      let { target } = rule;
      if (target === Target.ThreadPointerOffset || target === Target.ThreadPointerOffsetSlot)
        this.needsFixedThreadLocal = true;
      if (takesStub(rule)) target = Target.Call;
      if (target === Target.Call) {
        const { section: home, binding } = this.object.symbols[symbol];
        if (home >= 0 && binding !== SymbolBinding.Weak) continue;
      } else if (target < Target.AddressSlot) {
        continue;
      }
      const key = entryKey(symbol, target);
      if (!this.entries.has(key)) this.entries.set(key, this.reserveEntry(target));
    }
  }

  private reserveEntry(target: Target): Place {
    if (target === Target.Call) return this.code.append(STUB_SIZE, 8);
    if (target === Target.Descriptor) return this.code.append(this.cpu.descriptors!.size, 8);
    return this.readOnly.append(target >= Target.VariableSlot ? 16 : 8, 8);
  }
}
