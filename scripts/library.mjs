// Builds the library into dist/lib: for Node, for bundlers, and the type declarations.
import { mkdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bundledText } from './bundled-text.mjs';
import { writeDeclarations } from './library/declarations.mjs';
import { buildForBundlers } from './library/for-bundlers.mjs';
import { buildForNode } from './library/for-node.mjs';
import { precompute } from './precompute.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/lib', { recursive: true, force: true });
mkdirSync('dist/lib', { recursive: true });

const plugins = [precompute, bundledText()];
await Promise.all([buildForNode('dist/lib', plugins), buildForBundlers('dist/lib', plugins)]).catch((error) => {
  // esbuild has printed its own.
  if (!error.errors) throw error;
  process.exit(1);
});
writeDeclarations('dist/lib', { 'index.d.cts': 'index', 'index.d.mts': 'index', 'browser.d.mts': 'browser' });
