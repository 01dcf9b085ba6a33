// Bundles each command under tools/ (or the ones named) into dist/commands, with its launcher in dist/bin.
// With --minify the commands start sooner, but profiles and stack traces lose the names of functions.
// With --plain they skip the inliner, which makes the build take a second and the commands a little slower.
// --out=FOLDER stands in for dist.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, transform } from 'esbuild';
import { bundledText } from './bundled-text.mjs';
import { annotateProject } from './inliner/annotate.mjs';
import { inlineBundle } from './inliner/inline.mjs';
import { toAscii } from './launcher/ascii.mjs';
import { bundlesOf, SHARED_BUNDLES } from './launcher/bundles.cjs';
import { precompute } from './precompute.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const {
  values: { plain, out, ...values },
  positionals,
} = parseArgs({
  allowPositionals: true,
  options: { minify: { type: 'boolean' }, plain: { type: 'boolean' }, out: { type: 'string', default: 'dist' } },
});
const tools =
  positionals.length > 0 ? positionals : readdirSync('tools').filter((tool) => existsSync(`tools/${tool}/src/main.ts`));
const common = { bundle: true, format: 'cjs', platform: 'node', target: 'node20' };

/** Only -help needs all of yargs, so it is a bundle of its own. The path is relative to the launcher. */
const YARGS = '../commands/yargs.cjs';
const separateYargs = {
  name: 'separate-yargs',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^yargs\/yargs$/ }, ({ path }) => ({ path, namespace: 'separate' }));
    onLoad({ filter: /./, namespace: 'separate' }, () => ({ contents: `module.exports = require('${YARGS}')` }));
  },
};

/** Loading node:module takes milliseconds, and the launcher's `require` is the one that `createRequire` would make. */
const MODULE_STAND_IN = 'export const createRequire = () => launcherRequire;';
const lateNodeModule = {
  name: 'late-node-module',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:module$/ }, ({ path }) => ({ path, namespace: 'late' }));
    onLoad({ filter: /./, namespace: 'late' }, () => ({ contents: MODULE_STAND_IN }));
  },
};

const marked = plain ? null : annotateProject(resolve('tsconfig.json'));
const markedSources = {
  name: 'marked-sources',
  setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: sourceOf(path, true), loader: 'ts' })),
};
const sourceOf = (path, isMarked) => (isMarked ? marked.get(path.replaceAll(sep, '/')) : readFileSync(path, 'utf8'));

/** A command's main.ts ends with the statements that start it. In a shared bundle they wait to be called. */
const START = /^(runTool\(|process\.|if \()[\s\S]*/m;
const waitingCommands = (isMarked) => ({
  name: 'waiting-commands',
  setup: ({ onLoad }) =>
    onLoad({ filter: /tools.[\w-]+.src.main\.ts$/ }, ({ path }) => ({
      contents: sourceOf(path, isMarked).replace(START, 'export function startCommand() {$&}'),
      loader: 'ts',
    })),
});

function sharedEntry(commands) {
  const imports = commands.map(
    (name, index) => `import { startCommand as start${index} } from './${name}/src/main.ts';`,
  );
  const starts = commands.map((name, index) => `'${name}.cjs': start${index}`);
  const contents = `import { basename } from 'node:path'; ${imports.join('')} ({ ${starts} })[basename(__filename)]();`;
  return { stdin: { contents, resolveDir: 'tools' } };
}

const noLibrary = {
  name: 'no-library',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^@tsllvm\/tsllvm$/ }, ({ path }) => ({ path, namespace: 'absent' }));
    onLoad({ filter: /./, namespace: 'absent' }, () => ({
      contents: 'export const loadingPasses = (load) => load({});',
    }));
  },
};

const noChecker = {
  name: 'no-checker',
  setup: ({ onLoad }) => onLoad({ filter: /tslli.src.check\.ts$/ }, () => ({ contents: 'export const check = null;' })),
};

/**
 * The commands that go through the inliner, which takes seconds for each. A closed bundle runs no code from outside,
 * and so needs only what it uses itself. Deferring trades a hundredth of a long run for a quicker start, and
 * leaves the back ends that a job does not use unevaluated.
 */
const INLINED = {
  'tsllvm-as': { isClosed: true },
  'tsllvm-dis': { isClosed: true },
  tsopt: { isClosed: true },
  tsllc: { isClosed: true, defers: true },
  tslli: { isClosed: true, defers: true },
  tsllvmc: { defers: 'all' },
};

async function bundle(name) {
  const shared = SHARED_BUNDLES[name];
  const inlining = plain ? undefined : INLINED[name];
  const { outputFiles } = await build({
    ...common,
    ...(shared ? sharedEntry(shared) : { entryPoints: [`tools/${name}/src/main.ts`] }),
    write: false,
    external: [YARGS],
    plugins: [
      ...(inlining?.isClosed ? [noLibrary] : []),
      ...(name === 'tslli' ? [noChecker] : []),
      ...[separateYargs, lateNodeModule, precompute, bundledText()],
      ...(shared ? [waitingCommands(Boolean(inlining))] : []),
      ...(inlining ? [markedSources] : []),
    ],
    supported: { 'optional-chain': !inlining },
    define: { 'import.meta.url': '__filename' },
  }).catch(() => process.exit(1));
  const text = inlining ? inlineBundle(outputFiles[0].text, inlining) : outputFiles[0].text;
  const { code } = await transform(text, { ...values, treeShaking: true, format: 'cjs', target: common.target });
  writeFileSync(
    `${out}/commands/${name}.js`,
    `${inlining ? '/* inlined */' : ''}(function (require, __filename, __dirname, launcherImport, launcherRequire, launcherSaveCache) {"use strict";${toAscii(code)}})`,
  );
}

const {
  outputFiles: [{ text: launcher }],
} = await build({ ...common, ...values, entryPoints: ['scripts/launcher/main.cjs'], write: false });
// What an older build left would be packed too.
if (positionals.length === 0) rmSync(`${out}/commands`, { recursive: true, force: true });
for (const folder of ['bin', 'commands']) mkdirSync(`${out}/${folder}`, { recursive: true });
for (const tool of tools) {
  writeFileSync(`${out}/bin/${tool}.cjs`, launcher);
  chmodSync(`${out}/bin/${tool}.cjs`, 0o755);
}
await Promise.all([
  ...[...new Set(tools.flatMap(bundlesOf))].map(bundle),
  build({
    ...common,
    ...values,
    entryPoints: ['packages/cli/node_modules/yargs/yargs.cjs'],
    outfile: `${out}/commands/yargs.cjs`,
  }).catch(() => process.exit(1)),
]);
