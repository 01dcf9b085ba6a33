// What `require('tsllvm')` runs. It loads each part of the library as a launcher does a command, from the user's code cache.
const { runInThisContext } = require('node:vm');
const { attempt } = require('./attempt.cjs');
const { compileBundle, readBundle } = require('./bundle.cjs');

/** A server may be killed, and so saves the caches this long after it has started. */
const SAVE_MILLISECONDS = 10_000;

/** The parts that have a cache. */
const compiled = [];
/** Each function and method that has been called counts as a kind of job. */
const used = [];
let willSave = false;

function save() {
  if (!require('node:worker_threads').isMainThread) return;
  for (const { script, cache } of compiled) attempt(() => cache.save(script, ...used));
}

function planSaving(parts, jobKinds) {
  if (willSave || !parts.some(({ script, cache }) => cache.lacks(script, jobKinds))) return;
  willSave = true;
  process.once('exit', save);
  setTimeout(save, SAVE_MILLISECONDS).unref();
}

function noteUse(name) {
  used.push(name);
  planSaving(compiled, [name]);
}

/** Undefined if a test runner has put this file in a realm of its own, or a bundler in another folder. */
function fromCache(name) {
  const bundle = runInThisContext('Object') === Object && attempt(() => readBundle(`${__dirname}/parts/${name}.cjs`));
  if (!bundle) return undefined;
  const part = compileBundle(bundle, `tsllvm.${name}`, []);
  if (part.cache) {
    compiled.push(part);
    planSaving([part], used);
  }
  return part.script.runInThisContext();
}

/** `stamp` names the build, and `requires` has a function for each part that loads it in the ordinary way. */
function loadLibrary(stamp, requires) {
  const parts = new Map();
  const load = (name) => {
    if (parts.has(name)) return parts.get(name);
    const part = fromCache(name) ?? requires[name]();
    if (part.stamp !== stamp)
      throw new Error("tsllvm's files have changed since this program loaded it: start the program again");
    return parts.set(name, part.run(load, require, __filename, noteUse)).get(name);
  };
  return load('core')[0];
}

module.exports = { loadLibrary };
