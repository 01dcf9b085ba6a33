// Collects one piece of a section. Bytes of known size go straight to a buffer. What depends on the layout (a branch,
// padding, a distance in LEB128) is an item, which takes no room there until `finish` splices it in. So a position is
// an offset in the buffer and the number of items before it.

import { DiagnosticError } from '@tsllvm/ir-core';
import { ByteWriter, ulebSize } from '../byte-writer.ts';
import { SectionFlag, SectionType } from '../model.ts';
import type { ObjectTarget } from '../target.ts';
import type { Fixup, Piece } from './fragment.ts';
import type { Label, SectionSpec } from './streamer.ts';

export enum ItemKind {
  /** `first` is the target and `second` the target's code for the branch. */
  Branch,
  /** A branch that needs a relocation. */
  FarBranch,
  /** `first` is the alignment and `second` the most bytes to skip. */
  Align,
  /** `first` zero bytes. */
  Zeros,
  /** The distance from label `second` to label `first`. */
  Uleb,
}

export interface Item {
  kind: ItemKind;
  readonly offset: number;
  readonly first: number;
  readonly second: number;
  size: number;
  /** The total size of the items up to and including this one. */
  shift: number;
  /** The byte to pad with. */
  filler: number;
}

/** No-ops in code, and zeros elsewhere. */
export const DEFAULT_FILLER = -1;

export interface Labels {
  /** The label's offset in its piece, as that is laid out so far. */
  offsetOf(label: Label): number;
  /** Whether a branch in `piece` can reach the label without a relocation. */
  isNear(label: Label, piece: PieceBuilder): boolean;
  symbolIndex(label: Label): number;
}

/** A chain of branches can each force the next one to grow. After so many rounds, all in doubt are made long. */
const EXACT_ROUNDS = 16;
const MAX_PIECE_BYTES = 2 ** 31;
const NO_BYTES = new Uint8Array(0);
const LINE_FIELDS = 5;

export class PieceBuilder {
  section!: SectionSpec;
  alignment = 1;
  readonly writer = new ByteWriter(1024);
  items: Item[] = [];
  fixups: Fixup[] = [];
  lines: number[] = [];
  /** How many items precede each fixup, and each row of `lines`. */
  fixupItems: number[] = [];
  lineItems: number[] = [];

  constructor(
    readonly index: number,
    private readonly target: ObjectTarget,
  ) {}

  reset(section: SectionSpec): void {
    this.section = section;
    this.alignment = 1;
    this.writer.length = 0;
    this.items = [];
    this.fixups = [];
    this.lines = [];
    this.fixupItems = [];
    this.lineItems = [];
  }

  addItem(kind: ItemKind, first: number, second: number, size: number): Item {
    const item = { kind, offset: this.writer.length, first, second, size, shift: 0, filler: DEFAULT_FILLER };
    this.items.push(item);
    return item;
  }

  finalOffset(offset: number, itemsBefore: number): number {
    return itemsBefore === 0 ? offset : offset + this.items[itemsBefore - 1].shift;
  }

  /** Starts every branch short, and lengthens those that do not reach until none is left. */
  layOut(labels: Labels): void {
    for (const item of this.items) {
      if (item.kind !== ItemKind.Branch || labels.isNear(item.first, this)) continue;
      item.kind = ItemKind.FarBranch;
      item.size = this.target.longBranchSize(item.second);
    }
    for (let round = 1; ; round++) {
      this.place(round === EXACT_ROUNDS);
      if (!this.grow(labels) && round !== EXACT_ROUNDS) return;
    }
  }

  private place(assumeWorst: boolean): void {
    const { items } = this;
    let shift = 0;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (item.kind === ItemKind.Align) {
        const padding = assumeWorst ? item.first - 1 : (item.first - ((item.offset + shift) % item.first)) % item.first;
        item.size = padding <= item.second ? padding : assumeWorst ? item.second : 0;
      }
      shift += assumeWorst && item.kind === ItemKind.Branch ? this.target.longBranchSize(item.second) : item.size;
      item.shift = shift;
    }
  }

  private grow(labels: Labels): boolean {
    const { items, target } = this;
    let hasGrown = false;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      let size = 0;
      if (item.kind === ItemKind.Branch && item.size === target.shortBranchSize) {
        const distance = labels.offsetOf(item.first) - this.finalOffset(item.offset, index);
        if (!target.isShortBranch(distance, item.second)) size = target.longBranchSize(item.second);
      } else if (item.kind === ItemKind.Uleb) {
        size = ulebSize(labels.offsetOf(item.first) - labels.offsetOf(item.second));
      }
      if (size <= item.size) continue;
      item.size = size;
      hasGrown = true;
    }
    return hasGrown;
  }

  finish(labels: Labels): Piece {
    const { section, alignment, fixups, lines } = this;
    const size = this.finalOffset(this.writer.length, this.items.length);
    for (let index = 0; index < fixups.length; index++) {
      fixups[index].offset = this.finalOffset(fixups[index].offset, this.fixupItems[index]);
    }
    for (let row = 0; row < this.lineItems.length; row++) {
      lines[row * LINE_FIELDS] = this.finalOffset(lines[row * LINE_FIELDS], this.lineItems[row]);
    }
    if (section.type !== SectionType.NoBits) {
      if (size > MAX_PIECE_BYTES) throw new DiagnosticError(`section '${section.name}' exceeds the limit of 2 GiB`);
      return { section, alignment, size, bytes: this.splice(size, labels), fixups, lines };
    }
    if (fixups.length > 0 || this.writer.view().some((byte) => byte !== 0)) {
      throw new DiagnosticError(`section '${section.name}' can hold only zeros`);
    }
    return { section, alignment, size, bytes: NO_BYTES, fixups, lines };
  }

  private splice(size: number, labels: Labels): Uint8Array {
    const { items, target } = this;
    const source = this.writer.bytes;
    const bytes = new Uint8Array(size);
    let from = 0;
    let at = 0;
    for (let index = 0; index <= items.length; index++) {
      const end = index < items.length ? items[index].offset : this.writer.length;
      if (end - from > 128) {
        bytes.set(source.subarray(from, end), at);
        at += end - from;
        from = end;
      }
      while (from < end) bytes[at++] = source[from++];
      if (index === items.length) break;

      const item = items[index];
      if (item.kind === ItemKind.Branch) {
        target.writeBranch(bytes, at, item.second, item.size, labels.offsetOf(item.first) - at);
      } else if (item.kind === ItemKind.FarBranch) {
        this.fixups.push(target.writeFarBranch(bytes, at, item.second, labels.symbolIndex(item.first)));
      } else if (item.kind === ItemKind.Align) {
        if (item.filler !== DEFAULT_FILLER) bytes.fill(item.filler, at, at + item.size);
        else if (this.section.flags & SectionFlag.Execute) target.writeNops(bytes, at, item.size);
      } else if (item.kind === ItemKind.Uleb) {
        const value = labels.offsetOf(item.first) - labels.offsetOf(item.second);
        for (let digit = 0; digit < item.size; digit++) {
          bytes[at + digit] = ((value / 0x80 ** digit) & 0x7f) | (digit + 1 < item.size ? 0x80 : 0);
        }
      }
      at += item.size;
    }
    return bytes;
  }
}
