// An esbuild plugin. A file named *.precomputed.ts exports only functions that take nothing and return plain data.
// In a bundle each is replaced by its result, so that a command does not repeat the work at every start.
import { runInThisContext } from 'node:vm';
import { build } from 'esbuild';

function toSource(value) {
  if (value instanceof Uint8Array) return `new Uint8Array([${value}])`;
  if (Array.isArray(value)) return `[${value.map(toSource)}]`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${toSource(member)}`)}}`;
}

async function evaluate(path) {
  const options = { entryPoints: [path], bundle: true, write: false, format: 'iife', globalName: 'exported' };
  const [{ text }] = (await build(options)).outputFiles;
  const exported = runInThisContext(`(() => { ${text}; return exported; })()`);
  const lines = Object.entries(exported).map(
    ([name, compute]) => `export const ${name} = () => (${toSource(compute())});`,
  );
  return { contents: lines.join('\n') };
}

/** One build makes several bundles of the same files. */
const evaluated = new Map();

function load({ path }) {
  if (!evaluated.has(path)) evaluated.set(path, evaluate(path));
  return evaluated.get(path);
}

export const precompute = {
  name: 'precompute',
  setup: ({ onLoad }) => onLoad({ filter: /\.precomputed\.ts$/ }, load),
};
