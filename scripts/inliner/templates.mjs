// Turns a small function into one expression, which can stand in for a call of it.
import { UNDEFINED } from './constants.mjs';
import {
  assign,
  boundNames,
  conditional,
  countNodes,
  identifier,
  isFunction,
  isPlainPattern,
  member,
  sequence,
  targetOf,
} from './syntax.mjs';

const MAX_NODES = 90;
const STATEMENTS = /^(Block|Expression|If|Return)Statement$/;

/** What ties code to its own function, or has no form as an expression. */
function needsOwnFunction(node) {
  if (node.type.endsWith('Statement')) return !STATEMENTS.test(node.type);
  if (node.type === 'VariableDeclarator') return node.id.type !== 'Identifier' && !isPlainPattern(node.id);
  return isFunction(node) || /^(Class|Super|MetaProperty)/.test(node.type) || node.name === 'arguments';
}

const returns = (statement) => countNodes(statement, ({ type }) => type === 'ReturnStatement') > 0;

function assignmentsOf({ id, init }, kind, locals) {
  for (const name of boundNames(id)) locals.add(name);
  if (id.type === 'Identifier') return init === null && kind === 'var' ? [] : [assign(id, init ?? UNDEFINED)];
  const isKnown = init.type === 'ThisExpression' || (init.type === 'Identifier' && !boundNames(id).includes(init.name));
  const source = isKnown ? init : identifier('$$source');
  const reads = id.properties.map(({ key, value }) => assign(value, member(source, key, key.type === 'Literal')));
  if (isKnown) return reads;
  locals.add(source.name);
  return [assign(source, init), ...reads];
}

/** Adds the variables that the statements declare to `locals`. */
function toExpression([statement, ...rest], locals) {
  const andThen = (expressions) => sequence([...expressions, toExpression(rest, locals)]);
  switch (statement?.type) {
    case undefined:
      return UNDEFINED;
    case 'ReturnStatement':
      return statement.argument ?? UNDEFINED;
    case 'BlockStatement':
      return toExpression([...statement.body, ...rest], locals);
    case 'ExpressionStatement':
      return andThen([statement.expression]);
    case 'VariableDeclaration':
      return andThen(statement.declarations.flatMap((each) => assignmentsOf(each, statement.kind, locals)));
    default: {
      const shared = returns(statement) ? rest : [];
      const arm = (body) => toExpression(body === null ? shared : [body, ...shared], locals);
      const choice = conditional(statement.test, arm(statement.consequent), arm(statement.alternate));
      return shared === rest ? choice : andThen([choice]);
    }
  }
}

/** Null if the function is too large, or does what an expression cannot. */
export function templateOf({ params, body, async, generator }) {
  const parameters = params.map((node) => ({ name: (node.left ?? node).name, fallback: node.right }));
  if (async || generator || parameters.some(({ name }) => name === undefined) || countNodes(body) > MAX_NODES)
    return null;
  if ([body, ...params].some((node) => countNodes(node, needsOwnFunction) > 0)) return null;
  const locals = new Set();
  const expression = body.type === 'BlockStatement' ? toExpression(body.body, locals) : body;
  const isAssigned = (name) => countNodes(body, (node) => boundNames(targetOf(node)).includes(name)) > 0;
  return { parameters: parameters.map((each) => ({ ...each, isAssigned: isAssigned(each.name) })), locals, expression };
}
