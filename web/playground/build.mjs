// Builds the playground as one file, web/playground/dist/index.html or the one named, which needs no server.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleForBrowsers } from '../../scripts/bundled-text.mjs';
import { precompute } from '../../scripts/precompute.mjs';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const options = {
  alias: { tsllvm: here('../../packages/tsllvm/src/portable.ts') },
  loader: { '.ll': 'text', '.ks': 'text' },
  plugins: [precompute],
};
const [script, style] = await Promise.all(
  ['src/page/main.ts', 'src/page/style.css'].map((path) => bundleForBrowsers(here(path), options)),
);
const parts = { script, style, hash: createHash('sha256').update(script).digest('base64') };
const page = readFileSync(here('src/page/index.html'), 'utf8').replace(/\/\*(\w+)\*\//g, (_, name) => parts[name]);
const [output = here('dist/index.html')] = process.argv.slice(2);
mkdirSync(dirname(output), { recursive: true });
writeFileSync(output, page);
