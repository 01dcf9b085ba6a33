// Joins fragments into one object: lays their pieces end to end, matches symbols by name, builds the unwind and line
// tables, and turns each fixup into either its value or a relocation.

import { DiagnosticError } from '@tsllvm/ir-core';
import { storeInteger } from '../byte-writer.ts';
import { FrameTable, PointerEncoding, pointerSize } from '../dwarf/call-frames.ts';
import { LineTable } from '../dwarf/line-table.ts';
import { ELF } from '../elf/elf.ts';
import type { ObjectFormat } from '../format.ts';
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
import { CommonRelocation, FIRST_COMMON_RELOCATION } from '../relocations/common.ts';
import { sectionKey } from '../sections.ts';
import { NO_RELOCATION, type ObjectTarget, RelocationClass } from '../target.ts';
import type { FragmentSymbol, ObjectFragment, Piece } from './fragment.ts';
import { PRIVATE_PREFIX, type SectionSpec, type SourceFile } from './streamer.ts';

const NOT_LISTED = -1;
const MAX_SECTION_BYTES = 2 ** 31;

/** What all fragments together say about a symbol. */
interface Place {
  name: string;
  binding: SymbolBinding | undefined;
  type: SymbolType;
  visibility: SymbolVisibility;
  section: number;
  value: number;
  size: number;
  alias: Place | undefined;
  isRetained: boolean;
  /** Its position in the object's symbols, or `NOT_LISTED`. */
  index: number;
}

interface PlacedPiece {
  readonly piece: Piece;
  readonly section: number;
  readonly offset: number;
  /** The bytes of padding before it. */
  readonly padding: number;
  /** What the fixups' symbol indices stand for. */
  readonly places: Place[];
}

function newPlace(name: string, section: number, value: number): Place {
  const visibility = SymbolVisibility.Default;
  return {
    name,
    binding: undefined,
    type: SymbolType.None,
    visibility,
    section,
    value,
    size: 0,
    alias: undefined,
    isRetained: false,
    index: NOT_LISTED,
  };
}

function isPrivate({ name, binding }: Place): boolean {
  return name === '' || (binding === undefined && name.startsWith(PRIVATE_PREFIX));
}

function isLocal(place: Place): boolean {
  return place.section !== SpecialSection.Undefined && (place.binding ?? SymbolBinding.Local) === SymbolBinding.Local;
}

/** Whether `place - minus` stays right when atoms move. `at` is the field, if that is relocated relative to itself. */
function survivesMoves(place: Place, minus: Place, at: number | undefined): boolean {
  if (at === undefined) return place === minus || (isPrivate(place) && isPrivate(minus));
  return isPrivate(minus) || (at >= minus.value && at < minus.value + minus.size);
}

function plus(addend: number | bigint, value: number): number | bigint {
  return typeof addend === 'bigint' ? BigInt.asIntN(64, addend + BigInt(value)) : addend + value;
}

class Concatenation {
  readonly object: ObjectFile;
  private readonly sectionIndices = new Map<string, number>();
  private readonly groupIndices = new Map<string, number>();
  private readonly sectionSymbols = new Map<number, number>();
  private readonly named = new Map<string, Place>();
  private readonly aliases: Place[] = [];
  private readonly versioned: [Place, string][] = [];
  private readonly placed: PlacedPiece[] = [];
  private readonly frames: FrameTable<Place>;
  private readonly files: SourceFile[] = [];
  private readonly format: ObjectFormat;

  constructor(
    private readonly target: ObjectTarget,
    sourceName: string,
  ) {
    this.object = { architecture: target.architecture, sourceName, sections: [], symbols: [], groups: [] };
    this.format = target.format ?? ELF;
    this.frames = new FrameTable(target.initialFrame, this.format.codeEncoding);
  }

  add({ pieces, symbols, frames, files }: ObjectFragment): void {
    const places = symbols.map(({ name }) => this.placeNamed(name));
    const placed = pieces.map((piece) => this.append(piece, places));
    for (let index = 0; index < symbols.length; index++) this.merge(places[index], symbols[index], placed, places);
    for (const frame of frames) {
      const { section, offset } = placed[frame.piece];
      const personality = frame.personality < 0 ? undefined : places[frame.personality];
      const table = frame.exceptionTable < 0 ? undefined : places[frame.exceptionTable];
      this.frames.add(frame, newPlace('', section, offset + frame.offset), personality, table);
    }
    for (const [index, file] of files) this.files[index] = file;
  }

