import {
  attributeTable,
  type BasicBlock,
  DEBUG_RECORD_NAMES,
  DebugRecord,
  DebugRecordKind,
  type Instruction,
  type IRFunction,
  isTerminatorOpcode,
  type Metadata,
  MetadataKind,
  OPCODE_NAMES,
  TypeKind,
} from '@tsllvm/ir-core';
import { parseInstruction } from './instructions.ts';
import { hint, Token } from './lexer.ts';
import { NEXT_ID } from './local-scope.ts';
import { parseAttachmentKind, parseMetadata, parseNode } from './metadata.ts';
import type { Parser } from './parser.ts';
import { parseUseListOrder } from './use-list-order.ts';
import type { Word } from './words.ts';

/** From `{` to `}`, with the arguments already in scope. */
export function parseFunctionBody(parser: Parser, fn: IRFunction): void {
  if (!parser.accept(Token.OpenBrace)) {
    const advice =
      parser.at(Token.Keyword) && !parser.word.opcode && !/^de(fine|clare)$/.test(parser.keyword)
        ? unknownAttributeHint(parser)
        : hint("a function with no body is written with 'declare'");
    throw parser.error("expected '{' in function body", parser.start, [advice]);
  }
  if (parser.at(Token.CloseBrace) || parser.keyword === 'uselistorder') {
    throw parser.error('function body requires at least one basic block', parser.start, [terminatorHint(fn)]);
  }
  while (!parser.at(Token.CloseBrace) && parser.keyword !== 'uselistorder') parseBlock(parser);
  while (!parser.at(Token.CloseBrace)) parseUseListOrder(parser);
  parser.scope.checkAllDefined();
  parser.next();
}

function unknownAttributeHint(parser: Parser): ReturnType<typeof hint> | null {
  return parser.suggest(
    '',
    parser.keyword,
    attributeTable.map(({ keyword }) => keyword),
  );
}

function terminatorHint({ returnType }: IRFunction): ReturnType<typeof hint> {
  return hint(
    `end the block with a terminator, such as 'ret ${returnType.isVoid ? 'void' : `${returnType} ...`}', 'br' or 'unreachable'`,
  );
}

function parseBlock(parser: Parser): void {
  const block = parser.scope.defineBlock();
  for (;;) {
    let records: DebugRecord[] | null = null;
    while (parser.token === Token.Hash) {
      const record = parseDebugRecord(parser);
      if (records === null) records = [record];
      else records.push(record);
    }
    const { token, start } = parser;
    const word: Word | null = token === Token.LocalName ? parser.word : null;
    const id = token === Token.LocalId ? parser.number : NEXT_ID;
    const isAssigned = token === Token.LocalName || token === Token.LocalId;
    if (isAssigned) {
      parser.next();
      if (!parser.accept(Token.Equal)) {
        const advice = parser.at(Token.Colon) ? hint("a label is written without its '%'") : null;
        throw parser.error("expected '=' after instruction name", parser.start, [advice]);
      }
    }
    const instruction = parseInstruction(parser, block);
    if (instruction === null) throw missingInstruction(parser, block, isAssigned);
    block.appendNew(instruction, parser.scope.fn!);
    instruction.debugRecords = records;
    if (parser.tracker !== null) parser.tracker.defineInstruction(instruction, start);
    if (parser.token === Token.Comma) parseAttachments(parser, instruction);
    if (instruction.type.kind !== TypeKind.Void) parser.scope.define(instruction, word, id, start);
    else if (isAssigned) throw parser.error('instructions returning void cannot have a name', start);
    if (isTerminatorOpcode(instruction.opcode)) return;
  }
}

/** The names that people expect from other languages. */
const OTHER_NAMES: ReadonlyMap<string, string> = new Map([
  ['return', 'ret'],
  ['jmp', 'br'],
  ['goto', 'br'],
  ['jump', 'br'],
  ['cmp', 'icmp'],
  ['div', 'sdiv'],
  ['rem', 'srem'],
  ['mod', 'srem'],
  ['shr', 'lshr'],
  ['gep', 'getelementptr'],
  ['alloc', 'alloca'],
]);

function missingInstruction(parser: Parser, block: BasicBlock, isAssigned: boolean): Error {
  const { token, keyword, start } = parser;
  const fn = block.parent!;
  const message = 'expected instruction opcode';
  const isOutside = token === Token.End || ['define', 'declare', 'attributes'].includes(keyword);
  if (isOutside && !isAssigned) {
    const problem = token === Token.End ? 'found end of file when expecting more instructions' : message;
    return parser.error(problem, start, [
      parser.noteAt(fn, 'this function is still open'),
      hint("close the function with '}'"),
    ]);
  }
  if (!isAssigned && (token === Token.CloseBrace || token === Token.Label || token === Token.LabelId)) {
    const next = `'br label %${parser.text.slice(0, -1)}'`;
    return parser.error(`${message}: the block has no terminator`, start, [
      parser.noteAt(block.last ?? block, block.last === null ? 'this block is empty' : 'the block ends here'),
      token === Token.CloseBrace
        ? terminatorHint(fn)
        : hint(`control never falls through to the next block: add ${next}`),
    ]);
  }
  if (isAssigned && (token !== Token.Keyword || parser.word.type !== null)) {
    return parser.error(message, start, [
      hint('there is no instruction that copies a value: use the value itself where it is needed'),
    ]);
  }
  const other = OTHER_NAMES.get(keyword);
  return parser.error(message, start, [
    other === undefined ? parser.suggest('', keyword, OPCODE_NAMES) : hint(`did you mean '${other}'?`),
  ]);
}

function parseAttachments(parser: Parser, instruction: Instruction): void {
  while (parser.accept(Token.Comma)) {
    const kind = parseAttachmentKind(parser);
    const node = parseNode(parser);
    if (kind === MetadataKind.Tbaa) parser.accessTags.add(node);
    instruction.setMetadata(kind, node);
  }
}

function parseRecordField(parser: Parser, isNode: boolean): Metadata {
  const metadata = isNode ? parseNode(parser) : parseMetadata(parser, true);
  parser.expect(Token.Comma, "Expected ',' here");
  return metadata;
}

function parseDebugRecord(parser: Parser): DebugRecord {
  const start = parser.start;
  if (parser.hasDebugIntrinsics)
    throw parser.error('debug record should not appear in a module containing debug info intrinsics');
  parser.hasDebugRecords = true;
  parser.next();
  const kind: number = parser.keyword.startsWith('dbg_') ? DEBUG_RECORD_NAMES.indexOf(parser.keyword.slice(4)) : -1;
  if (kind < 0) throw parser.error('expected debug record type here');
  parser.next();
  parser.expect(Token.OpenParen, "Expected '(' here");
  const isLabel = kind === DebugRecordKind.Label;
  const location = isLabel ? null : parseRecordField(parser, false);
  const variable = parseRecordField(parser, true);
  const record = new DebugRecord(kind, location, variable, isLabel ? null : parseRecordField(parser, true), variable);
  if (kind === DebugRecordKind.Assign) {
    record.assignId = parseRecordField(parser, true);
    record.address = parseRecordField(parser, false);
    record.addressExpression = parseRecordField(parser, true);
  }
  record.debugLocation = parseNode(parser);
  parser.expect(Token.CloseParen, "Expected ')' here");
  parser.tracker?.define(record, start);
  return record;
}
