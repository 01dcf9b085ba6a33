#!/usr/bin/env node
// Starts the command that this file is named after, from the bytecode that earlier runs have saved.
const { closeSync, fstatSync, openSync, readSync } = require('node:fs');
const { basename, join } = require('node:path');
const { Script } = require('node:vm');
const { attempt } = require('./attempt.cjs');
const { findCacheFolder } = require('./cache-folder.cjs');
const { CodeCache } = require('./code-cache.cjs');
const { isLongJob, tuneForLongJob } = require('./tuning.cjs');

/** The key under which worker threads find the flags that the main thread set. */
const FLAGS_KEY = 'tsllvm.flags';
/** A larger bundle that a command has, and the flags that need it. */
const SECOND_BUNDLES = { tsopt: ['tsopt.plugins', 'load', 'validate'], tslli: ['tslli.check', 'check'] };

/** Touching fresh memory is much of the cost of starting, so the source's buffer then takes the cache. */
function readBundle(path) {
  const file = openSync(path, 'r');
  const status = fstatSync(file);
  const buffer = Buffer.allocUnsafeSlow(status.size * 3);
  let length = 0;
  for (let count = 1; count > 0; length += count) count = readSync(file, buffer, length, buffer.length - length);
  closeSync(file);
  // The bundle is ASCII.
  return { path, status, buffer, source: buffer.toString('latin1', 0, length) };
}

const hasArgument = (...starts) => process.argv.some((word) => starts.some((start) => word.startsWith(start)));

/** Loading a cache takes time too, so jobs that share little code have one each. */
function cacheLabel(name, isLong) {
  const hasFewPasses = name === 'tsopt' && !hasArgument('-O', '--O', '-passes=default', '--passes=default');
  const interprets = name === 'tslli' && hasArgument('-force-i', '--force-i', '-trace', '--trace');
  return `${name}${hasFewPasses ? '.few-passes' : interprets ? '.interpreter' : ''}.${isLong ? 'long' : 'short'}`;
}

function load() {
  const command = basename(__filename, '.cjs');
  const [second, ...flagNames] = SECOND_BUNDLES[command] ?? [];
  // A response file may hold the flag too.
  const name = second && hasArgument(...flagNames.flatMap((flag) => [`-${flag}`, `--${flag}`]), '@') ? second : command;
  const bundle = readBundle(join(__dirname, '../commands', `${name}.js`));
  const isLong = isLongJob();
  const threads = isLong && command === 'tsllc' ? require('node:worker_threads') : undefined;
  const isWorker = threads?.isMainThread === false;
  const flags = isWorker ? threads.getEnvironmentData(FLAGS_KEY) : isLong ? tuneForLongJob() : [];
  threads?.setEnvironmentData(FLAGS_KEY, flags);

  // Other runtimes only imitate Node's interface to the cache.
  const folder = process.versions.deno || process.versions.bun ? undefined : attempt(findCacheFolder);
  const cache = folder && attempt(() => new CodeCache(folder, cacheLabel(name, isLong), bundle, flags));
  const cachedData = attempt(() => cache?.read(bundle.buffer));
  return { script: new Script(bundle.source, { filename: bundle.path, cachedData }), cache: !isWorker && cache };
}

const { script, cache } = load();
const saveCache = (jobKind) => cache && attempt(() => cache.save(script, jobKind));
script.runInThisContext()(require, __filename, __dirname, (url) => import(url), require, saveCache);
