// The directives that fix the order of a value's uses.
import { hasUseList, type Use, type Value, ValueKind } from '@tsllvm/ir-core';
import { Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import { parseTypedValue } from './values.ts';

function parseIndexes(parser: Parser): number[] {
  const start = parser.start;
  const indexes: number[] = [];
  parser.expect(Token.OpenBrace, "expected '{' here");
  if (parser.at(Token.CloseBrace)) throw parser.error('expected non-empty list of uselistorder indexes');
  do indexes.push(parser.parseUint32());
  while (parser.accept(Token.Comma));
  parser.expect(Token.CloseBrace, "expected '}' here");
  if (indexes.length < 2) throw parser.error('expected >= 2 uselistorder indexes', start);
  if (new Set(indexes).size < indexes.length || indexes.some((index) => index >= indexes.length)) {
    throw parser.error('expected distinct uselistorder indexes in range [0, size)', start);
  }
  if (indexes.every((index, position) => index === position))
    throw parser.error('expected uselistorder indexes to change the order', start);
  return indexes;
}

function reorderUses(parser: Parser, value: Value, indexes: readonly number[], offset: number): void {
  if (!hasUseList(value)) return;
  const { uses } = value;
  if (uses.length < 2) throw parser.error(uses.length === 0 ? 'value has no uses' : 'value only has one use', offset);
  if (uses.length !== indexes.length) throw parser.error(`wrong number of indexes, expected ${uses.length}`, offset);
  const sorted: Use[] = uses.slice();
  for (let position = 0; position < uses.length; position++) sorted[indexes[position]] = uses[position];
  for (const use of sorted.reverse()) use.retarget(value);
}

/** `uselistorder type value, { indexes }` */
export function parseUseListOrder(parser: Parser): void {
  parser.refuseSkipping();
  const start = parser.start;
  parser.expectKeyword('uselistorder', 'expected uselistorder directive');
  const value = parseTypedValue(parser);
  parser.expect(Token.Comma, 'expected comma in uselistorder directive');
  const indexes = parseIndexes(parser);
  // The stand-ins for a block's address are not shared, so their uses cannot be counted.
  if (value.kind !== ValueKind.GlobalVariable || !parser.forward.isAddressStandIn(value))
    reorderUses(parser, value, indexes, start);
}

/** `uselistorder_bb @function, %block, { indexes }` */
export function parseBlockUseListOrder(parser: Parser): void {
  parser.refuseSkipping();
  const start = parser.start;
  parser.next();
  if (!parser.at(Token.GlobalName) && !parser.at(Token.GlobalId))
    throw parser.error('expected function name in uselistorder_bb');
  const fn = parser.forward.currentGlobal();
  if (fn === null || fn.parent === null) throw parser.error('invalid function forward reference in uselistorder_bb');
  if (fn.kind !== ValueKind.Function) throw parser.error('expected function name in uselistorder_bb');
  if (fn.isDeclaration) throw parser.error('invalid declaration in uselistorder_bb');
  parser.next();
  parser.expect(Token.Comma, 'expected comma in uselistorder_bb directive');
  if (parser.at(Token.LocalId)) throw parser.error('invalid numeric label in uselistorder_bb');
  if (!parser.at(Token.LocalName)) throw parser.error('expected basic block name in uselistorder_bb');
  const block = parser.forward.localNamed(fn, parser.word.text);
  if (block === undefined) throw parser.error('invalid basic block in uselistorder_bb');
  if (block.kind !== ValueKind.BasicBlock) throw parser.error('expected basic block in uselistorder_bb');
  parser.next();
  parser.expect(Token.Comma, 'expected comma in uselistorder_bb directive');
  reorderUses(parser, block, parseIndexes(parser), start);
}
