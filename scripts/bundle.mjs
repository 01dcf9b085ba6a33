// Bundles each command under tools/ (or the ones named) into dist/commands, with its launcher in dist/bin.
import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const named = process.argv.slice(2);
const tools = named.length > 0 ? named : readdirSync('tools').filter((tool) => existsSync(`tools/${tool}/src/main.ts`));

mkdirSync('dist/bin', { recursive: true });
for (const tool of tools) {
  // V8 checks only the length of the source against its cache.
  rmSync(`dist/commands/${tool}.cache`, { force: true });
  copyFileSync('scripts/launcher.cjs', `dist/bin/${tool}.cjs`);
  chmodSync(`dist/bin/${tool}.cjs`, 0o755);
}
await build({
  entryPoints: Object.fromEntries(tools.map((tool) => [tool, `tools/${tool}/src/main.ts`])),
  outdir: 'dist/commands',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  external: ['koffi', 'esbuild'],
  define: { 'import.meta.url': '__filename' },
  banner: { js: '(function (require, __filename, __dirname, launcherImport) {"use strict";' },
  footer: { js: '})' },
}).catch(() => process.exit(1));
