#!/usr/bin/env node
// Starts the command that this file is named after, from the bytecode that earlier runs have saved.
const { basename, join } = require('node:path');
const { attempt } = require('./attempt.cjs');
const { compileBundle, readBundle } = require('./bundle.cjs');
const { bundlesOf, FLAGS_FOR_SHARED } = require('./bundles.cjs');
const { isLongJob, tuneForLongJob } = require('./tuning.cjs');

/** The key under which worker threads find the flags that the main thread set. */
const FLAGS_KEY = 'tsllvm.flags';

const hasArgument = (...starts) => process.argv.some((word) => starts.some((start) => word.startsWith(start)));

/** Loading a cache takes time too, so jobs that share little code have one each. */
function cacheLabel(name, isLong) {
  const hasFewPasses = name === 'tsopt' && !hasArgument('-O', '--O', '-passes=default', '--passes=default');
  const interprets = name === 'tslli' && hasArgument('-force-i', '--force-i', '-trace', '--trace');
  return `${name}${hasFewPasses ? '.few-passes' : interprets ? '.interpreter' : ''}.${isLong ? 'long' : 'short'}`;
}

function load() {
  const command = basename(__filename, '.cjs');
  const [first, second] = bundlesOf(command);
  // A response file may hold the flag too.
  const needsSecond =
    second && hasArgument(...FLAGS_FOR_SHARED[command].flatMap((flag) => [`-${flag}`, `--${flag}`]), '@');
  const name = needsSecond ? second : first;
  const bundle = readBundle(join(__dirname, '../commands', `${name}.js`));
  const isLong = isLongJob();
  const threads = isLong && command === 'tsllc' ? require('node:worker_threads') : undefined;
  const isWorker = threads?.isMainThread === false;
  const flags = isWorker ? threads.getEnvironmentData(FLAGS_KEY) : isLong ? tuneForLongJob() : [];
  threads?.setEnvironmentData(FLAGS_KEY, flags);

  const { script, cache } = compileBundle(
    bundle,
    cacheLabel(needsSecond ? `${command}.shared` : command, isLong),
    flags,
  );
  return { script, cache: !isWorker && cache };
}

const { script, cache } = load();
const saveCache = (jobKind) => cache && attempt(() => cache.save(script, jobKind));
script.runInThisContext()(require, __filename, __dirname, (url) => import(url), require, saveCache);
