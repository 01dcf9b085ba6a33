import {
  MDKind,
  type MDNode,
  type Metadata,
  NONE,
  type NodeKind,
  resolved,
  Storage,
  TypeKind,
  UsageError,
  type ValueAsMetadata,
} from '@tsllvm/ir-core';
import { parseConstant } from './constants.ts';
import { parseDebugNode } from './debug-info.ts';
import { Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';
import { parseValue } from './values.ts';

/** Makes a node, as the definition of `!id` unless `id` is -1. */
export function defineNode(
  parser: Parser,
  id: number,
  kind: NodeKind,
  isDistinct: boolean,
  operands: readonly (Metadata | null)[],
  scalars: MDNode['scalars'],
): MDNode {
  const placeholder = id < 0 ? null : parser.numberedMetadata.get(id);
  if (placeholder !== null) parser.undefinedMetadataCount--;
  return parser.resolver.define(placeholder, kind, isDistinct, operands, scalars);
}

/** `!7`, which may be defined later. */
function parseNodeReference(parser: Parser): MDNode {
  let node = parser.numberedMetadata.get(parser.number);
  if (node === null) {
    node = parser.resolver.placeholder();
    parser.numberedMetadata.set(parser.number, node);
    parser.undefinedMetadataCount++;
  }
  parser.next();
  return parser.hasSkippedBody ? resolved(node) : node;
}

/** `{ operand, ... }` */
export function parseOperandList(parser: Parser): (Metadata | null)[] {
  const operands: (Metadata | null)[] = [];
  parser.enterNesting();
  parser.expect(Token.OpenBrace, "expected '{' here");
  if (!parser.at(Token.CloseBrace)) {
    do operands.push(parser.acceptKeyword('null') ? null : parseMetadata(parser, false));
    while (parser.accept(Token.Comma));
  }
  parser.expect(Token.CloseBrace, 'expected end of metadata node');
  parser.depth--;
  return operands;
}

/** A reference to a node, or one written in place. */
export function parseNode(parser: Parser): MDNode {
  if (parser.token === Token.MetadataId) return parseNodeReference(parser);
  if (parser.token === Token.MetadataName) return parseDebugNode(parser, -1, false);
  parser.expect(Token.Exclaim, "expected '!' here");
  if (parser.at(Token.OpenBrace)) return defineNode(parser, -1, MDKind.Tuple, false, parseOperandList(parser), NONE);
  parser.number = parser.peekUint32();
  return parseNodeReference(parser);
}

/** Any metadata. The values of the current function may appear if `allowsLocals`. */
export function parseMetadata(parser: Parser, allowsLocals: boolean): Metadata {
  const { token, start } = parser;
  if (token === Token.MetadataId) return parseNodeReference(parser);
  if (token === Token.MetadataName) {
    return parser.word.text === 'DIArgList' ? parseArgList(parser, allowsLocals) : parseDebugNode(parser, -1, false);
  }
  if (token === Token.Exclaim) {
    parser.next();
    if (parser.at(Token.String)) return parser.context.metadata.string(parser.parseString());
    parser.rewind(start);
    return (allowsLocals && parseOldLocalMetadata(parser)) || parseNode(parser);
  }
  const type = parseType(parser, false, 'expected metadata operand');
  if (type.kind === TypeKind.Metadata) {
    // Before LLVM 3.6, an operand that was metadata said so.
    if (!parser.at(Token.Exclaim) && !parser.at(Token.MetadataId))
      throw parser.error('invalid metadata-value-metadata roundtrip', start);
    parser.hasOldSyntax = true;
    return parseMetadata(parser, false);
  }
  return parser.context.metadata.ofValue(allowsLocals ? parseValue(parser, type) : parseConstant(parser, type));
}

/** Before LLVM 3.6, a local value as metadata was written `!{i32* %x}`. Reads nothing if that is not what follows. */
function parseOldLocalMetadata(parser: Parser): Metadata | null {
  const start = parser.start;
  parser.next();
  if (
    parser.accept(Token.OpenBrace) &&
    (parser.at(Token.Keyword) ? parser.word.type : parser.at(Token.LocalName) || parser.at(Token.OpenBracket))
  ) {
    const type = parseType(parser);
    const isOld = parser.hasOldSyntax || parser.hasTypedPointers;
    if (isOld && (parser.at(Token.LocalName) || parser.at(Token.LocalId))) {
      const metadata = parser.context.metadata.ofValue(parseValue(parser, type));
      parser.expect(Token.CloseBrace, 'expected end of metadata node');
      return metadata;
    }
  }
  parser.rewind(start);
  return null;
}

function parseArgList(parser: Parser, allowsLocals: boolean): MDNode {
  if (!allowsLocals) throw parser.error('!DIArgList cannot appear outside of a function');
  const values: ValueAsMetadata[] = [];
  parser.next();
  parser.expect(Token.OpenParen, "expected '(' here");
  if (!parser.at(Token.CloseParen)) {
    do {
      const start = parser.start;
      const type = parseType(parser, false, 'expected value-as-metadata operand');
      if (type.kind === TypeKind.Metadata) throw parser.error('invalid metadata-value-metadata roundtrip', start);
      values.push(parser.context.metadata.ofValue(parseValue(parser, type)));
    } while (parser.accept(Token.Comma));
  }
  parser.expect(Token.CloseParen, "expected ')' here");
  return parser.context.metadata.argList(values);
}

/** The `!name` of an attachment, as a kind id. */
export function parseAttachmentKind(parser: Parser): number {
  const { word, start } = parser;
  parser.expect(Token.MetadataName, 'expected metadata after comma');
  try {
    if (word.attachmentKind < 0) word.attachmentKind = parser.context.metadata.kindId(word.text);
  } catch (error) {
    throw error instanceof UsageError ? parser.error(error.message, start) : error;
  }
  return word.attachmentKind;
}

/** `!7 = ...` */
export function parseMetadataDefinition(parser: Parser): void {
  const start = parser.start;
  const id = parser.accept(Token.Exclaim) ? parser.peekUint32() : parser.number;
  const known = parser.numberedMetadata.get(id);
  const isRepeated = known !== null && known.storage !== Storage.Temporary;
  parser.next();
  parser.expect(Token.Equal, "expected '=' here");
  if (parser.acceptKeyword('metadata')) parser.hasOldSyntax = true;
  const isDistinct = parser.acceptKeyword('distinct');
  let node: MDNode;
  if (parser.at(Token.MetadataName)) node = parseDebugNode(parser, isRepeated ? -1 : id, isDistinct);
  else {
    parser.expect(Token.Exclaim, "Expected '!' here");
    node = defineNode(parser, isRepeated ? -1 : id, MDKind.Tuple, isDistinct, parseOperandList(parser), NONE);
  }
  if (isRepeated)
    throw parser.error('Metadata id is already used', start, [parser.noteAt(known, 'the first definition is here')]);
  parser.numberedMetadata.set(id, node);
  parser.tracker?.define(node, start);
}

/** Reports the first use of a node that was never defined. No place is kept for uses, so this lexes the file again. */
export function checkMetadataDefined(parser: Parser): void {
  if (parser.undefinedMetadataCount === 0) return;
  for (parser.rewind(0); !parser.at(Token.End); ) {
    const start = parser.start;
    const id = parser.at(Token.MetadataId) ? parser.number : -1;
    const isExclaim = parser.at(Token.Exclaim);
    parser.next();
    const used = isExclaim && parser.at(Token.Integer) ? Number(parser.integer) : id;
    if (used >= 0 && parser.numberedMetadata.get(used)?.storage === Storage.Temporary) {
      throw parser.error(`use of undefined metadata '!${used}'`, start);
    }
  }
}
