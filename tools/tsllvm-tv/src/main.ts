import { parseWithPositions } from '@tsllvm/asm-parser';
import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, option, readInput, readModule, runTool, writeStdout } from '@tsllvm/cli';
import {
  DEFAULT_EXHAUSTIVE_LIMIT,
  DEFAULT_INPUTS,
  type FunctionValidation,
  formatValidation,
  type Locator,
  validateRewrite,
} from '@tsllvm/interpreter';
import { DataLayout, type Diagnostic, DiagnosticError, type Module } from '@tsllvm/ir-core';

function describe({ name, status, inputs, isExhaustive, reason }: FunctionValidation): string {
  const how =
    inputs === 0
      ? 'through its callers'
      : `on ${isExhaustive ? 'all its ' : ''}${inputs} well-defined input${inputs === 1 ? '' : 's'}`;
  return `@${name}: ${status}${status === 'passed' ? ` ${how}` : reason ? `: ${reason}` : ''}\n`;
}

function read(
  input: InputFile,
  dataLayout: string,
  report: (warning: Diagnostic) => void,
): { module: Module; locate?: Locator } {
  if (!isBitcode(input.bytes))
    return parseWithPositions(input.bytes, { fileName: input.name, onWarning: report, dataLayout });
  const module = readModule(input, { report });
  if (module.dataLayout.text === '') module.dataLayout = new DataLayout(dataLayout);
  return { module };
}

runTool({
  name: 'tsllvm-tv',
  overview: 'Tests that each changed function refines its original, and exits with 1 if one does not',
  usage: 'before after',
  positionals: 'many',
  options: {
    func: option.list('Test only these functions, whether or not they have changed', { commaSeparated: true }),
    inputs: option.integer('Give each function this many seeded inputs', { default: DEFAULT_INPUTS }),
    'exhaustive-limit': option.integer('Give a function all its inputs if it has at most this many', {
      default: DEFAULT_EXHAUSTIVE_LIMIT,
    }),
    seed: option.integer('Choose other inputs', { default: 0 }),
    v: option.flag('Print the result for each function', { aliases: ['verbose'] }),
  },
  run({ options, positionals, report }): number {
    if (positionals.length !== 2)
      throw new DiagnosticError('expected two modules: the original, and the rewritten one');
    if (options.inputs < 1)
      throw new DiagnosticError(`invalid value '${options.inputs}' for option '-inputs': expected at least 1`);
    const inputs = positionals.map((path) => readInput(path));
    let versions = inputs.map((input) => read(input, '', report));
    const layouts = versions.map(({ module }) => module.dataLayout.text);
    // LLVM's tools give a module with no data layout that of its triple.
    if (layouts[0] !== layouts[1] && layouts.includes(''))
      versions = inputs.map((input) => read(input, layouts.join(''), () => {}));
    else if (layouts[0] !== layouts[1]) report('the two modules have different data layouts');
    const [{ module: before }, { module: after, locate }] = versions;
    const unknown = options.func.find((name) => before.getFunction(name)?.isDeclaration !== false);
    if (unknown !== undefined)
      throw new DiagnosticError({
        severity: 'error',
        file: before.name,
        message: `no function '${unknown}' is defined`,
      });
    const results = validateRewrite(before, after, {
      functions: options.func.length > 0 ? options.func : undefined,
      inputs: options.inputs,
      exhaustiveLimit: options['exhaustive-limit'],
      seed: options.seed,
      locate,
    });
    for (const { failure } of results) if (failure !== undefined) report(failure);
    writeStdout((options.v ? results.map(describe).join('') : '') + formatValidation(results));
    return results.some(({ status }) => status === 'failed') ? 1 : 0;
  },
});