  private placeNamed(name: string): Place {
    let place = name === '' ? undefined : this.named.get(name);
    if (place === undefined) {
      place = newPlace(name, SpecialSection.Undefined, 0);
      if (name !== '') this.named.set(name, place);
    }
    return place;
  }

  private merge(place: Place, symbol: FragmentSymbol, placed: PlacedPiece[], places: Place[]): void {
    if (symbol.binding !== undefined && place.binding !== SymbolBinding.Weak) place.binding = symbol.binding;
    place.type ||= symbol.type;
    place.visibility ||= symbol.visibility;
    place.size ||= symbol.size;
    if (symbol.isRetained) place.isRetained = true;
    if (symbol.versionedName !== '') this.versioned.push([place, symbol.versionedName]);
    if (symbol.piece === SpecialSection.Undefined && symbol.alias < 0) return;
    // Assembly may give a name one number after another.
    const isVariable = place.section === SpecialSection.Absolute && symbol.piece === SpecialSection.Absolute;
    if (!isVariable && (place.section !== SpecialSection.Undefined || place.alias !== undefined)) {
      throw new DiagnosticError(`symbol '${place.name}' is already defined`);
    }
    place.section = symbol.piece < 0 ? symbol.piece : placed[symbol.piece].section;
    place.value = symbol.piece < 0 ? symbol.value : placed[symbol.piece].offset + symbol.value;
    if (symbol.alias < 0) return;
    place.alias = places[symbol.alias];
    this.aliases.push(place);
  }

  private sectionIndex(spec: SectionSpec): number {
    const key = sectionKey(spec);
    let index = this.sectionIndices.get(key);
    if (index === undefined) {
      const { name, type, flags, entrySize } = spec;
      const group = spec.group === '' ? NO_GROUP : this.groupIndex(spec);
      const bytes = new Uint8Array(0);
      index =
        this.object.sections.push({
          name,
          type,
          flags,
          alignment: 1,
          entrySize,
          size: 0,
          bytes,
          relocations: [],
          group,
        }) - 1;
      this.sectionIndices.set(key, index);
      if (spec.selection !== undefined) this.object.sections[index].selection = spec.selection;
      if (spec.nativeFlags !== undefined) this.object.sections[index].nativeFlags = spec.nativeFlags;
    }
    return index;
  }

  private groupIndex({ group, isComdat }: SectionSpec): number {
    if (!this.groupIndices.has(group)) {
      this.groupIndices.set(group, this.object.groups.push({ signature: NOT_LISTED, isComdat }) - 1);
    }
    return this.groupIndices.get(group)!;
  }

  private append(piece: Piece, places: Place[]): PlacedPiece {
    const index = this.sectionIndex(piece.section);
    const section = this.object.sections[index];
    const offset = Math.ceil(section.size / piece.alignment) * piece.alignment;
    const placed = { piece, section: index, offset, padding: offset - section.size, places };
    section.size = offset + piece.size;
    section.alignment = Math.max(section.alignment, piece.alignment);
    this.placed.push(placed);
    return placed;
  }

  /** Appends a table that was built here. Each pointer's encoding gives its size and whether it is relative. */
  private appendTable(
    name: string,
    alignment: number,
    bytes: Uint8Array,
    pointers: { offset: number; target: Place; encoding?: number }[],
  ): void {
    const fixups = pointers.map(({ offset, encoding = PointerEncoding.Absolute }, symbol) => {
      const size = pointerSize(encoding);
      const absolute = this.target.dataRelocation(size, 0);
      const direct = encoding & PointerEncoding.Relative ? this.target.relativeRelocation(absolute) : absolute;
      const type = encoding & PointerEncoding.Indirect ? (this.format.slotRelocation ?? direct) : direct;
      return { offset, size, type, symbol, minus: -1, addend: 0 };
    });
    const piece = { section: this.format.section(name), alignment, size: bytes.length, bytes, fixups, lines: [] };
    this.append(
      piece,
      pointers.map(({ target }) => target),
    );
  }

