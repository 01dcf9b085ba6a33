import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { emitAssembly, emitObject, optimize, parseAssembly } from '../src/index.ts';
import { lacks, linkedProject, run, writeFiles } from './project.ts';

const TEXT = `
  define i32 @triple(i32 %x) {
    %slot = alloca i32
    store i32 %x, ptr %slot
    %same = load i32, ptr %slot
    %result = mul i32 %same, 3
    ret i32 %result
  }`;

const PROGRAM = `
  @format = constant [5 x i8] c"%.1f\\00"
  declare i32 @printf(ptr, ...)
  define i32 @divide(i32 %x) {
    call i32 (ptr, ...) @printf(ptr @format, double 2.5)
    %y = udiv i32 1, %x
    ret i32 %y
  }`;

const project = writeFiles(linkedProject(), {
  'page.html': '<!doctype html><meta charset="utf-8"><body><script src="bundle.js"></script>',
  'main.js': `
    import { emitAssembly, emitObject, optimize, parseAssembly, parseModule, WasmJit, writeBitcode } from 'tsllvm';
    let said = '';
    const jit = new WasmJit({ onOutput: (bytes) => (said += String.fromCharCode(...bytes)) });
    jit.addModule(parseAssembly(${JSON.stringify(PROGRAM)}));
    try { jit.getFunction('divide')(0); } catch (error) { said += ', ' + error.message; }
    const module = optimize(parseModule(writeBitcode(parseAssembly(${JSON.stringify(TEXT)}))));
    document.title = encodeURIComponent(JSON.stringify([String(module), emitAssembly(module), [...emitObject(module)], said]));`,
});

/** The page is a file, and the browser gets no way to the network. */
const FLAGS = [
  '--headless',
  '--no-sandbox',
  '--disable-gpu',
  '--disable-background-networking',
  '--disable-component-update',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND',
];

test.skipIf(lacks('chromium'))('Chromium parses, optimises, emits and runs as Node does', { timeout: 300_000 }, () => {
  buildSync({ absWorkingDir: project, entryPoints: ['main.js'], outfile: 'bundle.js', bundle: true, minify: true });
  const url = pathToFileURL(join(project, 'page.html')).href;
  const page = run(project, 'chromium', ...FLAGS, `--user-data-dir=${join(project, 'profile')}`, '--dump-dom', url);
  expect(page).toContain('<title>');
  const [text, assembly, object, said] = JSON.parse(decodeURIComponent(/<title>(.*)<\/title>/.exec(page)[1]));

  const module = optimize(parseAssembly(TEXT));
  expect(text).not.toContain('alloca');
  expect(assembly).toMatch(/leal\s+\(%rdi,%rdi,2\), %eax/);
  expect(assembly).toBe(emitAssembly(module));
  expect(object).toEqual([...emitObject(module)]);
  expect(said).toBe('2.5, integer division by zero in @divide');
});
