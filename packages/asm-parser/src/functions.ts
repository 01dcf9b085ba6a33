import {
  type Attachment,
  Attribute,
  AttributePosition,
  type AttributeSet,
  attributeTable,
  IRFunction,
  Linkage,
  type Type,
} from '@tsllvm/ir-core';
import {
  parseAlignmentValue,
  parseCallingConvention,
  parseFunctionAttributes,
  parseValueAttributes,
} from './attributes.ts';
import { parseTypedConstant } from './constants.ts';
import { type Key, moveAlignment } from './forward-references.ts';
import { parseFunctionBody } from './function-body.ts';
import {
  applySymbolPrefix,
  nameOf,
  parseComdatReference,
  parseGlobalAttachment,
  parseGlobalKey,
  parseSymbolPrefix,
  parseUnnamedAddress,
  type SymbolPrefix,
} from './globals.ts';
import { hint, Token } from './lexer.ts';
import { NEXT_ID } from './local-scope.ts';
import { parseAttachmentKind, parseNode } from './metadata.ts';
import type { Parser } from './parser.ts';
import { isReturnType, parseAddressSpace, parseParameterType, parseType } from './types.ts';
import type { Word } from './words.ts';

const LINE_FEED = 10;

interface Parameter {
  readonly type: Type;
  readonly attributes: AttributeSet;
  readonly word: Word | null;
  readonly id: number;
  readonly offset: number;
}

/** Returns whether the list ends in `...`. */
function parseParameters(parser: Parser, parameters: Parameter[]): boolean {
  let isVarArg = false;
  parser.expect(Token.OpenParen, "expected '(' in function argument list");
  if (!parser.at(Token.CloseParen)) {
    do {
      isVarArg = parser.accept(Token.Ellipsis);
      if (isVarArg) break;
      const offset = parser.start;
      const type = parseParameterType(parser);
      const attributes = parseValueAttributes(parser, AttributePosition.Parameter, parser.pointee);
      const word = parser.at(Token.LocalName) ? parser.word : null;
      const id = parser.at(Token.LocalId) ? parser.number : NEXT_ID;
      if (word !== null || id !== NEXT_ID) parser.next();
      parameters.push({ type, attributes, word, id, offset });
    } while (parser.accept(Token.Comma));
  }
  if (parser.accept(Token.CloseParen)) return isVarArg;
  const advice =
    parser.suggest(
      '',
      parser.keyword,
      attributeTable.map(({ keyword }) => keyword),
    ) ?? hint(`a parameter's name starts with '%': '%${parser.keyword}'`);
  throw parser.error("expected ')' at end of argument list", parser.start, [
    parser.at(Token.Keyword) && !parser.word.type ? advice : null,
  ]);
}

function checkLinkage(parser: Parser, { linkage, offset }: SymbolPrefix, isDefinition: boolean): void {
  if (linkage === null || linkage === Linkage.External) return;
  if (linkage === Linkage.Appending || linkage === Linkage.Common)
    throw parser.error('invalid function linkage type', offset);
  if ((linkage === Linkage.ExternalWeak) === isDefinition) {
    throw parser.error(`invalid linkage for function ${isDefinition ? 'definition' : 'declaration'}`, offset);
  }
}

function parseProperties(parser: Parser, fn: IRFunction): void {
  if (parser.acceptKeyword('section')) fn.section = parser.parseString();
  if (parser.acceptKeyword('partition')) fn.partition = parser.parseString();
  parseComdatReference(parser, fn);
  if (parser.acceptKeyword('align')) fn.alignment = parseAlignmentValue(parser);
  if (parser.acceptKeyword('gc')) fn.gc = parser.parseString();
  if (parser.acceptKeyword('prefix')) fn.prefixData = parseTypedConstant(parser);
  if (parser.acceptKeyword('prologue')) fn.prologueData = parseTypedConstant(parser);
  if (parser.acceptKeyword('personality')) fn.personality = parseTypedConstant(parser);
}

