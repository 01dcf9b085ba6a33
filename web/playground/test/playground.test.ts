// The built page, and that of `tsopt -view-passes`, in Chromium. They are opened as files, with no way to the network.

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { lacks, ROOT, run, scratchFolder, writeFiles } from '../../../packages/tsllvm/test/project.ts';

const folder = scratchFolder();
const urlOf = (name) => pathToFileURL(join(folder, name)).href;
const MARKUP = '<img src=x onerror=alert(1)>';

describe.skipIf(lacks('chromium'))('in Chromium', { timeout: 180_000 }, () => {
  let browser: Browser;
  let page: Page;
  const faults = [];
  const text = (selector) => expect.poll(() => page.innerText(selector), { timeout: 60_000 });
  const texts = (selector) => page.locator(selector).allTextContents();
  const settle = () => page.waitForSelector('#result[aria-busy=false]');

  async function open(fragment = '') {
    await page.goto('about:blank');
    await page.goto(urlOf('index.html') + fragment);
    await settle();
  }

  async function write(source, how = 'insertText') {
    await page.click('#source .cm-content');
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard[how](source);
    await settle();
  }

  async function view(name) {
    await page.getByRole('tab', { name }).click();
    await settle();
  }

  beforeAll(async () => {
    run(ROOT, 'node', 'web/playground/build.mjs', join(folder, 'index.html'));
    browser = await chromium.launch({
      executablePath: process.env.PATH.split(delimiter)
        .map((entry) => join(entry, 'chromium'))
        .find(existsSync),
      args: ['--disable-gpu', '--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND'],
    });
    page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('request', (request) => /^(file|blob|data):/.test(request.url()) || faults.push(request.url()));
  }, 180_000);
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  test('a typed program runs, and its link brings it back', async () => {
    await open();
    await page.selectOption('#language', 'kaleidoscope');
    await write('def f(n) if n < 2 then 1 else n * f(n - 1);\nf(10);', 'type');
    await page.keyboard.press('ControlOrMeta+Enter');
    await text('#status').toBe('Exited with status 0');
    await text('#output').toBe('3628800\n');

    await page.selectOption('#target', 'aarch64');
    await view('Assembly');
    await expect.poll(() => page.url()).toContain('view=assembly');
    await open(new URL(page.url()).hash);
    await text('#source').toContain('n * f(n - 1)');
    await text('#code').toMatch(/fmul\s+d0/);
    await open('#source=AAAA&view=constructor');
    await text('#source').toContain('damaged');
  });

  test('errors and undefined behaviour are marked where they are', async () => {
    await open('#example=use-after-free');
    await page.click('#check');
    await text('#output').toContain('[use-after-free]');
    expect(await texts('.cm-lintRange-info')).toContain('call void @free(ptr %p)');
    await write('define i32 @main() {\n  ret i32 %missing\n}');
    await text('#messages').toContain('program.ll:2:11: error');
    expect(await texts('.cm-lintRange-error')).toEqual(['%missing']);
    await write('@d = global i32 0 define i32 @main() { %d = load i32, ptr @d %q = sdiv i32 7, %d ret i32 %q }');
    await page.click('#run');
    await text('#output').toContain('division by zero in @main');
  });

  test('an endless loop can be stopped, and then another program reads its input', async () => {
    await open();
    const main = (body) => `declare i32 @putchar(i32) declare i32 @getchar() define i32 @main() { ${body} }`;
    await write(main('br label %loop loop: call i32 @putchar(i32 46) br label %loop'));
    await page.click('#run');
    await text('#output').toContain('is not shown');
    await view('Optimised IR');
    await page.click('#stop');
    await text('#status').toBe('Stopped');
    await write(main('%c = call i32 @getchar() ret i32 %c'));
    await page.check('#has-input');
    await page.fill('#stdin', 'A');
    await page.click('#run');
    await text('#status').toBe('Exited with status 65');
  });

  test('chosen passes show their changes, and the graph its loop', async () => {
    await open('#example=hoisting');
    await page.selectOption('#choose-passes', { label: 'No passes' });
    await page.selectOption('#choose-passes', 'gvn');
    await settle();
    expect(await texts('.pass-view nav span')).toEqual(['input', 'gvn']);
    expect(await texts('.diff .removed mark')).toEqual(['%again']);
    await view('Graph');
    expect(await texts('#graph .tok-labelName')).toEqual(['entry', 'loop', 'done']);
    expect(await texts('#graph .back')).toEqual(['T']);
    await page.fill('#passes', 'licm,inline<threshold=-100>');
    await view('Remarks');
    await text('#code').toContain("'total' not inlined into 'main' because it costs too much");
    await page.fill('#passes', 'gvm');
    await text('#messages').toContain("did you mean 'gvn'?");
  });

  test('every example runs, and every target gives code of its own', async () => {
    await open();
    const values = (id) => page.$$eval(`#${id} option:not([hidden])`, (all) => all.map(({ value }) => value));
    for (const name of await values('examples')) {
      await page.selectOption('#examples', name);
      await expect.poll(() => page.url()).toContain(name);
      await settle();
      expect(await page.innerText('#messages'), name).not.toContain('error');
      await page.click('#run');
      await text('#status').toBe('Exited with status 0');
      await text('#output').not.toBe('');
    }
    await open('#example=vectors');
    const targets = await values('target');
    const listings = new Set();
    for (const name of targets) {
      await page.selectOption('#target', name);
      await settle();
      expect(await page.innerText('#messages'), name).toBe('');
      listings.add(await page.innerText('#code'));
    }
    expect(listings.size).toBe(targets.length);
  });

  test('markup in a program stays text, and a phone needs no sideways scrolling', async () => {
    await page.setViewportSize({ width: 375, height: 740 });
    await open();
    await write(`@s = constant [${MARKUP.length + 1} x i8] c"${MARKUP}\\00" declare i32 @puts(ptr)
      define i32 @"${MARKUP}"() { "${MARKUP}": %n = call i32 @puts(ptr @s) ret i32 0 }
      define i32 @main() { %n = call i32 @"${MARKUP}"() ret i32 %n }`);
    await page.click('#run');
    await text('#output').toBe(`${MARKUP}\n`);
    for (const [name, pane] of Object.entries({ Passes: '.diff', Graph: '#graph', Assembly: '#code' })) {
      await view(name);
      expect(await page.textContent(pane)).toContain(MARKUP);
      expect(await page.locator('img[src=x]').count()).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    }
    await page.setViewportSize({ width: 1366, height: 768 });
  });

  test('tsopt -view-passes has the same view', async () => {
    const body = '%y = mul i32 %x, 8, !note !0\n ret i32 %y, !note !0';
    writeFiles(folder, { 'in.ll': `define i32 @"</script>${MARKUP}"(i32 %x) { ${body} } !0 = !{}` });
    run(folder, 'node', join(ROOT, 'dist/bin/tsopt.cjs'), '-instcombine', '-view-passes=passes.html', 'in.ll', '-S');
    await page.goto(urlOf('passes.html'));
    await page.keyboard.press('ArrowDown');
    expect(await texts('.diff mark')).toEqual(['mul', '8', 'shl', '3']);
    const [left, right] = await Promise.all(['.removed', '.added'].map((side) => page.locator(side).boundingBox()));
    expect([right.y, right.x > left.x]).toEqual([left.y, true]);
    await text('.diff').toContain(MARKUP);
    await text('.diff').not.toContain('!note');
    await page.getByLabel('Hide debug info').uncheck();
    await text('.diff').toContain('!note');
  });
});
