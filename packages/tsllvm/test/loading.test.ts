// How the built library gets into a program: in parts, from a code cache, or through a bundler.

import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { library } from './library.ts';
import { linkedProject, ROOT, run, scratchFolder, writeFiles } from './project.ts';

const project = linkedProject();
const PARTS = join(ROOT, 'dist/lib/parts');
const canRun = library.isJitSupported();

test.for(readdirSync(PARTS))('%s can be the first part that is needed', (file) => {
  const require = createRequire(join(PARTS, file));
  const loaded = new Map();
  const load = (name) => {
    expect(loaded.get(name), `${name} needs itself`).not.toBe(null);
    if (!loaded.has(name))
      loaded.set(name, null).set(name, require(`./${name}.cjs`).run(load, require, join(PARTS, file)));
    return loaded.get(name);
  };
  expect(load(file.replace('.cjs', '')).length).toBeGreaterThan(0);
});

test.skipIf(!canRun)('a program caches the parts that it uses, once, and stored code needs no compiler', () => {
  writeFiles(project, {
    'store.cjs': `const { Jit, parseAssembly } = require('tsllvm');
      const ir = parseAssembly('define { i32, i32 } @f(i32 %x) { ret { i32, i32 } { i32 4, i32 2 } }');
      require('node:fs').writeFileSync('code', new Jit({ optimize: true }).compile(ir));`,
    'load.cjs': `const jit = new (require('tsllvm').Jit)();
      jit.addCompiled(require('node:fs').readFileSync('code'));
      console.log(jit.getFunction('f')(0).join(''));`,
  });
  const cachesAfter = (program, output) => {
    const folder = join(project, `${program}.cache`);
    const env = { PATH: process.env.PATH, TSLLVM_CACHE_DIR: folder };
    expect(spawnSync('node', [program], { cwd: project, env, encoding: 'utf8' })).toMatchObject({
      stdout: output,
      stderr: '',
    });
    return Object.fromEntries(
      readdirSync(folder).map((name) => [/\.(.*)-/.exec(name)[1], statSync(join(folder, name)).ino]),
    );
  };
  expect(Object.keys(cachesAfter('store.cjs', ''))).toEqual(expect.arrayContaining(['parser', 'passes', 'codegen']));
  const caches = cachesAfter('load.cjs', '42\n');
  expect(
    Object.keys(caches).filter((name) => !['core', 'jit', 'hosts', 'object', 'files', 'bitcode'].includes(name)),
  ).toEqual([]);
  expect(cachesAfter('load.cjs', '42\n')).toEqual(caches);
});

test('a part of another build is refused', () => {
  const copy = join(scratchFolder(), 'lib');
  cpSync(join(ROOT, 'dist/lib'), copy, { recursive: true, filter: (path) => !path.endsWith('types') });
  const parser = join(copy, 'parts/parser.cjs');
  writeFileSync(parser, readFileSync(parser, 'latin1').replace(/stamp: '/, '$&0'));
  const program = `process.env.TSLLVM_NO_CACHE = '1';
    try { require('./index.cjs').parseAssembly('') } catch (error) { console.log(error.message) }`;
  expect(run(copy, 'node', '-e', program)).toContain('start the program again');
});

describe('a bundle', () => {
  /** It runs where there is no tsllvm, and only koffi's binary. */
  function bundle(source, options) {
    const folder = scratchFolder();
    const binary = `node_modules/@koromix/koffi-${process.platform}-${process.arch}`;
    mkdirSync(join(folder, 'node_modules/@koromix'), { recursive: true });
    if (canRun) symlinkSync(realpathSync(join(ROOT, binary)), join(folder, binary));
    const outfile = join(folder, options.format === 'esm' ? 'main.mjs' : 'main.cjs');
    const stdin = { contents: source, resolveDir: project };
    buildSync({ stdin, outfile, bundle: true, minify: true, logLevel: 'error', ...options });
    return { size: statSync(outfile).size, output: () => run(folder, 'node', outfile) };
  }

  const BUILDER = `
    import { IRBuilder, Module } from 'tsllvm';
    const module = new Module();
    const fn = module.addFunction('f', module.context.functionType(module.context.i32));
    new IRBuilder(fn.appendBlock()).ret(7);
    console.log(String(module));
    try { module.addFunction(1) } catch (error) { console.log(error.name) }`;

  test.for(['browser', 'node'])('for %s that builds and prints IR is small, and still checks arguments', (platform) => {
    const { size, output } = bundle(BUILDER, { platform });
    expect(output()).toMatch(/define i32 @f\(\) \{\n {2}ret i32 7\n\}\n\nUsageError\n$/);
    expect(size).toBeLessThan(300 * 1024);
  });

  test('for browsers knows that it has no JIT', () => {
    const { output } = bundle("import { isJitSupported } from 'tsllvm'; console.log(isJitSupported())", {});
    expect(output()).toBe('false\n');
  });

  const JIT = `
    import { Jit, parseAssembly } from 'tsllvm';
    for (const remote of [false, true]) {
      const jit = new Jit({ remote, optimize: true });
      jit.define('host', () => 42);
      jit.addModule(parseAssembly('declare i32 @host() define i32 @f() { %x = call i32 @host()  ret i32 %x }'));
      console.log(jit.getFunction('f')());
      jit.dispose();
    }`;

  test.skipIf(!canRun).for(['esm', 'cjs'])('in %s runs the JIT, in a child process too', (format) => {
    expect(bundle(JIT, { platform: 'node', format }).output()).toBe('42\n42\n');
  });

  test.skipIf(!canRun)("from a bundler that does not know the condition 'module' runs the JIT", () => {
    expect(bundle(JIT.replace(', true]', ']'), { platform: 'node', conditions: [] }).output()).toBe('42\n');
  });
});
