// Tests that pipelines refine the functions in a folder of IR, or seeded mutants of them. See docs/testing.md.

import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { parseAssembly } from '../../packages/asm-parser/src/index.ts';
import { formatDiagnostic } from '../../packages/cli/src/diagnostics.ts';
import { type FunctionValidation, formatValidation, validateRewrite } from '../../packages/interpreter/src/index.ts';
import {
  DataLayout,
  DiagnosticError,
  type Module,
  printFunction,
  printModule,
  verifyModule,
} from '../../packages/ir-core/src/index.ts';
import { PassRegistry, parsePipeline, runPasses } from '../../packages/transforms/src/index.ts';
import { cloneModule } from '../../packages/transforms/src/utils/clone-module.ts';
import { validatingObserver } from '../../packages/tsllvm/src/validation.ts';
import { FILE_OPTIONS, type Sample, samplesIn } from './ir-files.ts';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    ...FILE_OPTIONS,
    passes: { type: 'string', multiple: true, default: [] },
    each: { type: 'boolean' },
    tool: { type: 'string' },
    all: { type: 'boolean' },
    skipped: { type: 'boolean' },
    inputs: { type: 'string', default: '60' },
    save: { type: 'string' },
  },
});
if (positionals.length === 0) {
  console.error(
    'usage: node test/differential/validate.mjs [--passes PIPELINE]... [--each] [--tool COMMAND] [--mutants FIRST:COUNT] PATH...',
  );
  process.exit(1);
}

const registry = new PassRegistry();
// lower-invoke is right only for programs that do not throw.
const transforms = registry.passes
  .map(({ name }) => name)
  .filter((name) => !/^(print|dot-|view-|verify|lower-invoke)/.test(name));
const given = [...options.passes, ...(options.each ? transforms : [])];
const pipelines = given.length > 0 ? given : ['default<O2>'];
const settings = {
  seed: Number(options.seed),
  inputs: Number(options.inputs),
  exhaustiveLimit: 5 * Number(options.inputs),
};
const QUIET = { log() {}, writeFile() {} };
let failureCount = 0;

/** Null if the other tool fails, or if no pass changes anything. */
function rewrite(before: Module, pipeline: string): Module | null {
  if (options.tool) {
    // LLVM would give the module the layout of its triple.
    if (before.dataLayout.text === '') before.dataLayout = new DataLayout('e');
    const input = printModule(before);
    const { status, stdout } = spawnSync(options.tool, ['-S', `-passes=${pipeline}`], {
      input,
      maxBuffer: 1 << 28,
      timeout: 60_000,
    });
    return status === 0 ? parseAssembly(stdout, { fileName: 'after.ll' }) : null;
  }
  const after = cloneModule(before);
  const changes = new Set([options.all]);
  const observers = [{ afterPass: (_pass, _unit, changed) => changes.add(changed) }];
  runPasses(after, parsePipeline(pipeline, { registry }), { ...QUIET, observers });
  const hasChanged = changes.has(true);
  const [problem] = hasChanged ? verifyModule(after) : [];
  if (problem) throw new Error(`the IR is broken: ${problem.message}`);
  return hasChanged ? after : null;
}

/** The report on the first pass of the pipeline that is wrong for the function, if one shows it. */
function blame(before: Module, pipeline: string, name: string): string | undefined {
  const module = cloneModule(before);
  const observer = validatingObserver(module, { ...settings, inputs: 1000, functions: [name] });
  try {
    runPasses(module, parsePipeline(pipeline, { registry }), { ...QUIET, observers: [observer] });
  } catch (error) {
    const cause = error instanceof DiagnosticError ? error : error.cause;
    if (cause instanceof DiagnosticError) return formatDiagnostic('validate', cause.diagnostics[0]);
  }
  return undefined;
}

function fail(sample: Sample, pipeline: string, before: Module, headline: string, details: () => string): void {
  console.log(`FAIL ${sample.name}, ${pipeline}: ${headline}`);
  if (options.verbose) console.log(details());
  failureCount++;
  if (!options.save) return;
  const stem = join(options.save, `${failureCount}-${basename(sample.path, '.ll')}`);
  mkdirSync(options.save, { recursive: true });
  writeFileSync(`${stem}.ll`, printModule(before));
  writeFileSync(`${stem}.txt`, `${sample.name}, ${pipeline}\n${details()}`);
}

const totals = new Map<string, FunctionValidation[]>(pipelines.map((pipeline) => [pipeline, []]));
for (const sample of samplesIn(positionals, options)) {
  const before = sample.load();
  const functions = options.all
    ? before.functions.filter((fn) => !fn.isDeclaration && fn.name).map(({ name }) => name)
    : undefined;
  for (const pipeline of pipelines) {
    try {
      const after = rewrite(before, pipeline);
      for (const result of after ? validateRewrite(before, after, { ...settings, functions }) : []) {
        totals.get(pipeline).push({ ...result, failure: undefined });
        if (options.skipped && result.reason) console.log(`SKIP ${sample.name} @${result.name}: ${result.reason}`);
        if (!result.failure) continue;
        const bodies = [before, after].map((module) => printFunction(module.getFunction(result.name)));
        const whole = formatDiagnostic('validate', result.failure) + bodies.join('');
        const details = (!options.tool && blame(before, pipeline, result.name)) || whole;
        fail(sample, pipeline, before, /error: (.*)/.exec(details)[1], () => details);
      }
    } catch (error) {
      fail(sample, pipeline, before, `${error.message.split('\n')[0]}`, () => (error.cause ?? error).stack);
    }
  }
}
for (const [pipeline, results] of totals) {
  const summary = formatValidation(results);
  process.stdout.write(`${pipeline}: ${pipelines.length > 2 ? `${summary.split('\n')[0]}\n` : summary}`);
}
const hasPassed = [...totals.values()].some((results) => results.some(({ status }) => status === 'passed'));
process.exitCode = failureCount > 0 || !hasPassed ? 1 : 0;
