// The unit tests see the source, and users get what the inliner made of it. Here both do the same jobs, and must give
// the same bytes, messages and status.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { beforeAll, expect, test } from 'vitest';
import { ROOT, run, scratchFolder } from '../../packages/tsllvm/test/project.ts';

const TOOLS = ['tsllvm-as', 'tsllvm-dis', 'tsopt', 'tsllc', 'tslli', 'tsllvmc'];
const TIME_LIMIT = 600_000;
const BUILT = join(ROOT, 'dist');

const scratch = scratchFolder();
const plain = join(scratch, 'plain');
const bundleText = (dist, tool) => fs.readFileSync(join(dist, `commands/${tool}.js`), 'latin1');

/** The modules of the regression tests, valid or not, with those that `split-file` would cut out. */
const inputs = ['test', 'examples']
  .flatMap((top) => fs.readdirSync(join(ROOT, top), { recursive: true }).map((name) => `${top}/${name}`))
  .filter((name) => /\.(ll|test)$/.test(name) && !name.includes('Output'))
  .sort()
  .flatMap((name) => {
    const [head, ...parts] = fs.readFileSync(join(ROOT, name), 'latin1').split(/^;--- (\S+)\n/m);
    const texts = parts.filter((_, index) => parts[index - 1]?.endsWith('.ll') && index % 2 === 1);
    return [...(name.endsWith('.ll') && parts.length === 0 ? [head] : []), ...texts].map((text, index) => {
      const path = join(scratch, `${name.replace(/\W/g, '-')}-${index}.ll`);
      fs.writeFileSync(path, text, 'latin1');
      return { name, path, head, text };
    });
  });

/** Starting Node for each job would take minutes, so the bundle runs here, afresh each time, in a mock process. */
function commandFrom(text, tool) {
  const launcher = join(BUILT, `bin/${tool}.cjs`);
  const makeMain = runInThisContext(`(process) => ${text}`);
  return (args) =>
    new Promise((resolve) => {
      const written = ['', '', ''];
      const writeSync = (stream, bytes, start, length) => {
        written[stream] += Buffer.from(bytes.subarray(start, start + length)).toString('latin1');
        return length;
      };
      const require = (name) => (name === 'node:fs' ? { ...fs, writeSync } : createRequire(launcher)(name));
      const exit = (status) => resolve({ status, output: written[1], messages: written[2] });
      const mock = { ...process, argv: ['node', launcher, ...args], env: { NO_COLOR: '1' }, on() {}, exit };
      makeMain(mock)(require, launcher, join(BUILT, 'bin'), undefined, require);
    });
}

/** Runs the jobs both ways, and returns the command lines that differ and the jobs that succeeded. */
async function compare(tool, jobs, built = bundleText(BUILT, tool)) {
  const commands = [built, bundleText(plain, tool)].map((text) => commandFrom(text, tool));
  const [different, done] = [[], []];
  for (const args of jobs) {
    const [ours, reference] = await Promise.all(commands.map((command) => command([...args, '-o', '-'])));
    // The frames of an internal error have other names.
    const keys = ['status', 'output', ...(reference.status === 70 ? [] : ['messages'])];
    if (keys.some((key) => ours[key] !== reference[key])) different.push(`${tool} ${args.join(' ')}`);
    if (reference.status === 0) done.push({ args, output: reference.output });
  }
  return { different, done };
}

async function expectSame(tool, jobs, leastDone) {
  const { different, done } = await compare(tool, jobs);
  expect(different).toEqual([]);
  expect(done.length).toBeGreaterThanOrEqual(leastDone);
  return done;
}

/** The valid inputs, each with its `bitcode`. */
let modules;

