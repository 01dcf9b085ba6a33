import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { endProcessTree, errorReason, LEADS_GROUP } from '@tsllvm/cli';
import { createCommandFolder } from './helpers.ts';
import { type Command, outputFolder, parseScript } from './script.ts';
import { findProgram, Shell } from './shell/shell.ts';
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
  private readonly shells = new Set<Shell>();
  private readonly usesBash: boolean;

  /** `timeout`, in seconds, overrides those of the suites. `folders` go at the front of PATH. */
  constructor(
    private readonly timeout: number | undefined,
    shell: 'bash' | 'builtin' | undefined,
    private readonly folders: readonly string[],
  ) {
    // The bash on Windows' PATH may be that of another system.
    this.usesBash = shell
      ? shell === 'bash'
      : process.platform !== 'win32' && findProgram('bash', '.', process.env.PATH) !== undefined;
  }

  /** `mustFail` overrides the test's XFAIL lines. */
  async run(test: Test, mustFail?: boolean): Promise<Result> {
    try {
      const script = parseScript(test, readFileSync(test.path, 'utf8'));
      const { commands, unsupported } = script;
      const expectsFailure = mustFail ?? script.expectsFailure;
      if (unsupported !== undefined) return { verdict: 'UNSUPPORTED', details: `${unsupported}\n` };
      if (commands.some(({ text }) => text.includes('/Output'))) mkdirSync(outputFolder(test), { recursive: true });
      const seconds = this.timeout ?? test.suite.timeout;
      const { status, timedOut, outputs } = await (this.usesBash
        ? this.execute(test, commands, seconds)
        : this.executeWithoutBash(test, commands, seconds));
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
    for (const shell of this.shells) shell.stop();
    rmSync(this.scratch, { recursive: true, force: true, maxRetries: 3 });
  }

  private endGroup(group: number): void {
    if (this.groups.delete(group)) endProcessTree(group);
  }

  private environment(suite: Suite): NodeJS.ProcessEnv {
    if (!this.environments.has(suite)) {
      // Windows spells it `Path`, which only `process.env` itself takes for the same.
      const inherited = Object.entries(process.env).filter(
        ([name]) => process.platform !== 'win32' || !/^path$/i.test(name),
      );
      const variables = { ...Object.fromEntries(inherited), PATH: process.env.PATH, ...suite.environment };
      const own = this.usesBash ? [createCommandFolder(this.scratch, suite)] : [];
      variables.PATH = [
        ...this.folders.map((folder) => resolve(folder)),
        ...own,
        dirname(process.execPath),
        variables.PATH,
      ].join(delimiter);
      this.environments.set(suite, variables);
    }
    return this.environments.get(suite)!;
  }

  private async executeWithoutBash(
    { suite, path }: Test,
    commands: readonly Command[],
    seconds: number,
  ): Promise<Execution> {
    const files = new Map(Object.entries(suite.commands).map(([name, file]) => [name, resolve(suite.root, file)]));
    const shell = new Shell(this.scratch, dirname(path), this.environment(suite), files);
    const execution = { status: 0, timedOut: false, outputs: [] as string[] };
    const stop = (): void => {
      execution.timedOut = true;
      shell.stop();
    };
    const timer = seconds > 0 ? setTimeout(stop, seconds * 1000) : undefined;
    this.shells.add(shell);
    try {
      for (const { text } of commands) {
        const { status, output } = await shell.run(text);
        execution.status = status;
        execution.outputs.push(output.slice(-OUTPUT_LIMIT));
        if (status !== 0 || shell.hasExited) break;
      }
      return execution;
    } finally {
      clearTimeout(timer);
      this.shells.delete(shell);
    }
  }

  private execute(test: Test, commands: readonly Command[], seconds: number): Promise<Execution> {
    const steps = commands.map(({ text }) => `printf '${SEPARATOR}'\n{ ${text}\n} || exit`);
    const shell = spawn('bash', ['--norc', '-c', ['exec 2>&1; set -o pipefail', ...steps].join('\n')], {
      cwd: dirname(test.path),
      env: this.environment(test.suite),
      stdio: ['ignore', 'pipe', 'ignore'],
      ...LEADS_GROUP,
    });
    return new Promise((settle, reject) => {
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
        settle({ status: status ?? signal!, timedOut, outputs: outputs.slice(1, commands.length + 1) });
      });
    });
  }
}
