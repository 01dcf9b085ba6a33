// Folds what constant arguments decide, so that `operand(0)` comes down to one field.
import { unary } from './syntax.mjs';

const OPERATIONS = {
  '===': (a, b) => a === b,
  '!==': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
};

/** `{ value }` for a number, a boolean, null or undefined; null for any other expression. */
export function constantOf(node) {
  if (node.type === 'Literal')
    return !node.regex && ['number', 'boolean', 'object'].includes(typeof node.value) ? node : null;
  if (node.type !== 'UnaryExpression' || typeof node.argument.value !== 'number') return null;
  if (node.operator === 'void') return { value: undefined };
  return node.operator === '-' ? { value: -node.argument.value } : null;
}

export const literal = (value) => (value < 0 ? unary('-', literal(-value)) : { type: 'Literal', value });
export const UNDEFINED = unary('void', literal(0));

/** Looks at `node` alone: what lies within it is folded already. */
export function fold(node) {
  if (node.type === 'ConditionalExpression') {
    const test = constantOf(node.test);
    return test === null ? node : test.value ? node.consequent : node.alternate;
  }
  const left = node.type === 'BinaryExpression' || node.type === 'LogicalExpression' ? constantOf(node.left) : null;
  if (left === null) return node;
  if (node.operator === '&&') return left.value ? node.right : node.left;
  if (node.operator === '||') return left.value ? node.left : node.right;
  const right = constantOf(node.right);
  const value = right === null ? undefined : OPERATIONS[node.operator]?.(left.value, right.value);
  return typeof value === 'boolean' || (Number.isSafeInteger(value) && !Object.is(value, -0)) ? literal(value) : node;
}
