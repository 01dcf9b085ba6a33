// The syntax and typing rules that instructions share with constant expressions.
import {
  type CastOpcode,
  constantElement,
  extractedType,
  FLAG_KEYWORDS,
  FLOAT_PREDICATE_NAMES,
  Flag,
  INTEGER_PREDICATE_NAMES,
  indexedType,
  isConstant,
  isFloatBinaryOpcode,
  isNullValue,
  isUndefOrPoison,
  isValidCast,
  OPCODE_NAMES,
  Opcode,
  Predicate,
  splatInteger,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { hint, Token } from './lexer.ts';
import type { Parser } from './parser.ts';

function allowedFlags(opcode: Opcode): number {
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.Shl:
    case Opcode.Trunc:
      return Flag.NoUnsignedWrap | Flag.NoSignedWrap;
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.LShr:
    case Opcode.AShr:
      return Flag.Exact;
    case Opcode.Or:
      return Flag.Disjoint;
    case Opcode.ZExt:
    case Opcode.UIToFP:
      return Flag.NonNegative;
    case Opcode.ICmp:
      return Flag.SameSign;
    case Opcode.GetElementPtr:
      return Flag.InBounds | Flag.NoUnsignedSignedWrap | Flag.NoUnsignedWrap;
    case Opcode.FNeg:
    case Opcode.FCmp:
    case Opcode.FPTrunc:
    case Opcode.FPExt:
    case Opcode.Select:
    case Opcode.Phi:
    case Opcode.Call:
      return Flag.Fast;
    default:
      return isFloatBinaryOpcode(opcode) ? Flag.Fast : Flag.None;
  }
}

export function parseFlags(parser: Parser, opcode: Opcode): number {
  let flags = 0;
  while (parser.token === Token.Keyword) {
    const { word } = parser;
    if (word.flags < 0) word.flags = FLAG_KEYWORDS.find(([, keyword]) => keyword === word.text)?.[0] ?? 0;
    if (word.flags === 0) break;
    if ((allowedFlags(opcode) & word.flags) === 0)
      throw parser.error(`'${word.text}' does not apply to '${OPCODE_NAMES[opcode]}'`);
    flags |= word.flags;
    parser.next();
  }
  return flags;
}

export function parsePredicate(parser: Parser, opcode: Opcode): Predicate {
  const isInteger = opcode === Opcode.ICmp;
  const names = isInteger ? INTEGER_PREDICATE_NAMES : FLOAT_PREDICATE_NAMES;
  const index = parser.acceptOneOf(names);
  if (index >= 0) return isInteger ? Predicate.Eq + index : index;
  const message = isInteger ? "expected icmp predicate (e.g. 'eq')" : "expected fcmp predicate (e.g. 'oeq')";
  throw parser.error(message, parser.start, [hint(`the predicates are ${names.join(', ')}`)]);
}

/** `, 1, 2`. A comma that is followed by an attachment is left unread. */
export function parseIndexList(parser: Parser): number[] {
  const indices: number[] = [];
  if (!parser.at(Token.Comma)) throw parser.error("expected ',' as start of index list");
  while (parser.at(Token.Comma)) {
    const comma = parser.start;
    parser.next();
    if (parser.at(Token.MetadataName)) {
      if (indices.length === 0) throw parser.error('expected index');
      parser.rewind(comma);
      break;
    }
    indices.push(parser.parseUint32());
  }
  return indices;
}

const FLOAT_COUNTERPARTS: ReadonlyMap<Opcode, Opcode> = new Map([
  [Opcode.Add, Opcode.FAdd],
  [Opcode.Sub, Opcode.FSub],
  [Opcode.Mul, Opcode.FMul],
  [Opcode.UDiv, Opcode.FDiv],
  [Opcode.SDiv, Opcode.FDiv],
  [Opcode.URem, Opcode.FRem],
  [Opcode.SRem, Opcode.FRem],
  [Opcode.ICmp, Opcode.FCmp],
]);

