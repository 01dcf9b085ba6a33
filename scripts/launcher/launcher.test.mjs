// Runs a copy of the built tsllvm-as, and watches what its launcher hands to V8.
import { execFile, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeEach, expect, test } from 'vitest';
import { lacks, NODE_RELEASES, ROOT, scratchFolder, writeFiles } from '../../packages/tsllvm/test/project.ts';

const { findCacheFolder } = createRequire(import.meta.url)('./cache-folder.cjs');

const FILES = {
  'good.ll': 'define i32 @f(i32 %x) { %y = add i32 %x, 1  ret i32 %y }',
  'bad.ll': 'define',
  'watch.cjs': `
    const fs = require('node:fs');
    const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(source, options) {
        super(source, options);
        fs.writeSync(2, options.cachedData ? (this.cachedDataRejected ? 'rejected' : 'cached') : 'compiled');
      }
    };
    const { writeFileSync } = fs;
    if (process.env.FAULT) fs.writeFileSync = (file, data) => {
      writeFileSync(file, data.slice(0, 100));
      if (process.env.FAULT === 'kill') process.kill(process.pid, 'SIGKILL');
      throw new Error('ENOSPC');
    };`,
};
const DAY = 86_400;
const LAUNCH = ['-r', './watch.cjs', 'bin/tsllvm-as.cjs'];
const JOB = ['good.ll', '-o', '-'];

const scratch = scratchFolder();
let home;
let folder;
let bitcode;

beforeEach(() => {
  home = writeFiles(fs.mkdtempSync(join(scratch, 'home-')), FILES);
  folder = findCacheFolder({ env: { HOME: home, LOCALAPPDATA: home }, platform: process.platform }).path;
  for (const file of ['bin/tsllvm-as.cjs', 'commands/tsllvm-as.js', 'commands/yargs.cjs'])
    fs.cpSync(join(ROOT, 'dist', file), join(home, file));
  bitcode ??= start({ env: { TSLLVM_NO_CACHE: '1' } }).stdout;
});

const settings = (env) => ({
  cwd: home,
  encoding: 'latin1',
  env: { PATH: process.env.PATH, HOME: home, LOCALAPPDATA: home, ...env },
});
const start = ({ node = process.execPath, args = JOB, env } = {}) =>
  spawnSync(node, [...LAUNCH, ...args], settings(env));

/** How a job that must succeed got its code, and anything else that it said. */
function run(how) {
  const { status, stdout, stderr } = start(how);
  expect([status, stdout]).toEqual([0, bitcode]);
  return stderr;
}
const twice = (how) => [run(how), run(how)];
const caches = () => (fs.existsSync(folder) ? fs.readdirSync(folder).map((name) => join(folder, name)) : []);
const age = (path, days) => fs.utimesSync(path, Date.now() / 1000 - days * DAY, Date.now() / 1000 - days * DAY);

test.for([
  ['linux', { HOME: '/home/a' }, '/home/a/.cache/tsllvm'],
  ['linux', { HOME: '/home/a', XDG_CACHE_HOME: '/x' }, '/x/tsllvm'],
  ['linux', { HOME: '/home/a', XDG_CACHE_HOME: 'relative' }, '/home/a/.cache/tsllvm'],
  ['linux', { HOME: '' }, undefined],
  ['darwin', { HOME: '/Users/a' }, '/Users/a/Library/Caches/tsllvm'],
  ['win32', { HOME: '/a', LOCALAPPDATA: '/Local' }, '/Local/tsllvm/Cache'],
  ['win32', {}, undefined],
  ['linux', { XDG_CACHE_HOME: '/x', TSLLVM_CACHE_DIR: '/y' }, '/y'],
  ['linux', { TSLLVM_CACHE_DIR: '/y', TSLLVM_NO_CACHE: '1' }, undefined],
])('on %s, %j puts the caches in %s', ([platform, env, path]) => {
  expect(findCacheFolder({ env, platform })?.path).toBe(path);
});

test('the first job saves a private cache, and the next only reads it', () => {
  expect(run()).toBe('compiled');
  const [cache] = caches();
  const { ino, mode } = fs.statSync(cache);
  expect([fs.statSync(folder).mode & 0o777, mode & 0o777]).toEqual([0o700, 0o600]);
  expect(run()).toBe('cached');
  expect([caches(), fs.statSync(cache).ino]).toEqual([[cache], ino]);
});

test('help and failures save nothing, and a new kind of job adds its code', () => {
  expect([start({ args: ['bad.ll'] }).status, start({ args: ['-help', 'good.ll'] }).status]).toEqual([1, 0]);
  expect(caches()).toEqual([]);
  start({ args: ['good.ll', '-disable-output'] });
  const { size } = fs.statSync(caches()[0]);
  expect(run()).toBe('cached');
  expect(fs.statSync(caches()[0]).size).toBeGreaterThan(size);
});

