// V8's bytecode for a bundle, kept from one run to the next.
//
// V8 trusts a cache: it takes one from another build of Node, from other source of the same length, or with a bit
// flipped, and then crashes. So a file here names all that its bytecode was made by, and holds its contents twice.
// Comparing the halves takes a fraction of the time that loading any of Node's checksums would.
//
// A cache has only the functions that have run. It lists the kinds of job that it has seen, and a job of a new kind
// saves it again, with what that job added.
const { closeSync, constants, fstatSync, openSync, readSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { attempt } = require('./attempt.cjs');
const { isPrivate, storeFile } = require('./cache-folder.cjs');

const MAX_JOB_KINDS = 1024;
/** A cache that is in use is saved again this often, so that its age tells whether it is. */
const REFRESH_MILLISECONDS = 24 * 3_600_000;
/** V8 copies bytecode that is not aligned to this. */
const ALIGNMENT = 8;

/** FNV-1a. Nothing but speed rests on it. */
function hash(text) {
  let value = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  return (value >>> 0).toString(16).padStart(8, '0');
}

/** No program can write a file and keep its change time. */
const versionOf = ({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs];

let piece;

/** The first half of a file, in `buffer` if that has room, provided that the second half is the same. */
function readDoubled(file, size, buffer) {
  const half = size / 2;
  const contents = half <= buffer.length ? buffer.subarray(0, half) : Buffer.allocUnsafeSlow(half);
  if (readSync(file, contents, 0, half, 0) !== half) return undefined;
  piece ??= Buffer.allocUnsafeSlow(1 << 16);
  for (let done = 0, count; done < half; done += count) {
    count = readSync(file, piece, 0, piece.length, half + done);
    if (count === 0 || piece.compare(contents, done, done + count, 0, count) !== 0) return undefined;
  }
  return contents;
}

class CodeCache {
  /** `bundle` has the path and the status of the source, and `flags` are those that the launcher gave V8. */
  constructor(folder, label, bundle, flags) {
    const { execPath, version, arch, execArgv, env, versions } = process;
    // A new build or a new Node in the same place takes over the old one's file.
    const scriptAt = execArgv.findIndex((word) => /^(-[ep]+|--(eval|print)(=.*)?)$/s.test(word));
    const nodeFlags = scriptAt < 0 ? execArgv : execArgv.slice(0, scriptAt);
    const place = [execPath, version, arch, nodeFlags, env.NODE_OPTIONS, bundle.path];
    this.folder = folder;
    this.name = `${label}-${hash(JSON.stringify(place))}.v8cache`;
    this.maker = JSON.stringify([place, versionOf(statSync(execPath)), versions, flags, versionOf(bundle.status)]);
    this.jobKinds = [];
  }

  /** The bytecode, if the file is whole and was made by this runtime for this bundle. */
  read(buffer) {
    const file = openSync(join(this.folder.path, this.name), constants.O_RDONLY | constants.O_NONBLOCK);
    const status = fstatSync(file);
    const contents = attempt(() => isPrivate(status) && readDoubled(file, status.size, buffer));
    closeSync(file);
    if (!contents) return undefined;
    const start = contents.indexOf(0) + 1;
    const [maker, jobKinds] = contents.toString('utf8', 0, start).split('\n');
    if (maker !== this.maker) return undefined;
    if (Date.now() - status.mtimeMs < REFRESH_MILLISECONDS) this.jobKinds = jobKinds.split(' ');
    return contents.subarray(start);
  }

  lacks(script, jobKinds) {
    return script.cachedDataRejected || jobKinds.some((kind) => !this.jobKinds.includes(hash(kind)));
  }

  /** Saves what V8 has compiled of `script`, unless the cache has seen these kinds of job. */
  save(script, ...jobKinds) {
    if (!this.lacks(script, jobKinds)) return;
    const seen = script.cachedDataRejected ? [] : this.jobKinds;
    this.jobKinds = [...new Set([...seen, ...jobKinds.map(hash)])].slice(-MAX_JOB_KINDS);
    storeFile(this.folder, this.name, () => {
      const lines = `${this.maker}\n${this.jobKinds.join(' ')}\n`;
      const header = `${lines}${' '.repeat(ALIGNMENT - 1 - (Buffer.byteLength(lines) % ALIGNMENT))}\0`;
      const bytecode = script.createCachedData();
      return [header, bytecode, header, bytecode];
    });
  }
}

module.exports = { CodeCache };
