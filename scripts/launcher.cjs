#!/usr/bin/env node
// Starts the command that this file is named after, from V8's code cache where the build made one. V8 refuses a
// cache from another version of itself, or one made under other flags, and then compiles the source as usual.
const { closeSync, openSync, readdirSync, readSync, statSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { Script } = require('node:vm');

/** Setting flags takes some milliseconds, which only a longer job wins back. */
const LONG_JOB_INPUT_SIZE = 1 << 15;
/** V8 prints an error for a flag that it lacks, so the flags are set only on the versions that they were tried on. */
const TRIED_V8_VERSIONS = [11, 12, 13];
/** These optimise a large function sooner, and a small one later. Their meaning changes from one V8 to the next. */
const TIERING_FLAGS = [
  '--interrupt-budget=110000',
  '--bytecode-size-allowance-per-tick=500',
  '--no-reset-ticks-on-ic-update',
];
/** V8's defaults suit a long-lived page. A compiler runs for seconds, and most of what it allocates stays alive. */
const LONG_JOB_FLAGS = [
  // The optimising compiler's threads otherwise take half of all the processor time.
  '--max-inlined-bytecode-size=60',
  '--max-inlined-bytecode-size-cumulative=150',
  '--no-turbo-loop-peeling',
  '--no-turbo-inline-array-builtins',
  '--no-turbo-escape',
  ...(process.versions.v8.startsWith('11.3.') ? TIERING_FLAGS : []),
  // An IR value has one of about nine shapes, and by default an access gives up after four.
  '--max-valid-polymorphic-map-count=12',
  // Each collection of a small young generation copies the function that is being worked on.
  '--semi-space-growth-factor=16',
  '--heap-growing-percent=300',
];

/** How much nicer than the main thread V8's own are made. */
const HELPER_NICENESS = 10;

// Touching fresh memory is much of the cost of starting, so one buffer holds the source and then the cache.
let buffer = Buffer.allocUnsafeSlow(4 << 20);

function read(path) {
  const file = openSync(path, 'r');
  let length = 0;
  for (let count = 1; count > 0; length += count) {
    if (length === buffer.length) buffer = Buffer.concat([buffer], length * 2);
    count = readSync(file, buffer, length, buffer.length - length);
  }
  closeSync(file);
  return buffer.subarray(0, length);
}

function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** A job is taken for a long one unless the arguments name files, and only small ones. A worker thread's name none. */
function isLongJob() {
  const named = process.argv
    .slice(2)
    .map((word) => attempt(() => statSync(word, { bigint: true, throwIfNoEntry: false })));
  const files = named.filter((status) => status?.isFile());
  return files.length === 0 || files.some(({ size }) => size >= LONG_JOB_INPUT_SIZE);
}

/** V8 optimises on four threads at once, which on a small machine keep the main one waiting for a tenth of its time. */
function preferMainThread() {
  const { getPriority, setPriority } = require('node:os');
  const niceness = Math.min(getPriority() + HELPER_NICENESS, 19);
  // On Linux a priority belongs to a thread, and threads have ids like those of processes.
  for (const thread of readdirSync('/proc/self/task')) if (+thread !== process.pid) setPriority(+thread, niceness);
}

const hasArgument = (...starts) => process.argv.some((word) => starts.some((start) => word.startsWith(start)));

const cacheToWrite = process.env.TSLLVM_WRITE_CODE_CACHE;
const job = cacheToWrite ?? (isLongJob() ? 'long' : 'short');
const name = basename(__filename, '.cjs');
// A response file may name a plugin too.
const mayLoadPlugins = name === 'tsopt' && hasArgument('-load', '--load', '@');
// Without a standard pipeline few passes run, and the code of the others would only take time to load.
const hasFewPasses = name === 'tsopt' && job === 'long' && !hasArgument('-O', '-passes=default', '--passes=default');
const stem = join(__dirname, '../commands', mayLoadPlugins ? `${name}.plugins` : name);
const cachePath = `${stem}.${hasFewPasses ? 'few-passes' : job}.cache`;
// The bundle is ASCII.
const source = read(`${stem}.js`).toString('latin1');

if (job === 'long' && TRIED_V8_VERSIONS.includes(Number.parseInt(process.versions.v8, 10))) {
  // Node's own modules have a code cache too, which they can use only before the flags change.
  require('node:os');
  const isMainThread = name !== 'tsllc' || require('node:worker_threads').isMainThread;
  if (isMainThread && process.platform === 'linux') attempt(preferMainThread);
  require('node:v8').setFlagsFromString(LONG_JOB_FLAGS.join(' '));
}
const script = new Script(source, { filename: `${stem}.js`, cachedData: attempt(() => read(cachePath)) });
buffer = undefined;
if (cacheToWrite) {
  // A cache notes which functions got baseline code, and V8 then compiles those at once, which a short job regrets.
  const { setFlagsFromString } = require('node:v8');
  if (job === 'short') setFlagsFromString('--no-sparkplug');
  process.on('exit', () => {
    if (job === 'short') setFlagsFromString('--sparkplug');
    writeFileSync(cachePath, script.createCachedData());
  });
}
script.runInThisContext()(require, __filename, __dirname, (url) => import(url), require);
