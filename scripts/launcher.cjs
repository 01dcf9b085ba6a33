#!/usr/bin/env node
// Starts the command that this file is named after, from V8's code cache where the build made one. V8 refuses a
// cache from another version of itself, and then compiles the source as usual.
const { closeSync, fstatSync, openSync, readSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { Script } = require('node:vm');

const stem = join(__dirname, '../commands', basename(__filename, '.cjs'));

// Touching fresh memory is much of the cost of starting, so one buffer holds the source and then the cache.
let buffer = Buffer.allocUnsafeSlow(4 << 20);

function read(path) {
  const file = openSync(path, 'r');
  const { size } = fstatSync(file);
  if (size > buffer.length) buffer = Buffer.allocUnsafeSlow(size);
  let length = 0;
  for (let count = 1; count > 0 && length < size; length += count)
    count = readSync(file, buffer, length, size - length);
  closeSync(file);
  return buffer.subarray(0, length);
}

function readCache() {
  try {
    return read(`${stem}.cache`);
  } catch {
    return undefined;
  }
}

// The bundle is ASCII.
const source = read(`${stem}.js`).toString('latin1');
const script = new Script(source, { filename: `${stem}.js`, cachedData: readCache() });
buffer = undefined;
if (process.env.TSLLVM_WRITE_CODE_CACHE) {
  process.on('exit', () => writeFileSync(`${stem}.cache`, script.createCachedData()));
}
script.runInThisContext()(require, __filename, __dirname, (url) => import(url));
