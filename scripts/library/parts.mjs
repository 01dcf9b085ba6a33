// Cuts the library's bundle into parts that are loaded on first use, as most programs need few of them.
//
// A part is a function from `load`, which gives another part's exports, to its own. What a part needs while it is being
// evaluated, it takes from earlier parts at its start. All other uses of another part's names go through `load`.
import { ENUM_MAKER, readStatements, textOf } from './statements.mjs';

/** A statement starts in the last part that its file and name match. The targets' own records stay in the first. */
const PARTS = Object.entries({
  core: /./,
  builder: /packages\/ir-core\/src\/builder\//,
  printer: /packages\/ir-core\/src\/printer\/\S+ (?!\w+_KEYWORDS)/,
  parser: /packages\/asm-parser\//,
  bitcode: /packages\/bitcode\//,
  passes: /packages\/transforms\//,
  object: /packages\/object\//,
  codegen: /packages\/codegen\/(?!src\/target\.ts|.* LOCATION_SECTION)/,
  x86: /packages\/codegen-x86\/(?!src\/(mc\/features|target)\.ts)/,
  aarch64: /packages\/codegen-aarch64\/(?!src\/(subtarget|target)\.ts)/,
  wasm: /packages\/codegen-wasm\//,
  c: /packages\/codegen-c\//,
  files: /packages\/(object\/src\/(archive|coff|mach-o|elf\/(reader|writer|symbols))|codegen\/src\/(dwarf|codeview))/,
  jit: /packages\/execution-engine\//,
  hosts:
    /packages\/execution-engine\/src\/(systems\/(windows|macos|resident)|program\/(?!crash|messages)|cpus\/aarch64|.*precomputed.ts (?!x86Linux|x86Probe|f?xsave))/,
  'wasm-jit': /packages\/wasm-jit\//,
  checker: /packages\/interpreter\//,
  interpreter: /packages\/execution-engine\/src\/interpreter\/(?!faults)/,
  tools: /packages\/(ir-tools|driver|cli)\/|node_modules\//,
});

/** The statements that evaluating one uses, itself or in the functions that it calls. */
function neededBy(statement) {
  const uses = statement.uses.filter(({ depth }) => depth === 0);
  const called = new Set();
  for (const { target, isCallee } of uses) {
    if (!isCallee || called.has(target)) continue;
    called.add(target);
    uses.push(...target.uses.filter(({ depth }) => depth === 1));
  }
  return uses.map(({ target }) => target);
}

/** Moves into earlier parts what those need, and keeps a variable that changes together with all that use it. */
function settle(statements) {
  const changing = new Set(
    statements.flatMap(({ uses }) => uses.filter((use) => use.isWrite).map((use) => use.target)),
  );
  /** The first of each pair must not come later than the second. */
  const pairs = statements.flatMap((statement) => {
    const needed = neededBy(statement);
    const variables = statement.uses.map(({ target }) => target).filter((target) => changing.has(target));
    // A statement that declares nothing completes what its file has declared.
    const completed = statement.names.length > 0 ? [] : needed.filter(({ file }) => file === statement.file);
    return [
      ...[...needed, ...variables].map((other) => [other, statement]),
      ...[...variables, ...completed].map((other) => [statement, other]),
    ];
  });
  for (let late = pairs; late.length > 0; late = pairs.filter(([first, second]) => first.part > second.part))
    for (const [first, second] of late) first.part = Math.min(first.part, second.part);
}

/** Each part's `code` and the names of its `exports`, by its name. `entry` is the variable that holds the library. */
export function cutIntoParts(text, entry) {
  const statements = readStatements(text);
  for (const statement of statements)
    statement.part = PARTS.findLastIndex(([, pattern]) => pattern.test(`${statement.file} ${statement.names}`));
  settle(statements);

  // An array is far quicker to make than an object of hundreds of names.
  const exported = PARTS.map((_, part) => new Map(part === 0 ? [[entry, 0]] : []));
  const indexOf = ({ name, target }) => {
    const indices = exported[target.part];
    return indices.get(name) ?? indices.set(name, indices.size).get(name);
  };
  const load = (part) => `$load('${PARTS[part][0]}')`;
  const codes = PARTS.map((_, part) => {
    const own = statements.filter((statement) => statement.part === part);
    const foreign = own.flatMap(({ uses }) => uses.filter(({ target }) => target.part !== part));
    const needed = new Set([0, ...foreign.filter(({ depth }) => depth === 0).map(({ target }) => target.part)]);
    const isTaken = ({ target }) => needed.has(target.part);
    const start = [
      ...foreign.map((use) => `$part${use.target.part}${isTaken(use) ? ` = ${load(use.target.part)}` : ''}`),
      ...foreign.filter(isTaken).map((use) => `${use.name} = $part${use.target.part}[${indexOf(use)}]`),
    ];
    const replace = (use) => {
      const other = use.target.part;
      return other === part || isTaken(use) ? undefined : `($part${other} ??= ${load(other)})[${indexOf(use)}]`;
    };
    const declarations = [...new Set(start)].map((declarator) => `var ${declarator};`);
    return own.length === 0
      ? ''
      : [ENUM_MAKER, ...declarations, ...own.map((statement) => textOf(text, statement, replace))].join('\n');
  });
  const parts = PARTS.map(([name], part) => [name, { code: codes[part], exports: [...exported[part].keys()] }]);
  return new Map(parts.filter(([, { code }]) => code !== ''));
}
