import {
  type ArrayType,
  type Constant,
  constantAggregate,
  constantData,
  constantFloatFromBits,
  constantInt,
  constantNull,
  constantSplat,
  dsoLocalEquivalent,
  type FloatingPointType,
  floatFormats,
  floatLiteralAs,
  formatFloatConstant,
  isDataElementType,
  noCfi,
  Opcode,
  parseDecimalFloat,
  parseFloatLiteral,
  pointerAuth,
  poison,
  type Type,
  TypeKind,
  undef,
  ValueKind,
} from '@tsllvm/ir-core';
import { parseConstantExpression } from './expressions.ts';
import { hint, Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';

export function parseTypedConstant(parser: Parser): Constant {
  return parseConstant(parser, parseType(parser));
}

export function parseConstant(parser: Parser, type: Type): Constant {
  const { token, start } = parser;
  if (token === Token.Integer) {
    if (type.kind !== TypeKind.Integer)
      throw parser.error('integer constant must have integer type', start, [integerHint(parser, type)]);
    const constant = constantInt(type, parser.integer);
    parser.next();
    return constant;
  }
  if (type.kind === TypeKind.Function) throw parser.error('functions are not values, refer to them as pointers');
  if (token === Token.GlobalName || token === Token.GlobalId) return parser.forward.useGlobal(type);
  if (token === Token.Float) {
    if (!type.isFloatingPoint()) throw parser.error('floating point constant invalid for type');
    return constantFloatFromBits(type, parseFloatBits(parser, type));
  }
  parser.enterNesting();
  const constant = token === Token.Keyword ? parseKeywordConstant(parser, type) : parseAggregate(parser, type);
  parser.depth--;
  if (constant.type !== type) throw mismatch(parser, constant.type, type, start);
  return constant;
}

function integerHint(parser: Parser, type: Type): ReturnType<typeof hint> | null {
  if (type.isFloatingPoint()) return hint(`a floating-point constant needs a point: '${parser.text}.0'`);
  if (type.isPointer())
    return hint(parser.integer === 0 ? "write 'null'" : `write 'inttoptr (i64 ${parser.text} to ptr)'`);
  return parser.integer === 0 && type.isSized ? hint("write 'zeroinitializer'") : null;
}

function mismatch(parser: Parser, found: Type, wanted: Type, offset: number, advice: string | null = null): Error {
  const message = `constant expression type mismatch: got type '${found}' but expected '${wanted}'`;
  return parser.error(message, offset, [advice === null ? null : hint(advice)]);
}

function parseFloatBits(parser: Parser, type: FloatingPointType): bigint {
  const { text } = parser;
  const format = floatFormats[type.format];
  const literal = parseFloatLiteral(text);
  if (literal === undefined) throw parser.error('invalid floating point constant');
  const bits = floatLiteralAs(format, literal);
  if (bits === undefined) {
    const nearest = text.length < 400 ? parseDecimalFloat(format, text) : undefined;
    const reason =
      type.bitWidth < 64 ? `${text} has no exact value as a ${type}` : `${type} constants are written in hexadecimal`;
    const advice =
      nearest === undefined ? null : hint(`${reason}; the nearest is written ${formatFloatConstant(format, nearest)}`);
    const message =
      type.bitWidth < 64
        ? 'floating point constant invalid for type'
        : `floating point constant does not have type '${type}'`;
    throw parser.error(message, parser.start, [advice]);
  }
  parser.next();
  return bits;
}

function parseKeywordConstant(parser: Parser, type: Type): Constant {
  const { keyword, start, context, word } = parser;
  if (word.opcode !== Opcode.None) return parseConstantExpression(parser);
  parser.next();
  const isValueType = type.isFirstClass && type.kind !== TypeKind.Label && type.kind !== TypeKind.Metadata;
  switch (keyword) {
    case 'null':
      if (!type.isPointer()) throw parser.error('null must be a pointer type', start);
      return constantNull(type);
    case 'true':
      return context.true;
    case 'false':
      return context.false;
    case 'undef':
    case 'poison':
      if (!isValueType) throw parser.error(`invalid type for ${keyword} constant`, start);
      return keyword === 'undef' ? undef(type) : poison(type);
    case 'zeroinitializer':
      if (!isValueType || !hasZeroValue(type)) throw parser.error('invalid type for null constant', start);
      return constantNull(type);
    case 'none':
      if (type.kind !== TypeKind.Token) throw parser.error('invalid type for none constant', start);
      return constantNull(type);
    case 'c':
      return parseString(parser, type, start);
    case 'splat':
      return parseSplat(parser, type, start);
    case 'blockaddress':
      return parser.forward.parseBlockAddress(type);
    case 'dso_local_equivalent':
    case 'no_cfi': {
      if (!parser.at(Token.GlobalName) && !parser.at(Token.GlobalId))
        throw parser.error(`expected global value name in ${keyword}`);
      if (keyword === 'no_cfi') return noCfi(parser.forward.useGlobal(type));
      parser.forward.localEquivalents.push(parser.start);
      return dsoLocalEquivalent(parser.forward.useGlobal(type));
    }
    case 'ptrauth':
      return parsePointerAuth(parser, start);
    case 'asm':
      throw parser.error('invalid type for inline asm constraint string', start, [
        hint('inline assembly can only be called'),
      ]);
    default: {
      const local = word.local !== null || type.kind === TypeKind.Label ? hint(`did you mean '%${keyword}'?`) : null;
      const repeated = word.type === type ? hint('the type is written only once, before the first operand') : null;
      const suggestion = parser.suggest('', keyword, ['null', 'true', 'false', 'undef', 'poison', 'zeroinitializer']);
      throw parser.error('expected value token', start, [repeated ?? local ?? suggestion]);
    }
  }
}

/** Whether a target extension type has a zero, as all other types do. */
function hasZeroValue(type: Type): boolean {
  if (type.kind !== TypeKind.TargetExtension) return true;
  const { name } = type;
  if (name.startsWith('spirv.'))
    return ![
      'spirv.Image',
      'spirv.SignedImage',
      'spirv.Type',
      'spirv.IntegralConstant',
      'spirv.Literal',
      'spirv.Padding',
    ].includes(name);
  return name === 'aarch64.svcount' || name === 'riscv.vector.tuple';
}

function parseString(parser: Parser, type: Type, start: number): Constant {
  if (!parser.at(Token.String)) throw parser.error('expected string');
  const { context } = parser;
  const bytes = parser.stringBytes();
  if (type.kind !== TypeKind.Array || type.element !== context.i8 || type.length !== bytes.length) {
    const actual = context.arrayType(context.i8, bytes.length);
    let advice = `the string is ${bytes.length} bytes long, counting each \\XX escape as one, so its type is ${actual}`;
    if (/\\[nt0](?![0-9a-fA-F])|\\[nt]/.test(parser.text))
      advice += "; C's escapes are not known here: write \\0A for \\n, \\09 for \\t and \\00 for \\0";
    else if (type.elementCount === bytes.length + 1 && bytes.at(-1) !== 0)
      advice += '; no \\00 is added at its end unless you write it';
    throw mismatch(parser, actual, type, start, advice);
  }
  parser.next();
  return constantData(type, bytes);
}

function parseSplat(parser: Parser, type: Type, start: number): Constant {
  parser.expect(Token.OpenParen, "expected '(' after vector splat");
  const element = parseTypedConstant(parser);
  parser.expect(Token.CloseParen, "expected ')' at end of vector splat");
  if (!type.isVector()) throw parser.error('vector constant must have vector type', start);
  if (element.type !== type.element) throw mismatch(parser, element.type, type.element, start);
  return constantSplat(type, element);
}

function parsePointerAuth(parser: Parser, start: number): Constant {
  const { context } = parser;
  const operands: Constant[] = [];
  parser.expect(Token.OpenParen, "expected '(' in constant ptrauth expression");
  do operands.push(parseTypedConstant(parser));
  while (operands.length < 5 && parser.accept(Token.Comma));
  if (operands.length < 2) throw parser.error('expected comma in constant ptrauth expression');
  parser.expect(Token.CloseParen, "expected ')' in constant ptrauth expression");
  const [
    pointer,
    key,
    discriminator = constantNull(context.i64),
    address = constantNull(context.ptr),
    symbol = constantNull(context.ptr),
  ] = operands;
  const checks: [boolean, string][] = [
    [pointer.type.isPointer(), 'base pointer must be a pointer'],
    [key.kind === ValueKind.ConstantInt && key.type === context.i32, 'key must be i32 constant'],
    [
      discriminator.kind === ValueKind.ConstantInt && discriminator.type === context.i64,
      'integer discriminator must be i64 constant',
    ],
    [address.type.isPointer(), 'address discriminator must be a pointer'],
    [symbol.type.isPointer(), 'deactivation symbol must be a pointer'],
  ];
  for (const [holds, problem] of checks) if (!holds) throw parser.error(`constant ptrauth ${problem}`, start);
  return pointerAuth([pointer, key, discriminator, address, symbol]);
}

/** Reads a table of plain numbers straight into bytes. Reads nothing, and returns null, if it is anything else. */
function parseNumberArray(parser: Parser, type: ArrayType): Constant | null {
  const { element, length } = type;
  const start = parser.start;
  if (length < 8 || length * 4 > parser.bytes.length - start) return null;
  const size = element.bitWidth >> 3;
  const bytes = new Uint8Array(length * size);
  const view = new DataView(bytes.buffer);
  for (let index = 0; index < length; index++) {
    parser.next();
    if (parser.token !== Token.Keyword || parser.word.type !== element) break;
    parser.next();
    if (!parser.at(element.isFloatingPoint() ? Token.Float : Token.Integer)) break;
    const value = element.isFloatingPoint() ? parseFloatBits(parser, element) : parser.parseInteger();
    if (size === 8) view.setBigUint64(index * 8, BigInt(value), true);
    else {
      const bits = typeof value === 'number' ? value : Number(BigInt.asUintN(32, value));
      for (let byte = 0; byte < size; byte++) bytes[index * size + byte] = bits >> (8 * byte);
    }
    if (index === length - 1 && parser.accept(Token.CloseBracket)) return constantData(type, bytes);
    if (!parser.at(Token.Comma)) break;
  }
  parser.rewind(start);
  return null;
}

function parseAggregate(parser: Parser, type: Type): Constant {
  const { token, start } = parser;
  if (token === Token.LocalName || token === Token.LocalId) throw parser.error('invalid use of function-local name');
  if (token !== Token.OpenBracket && token !== Token.OpenBrace && token !== Token.Less) {
    const advice =
      token === Token.String
        ? hint('a string is an array, written c"...\\00"; to pass one, make it a global and use its address')
        : null;
    throw parser.error('expected value token', start, [advice]);
  }
  if (token === Token.OpenBracket && type.kind === TypeKind.Array && isDataElementType(type.element)) {
    const table = parseNumberArray(parser, type);
    if (table !== null) return table;
  }
  parser.next();
  const isPacked = token === Token.Less && parser.accept(Token.OpenBrace);
  const isStruct = isPacked || token === Token.OpenBrace;
  const closing = isStruct ? Token.CloseBrace : token === Token.Less ? Token.Greater : Token.CloseBracket;
  const what = isStruct ? 'struct' : token === Token.Less ? 'vector' : 'array';
  if (isStruct && type.kind !== TypeKind.Struct)
    throw parser.error(`constant expression type mismatch: got a struct but expected '${type}'`, start);

  const elements: Constant[] = [];
  if (!parser.at(closing)) {
    do {
      const elementStart = parser.start;
      const index = elements.length;
      const element = parseTypedConstant(parser);
      if (isStruct && index < type.elementCount && element.type !== type.elementAt(index)) {
        throw parser.error(`element ${index} of struct initializer doesn't match struct element type`, elementStart, [
          hint(`it must have type '${type.elementAt(index)}'`),
        ]);
      }
      if (!isStruct && index > 0 && element.type !== elements[0].type) {
        throw parser.error(`${what} element #${index} is not of type '${elements[0].type}'`, elementStart);
      }
      elements.push(element);
    } while (parser.accept(Token.Comma));
  }
  if (!parser.accept(closing) || (isPacked && !parser.accept(Token.Greater)))
    throw parser.error(`expected end of ${what} constant`);

  if (type.kind === TypeKind.Struct && isStruct) {
    if (type.isOpaque || elements.length !== type.elements.length) {
      throw parser.error('initializer with struct type has wrong # elements', start, [
        hint(`'${type}' has ${type.elements.length} members, not ${elements.length}`),
      ]);
    }
    if (type.isPacked !== isPacked) throw parser.error("packed'ness of initializer and type don't match", start);
  } else if (elements.length === 0) {
    if (token === Token.Less) throw parser.error('constant vector must not be empty', start);
    if (type.kind !== TypeKind.Array || type.length !== 0) throw parser.error('invalid empty array initializer', start);
    return poison(type);
  } else {
    const { context } = parser;
    const actual =
      token === Token.Less
        ? context.vectorType(elements[0].type, elements.length)
        : context.arrayType(elements[0].type, elements.length);
    if (actual !== type) throw mismatch(parser, actual, type, start);
  }
  return constantAggregate(type, elements);
}
