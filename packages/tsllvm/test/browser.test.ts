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

const project = writeFiles(linkedProject(), {
  'page.html': '<!doctype html><meta charset="utf-8"><body><script src="bundle.js"></script>',
  'main.js': `
    import { emitAssembly, emitObject, optimize, parseAssembly, parseModule, writeBitcode } from 'tsllvm';
    const module = optimize(parseModule(writeBitcode(parseAssembly(${JSON.stringify(TEXT)}))));
    document.title = encodeURIComponent(JSON.stringify([String(module), emitAssembly(module), [...emitObject(module)]]));`,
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

test.skipIf(lacks('chromium'))('Chromium parses, optimises and emits as Node does', { timeout: 300_000 }, () => {
  buildSync({ absWorkingDir: project, entryPoints: ['main.js'], outfile: 'bundle.js', bundle: true, minify: true });
  const url = pathToFileURL(join(project, 'page.html')).href;
  const page = run(project, 'chromium', ...FLAGS, `--user-data-dir=${join(project, 'profile')}`, '--dump-dom', url);
  expect(page).toContain('<title>');
  const [text, assembly, object] = JSON.parse(decodeURIComponent(/<title>(.*)<\/title>/.exec(page)[1]));

  const module = optimize(parseAssembly(TEXT));
  expect(text).not.toContain('alloca');
  expect(assembly).toMatch(/leal\s+\(%rdi,%rdi,2\), %eax/);
  expect(assembly).toBe(emitAssembly(module));
  expect(object).toEqual([...emitObject(module)]);
});
