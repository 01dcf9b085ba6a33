// Ways to watch a pipeline run: -print-after, -print-changed, -verify-each, -opt-bisect-limit, -time-passes, -stats.

import {
  type Diagnostic,
  DiagnosticError,
  type IRFunction,
  Module,
  printFunction,
  printInstruction,
  printModule,
  quoteName,
  ValueKind,
  type VerifierProblem,
  verifyFunction,
  verifyModule,
} from '@tsllvm/ir-core';
import type { PassObserver, PassUnit, Statistic } from './context.ts';
import { diffLines } from './diff.ts';
import type { Pass } from './pass.ts';
import { describeUnit, functionsOf } from './units.ts';

export type Log = (text: string) => void;

interface PrintSettings {
  before?(pass: Pass): boolean;
  after?(pass: Pass): boolean;
  /** Print after each pass that changed the text: all of it, or with the differences marked. */
  readonly changed?: 'full' | 'diff';
  /** Say nothing of passes that changed nothing. */
  readonly quiet?: boolean;
  /** Only these functions. */
  readonly functions?: readonly string[];
  /** The whole module, whatever the pass ran on. */
  readonly moduleScope?: Module;
}

export function printingObserver(settings: PrintSettings, log: Log): PassObserver {
  const isWanted = (fn: IRFunction): boolean => !settings.functions?.length || settings.functions.includes(fn.name);
  const textOf = (unit: PassUnit): string => {
    if (unit instanceof Module && !settings.functions?.length) return printModule(unit);
    const functions = functionsOf(unit).filter(isWanted);
    if (functions.length > 0 && settings.moduleScope) return printModule(settings.moduleScope);
    return functions.map((fn) => `${printFunction(fn).trim()}\n`).join('\n');
  };
  let before = '';
  let place = '';
  return {
    beforePass(pass, unit) {
      place = `${pass.name} on ${describeUnit(unit)}`;
      const prints = settings.before?.(pass) === true;
      before = prints || settings.changed ? textOf(unit) : '';
      if (prints && before !== '') log(`; *** IR Dump Before ${place} ***\n${before}`);
    },
    afterPass(pass, unit) {
      const prints = settings.after?.(pass) === true;
      const after = prints || settings.changed ? textOf(unit) : '';
      if (after === '') return;
      const banner = `; *** IR Dump After ${place}`;
      if (settings.changed === 'diff' && after !== before) {
        const lines = diffLines(before.trimEnd().split('\n'), after.trimEnd().split('\n'));
        log(`${banner} ***\n${lines.map(({ mark, text }) => `${mark}${text}\n`).join('')}`);
      } else if (prints || after !== before) log(`${banner} ***\n${after}`);
      else if (!settings.quiet) log(`${banner} omitted because no change ***\n`);
    },
  };
}

/** The error for broken IR. `culprit` says what broke it. */
export function brokenIRError(culprit: string, problems: readonly VerifierProblem[]): DiagnosticError {
  const describe = ({ message, subject, fn }: VerifierProblem): Diagnostic => {
    const isInstruction = subject instanceof Object && 'opcode' in subject && subject.kind === ValueKind.Instruction;
    return {
      severity: 'error',
      message: `${culprit}${fn ? ` in @${quoteName(fn.name)}` : ''}: ${message}`,
      notes: isInstruction ? [{ kind: 'note', message: `at: ${printInstruction(subject)}` }] : [],
    };
  };
  return new DiagnosticError(problems.slice(0, 3).map(describe));
}

/** Verifies what a pass has changed, and names the pass if that is broken. Those that are `suspect` always are. */
export function verifyingObserver(all: boolean, isSuspect: (pass: Pass) => boolean = () => false): PassObserver {
  return {
    afterPass(pass, unit, changed) {
      if (!(all && changed) && !isSuspect(pass)) return;
      const problems =
        unit instanceof Module ? verifyModule(unit) : functionsOf(unit).flatMap((fn) => verifyFunction(fn));
      if (problems.length > 0) throw brokenIRError(`the pass '${pass.name}' broke the IR`, problems);
    },
  };
}

/** Numbers the runs of optional passes, and skips those after `limit`. A limit of -1 skips none. */
export function bisectingObserver(limit: number, log: Log): PassObserver {
  let count = 0;
  return {
    shouldRun(pass, unit) {
      const runs = ++count <= limit || limit < 0;
      log(`BISECT: ${runs ? '' : 'NOT '}running pass (${count}) ${pass.name} on ${describeUnit(unit)}\n`);
      return runs;
    },
  };
}

export function tracingObserver(log: Log): PassObserver {
  return { beforePass: (pass, unit) => log(`Running pass: ${pass.name} on ${describeUnit(unit)}\n`) };
}

function banner(title: string): string {
  const rule = `===${'-'.repeat(73)}===\n`;
  return `${rule}${title.padStart((79 + title.length) >> 1)}\n${rule}`;
}

/** Adds up the time of each pass, with that of the analyses that it was first to ask for. */
export class PassTimer implements PassObserver {
  private readonly totals = new Map<string, { milliseconds: number; runs: number; changes: number }>();
  private start = 0;

  /** `clock` counts milliseconds. */
  constructor(private readonly clock: () => number = () => performance.now()) {}

  beforePass(): void {
    this.start = this.clock();
  }

  afterPass(pass: Pick<Pass, 'name'>, _unit?: PassUnit, changed = true): void {
    const total = this.totals.get(pass.name) ?? { milliseconds: 0, runs: 0, changes: 0 };
    total.milliseconds += this.clock() - this.start;
    total.runs++;
    total.changes += changed ? 1 : 0;
    this.totals.set(pass.name, total);
  }

  report(): string {
    const rows = [...this.totals].sort(([, left], [, right]) => right.milliseconds - left.milliseconds);
    const sum = rows.reduce((milliseconds, [, row]) => milliseconds + row.milliseconds, 0);
    const lines = rows.map(([name, { milliseconds, runs, changes }]) => {
      const share = ((100 * milliseconds) / (sum || 1)).toFixed(1).padStart(5);
      const counts = `${runs}`.padStart(9) + `${changes}`.padStart(9);
      return `${(milliseconds / 1000).toFixed(4).padStart(9)} (${share}%)${counts}  ${name}\n`;
    });
    const heading = `  Total Execution Time: ${(sum / 1000).toFixed(4)} seconds\n\n   ---- Time ----      Runs  Changed  Name\n`;
    return banner('Pass execution timing report') + heading + lines.join('');
  }
}

export function formatStatistics(statistics: readonly Statistic[]): string {
  const valueWidth = Math.max(0, ...statistics.map(({ value }) => `${value}`.length));
  const passWidth = Math.max(0, ...statistics.map(({ pass }) => pass.length));
  const lines = statistics.map(
    ({ value, pass, description }) => `${`${value}`.padStart(valueWidth)} ${pass.padEnd(passWidth)} - ${description}\n`,
  );
  return `${banner('... Statistics Collected ...')}\n${lines.join('')}\n`;
}
