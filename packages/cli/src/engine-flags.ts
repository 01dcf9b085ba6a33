import { createRequire } from 'node:module';
import type * as v8Module from 'node:v8';

/** Loading `node:v8` takes a few milliseconds, which only a longer job wins back. */
const SMALLEST_TUNED_INPUT = 1 << 15;
/** V8 prints an error for a flag that it lacks, so these are set only for the versions that they were tried on. */
const TRIED_VERSIONS = [11, 12, 13];

/** V8's defaults suit a long-lived page. A compiler runs for seconds, and most of what it allocates stays alive. */
const FLAGS = [
  // The optimising compiler's threads otherwise take a third of all the processor time.
  '--max-inlined-bytecode-size=100',
  '--max-inlined-bytecode-size-cumulative=200',
  // An IR value has one of about nine shapes, and by default an access gives up after four.
  '--max-valid-polymorphic-map-count=12',
  '--semi-space-growth-factor=16',
  '--heap-growing-percent=300',
];

let isTuned = false;

export function tuneEngine(inputSize: number): void {
  if (isTuned || inputSize < SMALLEST_TUNED_INPUT) return;
  isTuned = true;
  if (!TRIED_VERSIONS.includes(Number.parseInt(process.versions.v8, 10))) return;
  const v8: typeof v8Module = createRequire(import.meta.url)('node:v8');
  v8.setFlagsFromString(FLAGS.join(' '));
}