const flip = (share) => (bytes) => bytes.map((byte, at) => (at === Math.floor(bytes.length * share) ? byte ^ 4 : byte));

test.for([
  ['empty', (bytes) => bytes.subarray(0, 0)],
  ['cut by a byte', (bytes) => bytes.subarray(0, -1)],
  ['cut in half', (bytes) => bytes.subarray(0, bytes.length / 2)],
  ['too long', (bytes) => Buffer.concat([bytes, Buffer.alloc(16)])],
  ['zeros', (bytes) => bytes.fill(0)],
  ['zeros after a page', (bytes) => bytes.fill(0, 4096)],
  ...[0, 0.3, 0.8].map((share) => [`flipped at ${share} of its length`, flip(share)]),
])('a cache that is %s never reaches V8, and is replaced', ([, damage]) => {
  run();
  fs.writeFileSync(caches()[0], damage(fs.readFileSync(caches()[0])));
  expect(twice()).toEqual(['compiled', 'cached']);
});

test('a cache that others may write is not read', () => {
  run();
  fs.chmodSync(caches()[0], 0o666);
  expect(twice()).toEqual(['compiled', 'cached']);
});

test('a bundle that changes, though not in length or date, gets a new cache in place of the old', () => {
  const bundle = join(home, 'commands/tsllvm-as.js');
  fs.utimesSync(bundle, 1, 1);
  run();
  fs.writeFileSync(bundle, fs.readFileSync(bundle, 'latin1').replace('List the options', 'List the OPTIONS'));
  fs.utimesSync(bundle, 1, 1);
  expect([...twice(), caches().length]).toEqual(['compiled', 'cached', 1]);
});

test("other flags for V8 never get this cache, even under the other's name", () => {
  const other = { env: { NODE_OPTIONS: '--max-old-space-size=900' } };
  run();
  const [first] = caches();
  expect(twice(other)).toEqual(['compiled', 'cached']);
  for (const cache of caches()) fs.copyFileSync(first, cache);
  expect([run(other), run()]).toEqual(['compiled', 'cached']);
});

test.for(NODE_RELEASES)('%s makes caches of its own, in silence, for short jobs and long', (node, { skip }) => {
  skip(lacks(node));
  run();
  const [first] = caches();
  expect(twice({ node })).toEqual(['compiled', 'cached']);
  for (const cache of caches()) fs.copyFileSync(first, cache);
  expect(run({ node })).toBe('compiled');
  fs.appendFileSync(join(home, 'good.ll'), ' '.repeat(1 << 15));
  expect(twice({ node })).toEqual(['compiled', 'cached']);
});

test.for([
  ['is turned off', () => ({ TSLLVM_NO_CACHE: '1' })],
  ['has no home', () => ({ HOME: join(home, 'missing'), LOCALAPPDATA: join(home, 'missing') })],
  ['would be inside a file', () => ({ TSLLVM_CACHE_DIR: join(home, 'good.ll/cache') })],
  ['meets a full disk', () => ({ FAULT: 'full' })],
])('where the cache %s, jobs run and leave nothing', ([, variables]) => {
  expect(twice({ env: variables() })).toEqual(['compiled', 'compiled']);
  expect([caches(), fs.existsSync(join(home, 'missing'))]).toEqual([[], false]);
});

test('parallel runs leave one whole cache', async () => {
  const one = () => promisify(execFile)(process.execPath, [...LAUNCH, ...JOB], settings());
  for (const { stdout } of await Promise.all(Array.from({ length: 6 }, one))) expect(stdout).toBe(bitcode);
  expect([caches().length, run()]).toEqual([1, 'cached']);
});

test("what a killed run left is cleared out in time, as are unused caches, but not the user's files", () => {
  expect(start({ env: { FAULT: 'kill' } }).signal).toBe('SIGKILL');
  const [leftover] = caches();
  writeFiles(folder, { 'tsopt.long-0123abcd.v8cache': '', 'tsllc.long-0123abcd.v8cache': '', 'notes.tmp': '' });
  for (const file of caches()) age(file, file === leftover || file.includes('tsllc') ? 2 : 40);
  expect(run()).toBe('compiled');
  expect(fs.readdirSync(folder).sort().join(' ')).toMatch(/^notes.tmp tsllc\S+ tsllvm-as\S+v8cache$/);
});

test('a cache in use does not grow old', () => {
  run();
  age(caches()[0], 20);
  expect(run()).toBe('cached');
  expect(fs.statSync(caches()[0]).mtimeMs).toBeGreaterThan(Date.now() - DAY * 1000);
});
