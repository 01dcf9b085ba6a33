// Runs candidates as programs. A long-lived child interprets them, which takes milliseconds where a new process takes
// a tenth of a second, and ends an endless loop by a count rather than a clock. `tslli` gives the second opinion, and
// the only one on a program that the interpreter refuses or finds too long.

import { closeSync, openSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseAssembly } from '@tsllvm/asm-parser';
import { fileError } from '@tsllvm/cli';
import { Interpreter, ProgramFault } from '@tsllvm/execution-engine';
import type { ProgramTester } from '@tsllvm/ir-tools';
import { type Ending, finish, Server, serve, type Workshop } from './processes.ts';

export interface Behavior {
  /** Undefined if the program did not exit by itself. */
  readonly status: number | undefined;
  /** Such as 'exits with 0'. */
  readonly ending: string;
  readonly output: string;
  /** In branches under the interpreter, and otherwise in seconds. */
  readonly cost: number;
}

/** `budget` is in the unit of `Behavior.cost`. */
type Run = (text: string, budget: number) => Promise<Behavior>;

export interface Executor {
  readonly run: Run;
  /** What any program may cost, and what the first may. */
  readonly allowance: number;
  readonly firstBudget: number;
}

interface ProgramSettings {
  readonly arguments: readonly string[];
  readonly libraries: readonly string[];
  /** A file for standard input. */
  readonly input: string | undefined;
  readonly seconds: number;
}

interface Request extends ProgramSettings {
  readonly text: string;
  readonly branchLimit: number;
}

const PROGRAM_NAME = 'program';
const NO_END = 'does not end';

export function servePrograms(): Promise<void> {
  return serve(({ text, branchLimit, libraries, arguments: words }: Request): Omit<Behavior, 'output'> => {
    const interpreter = new Interpreter({ branchLimit });
    try {
      try {
        for (const library of libraries) interpreter.loadLibrary(library);
        interpreter.addModule(parseAssembly(text, { verify: false }));
        const status = interpreter.runMain([PROGRAM_NAME, ...words]) & 0xff;
        return { status, ending: `exits with ${status}`, cost: interpreter.branches };
      } finally {
        interpreter.dispose();
      }
    } catch (error) {
      const signal = error instanceof ProgramFault ? error.signal : undefined;
      const ending =
        signal === 'SIGXCPU' ? NO_END : signal ? `dies of ${signal}` : `fails: ${(error as Error).message}`;
      return { status: undefined, ending, cost: 0 };
    }
  });
}

function describe({ status, signal, timedOut }: Ending): Pick<Behavior, 'status' | 'ending'> {
  const ending = timedOut ? NO_END : signal ? `dies of ${signal}` : `exits with ${status}`;
  return { status: status ?? undefined, ending };
}

export function interpreting(workshop: Workshop, settings: ProgramSettings): Executor {
  const path = workshop.file('interpreted');
  const output = openSync(path, 'a');
  const server = new Server<Request, Omit<Behavior, 'output'>>(() =>
    workshop.start(process.execPath, [process.argv[1], '-serve=programs'], ['ignore', output, 'ignore', 'ipc']),
  );
  const run: Run = async (text, branchLimit) => {
    truncateSync(path);
    const outcome = await server.ask({ ...settings, text, branchLimit }, settings.seconds);
    const behavior = 'reply' in outcome ? outcome.reply : { ...describe(outcome), cost: 0 };
    return { ...behavior, output: readFileSync(path, 'latin1') };
  };
  return { run, allowance: 200_000, firstBudget: 5_000_000 };
}

export function compiling(workshop: Workshop, settings: ProgramSettings): Executor {
  const [source, output, errors] = ['program.ll', 'output', 'errors'].map((name) => workshop.file(name));
  // In the bundle this is the path of the command.
  const tslli = join(dirname(import.meta.url), 'tslli.cjs');
  const options = ['-O0', `-fake-argv0=${PROGRAM_NAME}`, ...settings.libraries.map((library) => `-load=${library}`)];
  const openInput = (path: string): number => {
    try {
      return openSync(path, 'r');
    } catch (error) {
      throw fileError(path, 'cannot read input', error);
    }
  };
  const run: Run = async (text, seconds) => {
    writeFileSync(source, text);
    const input = settings.input === undefined ? undefined : openInput(settings.input);
    const files = [input, openSync(output, 'w'), openSync(errors, 'w')];
    const start = performance.now();
    const stdio = files.map((file) => file ?? 'ignore');
    const child = workshop.start(process.execPath, [tslli, ...options, source, ...settings.arguments], stdio);
    const ending = await finish(child, Math.min(seconds, settings.seconds));
    for (const file of files) if (file !== undefined) closeSync(file);
    const refusal = ending.status === 1 ? /^tslli: .*error: (.*)/m.exec(readFileSync(errors, 'latin1')) : null;
    const result = refusal ? { status: undefined, ending: `fails: ${refusal[1]}` } : describe(ending);
    return { ...result, output: readFileSync(output, 'latin1'), cost: (performance.now() - start) / 1000 };
  };
  return { run, allowance: 2, firstBudget: settings.seconds };
}

function difference(right: Behavior, wrong: Behavior): string | undefined {
  if (right.ending !== wrong.ending) return `the program ${wrong.ending}, where before it ${right.ending}`;
  if (right.output === wrong.output) return undefined;
  const [expected, actual] = [right, wrong].map(({ output }) => output.split('\n'));
  let line = 0;
  while (actual[line] === expected[line]) line++;
  const quote = (lines: string[]): string => JSON.stringify((lines[line] ?? '').slice(0, 60));
  return `line ${line + 1} of the output is ${quote(actual)}, not ${quote(expected)}`;
}

/** Compares programs under one executor. A candidate may cost a few times what the last one that differed did. */
export class Comparison {
  private reference: { text: string; behavior: Behavior } | undefined;
  private budget: number;

  constructor(private readonly executor: Executor) {
    this.budget = executor.firstBudget;
  }

  async behaviorOf(text: string): Promise<Behavior> {
    if (this.reference?.text !== text) this.reference = { text, behavior: await this.executor.run(text, this.budget) };
    return this.reference.behavior;
  }

  readonly compare: ProgramTester = async (before, after) => {
    const { run, allowance } = this.executor;
    const right = await this.behaviorOf(before);
    if (right.status === undefined) return undefined;
    const found = difference(right, await run(after, 10 * right.cost + allowance));
    if (found !== undefined) this.budget = 3 * right.cost + allowance;
    return found;
  };

  /** Two executors that disagree on a program show that it has no one meaning: it reads undefined memory, say. */
  confirming(other: Comparison): ProgramTester {
    return async (before, after) => {
      const isDefined = difference(await this.behaviorOf(before), await other.behaviorOf(before)) === undefined;
      const found = isDefined ? await other.compare(before, after) : undefined;
      // To see a program not end again would only take time.
      return found?.includes(NO_END) === false ? this.compare(before, after) : found;
    };
  }
}