/** `declare ...` or `define ... { ... }` */
export function parseFunction(parser: Parser, isDefinition: boolean): void {
  const { context, forward } = parser;
  const attachments: Attachment[] = [];
  parser.next();
  while (!isDefinition && parser.at(Token.MetadataName))
    attachments.push({ kind: parseAttachmentKind(parser), node: parseNode(parser) });
  const prefix = parseSymbolPrefix(parser);
  checkLinkage(parser, prefix, isDefinition);
  const convention = parseCallingConvention(parser);
  const resultAttributes = parseValueAttributes(parser, AttributePosition.Result, null);
  const typeStart = parser.start;
  const returnType = parseType(parser, true);
  if (!isReturnType(returnType)) throw parser.error('invalid function return type', typeStart);
  const nameStart = parser.start;
  if (!parser.at(Token.GlobalName) && !parser.at(Token.GlobalId)) {
    const advice =
      parser.at(Token.Keyword) || parser.at(Token.LocalName)
        ? hint(`a function's name starts with '@': '@${parser.word.text}'`)
        : null;
    throw parser.error('expected function name', nameStart, [advice]);
  }
  const key = parseGlobalKey(parser, 'function');
  const parameters: Parameter[] = [];
  const isVarArg = parseParameters(parser, parameters);
  const unnamedAddress = parseUnnamedAddress(parser);
  const addressSpace = parseAddressSpace(parser, parser.module.dataLayout.programAddressSpace);
  const attributesStart = parser.start;
  const attributes = parseFunctionAttributes(parser, forward.groupIds);
  if (attributes.has(Attribute.Builtin))
    throw parser.error("'builtin' attribute not valid on function", attributesStart);
  if (parameters[0]?.attributes.has(Attribute.StructRet) && !returnType.isVoid) {
    throw parser.error("functions with 'sret' argument must return void", typeStart);
  }

  const type = context.functionType(
    returnType,
    parameters.map((parameter) => parameter.type),
    isVarArg,
  );
  const fn = new IRFunction(type, nameOf(key), addressSpace);
  applySymbolPrefix(parser, fn, prefix);
  fn.callingConvention = convention;
  fn.unnamedAddress = unnamedAddress;
  for (const { kind, node } of attachments) fn.addMetadata(kind, node);
  fn.attributes = context.attributes.list(
    attributes,
    resultAttributes,
    parameters.map((parameter) => parameter.attributes),
  );
  forward.claimGroups(fn);
  forward.defineGlobal(key, fn, nameStart);
  parseProperties(parser, fn);
  moveAlignment(fn);
  while (isDefinition && parser.at(Token.MetadataName)) parseGlobalAttachment(parser, fn);

  if (isDefinition && parser.skipsBodies) skipBody(parser, fn, key, parameters);
  else parseLocals(parser, fn, key, parameters, isDefinition);
}

/** The names of the arguments, and the body if there is one. */
function parseLocals(
  parser: Parser,
  fn: IRFunction,
  key: Key,
  parameters: readonly Parameter[],
  hasBody: boolean,
): void {
  const { scope } = parser;
  scope.fn = fn;
  for (let index = 0; index < parameters.length; index++) {
    const { word, id, offset } = parameters[index];
    parser.tracker?.define(fn.arguments[index], offset);
    scope.define(fn.arguments[index], word, id, offset);
  }
  if (hasBody) {
    parseFunctionBody(parser, fn);
    parser.forward.resolveAddresses(key, fn);
  }
  scope.clear();
}

/** Leaves the body to a materializer, which tells whether it did end where this guesses. */
function skipBody(parser: Parser, fn: IRFunction, key: Key, parameters: readonly Parameter[]): void {
  const { bytes, start } = parser;
  let brace = start;
  do brace = bytes.indexOf(Token.CloseBrace, brace + 1);
  while (brace >= 0 && bytes[brace - 1] !== LINE_FEED);
  if (brace < 0) parser.refuseSkipping();
  fn.materializer = () => {
    parser.rewind(start);
    parseLocals(parser, fn, key, parameters, true);
    if (parser.previousEnd !== brace + 1) parser.refuseSkipping();
    parser.forward.applyAttributeGroups();
  };
  parser.hasSkippedBody = true;
  parser.rewind(brace + 1);
}
