// Makes docs/reference from the built library's declarations and their comments. Run as a script, it writes the pages.
// TypeDoc and its like need the compiler's old JavaScript interface, which TypeScript 7 no longer has.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DECLARATION } from './declarations.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** A declaration goes on the last page that its file matches. */
const PAGES = {
  modules: ['Whole modules, errors and tools', /./],
  ir: [
    'Types, values, attributes and metadata',
    /^ir-core\/src\/(model|attributes|metadata|intrinsics|numeric|printer)\//,
  ],
  builders: ['IRBuilder and DIBuilder', /^ir-core\/src\/builder\//],
  passes: ['Passes and analyses', /^(transforms|ir-core\/src\/analysis)\//],
  running: ['Running code', /^(execution-engine|jit-common|wasm-jit|interpreter)\/|check-program|validation/],
};
/** Each starts on a line that is indented once, after its comment. */
const MEMBER = /^(?: {4}\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)? {4}((?:\w+ )*)([\w#]+|\[[^\]]+\]|).*\n(?: {4}[ }\])].*\n)*/gm;
const COMMENT = /\/\*\*[\s\S]*?\*\/\n?/g;
/** An enum of more members is listed by their names alone. */
const LONG_ENUM = 40;

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder, suffix) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .map((name) => name.replaceAll(sep, '/'))
    .filter((name) => name.endsWith(suffix))
    .sort();
const linesOf = (name) => read(`packages/tsllvm/test/${name}`).trim().split('\n');

/** The members of classes that are a lasting promise: those of members.txt, and those that a written page names. */
export function promisedMembers() {
  const written = filesIn('docs', '.md').filter((name) => !name.startsWith('reference/'));
  const named = written.flatMap((name) => read(`docs/${name}`).match(/(?<=[`.])\w+(?=[`(])/g) ?? []);
  return new Set([...linesOf('members.txt'), ...named]);
}

function wrap(words) {
  return words.join(', ').replace(/(.{1,116})(?: |$)/g, '  $1\n');
}

function codeOf(declaration, name, isExported, promised) {
  const code = declaration.replace(/^(export |declare )+/, '');
  if (code.startsWith('enum ')) {
    const members = code.replace(COMMENT, '').match(/\w+(?= = )/g);
    return members.length > LONG_ENUM ? `enum ${name} {\n${wrap(members)}}\n` : code.replace(/ = [^,\n]+/g, '');
  }
  // Such an interface stands for a class.
  if (!/^(abstract )?class /.test(code) && !/^interface \w+Base\b/.test(code)) return code;
  return code.replace(MEMBER, (member, modifiers, key) => {
    const isShown = key === 'constructor' ? isExported : promised.has(key) || key === '[Symbol.dispose]';
    return isShown && !/private|protected/.test(modifiers) ? member : '';
  });
}

function entriesOf(file, exported, promised) {
  return [...read(`dist/lib/types/${file}`).matchAll(DECLARATION)].map(([text, name]) => {
    const [comment] = /^(\/\*\*[\s\S]*?\*\/\n)?/.exec(text);
    const isExported = exported.has(name) && text.startsWith('export ', comment.length);
    return {
      name,
      isExported,
      page: Object.keys(PAGES).findLast((page) => PAGES[page][1].test(file)),
      prose: comment
        .slice('/**'.length, -'*/\n'.length)
        .replace(/^ \* ?|@timeless/gm, '')
        .trim(),
      code: codeOf(text.slice(comment.length), name, isExported, promised).replace(/^(?: {4})+/gm, (indent) =>
        indent.slice(indent.length / 2),
      ),
    };
  });
}

function sectionOf(name, entries, linkTo) {
  const mentioned = new Set(entries.flatMap(({ code }) => code.replace(COMMENT, '').match(/\b[A-Z]\w+/g) ?? []));
  const isParameter = (word) => entries.some(({ code }) => code.includes(`<${word} extends`));
  const links = [...mentioned].filter((other) => other !== name && !isParameter(other)).flatMap(linkTo);
  const parts = entries.flatMap(({ prose, code }) => [prose, `\`\`\`ts fragment\n${code}\`\`\``]);
  const note = entries[0].isExported ? '' : 'Not exported by name.';
  return [`## ${name}`, ...parts, note, links.length > 0 ? `See ${links.join(', ')}.` : '']
    .filter(Boolean)
    .join('\n\n');
}

/** The text of each page, by its path. */
export function referencePages() {
  const exported = new Set(linesOf('exports.txt').map((line) => line.replace('type ', '')));
  const promised = promisedMembers();
  const files = filesIn('dist/lib/types', '.d.ts').filter((file) => !file.includes('without-jit'));
  const all = files.flatMap((file) => entriesOf(file, exported, promised));
  const entriesNamed = (name) =>
    all.filter((entry) => entry.name === name && (entry.isExported || !exported.has(name)));
  // The exports, and the types that what is shown of them names.
  const shown = new Set(exported);
  for (const name of shown) {
    const words = entriesNamed(name).flatMap(
      ({ code }) => code.replace(COMMENT, '').match(/(?<![.\w])[A-Z]\w+/g) ?? [],
    );
    for (const word of words) if (entriesNamed(word).length > 0) shown.add(word);
  }
  const names = [...shown].filter((name) => entriesNamed(name).length > 0).sort((a, b) => a.localeCompare(b, 'en'));
  const pageOf = (name) => entriesNamed(name)[0].page;
  // Names that differ only in case get numbered anchors.
  const anchorOf = (name) => {
    const rank = names
      .filter((other) => other.toLowerCase() === name.toLowerCase() && pageOf(other) === pageOf(name))
      .indexOf(name);
    return `#${name.toLowerCase()}${rank > 0 ? `-${rank}` : ''}`;
  };
  return new Map(
    Object.entries(PAGES).map(([page, [title]]) => {
      const linkTo = (name) =>
        names.includes(name) ? `[${name}](${pageOf(name) === page ? '' : `${pageOf(name)}.md`}${anchorOf(name)})` : [];
      const head = `# ${title}\n\nMade by \`npm run reference\` from the declarations. [The guide](../api.md) says how the parts fit together.`;
      const sections = names
        .filter((name) => pageOf(name) === page)
        .map((name) => sectionOf(name, entriesNamed(name), linkTo));
      return [`docs/reference/${page}.md`, `${[head, ...sections].join('\n\n')}\n`];
    }),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(join(ROOT, 'docs/reference'), { recursive: true });
  for (const [path, text] of referencePages()) writeFileSync(join(ROOT, path), text);
}
