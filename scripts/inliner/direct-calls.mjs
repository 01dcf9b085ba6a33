// Turns the marked getters and methods that were not inlined into plain functions.
//
// Finding a method on a prototype costs unoptimised code nearly as much as calling it, whereas a function of the
// bundle is one load away. The class keeps a member that forwards, for the accesses whose target is not known.
import { isMarkedMember } from './marks.mjs';
import { block, call, countNodes, forEachChild, identifier, isName, mapChildren, targetOf } from './syntax.mjs';

const RECEIVER = identifier('$$receiver');
const THIS = { type: 'ThisExpression' };

const needsClass = (node) => node.type === 'Super' || node.name === 'arguments';
const hasOwnThis = ({ type }) => /^(Function|Class)/.test(type);

/** Adds the member expressions that a pattern writes to. */
function addPlaces(pattern, places) {
  if (pattern === null) return;
  if (pattern.type === 'MemberExpression') places.add(pattern);
  else if (pattern.type === 'AssignmentPattern') addPlaces(pattern.left, places);
  else forEachChild(pattern, (child) => addPlaces(child, places));
}

function toFunction({ key, value }, classNames) {
  const rebind = (node, isOwnThis) => {
    if (node.type === 'ThisExpression' && isOwnThis) return RECEIVER;
    if (node.type === 'Identifier') return classNames.get(node.name) ?? node;
    return mapChildren(node, (child, at) => (isName(node, at) ? child : rebind(child, isOwnThis && !hasOwnThis(node))));
  };
  const { params, body } = mapChildren(value, (child) => rebind(child, true));
  return { ...value, type: 'FunctionDeclaration', id: key, params: [RECEIVER, ...params], body };
}

function toForwarder(definition) {
  const { key, value } = definition;
  const names = value.params.map((_, index) => identifier(`$$${index}`));
  const spread = (type) =>
    names.map((argument, index) => (value.params[index].type === 'RestElement' ? { type, argument } : argument));
  const body = block({ type: 'ReturnStatement', argument: call(key, [THIS, ...spread('SpreadElement')]) });
  return { ...definition, value: { ...value, params: spread('RestElement'), body, async: false, generator: false } };
}

export function callDirectly(program, { members, classNames }) {
  const movable = new Map([...members].filter(([, { value }]) => countNodes(value, needsClass) === 0));
  const moved = new Set();
  /** Member expressions that stand for more than their value. */
  const places = new Set();

  function reaches({ type, object, property, computed }, kind) {
    if (type !== 'MemberExpression' || computed || object.type === 'Super') return false;
    return movable.get(property.name)?.kind === kind && moved.add(property.name);
  }

  function rewriteAccesses(node) {
    const { callee } = node;
    if (node.type === 'CallExpression' && reaches(callee, 'method'))
      return call(callee.property, [callee.object, ...node.arguments].map(rewriteAccesses));
    if (!places.has(node) && reaches(node, 'get')) return call(node.property, [rewriteAccesses(node.object)]);
    addPlaces(targetOf(node), places);
    if (callee !== undefined) places.add(callee);
    return mapChildren(node, rewriteAccesses);
  }

  const functions = [];
  function moveBodies(node) {
    const isMoved = node.type === 'MethodDefinition' && isMarkedMember(node.key.name ?? '') && moved.has(node.key.name);
    if (!isMoved) return mapChildren(node, moveBodies);
    functions.push(toFunction(node, classNames));
    return toForwarder(node);
  }

  const { body } = moveBodies(rewriteAccesses(program));
  return { ...program, body: [...body, ...functions] };
}
