import { existsSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseAssembly } from '@tsllvm/asm-parser';
import {
  type Invocation,
  option,
  readModule,
  runTool,
  writeModule,
  writeOutput,
  writeStderr,
  writeStdout,
} from '@tsllvm/cli';
import { loadPasses, PIPELINE_OPTIONS, passOptions, passOptionValues, pipelineOf } from '@tsllvm/cli/passes';
import { isJitSupported } from '@tsllvm/execution-engine';
import { DiagnosticError, type Module, printModule } from '@tsllvm/ir-core';
import { type Bug, type FindBugOptions, findBug, type ReduceOptions, reduceModule } from '@tsllvm/ir-tools';
import { formatPipeline, PassRegistry } from '@tsllvm/transforms';
import { loadingPasses } from '@tsllvm/tsllvm';
import { passRunner, servePasses } from './passes.ts';
import { finish, Workshop } from './processes.ts';
import { Comparison, compiling, interpreting, servePrograms } from './programs.ts';

const OPTIONS = {
  o: option.string('Write the result to this file, as bitcode if it ends in .bc', { default: 'reduced.ll' }),
  ...PIPELINE_OPTIONS,
  test: option.string('Instead of running passes, keep whatever this program succeeds on'),
  'test-arg': option.list("An argument for the test, before the candidate's path"),
  timeout: option.integer('The seconds after which the passes, the program or the test count as hung'),
  args: option.list('An argument for the program; those after the input are too'),
  input: option.string("A file for the program's standard input"),
  'additional-so': option.list('A shared library that the program needs'),
  'run-int': option.flag('Run the program with the interpreter alone'),
  'run-jit': option.flag('Run the program with the JIT alone'),
  quiet: option.flag('Print no progress'),
  serve: option.choice(['passes', 'programs'], 'Work for another tsbugpoint', { hidden: true }),
};
type Command = Invocation<typeof OPTIONS>;

const EXIT_INTERRUPTED = 130;
const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const BASE_SECONDS = 10;
/** Of a module's text: the time allowed grows with its size. */
const BYTES_PER_SECOND = 50_000;

const VERBS = { crash: 'crashes', hang: 'hangs', 'invalid IR': 'makes invalid IR', miscompilation: 'miscompiles' };
const countLines = (text: string): number => text.split('\n').length - 1;

