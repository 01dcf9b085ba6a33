import { type BasicBlock, MetadataAsValue, type Type, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';
import { parseConstant } from './constants.ts';
import { hint, Token } from './lexer.ts';
import { parseMetadata } from './metadata.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';

export function parseValue(parser: Parser, type: Type): Value {
  const { token, start } = parser;
  const value =
    token === Token.LocalId || token === Token.LocalName ? parser.scope.use(type) : parseConstant(parser, type);
  if (parser.tracker !== null) parser.tracker.use(value, start);
  return value;
}

export function parseTypedValue(parser: Parser): Value {
  if (parser.token !== Token.Keyword) checkTypeIsGiven(parser);
  return parseValue(parser, parseType(parser));
}

/** Catches an operand that is written with no type. */
export function checkTypeIsGiven(parser: Parser): void {
  const { token } = parser;
  const isLocal =
    token === Token.LocalName
      ? parser.word.namedType === null && parser.word.local !== null
      : token === Token.LocalId &&
        parser.numberedTypes.get(parser.number) === null &&
        parser.scope.lookUp(null, parser.number) !== null;
  if (isLocal) {
    // The name may also be that of a type which is defined later. If so, a value follows it.
    const { start, text } = parser;
    const { type } = parser.scope.lookUp(token === Token.LocalName ? parser.word : null, parser.number)!;
    parser.next();
    if (parser.at(Token.Comma) || parser.at(Token.CloseParen) || parser.at(Token.CloseBrace)) {
      throw parser.error('expected type', start, [hint(`an operand is written after its type: '${type} ${text}'`)]);
    }
    parser.rewind(start);
  } else if (token === Token.Integer || token === Token.Float || token === Token.GlobalName) {
    const type = token === Token.Integer ? 'i32' : token === Token.Float ? 'double' : 'ptr';
    throw parser.error('expected type', parser.start, [
      hint(`an operand is written after its type, as in '${type} ${parser.text}'`),
    ]);
  }
}

/** What follows the type of an argument, which may be `metadata`. */
export function parseArgument(parser: Parser, type: Type): Value {
  if (type.kind !== TypeKind.Metadata) return parseValue(parser, type);
  const argument = new MetadataAsValue(parser.context, parseMetadata(parser, true));
  parser.forward.metadataArguments.push(argument);
  return argument;
}

/** `label %name` */
export function parseDestination(parser: Parser): BasicBlock {
  const start = parser.start;
  if (parser.token === Token.LocalName || parser.token === Token.LocalId) {
    throw parser.error('expected a basic block', start, [hint(`write 'label ${parser.text}'`)]);
  }
  const block = parseTypedValue(parser);
  if (block.kind !== ValueKind.BasicBlock) throw parser.error('expected a basic block', start);
  return block;
}

/** `[ item, ... ]` */
export function parseBracketed<T>(parser: Parser, what: string, parseItem: (parser: Parser) => T): T[] {
  const items: T[] = [];
  parser.expect(Token.OpenBracket, `expected '[' with ${what}`);
  if (!parser.at(Token.CloseBracket)) {
    do items.push(parseItem(parser));
    while (parser.accept(Token.Comma));
  }
  parser.expect(Token.CloseBracket, `expected ']' after ${what}`);
  return items;
}
