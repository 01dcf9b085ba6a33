// The instructions of exception handling, but for invoke and resume.
import {
  type BasicBlock,
  createCatchRet,
  createCatchSwitch,
  createCleanupRet,
  createFuncletPad,
  createLandingPad,
  type Instruction,
  isConstant,
  Opcode,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { parseTypedConstant } from './constants.ts';
import { Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';
import { parseArgument, parseBracketed, parseDestination, parseTypedValue, parseValue } from './values.ts';

export function parseLandingPad(parser: Parser): Instruction {
  const pad = createLandingPad(parseType(parser));
  // Before LLVM 3.7, each landing pad named the function's personality.
  if (parser.acceptKeyword('personality')) parser.scope.fn!.personality = parseTypedConstant(parser);
  pad.isCleanup = parser.acceptKeyword('cleanup');
  for (let { keyword } = parser; keyword === 'catch' || keyword === 'filter'; keyword = parser.keyword) {
    parser.next();
    const start = parser.start;
    const clause = parseTypedValue(parser);
    if ((clause.type.kind === TypeKind.Array) !== (keyword === 'filter'))
      throw parser.error(`'${keyword}' clause has an invalid type`, start);
    if (!isConstant(clause)) throw parser.error('clause argument must be a constant', start);
    pad.addClause(clause);
  }
  return pad;
}

function parseParentPad(parser: Parser, name: string): Value {
  parser.expectKeyword('within', `expected 'within' after ${name}`);
  const isNone = parser.keyword === 'none' && name !== 'catchpad';
  if (!isNone && !parser.at(Token.LocalName) && !parser.at(Token.LocalId))
    throw parser.error(`expected scope value for ${name}`);
  return parseValue(parser, parser.context.token);
}

function parseUnwindDestination(parser: Parser, name: string): BasicBlock | null {
  parser.expectKeyword('unwind', `expected 'unwind' in ${name}`);
  if (!parser.acceptKeyword('to')) return parseDestination(parser);
  parser.expectKeyword('caller', `expected 'caller' in ${name}`);
  return null;
}

export function parseFuncletPad(parser: Parser, opcode: Opcode.CatchPad | Opcode.CleanupPad): Instruction {
  const name = opcode === Opcode.CatchPad ? 'catchpad' : 'cleanuppad';
  const parent = parseParentPad(parser, name);
  const args = parseBracketed(parser, `the arguments of ${name}`, () => parseArgument(parser, parseType(parser)));
  return createFuncletPad(opcode, parent, args);
}

export function parseCatchSwitch(parser: Parser): Instruction {
  const parent = parseParentPad(parser, 'catchswitch');
  const start = parser.start;
  const handlers = parseBracketed(parser, 'catchswitch labels', parseDestination);
  if (handlers.length === 0) throw parser.error('catchswitch needs at least one handler', start);
  return createCatchSwitch(parent, parseUnwindDestination(parser, 'catchswitch'), handlers);
}

export function parseFuncletReturn(parser: Parser, opcode: Opcode.CatchRet | Opcode.CleanupRet): Instruction {
  parser.expectKeyword('from', `expected 'from' after ${opcode === Opcode.CatchRet ? 'catchret' : 'cleanupret'}`);
  const pad = parseValue(parser, parser.context.token);
  if (opcode === Opcode.CleanupRet) return createCleanupRet(pad, parseUnwindDestination(parser, 'cleanupret'));
  parser.expectKeyword('to', "expected 'to' in catchret");
  return createCatchRet(pad, parseDestination(parser));
}
