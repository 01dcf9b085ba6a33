// Writes a tree of entries as `.debug_info`, with the abbreviations, strings and range lists that it needs.

import { DW_TAG, textToBytes } from '@tsllvm/ir-core';
import { CommonRelocation, type Label, NO_LABEL, SectionFlag, type Streamer, ulebSize } from '@tsllvm/object';
import { DW_AT, DW_FORM } from './constants.ts';
import type { AttributeValue, Entry, Expression, Range } from './entry.ts';

export const ADDRESS_SIZE = 8;
const DW_UT_compile = 1;
const DW_RLE_start_end = 6;
const NO_CHILDREN: readonly Entry[] = [];

export function expressionSize(expression: Expression): number {
  return expression.reduce<number>((size, part) => size + (typeof part === 'number' ? 1 : ADDRESS_SIZE), 0);
}

export function writeExpression(out: Streamer, expression: Expression, threadLocalOffsetModifier: number): void {
  for (const part of expression) {
    if (typeof part === 'number') {
      out.integer(1, part);
      continue;
    }
    const modifier = part.isThreadLocal ? threadLocalOffsetModifier : 0;
    const size = modifier === CommonRelocation.SectionRelative32 ? 4 : ADDRESS_SIZE;
    out.value(size, out.symbol(part.symbol), NO_LABEL, 0, modifier);
    out.zeros(ADDRESS_SIZE - size);
  }
}

/** What DWARF 5 puts before range or location lists. Returns the label to bind after them. */
export function writeTableHeader(out: Streamer, version: number): Label {
  const [start, end] = [out.newLabel('tmp'), out.newLabel('tmp')];
  if (version < 5) return end;
  out.value(4, end, start, 0, 0);
  out.bind(start);
  out.integer(2, version);
  // No segment selector, and no table of offsets.
  out.bytes(Uint8Array.of(ADDRESS_SIZE, 0, 0, 0, 0, 0));
  return end;
}

function valueSize(form: DW_FORM, value: AttributeValue): number {
  switch (form) {
    case DW_FORM.flag_present:
      return 0;
    case DW_FORM.data1:
      return 1;
    case DW_FORM.data2:
      return 2;
    case DW_FORM.addr:
      return ADDRESS_SIZE;
    case DW_FORM.sdata:
    case DW_FORM.udata:
      return (value as Expression).length;
    case DW_FORM.block:
    case DW_FORM.exprloc: {
      const size = expressionSize(value as Expression);
      return ulebSize(size) + size;
    }
    default:
      return 4;
  }
}

/** The entries in the order of the file, with null where a list of children ends. */
function flatten(root: Entry): (Entry | null)[] {
  const order: (Entry | null)[] = [];
  const pending: (Entry | null)[] = [root];
  for (let entry = pending.pop(); entry !== undefined; entry = pending.pop()) {
    order.push(entry);
    const children = entry?.children ?? NO_CHILDREN;
    if (children.length > 0) pending.push(null);
    for (let index = children.length - 1; index >= 0; index--) pending.push(children[index]);
  }
  return order;
}

export class SectionWriter {
  /** The first entry of each abbreviation. */
  private readonly abbreviations = new Map<string, Entry>();
  private readonly strings = new Map<string, Label>();
  private readonly rangeLists = new Map<Label, readonly Range[]>();
  private rangesStart: Label = NO_LABEL;

  constructor(
    private readonly out: Streamer,
    private readonly version: number,
    private readonly threadLocalOffsetModifier: number,
  ) {}

  write(unit: Entry): void {
    const { out, version } = this;
    const entries = flatten(unit);
    const size = this.layOut(entries, version >= 5 ? 12 : 11);
    const abbreviations = out.newLabel('abbreviations');
    out.switchSection(out.format.section('.debug_info'));
    out.comment('length of the unit');
    out.integer(4, size - 4);
    out.comment('DWARF version');
    out.integer(2, version);
    if (version >= 5) out.bytes(Uint8Array.of(DW_UT_compile, ADDRESS_SIZE));
    this.writeOffset(abbreviations, abbreviations);
    if (version < 5) out.integer(1, ADDRESS_SIZE);
    for (const entry of entries) this.writeEntry(entry);

    out.switchSection(out.format.section('.debug_abbrev'));
    out.bind(abbreviations);
    this.writeAbbreviations();
    if (this.rangeLists.size > 0) this.writeRangeLists();
    out.switchSection({
      ...out.format.section('.debug_str'),
      flags: SectionFlag.Merge | SectionFlag.Strings,
      entrySize: 1,
    });
    for (const [text, label] of this.strings) {
      out.bind(label);
      out.bytes(textToBytes(`${text}\0`));
    }
  }

