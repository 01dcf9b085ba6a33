// The library as bundlers take it: ES modules from which they can drop each statement that a program does not reach.
//
// A bundler keeps whatever might have an effect, and all that a table names. So here each export gets its own check,
// each initialiser is marked as pure, and a statement that declares nothing becomes a value, which is named by the
// exports that need it.
import { writeFileSync } from 'node:fs';
import { build, transform } from 'esbuild';
import { isFunction } from '../inliner/syntax.mjs';
import { ENUM_MAKER, readStatements, textOf } from './statements.mjs';

const ENTRY = `
  export * from './index.ts';
  export { isJitSupported as $isJitSupportedInBrowsers } from './browser.ts';
  export { checkClasses as $checkClasses, checkExport as $checkExport } from './checks/install.ts';
  export { NODE_CLASSES as $nodeClasses, NODE_SIGNATURES as $nodeSignatures } from './checks/node.ts';
  export { PORTABLE_CLASSES as $classes, PORTABLE_SIGNATURES as $signatures } from './checks/portable.ts';`;
const PURE = 'function $pure(make) { return make(); }';
/** The top level keeps its names, for stack traces. */
const MINIFY = { minify: true, lineLimit: 160, target: 'es2023' };

/** A bundle cannot count on finding a command to start, so a remote JIT's child comes with it. */
async function childSource(plugins) {
  const { outputFiles } = await build({
    stdin: {
      contents: "import { serveRemoteExecutor } from './remote-server.ts'; serveRemoteExecutor();",
      resolveDir: 'packages/execution-engine/src/executor',
    },
    ...MINIFY,
    bundle: true,
    write: false,
    platform: 'node',
    plugins,
    define: { 'import.meta.url': 'parentFile' },
  });
  return outputFiles[0].text;
}

/** Puts a statement for each row of the tables of checks in the place of the bundle's list of exports. */
function withChecks(text) {
  const statements = readStatements(text);
  const list = statements.find(({ node }) => node.type === 'ExportNamedDeclaration').node;
  const locals = new Map(list.specifiers.map(({ exported, local }) => [exported.name, local.name]));
  const source = ({ start, end }) => text.slice(start, end);
  const rowsOf = (name) => {
    const { init } = statements.find(({ names }) => names.includes(name)).node;
    return (init.properties ?? init.elements).flatMap((row) => (row.argument ? rowsOf(row.argument.name) : row));
  };
  const rows = (...tables) => tables.flatMap((table) => rowsOf(locals.get(table)));
  const signatures = new Map(rows('$signatures', '$nodeSignatures').map(({ key, value }) => [key.name, source(value)]));
  const checked = (name, local) =>
    signatures.has(name) ? `${locals.get('$checkExport')}('${name}', ${local}, ${signatures.get(name)})` : local;
  return [
    text.slice(0, list.start),
    ...rows('$classes', '$nodeClasses').map((row) => `${locals.get('$checkClasses')}([${source(row)}]);`),
    ...[...locals].map(([name, local]) => `var $export_${name} = ${checked(name, local)};`),
  ].join('\n');
}

/** A statement that declares nothing belongs with the first variable that it does not just call. */
function nameEffects(statements) {
  for (const statement of statements) statement.effects = [];
  for (const [index, statement] of statements.entries()) {
    if (statement.names.length > 0) continue;
    statement.names = [`$effect${index}`];
    statement.isEffect = true;
    statement.uses.find(({ node, isCallee }) => node && !isCallee)?.target.effects.push(statement);
  }
}

function reachedFrom(roots) {
  const reached = new Set(roots);
  for (const { uses, effects } of reached)
    for (const next of [...uses.map(({ target }) => target), ...effects]) reached.add(next);
  return reached;
}

/** Whether any bundler can see for itself that evaluating this has no effect. */
function isPlain(node) {
  if (isFunction(node) || /^(Literal|Identifier|ClassExpression)$/.test(node.type)) return true;
  const members = node.elements ?? node.properties?.map((each) => (each.computed ? each : (each.value ?? each)));
  return members?.every((member) => member === null || isPlain(member)) ?? false;
}

