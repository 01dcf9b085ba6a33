import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { isJitSupported } from '../src/index.ts';
import { ROOT, run, scratchFolder, TSC, writeFiles } from './project.ts';

const TIME_LIMIT = 1_200_000;
const GENERATED = ['.git', '.turbo', 'node_modules', 'dist', 'Output'];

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
};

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

test.skipIf(!isJitSupported()).for([
  ['git URL', () => `git+${pathToFileURL(source)}`],
  ['tarball', () => join(source, run(source, 'npm', 'pack', '--silent').trim())],
])('the %s gives working commands and a typed library', { timeout: TIME_LIMIT }, ([kind, locate]) => {
  const project = writeFiles(join(scratch, kind), FILES);
  const command = (name, ...args) => run(project, join(project, 'node_modules/.bin', name), ...args);
  run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', locate());

  expect(command('tslli', 'hello.ll')).toBe('hello\n');
  expect(command('tsllc', '-help')).toContain('-filetype');
  expect(command('tsopt', '-load', './plugin.ts', '-rename', '-S', 'hello.ll')).toContain('renamed:');
  run(project, 'node', TSC);
  expect(run(project, 'node', 'main.mjs')).toBe('true 144n\ntrue 144n\n');
  expect(run(project, 'node', 'lazy.cjs')).toBe('false true true\n');
});
