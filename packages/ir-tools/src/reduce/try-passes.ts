import { verifyModule } from '@tsllvm/ir-core';
import { formatPipeline, type Pass, PassError, type PassSettings, type Pipeline, runPasses } from '@tsllvm/transforms';
import { compactText, parse } from './reduce-module.ts';

export interface PassFailure {
  readonly kind: 'crash' | 'hang' | 'invalid IR' | 'miscompilation';
  readonly message: string;
}

/** What came of running passes. It is plain data, so that they may run in another process. */
export interface PassTrial {
  /** How many times a pass was started on a module, SCC, function or loop. */
  readonly runs: number;
  /** The last of those passes, as a pipeline's text. */
  readonly lastPass: string;
  /** The module that they left, unless there is a `failure`. */
  readonly text?: string;
  readonly failure?: PassFailure;
}

export interface TrialOptions {
  readonly settings?: PassSettings;
  /** Stop after this many runs. */
  readonly limit?: number;
  /** Hears of each run before it starts, for a caller that must outlive a hang. */
  onRun?(runs: number, pass: string): void;
}

const STOP = Symbol('stop');

/** Runs passes on a module's text, and reports rather than throws what goes wrong in them. */
export function tryPasses(text: string, pipeline: Pipeline, options: TrialOptions = {}): PassTrial {
  const module = parse(text);
  const names = new Map<Pass, string>();
  let [runs, lastPass] = [0, ''];
  const beforePass = (pass: Pass): void => {
    if (runs === options.limit) throw STOP;
    if (!names.has(pass)) names.set(pass, formatPipeline([pass]));
    [runs, lastPass] = [runs + 1, names.get(pass)!];
    options.onRun?.(runs, lastPass);
  };
  const failed = (kind: PassFailure['kind'], message: string): PassTrial => ({
    runs,
    lastPass,
    failure: { kind, message },
  });
  try {
    runPasses(module, pipeline, { log() {}, writeFile() {}, ...options.settings, observers: [{ beforePass }] });
  } catch (error) {
    const cause = error instanceof PassError ? error.cause : error;
    if (cause !== STOP) return failed('crash', String(cause));
  }
  try {
    const [problem] = verifyModule(module);
    return problem ? failed('invalid IR', problem.message) : { runs, lastPass, text: compactText(module) };
  } catch (error) {
    // The module is too broken even to be checked.
    return failed('invalid IR', String(error));
  }
}
