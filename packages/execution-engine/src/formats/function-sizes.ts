import { type ObjectFile, SectionFlag, SymbolType } from '@tsllvm/object';

/** For backtraces, where the format records no sizes: a function reaches as far as the next. */
export function inferFunctionSizes({ sections, symbols }: ObjectFile, isLabel: RegExp): void {
  const functions = symbols
    .filter(({ name, section }) => name !== '' && section >= 0 && sections[section].flags & SectionFlag.Execute)
    .filter(({ name, type }) => type === SymbolType.Function || (type === SymbolType.None && !isLabel.test(name)))
    .sort((a, b) => a.section - b.section || a.value - b.value);
  for (const [index, symbol] of functions.entries()) {
    const next = functions[index + 1];
    symbol.type = SymbolType.Function;
    symbol.size ||= (next?.section === symbol.section ? next.value : sections[symbol.section].size) - symbol.value;
  }
}