  finish(): void {
    const { frames, object } = this;
    if (frames.writer.length > 0) this.appendTable('.eh_frame', 4, frames.writer.view(), frames.pointers);
    if (this.files.length > 0) {
      const table = new LineTable<Place>(this.files);
      for (const { piece, section, offset } of this.placed) {
        if (piece.lines.length > 0) table.add(piece, newPlace('', section, offset));
      }
      this.appendTable('.debug_line', 1, table.finish(), table.addresses);
    }
    for (const place of this.aliases) this.resolveAlias(place);
    for (const [place, name] of this.versioned) {
      if (place.section === SpecialSection.Undefined) place.name = name.replace('@@@', '@');
      else this.list({ ...place, name: name.replace('@@@', '@@') });
    }
    for (const place of this.named.values()) {
      const isWorthListing = place.section !== SpecialSection.Undefined || place.binding !== undefined;
      if (isWorthListing && !isPrivate(place) && place.alias === undefined) this.list(place);
    }
    for (const section of object.sections) {
      if (section.type === SectionType.NoBits) continue;
      if (section.size > MAX_SECTION_BYTES)
        throw new DiagnosticError(`section '${section.name}' exceeds the limit of 2 GiB`);
      section.bytes = new Uint8Array(section.size);
    }
    for (const placed of this.placed) this.copy(placed);
    this.nameGroups();
  }

  /** Gives an alias its target's place. One for a symbol that is not defined here keeps `alias`, and stands for that. */
  private resolveAlias(first: Place): void {
    const chain: Place[] = [];
    for (let place = first; place.alias !== undefined; place = place.alias) {
      if (chain.push(place) > this.aliases.length)
        throw new DiagnosticError(`symbol '${first.name}' is defined by itself`);
    }
    for (const place of chain.reverse()) {
      const target = place.alias!;
      if (target.section === SpecialSection.Undefined || target.section === SpecialSection.Common) {
        place.value += target.alias === undefined ? 0 : target.value;
        place.alias = target.alias ?? target;
        continue;
      }
      place.section = target.section;
      place.value += target.value;
      place.type ||= target.type;
      place.size ||= target.size;
      place.alias = undefined;
    }
  }

  private list(place: Place): number {
    if (place.index !== NOT_LISTED) return place.index;
    const { symbols, sections } = this.object;
    const { section, visibility, value, size } = place;
    if (section === SpecialSection.Undefined && isPrivate(place)) {
      throw new DiagnosticError(
        place.name === '' ? 'undefined local label' : `undefined temporary symbol '${place.name}'`,
      );
    }
    const isThreadLocal = section >= 0 && (sections[section].flags & SectionFlag.ThreadLocal) !== 0;
    const name = place.name || `${PRIVATE_PREFIX}tmp${symbols.length}`;
    const binding = isLocal(place) ? SymbolBinding.Local : place.binding || SymbolBinding.Global;
    const type = isThreadLocal ? SymbolType.ThreadLocal : place.type;
    place.index = symbols.push({ name, binding, type, visibility, section, value, size }) - 1;
    if (place.isRetained) symbols[place.index].isRetained = true;
    return place.index;
  }

  private localSymbol(name: string, type: SymbolType, section: number): number {
    const visibility = SymbolVisibility.Default;
    const symbol: ObjectSymbol = { name, binding: SymbolBinding.Local, type, visibility, section, value: 0, size: 0 };
    return this.object.symbols.push(symbol) - 1;
  }

  private sectionSymbol(section: number): number {
    let index = this.sectionSymbols.get(section);
    if (index === undefined) {
      index = this.localSymbol('', SymbolType.Section, section);
      this.sectionSymbols.set(section, index);
    }
    return index;
  }

  /** A group that is not named after a symbol gets a local one. */
  private nameGroups(): void {
    const { sections, groups } = this.object;
    const names = [...this.groupIndices.keys()];
    sections.forEach(({ group }, section) => {
      if (group === NO_GROUP || groups[group].signature !== NOT_LISTED) return;
      const index = this.named.get(names[group])?.index ?? NOT_LISTED;
      groups[group].signature = index !== NOT_LISTED ? index : this.localSymbol(names[group], SymbolType.None, section);
    });
  }

