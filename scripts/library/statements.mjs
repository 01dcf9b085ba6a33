// A bundle as a graph of its top-level statements. It goes by names, which is sound because esbuild gives no variable
// the name of one in a scope around it. No initialiser may change what another statement sees.
import { runInThisContext } from 'node:vm';
import { parse } from 'acorn';
import { boundNames, forEachChild, isFunction, isName, targetOf } from '../inliner/syntax.mjs';
import { isEnum } from '../inliner/timeless.mjs';

/** Adds each use of a variable within `node`. Its `depth` counts the functions around it that are yet to be called. */
function addUses(node, parent, depth, uses) {
  const isCallee = parent?.callee === node || parent?.tag === node;
  if (node.type === 'Identifier') uses.push({ name: node.name, node, depth, isCallee, isShorthand: parent?.shorthand });
  for (const name of boundNames(targetOf(node))) uses.push({ name, isWrite: true });
  // A function that a method is given, such as `map`, is taken to be called at once.
  const isCalled = isCallee || parent?.callee?.type === 'MemberExpression';
  const waits = (isFunction(node) && !isCalled) || (node.type === 'PropertyDefinition' && !node.static);
  forEachChild(node, (child, key) => {
    if (!isName(node, key) && !(key === 'id' && child.type === 'Identifier')) addUses(child, node, depth + waits, uses);
  });
  return uses;
}

/** Each statement has its `node`, the source `file` that it came from, the `names` that it declares, and its `uses`. */
export function readStatements(text) {
  const files = [];
  const onComment = (_, comment, start) =>
    text[start - 1] === '\n' && /^ \S+$/.test(comment) && files.push([start, comment.slice(1)]);
  const { body } = parse(text, { ecmaVersion: 'latest', sourceType: 'module', onComment });
  let file = '';
  const statements = body.flatMap((statement) => {
    while (files[0]?.[0] < statement.start) [, file] = files.shift();
    return (statement.declarations ?? [statement]).map((node) => {
      const names =
        node.specifiers && node.source ? node.specifiers.map(({ local }) => local.name) : boundNames(node.id ?? null);
      const uses = node.source ? [] : addUses(node, null, 0, []);
      // esbuild gives a namespace a getter for each member, all of which are soon read.
      if (node.expression?.callee?.name === '__export') for (const use of uses) use.depth = 0;
      return { node, file, names, uses };
    });
  });
  const byName = new Map(statements.flatMap((statement) => statement.names.map((name) => [name, statement])));
  for (const statement of statements) {
    statement.uses = statement.uses.filter(({ name }) => byName.has(name));
    for (const use of statement.uses) use.target = byName.get(use.name);
  }
  return statements;
}

/** What `textOf` may call. Without a prototype an object is a hash table, which is quick to fill. */
export const ENUM_MAKER = `function $enum(members) {
  const whole = Object.create(null);
  let next = 0;
  for (const [name, value = next] of members.split(' ').map((member) => member.split('='))) {
    whole[(whole[name] = Number(value))] = name;
    next = Number(value) + 1;
  }
  return Object.setPrototypeOf(whole, Object.prototype);
}`;

/** esbuild spells each name twice, and fills the object in a way that takes quadratic time. */
function enumText(text, { id, init }) {
  const whole = runInThisContext(`((${id.name}) => ${text.slice(init.start, init.end)})()`);
  const members = Object.entries(whole).filter(([, value]) => typeof value === 'number');
  const words = members.map(([name, value], at) =>
    value === (members[at - 1]?.[1] ?? -1) + 1 ? name : `${name}=${value}`,
  );
  return `var ${id.name} = ${members.length > 0 ? `$enum('${words.join(' ')}')` : JSON.stringify(whole)};`;
}

/** The text of a node, with what `replace` gives, if anything, in the place of each use. */
export function textOf(text, { node, uses }, replace = () => undefined) {
  if (node.type === 'VariableDeclarator' && node.init && isEnum(node.id.name, node.init)) return enumText(text, node);
  let [result, position] = ['', node.start];
  for (const use of uses.filter((each) => each.node).sort((a, b) => a.node.start - b.node.start)) {
    const replacement = replace(use);
    if (replacement === undefined || use.node.start < position) continue;
    result += `${text.slice(position, use.node.start)}${use.isShorthand ? `${use.name}: ` : ''}${replacement}`;
    position = use.node.end;
  }
  result += text.slice(position, node.end);
  return node.type === 'VariableDeclarator' ? `var ${result};` : result;
}
