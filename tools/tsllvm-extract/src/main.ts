import { closestMatch, option, READER_OPTIONS, readModule, runTool, writeModule } from '@tsllvm/cli';
import { DiagnosticError, type GlobalValue } from '@tsllvm/ir-core';
import { extractGlobals } from '@tsllvm/ir-tools';

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new DiagnosticError((error as Error).message.replace(/^I/, 'i'));
  }
}

function select(
  globals: readonly GlobalValue[],
  kind: string,
  names: readonly string[],
  patterns: readonly string[],
): GlobalValue[] {
  const named = names.map((name) => {
    const global = globals.find((candidate) => candidate.name === name);
    if (global !== undefined) return global;
    const similar = closestMatch(
      name,
      globals.map((candidate) => candidate.name),
    );
    throw new DiagnosticError(
      `the module has no ${kind} named '${name}'${similar ? `; did you mean '${similar}'?` : ''}`,
    );
  });
  const matched = patterns.flatMap((pattern) => {
    const expression = compile(pattern);
    const matches = globals.filter((global) => expression.test(global.name));
    if (matches.length === 0) throw new DiagnosticError(`the module has no ${kind} whose name matches '${pattern}'`);
    return matches;
  });
  return named.concat(matched);
}

runTool({
  name: 'tsllvm-extract',
  overview: 'Cuts a module down to some of its functions and variables',
  options: {
    ...READER_OPTIONS,
    o: option.string("The output file, or '-' for standard output", { default: '-' }),
    S: option.flag('Write assembly instead of bitcode'),
    f: option.flag('Write bitcode even to a terminal'),
    func: option.list('Extract this function'),
    rfunc: option.list('Extract the functions that match this regular expression'),
    glob: option.list('Extract this global variable'),
    rglob: option.list('Extract the global variables that match this regular expression'),
    alias: option.list('Extract this alias'),
    ralias: option.list('Extract the aliases that match this regular expression'),
    recursive: option.flag('Also extract the functions that those given call'),
    delete: option.flag('Delete what is given, and keep the rest'),
    'keep-const-init': option.flag('Keep the initialisers of constants'),
  },
  run({ options, input, report }): void {
    const module = readModule(input, { report });
    const globals = [
      ...select(module.functions, 'function', options.func, options.rfunc),
      ...select(module.variables, 'global variable', options.glob, options.rglob),
      ...select(module.aliases, 'alias', options.alias, options.ralias),
    ];
    const { recursive, 'keep-const-init': keepConstantInitializers } = options;
    extractGlobals(module, globals, { delete: options.delete, recursive, keepConstantInitializers });
    writeModule(options.o, module, { text: options.S, force: options.f });
  },
});
