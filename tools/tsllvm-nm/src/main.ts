import { option, readInput, readModule, runTool, writeStdout } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import { isArchive, type LinkerSymbol, moduleSymbols, readArchive, readSymbols } from '@tsllvm/object';

const ADDRESS_DIGITS = 16;

const FORMATS = {
  bsd({ name, type, isDefined, value }: LinkerSymbol): string {
    const address = value === undefined ? '-'.repeat(ADDRESS_DIGITS) : value.toString(16).padStart(ADDRESS_DIGITS, '0');
    return `${isDefined ? address : ' '.repeat(ADDRESS_DIGITS)} ${type} ${name}`;
  },
  'just-symbols': ({ name }: LinkerSymbol): string => name,
};

const byName = (a: LinkerSymbol, b: LinkerSymbol): number => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0);

runTool({
  name: 'tsllvm-nm',
  overview: 'Lists the symbols of LLVM modules, objects and archives of them',
  usage: '[input...]',
  positionals: 'many',
  options: {
    'debug-syms': option.flag('Also list private symbols, intrinsics and the like', { aliases: ['a'] }),
    'defined-only': option.flag('List only defined symbols', { aliases: ['U'] }),
    'undefined-only': option.flag('List only undefined symbols', { aliases: ['u'] }),
    'extern-only': option.flag('List only external symbols', { aliases: ['g'] }),
    'no-weak': option.flag('Leave out weak symbols', { aliases: ['W'] }),
    'no-sort': option.flag('List symbols in the order of the file', { aliases: ['p'] }),
    'reverse-sort': option.flag('Sort in reverse', { aliases: ['r'] }),
    'print-file-name': option.flag('Start each line with the name of the file', { aliases: ['A', 'o'] }),
    format: option.choice(['bsd', 'just-symbols'], 'The form of each line', { aliases: ['f'], default: 'bsd' }),
    'just-symbol-name': option.flag('The same as -format=just-symbols', { aliases: ['j'] }),
  },
  run({ options, positionals, report }): number {
    const format = FORMATS[options['just-symbol-name'] ? 'just-symbols' : options.format];
    const isWanted = (symbol: LinkerSymbol): boolean =>
      (options['debug-syms'] || !symbol.isSpecial) &&
      !(symbol.isDefined ? options['undefined-only'] : options['defined-only']) &&
      !(options['extern-only'] && !symbol.isExternal) &&
      !(options['no-weak'] && /[vw]/i.test(symbol.type));

    const list = (all: readonly LinkerSymbol[], prefix: string, heading: string | null): void => {
      const symbols = all.filter(isWanted);
      if (!options['no-sort']) symbols.sort(options['reverse-sort'] ? (a, b) => byName(b, a) : byName);
      const lines = symbols.map((symbol) => `${options['print-file-name'] ? `${prefix}: ` : ''}${format(symbol)}\n`);
      writeStdout((heading === null || options['print-file-name'] ? '' : `\n${heading}:\n`) + lines.join(''));
    };

    const listFile = (path: string): void => {
      const file = readInput(path);
      if (!isArchive(file.bytes)) {
        const symbols = readSymbols(file.bytes, file.name) ?? moduleSymbols(readModule(file, { verify: false }));
        list(symbols, file.name, positionals.length > 1 ? file.name : null);
        return;
      }
      for (const { name, data } of readArchive(file.bytes, file.name)) {
        const symbols = readSymbols(data, `${file.name}(${name})`);
        if (symbols !== undefined) list(symbols, `${file.name}:${name}`, name);
      }
    };

    let status = 0;
    for (const path of positionals.length > 0 ? positionals : ['a.out']) {
      try {
        listFile(path);
      } catch (error) {
        if (!(error instanceof DiagnosticError)) throw error;
        for (const diagnostic of error.diagnostics) report(diagnostic);
        status = 1;
      }
    }
    return status;
  },
});
