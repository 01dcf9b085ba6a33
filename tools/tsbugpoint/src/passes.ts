// Passes run in a child that has the same command line, and so the same plugins and options.

import { openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { type PassTrial, tryPasses } from '@tsllvm/ir-tools';
import { formatPipeline, type PassRegistry, type PassSettings, type Pipeline, parsePipeline } from '@tsllvm/transforms';
import { Server, serve, type Workshop } from './processes.ts';

interface Request {
  readonly text: string;
  readonly pipeline: string;
  readonly limit: number | undefined;
  /** A file that always names the pass under way, for when there is no reply. */
  readonly log: string;
}

export function servePasses(registry: PassRegistry, settings: PassSettings): Promise<void> {
  let descriptor: number | undefined;
  return serve(({ text, pipeline, limit, log }: Request) => {
    descriptor ??= openSync(log, 'r+');
    const onRun = (runs: number, pass: string): number => writeSync(descriptor!, `${runs}\n${pass}\n`, 0);
    return tryPasses(text, parsePipeline(pipeline, { registry }), { settings, limit, onRun });
  });
}

export function passRunner(
  workshop: Workshop,
  secondsFor: (text: string) => number,
): (text: string, pipeline: Pipeline, limit?: number) => Promise<PassTrial> {
  const [script, ...words] = process.argv.slice(1);
  const server = new Server<Request, PassTrial>(() =>
    workshop.start(process.execPath, [script, '-serve=passes', ...words], ['ignore', 'ignore', 'ignore', 'ipc']),
  );
  const log = workshop.file('pass');
  return async (text, pipeline, limit) => {
    writeFileSync(log, '0\n\n');
    const seconds = secondsFor(text);
    const outcome = await server.ask({ text, pipeline: formatPipeline(pipeline), limit, log }, seconds);
    if ('reply' in outcome) return outcome.reply;
    const [runs, lastPass] = readFileSync(log, 'utf8').split('\n');
    const failure = outcome.timedOut
      ? ({ kind: 'hang', message: `it is still running after ${Math.round(seconds)} s` } as const)
      : ({ kind: 'crash', message: `the process ends with ${outcome.signal ?? `status ${outcome.status}`}` } as const);
    // Before the first pass starts there is none to blame.
    return lastPass === '' ? { runs: 0, lastPass } : { runs: Number(runs), lastPass, failure };
  };
}
