// The library as Node loads it: a CommonJS loader with the parts that it takes from, and a thin ES module over that, so
// that `import` and `require` share their classes.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { build, transform } from 'esbuild';
import { toAscii } from '../launcher/ascii.mjs';
import { cutIntoParts } from './parts.mjs';

const NODE = { bundle: true, format: 'cjs', platform: 'node', target: 'node20' };
/** The last call only keeps esbuild from dropping the variable. */
const ENTRY =
  "import { checkedLibrary } from './checked.ts'; var publicLibrary = checkedLibrary(); launcherKeep(publicLibrary);";

/** The top level keeps its names, for stack traces. Node prints the line of an uncaught error, so lines are short. */
const MINIFY = { minify: true, lineLimit: 160, target: NODE.target };

/** As a script the file gives the part's function and its build's name, and as a module it exports those. */
async function fileOf({ code, exports }, stamp) {
  const body = toAscii((await transform(code, MINIFY)).code);
  const run = `function ($load, require, __filename, launcherNoteUse) {"use strict";\n${body}return [${exports}]}`;
  return `((part) => this === globalThis ? part : (module.exports = part))({ stamp: '${stamp}', run: ${run} })`;
}

export async function buildForNode(folder, plugins) {
  const { outputFiles } = await build({
    ...NODE,
    stdin: { contents: ENTRY, resolveDir: 'packages/tsllvm/src' },
    write: false,
    plugins,
    define: { 'import.meta.url': '__filename' },
  });
  const parts = cutIntoParts(outputFiles[0].text.replace('launcherKeep(publicLibrary);', ''), 'publicLibrary');
  const stamp = createHash('sha256')
    .update(JSON.stringify([...parts]))
    .digest('hex')
    .slice(0, 16);
  mkdirSync(`${folder}/parts`, { recursive: true });
  for (const [name, part] of parts) writeFileSync(`${folder}/parts/${name}.cjs`, await fileOf(part, stamp));

  // A bundler that is given the loader must be able to see every part.
  const requires = [...parts.keys()].map((name) => `'${name}': () => require('./parts/${name}.cjs')`);
  await build({
    ...NODE,
    stdin: {
      contents: `module.exports = require('./library.cjs').loadLibrary('${stamp}', { ${requires} });`,
      resolveDir: 'scripts/launcher',
    },
    external: ['./parts/*'],
    outfile: `${folder}/index.cjs`,
  });

  // This run must leave the user's cache alone.
  process.env.TSLLVM_NO_CACHE = '1';
  const names = Object.keys(createRequire(import.meta.url)(resolve(folder, 'index.cjs')));
  writeFileSync(
    `${folder}/index.mjs`,
    `import library from './index.cjs';\n\nexport const {\n  ${names.join(',\n  ')},\n} = library;\n`,
  );
}
