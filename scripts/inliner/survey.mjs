// What the inliner must know of a whole bundle. It goes by names, which is sound because esbuild gives no variable
// the name of one in a scope around it.
import { constantOf, fold } from './constants.mjs';
import { isMarkedMember } from './marks.mjs';
import { boundNames, forEachChild, isFunction, mapChildren, targetOf } from './syntax.mjs';

const declaredBy = (statement) => (statement.declarations ?? [statement]).flatMap(({ id = null }) => boundNames(id));

export function surveyBundle(program) {
  /** Variables that some function assigns besides the one that declares them, so that any call may change them. */
  const shared = new Set();
  const assigned = new Set();
  const members = new Map();
  const topLevel = new Set(program.body.flatMap(declaredBy));

  function visitFunction(fn) {
    const declared = new Set(fn.params?.flatMap(boundNames));
    const written = [];
    const visit = (node) => {
      if (isFunction(node) || node.type === 'PropertyDefinition') return visitFunction(node);
      if (node.type === 'VariableDeclarator') for (const name of boundNames(node.id)) declared.add(name);
      if (node.type === 'MethodDefinition' && isMarkedMember(node.key.name ?? '')) members.set(node.key.name, node);
      written.push(...boundNames(targetOf(node)));
      forEachChild(node, visit);
    };
    forEachChild(fn, visit);
    const shadow = fn === program ? undefined : [...declared].find((name) => topLevel.has(name));
    if (shadow !== undefined) throw new Error(`cannot inline: a local variable hides the bundle's '${shadow}'`);
    for (const name of written) {
      assigned.add(name);
      if (!declared.has(name) || fn.generator) shared.add(name);
    }
  }
  visitFunction(program);

  const functions = new Map();
  const constants = new Map();
  /** esbuild writes `var A = class _A {}`, and the inner name is unknown where a method is inlined. */
  const classNames = new Map();
  const evaluate = (node) => {
    if (node.type === 'Identifier') return constants.get(node.name) ?? node;
    return node.type === 'BinaryExpression' ? fold(mapChildren(node, evaluate)) : node;
  };
  for (const statement of program.body) {
    for (const { id, init } of statement.declarations ?? [{ id: statement.id, init: statement }]) {
      if (id?.type !== 'Identifier' || init === null || assigned.has(id.name)) continue;
      if (init.type === 'FunctionDeclaration' || init.type === 'ArrowFunctionExpression') functions.set(id.name, init);
      else if (init.type === 'ClassExpression' && init.id !== null) classNames.set(init.id.name, id);
      else if (constantOf(evaluate(init)) !== null) constants.set(id.name, evaluate(init));
    }
  }
  return { shared, members, functions, constants, classNames };
}
