import { option, runTool, writeOutput, writeStdout } from '@tsllvm/cli';
import { importPlugin } from '@tsllvm/cli/plugins';
import {
  type CompilationGraph,
  checkGraph,
  frontEndVersion,
  graphToDot,
  isCompilationGraph,
  mergeGraphs,
  optionTable,
  runDriver,
  standardGraph,
} from '@tsllvm/driver';
import { DiagnosticError } from '@tsllvm/ir-core';
import { checkedLibrary } from '@tsllvm/tsllvm';

const plugins: CompilationGraph[] = [];

runTool({
  name: 'tsllvmc',
  overview: 'Builds C, C++ and LLVM IR as gcc would, with clang as the front end only',
  // Meson tells compilers apart by the word 'clang', and takes the first number for the version.
  version(line, commandLine) {
    const version = frontEndVersion(commandLine);
    return version === undefined ? line : `clang version ${version} as the front end of ${line}`;
  },
  usage: 'input...',
  positionals: 'many',
  options: {
    load: option.list('Add the languages and tools of a .mjs, .js or .ts file'),
    'check-graph': option.flag('Check the compilation graph, and stop'),
    'write-graph': option.flag('Write the graph for Graphviz, to -o or compilation-graph.dot, and stop'),
  },
  async moreOptions(given) {
    for (const file of given('load')) {
      const found = (await importPlugin(file, checkedLibrary())).filter(isCompilationGraph);
      const message = "the plugin exports no object with 'tools', 'edges', 'languages' or 'rules'";
      if (found.length === 0) throw new DiagnosticError({ severity: 'error', file, message });
      plugins.push(...new Set(found));
    }
    return optionTable(mergeGraphs([standardGraph, ...plugins]));
  },
  run(command) {
    const { options, sequence, report } = command;
    if (!options['check-graph'] && !options['write-graph']) return runDriver(command, { plugins, onWarning: report });
    const graph = mergeGraphs([standardGraph, ...plugins]);
    const problems = options['check-graph'] ? checkGraph(graph) : [];
    if (problems.length > 0) throw new DiagnosticError(problems.map((message) => ({ severity: 'error', message })));
    if (!options['write-graph'])
      return writeStdout(`No faults in ${graph.tools.length} tools and ${graph.edges.length} edges\n`);
    return writeOutput(
      sequence.findLast(({ name }) => name === 'o')?.value ?? 'compilation-graph.dot',
      graphToDot(graph),
    );
  },
});