function pureText(text, statement) {
  const { node, names, isEffect } = statement;
  const plain = textOf(text, statement);
  if (isEffect) return `var ${names} = $pure(() => { ${plain} });`;
  const isExport = names[0].startsWith('$export_');
  if (node.type !== 'VariableDeclarator' || !node.init || (node.id.name && !isExport && isPlain(node.init)))
    return plain;
  const effects = isExport ? [...reachedFrom([statement])].filter((other) => other.isEffect) : [];
  const value = plain
    .slice('var '.length + node.id.end - node.id.start)
    .replace(/^\s*=/, '')
    .slice(0, -1);
  const made = (expression) => `$pure(() => (${expression}), ${effects.map((effect) => effect.names)})`;
  if (node.id.type === 'Identifier') return `var ${names} = ${made(value)};`;
  // Taking a value apart counts as an effect.
  const pattern = text.slice(node.id.start, node.id.end);
  const whole = `var $${names[0]}s = ${made(`((${pattern}) => [${names}])(${value})`)};`;
  return whole + names.map((name, index) => `var ${name} = ${made(`$${names[0]}s[${index}]`)};`).join('');
}

async function moduleOf(text, statements, head, tail) {
  const imports = statements.filter(({ node }) => node.source).map((statement) => textOf(text, statement));
  const body = statements.filter(({ node }) => !node.source).map((statement) => pureText(text, statement));
  const { code } = await transform([ENUM_MAKER, ...body].join('\n'), MINIFY);
  return [...imports, head, PURE, code.replaceAll('$pure(', '/*@__PURE__*/$pure('), tail].join('\n');
}

export async function buildForBundlers(folder, plugins) {
  const common = { bundle: true, write: false, format: 'esm', plugins };
  const survey = await build({ ...common, entryPoints: ['packages/tsllvm/src/portable.ts'], metafile: true });
  const [{ exports: portableNames }] = Object.values(survey.metafile.outputs);
  const { outputFiles } = await build({
    ...common,
    stdin: { contents: ENTRY, resolveDir: 'packages/tsllvm/src' },
    platform: 'node',
    target: 'node20',
    define: { 'import.meta.url': '$ownFile', bundledChild: JSON.stringify(await childSource(plugins)) },
  });
  // In a CommonJS bundle there is no `import.meta`.
  const text = withChecks(outputFiles[0].text).replaceAll(
    '$ownFile',
    "(typeof __filename === 'string' ? __filename : $url())",
  );
  const statements = readStatements(text);
  nameEffects(statements);

  const exported = new Map(
    statements.flatMap((each) =>
      /^\$export_/.test(each.names[0]) ? [[each.names[0].slice('$export_'.length), each]] : [],
    ),
  );
  const browserNames = [...portableNames, '$isJitSupportedInBrowsers'];
  const nodeNames = [...exported.keys()].filter((name) => !name.startsWith('$') && !portableNames.includes(name));
  const [portable, forNode] = [browserNames, nodeNames].map((names) =>
    reachedFrom(names.map((name) => exported.get(name))),
  );
  const own = statements.filter((each) => forNode.has(each) && !portable.has(each));
  const shared = [...forNode].filter((each) => portable.has(each));
  const taken = new Set(own.flatMap(({ uses }) => uses.map(({ target }) => target)));
  const internals = shared.filter((each) => each.isEffect || taken.has(each)).flatMap(({ names }) => names);
  const publish = (names) => names.map((name) => `$export_${name} as ${name}`);

  const files = {
    'portable.mjs': await moduleOf(
      text,
      statements.filter((each) => portable.has(each)),
      '',
      `export { ${[...internals, ...browserNames.map((name) => `$export_${name}`)]} };`,
    ),
    'node.mjs': await moduleOf(
      text,
      own,
      `import { ${internals} } from './portable.mjs';\nconst $url = () => import.meta.url;`,
      `export { ${publish(nodeNames)} };\nexport { ${publish(portableNames)} } from './portable.mjs';`,
    ),
    'browser.mjs': `export { ${publish(portableNames)}, $export_$isJitSupportedInBrowsers as isJitSupported } from './portable.mjs';\n`,
  };
  for (const [name, contents] of Object.entries(files)) writeFileSync(`${folder}/${name}`, contents);
}
