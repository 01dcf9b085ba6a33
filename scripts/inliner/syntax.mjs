// Helpers for the ESTree nodes that acorn parses and astring prints.

export const isFunction = ({ type }) =>
  type === 'FunctionDeclaration' || type === 'FunctionExpression' || type === 'ArrowFunctionExpression';

/** Calls `visit` on each node directly within `node`. */
export function forEachChild(node, visit) {
  for (const key in node) {
    const child = node[key];
    if (Array.isArray(child)) for (const element of child) element && visit(element, key);
    else if (typeof child?.type === 'string') visit(child, key);
  }
}

/** A copy of `node`, with what `change` makes of each node directly within it. */
export function mapChildren(node, change) {
  const copy = {};
  for (const key in node) {
    const child = node[key];
    if (Array.isArray(child)) copy[key] = child.map((element) => element && change(element, key));
    else copy[key] = typeof child?.type === 'string' ? change(child, key) : child;
  }
  return copy;
}

export function countNodes(node, matches = () => true) {
  let count = matches(node) ? 1 : 0;
  forEachChild(node, (child) => {
    count += countNodes(child, matches);
  });
  return count;
}

/** Whether the child of `node` under `key` is a property's name or a label, and so no variable. */
export const isName = (node, key) => key === 'label' || ((key === 'property' || key === 'key') && !node.computed);

/** The variables that a declaration's or an assignment's pattern binds. */
export function boundNames(pattern) {
  if (pattern === null || pattern.type === 'MemberExpression') return [];
  if (pattern.type === 'Identifier') return [pattern.name];
  const parts = pattern.elements ?? pattern.properties ?? [pattern.left ?? pattern.argument ?? pattern.value];
  return parts.flatMap(boundNames);
}

/** Whether a pattern only gives names to an object's members. */
export const isPlainPattern = ({ type, properties }) =>
  type === 'ObjectPattern' && properties.every(({ computed, value }) => !computed && value?.type === 'Identifier');

/** What `node` writes to, if it is an assignment of some kind. */
export function targetOf(node) {
  if (node.type === 'UpdateExpression') return node.argument;
  if (node.type === 'AssignmentExpression') return node.left;
  return /^For(In|Of)/.test(node.type) && node.left.type !== 'VariableDeclaration' ? node.left : null;
}

export const identifier = (name) => ({ type: 'Identifier', name });
export const unary = (operator, argument) => ({ type: 'UnaryExpression', operator, prefix: true, argument });
export const binary = (left, operator, right) => ({ type: 'BinaryExpression', operator, left, right });
export const assign = (left, right) => ({ type: 'AssignmentExpression', operator: '=', left, right });
export const member = (object, property, computed) => ({ type: 'MemberExpression', object, property, computed });
export const call = (callee, operands) => ({ type: 'CallExpression', callee, arguments: operands });
export const block = (...body) => ({ type: 'BlockStatement', body });
export const conditional = (test, consequent, alternate) => ({
  type: 'ConditionalExpression',
  test,
  consequent,
  alternate,
});

export function sequence(expressions) {
  const flat = expressions.flatMap((node) => (node.type === 'SequenceExpression' ? node.expressions : node));
  return flat.length === 1 ? flat[0] : { type: 'SequenceExpression', expressions: flat };
}

/** Each entry is a pattern and its initial value. */
export function declare(kind, entries) {
  const declarations = entries.map(([id, init = null]) => ({ type: 'VariableDeclarator', id, init }));
  return { type: 'VariableDeclaration', kind, declarations };
}
