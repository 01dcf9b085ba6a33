// Constant expressions, those that LLVM has removed included. These are folded, or left for the upgrade.
import {
  buildCompareExpression,
  buildConstantExpression,
  type Constant,
  constantExpression,
  foldExtractValue,
  foldInsertValue,
  getElementPtrType,
  isBinaryOpcode,
  isCastOpcode,
  OPCODE_NAMES,
  Opcode,
  type Type,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { parseConstant, parseTypedConstant } from './constants.ts';
import { Token } from './lexer.ts';
import {
  checkAddress,
  checkCast,
  checkLaneAccess,
  checkOperandType,
  checkSelect,
  memberType,
  parseFlags,
  parseIndexList,
  parsePredicate,
  shuffleMask,
} from './operations.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';

/** The operations that LLVM 22 still allows in constants. */
const CURRENT_OPERATIONS: ReadonlySet<Opcode> = new Set([
  Opcode.Add,
  Opcode.Sub,
  Opcode.Xor,
  Opcode.Trunc,
  Opcode.PtrToInt,
  Opcode.PtrToAddr,
  Opcode.IntToPtr,
  Opcode.BitCast,
  Opcode.AddrSpaceCast,
  Opcode.GetElementPtr,
  Opcode.ExtractElement,
  Opcode.InsertElement,
  Opcode.ShuffleVector,
]);

/** Leaves in `parser.pointee` what a cast to a typed pointer points to. */
export function parseConstantExpression(parser: Parser): Constant {
  const { start } = parser;
  const { opcode } = parser.word;
  const isLaneOrMember = opcode >= Opcode.ExtractElement && opcode <= Opcode.InsertValue;
  const isOther =
    opcode === Opcode.GetElementPtr ||
    opcode === Opcode.FNeg ||
    opcode === Opcode.ICmp ||
    opcode === Opcode.FCmp ||
    opcode === Opcode.Select;
  if (!isLaneOrMember && !isOther && !isBinaryOpcode(opcode) && !isCastOpcode(opcode))
    throw parser.error('expected value token');
  parser.next();
  const flags = parseFlags(parser, opcode);
  const constant =
    opcode === Opcode.GetElementPtr ? parseAddress(parser, flags) : parseOperation(parser, opcode, flags, start);
  parser.expect(Token.CloseParen, "expected ')' in constantexpr");
  const isFolded = constant.kind >= ValueKind.ConstantInt && constant.kind <= ValueKind.ConstantData;
  if (!isFolded && !CURRENT_OPERATIONS.has(opcode)) parser.hasOldExpressions = true;
  return constant;
}

function openOperands(parser: Parser, opcode: Opcode): void {
  if (parser.accept(Token.OpenParen)) return;
  const advice = `an instruction cannot be an operand: give '${OPCODE_NAMES[opcode]}' a line and a name of its own`;
  throw parser.error("expected '(' in constantexpr", parser.start, [
    parser.scope.fn === null ? null : { kind: 'hint', message: advice },
  ]);
}

function parseOperands(parser: Parser, count: number): Constant[] {
  const operands = [parseTypedConstant(parser)];
  while (operands.length < count) {
    parser.expect(Token.Comma, 'expected comma in constantexpr');
    operands.push(parseTypedConstant(parser));
  }
  return operands;
}

function parseOperation(parser: Parser, opcode: Opcode, flags: number, start: number): Constant {
  const predicate = opcode === Opcode.ICmp || opcode === Opcode.FCmp ? parsePredicate(parser, opcode) : undefined;
  openOperands(parser, opcode);
  if (isCastOpcode(opcode)) {
    const operands = parseOperands(parser, 1);
    parser.expectKeyword('to', "expected 'to' in constantexpr cast");
    const type = parseType(parser);
    checkCast(parser, opcode, operands[0].type, type, start);
    return buildConstantExpression(opcode, type, operands);
  }
  switch (opcode) {
    case Opcode.Select: {
      const operands = parseOperands(parser, 3);
      checkSelect(parser, operands[0].type, operands[1].type, operands[2].type, start);
      return buildConstantExpression(opcode, operands[1].type, operands);
    }
    case Opcode.ExtractElement:
    case Opcode.InsertElement: {
      const operands = parseOperands(parser, opcode === Opcode.ExtractElement ? 2 : 3);
      checkLaneAccess(parser, opcode, operands, start);
      return buildConstantExpression(
        opcode,
        opcode === Opcode.ExtractElement ? operands[0].type.scalar : operands[0].type,
        operands,
      );
    }
    case Opcode.ShuffleVector: {
      const operands = parseOperands(parser, 3);
      const mask = shuffleMask(parser, operands, start);
      return buildConstantExpression(
        opcode,
        operands[2].type.withScalar((operands[0].type as VectorType).element),
        operands.slice(0, 2),
        { mask },
      );
    }
    case Opcode.ExtractValue:
    case Opcode.InsertValue: {
      const operands = parseOperands(parser, opcode === Opcode.ExtractValue ? 1 : 2);
      const [aggregate, inserted = null] = operands;
      const indices = parseIndexList(parser);
      const member = memberType(parser, aggregate.type, inserted, indices, start);
      const folded =
        inserted === null ? foldExtractValue(aggregate, indices) : foldInsertValue(aggregate, inserted, indices);
      return folded ?? constantExpression(opcode, inserted === null ? member : aggregate.type, operands, { indices });
    }
    default: {
      const operands = parseOperands(parser, opcode === Opcode.FNeg ? 1 : 2);
      const { type } = operands[0];
      if (operands[operands.length - 1].type !== type)
        throw parser.error('operands of constexpr must have same type', start);
      checkOperandType(parser, opcode, type, start);
      if (predicate === undefined) return buildConstantExpression(opcode, type, operands, { flags });
      return buildCompareExpression(predicate, operands[0], operands[1]);
    }
  }
}

function parseInRange(parser: Parser): [bigint, bigint] {
  parser.expect(Token.OpenParen, "expected '('");
  const lower = BigInt(parser.parseInteger());
  parser.expect(Token.Comma, "expected ','");
  const upper = BigInt(parser.parseInteger());
  parser.expect(Token.CloseParen, "expected ')'");
  return [lower, upper];
}

/**
 * The source element type of a getelementptr and then the type of its base, which is returned with the first
 * left in `parser.pointee`. Before LLVM 3.7 only the base had a type, and it pointed to the other.
 */
export function parseAddressTypes(parser: Parser): Type {
  const first = parseType(parser);
  if (!parser.at(Token.Comma) && parser.pointee !== null) {
    parser.hasOldSyntax = true;
    return first;
  }
  parser.expect(Token.Comma, "expected comma after getelementptr's type");
  const baseType = parseType(parser);
  parser.pointee = first;
  return baseType;
}

function parseAddress(parser: Parser, flags: number): Constant {
  const rangeStart = parser.start;
  const written = parser.acceptKeyword('inrange') ? parseInRange(parser) : undefined;
  openOperands(parser, Opcode.GetElementPtr);
  const baseType = parseAddressTypes(parser);
  const sourceElementType = parser.pointee!;
  const start = parser.start;
  const base = parseConstant(parser, baseType);
  const indices: Constant[] = [];
  while (parser.accept(Token.Comma)) {
    // Before LLVM 19, inrange marked an index. It only allows optimisations, so it is dropped.
    parser.acceptKeyword('inrange');
    indices.push(parseTypedConstant(parser));
  }
  checkAddress(parser, sourceElementType, base, indices, start);
  let inRange: [bigint, bigint] | undefined;
  if (written !== undefined) {
    const width = parser.module.dataLayout.indexType(baseType).scalar.bitWidth;
    inRange = [BigInt.asIntN(width, written[0]), BigInt.asIntN(width, written[1])];
    if (inRange[0] >= inRange[1]) throw parser.error('expected end to be larger than start', rangeStart);
  }
  parser.pointee = null;
  return buildConstantExpression(Opcode.GetElementPtr, getElementPtrType(base, indices), [base, ...indices], {
    flags,
    sourceElementType,
    inRange,
  });
}
