// The symbol table. The linker cuts a section into atoms at these symbols, so a mere label cannot be one: a reference
// to it becomes a reference into the atom that holds it.

import { ByteWriter } from '../byte-writer.ts';
import {
  type ObjectFile,
  type ObjectSymbol,
  SectionFlag,
  SpecialSection,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
} from '../model.ts';
import { PRIVATE_PREFIX } from '../streamers/streamer.ts';
import { Description, N } from './format.ts';

/** A symbol of the table, and a distance from it. */
export type Anchor = readonly [symbol: ObjectSymbol, offset: number];

function isLabel({ name, binding, type }: ObjectSymbol): boolean {
  const isPrivate = name.startsWith(PRIVATE_PREFIX) || name.startsWith('L');
  return binding === SymbolBinding.Local && (isPrivate || type === SymbolType.Section);
}

/** The table has the locals, then the other definitions, then the rest. */
function kindOf({ binding, section }: ObjectSymbol): number {
  if (section === SpecialSection.Undefined || section === SpecialSection.Common) return 2;
  return binding === SymbolBinding.Local ? 0 : 1;
}

export class SymbolTable {
  private readonly listed: ObjectSymbol[];
  /** For each section, its symbols by address. */
  private readonly atoms: ObjectSymbol[][];
  private readonly literals = new Map<ObjectSymbol, ObjectSymbol>();
  private readonly indices = new Map<ObjectSymbol, number>();
  /** How many symbols there are of each kind. */
  readonly counts = [0, 0, 0];

  constructor(private readonly object: ObjectFile) {
    this.listed = object.symbols.filter((symbol) => !isLabel(symbol));
    this.atoms = object.sections.map(() => []);
    for (const symbol of this.listed) if (symbol.section >= 0) this.atoms[symbol.section].push(symbol);
    for (const atoms of this.atoms) atoms.sort((left, right) => left.value - right.value);
  }

  /** A name that starts with `l` is dropped by the linker. */
  private addLocal(section: number, value: number): ObjectSymbol {
    const [name, binding, visibility] = [`ltmp${this.listed.length}`, SymbolBinding.Local, SymbolVisibility.Default];
    const symbol = { name, binding, type: SymbolType.None, visibility, section, value, size: 0 };
    this.listed.push(symbol);
    return symbol;
  }

  atomAt(section: number, offset: number): Anchor {
    const atoms = this.atoms[section];
    if (atoms.length === 0 || atoms[0].value > offset) atoms.unshift(this.addLocal(section, 0));
    let [low, high] = [0, atoms.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (atoms[middle].value <= offset) low = middle;
      else high = middle;
    }
    return [atoms[low], offset - atoms[low].value];
  }

  anchorOf(symbol: ObjectSymbol): Anchor {
    if (!isLabel(symbol)) return [symbol, 0];
    const { section, value } = symbol;
    if (!(this.object.sections[section].flags & SectionFlag.Merge)) return this.atomAt(section, value);
    // Each literal is an atom, and is merged with its equals.
    if (!this.literals.has(symbol)) this.literals.set(symbol, this.addLocal(section, value));
    return [this.literals.get(symbol)!, 0];
  }

  /** Valid after `encode`. */
  indexOf(symbol: ObjectSymbol): number {
    return this.indices.get(symbol)!;
  }

  /** Returns the entries and their strings. The arguments have each section's number and address. */
  encode(numbers: readonly number[], addresses: readonly number[]): [Uint8Array, Uint8Array] {
    const [entries, strings] = [new ByteWriter(), new ByteWriter()];
    strings.byte(0);
    const byName = (left: ObjectSymbol, right: ObjectSymbol): number =>
      kindOf(left) === 0 ? 0 : Number(left.name > right.name) - Number(left.name < right.name);
    for (const symbol of this.listed.sort((left, right) => kindOf(left) - kindOf(right) || byName(left, right))) {
      const { name, binding, visibility, section, value, size } = symbol;
      const isUndefined = section === SpecialSection.Undefined;
      const isCommon = section === SpecialSection.Common;
      const isHidden = !isUndefined && visibility === SymbolVisibility.Hidden;
      const scope = binding === SymbolBinding.Local ? 0 : N.EXT | (isHidden ? N.PEXT : 0);
      let description = isCommon ? Math.log2(value) << 8 : symbol.isRetained ? Description.NoDeadStrip : 0;
      if (binding === SymbolBinding.Weak)
        description |= isUndefined ? Description.WeakReference : Description.WeakDefinition;
      this.indices.set(symbol, this.indices.size);
      this.counts[kindOf(symbol)]++;
      entries.integer(4, strings.length);
      strings.string(name);
      entries.byte(scope | (section >= 0 ? N.SECT : section === SpecialSection.Absolute ? N.ABS : N.UNDF));
      entries.byte(section >= 0 ? numbers[section] : 0);
      entries.integer(2, description);
      entries.integer(8, section >= 0 ? addresses[section] + value : isCommon ? size : value);
    }
    strings.padTo(8);
    return [entries.view(), strings.view()];
  }
}
