// Builds the library into dist/lib: one CommonJS bundle for Node, a thin ES module over it so that `import` and
// `require` share their classes, a bundle for browsers, and the type declarations.
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { writeDeclarations } from './declarations.mjs';
import { precompute } from './precompute.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/lib', { recursive: true, force: true });

const common = { bundle: true, plugins: [precompute] };
const source = (contents) => ({ stdin: { contents, resolveDir: 'packages/tsllvm/src' } });
const survey = { entryPoints: ['packages/tsllvm/src/portable.ts'], format: 'esm', metafile: true, write: false };
const [{ exports: portableNames }] = Object.values((await build(survey)).metafile.outputs);

await Promise.all([
  build({
    ...common,
    ...source("import { checkedLibrary } from './checked.ts'; module.exports = checkedLibrary();"),
    outfile: 'dist/lib/index.cjs',
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    external: ['koffi'],
    define: { 'import.meta.url': '__filename' },
  }),
  build({
    ...common,
    ...source(`import { library } from './checked-portable.ts'; export const { ${portableNames} } = library;`),
    outfile: 'dist/lib/browser.mjs',
    format: 'esm',
    platform: 'browser',
    target: 'es2023',
  }),
]).catch(() => process.exit(1));

const names = Object.keys(createRequire(import.meta.url)('../dist/lib/index.cjs'));
// Node scans a CommonJS file that is imported for its exports, which for the bundle takes longer than loading it.
writeFileSync('dist/lib/bridge.cjs', "exports.library = require('./index.cjs');\n");
writeFileSync(
  'dist/lib/index.mjs',
  `import { library } from './bridge.cjs';\n\nexport const {\n  ${names.join(',\n  ')},\n} = library;\n`,
);

writeDeclarations('dist/lib', { 'index.d.cts': 'index', 'index.d.mts': 'index', 'browser.d.mts': 'portable' });
