// Bundles main.ts with the sources that it tests, and runs it.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const entry = fileURLToPath(new URL('main.ts', import.meta.url));
const [{ text }] = buildSync({
  entryPoints: [entry],
  bundle: true,
  platform: 'node',
  write: false,
  logLevel: 'error',
}).outputFiles;
new Function('require', text)(createRequire(entry));
