// The folder of the user's code caches: where it is, and how files get into it and out of it.
const { closeSync, lstatSync, mkdirSync, openSync, readdirSync } = require('node:fs');
const { renameSync, statSync, unlinkSync, writeFileSync } = require('node:fs');
const { dirname, isAbsolute, join, resolve } = require('node:path');
const { attempt } = require('./attempt.cjs');

/** The user may name a folder that holds other files too, and those are never removed. */
const OWN_FILE = /^ts[\w.-]+-[0-9a-f]{8}\.v8cache(\.[\w-]+\.tmp)?$/;
const HOUR = 3_600_000;
const UNUSED_CACHE_LIFE = 30 * 24 * HOUR;
const FOLDER_SIZE_LIMIT = 256 << 20;

/** The folder, and the one that must be there already for it to be made. Undefined if there is to be no cache. */
function findCacheFolder({ env, platform } = process) {
  if (env.TSLLVM_NO_CACHE && env.TSLLVM_NO_CACHE !== '0') return undefined;
  if (env.TSLLVM_CACHE_DIR) return { path: resolve(env.TSLLVM_CACHE_DIR) };
  if (isAbsolute(env.XDG_CACHE_HOME ?? '')) return { path: join(env.XDG_CACHE_HOME, 'tsllvm') };
  const [variable, below] = { win32: ['LOCALAPPDATA', 'tsllvm/Cache'], darwin: ['HOME', 'Library/Caches/tsllvm'] }[
    platform
  ] ?? ['HOME', '.cache/tsllvm'];
  const base = env[variable] ?? (platform === 'win32' ? '' : require('node:os').homedir());
  return isAbsolute(base) ? { path: join(base, below), base } : undefined;
}

/** A cache is code, so one that another user could have written is not read. Windows guards the folder instead. */
const isPrivate = ({ uid, mode }) => !process.geteuid || (uid === process.geteuid() && (mode & 0o022) === 0);

/** Refuses another user's folder: under sudo, root's files would otherwise be left in the caller's home. */
function makeFolder(path) {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status) {
    if (process.geteuid && ![0, process.geteuid()].includes(status.uid)) throw new Error(`${path} is not ours`);
  } else {
    if (dirname(path) !== path) makeFolder(dirname(path));
    // Another run may have just made it.
    attempt(() => mkdirSync(path, 0o700));
  }
}

/** Removes the caches that have gone out of use, and what killed runs left. */
function clearOutOldFiles(folder) {
  const files = readdirSync(folder)
    .filter((name) => OWN_FILE.test(name))
    .map((name) => join(folder, name))
    .flatMap((path) => attempt(() => ({ ...lstatSync(path), path })) ?? []);
  let total = 0;
  for (const { path, size, mtimeMs } of files.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
    total += size;
    const life = path.endsWith('.tmp') ? HOUR : UNUSED_CACHE_LIFE;
    if (total > FOLDER_SIZE_LIMIT || Date.now() - mtimeMs > life) attempt(() => unlinkSync(path));
  }
}

/** Replaces a file whole or not at all. `makePieces` is called only once it is known that the folder can be written. */
function storeFile(folder, name, makePieces) {
  if (folder.base) statSync(folder.base);
  makeFolder(folder.path);
  const path = join(folder.path, name);
  const temporary = `${path}.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
  const file = openSync(temporary, 'wx', 0o600);
  try {
    try {
      for (const piece of makePieces()) writeFileSync(file, piece);
    } finally {
      closeSync(file);
    }
    renameSync(temporary, path);
  } catch {
    unlinkSync(temporary);
  }
  clearOutOldFiles(folder.path);
}

module.exports = { findCacheFolder, isPrivate, storeFile };
