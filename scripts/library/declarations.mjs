// Writes the library's .d.ts files. The compiler gives one for each source file. This keeps just the declarations
// that the public names reach, and points each import at the file that declares the name, since the workspace's
// packages are never published.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';

// The compiler indents all but the first and last line of a statement.
export const DECLARATION =
  /^(?:\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?(?:export |declare |abstract )*(?:class|const|enum|function|interface|type) (\w+).*\n(?:[ }].*\n)*/gm;
const LIST = /^(import|export) (type )?\{([^}]*)\} from '([^']+)';$/gm;
const STAR = /^export \* from '([^']+)';$/gm;
const NAMESPACE = /^import (?:type )?(?:\* as )?(\w+) from '([^']+)';$/gm;
const INLINE_IMPORT = /import\(["']([^"']+)["']\)\.(\w+)/g;
const NOT_A_REFERENCE = /\/\*[\s\S]*?\*\/|\.\w+/g;

/** The source file that an import names, relative to packages/. */
function resolveImport(specifier, importer) {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(importer), specifier);
  const [, name, subpath] = /^@tsllvm\/([^/]+)(.*)$/.exec(specifier) ?? [];
  if (name === undefined) throw new Error(`the public types reach packages/${importer}, which needs '${specifier}'`);
  const { exports } = JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8'));
  return posix.join(name, exports[`.${subpath}`]);
}

function parse(text) {
  const links = [...text.matchAll(LIST)].flatMap(([, keyword, typeOnly, list, specifier]) =>
    [...list.matchAll(/(type )?(\w+)(?: as (\w+))?/g)].map(([, type, name, local = name]) => ({
      keyword,
      prefix: typeOnly ?? type ?? '',
      name,
      local,
      specifier,
    })),
  );
  const [declarations, stars, namespaces] = [DECLARATION, STAR, NAMESPACE].map((pattern) => [
    ...text.matchAll(pattern),
  ]);
  return { links, declarations, stars, namespaces, seen: new Set(), output: [] };
}

/** The text of each file that the entries reach. */
function collect(entries, read) {
  const files = new Map();
  const open = (source) => files.get(source) ?? files.set(source, parse(read(source))).get(source);

  /** Where a name that `source` exports is declared, and what it is called there. */
  function locate(source, name) {
    const { declarations, links, stars } = open(source);
    if (declarations.some((match) => match[1] === name)) return { source, name };
    const link = links.find(({ local }) => local === name);
    if (link) return locate(resolveImport(link.specifier, source), link.name);
    return stars.map((match) => locate(resolveImport(match[1], source), name)).find(Boolean);
  }

  /** Keeps what an import names, and gives the path to it from the importer. */
  function follow(importer, specifier, name) {
    const home = locate(resolveImport(specifier, importer), name);
    if (!home) throw new Error(`the public types reach packages/${importer}, whose '${name}' is @internal or missing`);
    keep(home.source, home.name);
    return { ...home, path: `./${posix.relative(posix.dirname(importer), home.source).replace(/\.ts$/, '.js')}` };
  }

  function keepLink(source, { keyword, prefix, name, local, specifier }) {
    const home = follow(source, specifier, name);
    const item = home.name === local ? local : `${home.name} as ${local}`;
    open(source).output.unshift(`${keyword} ${prefix}{ ${item} } from '${home.path}';\n`);
  }

  function keep(source, name) {
    const { declarations, links, namespaces, seen, output } = open(source);
    if (seen.has(name)) return;
    seen.add(name);
    if (namespaces.some((match) => match[1] === name))
      throw new Error(`the public types reach packages/${source}, which must import from '${name}' by name`);
    for (const link of links) if (link.keyword === 'import' && link.local === name) keepLink(source, link);
    for (const [text] of declarations.filter((match) => match[1] === name)) {
      output.push(
        text.replace(
          INLINE_IMPORT,
          (_, specifier, member) => `import('${follow(source, specifier, member).path}').${member}`,
        ),
      );
      for (const [word] of text.replace(NOT_A_REFERENCE, '').matchAll(/\w+/g)) keep(source, word);
    }
  }

  const sources = new Set(entries);
  for (const source of sources) {
    const { links, stars, output } = open(source);
    for (const link of links) keepLink(source, link);
    for (const [statement, specifier] of stars) {
      output.push(`${statement.replace('.ts', '.js')}\n`);
      sources.add(resolveImport(specifier, source));
    }
  }
  const reached = [...files].filter(([, { output }]) => output.length > 0);
  return reached.map(([source, { output }]) => [source, `${output.join('')}export {};\n`]);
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
