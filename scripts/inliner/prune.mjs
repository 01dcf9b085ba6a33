// Removes the functions, getters and methods that nothing names, which would otherwise be loaded at every start.
// It goes by names alone, so it suits only a bundle that hands no object to code from outside.
import { forEachChild, isName, mapChildren } from './syntax.mjs';

/** The language itself calls these. */
const IMPLICIT_MEMBERS = ['constructor', 'toString', 'valueOf', 'toJSON', 'then', 'next', 'return', 'throw'];

const asMember = (name) => `.${name}`;

export function prune(program) {
  const topLevel = new Set(program.body);
  /** The name by which a declaration is reached; null for code that stays in any case. */
  const nameOf = (node) => {
    if (node.type === 'FunctionDeclaration' && topLevel.has(node)) return node.id.name;
    return node.type === 'MethodDefinition' && !node.computed ? asMember(node.key.name ?? node.key.value) : null;
  };

  const named = new Set(IMPLICIT_MEMBERS.map(asMember));
  const waiting = new Map();
  const pending = [program];
  function use(name) {
    named.add(name);
    pending.push(...(waiting.get(name) ?? []));
    waiting.delete(name);
  }
  function visit(node) {
    const name = nameOf(node);
    if (name !== null && !named.has(name)) waiting.set(name, [...(waiting.get(name) ?? []), node]);
    else if (node.type === 'Identifier') use(node.name);
    else if (typeof node.value === 'string') use(asMember(node.value));
    else
      forEachChild(node, (child, key) => (isName(node, key) ? use(asMember(child.name ?? child.value)) : visit(child)));
  }
  while (pending.length > 0) visit(pending.pop());

  const isKept = (node) => nameOf(node) === null || named.has(nameOf(node));
  const rewrite = (node) =>
    mapChildren(Array.isArray(node.body) ? { ...node, body: node.body.filter(isKept) } : node, rewrite);
  return rewrite(program);
}