  private layOut(entries: readonly (Entry | null)[], headerSize: number): number {
    let offset = headerSize;
    for (const entry of entries) {
      if (entry === null) {
        offset++;
        continue;
      }
      const { shape, values } = entry;
      const key = String.fromCharCode(entry.tag, Number(entry.children !== undefined), ...shape);
      const model = this.abbreviations.get(key);
      entry.abbreviation = model?.abbreviation ?? this.abbreviations.set(key, entry).size;
      entry.offset = offset;
      offset += ulebSize(entry.abbreviation);
      for (let index = 0; index < values.length; index++) offset += valueSize(shape[index * 2 + 1], values[index]);
    }
    return offset;
  }

  private writeEntry(entry: Entry | null): void {
    const { out } = this;
    if (out.isText)
      out.comment(entry === null ? 'end of children' : `0x${entry.offset.toString(16)}: DW_TAG_${DW_TAG[entry.tag]}`);
    out.uleb(entry?.abbreviation ?? 0);
    if (entry === null) return;
    const { shape, values } = entry;
    for (let index = 0; index < values.length; index++) {
      const form = shape[index * 2 + 1];
      if (form === DW_FORM.flag_present) continue;
      if (out.isText)
        out.comment(`DW_AT_${DW_AT[shape[index * 2]]}${form === DW_FORM.strp ? `: ${values[index]}` : ''}`);
      this.writeValue(form, values[index]);
    }
  }

  private writeValue(form: DW_FORM, value: AttributeValue): void {
    const { out } = this;
    if (typeof value === 'number') {
      out.integer(valueSize(form, value), value);
    } else if (typeof value === 'string') {
      const label = form === DW_FORM.strp ? this.stringLabel(value) : out.symbol(value);
      if (form === DW_FORM.addr) out.value(ADDRESS_SIZE, label, NO_LABEL, 0, 0);
      else this.writeOffset(label, form === DW_FORM.strp ? this.strings.values().next().value! : label);
    } else if (form === DW_FORM.ref4) {
      out.integer(4, (value as Entry).offset);
    } else if (form === DW_FORM.data4) {
      out.value(4, out.symbol((value as Range).end), out.symbol((value as Range).begin), 0, 0);
    } else if (form === DW_FORM.sec_offset && !Array.isArray(value)) {
      this.writeOffset(out.symbol((value as Range).end), out.symbol((value as Range).begin));
    } else if (form === DW_FORM.sec_offset) {
      const list = out.newLabel('ranges');
      this.rangeLists.set(list, value as Range[]);
      if (out.format.hasAtoms && this.rangesStart === NO_LABEL) this.rangesStart = out.newLabel('ranges');
      this.writeOffset(list, this.rangesStart);
    } else {
      if (form === DW_FORM.block || form === DW_FORM.exprloc) out.uleb(expressionSize(value as Expression));
      writeExpression(out, value as Expression, this.threadLocalOffsetModifier);
    }
  }

  /** Where a label is in its debug section. Mach-O's stay in their objects, so there it is a distance from `start`. */
  private writeOffset(label: Label, start: Label): void {
    const { name } = this.out.format;
    this.out.value(
      4,
      label,
      name === 'Mach-O' ? start : NO_LABEL,
      0,
      name === 'COFF' ? CommonRelocation.SectionRelative32 : 0,
    );
  }

  private stringLabel(text: string): Label {
    let label = this.strings.get(text);
    if (label === undefined) {
      label = this.out.newLabel('string');
      this.strings.set(text, label);
    }
    return label;
  }

  private writeAbbreviations(): void {
    const { out } = this;
    for (const { abbreviation, tag, children, shape } of this.abbreviations.values()) {
      out.comment(`DW_TAG_${DW_TAG[tag]}`);
      for (const code of [abbreviation, tag, Number(children !== undefined), ...shape, 0, 0]) out.uleb(code);
    }
    out.uleb(0);
  }

  private writeRangeLists(): void {
    const { out } = this;
    const isModern = this.version >= 5;
    out.switchSection(out.format.section(isModern ? '.debug_rnglists' : '.debug_ranges'));
    if (this.rangesStart !== NO_LABEL) out.bind(this.rangesStart);
    const end = writeTableHeader(out, this.version);
    for (const [label, ranges] of this.rangeLists) {
      out.bind(label);
      for (const range of ranges) {
        if (isModern) out.integer(1, DW_RLE_start_end);
        out.value(ADDRESS_SIZE, out.symbol(range.begin), NO_LABEL, 0, 0);
        out.value(ADDRESS_SIZE, out.symbol(range.end), NO_LABEL, 0, 0);
      }
      out.zeros(isModern ? 1 : 2 * ADDRESS_SIZE);
    }
    out.bind(end);
  }
}
