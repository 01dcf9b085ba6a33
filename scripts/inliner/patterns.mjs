// Takes patterns apart: those of arrays need an iterator, and those of objects hide getters and loads from the other steps.
import { literal } from './constants.mjs';
import { block, boundNames, declare, identifier, isPlainPattern, member } from './syntax.mjs';

const isPlainList = ({ type, elements }) =>
  type.startsWith('Array') && elements.every((element) => element !== null && !/^(Spread|Rest)/.test(element.type));

/** `{0: a, 1: b} = [x, y]` becomes `a = x, b = y`. */
function splitList(declarator) {
  const { id, init } = declarator;
  if (init === null || !isPlainList(init) || id.properties?.length !== init.elements.length) return declarator;
  if (!id.properties.every(({ key, value }, index) => key?.value === index && value.type === 'Identifier'))
    return declarator;
  return id.properties.map(({ value }, index) => ({ ...declarator, id: value, init: init.elements[index] }));
}

/** `[a, b] = [b, a]` becomes `{0: a, 1: b} = [b, a]`. */
export function withoutIterator(assignment) {
  const { left, right } = assignment;
  if (!isPlainList(left) || right.type !== 'ArrayExpression') return assignment;
  const properties = left.elements.map((value, index) => ({
    type: 'Property',
    kind: 'init',
    key: literal(index),
    value,
  }));
  return { ...assignment, left: { type: 'ObjectPattern', properties } };
}

/** No other variable of the scope can have this name, since it would bind the same ones. */
const nameFor = (pattern) => identifier(`$$source_${boundNames(pattern).join('_')}`);

/** `{a, b} = x` becomes `a = x.a, b = x.b`. */
function splitObject({ id, init }) {
  const isKnown = init.type === 'ThisExpression' || (init.type === 'Identifier' && !boundNames(id).includes(init.name));
  const source = isKnown ? init : nameFor(id);
  const reads = id.properties.map(({ key, value }) => [value, member(source, key, key.type === 'Literal')]);
  return declare('let', isKnown ? reads : [[source, init], ...reads]).declarations;
}

export function splitDeclarator(declarator) {
  return declarator.init !== null && isPlainPattern(declarator.id) && !isPlainList(declarator.init)
    ? splitObject(declarator)
    : splitList(declarator);
}

/** Moves the patterns among a function's parameters into its body. A default value might need them where they are. */
export function withPlainParameters(fn) {
  const patterns = fn.params.filter(isPlainPattern);
  const isSimple = fn.params.every((parameter) => parameter.type === 'Identifier' || patterns.includes(parameter));
  if (patterns.length === 0 || !isSimple || fn.generator) return fn;
  const params = fn.params.map((parameter) => (patterns.includes(parameter) ? nameFor(parameter) : parameter));
  const reads = declare(
    'let',
    patterns.map((pattern) => [pattern, nameFor(pattern)]),
  );
  const statements = fn.expression ? [{ type: 'ReturnStatement', argument: fn.body }] : fn.body.body;
  return { ...fn, params, body: block(reads, ...statements), expression: false };
}
