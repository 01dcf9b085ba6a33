#!/usr/bin/env node
// Starts the command that this file is named after, from V8's code cache where the build made one. V8 refuses a
// cache from another version of itself, and then compiles the source as usual.
const { readFileSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { Script } = require('node:vm');

const stem = join(__dirname, '../commands', basename(__filename, '.cjs'));

function readCache() {
  try {
    return readFileSync(`${stem}.cache`);
  } catch {
    return undefined;
  }
}

const script = new Script(readFileSync(`${stem}.js`, 'utf8'), { filename: `${stem}.js`, cachedData: readCache() });
if (process.env.TSLLVM_WRITE_CODE_CACHE) {
  process.on('exit', () => writeFileSync(`${stem}.cache`, script.createCachedData()));
}
script.runInThisContext()(require, __filename, __dirname, (url) => import(url));
