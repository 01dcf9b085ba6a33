import { isTerminal, usesColor, writeStdout } from '@tsllvm/cli';
import type { Result, Verdict } from './runner.ts';
import type { Test } from './suite.ts';

export interface ReportOptions {
  /** Print no line for a test that does not fail. */
  readonly succinct: boolean;
  /** Print the commands and output of every test. */
  readonly showAll: boolean;
  readonly timeTests: boolean;
  readonly allowsProgressBar: boolean;
  /** The verdicts whose tests the summary names, beside the failures. */
  readonly listed: readonly Verdict[];
}

export interface Outcome extends Result {
  readonly test: Test;
  readonly seconds: number;
}

const SUMMARY_LABELS: Readonly<Record<Verdict, string>> = {
  PASS: 'expected passes',
  XFAIL: 'expected failures',
  UNSUPPORTED: 'unsupported tests',
  FAIL: 'unexpected failures',
  XPASS: 'unexpected successes',
  TIMEOUT: 'timed-out tests',
  UNRESOLVED: 'unresolved tests',
};
const SLOWEST_SHOWN = 20;
const BAR_WIDTH = 40;

export function isFailure({ verdict, test }: Outcome): boolean {
  return verdict === 'UNSUPPORTED' ? test.suite.failUnsupported : verdict !== 'PASS' && verdict !== 'XFAIL';
}

export class Reporter {
  readonly outcomes: Outcome[] = [];
  private readonly hasProgressBar: boolean;
  private readonly color = usesColor(1);

  constructor(
    private readonly total: number,
    private readonly options: ReportOptions,
  ) {
    this.hasProgressBar = options.succinct && options.allowsProgressBar && isTerminal(1);
  }

  get failures(): number {
    return this.outcomes.filter(isFailure).length;
  }

  record(outcome: Outcome): void {
    const done = this.outcomes.push(outcome);
    const detailed = isFailure(outcome) || this.options.showAll;
    let text = this.hasProgressBar ? '\r\x1b[K' : '';
    if (detailed || !this.options.succinct) text += `${this.heading(outcome)} (${done} of ${this.total})\n`;
    if (detailed) text += `${outcome.details.replace(/^(?=.)/gm, '    ')}\n`;
    if (this.hasProgressBar && done < this.total) {
      text += `[${'='.repeat(Math.floor((done / this.total) * BAR_WIDTH)).padEnd(BAR_WIDTH)}] ${done} of ${this.total}`;
    }
    writeStdout(text);
  }

  summarize(seconds: number): void {
    const lines: string[] = [];
    if (this.options.timeTests) {
      const slowest = this.outcomes.toSorted((a, b) => b.seconds - a.seconds).slice(0, SLOWEST_SHOWN);
      lines.push(
        '',
        'Slowest tests:',
        ...slowest.map((slow) => `${slow.seconds.toFixed(2).padStart(7)} s  ${slow.test.name}`),
      );
    }
    this.outcomes.sort((a, b) => (a.test.name < b.test.name ? -1 : 1));
    for (const listed of this.options.listed) {
      const names = this.outcomes.filter(({ verdict }) => verdict === listed).map((one) => `  ${this.heading(one)}`);
      if (names.length > 0) lines.push('', `The ${SUMMARY_LABELS[listed]}:`, ...names);
    }
    const failures = this.outcomes.filter(isFailure);
    if (failures.length > 0)
      lines.push('', 'Failing tests:', ...failures.map((failure) => `  ${this.heading(failure)}`));
    lines.push('', `=== Summary (${seconds.toFixed(1)} s) ===`);
    const count = (verdict: string): number => this.outcomes.filter((outcome) => outcome.verdict === verdict).length;
    for (const [verdict, label] of Object.entries(SUMMARY_LABELS)) {
      if (count(verdict) > 0) lines.push(`# of ${label.padEnd(22)}${count(verdict)}`);
    }
    lines.push(`${count('PASS') + count('XFAIL')} passed, ${failures.length} failed\n`);
    writeStdout(lines.join('\n'));
  }

  private heading(outcome: Outcome): string {
    const style = isFailure(outcome) ? 31 : outcome.verdict === 'UNSUPPORTED' ? 33 : 32;
    return `${this.color ? `\x1b[${style}m${outcome.verdict}\x1b[0m` : outcome.verdict}: ${outcome.test.name}`;
  }
}
