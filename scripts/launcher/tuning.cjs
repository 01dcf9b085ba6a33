// Sets V8 up for a compiler's work.
const { readdirSync, statSync } = require('node:fs');
const { attempt } = require('./attempt.cjs');

/** Setting flags takes some milliseconds, which only a longer job wins back. */
const LONG_JOB_INPUT_SIZE = 1 << 15;
/** V8 prints an error for a flag that it lacks, so the flags are set only on the versions that they were tried on. */
const TRIED_V8_VERSIONS = [11, 12, 13, 14];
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
  // The code cache is saved at the end, and must still have what ran at the start.
  '--no-flush-bytecode',
];

/** How much nicer than the main thread V8's own are made. */
const HELPER_NICENESS = 10;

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

/** Returns the flags that it has set, which hold for every thread. */
function tuneForLongJob() {
  if (!TRIED_V8_VERSIONS.includes(Number.parseInt(process.versions.v8, 10))) return [];
  // Node's own modules have a code cache too, which they can use only before the flags change.
  require('node:os');
  // In the thread on which tslli runs WebAssembly, that has been done, and would now slow the program.
  if (process.platform === 'linux' && !('TSLLVM_THREAD' in process.env)) attempt(preferMainThread);
  require('node:v8').setFlagsFromString(LONG_JOB_FLAGS.join(' '));
  return LONG_JOB_FLAGS;
}

module.exports = { isLongJob, tuneForLongJob };
