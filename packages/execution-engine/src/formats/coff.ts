import { DllStorage, type Module } from '@tsllvm/ir-core';
import { CommonRelocation, type ObjectFile, SpecialSection, SymbolBinding, X86Relocation } from '@tsllvm/object';
import type { Format } from './format.ts';
import { inferFunctionSizes } from './function-sizes.ts';

const IMPORT_PREFIX = '__imp_';
/** The priorities that Microsoft's letters stand for, where no number follows. */
const LETTER_PRIORITIES: Readonly<Record<string, number>> = { A: 0, C: 200, L: 400 };

/** The linker makes slots and stubs by itself. */
function adaptModule(module: Module): void {
  for (const global of module.globalValues) global.dllStorage = DllStorage.Default;
}

function plainSectionName(name: string): string {
  const [, kind, letter, digits] = /^\.CRT\$X([ICPT])([A-Z])(\d*)/.exec(name) ?? [];
  if (kind === undefined) return name.startsWith('.pdata') ? '.pdata' : name.replace(/^(\.[cd]tors[.\d]*)\$.*/, '$1');
  if (kind === 'I') return '.preinit_array';
  return `.${kind === 'C' ? 'init' : 'fini'}_array.${digits || (LETTER_PRIORITIES[letter] ?? 65535)}`;
}

/** A reference to `__imp_NAME` becomes one to the slot for NAME. */
function useSlotsForImports({ sections, symbols }: ObjectFile): void {
  const imports = new Set(
    symbols.filter(({ name, section }) => section === SpecialSection.Undefined && name.startsWith(IMPORT_PREFIX)),
  );
  if (imports.size === 0) return;
  for (const { relocations } of sections) {
    for (const relocation of relocations) {
      if (!imports.has(symbols[relocation.symbol])) continue;
      const isRelative = relocation.type === X86Relocation.Pc32 || relocation.type === X86Relocation.Plt32;
      relocation.type = isRelative ? X86Relocation.GotPcRel : -relocation.type;
    }
  }
  for (const symbol of imports) symbol.name = symbol.name.slice(IMPORT_PREFIX.length);
}

/** Unwind tables describe this object's copy of a function, even where another's is the one in use. */
function bindTablesLocally({ sections, symbols }: ObjectFile): void {
  for (const { name, relocations } of sections) {
    if (name !== '.pdata' && !name.startsWith('.xdata')) continue;
    for (const relocation of relocations) {
      const symbol = symbols[relocation.symbol];
      if (relocation.type !== CommonRelocation.ImageRelative32 || symbol.section < 0) continue;
      if (symbol.binding === SymbolBinding.Local || (name !== '.pdata' && symbol.size === 0)) continue;
      relocation.symbol = symbols.push({ ...symbol, name: '', binding: SymbolBinding.Local, size: 0 }) - 1;
    }
  }
}

export const COFF: Format = {
  adaptModule,
  plainName: (symbol) => symbol,
  adopt(object) {
    for (const section of object.sections) section.name = plainSectionName(section.name);
    inferFunctionSizes(object, /^[.$]/);
    useSlotsForImports(object);
    bindTablesLocally(object);
    return object;
  },
};
