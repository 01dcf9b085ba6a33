// The top level of a file, and what must wait for its end.
import {
  type Attachments,
  containsRemovedExpression,
  DataLayout,
  DiagnosticError,
  type MDNode,
  type Module,
  resolved,
  TypeKind,
  upgradeModule,
} from '@tsllvm/ir-core';
import { parseAttributeGroup } from './attributes.ts';
import { parseFunction } from './functions.ts';
import { parseComdat, parseGlobal } from './globals.ts';
import { checkIntrinsics, declareIntrinsics } from './intrinsics.ts';
import { hint, Token } from './lexer.ts';
import { checkMetadataDefined, parseMetadataDefinition, parseNode } from './metadata.ts';
import type { Parser } from './parser.ts';
import { finishTypes, parseTypeDefinition } from './types.ts';
import { parseBlockUseListOrder, parseUseListOrder } from './use-list-order.ts';
import { parseBracketed } from './values.ts';

const TOP_LEVEL_KEYWORDS: readonly string[] = [
  'define',
  'declare',
  'attributes',
  'target',
  'source_filename',
  'module',
];

export function parseModule(parser: Parser): void {
  for (parser.next(); parser.token !== Token.End; ) parseEntity(parser);
  finishTypes(parser);
  checkMetadataDefined(parser);
  parser.forward.applyAttributeGroups();
  const doubtful = declareIntrinsics(parser);
  parser.forward.checkAllDefined();
  if (parser.resolver.resolve()) forwardMetadata(parser);
  checkStructorLists(parser);
  upgrade(parser);
  checkIntrinsics(parser, doubtful);
}

function upgrade(parser: Parser): void {
  const { module, hasOldExpressions } = parser;
  // Nothing else in a body needs an upgrade, so current IR is spared a walk over all its instructions.
  const hasOldTags = [...parser.accessTags]
    .map(resolved)
    .some((tag) => tag.nodeAt(0) === null || tag.operands.length < 3);
  try {
    upgradeModule(module, { hasRemovedExpressions: hasOldExpressions, bodies: hasOldExpressions || hasOldTags });
  } catch (error) {
    const culprit = module.globalValues.find((global) => global.operands.some(containsRemovedExpression));
    const offset = parser.tracker?.offsetOf(culprit);
    throw error instanceof DiagnosticError && offset !== undefined
      ? parser.error(error.diagnostics[0].message, offset)
      : error;
  }
}

/** Entries with two fields are upgraded in old IR, but were gone long before opaque pointers came. */
function checkStructorLists(parser: Parser): void {
  for (const name of parser.hasTypedPointers ? [] : ['llvm.global_ctors', 'llvm.global_dtors']) {
    const list = parser.module.getVariable(name);
    if (list?.valueType.kind !== TypeKind.Array || list.valueType.element.elementCount !== 2) continue;
    throw parser.error(
      `the third field of the element type of '@${name}' is mandatory`,
      parser.tracker?.offsetOf(list),
      [hint("add a 'ptr null' to each entry")],
    );
  }
}

function parseEntity(parser: Parser): void {
  switch (parser.token) {
    case Token.MetadataId:
    case Token.Exclaim:
      parseMetadataDefinition(parser);
      break;
    case Token.GlobalName:
    case Token.GlobalId:
      parseGlobal(parser);
      break;
    case Token.LocalName:
    case Token.LocalId:
      if (parser.hasSkippedBody) parser.refuseSkipping();
      parseTypeDefinition(parser);
      break;
    case Token.ComdatName:
      parseComdat(parser);
      break;
    case Token.MetadataName:
      parseNamedMetadata(parser);
      break;
    case Token.SummaryId:
      skipSummaryEntry(parser);
      break;
    default:
      parseKeywordEntity(parser);
  }
}

