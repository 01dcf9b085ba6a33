// From the command line to the settings that a pipeline runs with.

import { allowInterrupts, type Invocation, remarkPrinter, writeOutput, writeStderr, writeStdout } from '@tsllvm/cli';
import { passOptionValues } from '@tsllvm/cli/passes';
import { closestMatch, DiagnosticError, type Module } from '@tsllvm/ir-core';
import {
  bisectingObserver,
  type Pass,
  type PassObserver,
  type PassRegistry,
  type PassSettings,
  printingObserver,
  tracingObserver,
} from '@tsllvm/transforms';
import type { Library } from '@tsllvm/tsllvm';
import type { OPTIONS } from './options.ts';

export interface Command extends Invocation<typeof OPTIONS> {
  /** It is empty unless the launcher has chosen the bundle for plugins, as it does for -validate and -mcpu too. */
  readonly library: Partial<Library>;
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
    onRemark: remarkPrinter({ passed: options['pass-remarks'], missed: options['pass-remarks-missed'] }),
    log: options.analyze ? writeStdout : writeStderr,
    writeFile(name, text) {
      writeStderr(`Writing '${name}'...\n`);
      writeOutput(name, text);
      allowInterrupts();
    },
  };
}
