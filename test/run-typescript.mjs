import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

/** Bundles a script with the sources that it tests, and runs it. Node 20 cannot run TypeScript by itself. */
export function runTypeScript(url) {
  const entry = fileURLToPath(url);
  const [{ text }] = buildSync({
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    write: false,
    external: ['koffi'],
    define: { 'import.meta.url': JSON.stringify(url) },
    logLevel: 'error',
  }).outputFiles;
  new Function('require', text)(createRequire(entry));
}
