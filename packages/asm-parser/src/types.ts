import {
  closestMatch,
  MAX_NESTING_DEPTH,
  PRIMITIVE_TYPES,
  type StructType,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { hint, Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import type { Word } from './words.ts';

/** Also sets `parser.pointee`. */
export function parseType(parser: Parser, allowsVoid = false, expectation = 'expected type'): Type {
  const start = parser.start;
  let type = parser.token === Token.Keyword ? parser.word.type : null;
  if (type === null) type = parseCompoundType(parser, expectation);
  else {
    parser.next();
    if (type.kind === TypeKind.Pointer) {
      if (parser.keyword === 'addrspace') type = parser.context.pointerType(parseAddressSpace(parser));
      if (parser.token === Token.Star) throw parser.error('ptr* is invalid - use ptr instead');
    }
  }
  // A vector of typed pointers keeps the pointee of its element.
  if (type.kind !== TypeKind.Vector) parser.pointee = null;
  const token = parser.token;
  if (token === Token.Star || token === Token.OpenParen || parser.keyword === 'addrspace')
    type = parseSuffixes(parser, type);
  if (type.kind === TypeKind.Void && !allowsVoid)
    throw parser.error('void type only allowed for function results', start);
  return type;
}

function parseSuffixes(parser: Parser, base: Type): Type {
  for (let type = base; ; ) {
    if (parser.at(Token.OpenParen)) {
      type = parseFunctionType(parser, type);
      parser.pointee = null;
      continue;
    }
    if (!parser.at(Token.Star) && parser.keyword !== 'addrspace') return type;
    if (type.kind === TypeKind.Label) throw parser.error('basic block pointers are invalid');
    if (type.isVoid) throw parser.error('pointers to void are invalid', parser.start, [hint("write 'ptr'")]);
    if (type.kind === TypeKind.Metadata || type.kind === TypeKind.Token || type.kind === TypeKind.X86Amx) {
      throw parser.error('pointer to this type is invalid');
    }
    const addressSpace = parseAddressSpace(parser);
    parser.expect(Token.Star, "expected '*' in address space");
    parser.pointee = type;
    parser.hasTypedPointers = true;
    type = parser.context.pointerType(addressSpace);
  }
}

/** An optional `addrspace(N)`. */
export function parseAddressSpace(parser: Parser, otherwise = 0): number {
  if (!parser.acceptKeyword('addrspace')) return otherwise;
  parser.expect(Token.OpenParen, "expected '(' in address space");
  const start = parser.start;
  let addressSpace: number | undefined;
  if (parser.at(Token.String)) {
    const name = parser.parseString();
    const { allocaAddressSpace, globalsAddressSpace, programAddressSpace } = parser.module.dataLayout;
    addressSpace = [allocaAddressSpace, globalsAddressSpace, programAddressSpace][['A', 'G', 'P'].indexOf(name)];
    if (addressSpace === undefined) throw parser.error(`invalid symbolic addrspace '${name}'`, start);
  } else {
    if (!parser.at(Token.Integer)) throw parser.error('expected integer or string constant');
    addressSpace = parser.parseUint32();
    if (addressSpace >= 1 << 24) throw parser.error('invalid address space, must be a 24-bit integer', start);
  }
  parser.expect(Token.CloseParen, "expected ')' in address space");
  return addressSpace;
}

function parseCompoundType(parser: Parser, expectation: string): Type {
  const token = parser.token;
  if (token === Token.LocalName || token === Token.LocalId) return parseTypeReference(parser);
  let type: Type;
  parser.enterNesting();
  if (parser.accept(Token.OpenBracket)) type = parseSequenceType(parser, false);
  else if (token === Token.OpenBrace) type = parser.context.structType(parseStructBody(parser));
  else if (parser.accept(Token.Less)) type = parseAngledType(parser);
  else if (parser.acceptKeyword('target')) type = parseTargetType(parser);
  else throw parser.error(expectation, parser.start, [typeHint(parser.keyword)]);
  parser.depth--;
  return type;
}

const C_TYPES: Readonly<Record<string, string>> = {
  bool: 'i1',
  char: 'i8',
  sbyte: 'i8',
  ubyte: 'i8',
  short: 'i16',
  int: 'i32',
  uint: 'i32',
  unsigned: 'i32',
  long: 'i64',
  f16: 'half',
  f32: 'float',
  f64: 'double',
  string: 'ptr',
  pointer: 'ptr',
};

function typeHint(keyword: string): ReturnType<typeof hint> | null {
  if (/^u\d+$/.test(keyword)) return hint(`integer types have no sign: write 'i${keyword.slice(1)}'`);
  const match = Object.hasOwn(C_TYPES, keyword)
    ? C_TYPES[keyword]
    : closestMatch(keyword, ['ptr', 'i1', 'i8', 'i16', 'i32', 'i64', ...PRIMITIVE_TYPES.map(([name]) => name)]);
  return match === undefined ? null : hint(`did you mean '${match}'?`);
}

function parseTypeReference(parser: Parser): Type {
  const word = parser.token === Token.LocalName ? parser.word : null;
  let type = word === null ? parser.numberedTypes.get(parser.number) : word.namedType;
  if (type === null) {
    type = parser.context.createStruct(word?.text);
    parser.undefinedTypes.set(type, parser.start);
    bindType(parser, word, parser.number, type);
  }
  parser.next();
  return type;
}

function bindType(parser: Parser, word: Word | null, id: number, type: Type): void {
  if (word === null) parser.numberedTypes.set(id, type);
  else word.namedType = type;
}

/** What follows `<`: a vector or a packed struct. */
function parseAngledType(parser: Parser): Type {
  if (!parser.at(Token.OpenBrace)) return parseSequenceType(parser, true);
  const elements = parseStructBody(parser);
  parser.expect(Token.Greater, "expected '>' at end of packed struct");
  return parser.context.structType(elements, true);
}

function isMemberType({ kind }: Type): boolean {
  return kind !== TypeKind.Label && kind !== TypeKind.Metadata && kind !== TypeKind.Function && kind !== TypeKind.Token;
}

function parseStructBody(parser: Parser): Type[] {
  const elements: Type[] = [];
  parser.next();
  if (parser.accept(Token.CloseBrace)) return elements;
  do {
    const start = parser.start;
    const element = parseType(parser);
    if (!isMemberType(element)) throw parser.error('invalid element type for struct', start);
    elements.push(element);
  } while (parser.accept(Token.Comma));
  parser.expect(Token.CloseBrace, "expected '}' at end of struct");
  return elements;
}

function parseSequenceType(parser: Parser, isVector: boolean): Type {
  const isScalable = isVector && parser.acceptKeyword('vscale');
  if (isScalable) parser.expectKeyword('x', "expected 'x' after vscale");
  const lengthStart = parser.start;
  const length = parser.integer;
  if (!parser.at(Token.Integer) || length < 0 || (typeof length === 'bigint' && length >> 64n !== 0n)) {
    throw parser.error('expected number of elements');
  }
  parser.next();
  parser.expectKeyword('x', "expected 'x' after element count");
  const elementStart = parser.start;
  const element = parseType(parser);
  parser.expect(isVector ? Token.Greater : Token.CloseBracket, 'expected end of sequential type');
  if (!isVector) {
    if (!isMemberType(element) || element.kind === TypeKind.X86Amx)
      throw parser.error('invalid array element type', elementStart);
    return parser.context.arrayType(element, length);
  }
  if (length === 0) throw parser.error('zero element vector is illegal', lengthStart);
  if (length > 0xffffffff) throw parser.error('size too large for vector', lengthStart);
  const isTargetElement = element.kind === TypeKind.TargetExtension && element.name === 'llvm.test.vectorelement';
  if (!element.isInteger() && !element.isFloatingPoint() && !element.isPointer() && !isTargetElement) {
    throw parser.error('invalid vector element type', elementStart);
  }
  return parser.context.vectorType(element, Number(length), isScalable);
}

export function isReturnType({ kind }: Type): boolean {
  return kind !== TypeKind.Function && kind !== TypeKind.Label && kind !== TypeKind.Metadata;
}

export function parseParameterType(parser: Parser): Type {
  const start = parser.start;
  const type = parseType(parser);
  if (!type.isFirstClass || type.kind === TypeKind.Label)
    throw parser.error('invalid type for function argument', start);
  return type;
}

function parseFunctionType(parser: Parser, returnType: Type): Type {
  if (!isReturnType(returnType)) throw parser.error('invalid function return type');
  const parameters: Type[] = [];
  let isVarArg = false;
  parser.enterNesting();
  parser.next();
  if (!parser.at(Token.CloseParen)) {
    do {
      isVarArg = parser.accept(Token.Ellipsis);
      if (isVarArg) break;
      parameters.push(parseParameterType(parser));
      if (parser.at(Token.LocalName)) throw parser.error('argument name invalid in function type');
      if (parser.at(Token.Keyword) && parser.word.attribute)
        throw parser.error('argument attributes invalid in function type');
      parser.accept(Token.LocalId);
    } while (parser.accept(Token.Comma));
  }
  parser.expect(Token.CloseParen, "expected ')' at end of argument list");
  parser.depth--;
  return parser.context.functionType(returnType, parameters, isVarArg);
}

/** The numbers of type and integer parameters of the target types that fix them. */
const TARGET_TYPE_SHAPES: ReadonlyMap<string, readonly [types: number, integers: number, description: string]> =
  new Map([
    ['aarch64.svcount', [0, 0, 'no parameters']],
    ['riscv.vector.tuple', [1, 1, 'one type parameter and one integer parameter']],
    ['amdgcn.named.barrier', [0, 1, 'no type parameters and one integer parameter']],
  ]);

function parseTargetType(parser: Parser): Type {
  parser.expect(Token.OpenParen, "expected '(' in target extension type");
  const start = parser.start;
  const name = parser.parseString();
  const types: Type[] = [];
  const integers: number[] = [];
  while (parser.accept(Token.Comma)) {
    if (parser.at(Token.Integer)) integers.push(parser.parseUint32());
    else if (integers.length > 0) throw parser.error('expected uint32 param');
    else types.push(parseType(parser, true));
  }
  parser.expect(Token.CloseParen, "expected ')' in target extension type");
  const shape = TARGET_TYPE_SHAPES.get(name);
  if (shape !== undefined && (shape[0] !== types.length || shape[1] !== integers.length)) {
    throw parser.error(`target extension type ${name} should have ${shape[2]}`, start);
  }
  return parser.context.targetExtensionType(name, types, integers);
}

const MAX_ALIAS_PARTS = 100_000;

/** An alias is spelt out wherever it is used, so aliases of aliases could make a type of any depth or size. */
function checkAliasExtent(parser: Parser, alias: Type, offset: number): void {
  let parts = 0;
  const visit = (type: Type, depth: number): void => {
    if (depth > MAX_NESTING_DEPTH || ++parts > MAX_ALIAS_PARTS) {
      throw parser.error(
        `a type alias may nest at most ${MAX_NESTING_DEPTH} levels deep, with ${MAX_ALIAS_PARTS} parts`,
        offset,
      );
    }
    if (type.kind !== TypeKind.Struct || type.isLiteral) for (const member of type.subtypes) visit(member, depth + 1);
  };
  visit(alias, 0);
}

/** `%name = type ...` */
export function parseTypeDefinition(parser: Parser): void {
  const { start, number } = parser;
  const word = parser.token === Token.LocalName ? parser.word : null;
  const lookUp = (): Type | null => (word === null ? parser.numberedTypes.get(number) : word.namedType);
  parser.next();
  parser.expect(Token.Equal, "expected '=' after name");
  if (parser.at(Token.Keyword) && parser.word.opcode) {
    throw parser.error("expected 'type' after '='", parser.start, [
      hint("instructions must be inside a function: 'define ... { ... }'"),
    ]);
  }
  parser.expectKeyword('type', "expected 'type' after '='");
  if (lookUp() !== null && !parser.undefinedTypes.has(lookUp()!)) throw parser.error('redefinition of type', start);

  const bodyStart = parser.start;
  const isPacked = parser.accept(Token.Less);
  if (!parser.at(Token.OpenBrace) && (isPacked || parser.keyword !== 'opaque')) {
    // Any other type is an alias, which the module does not keep.
    if (lookUp() !== null) throw parser.error('forward references to non-struct type', start);
    parser.rewind(bodyStart);
    const aliased = parseType(parser);
    if (lookUp() !== null) throw parser.error('non-struct types may not be recursive', start);
    checkAliasExtent(parser, aliased, start);
    bindType(parser, word, number, aliased);
    return;
  }
  const struct = (lookUp() ?? parser.context.createStruct(word?.text)) as StructType;
  bindType(parser, word, number, struct);
  parser.undefinedTypes.delete(struct);
  if (parser.acceptKeyword('opaque')) return;
  struct.setBody(parseStructBody(parser), isPacked);
  if (isPacked) parser.expect(Token.Greater, "expected '>' in packed struct");
  parser.structDefinitions.set(struct, start);
}

/** Checks that every named type has been defined, and that none contains itself. */
export function finishTypes(parser: Parser): void {
  for (const offset of parser.undefinedTypes.values()) {
    parser.rewind(offset);
    const defined = parser.words.all().filter((word) => word.namedType && !parser.undefinedTypes.has(word.namedType));
    if (parser.at(Token.LocalId)) throw parser.error(`use of undefined type '%${parser.number}'`);
    throw parser.error(`use of undefined type named '${parser.word.text}'`, offset, [
      parser.suggest(
        '%',
        parser.word.text,
        defined.map((word) => word.text),
      ),
    ]);
  }
  const onPath = new Set<Type>();
  const finished = new Set<Type>();
  for (const root of parser.structDefinitions.keys()) {
    const path: Type[] = [root];
    const positions = [0];
    onPath.add(root);
    while (path.length > 0) {
      const type = path[path.length - 1];
      const member: Type | undefined = type.subtypes[positions[path.length - 1]++];
      if (member === undefined) {
        finished.add(type);
        onPath.delete(type);
        path.pop();
        positions.pop();
      } else if (onPath.has(member)) throw recursionError(parser, path.slice(path.indexOf(member)));
      else if (member.bitWidth === 0 && !member.isPointer() && !finished.has(member)) {
        onPath.add(member);
        path.push(member);
        positions.push(0);
      }
    }
  }
}

function recursionError(parser: Parser, cycle: readonly Type[]): Error {
  const offsetOf = (type: Type): number => parser.structDefinitions.get(type) ?? -1;
  const last = cycle.reduce((latest, type) => (offsetOf(type) > offsetOf(latest) ? type : latest)) as StructType;
  return parser.error(`identified structure type '${last.name}' is recursive`, offsetOf(last), [
    hint("a struct cannot contain itself, but it can hold a 'ptr' to itself"),
  ]);
}
