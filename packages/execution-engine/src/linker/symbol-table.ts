import { DiagnosticError } from '@tsllvm/ir-core';
import { type ObjectFile, SpecialSection, SymbolBinding } from '@tsllvm/object';
import { Definition, isWeakDefinition, type Unit } from './unit.ts';

/** The global symbols of a JIT. */
export class SymbolTable {
  /** Every definition of each name. The first is the one in force. */
  private readonly candidates = new Map<string, Definition[]>();
  /** The static libraries, in order: for each name, what adds the member that defines it. */
  private readonly archives = new Map<Unit, Map<string, () => void>>();

  addArchive(unit: Unit, members: Map<string, () => void>): void {
    this.archives.set(unit, members);
  }

  /** Whether the name is defined, or an archive could define it. */
  offers(name: string): boolean {
    return this.candidates.has(name) || [...this.archives.values()].some((members) => members.has(name));
  }

  /** If nothing defines the name yet, takes it from the first archive that has it. */
  demand(name: string): void {
    for (const members of this.archives.values()) if (!this.candidates.has(name)) members.get(name)?.();
  }

  get(name: string): Definition | undefined {
    return this.candidates.get(name)?.[0];
  }

  get names(): Iterable<string> {
    return this.candidates.keys();
  }

  /** What `name` means within `unit`. */
  find(name: string, unit: Unit): Definition | undefined {
    const own = unit.definitions.get(name);
    return unit.isIsolated || (own && !own.isWeak) ? own : (unit.imports.get(name) ?? this.get(name) ?? own);
  }

  /** Enters the unit's symbols, or none of them if one clashes. */
  add(unit: Unit): void {
    for (const object of unit.objects) collectDefinitions(unit, object, unit.sharesLocals);
    const exported = [...unit.definitions.values()].filter(({ symbol }) => symbol.binding !== SymbolBinding.Local);
    for (const { symbol, isWeak } of exported) {
      const other = this.get(symbol.name);
      if (!other || isWeak || (other.isWeak && !other.unit.isLinked)) continue;
      const first = other.isWeak
        ? `a weak definition in ${other.unit.name} is already in use`
        : `it is also defined in ${other.unit.name}`;
      const notes = [{ kind: 'note' as const, message: first }];
      throw new DiagnosticError({
        severity: 'error',
        file: unit.name,
        message: `duplicate definition of '${symbol.name}'`,
        notes,
      });
    }
    for (const definition of exported) {
      const { name, section, size } = definition.symbol;
      const rivals = this.candidates.get(name);
      const isLargerCommon = (other: Definition): boolean =>
        section === SpecialSection.Common &&
        other.symbol.section === section &&
        other.symbol.size < size &&
        !other.unit.isLinked;
      if (!rivals) this.candidates.set(name, [definition]);
      else if (!definition.isWeak || isLargerCommon(rivals[0])) rivals.unshift(definition);
      else rivals.push(definition);
    }
  }

  remove(unit: Unit): void {
    this.archives.delete(unit);
    for (const [name, definition] of unit.definitions) {
      const rivals = this.candidates.get(name);
      const index = rivals?.indexOf(definition) ?? -1;
      if (index < 0) continue;
      rivals!.splice(index, 1);
      if (rivals!.length === 0) this.candidates.delete(name);
    }
  }
}

/** Adds to the unit's definitions those of an object. */
export function collectDefinitions(unit: Unit, object: ObjectFile, withLocals: boolean): void {
  for (const symbol of object.symbols) {
    if (symbol.section === SpecialSection.Undefined || symbol.name === '') continue;
    if (symbol.binding === SymbolBinding.Local && !withLocals) continue;
    unit.definitions.set(symbol.name, new Definition(unit, symbol, isWeakDefinition(symbol, object)));
  }
}
