import { Attribute, type AttributeSet } from '../attributes/index.ts';
import type { IRFunction } from '../model/function.ts';
import type { Instruction } from '../model/instruction-types.ts';
import type { Module } from '../model/module.ts';
import { formatType, type Type } from '../model/types.ts';
import { textToBytes } from '../support/text.ts';
import { LocalSlots, ModuleSlots } from './slots.ts';
import { type ChunkSink, TextWriter } from './text-writer.ts';

/** The state of one run of printing: the output, the numbering, and the text of what recurs. */
export class Printer extends TextWriter {
  readonly slots: ModuleSlots;
  /** Of the function being printed. */
  locals: LocalSlots | null = null;
  annotate: ((instruction: Instruction) => string) | null = null;
  private readonly otherLocals = new Map<IRFunction, LocalSlots>();
  private readonly typeTexts: (Uint8Array | null)[] = [];
  private readonly attributeTexts: (Uint8Array | null)[] = [];
  private readonly attributeComments = new Map<AttributeSet, Uint8Array>();

  constructor(
    readonly module: Module | null,
    sink: ChunkSink,
  ) {
    super(sink);
    this.slots = new ModuleSlots(module);
  }

  /** For a value that belongs to a function other than the one being printed. */
  localsOf(fn: IRFunction): LocalSlots {
    const locals = this.otherLocals.get(fn) ?? new LocalSlots(fn);
    this.otherLocals.set(fn, locals);
    return locals;
  }

  readonly formatType = (type: Type): string =>
    formatType(type, (struct) => `%${this.slots.ofStruct(struct) ?? `"type ${struct.id}"`}`);

  type(type: Type): void {
    const texts = this.typeTexts;
    while (texts.length <= type.id) texts.push(null);
    texts[type.id] ??= textToBytes(this.formatType(type));
    this.bytes(texts[type.id]!);
  }

  /** A space and the attributes, unless there are none. */
  attributes(set: AttributeSet): void {
    if (set.isEmpty) return;
    const texts = this.attributeTexts;
    while (texts.length <= set.id) texts.push(null);
    texts[set.id] ??= textToBytes(` ${set.format(false, this.formatType)}`);
    this.bytes(texts[set.id]!);
  }

  /** A space and the group's number, unless there are no attributes. */
  attributeGroup(set: AttributeSet): void {
    if (set.isEmpty) return;
    this.ascii(' #');
    this.integer(this.slots.ofGroup(set));
  }

  /** The line that spells out a function's attribute group, but for its strings. */
  attributeComment(set: AttributeSet): void {
    let comment = this.attributeComments.get(set);
    if (comment === undefined) {
      const text = set.filter(({ kind }) => kind !== Attribute.String).format(false, this.formatType);
      comment = textToBytes(text === '' ? '' : `; Function Attrs: ${text}\n`);
      this.attributeComments.set(set, comment);
    }
    this.bytes(comment);
  }

  comma(): void {
    this.byte(0x2c);
    this.byte(0x20);
  }

  space(): void {
    this.byte(0x20);
  }

  newline(): void {
    this.byte(0x0a);
  }
}