  private copy({ piece, section: sectionIndex, offset, padding, places }: PlacedPiece): void {
    const section = this.object.sections[sectionIndex];
    if (section.type === SectionType.NoBits) return;
    if (section.flags & SectionFlag.Execute) this.target.writeNops(section.bytes, offset - padding, padding);
    section.bytes.set(piece.bytes, offset);
    for (const fixup of piece.fixups) {
      const at = offset + fixup.offset;
      let { type, addend } = fixup;
      let place = places[fixup.symbol];
      if (place.alias !== undefined) {
        addend = plus(addend, place.value);
        place = place.alias;
      }
      if (fixup.minus >= 0) {
        const minus = places[fixup.minus];
        if (minus.section === SpecialSection.Absolute) {
          this.relocate(sectionIndex, at, fixup.size, type, place, plus(addend, -minus.value));
          continue;
        }
        const isConstant = place.section >= 0 && place.section === minus.section;
        if (this.format.hasAtoms && !survivesMoves(place, minus, isConstant ? undefined : at))
          this.object.hasFixedDistances = true;
        if (isConstant) {
          this.store(section, at, fixup.size, plus(addend, place.value - minus.value), false);
          continue;
        }
        type = minus.section === sectionIndex ? this.target.relativeRelocation(type) : NO_RELOCATION;
        if (type === NO_RELOCATION) {
          throw new DiagnosticError(
            `no relocation can give the difference of '${place.name}' and '${minus.name}' in section '${section.name}'`,
          );
        }
        addend = plus(addend, at - minus.value);
      }
      this.relocate(sectionIndex, at, fixup.size, type, place, addend);
    }
  }

  private relocate(
    sectionIndex: number,
    offset: number,
    size: number,
    type: number,
    place: Place,
    addend: number | bigint,
  ): void {
    const { sections, symbols } = this.object;
    const section = sections[sectionIndex];
    const { hasAtoms } = this.format;
    if (type >= FIRST_COMMON_RELOCATION && this.format === ELF)
      throw new DiagnosticError(`ELF has no relocation like ${CommonRelocation[type]}, for '${place.name}'`);
    const kind =
      type < FIRST_COMMON_RELOCATION
        ? this.target.classify(type)
        : type === CommonRelocation.DescriptorSlot32
          ? RelocationClass.Symbolic
          : RelocationClass.Absolute;
    if (kind === RelocationClass.Absolute && place.section === SpecialSection.Absolute) {
      this.resolve(section, offset, size, type, plus(addend, place.value), false);
      return;
    }
    const isPlain =
      kind <= RelocationClass.Relative && place.section >= 0 && place.type !== SymbolType.IndirectFunction;
    const isNear = place.section === sectionIndex && (hasAtoms ? place.name === '' : isLocal(place));
    if (isPlain && kind === RelocationClass.Relative && isNear) {
      this.resolve(section, offset, size, type, plus(addend, place.value - offset), true);
      return;
    }
    // The linker finds an entry of a mergeable section by offset, so the addend must not lead into another entry.
    const isByOffset = isPlain && !hasAtoms && isPrivate(place);
    if (isByOffset && (addend === 0 || !(sections[place.section].flags & SectionFlag.Merge))) {
      section.relocations.push({
        offset,
        type,
        symbol: this.sectionSymbol(place.section),
        addend: plus(addend, place.value),
      });
      return;
    }
    const symbol = this.list(place);
    if (kind === RelocationClass.ThreadLocal) symbols[symbol].type = SymbolType.ThreadLocal;
    section.relocations.push({ offset, type, symbol, addend });
  }

  private resolve(
    section: Section,
    at: number,
    size: number,
    type: number,
    value: number | bigint,
    isSigned: boolean,
  ): void {
    if (!this.target.patchInstruction?.(section.bytes, at, type, Number(value)))
      this.store(section, at, size, value, isSigned);
  }

  private store(section: Section, offset: number, size: number, value: number | bigint, isSigned: boolean): void {
    const half = 2 ** (size * 8 - 1);
    if (size < 8 && (value < -half || value >= (isSigned ? half : half * 2))) {
      throw new DiagnosticError(
        `value ${value} does not fit in ${size * 8} bits, at offset ${offset} of section '${section.name}'`,
      );
    }
    storeInteger(section.bytes, offset, size, value);
  }
}

export function concatenateFragments(
  fragments: Iterable<ObjectFragment>,
  target: ObjectTarget,
  sourceName: string,
): ObjectFile {
  const concatenation = new Concatenation(target, sourceName);
  for (const fragment of fragments) concatenation.add(fragment);
  concatenation.finish();
  return concatenation.object;
}
