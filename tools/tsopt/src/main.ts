import {
  checkBinaryOutput,
  type InputFile,
  readInput,
  remarkToYaml,
  runTool,
  writeOutput,
  writeStderr,
  writeStdout,
} from '@tsllvm/cli';
import { loadPasses, passOptions } from '@tsllvm/cli/passes';
import { Attribute, DiagnosticError, type Module, type VerifierProblem } from '@tsllvm/ir-core';
import {
  adviceOnPass,
  brokenIRError,
  formatPipeline,
  formatPipelineStructure,
  formatStatistics,
  type Pass,
  PassError,
  PassHistory,
  PassRegistry,
  type PassSettings,
  PassTimer,
  type Pipeline,
  type Remark,
  runPasses,
  verifyingObserver,
} from '@tsllvm/transforms';
import { type Library, loadingPasses } from '@tsllvm/tsllvm';
import { analysisOptions, choosePipeline } from './compatibility.ts';
import { historyToHtml } from './history-page.ts';
import { load, loadLazily } from './input.ts';
import { OPTIONS } from './options.ts';
import { Output } from './output.ts';
import { type Command, settingsOf } from './settings.ts';

const registry = new PassRegistry();
let plugins: readonly Pass[] = [];
let library: Partial<Library> = {};

const isPlugin = (pass: Pass): boolean => plugins.some(({ run }) => run === pass.run);

function listPasses(): void {
  const titles = { module: 'Module', scc: 'CGSCC', function: 'Function', loop: 'Loop' };
  for (const [kind, title] of Object.entries(titles)) {
    const lines = registry.passes
      .filter((pass) => pass.kind === kind)
      .map(({ name, options, description }) => {
        const keys = Object.keys(options).join(';');
        return `  ${(keys === '' ? name : `${name}<${keys}>`).padEnd(36)} ${description}\n`;
      });
    writeStdout(`${title} passes:\n${lines.join('')}`);
  }
}

function skipsOptnone(pipeline: Pipeline): boolean {
  return pipeline.some((entry) =>
    'passes' in entry ? skipsOptnone(entry.passes) : !entry.required && entry.kind !== 'module',
  );
}

function warnOfOptnone({ options, report }: Command, module: Module, pipeline: Pipeline): void {
  const marked = module.functions.filter((fn) => !fn.isDeclaration && fn.attributes.fn.has(Attribute.OptimizeNone));
  if (marked.length === 0 || options['ignore-optnone'] || !skipsOptnone(pipeline)) return;
  const which = marked.length === 1 ? `@${marked[0].name} is` : `${marked.length} functions are`;
  report(`${which} marked optnone, as clang -O0 does, and so not optimised; -ignore-optnone overrides that`);
}

/** A plugin's exception is its author's to mend, so it is reported with the plugin's own frames. */
function blamePlugin(error: unknown): unknown {
  if (!(error instanceof PassError) || !isPlugin(error.pass)) return error;
  const { cause } = error;
  const frames = cause instanceof Error ? (cause.stack?.match(/^\s+at .*file:\/\/.*$/gm) ?? []) : [];
  const notes = frames.map((frame) => ({ kind: 'note', message: frame.trim() }) as const);
  return new DiagnosticError({
    severity: 'error',
    message: error.message,
    notes,
  });
}

/** Verifying after each pass is slow, so the passes are run that way only once the result has proved broken. */
function blamePasses(
  command: Command,
  input: InputFile,
  pipeline: Pipeline,
  settings: PassSettings,
  problems: readonly VerifierProblem[],
): never {
  const quiet = { ...settings, observers: [verifyingObserver(true)], onRemark: undefined, log() {}, writeFile() {} };
  runPasses(load({ ...command, report() {} }, input), pipeline, quiet);
  throw brokenIRError('the passes broke the IR', problems);
}

function transform(command: Command, input: InputFile, pipeline: Pipeline): Output {
  const { options } = command;
  const loaded = loadLazily(command, input);
  const { module, readBody } = loaded;
  const output = new Output(options, loaded, pipeline);
  const settings = settingsOf(command, registry, module);
  warnOfOptnone(command, module, pipeline);
  const observers = [...settings.observers!];
  const history = new PassHistory(options['filter-print-funcs']);
  const timer = new PassTimer();
  if (options['verify-each'] || (plugins.length > 0 && !options['disable-verify'])) {
    observers.unshift(verifyingObserver(options['verify-each'], isPlugin));
  }
  // Plugins and observers may look anywhere in the module.
  const isWatched =
    plugins.length > 0 || observers.length > 0 || options.validate || options['view-passes'] !== undefined;
  if (isWatched && readBody) for (const fn of module.functions) if (!fn.isDeclaration) readBody(fn);
  if (options['view-passes'] !== undefined) {
    history.start(module);
    observers.push(history);
  }
  const validation = { inputs: options['validate-inputs'], seed: options['validate-seed'] };
  const validator = options.validate ? library.validatingObserver!(module, validation) : undefined;
  // A plugin may be wrong about whether it has changed anything.
  if (validator)
    observers.unshift({
      afterPass: (pass, unit, changed) => validator.afterPass!(pass, unit, changed || isPlugin(pass)),
    });
  if (options['time-passes']) observers.push(timer);
  const remarks: string[] = [];
  const remarksFile = options['pass-remarks-output'];
  const keepRemark = (remark: Remark): void => {
    remarks.push(remarkToYaml(remark));
    settings.onRemark?.(remark);
  };
  try {
    const { statistics } = runPasses(module, pipeline, {
      ...settings,
      onRemark: remarksFile === undefined ? settings.onRemark : keepRemark,
      observers,
      ...(isWatched ? {} : { readBody, finishBody: (fn, dominators) => output.finishBody(fn, dominators) }),
    });
    if (options.stats) writeStderr(formatStatistics(statistics));
  } catch (error) {
    throw blamePlugin(error);
  } finally {
    if (options['view-passes'] !== undefined) writeOutput(options['view-passes'], historyToHtml(history, input.name));
  }
  if (remarksFile !== undefined) writeOutput(remarksFile, remarks);
  if (validator) writeStderr(library.formatValidation!(validator.results));
  if (options['time-passes']) writeStderr(timer.report());
  const problems = pipeline.length === 0 || options['disable-verify'] ? [] : output.verify();
  if (problems.length > 0) blamePasses(command, input, pipeline, settings, problems);
  return output;
}

runTool({
  name: 'tsopt',
  overview: 'Optimises and analyses LLVM IR',
  options: OPTIONS,
  advice: adviceOnPass,
  async moreOptions(given) {
    plugins = await loadingPasses((loaded) => {
      library = loaded;
      return loadPasses(given('load'), loaded);
    });
    for (const pass of plugins) registry.add(pass);
    return { ...passOptions(registry, plugins), ...analysisOptions(registry) };
  },
  run(invocation) {
    const command = { ...invocation, library };
    const { options } = command;
    if (options['print-passes']) return listPasses();
    const pipeline = choosePipeline(command, registry);
    if (options['print-pipeline-passes']) return writeStdout(`${formatPipeline(pipeline)}\n`);
    if (options['debug-pass'] === 'Arguments') writeStderr(`Pass Arguments: ${formatPipeline(pipeline)}\n`);
    else if (options['debug-pass'] && options['debug-pass'] !== 'Disabled')
      writeStderr(formatPipelineStructure(pipeline));
    const writes = !options['disable-output'] && !options.analyze;
    if (writes && !options.S) checkBinaryOutput(options.o, 'bitcode', options.f);
    const output = transform(command, readInput(command.input), pipeline);
    if (writes) output.write();
  },
});
