// Runs fuzzers in a child process, which is replaced when a case hangs, takes too much memory or kills it.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DiagnosticError } from '../../packages/ir-core/src/index.ts';
import { FUZZERS, must } from './fuzzers.ts';
import { loadSamples } from './samples.ts';

const HEAP_MEGABYTES = 512;
const PROCESS_MEGABYTES = 1024;
const CASE_SECONDS = 20;

interface Assignment {
  readonly name: string;
  readonly samples: readonly string[];
  readonly end: number;
  /** Holds the progress, so that it outlives the child. */
  readonly progressFile: string;
}

enum Progress {
  Seed,
  Accepted,
  Refused,
}
const progress = new Int32Array(3);

function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const frames = error.stack!.match(/(?<=^\s+at )[^(\n]+/gm) ?? [];
  const own = error.message.split('\n')[0].slice(0, 200);
  return error.cause === undefined ? `${own}, at ${frames.slice(0, 4).join('< ')}` : `${own}: ${describe(error.cause)}`;
}

function work({ name, samples, end, progressFile }: Assignment): void {
  const fuzzer = FUZZERS[name][1](samples);
  const file = openSync(progressFile, 'r+');
  readSync(file, progress);
  for (; progress[Progress.Seed] < end; progress[Progress.Seed]++) {
    const seed = progress[Progress.Seed];
    writeSync(file, progress, 0, progress.byteLength, 0);
    const start = performance.now();
    try {
      const input = must('make the input', () => fuzzer.make(seed));
      fuzzer.attempt(input, seed);
      progress[Progress.Accepted]++;
    } catch (error) {
      if (error instanceof DiagnosticError) progress[Progress.Refused]++;
      else process.send!([seed, describe(error)]);
    }
    // Asking is slow, and a quick case cannot have touched much.
    if (performance.now() - start > 10 && process.resourceUsage().maxRSS > PROCESS_MEGABYTES * 1024) process.abort();
  }
  writeSync(file, progress, 0, progress.byteLength, 0);
}

/** Returns whether all went well. The first input of each kind of finding is left in `folder`. */
async function supervise(name: string, first: number, count: number, samples: string[], folder: string) {
  const progressFile = join(folder, 'progress');
  const file = openSync(progressFile, 'w+');
  const refresh = (): number => readSync(file, progress, 0, progress.byteLength, 0);
  const fuzzer = FUZZERS[name][1](samples);
  const kinds = new Set<string>();
  const found = (seed: number, finding: string, kind = finding.replace(/\d+|[@%'"`]\S+/g, '')): void => {
    if (kinds.has(kind)) return;
    kinds.add(kind);
    const saved = join(folder, `${name}-${seed}`);
    console.log(`FAIL ${saved}: ${finding}`);
    try {
      writeFileSync(saved, fuzzer.make(seed));
    } catch {
      console.log('  The fault arose while the input was being made.');
    }
  };
  const end = first + count;
  for (progress.set([first, 0, 0]); progress[Progress.Seed] < end; progress[Progress.Seed]++) {
    writeSync(file, progress, 0, progress.byteLength, 0);
    const execArgv = [`--max-old-space-size=${HEAP_MEGABYTES}`];
    const child = fork(process.argv[1], { execArgv, stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
    child.send({ name, samples, end, progressFile } satisfies Assignment);
    child.on('message', ([seed, finding]: [number, string]) => found(seed, finding));
    let idleSeconds = 0;
    const watchdog = setInterval(() => {
      const before = progress[Progress.Seed];
      refresh();
      idleSeconds = progress[Progress.Seed] === before ? idleSeconds + 1 : 0;
      if (idleSeconds >= CASE_SECONDS) child.kill('SIGKILL');
    }, 1000);
    await once(child, 'close');
    clearInterval(watchdog);
    refresh();
    const seed = progress[Progress.Seed];
    if (seed < end) found(seed, child.killed ? 'a hang' : 'out of memory, or a crash', `${seed}`);
  }
  const [, accepted, refused] = progress;
  console.log(
    `${name}: ${count} cases, ${accepted} accepted, ${refused} refused, ${count - accepted - refused} failed`,
  );
  rmSync(progressFile);
  return accepted > 0 && accepted + refused === count;
}

async function main([chosen = 'all', range = '1', ...folders]: string[]): Promise<void> {
  const [first, count] = range.split(':').map(Number);
  if ((chosen !== 'all' && !Object.hasOwn(FUZZERS, chosen)) || !(first >= 1 && (count ?? 1) >= 1)) {
    console.error(`usage: npm run fuzz -- [all|${Object.keys(FUZZERS).join('|')} [FIRST[:COUNT] [FOLDER...]]]`);
    process.exit(1);
  }
  const samples = loadSamples(folders.length > 0 ? folders : [dirname(dirname(process.argv[1]))]);
  console.log(`${samples.length} samples`);
  const folder = mkdtempSync(join(tmpdir(), 'tsllvm-fuzz-'));
  for (const name of chosen === 'all' ? Object.keys(FUZZERS) : [chosen])
    if (!(await supervise(name, first, count ?? FUZZERS[name][0], samples, folder))) process.exitCode = 1;
  if (!process.exitCode) rmSync(folder, { recursive: true });
}

if (process.send === undefined) main(process.argv.slice(2));
else process.once('message', work);
