// An esbuild plugin. `import text from './file?bundled'` gives a script or style sheet, bundled for browsers, as a string.
import { build } from 'esbuild';

/** `options` are more of esbuild's, for the bundles within. */
export function bundledText(options = {}) {
  return {
    name: 'bundled-text',
    setup({ onResolve, onLoad, resolve }) {
      onResolve({ filter: /\?bundled$/ }, async ({ path, kind, resolveDir }) => {
        const { path: file, errors } = await resolve(path.replace(/\?bundled$/, ''), { kind, resolveDir });
        return { path: file, errors, namespace: 'bundled' };
      });
      onLoad({ filter: /./, namespace: 'bundled' }, async ({ path }) => ({
        contents: await bundleForBrowsers(path, options),
        loader: 'text',
      }));
    },
  };
}

export async function bundleForBrowsers(path, options) {
  const { outputFiles } = await build({
    ...options,
    entryPoints: [path],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2023',
    plugins: [bundledText(options), ...(options.plugins ?? [])],
  });
  return outputFiles[0].text;
}
