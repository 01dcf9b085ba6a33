// Bundles each command (or the ones named) into dist/bin.
import { existsSync, readdirSync } from 'node:fs';
import { build } from 'esbuild';

const named = process.argv.slice(2);
const tools = named.length > 0 ? named : readdirSync('tools').filter((tool) => existsSync(`tools/${tool}/src/main.ts`));
await build({
  entryPoints: Object.fromEntries(tools.map((tool) => [tool, `tools/${tool}/src/main.ts`])),
  outdir: 'dist/bin',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['koffi'],
  banner: { js: '#!/usr/bin/env node' },
});
