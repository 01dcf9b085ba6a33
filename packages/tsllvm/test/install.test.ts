import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { isJitSupported } from '../src/index.ts';
import { lacks, NODE_RELEASES, ROOT, run, scratchFolder, TSC, writeFiles } from './project.ts';

const TIME_LIMIT = 1_200_000;
const GENERATED = ['.git', '.turbo', 'node_modules', 'dist', 'Output'];

const PLUGIN = `import { functionPass } from 'tsllvm';
  export default [functionPass('rename', {}, (fn) => { fn.entryBlock.name = 'renamed'; })];`;

const FILES = {
  'package.json': '{ "private": true }',
  // With no `skipLibCheck` and no `types`, the declarations must be whole without Node's.
  'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'node16', target: 'es2022', strict: true, types: [] } }),
  'build.cts': `
    import { IRBuilder, Module } from 'tsllvm';
    export function buildSquare(): Module {
      const module = new Module('square');
      const { context } = module;
      const fn = module.addFunction('square', context.functionType(context.i64, [context.i64]));
      const builder = new IRBuilder(fn.appendBlock());
      builder.ret(builder.mul(fn.arguments[0], fn.arguments[0]));
      // @ts-expect-error: the types must be real ones, which refuse this.
      void (() => builder.icmp('less', fn.arguments[0], 0));
      return module;
    }`,
  'main.mts': `
    import { Jit, Module, optimize } from 'tsllvm';
    import { buildSquare } from './build.cjs';
    const module: Module = buildSquare();
    for (const remote of [false, true]) {
      using jit = new Jit({ remote });
      jit.addModule(optimize(remote ? buildSquare() : module));
      console.log(module instanceof Module, jit.getFunction<(x: bigint) => bigint>('square')(12n));
    }`,
  'lazy.cjs': `
    const { emitObject, Jit, parseAssembly } = require('tsllvm');
    const hasKoffi = () => require('node:fs').readFileSync('/proc/self/maps', 'utf8').includes('koffi');
    emitObject(parseAssembly('define void @f() { ret void }'));
    console.log(hasKoffi(), Boolean(new Jit()), hasKoffi());`,
  'hello.ll': `
    @text = constant [6 x i8] c"hello\\00"
    declare i32 @puts(ptr)
    define i32 @main() {
      call i32 @puts(ptr @text)
      ret i32 0
    }`,
  'plugin.ts': `
    import { functionPass, type IRFunction } from 'tsllvm';
    export const rename = functionPass('rename', {}, (fn: IRFunction) => { fn.entryBlock.name = 'renamed'; });`,
  'plugin.mjs': PLUGIN,
  'plugin.js': PLUGIN,
  'plugin.cjs': `
    const { functionPass } = require('tsllvm');
    module.exports = { rename: functionPass('rename', {}, (fn) => { fn.entryBlock.name = 'renamed'; }) };`,
  // Large enough for the launcher to set V8's flags.
  'large.ll': Array.from({ length: 1000 }, (_, n) => `define i32 @f${n}() { ret i32 ${n} }\n`).join(''),
  'lit.config.mjs': "export default { suffixes: ['.test'] };",
  'passes.test': 'RUN: true\nCHECK: @puts\n',
};

/** Command lines, and a part of what each prints. */
const JOBS = [
  ['tsllvm-as hello.ll', ''],
  ['tsllvm-dis hello.bc -o -', '@puts'],
  ['tsllvm-link hello.bc large.ll -S', '@f999'],
  ['tsllvm-ar rcs hello.a hello.bc', ''],
  ['tsllvm-nm hello.a', 'T main'],
  ['tsllvm-extract -func=f7 large.ll -S', 'ret i32 7'],
  ['tsllvm-diff hello.ll hello.bc', ''],
  ['tsllvm-tv hello.ll hello.bc', '0 failed'],
  ['tsopt -O2 -S large.ll', 'nounwind'],
  ...['mjs', 'cjs', 'js', 'ts'].map((kind) => [`tsopt -load ./plugin.${kind} -rename -S hello.ll`, 'renamed:']),
  ['tsllc -j2 large.ll -o -', 'f999:'],
  ['tslli hello.ll', 'hello\n'],
  ['tslli -extra-module=large.ll -jit-kind=orc-lazy hello.bc large.ll', 'hello\n'],
  ['tslli -remote hello.ll', 'hello\n'],
  ['tslli -force-interpreter hello.ll', 'hello\n'],
  ['tsllvmc -O2 -S hello.ll -o -', 'main:'],
  ['tsbugpoint -quiet --test=grep --test-arg=puts hello.ll', 'reduced.ll'],
  ['tslit passes.test', '1 passed'],
  ['tsfilecheck passes.test -input-file hello.ll', ''],
];