function parseKeywordEntity(parser: Parser): void {
  const { keyword, module } = parser;
  if (keyword === 'define' || keyword === 'declare') parseFunction(parser, keyword === 'define');
  else if (keyword === 'attributes') parseAttributeGroup(parser);
  else if (keyword === 'uselistorder') parseUseListOrder(parser);
  else if (keyword === 'uselistorder_bb') parseBlockUseListOrder(parser);
  else if (parser.acceptKeyword('target')) parseTargetProperty(parser, module);
  else if (parser.acceptKeyword('source_filename')) {
    parser.expect(Token.Equal, "expected '=' after source_filename");
    module.sourceFileName = parser.parseString();
  } else if (parser.acceptKeyword('module')) {
    parser.expectKeyword('asm', "expected 'module asm'");
    const text = parser.parseString();
    // As in LLVM, a line end is added only where there is text that lacks one.
    module.inlineAssembly += text === '' || text.endsWith('\n') ? text : `${text}\n`;
  } else if (parser.acceptKeyword('deplibs')) {
    parser.expect(Token.Equal, "expected '=' after deplibs");
    parseBracketed(parser, 'deplibs', () => parser.parseString());
  } else {
    const isInstruction = parser.at(Token.Label) || (parser.at(Token.Keyword) && parser.word.opcode);
    const advice = isInstruction
      ? hint("labels and instructions must be inside a function: 'define ... { ... }'")
      : parser.suggest('', keyword, TOP_LEVEL_KEYWORDS);
    throw parser.error('expected top-level entity', parser.start, [
      parser.at(Token.Hash) ? hint("comments start with ';'") : advice,
    ]);
  }
}

function parseTargetProperty(parser: Parser, module: Module): void {
  const { keyword } = parser;
  if (parser.hasSkippedBody) parser.refuseSkipping();
  if (keyword !== 'triple' && keyword !== 'datalayout') throw parser.error('unknown target property');
  parser.next();
  parser.expect(Token.Equal, `expected '=' after target ${keyword}`);
  const start = parser.start;
  const text = parser.parseString();
  if (keyword === 'triple') {
    module.targetTriple = text;
    return;
  }
  try {
    module.dataLayout = new DataLayout(text);
  } catch (error) {
    throw error instanceof DiagnosticError ? parser.error(error.diagnostics[0].message, start) : error;
  }
}

/** `!name = !{ ... }` */
function parseNamedMetadata(parser: Parser): void {
  const name = parser.word.text;
  const nodes: MDNode[] = parser.module.namedMetadata.get(name) ?? [];
  parser.module.namedMetadata.set(name, nodes);
  parser.tracker?.define(name, parser.start);
  parser.next();
  parser.expect(Token.Equal, "expected '=' here");
  parser.expect(Token.Exclaim, "Expected '!' here");
  parser.expect(Token.OpenBrace, "Expected '{' here");
  if (!parser.at(Token.CloseBrace)) {
    do {
      if (parser.at(Token.MetadataName) && parser.word.text === 'DIArgList')
        throw parser.error('found DIArgList outside of function');
      nodes.push(parseNode(parser));
    } while (parser.accept(Token.Comma));
  }
  parser.expect(Token.CloseBrace, 'expected end of metadata node');
}

/** `^0 = kind: (...)`. A ThinLTO summary describes the module, and is no part of it. */
function skipSummaryEntry(parser: Parser): void {
  parser.next();
  parser.expect(Token.Equal, "expected '=' here");
  parser.expect(Token.Label, 'expected the kind of summary entry');
  if (parser.accept(Token.Integer)) return;
  parser.expect(Token.OpenParen, "expected '(' at start of summary entry");
  for (let depth = 1; depth > 0; parser.next()) {
    if (parser.at(Token.End)) throw parser.error('found end of file while parsing summary entry');
    if (parser.at(Token.OpenParen)) depth++;
    else if (parser.at(Token.CloseParen)) depth--;
  }
}

/** Points the module at the nodes that its references turned out to equal. */
function forwardMetadata({ module, forward }: Parser): void {
  const forwarded = (attachments: Attachments): Attachments =>
    attachments.length === 0 ? attachments : attachments.map(({ kind, node }) => ({ kind, node: resolved(node) }));
  for (const [name, nodes] of module.namedMetadata) module.namedMetadata.set(name, nodes.map(resolved));
  for (const global of module.globalValues) global.attachments = forwarded(global.attachments);
  for (const argument of forward.metadataArguments) argument.metadata = resolved(argument.metadata);
  for (const fn of module.functions) {
    for (const instruction of fn.materializer === null ? fn.instructions : []) {
      instruction.debugLocation = resolved(instruction.debugLocation);
      instruction.attachments = forwarded(instruction.attachments);
      for (const record of instruction.debugRecords ?? []) {
        record.location = resolved(record.location);
        record.variable = resolved(record.variable);
        record.expression = resolved(record.expression);
        record.debugLocation = resolved(record.debugLocation);
        record.assignId = resolved(record.assignId);
        record.address = resolved(record.address);
        record.addressExpression = resolved(record.addressExpression);
      }
    }
  }
}