function isSameFile(first: string, second: string): boolean {
  const [a, b] = [first, second].map((path) => statSync(path, { throwIfNoEntry: false }));
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

function scriptTest({ options }: Command, workshop: Workshop): (text: string) => Promise<boolean> {
  const script = existsSync(options.test!) ? resolve(options.test!) : options.test!;
  const path = workshop.file('candidate.ll');
  let seconds = options.timeout;
  return async (text) => {
    writeFileSync(path, text);
    const start = performance.now();
    const child = workshop.start(script, [...options['test-arg'], path], 'ignore');
    const { status } = await finish(child, seconds ?? Number.POSITIVE_INFINITY);
    // The input shows how long a test takes.
    seconds ??= BASE_SECONDS + (performance.now() - start) / 100;
    return status === 0;
  };
}

/** How to tell a miscompilation, if the module is a program that ends. */
async function programTesters(
  { options, positionals, report }: Command,
  module: Module,
  workshop: Workshop,
): Promise<Pick<FindBugOptions, 'compare' | 'confirm'>> {
  const giveUp = (reason: string): object => {
    report(`not looking for a miscompilation, as ${reason}`);
    return {};
  };
  if (module.getFunction('main')?.isDeclaration !== false) return giveUp("the module has no 'main' to run");
  const text = printModule(module);
  const settings = {
    arguments: [...options.args, ...positionals.slice(1)],
    libraries: options['additional-so'],
    input: options.input,
    seconds: options.timeout ?? 6 * BASE_SECONDS + text.length / BYTES_PER_SECOND,
  };
  const compiled = new Comparison(compiling(workshop, settings));
  if (!options['run-jit'] && options.input === undefined) {
    const executor = interpreting(workshop, settings);
    const interpreted = new Comparison(
      options['run-int'] ? { ...executor, firstBudget: Number.POSITIVE_INFINITY } : executor,
    );
    const { status, ending } = await interpreted.behaviorOf(text);
    const confirm = options['run-int'] || !isJitSupported() ? undefined : compiled.confirming(interpreted);
    if (status !== undefined) return { compare: interpreted.compare, confirm };
    if (options['run-int']) return giveUp(`the program ${ending}`);
  }
  const { status, ending } = await compiled.behaviorOf(text);
  return status === undefined ? giveUp(`the program ${ending}`) : { compare: compiled.compare };
}

function checkOptions({ options, input, positionals }: Command, passCount: number): void {
  const faults: [boolean, string][] = [
    [positionals.length === 0, 'no input file'],
    [options.test === undefined && passCount === 0, 'nothing to test: give passes, such as -O2, or -test=SCRIPT'],
    [options.test !== undefined && passCount > 0, 'give passes or -test, not both'],
    [
      options['run-int'] && (options['run-jit'] || options.input !== undefined),
      '-run-int goes with neither -run-jit nor -input',
    ],
    [options.timeout !== undefined && options.timeout <= 0, '-timeout must be positive'],
    [options.o === '-', 'the output must be a file, as it is rewritten at each step'],
    [isSameFile(input, options.o), `the output '${options.o}' is the input: name another with -o`],
  ];
  for (const [holds, message] of faults) if (holds) throw new DiagnosticError(message);
}

/** The `tsopt` command that shows the bug. */
function reproduction({ options, sequence }: Command, { pipeline }: Bug, optionNames: readonly string[]): string {
  const quote = (word: string): string => (/^[-\w=./+,]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const kept = sequence.filter(({ name }) => ['load', 'ignore-optnone', ...optionNames].includes(name));
  const words = [...kept.map(({ name, value }) => `-${name}=${value}`), `-passes=${formatPipeline(pipeline)}`];
  return ['tsopt', ...words, options.o, '-S'].map(quote).join(' ');
}

const registry = new PassRegistry();

runTool({
  name: 'tsbugpoint',
  overview: 'Finds the pass that crashes or miscompiles a module, and shrinks the module',
  usage: 'input [-- program arguments...]',
  positionals: 'many',
  options: OPTIONS,
  async moreOptions(given) {
    const plugins = await loadingPasses((library) => loadPasses(given('load'), library));
    for (const pass of plugins) registry.add(pass);
    return passOptions(registry, plugins);
  },
  async run(command) {
    const { options, input, report } = command;
    const settings = { ignoreOptnone: options['ignore-optnone'], options: passOptionValues(command, registry.passes) };
    if (options.serve !== undefined)
      return options.serve === 'passes' ? servePasses(registry, settings) : servePrograms();
    const pipeline = pipelineOf(command, registry);
    checkOptions(command, pipeline.length);
    const module = readModule(input, { report });

    const workshop = new Workshop();
    const signal = { aborted: false };
    for (const name of INTERRUPTS) {
      process.on(name, () => {
        signal.aborted = true;
        workshop.close();
      });
    }
    let lines: number | undefined;
    const reducing: Omit<ReduceOptions, 'confirm'> = {
      signal,
      onProgress({ stage, text, tests }) {
        if (signal.aborted) return;
        if (options.o.endsWith('.bc')) writeModule(options.o, parseAssembly(text, { verify: false }));
        else writeOutput(options.o, text);
        if (!options.quiet && countLines(text) !== lines)
          writeStderr(`${String(countLines(text)).padStart(8)} lines after ${tests} tests (${stage})\n`);
        lines = countLines(text);
      },
    };

    let bug: Bug | null = null;
    if (options.test !== undefined) await reduceModule(module, scriptTest(command, workshop), reducing);
    else {
      bug = await findBug(module, pipeline, {
        ...reducing,
        ...(await programTesters(command, module, workshop)),
        tryPasses: passRunner(workshop, (text) => options.timeout ?? BASE_SECONDS + text.length / BYTES_PER_SECOND),
        onBlame: ({ pass, kind, message }) => writeStdout(`The pass '${pass}' ${VERBS[kind]}: ${message}\n`),
      });
      if (bug === null && !signal.aborted)
        throw new DiagnosticError('found no fault in what the passes do to the module');
    }
    if (lines !== undefined)
      writeStdout(
        `${signal.aborted ? 'Interrupted; the best so far' : 'The result'} is ${options.o}, of ${lines} lines\n`,
      );
    if (bug !== null && lines !== undefined) {
      if (!signal.aborted) writeStdout(`There, ${bug.message}\n`);
      writeStdout(`To see it: ${reproduction(command, bug, Object.keys(settings.options))}\n`);
    }
    return signal.aborted ? EXIT_INTERRUPTED : 0;
  },
});