beforeAll(async () => {
  for (const tool of TOOLS) expect(bundleText(BUILT, tool), 'a build with --plain').toMatch(/^\/\* inlined \*\//);
  run(ROOT, process.execPath, 'scripts/bundle.mjs', '--plain', `--out=${plain}`, ...TOOLS);
  fs.symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'));
  const assemble = commandFrom(bundleText(plain, 'tsllvm-as'), 'tsllvm-as');
  modules = [];
  for (const input of inputs) {
    const { status, output } = await assemble([input.path, '-f', '-o', '-']);
    if (status !== 0) continue;
    modules.push({ ...input, bitcode: input.path.replace(/ll$/, 'bc') });
    fs.writeFileSync(modules.at(-1).bitcode, output, 'latin1');
  }
}, TIME_LIMIT);

const largest = (list, count) => list.toSorted((a, b) => b.text.length - a.text.length).slice(0, count);
const withCode = () => modules.filter(({ text }) => /^define/m.test(text));
/** Each of the `count` largest modules with code gets the next of the settings, and so the time stays bounded. */
const inTurn = (count, settings) =>
  largest(withCode(), count).map(({ path, bitcode }, index) => [
    index % 3 === 0 ? path : bitcode,
    ...settings[index % settings.length].split(' '),
  ]);

test('tsllvm-as and tsllvm-dis', { timeout: TIME_LIMIT }, async () => {
  await expectSame(
    'tsllvm-as',
    inputs.map(({ path }) => [path, '-f']),
    100,
  );
  await expectSame(
    'tsllvm-dis',
    modules.map(({ bitcode }) => [bitcode]),
    100,
  );
});

test('tsopt, with every pipeline', { timeout: TIME_LIMIT }, async () => {
  await expectSame('tsopt', inTurn(120, ['-O2 -f', '-O3 -S', '-O1 -S', '-Os -f', '-Oz -S', '-O0 -f', '-O2 -S']), 100);
});

test('tsopt, with each pass alone on the tests that name it', { timeout: TIME_LIMIT }, async () => {
  const { output } = await commandFrom(bundleText(plain, 'tsopt'), 'tsopt')(['-print-passes']);
  // The passes that draw graphs write files.
  const passes = output.match(/(?<=^ {2})[\w-]+/gm).filter((pass) => !pass.startsWith('dot-'));
  expect(passes).toContain('gvn');
  const jobs = passes.flatMap((pass) => {
    const naming = new RegExp(`RUN:.*[-=,('"]${pass}[ ,)<'"]`);
    const own = withCode().filter(({ head }) => naming.test(head));
    return largest(own.length > 0 ? own : withCode(), 2).map(({ path }) => [`-passes=${pass}`, '-S', path]);
  });
  await expectSame('tsopt', jobs, passes.length);
});

test('tsllc', { timeout: TIME_LIMIT }, async () => {
  const settings = [
    '-O2',
    '-O0 -filetype=obj',
    '-O2 -filetype=obj -mcpu=x86-64-v3',
    '-O0',
    '-O1 -relocation-model=pic',
  ];
  await expectSame(
    'tsllc',
    inTurn(
      120,
      settings.map((words) => `-j1 -f ${words}`),
    ),
    60,
  );
});

test('tsllvmc', { timeout: TIME_LIMIT }, () => {
  for (const { path } of largest(
    withCode().filter(({ name }) => name.startsWith('test/codegen')),
    2,
  )) {
    const [ours, reference] = [BUILT, plain].map((dist) =>
      run(scratch, process.execPath, join(dist, 'bin/tsllvmc.cjs'), '-O2', '-S', path, '-o', '-'),
    );
    expect(ours === reference, path).toBe(true);
  }
});

test('tslli, by JIT and by interpreter', { timeout: TIME_LIMIT }, () => {
  const programs = modules.filter(({ head, text }) => /RUN: tslli %s/.test(head) && text.includes('@main('));
  const jobs = [{ path: join(ROOT, 'examples/mandelbrot.ll') }, ...largest(programs, 5)].flatMap(({ path }) =>
    ['-jit-kind=orc', '-jit-kind=orc-lazy', '-force-interpreter'].map((engine) => [engine, path]),
  );
  for (const args of jobs) {
    const [ours, reference] = [BUILT, plain].map((dist) => {
      const options = { cwd: scratch, encoding: 'latin1', timeout: 60_000 };
      const { status, signal, stdout } = spawnSync(process.execPath, [join(dist, 'bin/tslli.cjs'), ...args], options);
      return { status, signal, stdout };
    });
    expect(ours, args.join(' ')).toEqual(reference);
    if (args[1].endsWith('mandelbrot.ll')) expect(reference.stdout).not.toBe('');
  }
});

test('a bundle in which an operator was changed is caught', { timeout: TIME_LIMIT }, async () => {
  const faulty = bundleText(BUILT, 'tsopt').replace(/BigInt\.asIntN\(/g, 'BigInt.asUintN(');
  const { different } = await compare('tsopt', inTurn(12, ['-O2 -S']), faulty);
  expect(different).not.toEqual([]);
});
