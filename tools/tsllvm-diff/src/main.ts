import { readModule, runTool, writeStdout } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import { diffModules, formatDifferences } from '@tsllvm/ir-tools';

runTool({
  name: 'tsllvm-diff',
  overview: 'Prints the structural differences between two modules, and exits with 1 if there are any',
  usage: 'left right [global...]',
  positionals: 'many',
  options: {},
  run({ positionals, report }): number {
    if (positionals.length < 2) throw new DiagnosticError('expected two modules to compare');
    const [left, right] = positionals.slice(0, 2).map((path) => readModule(path, { report }));
    const names = positionals.slice(2);
    const differences = diffModules(left, right, names.length > 0 ? names : undefined);
    writeStdout(formatDifferences(differences));
    return differences.length > 0 ? 1 : 0;
  },
});