/** For arithmetic and comparisons. */
export function checkOperandType(parser: Parser, opcode: Opcode, type: Type, offset: number): void {
  const { scalar } = type;
  const wantsFloat = isFloatBinaryOpcode(opcode) || opcode === Opcode.FCmp || opcode === Opcode.FNeg;
  if (
    wantsFloat
      ? scalar.isFloatingPoint()
      : scalar.kind === TypeKind.Integer || (opcode === Opcode.ICmp && scalar.isPointer())
  )
    return;
  let other: Opcode | undefined;
  if (scalar.isFloatingPoint()) other = FLOAT_COUNTERPARTS.get(opcode);
  else if (scalar.isInteger()) other = [...FLOAT_COUNTERPARTS].findLast(([, float]) => float === opcode)?.[0];
  else if (scalar.isPointer() && (opcode === Opcode.Add || opcode === Opcode.Sub)) other = Opcode.GetElementPtr;
  let message = 'invalid operand type for instruction';
  if (opcode === Opcode.ICmp) message = 'icmp requires integer operands';
  else if (opcode === Opcode.FCmp) message = 'fcmp requires floating point operands';
  else if (opcode >= Opcode.And && opcode <= Opcode.Xor)
    message = 'instruction requires integer or integer vector operands';
  throw parser.error(message, offset, [
    other === undefined ? null : hint(`for '${type}', use '${OPCODE_NAMES[other]}'`),
  ]);
}

export function checkCast(parser: Parser, opcode: CastOpcode, from: Type, to: Type, offset: number): void {
  if (isValidCast(opcode, from, to)) return;
  const suitable: string[] = [];
  for (let other = Opcode.Trunc; other <= Opcode.AddrSpaceCast; other++) {
    if (other !== Opcode.PtrToAddr && isValidCast(other as CastOpcode, from, to))
      suitable.push(`'${OPCODE_NAMES[other]}'`);
  }
  const advice =
    from === to
      ? 'the types are the same, so no cast is needed'
      : suitable.length > 0
        ? `use ${suitable.join(' or ')}`
        : null;
  throw parser.error(`invalid cast opcode for cast from '${from}' to '${to}'`, offset, [
    advice === null ? null : hint(advice),
  ]);
}

function haveSameLanes(left: Type, right: Type): boolean {
  return left.elementCount === right.elementCount && left.isScalable === right.isScalable;
}

/** `offset` is that of the base. */
export function checkAddress(
  parser: Parser,
  sourceType: Type,
  base: Value,
  indices: readonly Value[],
  offset: number,
): void {
  if (base.type.scalar.kind !== TypeKind.Pointer) throw parser.error('base of getelementptr must be a pointer', offset);
  let lanes = base.type.kind === TypeKind.Vector ? base.type : null;
  for (let position = 0; position < indices.length; position++) {
    const { type } = indices[position];
    if (type.scalar.kind !== TypeKind.Integer) throw parser.error('getelementptr index must be an integer', offset);
    if (type.kind !== TypeKind.Vector) continue;
    if (lanes !== null && !haveSameLanes(lanes, type))
      throw parser.error('getelementptr vector index has a wrong number of elements', offset);
    lanes = type;
  }
  if (indices.length > 0 && !sourceType.isSized)
    throw parser.error('base element of getelementptr must be sized', offset, [unsizedHint(parser, sourceType)]);
  if (sourceType.kind === TypeKind.Struct && sourceType.isScalable) {
    throw parser.error('getelementptr cannot target structure that contains scalable vector type', offset);
  }
  if (indexedType(sourceType, indices) === null)
    throw parser.error('invalid getelementptr indices', offset, [hint(explainIndices(sourceType, indices))]);
}

function explainIndices(sourceType: Type, indices: readonly Value[]): string {
  let type = sourceType;
  for (let position = 1; ; position++) {
    const field = splatInteger(indices[position]);
    const which = `index ${position + 1}`;
    if (type.kind === TypeKind.Struct) {
      if (indices[position].type.isScalable)
        return `${which} selects a field of a struct, so it cannot be a scalable vector`;
      if (field === null)
        return `${which} selects a field of the struct '${type}', so it must be a constant, not a variable: the field decides the type of the result`;
      if (field.type.bitWidth !== 32) return `${which} selects a field of the struct '${type}', so it must be an i32`;
      if (field.number < 0 || field.number >= type.elements.length)
        return `${which} is ${field.number}, but '${type}' has ${type.elements.length} fields, numbered from 0`;
    } else if (type.kind !== TypeKind.Array && type.kind !== TypeKind.Vector) {
      return `${which} has nothing to select within '${type}'; the first index steps over whole objects, and a pointer must be loaded to be followed`;
    }
    type = type.elementAt(field?.number ?? 0);
  }
}

