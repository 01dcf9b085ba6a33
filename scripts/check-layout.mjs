// Checks that imports point one way, that the portable packages use nothing from Node, and that `bin` lists each tool.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

/** A package may import only from earlier rows. Tools come after them all. */
const LAYERS = [
  ['ir-core'],
  ['asm-parser', 'bitcode'],
  ['transforms', 'interpreter', 'object', 'jit-common'],
  ['codegen', 'ir-tools'],
  ['codegen-x86', 'codegen-aarch64', 'codegen-wasm', 'codegen-c'],
  ['targets'],
  ['wasm-jit'],
  ['execution-engine', 'cli'],
  ['driver'],
  ['tsllvm'],
];
/** The packages before this row also run in a browser. */
const FIRST_NODE_LAYER = LAYERS.findIndex((layer) => layer.includes('cli'));
const IMPORT = /^(?:(?:import|export)\b[^;'"]*?\bfrom|import) '([^']+)'|\bimport\('([^']+)'\)/gm;

const layerOf = (name) => LAYERS.findIndex((layer) => layer.includes(name));
const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const foldersWith = (parent, file) => readdirSync(parent).filter((name) => existsSync(join(parent, name, file)));

function importFault(specifier, file, { folder, name, layer, dependencies }) {
  if (specifier.startsWith('.')) {
    const target = join(dirname(file), specifier);
    return target.startsWith(folder + sep) || target === 'package.json' ? undefined : 'leaves its package';
  }
  if (specifier.startsWith('node:')) return layer < FIRST_NODE_LAYER ? 'ties a portable package to Node' : undefined;
  const [imported] = /^(@[^/]+\/)?[^/]+/.exec(specifier);
  if (imported.startsWith('@tsllvm/') && layerOf(imported.slice('@tsllvm/'.length)) >= layer)
    return 'points the wrong way';
  if (imported.startsWith('@tsllvm/codegen-') && name !== 'targets') return 'is for targets alone';
  if (imported === 'koffi' && name !== 'execution-engine') return 'is for execution-engine alone';
  return imported in dependencies ? undefined : "is not among the package's dependencies";
}

const faults = [];
for (const parent of ['packages', 'tools']) {
  for (const name of foldersWith(parent, 'src')) {
    const folder = join(parent, name);
    const layer = parent === 'tools' ? LAYERS.length : layerOf(name);
    if (layer < 0) faults.push(`${folder}: not in LAYERS of scripts/check-layout.mjs`);
    const owner = { folder, name, layer, dependencies: readManifest(folder).dependencies ?? {} };
    for (const entry of readdirSync(join(folder, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'))) {
      const file = join(folder, 'src', entry);
      for (const [, plain, dynamic] of readFileSync(file, 'utf8').matchAll(IMPORT)) {
        const fault = importFault(plain ?? dynamic, file, owner);
        if (fault) faults.push(`${file}: the import of '${plain ?? dynamic}' ${fault}`);
      }
    }
  }
}

const { bin } = readManifest('.');
const tools = foldersWith('tools', 'src/main.ts');
for (const tool of new Set([...tools, ...Object.keys(bin)])) {
  if (!tools.includes(tool)) faults.push(`package.json: "bin" lists ${tool}, which is not under tools/`);
  else if (bin[tool] !== `dist/bin/${tool}.cjs`)
    faults.push(`package.json: "bin" needs "${tool}": "dist/bin/${tool}.cjs"`);
}

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
