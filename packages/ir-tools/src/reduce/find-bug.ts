// Finds the pass at fault and a small module that shows it. A binary search over the runs of passes finds the first
// after which things are wrong. Usually that pass then fails by itself on the module as it was just before, which is
// quick to test; if it needs others before it, the pipeline is reduced instead.

import type { Module } from '@tsllvm/ir-core';
import {
  formatPipeline,
  type Pass,
  type PassGroup,
  type PassSettings,
  type Pipeline,
  parsePipeline,
} from '@tsllvm/transforms';
import { removeInChunks } from './delta.ts';
import { compactText, parse, type ReduceOptions, reduceModule } from './reduce-module.ts';
import { type PassFailure, type PassTrial, tryPasses } from './try-passes.ts';

/** Runs two programs, given as text. If the first ends normally and the second does otherwise, says how. */
export type ProgramTester = (before: string, after: string) => Promise<string | undefined> | string | undefined;

export interface Bug extends PassFailure {
  /** The pass at fault. */
  readonly pass: string;
  /** The passes that show the fault on `module`. */
  readonly pipeline: Pipeline;
  readonly module: Module;
}

export interface FindBugOptions extends Omit<ReduceOptions, 'confirm'> {
  readonly settings?: PassSettings;
  /** Stands in for `tryPasses`, to run the passes where a hang or a lack of memory can be survived. */
  tryPasses?(text: string, pipeline: Pipeline, limit?: number): Promise<PassTrial>;
  /** Without it, miscompilations are not looked for. */
  readonly compare?: ProgramTester;
  /** A dearer second opinion on a miscompilation. */
  readonly confirm?: ProgramTester;
  /** Hears of the pass once it is known, before the module is reduced. */
  onBlame?(blame: Omit<Bug, 'module'>): void;
}

function passesOf(pipeline: Pipeline): Pass[] {
  return pipeline.flatMap((entry) => ('passes' in entry ? passesOf(entry.passes) : [entry]));
}

/** Without the passes from `start` to `end`, counting in the order of `passesOf`. */
function omitting(pipeline: Pipeline, start: number, end: number): Pipeline {
  let position = -1;
  const prune = (entries: Pipeline): Pipeline =>
    entries.flatMap((entry): (Pass | PassGroup)[] => {
      if (!('passes' in entry)) return ++position >= start && position < end ? [] : [entry];
      const passes = prune(entry.passes);
      return passes.length === 0 ? [] : [{ ...entry, passes }];
    });
  return prune(pipeline);
}

/** What two failures have in common if they are the same one: not the names and numbers in their messages. */
function signature({ failure, lastPass }: PassTrial): string {
  if (failure === undefined || failure.kind === 'miscompilation') return failure?.kind ?? '';
  const words = failure.message.split('\n')[0].replace(/[%@][-\w.$]+|\d+/g, '');
  return `${failure.kind} ${failure.kind === 'invalid IR' ? '' : lastPass} ${words}`;
}

/** Null if the passes do nothing wrong to the module, which is left alone, or if the search is aborted first. */
export async function findBug(module: Module, pipeline: Pipeline, options: FindBugOptions = {}): Promise<Bug | null> {
  const { settings, compare, confirm, signal } = options;
  const run = options.tryPasses ?? (async (text, passes, limit) => tryPasses(text, passes, { settings, limit }));
  const examine = async (text: string, passes: Pipeline, limit?: number, tester = compare): Promise<PassTrial> => {
    const trial = await run(text, passes, limit);
    const message = trial.text === undefined || trial.text === text ? undefined : await tester?.(text, trial.text);
    return message === undefined ? trial : { ...trial, failure: { kind: 'miscompilation', message } };
  };

  let text = compactText(module);
  let bad = await examine(text, pipeline);
  if (bad.failure === undefined) return null;
  let good: PassTrial = { runs: 0, lastPass: '', text };
  // A pass that crashes or hangs is most likely at fault itself, and each repeat of a hang is a long wait.
  let limit = bad.runs - 1;
  for (; bad.runs - good.runs > 1 && !signal?.aborted; limit = (good.runs + bad.runs) >> 1) {
    const trial = await examine(text, pipeline, limit);
    if (trial.failure === undefined) good = { ...trial, runs: limit };
    else bad = trial;
  }
  if (signal?.aborted) return null;

  const guilty =
    passesOf(pipeline).find((pass) => formatPipeline([pass]) === bad.lastPass) ??
    passesOf(parsePipeline(bad.lastPass))[0];
  const wanted = signature(bad);
  let passes: Pipeline = [guilty];
  let runLimit: number | undefined;
  if (signature(await examine(good.text!, passes)) === wanted) text = good.text!;
  else {
    passes = pipeline;
    // Later passes may hide the fault, or turn it into another.
    if (signature(await examine(text, passes)) !== wanted) runLimit = bad.runs;
    await removeInChunks(passesOf(passes).length, async (start, end) => {
      const fewer = omitting(passes, start, end);
      if (signal?.aborted || signature(await examine(text, fewer, runLimit)) !== wanted) return undefined;
      passes = fewer;
      return passesOf(fewer).length;
    });
  }
  let failure = bad.failure!;
  options.onBlame?.({ ...failure, pass: guilty.name, pipeline: passes });

  const fails = async (candidate: string, tester?: ProgramTester): Promise<boolean> => {
    const trial = await examine(candidate, passes, runLimit, tester);
    if (signature(trial) === wanted) failure = trial.failure!;
    return signature(trial) === wanted;
  };
  // A second opinion that does not see the fault in the input can say nothing of what is made from it.
  const confirms = failure.kind === 'miscompilation' && confirm !== undefined && (await fails(text, confirm));
  const reduced = await reduceModule(parse(text), fails, {
    ...options,
    confirm: confirms ? (candidate) => fails(candidate, confirm) : undefined,
  });
  return { ...failure, pass: guilty.name, pipeline: passes, module: reduced };
}
