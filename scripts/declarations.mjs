// Writes the library's .d.ts files. The compiler gives one for each source file; this keeps those that the public
// names reach, and points their imports of the workspace's packages, which are never published, at each other.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';

const SPECIFIER = /(?<=^(?:import|export)\b[^;'"]*? from ['"]|\bimport\(['"])[^'"\n]+(?=['"][;)])/gm;
const BARE_IMPORT = /^import '.*\n/gm;
const RE_EXPORT = /^export (?:type )?(?:\{([^}]*)\}|\*) from '([^']+)';$/gm;
const NAMED_IMPORT = /^(import|export) (?:type )?\{([^}]*)\} from '([^']+)';$/gm;

/** The source file that an import names, relative to packages/. */
function resolveImport(specifier, importer) {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(importer), specifier);
  const [, name, subpath] = /^@tsllvm\/([^/]+)(.*)$/.exec(specifier) ?? [];
  if (name === undefined) throw new Error(`the public types reach packages/${importer}, which needs '${specifier}'`);
  const { exports } = JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8'));
  return posix.join(name, exports[`.${subpath}`]);
}

const splitList = (list) => list.split(',').map((item) => item.trim());
const nameOf = (item) => /^(?:type )?(\w*)/.exec(item)[1];

/** The file that declares a name which `source` exports, so that an index does not bring in all that it lists. */
function homeOf(name, source, read) {
  const text = read(source);
  if (new RegExp(`^export (declare |abstract )*\\w+ ${name}\\b`, 'm').test(text)) return source;
  for (const [, list, specifier] of text.matchAll(RE_EXPORT)) {
    const home =
      (!list || splitList(list).map(nameOf).includes(name)) && homeOf(name, resolveImport(specifier, source), read);
    if (home) return home;
  }
  return undefined;
}

/** The declarations that the entries reach, by source file. */
function collect(entries, read) {
  const files = new Map(entries.map((source) => [source, '']));
  for (const source of files.keys()) {
    const pathTo = (target) => `./${posix.relative(posix.dirname(source), target)}`;
    const direct = read(source)
      .replace(BARE_IMPORT, '')
      .replace(NAMED_IMPORT, (statement, keyword, list, specifier) => {
        const target = resolveImport(specifier, source);
        const line = (item) => `${keyword} { ${item} } from '${pathTo(homeOf(nameOf(item), target, read) ?? target)}';`;
        const isTypeOnly = statement.startsWith(`${keyword} type`);
        return splitList(list)
          .filter(Boolean)
          .map((item) => line(isTypeOnly ? `type ${item}` : item))
          .join('\n');
      });
    const text = direct.replace(SPECIFIER, (specifier) => {
      const target = resolveImport(specifier, source);
      if (!files.has(target)) files.set(target, '');
      return pathTo(target).replace(/\.ts$/, '.js');
    });
    files.set(source, text);
  }
  return files;
}

/** `entries` maps each file to make in `folder` to a module of packages/tsllvm. */
export function writeDeclarations(folder, entries) {
  const emitted = mkdtempSync(join(tmpdir(), 'tsllvm-types-'));
  const declarationOf = (source) => source.replace(/\.ts$/, '.d.ts');
  const write = (path, text) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  };
  try {
    const compiler = ['node_modules/typescript/bin/tsc', '-p', 'packages/tsllvm', '--outDir', emitted];
    execFileSync(process.execPath, compiler, { stdio: 'inherit' });
    const sources = Object.values(entries).map((name) => `tsllvm/src/${name}.ts`);
    const read = (source) => readFileSync(join(emitted, declarationOf(source)), 'utf8');
    for (const [source, text] of collect(sources, read)) write(`types/${declarationOf(source)}`, text);
  } finally {
    rmSync(emitted, { recursive: true });
  }
  // As CommonJS, the one set of declarations can be imported from both kinds of module.
  write('types/package.json', '{ "type": "commonjs" }\n');
  const libraries = ['es2022', 'esnext.disposable'].map((name) => `/// <reference lib="${name}" />\n`).join('');
  for (const [file, name] of Object.entries(entries))
    write(file, `${libraries}export * from './types/tsllvm/src/${name}.js';\n`);
}
