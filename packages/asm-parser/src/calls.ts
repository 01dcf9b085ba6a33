// call, invoke and callbr.
import {
  Attribute,
  AttributePosition,
  type AttributeSet,
  type CallLike,
  createCall,
  createCallBr,
  createInvoke,
  type FunctionType,
  InlineAsm,
  type InlineAsmOptions,
  type Instruction,
  indirectAsmArguments,
  inlineAsmProblem,
  isGlobalValue,
  needsElementType,
  Opcode,
  type OperandBundle,
  TailCallKind,
  type Type,
  TypeKind,
  typeAttribute,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { parseCallingConvention, parseFunctionAttributes, parseValueAttributes } from './attributes.ts';
import { hint, Token } from './lexer.ts';
import { parseFlags } from './operations.ts';
import type { Parser } from './parser.ts';
import { isReturnType, parseAddressSpace, parseType } from './types.ts';
import { checkTypeIsGiven, parseArgument, parseBracketed, parseDestination, parseValue } from './values.ts';

/** Inline assembly before its function type is known. */
interface AsmText extends InlineAsmOptions {
  readonly assembly: string;
  readonly constraints: string;
}

/** The argument list of one call. */
class Arguments {
  readonly values: Value[] = [];
  readonly attributes: AttributeSet[] = [];
  /** What each typed pointer points to. */
  readonly pointees: (Type | null)[] = [];
}

function parseAsmText(parser: Parser): AsmText {
  const hasSideEffects = parser.acceptKeyword('sideeffect');
  const alignsStack = parser.acceptKeyword('alignstack');
  const isIntelDialect = parser.acceptKeyword('inteldialect');
  const canUnwind = parser.acceptKeyword('unwind');
  const assembly = parser.parseString();
  parser.expect(Token.Comma, 'expected comma in inline asm expression');
  if (!parser.at(Token.String)) throw parser.error('expected constraint string');
  return { hasSideEffects, alignsStack, isIntelDialect, canUnwind, assembly, constraints: parser.parseString() };
}

function makeInlineAsm(parser: Parser, text: AsmText, type: FunctionType, offset: number): InlineAsm {
  const problem = inlineAsmProblem(type, text.constraints);
  if (problem !== null) throw parser.error(problem, offset);
  return new InlineAsm(type, text.assembly, text.constraints, text);
}

/** A typed pointer said by itself what some operands of inline assembly and of intrinsics point to. */
function addElementTypes(callee: Value, { attributes, pointees }: Arguments): void {
  for (const index of callee.kind === ValueKind.InlineAsm ? indirectAsmArguments(callee) : needsElementType(callee)) {
    const pointee = pointees[index];
    if (!pointee || attributes[index].has(Attribute.ElementType)) continue;
    attributes[index] = attributes[index].with(typeAttribute(Attribute.ElementType, pointee));
  }
}

function parseArguments(parser: Parser, args: Arguments, isMustTail: boolean): void {
  const forwardsVarArgs = isMustTail && parser.scope.fn!.functionType.isVarArg;
  parser.expect(Token.OpenParen, "expected '(' in call");
  while (parser.token !== Token.CloseParen) {
    if (args.values.length > 0) parser.expect(Token.Comma, "expected ',' in argument list");
    if (parser.at(Token.Ellipsis)) {
      const context = isMustTail ? 'musttail call in non-varargs function' : 'non-musttail call';
      if (!forwardsVarArgs) throw parser.error(`unexpected ellipsis in argument list for ${context}`);
      parser.next();
      parser.expect(Token.CloseParen, "expected ')' at end of argument list");
      return;
    }
    const start = parser.start;
    if (!parser.at(Token.Keyword)) checkTypeIsGiven(parser);
    const type = parseType(parser);
    if (!type.isFirstClass || type.kind === TypeKind.Label)
      throw parser.error('invalid type for function argument', start);
    if (parser.hasTypedPointers) args.pointees[args.values.length] = parser.pointee;
    const isMetadata = type.kind === TypeKind.Metadata;
    args.attributes.push(
      isMetadata
        ? parser.context.attributes.emptySet
        : parseValueAttributes(parser, AttributePosition.Parameter, parser.pointee),
    );
    args.values.push(parseArgument(parser, type));
  }
  if (forwardsVarArgs)
    throw parser.error("expected '...' at end of argument list for musttail call in varargs function");
  parser.next();
}

function parseBundle(parser: Parser): OperandBundle {
  const tag = parser.parseString();
  const inputs: Value[] = [];
  parser.expect(Token.OpenParen, "expected '(' in operand bundle");
  while (!parser.accept(Token.CloseParen)) {
    if (inputs.length > 0) parser.expect(Token.Comma, "expected ',' in input list");
    inputs.push(parseArgument(parser, parseType(parser)));
  }
  return { tag, inputs };
}

function accepts({ parameters, isVarArg }: FunctionType, values: readonly Value[]): boolean {
  if (isVarArg ? values.length < parameters.length : values.length !== parameters.length) return false;
  for (let index = 0; index < parameters.length; index++) if (values[index].type !== parameters[index]) return false;
  return true;
}

/**
 * Before LLVM 3.7, `call i32 (i8*, ...)* @f(...)` gave the type of the callee; since then it gives a result that is
 * a function pointer. The callee settles which is meant if it is known, and the age of the file's syntax if not.
 */
function isOldCalleeType(
  parser: Parser,
  pointee: FunctionType,
  callee: Value | null,
  values: readonly Value[],
): boolean {
  if (!accepts(pointee, values)) return false;
  if (callee?.kind === ValueKind.Function) return callee.functionType === pointee;
  return parser.hasOldSyntax || (pointee.isVarArg && callee !== null && isGlobalValue(callee));
}

function inferFunctionType(
  parser: Parser,
  returnType: Type,
  callee: Value | null,
  values: readonly Value[],
): FunctionType {
  const global = callee !== null && isGlobalValue(callee) ? callee : null;
  const likely = global?.valueType;
  if (
    likely?.kind === TypeKind.Function &&
    likely.returnType === returnType &&
    !likely.isVarArg &&
    accepts(likely, values)
  )
    return likely;
  const type = parser.context.functionType(
    returnType,
    values.map((value) => value.type),
  );
  // A stand-in for a function that is declared later remembers the type for the next call.
  if (global !== null && global.parent === null) global.valueType = type;
  return type;
}

function explainMismatch(parser: Parser, type: FunctionType, values: readonly Value[], offset: number): Error {
  const wrong = type.parameters.findIndex(
    (parameter, index) => index < values.length && values[index].type !== parameter,
  );
  if (wrong >= 0) {
    return parser.error(`argument is not of expected type '${type.parameters[wrong]}'`, offset, [
      hint(`argument ${wrong + 1} has type '${values[wrong].type}'`),
    ]);
  }
  const message =
    values.length > type.parameters.length
      ? 'too many arguments specified'
      : 'not enough parameters specified for call';
  return parser.error(message, offset, [
    hint(`the type '${type}' takes ${type.parameters.length}, and the call gives ${values.length}`),
  ]);
}

export function parseCall(parser: Parser, opcode: Opcode, tailCallKind: TailCallKind): CallLike {
  const { context } = parser;
  const start = parser.start;
  const flags = parseFlags(parser, opcode);
  const convention = parseCallingConvention(parser);
  const resultAttributes = parseValueAttributes(parser, AttributePosition.Result, null);
  const addressSpace = parseAddressSpace(parser, parser.module.dataLayout.programAddressSpace);
  const typeStart = parser.start;
  if (parser.token === Token.GlobalName) {
    throw parser.error('expected type', typeStart, [
      hint(`a call gives its result type first, as in 'call void ${parser.text}(...)'`),
    ]);
  }
  const written = parseType(parser, true);
  const { pointee } = parser;

  const calleeStart = parser.start;
  const args = new Arguments();
  const asm = parser.acceptKeyword('asm') ? parseAsmText(parser) : null;
  const named = asm === null ? parseValue(parser, context.pointerType(addressSpace)) : null;
  parseArguments(parser, args, tailCallKind === TailCallKind.MustTail);
  const { values } = args;
  const groups = parser.forward.groupIds;
  const functionAttributes = parseFunctionAttributes(parser, groups);
  const bundlesStart = parser.start;
  const bundles = parser.token === Token.OpenBracket ? parseBracketed(parser, 'operand bundles', parseBundle) : null;
  if (bundles?.length === 0) throw parser.error('operand bundle set must not be empty', bundlesStart);

  let type: FunctionType;
  if (written.kind === TypeKind.Function) {
    type = written;
    if (!accepts(type, values)) throw explainMismatch(parser, type, values, calleeStart);
  } else if (
    pointee?.kind === TypeKind.Function &&
    written.isPointer() &&
    isOldCalleeType(parser, pointee, named, values)
  )
    type = pointee;
  else if (isReturnType(written)) type = inferFunctionType(parser, written, named, values);
  else throw parser.error('Invalid result type for LLVM function', typeStart);
  const callee = named ?? makeInlineAsm(parser, asm!, type, calleeStart);
  if (parser.hasTypedPointers) addElementTypes(callee, args);
  if (values.length > 0 && values[0].kind === ValueKind.Metadata && callee.name.startsWith('llvm.dbg.')) {
    if (parser.hasDebugRecords)
      throw parser.error(
        'llvm.dbg intrinsic should not appear in a module using non-intrinsic debug info',
        calleeStart,
      );
    parser.hasDebugIntrinsics = true;
  }

  const attributes = context.attributes.list(functionAttributes, resultAttributes, args.attributes);
  let call: CallLike;
  if (opcode === Opcode.Call) {
    call = createCall(type, callee, values, attributes, bundles);
    call.tailCallKind = tailCallKind;
  } else {
    parser.expectKeyword('to', `expected 'to' in ${opcode === Opcode.Invoke ? 'invoke' : 'callbr'}`);
    const normal = parseDestination(parser);
    if (opcode === Opcode.Invoke) {
      parser.expectKeyword('unwind', "expected 'unwind' in invoke");
      call = createInvoke(type, callee, values, normal, parseDestination(parser), attributes, bundles);
    } else {
      const destinations = [normal, ...parseBracketed(parser, 'the indirect destinations of callbr', parseDestination)];
      call = createCallBr(type, callee, values, destinations, attributes, bundles);
    }
  }
  call.callingConvention = convention;
  if (flags !== 0) applyFastMathFlags(parser, call, flags, start);
  parser.forward.claimGroups(call);
  return call;
}

function holdsFloats(type: Type): boolean {
  if (type.kind === TypeKind.Struct) {
    const [first] = type.elements;
    return (
      type.isLiteral && first?.scalar.isFloatingPoint() === true && type.elements.every((element) => element === first)
    );
  }
  return type.kind === TypeKind.Array
    ? holdsFloats(type.element) && type.element.kind !== TypeKind.Struct
    : type.scalar.isFloatingPoint();
}

/** For a call, phi or select, which may have such flags only if the result is floating-point. */
export function applyFastMathFlags(parser: Parser, instruction: Instruction, flags: number, offset: number): void {
  if (flags !== 0 && !holdsFloats(instruction.type)) {
    throw parser.error(
      `fast-math-flags specified for ${instruction.opcodeName} without floating-point scalar or vector return type`,
      offset,
    );
  }
  instruction.flags = flags;
}
