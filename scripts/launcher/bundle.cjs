// Reads a bundle, and compiles it from the bytecode that earlier runs have saved.
const { closeSync, fstatSync, openSync, readSync } = require('node:fs');
const { Script } = require('node:vm');
const { attempt } = require('./attempt.cjs');
const { findCacheFolder } = require('./cache-folder.cjs');
const { CodeCache } = require('./code-cache.cjs');

/** Touching fresh memory is much of the cost of starting, so one buffer takes each source and cache in turn. */
let buffer;

function readBundle(path) {
  const file = openSync(path, 'r');
  const status = fstatSync(file);
  if (!(buffer?.length >= status.size * 3)) buffer = Buffer.allocUnsafeSlow(Math.max(status.size * 3, 1 << 22));
  let length = 0;
  for (let count = 1; count > 0; length += count) count = readSync(file, buffer, length, buffer.length - length);
  closeSync(file);
  // The bundle is ASCII.
  return { path, status, buffer, source: buffer.toString('latin1', 0, length) };
}

/** `flags` are those that V8 has been given since it started. The cache is undefined if there is to be none. */
function compileBundle(bundle, label, flags) {
  // Other runtimes only imitate Node's interface to the cache.
  const folder = process.versions.deno || process.versions.bun ? undefined : attempt(findCacheFolder);
  const cache = folder && attempt(() => new CodeCache(folder, label, bundle, flags));
  const cachedData = attempt(() => cache?.read(bundle.buffer));
  return { script: new Script(bundle.source, { filename: bundle.path, cachedData }), cache };
}

module.exports = { compileBundle, readBundle };