export function unsizedHint(parser: Parser, type: Type): ReturnType<typeof hint> | null {
  return parser.undefinedTypes.has(type) ? hint(`'${type}' must be defined before this point`) : null;
}

export function checkSelect(parser: Parser, condition: Type, ifTrue: Type, ifFalse: Type, offset: number): void {
  let problem: string | null = null;
  if (ifTrue !== ifFalse) problem = 'both values to select must have same type';
  else if (ifTrue.kind === TypeKind.Token) problem = 'select values cannot have token type';
  else if (condition.scalar !== parser.context.i1) problem = 'select condition must be i1 or <n x i1>';
  else if (condition.isVector() && !(ifTrue.isVector() && haveSameLanes(condition, ifTrue))) {
    problem = 'vector select requires selected vectors to have the same vector length as select condition';
  }
  if (problem !== null) throw parser.error(problem, offset);
}

/** For extractelement and insertelement. */
export function checkLaneAccess(parser: Parser, opcode: Opcode, operands: readonly Value[], offset: number): void {
  const vector = operands[0].type;
  const fits = opcode === Opcode.ExtractElement || operands[1].type === vector.scalar;
  if (!vector.isVector() || !fits || !operands[operands.length - 1].type.isInteger()) {
    throw parser.error(`invalid ${OPCODE_NAMES[opcode]} operands`, offset);
  }
}

/** A mask is held lane by lane, so one written as `zeroinitializer` must not be of any length it likes. */
const MAX_SHUFFLE_LANES = 1 << 20;

/** Checks the operands of a shufflevector, and gives its mask. */
export function shuffleMask(parser: Parser, [left, right, mask]: readonly Value[], offset: number): number[] {
  const invalid = (): Error => parser.error('invalid shufflevector operands', offset);
  const isSound =
    left.type.isVector() &&
    left.type === right.type &&
    mask.type.isVector() &&
    mask.type.element === parser.context.i32;
  if (!isSound || !isConstant(mask) || left.type.isScalable !== mask.type.isScalable) throw invalid();
  if (mask.type.isScalable && !isNullValue(mask) && !isUndefOrPoison(mask)) throw invalid();
  if (mask.type.elementCount > MAX_SHUFFLE_LANES)
    throw parser.error(`a shufflevector may have at most ${MAX_SHUFFLE_LANES} lanes`, offset);
  const lanes: number[] = [];
  for (let index = 0; index < mask.type.elementCount; index++) {
    const lane = constantElement(mask, index);
    if (lane !== null && isUndefOrPoison(lane)) lanes.push(-1);
    else if (
      lane?.kind === ValueKind.ConstantInt &&
      lane.number >= 0 &&
      lane.number < 2 * (left.type as VectorType).length
    )
      lanes.push(lane.number);
    else throw invalid();
  }
  return lanes;
}

/** Checks an extractvalue, or an insertvalue of `inserted`, and gives the type of the member. */
export function memberType(
  parser: Parser,
  aggregate: Type,
  inserted: Value | null,
  indices: readonly number[],
  offset: number,
): Type {
  const name = inserted === null ? 'extractvalue' : 'insertvalue';
  if (!aggregate.isAggregate()) throw parser.error(`${name} operand must be aggregate type`, offset);
  const member = extractedType(aggregate, indices);
  if (member === null) throw parser.error(`invalid indices for ${name}`, offset);
  if (inserted !== null && inserted.type !== member) {
    throw parser.error(
      `insertvalue operand and field disagree in type: '${inserted.type}' instead of '${member}'`,
      offset,
    );
  }
  return member;
}
