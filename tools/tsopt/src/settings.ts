// From the command line to a pipeline, and to the settings that it runs with.

import { type Invocation, writeOutput, writeStderr } from '@tsllvm/cli';
import { closestMatch, DiagnosticError, type Module } from '@tsllvm/ir-core';
import {
  bisectingObserver,
  defaultPipeline,
  EXTENSION_POINTS,
  type OptimizationLevel,
  type OptionValue,
  optionFlag,
  type Pass,
  type PassObserver,
  type PassRegistry,
  type PassSettings,
  type Pipeline,
  type PipelineExtensions,
  parsePipeline,
  printingObserver,
  tracingObserver,
} from '@tsllvm/transforms';
import type { OPTIONS } from './options.ts';

export type Command = Invocation<typeof OPTIONS>;

/** `-O2`, `-passes=` and flags such as `-gvn`, in the order and as often as given. */
export function pipelineOf({ options, sequence, report }: Command, registry: PassRegistry): Pipeline {
  const extensions: PipelineExtensions = {};
  for (const point of EXTENSION_POINTS) {
    const text = options[`passes-ep-${point}`];
    if (typeof text === 'string') extensions[point] = parsePipeline(text, { registry, warn: report });
  }
  return sequence.flatMap(({ name, value }): Pipeline => {
    if (name === 'O') return defaultPipeline(`O${value}` as OptimizationLevel, extensions, registry);
    if (name === 'passes') return parsePipeline(value, { registry, extensions, warn: report });
    const pass = registry.get(name);
    return pass !== undefined && value === 'true' ? [pass] : [];
  });
}

function checkNames(option: string, what: string, given: readonly string[], known: readonly string[]): void {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const match = closestMatch(unknown, known);
  const notes = match === undefined ? [] : [{ kind: 'hint', message: `did you mean '${match}'?` } as const];
  throw new DiagnosticError({ severity: 'error', message: `unknown ${what} '${unknown}' in -${option}`, notes });
}

function parseCounters(given: readonly string[], passes: readonly Pass[]): PassSettings['counters'] {
  if (given.length === 0) return undefined;
  const counters = new Map<string, (count: number) => boolean>();
  for (const text of given) {
    const [, name, chunks] = /^([^=]+)=(\d+(?:-\d+)?(?::\d+(?:-\d+)?)*)$/.exec(text) ?? [];
    if (name === undefined)
      throw new DiagnosticError(`invalid -debug-counter '${text}': expected the form NAME=3-7:12`);
    const counter = passes.find((pass) => pass.name === name)?.counter ?? name;
    checkNames(
      'debug-counter',
      'counter',
      [counter],
      passes.map((pass) => pass.counter),
    );
    const ranges = chunks.split(':').map((chunk) => chunk.split('-').map(Number));
    counters.set(counter, (count) => ranges.some(([first, last = first]) => count >= first && count <= last));
  }
  return counters;
}

function passOptionValues({ options, sequence }: Command, passes: readonly Pass[]): Record<string, OptionValue> {
  const values: Record<string, OptionValue> = {};
  for (const pass of passes) {
    for (const key in pass.options) {
      const flag = optionFlag(pass, key);
      const given = sequence.filter(({ name }) => name === flag);
      if (given.length === 0) continue;
      const type = typeof pass.options[key].default;
      // A string that is given several times is a list.
      if (type === 'string') values[flag] = given.map(({ value }) => value).join(',');
      else values[flag] = type === 'number' ? Number(options[flag]) : options[flag] === true;
      if (Number.isNaN(values[flag]))
        throw new DiagnosticError(`invalid value '${options[flag]}' for option '-${flag}': expected a number`);
    }
  }
  return values;
}

function observersOf({ options }: Command, module: Module): PassObserver[] {
  const observers: PassObserver[] = [];
  const limit = options['opt-bisect-limit'];
  if (limit !== undefined) observers.push(bisectingObserver(limit, writeStderr));
  if (options['debug-pass-manager'] || options['debug-pass'] === 'Executions' || options['debug-pass'] === 'Details') {
    observers.push(tracingObserver(writeStderr));
  }
  const { 'print-before': before, 'print-after': after, 'print-changed': changed } = options;
  if (before.length + after.length > 0 || changed || options['print-before-all'] || options['print-after-all']) {
    const settings = {
      before: (pass: Pass) => options['print-before-all'] || before.includes(pass.name),
      after: (pass: Pass) => options['print-after-all'] || after.includes(pass.name),
      changed: changed && (changed.startsWith('diff') ? 'diff' : 'full'),
      quiet: changed?.endsWith('quiet'),
      functions: options['filter-print-funcs'],
      moduleScope: options['print-module-scope'] ? module : undefined,
    } as const;
    observers.push(printingObserver(settings, writeStderr));
  }
  return observers;
}

export function settingsOf(command: Command, registry: PassRegistry, module: Module): PassSettings {
  const { options } = command;
  const { passes } = registry;
  for (const option of ['print-before', 'print-after', 'debug-only'] as const) {
    checkNames(
      option,
      'pass',
      options[option],
      passes.map((pass) => pass.name),
    );
  }
  return {
    ignoreOptnone: options['ignore-optnone'],
    options: passOptionValues(command, passes),
    observers: observersOf(command, module),
    statistics: options.stats,
    debug: options.debug || options['debug-only'],
    counters: parseCounters(options['debug-counter'], passes),
    log: writeStderr,
    writeFile(name, text) {
      writeStderr(`Writing '${name}'...\n`);
      writeOutput(name, text);
    },
  };
}
