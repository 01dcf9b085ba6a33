// Plans a compilation and carries it out. Programs are started with a list of words, never through a shell.

import type * as childProcess from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileError, parseCommandLine, writeStderr, writeStdout } from '@tsllvm/cli';
import { formatDiagnostic } from '@tsllvm/cli/diagnostics';
import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { checkGraph } from './check-graph.ts';
import { type Graph, mergeGraphs } from './graph.ts';
import { collectInputs } from './inputs.ts';
import { Planner, type Stage } from './plan.ts';
import { probeCommand } from './probes.ts';
import { findFrontEnd } from './programs.ts';
import { optionTable, Settings } from './settings.ts';
import { standardGraph } from './standard-graph.ts';
import { gnuTriple } from './target.ts';
import type { CompilationGraph, DriverJob } from './types.ts';

export interface DriverOptions {
  /** Added to the standard graph. */
  readonly plugins?: readonly CompilationGraph[];
  /** By default warnings go to standard error, as does what `log` would take: the lines of -v and --dry-run. */
  onWarning?(diagnostic: Diagnostic): void;
  log?(line: string): void;
}

/** A command line that has been parsed. `position` counts the files before an option. */
interface ParsedWords {
  readonly sequence: readonly { readonly name: string; readonly value: string; readonly position: number }[];
  readonly positionals: readonly string[];
}

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** For showing a command. */
function quote(word: string): string {
  return /^[-\w=./+,:@%]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Runs `action` while a folder exists that only this user can reach. An interrupt waits until it is gone. */
function withFolder(folder: string, action: () => number): number {
  const postpone = (): void => {};
  try {
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    throw fileError(dirname(folder), 'cannot make a temporary folder', error);
  }
  for (const signal of INTERRUPTS) process.on(signal, postpone);
  try {
    return action();
  } finally {
    rmSync(folder, { recursive: true, force: true });
    for (const signal of INTERRUPTS) process.off(signal, postpone);
  }
}

/** An import would cost every user of the library, and every run of tsopt, ten milliseconds. */
const processes = (): typeof childProcess => createRequire(import.meta.url)('node:child_process');

/** Such as '22.1.8'. Undefined if there is no front end. */
export function frontEndVersion(words: ParsedWords): string | undefined {
  try {
    const [clang] = findFrontEnd(new Settings(mergeGraphs([standardGraph]), words.sequence));
    return processes().spawnSync(clang, ['-dumpversion'], { encoding: 'utf8' }).stdout?.trim() || undefined;
  } catch (error) {
    if (error instanceof DiagnosticError) return undefined;
    throw error;
  }
}

function runProgram([program, ...words]: readonly string[]): number {
  const { status, signal, error } = processes().spawnSync(program, words, { stdio: 'inherit' });
  if (error) throw fileError(program, 'cannot run', error);
  if (signal === null) return status!;
  if (INTERRUPTS.some((name) => name === signal)) return 128 + constants.signals[signal];
  throw new DiagnosticError(`${program} died of ${signal}`);
}

class Driver {
  private readonly settings: Settings;
  private readonly paths: readonly string[];
  private readonly warn: (diagnostic: Diagnostic) => void;
  private readonly log: (line: string) => void;

  constructor(
    private readonly graph: Graph,
    words: readonly string[] | ParsedWords,
    options: DriverOptions,
  ) {
    const { sequence, positionals } = 'sequence' in words ? words : parseCommandLine(words, optionTable(graph));
    this.settings = new Settings(graph, sequence);
    this.paths = positionals;
    this.warn = options.onWarning ?? ((diagnostic) => writeStderr(formatDiagnostic('tsllvmc', diagnostic)));
    this.log = options.log ?? ((line) => writeStderr(`${line}\n`));
  }

  run(): number {
    const { graph, settings, warn, log } = this;
    const isVerbose = settings.has('v');
    settings.preprocess(warn, (note) => isVerbose && log(`# ${note}`));
    if (settings.has('dumpmachine')) {
      writeStdout(`${gnuTriple(settings)}\n`);
      return 0;
    }
    const probe = probeCommand(settings);
    if (probe !== undefined) return runProgram(probe);
    if (this.paths.length === 0 && !settings.uses.some(({ name }) => graph.options[name].isInput)) {
      if (!isVerbose) throw new DiagnosticError('no input files');
      return runProgram([...findFrontEnd(settings), '-v']);
    }
    const kept = settings.last('save-temps');
    const folder =
      kept === undefined
        ? join(settings.last('temp-dir') ?? tmpdir(), `tsllvmc-${process.pid}-${Math.random().toString(36).slice(2)}`)
        : (settings.last('temp-dir') ?? (kept === 'obj' ? dirname(settings.last('o') ?? '.') : '.'));
    const stages = new Planner(graph, settings, warn).plan(collectInputs(graph, settings, this.paths, warn), folder);
    for (const stage of stages) {
      const { tool, inputs, others, output, product } = stage;
      const job: DriverJob = { inputs, others, output: output.path, product: product.path, settings, warn };
      const command = tool.command?.(job) ?? [tool.name, ...inputs.map(({ path }) => path), '-o', output.path];
      if (isVerbose || settings.has('dry-run')) log(command.map(quote).join(' '));
      if (settings.has('dry-run')) continue;
      if (tool.run) {
        output.contents = tool.run(job);
        if (stage.isFinal || kept !== undefined) output.save();
      } else {
        const status = kept === undefined ? this.runWithTemporaries(stage, command, folder) : runProgram(command);
        if (status !== 0) return status;
      }
      for (const input of inputs) input.contents = undefined;
    }
    return 0;
  }

  /** Temporary files exist only while a program runs, so that an interrupt at any other time leaves none. */
  private runWithTemporaries({ inputs, output, isFinal }: Stage, command: readonly string[], folder: string): number {
    return withFolder(folder, () => {
      for (const input of inputs) if (input.contents !== undefined) input.save();
      const status = runProgram(command);
      try {
        if (status === 0 && !isFinal) output.contents = readFileSync(output.path);
      } catch (error) {
        throw fileError(command[0], 'cannot read its output', error);
      }
      return status;
    });
  }
}

/**
 * Does what `tsllvmc` does with these words, and returns the status of the first program that failed, or 0. A fault in
 * an input or an option throws `DiagnosticError`.
 */
export function runDriver(words: readonly string[] | ParsedWords, options: DriverOptions = {}): number {
  const graph = mergeGraphs([standardGraph, ...(options.plugins ?? [])]);
  const problems = options.plugins?.length ? checkGraph(graph) : [];
  if (problems.length > 0) throw new DiagnosticError(problems.map((message) => ({ severity: 'error', message })));
  return new Driver(graph, words, options).run();
}
