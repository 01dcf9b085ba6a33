import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { errorReason } from '@tsllvm/cli';
import { createCommandFolder } from './helpers.ts';
import { type Command, outputFolder, parseScript } from './script.ts';
import type { Suite, Test } from './suite.ts';

export type Verdict = 'PASS' | 'XFAIL' | 'UNSUPPORTED' | 'FAIL' | 'XPASS' | 'TIMEOUT' | 'UNRESOLVED';

export interface Result {
  readonly verdict: Verdict;
  /** The reason, or the commands with their output. */
  readonly details: string;
}

interface Execution {
  readonly status: number | string;
  readonly timedOut: boolean;
  /** The output of each command that started. */
  readonly outputs: readonly string[];
}

/** The shell prints this before each command, which tells the commands' outputs apart. */
const SEPARATOR = '\x1e\x1f\x1e';
/** Only the end of a command's output is kept. */
const OUTPUT_LIMIT = 1 << 16;

function transcript(commands: readonly Command[], outputs: readonly string[]): string {
  return outputs
    .map(
      (output, index) =>
        `# RUN at line ${commands[index].line}\n${commands[index].text}\n${output.replace(/[^\n]$/, '$&\n')}`,
    )
    .join('');
}

/** Runs each test in one shell, in a process group of its own, so that a time-out ends all that it started. */
export class Runner {
  private readonly scratch = mkdtempSync(join(tmpdir(), 'tslit-'));
  private readonly environments = new Map<Suite, NodeJS.ProcessEnv>();
  private readonly groups = new Set<number>();

  /** `timeout`, in seconds, overrides those of the suites. */
  constructor(private readonly timeout: number | undefined) {}

  async run(test: Test): Promise<Result> {
    try {
      const { commands, unsupported, expectsFailure } = parseScript(test, readFileSync(test.path, 'utf8'));
      if (unsupported !== undefined) return { verdict: 'UNSUPPORTED', details: `${unsupported}\n` };
      if (commands.some(({ text }) => text.includes('/Output'))) mkdirSync(outputFolder(test), { recursive: true });
      const seconds = this.timeout ?? test.suite.timeout;
      const { status, timedOut, outputs } = await this.execute(test, commands, seconds);
      const details = transcript(commands, outputs);
      if (timedOut) return { verdict: 'TIMEOUT', details: `${details}# stopped after ${seconds} s\n` };
      if (status === 0) return { verdict: expectsFailure ? 'XPASS' : 'PASS', details };
      return { verdict: expectsFailure ? 'XFAIL' : 'FAIL', details: `${details}# exit status ${status}\n` };
    } catch (error) {
      return { verdict: 'UNRESOLVED', details: `${errorReason(error)}\n` };
    }
  }

  /** Ends the tests that still run, and removes the scratch files. */
  close(): void {
    for (const group of this.groups) this.endGroup(group);
    rmSync(this.scratch, { recursive: true, force: true });
  }

  private endGroup(group: number): void {
    if (!this.groups.delete(group)) return;
    try {
      process.kill(-group, 'SIGKILL');
    } catch {
      // Every process of the group has already ended.
    }
  }

  private environment(suite: Suite): NodeJS.ProcessEnv {
    if (!this.environments.has(suite)) {
      const variables = { ...process.env, ...suite.environment };
      variables.PATH = [createCommandFolder(this.scratch, suite), dirname(process.execPath), variables.PATH].join(
        delimiter,
      );
      this.environments.set(suite, variables);
    }
    return this.environments.get(suite)!;
  }

  private execute(test: Test, commands: readonly Command[], seconds: number): Promise<Execution> {
    const steps = commands.map(({ text }) => `printf '${SEPARATOR}'\n{ ${text}\n} || exit`);
    const shell = spawn('bash', ['--norc', '-c', ['exec 2>&1; set -o pipefail', ...steps].join('\n')], {
      cwd: dirname(test.path),
      env: this.environment(test.suite),
      stdio: ['ignore', 'pipe', 'ignore'],
      detached: true,
    });
    return new Promise((resolve, reject) => {
      shell.on('error', reject);
      const group = shell.pid;
      if (group === undefined) return;
      this.groups.add(group);
      const outputs = [''];
      shell.stdout.setEncoding('utf8').on('data', (chunk: string) => {
        for (const output of (outputs.pop() + chunk).split(SEPARATOR)) outputs.push(output.slice(-OUTPUT_LIMIT));
      });
      let timedOut = false;
      const stop = (): void => {
        timedOut = true;
        this.endGroup(group);
        shell.stdout.destroy();
      };
      const timer = seconds > 0 ? setTimeout(stop, seconds * 1000) : undefined;
      shell.on('exit', () => this.endGroup(group));
      shell.on('close', (status, signal) => {
        clearTimeout(timer);
        resolve({ status: status ?? signal!, timedOut, outputs: outputs.slice(1, commands.length + 1) });
      });
    });
  }
}
