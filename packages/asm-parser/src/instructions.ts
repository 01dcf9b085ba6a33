import {
  type BasicBlock,
  type BinaryOpcode,
  type CastOpcode,
  createBinary,
  createBr,
  createCast,
  createCompare,
  createCondBr,
  createExtractElement,
  createExtractValue,
  createFNeg,
  createFreeze,
  createIndirectBr,
  createInsertElement,
  createInsertValue,
  createPhi,
  createResume,
  createRet,
  createSelect,
  createShuffleVector,
  createSwitch,
  createUnreachable,
  createVAArg,
  type Instruction,
  isBinaryOpcode,
  isCastOpcode,
  OPCODE_NAMES,
  Opcode,
  TAIL_CALL_KEYWORDS,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { applyFastMathFlags, parseCall } from './calls.ts';
import { parseCatchSwitch, parseFuncletPad, parseFuncletReturn, parseLandingPad } from './exceptions.ts';
import { hint, Token } from './lexer.ts';
import { conversionHint } from './local-scope.ts';
import {
  acceptOperandComma,
  parseAccess,
  parseAlloca,
  parseCompareExchange,
  parseFence,
  parseGetElementPtr,
  parseReadModifyWrite,
} from './memory.ts';
import {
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
import { parseBracketed, parseDestination, parseTypedValue, parseValue } from './values.ts';

/** From the opcode up to any attachments. The caller adds the instruction to `block`. Null if no opcode is here. */
export function parseInstruction(parser: Parser, block: BasicBlock): Instruction | null {
  if (parser.token !== Token.Keyword) return null;
  const { opcode } = parser.word;
  if (opcode === Opcode.None) return parsePrefixed(parser);
  parser.next();
  switch (opcode) {
    case Opcode.Load:
    case Opcode.Store:
      return parseAccess(parser, opcode, false);
    case Opcode.Br:
      return parseBranch(parser);
    case Opcode.GetElementPtr:
      return parseGetElementPtr(parser);
    case Opcode.Call:
    case Opcode.Invoke:
    case Opcode.CallBr:
      return parseCall(parser, opcode, TailCallKind.None);
    case Opcode.ICmp:
    case Opcode.FCmp:
      return parseBinary(parser, opcode);
    case Opcode.Alloca:
      return parseAlloca(parser);
    case Opcode.Phi:
      return parsePhi(parser);
    case Opcode.Ret:
      return parseReturn(parser);
    default:
      if (isBinaryOpcode(opcode)) return parseBinary(parser, opcode);
      return isCastOpcode(opcode) ? parseCast(parser, opcode) : parseRareInstruction(parser, opcode, block);
  }
}

/** The instructions that start with a word other than their opcode. */
function parsePrefixed(parser: Parser): Instruction | null {
  if (parser.acceptKeyword('volatile')) {
    const opcode = parser.keyword === 'load' ? Opcode.Load : Opcode.Store;
    parser.expectKeyword(OPCODE_NAMES[opcode], "expected 'load' or 'store'");
    return parseAccess(parser, opcode, true);
  }
  const tailCallKind = parser.acceptOneOf(TAIL_CALL_KEYWORDS);
  if (tailCallKind < 0) return null;
  parser.expectKeyword('call', "expected 'tail call', 'musttail call', or 'notail call'");
  return parseCall(parser, Opcode.Call, tailCallKind);
}

function parseOperands(parser: Parser, opcode: Opcode, count: number): Value[] {
  const operands = [parseTypedValue(parser)];
  while (operands.length < count) {
    if (!parser.accept(Token.Comma)) throw parser.error(`expected ',' after ${OPCODE_NAMES[opcode]} operand`);
    operands.push(parseTypedValue(parser));
  }
  return operands;
}

function parseRareInstruction(parser: Parser, opcode: Opcode, block: BasicBlock): Instruction {
  const start = parser.start;
  switch (opcode) {
    case Opcode.Unreachable:
      return createUnreachable(parser.context);
    case Opcode.Switch:
      return parseSwitch(parser);
    case Opcode.IndirectBr: {
      const address = parseTypedValue(parser);
      if (!address.type.isPointer()) throw parser.error('indirectbr address must have pointer type', start);
      parser.expect(Token.Comma, "expected ',' after indirectbr address");
      return createIndirectBr(address, parseBracketed(parser, 'the destinations of indirectbr', parseDestination));
    }
    case Opcode.Resume:
      return createResume(parseTypedValue(parser));
    case Opcode.Freeze:
      return createFreeze(parseTypedValue(parser));
    case Opcode.FNeg: {
      const flags = parseFlags(parser, opcode);
      const value = parseTypedValue(parser);
      checkOperandType(parser, opcode, value.type, start);
      return createFNeg(value, flags);
    }
    case Opcode.Select: {
      const flags = parseFlags(parser, opcode);
      const operands = parseOperands(parser, opcode, 3);
      checkSelect(parser, operands[0].type, operands[1].type, operands[2].type, start);
      const select = createSelect(operands[0], operands[1], operands[2]);
      applyFastMathFlags(parser, select, flags, start);
      return select;
    }
    case Opcode.VAArg: {
      const list = parseTypedValue(parser);
      parser.expect(Token.Comma, "expected ',' after vaarg operand");
      const type = parseType(parser);
      if (!type.isFirstClass) throw parser.error('va_arg requires operand with first class type', start);
      return createVAArg(list, type);
    }
    case Opcode.ExtractElement:
    case Opcode.InsertElement: {
      const operands = parseOperands(parser, opcode, opcode === Opcode.ExtractElement ? 2 : 3);
      checkLaneAccess(parser, opcode, operands, start);
      return opcode === Opcode.ExtractElement
        ? createExtractElement(operands[0], operands[1])
        : createInsertElement(operands[0], operands[1], operands[2]);
    }
    case Opcode.ShuffleVector: {
      const operands = parseOperands(parser, opcode, 3);
      return createShuffleVector(operands[0], operands[1], shuffleMask(parser, operands, start));
    }
    case Opcode.ExtractValue:
    case Opcode.InsertValue: {
      const operands = parseOperands(parser, opcode, opcode === Opcode.ExtractValue ? 1 : 2);
      const inserted = opcode === Opcode.InsertValue ? operands[1] : null;
      const indices = parseIndexList(parser);
      memberType(parser, operands[0].type, inserted, indices, start);
      return inserted === null
        ? createExtractValue(operands[0], indices)
        : createInsertValue(operands[0], inserted, indices);
    }
    case Opcode.Fence:
      return parseFence(parser);
    case Opcode.AtomicCmpXchg:
      return parseCompareExchange(parser, block);
    case Opcode.AtomicRMW:
      return parseReadModifyWrite(parser);
    case Opcode.LandingPad:
      return parseLandingPad(parser);
    case Opcode.CatchPad:
    case Opcode.CleanupPad:
      return parseFuncletPad(parser, opcode);
    case Opcode.CatchRet:
    case Opcode.CleanupRet:
      return parseFuncletReturn(parser, opcode);
    default:
      return parseCatchSwitch(parser);
  }
}

function parseBinary(parser: Parser, opcode: BinaryOpcode | Opcode.ICmp | Opcode.FCmp): Instruction {
  const flags = parseFlags(parser, opcode);
  const isCompare = opcode === Opcode.ICmp || opcode === Opcode.FCmp;
  const predicate = isCompare ? parsePredicate(parser, opcode) : 0;
  const start = parser.start;
  const left = parseTypedValue(parser);
  checkOperandType(parser, opcode, left.type, start);
  parser.expect(Token.Comma, isCompare ? "expected ',' after compare value" : "expected ',' in arithmetic operation");
  const right = parseValue(parser, left.type);
  return isCompare ? createCompare(predicate, left, right, flags) : createBinary(opcode, left, right, flags);
}

function parseCast(parser: Parser, opcode: CastOpcode): Instruction {
  const flags = parseFlags(parser, opcode);
  const start = parser.start;
  const value = parseTypedValue(parser);
  parser.expectKeyword('to', "expected 'to' after cast value");
  const type = parseType(parser);
  checkCast(parser, opcode, value.type, type, start);
  return createCast(opcode, value, type, flags);
}

function parsePhi(parser: Parser): Instruction {
  const flags = parseFlags(parser, Opcode.Phi);
  const start = parser.start;
  const type = parseType(parser);
  if (!type.isFirstClass) throw parser.error('phi node must have first class type', start);
  const values: Value[] = [];
  const blocks: BasicBlock[] = [];
  for (let hasMore = parser.at(Token.OpenBracket); hasMore; hasMore = acceptOperandComma(parser)) {
    parser.expect(Token.OpenBracket, "expected '[' in phi value list");
    values.push(parseValue(parser, type));
    parser.expect(Token.Comma, "expected ',' after phi value");
    blocks.push(parseValue(parser, parser.context.label) as BasicBlock);
    parser.expect(Token.CloseBracket, "expected ']' in phi value list");
  }
  // A copy has no spare room.
  const phi = createPhi(type, values, blocks.slice());
  applyFastMathFlags(parser, phi, flags, start);
  return phi;
}

function parseReturn(parser: Parser): Instruction {
  const start = parser.start;
  const fn = parser.scope.fn!;
  const value = parser.keyword === 'void' && !startsFunctionPointer(parser) ? null : parseTypedValue(parser);
  if ((value?.type ?? parser.context.void) === fn.returnType) return createRet(parser.context, value);
  const expected = fn.returnType.isVoid ? "'ret void'" : `'ret ${fn.returnType} ...'`;
  throw parser.error(`value doesn't match function result type '${fn.returnType}'`, start, [
    parser.noteAt(fn, `the function is declared to return '${fn.returnType}' here`),
    hint(`write ${expected}, or change the function's result type to '${value?.type ?? 'void'}'`),
    value === null ? null : conversionHint(value, fn.returnType),
  ]);
}

/** Takes the current `void`, unless it starts an old type such as `void ()*`. */
function startsFunctionPointer(parser: Parser): boolean {
  const start = parser.start;
  parser.next();
  if (!parser.at(Token.OpenParen)) return false;
  parser.rewind(start);
  return true;
}

function parseBranch(parser: Parser): Instruction {
  const start = parser.start;
  if (parser.token === Token.LocalName && parser.word.local?.type !== parser.context.i1) parseDestination(parser);
  const first = parseTypedValue(parser);
  if (first.kind === ValueKind.BasicBlock) return createBr(first);
  if (first.type !== parser.context.i1)
    throw parser.error("branch condition must have 'i1' type", start, [conversionHint(first, parser.context.i1)]);
  parser.expect(Token.Comma, "expected ',' after branch condition");
  const ifTrue = parseDestination(parser);
  parser.expect(Token.Comma, "expected ',' after true destination");
  return createCondBr(first, ifTrue, parseDestination(parser));
}

function parseSwitch(parser: Parser): Instruction {
  const start = parser.start;
  const condition = parseTypedValue(parser);
  if (!condition.type.isInteger()) throw parser.error('switch condition must have integer type', start);
  parser.expect(Token.Comma, "expected ',' after switch condition");
  const instruction = createSwitch(condition, parseDestination(parser));
  parser.expect(Token.OpenBracket, "expected '[' with switch table");
  const seen = new Map<Value, number>();
  while (!parser.accept(Token.CloseBracket)) {
    const caseStart = parser.start;
    const value = parseTypedValue(parser);
    if (value.kind !== ValueKind.ConstantInt) throw parser.error('case value is not a constant integer', caseStart);
    if (value.type !== condition.type)
      throw parser.error('Switch constants must all be same type as switch value!', caseStart);
    if (seen.has(value))
      throw parser.error('duplicate case value in switch', caseStart, [
        parser.note('the first is here', seen.get(value)!),
      ]);
    seen.set(value, caseStart);
    parser.expect(Token.Comma, "expected ',' after case value");
    instruction.addCase(value, parseDestination(parser));
  }
  return instruction;
}