const scratch = scratchFolder();
const source = join(scratch, 'source');

// A repository of the working tree, so that what is not yet committed is tested too.
beforeAll(() => {
  cpSync(ROOT, source, { recursive: true, filter: (path) => path === ROOT || !GENERATED.includes(basename(path)) });
  run(source, 'git', 'init', '--quiet');
  run(source, 'git', 'add', '.');
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  run(source, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '-m', 'All');
}, TIME_LIMIT);

const SOURCES = {
  'git URL': () => `git+${pathToFileURL(source)}`,
  tarball: () => join(source, run(source, 'npm', 'pack', '--silent').trim()),
};

/** A project that has installed the package and compiled its own TypeScript. */
function installed(kind) {
  const project = join(scratch, kind.replace(' ', '-'));
  if (existsSync(project)) return project;
  writeFiles(project, FILES);
  run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', SOURCES[kind]());
  const tree = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages;
  if (kind === 'tarball') expect(Object.keys(tree).filter((name) => tree[name].hasInstallScript)).toEqual([]);
  expect(Number.parseInt(run(project, 'du', '-sk', 'node_modules'), 10) * 1024).toBeLessThan(25e6);
  // For the plugin in TypeScript.
  symlinkSync(realpathSync(join(ROOT, 'node_modules/esbuild')), join(project, 'node_modules/esbuild'));
  run(project, 'node', TSC);
  return project;
}

test.skipIf(!isJitSupported()).for(Object.keys(SOURCES))(
  'the %s gives working commands and a typed library',
  { timeout: TIME_LIMIT },
  (kind) => {
    const project = installed(kind);
    const command = (name, ...args) => run(project, join(project, 'node_modules/.bin', name), ...args);
    expect(command('tslli', 'hello.ll')).toBe('hello\n');
    expect(command('tsllc', '-help')).toContain('-filetype');
    expect(run(project, 'node', 'lazy.cjs')).toBe('false true true\n');
    const shipped = readdirSync(join(project, 'node_modules/tsllvm/dist'), { recursive: true });
    expect(existsSync(join(project, 'node_modules/tsllvm/docs/jit.md'))).toBe(true);
    expect(shipped.filter((name) => name.endsWith('cache'))).toEqual([]);
  },
);

// The releases share one cache folder, as they do in a user's home.
test.skipIf(!isJitSupported()).for(['node', ...NODE_RELEASES])(
  'under %s, the tarball runs every command, plugins and the JIT, with no warning',
  { timeout: TIME_LIMIT },
  (node, { skip }) => {
    skip(lacks(node));
    const cwd = installed('tarball');
    const { bin } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const env = { PATH: process.env.PATH, XDG_CACHE_HOME: join(scratch, 'cache') };
    const check = (words, expected) => {
      const { status, stdout, stderr } = spawnSync(node, words, { cwd, env, encoding: 'utf8', timeout: 120_000 });
      expect({ status, stdout, stderr }, words.join(' ')).toEqual({
        status: 0,
        stdout: expect.stringContaining(expected),
        stderr: '',
      });
    };
    const command = ([name, ...args], expected) => check([join('node_modules/tsllvm', bin[name]), ...args], expected);
    // The second round starts from the caches that the first made.
    for (const [line, expected] of [...JOBS, ...JOBS]) command(line.split(' '), expected);
    for (const name of Object.keys(bin))
      if (!JOBS.some(([line]) => line.startsWith(`${name} `))) command([name, '-version'], name);
    check(['main.mjs'], 'true 144n\ntrue 144n\n');
  },
);
