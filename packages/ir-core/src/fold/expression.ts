// LLVM simplifies a constant expression as it builds one, without a data layout. Readers must do exactly the same,
// no more and no less, for a module to print as LLVM prints it.

import {
  type Constant,
  constantAggregate,
  constantExpression,
  constantInt,
  constantSplat,
  type ExpressionDetails,
  Flag,
  isBinaryOpcode,
  isCastOpcode,
  isCommutativeOpcode,
  isNullValue,
  isUndefOrPoison,
  Opcode,
  poison,
  splatInteger,
  type Type,
  TypeKind,
  undef,
  ValueKind,
} from '../model/index.ts';
import { allOnes } from '../numeric/index.ts';
import { foldTrivialAddress } from './addresses.ts';
import { foldNegate, foldWholeBinary } from './arithmetic.ts';
import { constantFromBits, foldWholeCast, keepsLanes } from './casts.ts';
import { mapLanes, splatValue } from './lanes.ts';
import { foldExtractElement, foldInsertElement, foldSelect } from './members.ts';

const MAX_SPELT_LANES = 1024;

/** A fixed vector that is an expression, as the vector of its lanes; any other constant as it is. */
function spellLanes(vector: Constant): Constant {
  const { type } = vector;
  if (
    vector.kind !== ValueKind.ConstantExpression ||
    !type.isVector() ||
    type.isScalable ||
    type.length > MAX_SPELT_LANES
  )
    return vector;
  const lanes = Array.from({ length: type.length }, (_, lane) =>
    buildConstantExpression(Opcode.ExtractElement, type.element, [vector, constantInt(type.context.i32, lane)]),
  );
  return constantAggregate(type, lanes);
}

/** The one cast that does the work of two, or `None`. */
function mergedCast(first: Opcode, second: Opcode): Opcode {
  if (second === Opcode.Trunc) return first === Opcode.Trunc || first === Opcode.PtrToInt ? first : Opcode.None;
  return first === second && (first === Opcode.BitCast || first === Opcode.AddrSpaceCast) ? first : Opcode.None;
}

function hasAllBitsSet(value: Constant): boolean {
  const lane = value.type.isVector() ? splatValue(value) : value;
  return lane?.kind === ValueKind.ConstantFloat
    ? lane.bits === allOnes(lane.type.bitWidth)
    : splatInteger(value)?.number === -1;
}

function simplifyBitCast(value: Constant, type: Type): Constant | null {
  if (hasAllBitsSet(value) && type.kind !== TypeKind.X86Amx) {
    const lane = constantFromBits(type.scalar, -1n, false);
    return type.isVector() ? constantSplat(type, lane) : lane;
  }
  if (!type.isVector() || (value.kind !== ValueKind.ConstantInt && value.kind !== ValueKind.ConstantFloat)) return null;
  return buildConstantExpression(Opcode.BitCast, type, [constantSplat(type.context.vectorType(value.type, 1), value)]);
}

function simplifyCast(opcode: Opcode, value: Constant, type: Type): Constant | null {
  const whole = foldWholeCast(opcode, value, type, Flag.None);
  if (whole !== null) return whole;
  if (value.kind === ValueKind.ConstantExpression) {
    const merged = mergedCast(value.operation, opcode);
    if (merged !== Opcode.None) return buildConstantExpression(merged, type, value.operands);
  }
  if (keepsLanes(value.type, type) && !type.isScalable && !isNullValue(value)) {
    return mapLanes(type, [spellLanes(value)], (lanes) => buildConstantExpression(opcode, type.scalar, lanes));
  }
  return opcode === Opcode.BitCast ? simplifyBitCast(value, type) : null;
}

function simplifyBinary(opcode: Opcode, a: Constant, b: Constant): Constant | null {
  const type = a.type;
  const whole = foldWholeBinary(opcode, a, b, Flag.None);
  if (whole !== null) return whole;
  const commutes = isCommutativeOpcode(opcode);
  if (commutes && a.kind === ValueKind.ConstantInt) return buildConstantExpression(opcode, type, [b, a]);
  const lanewise = mapLanes(type, [a, b].map(spellLanes), (lanes) =>
    buildConstantExpression(opcode, type.scalar, lanes),
  );
  if (lanewise !== null) return lanewise;
  if (a.kind !== ValueKind.ConstantExpression) {
    if (commutes && b.kind === ValueKind.ConstantExpression) return simplifyBinary(opcode, b, a);
  } else if (a.operation === opcode && (opcode === Opcode.Add || opcode === Opcode.Xor)) {
    const tail = buildConstantExpression(opcode, type, [a.operands[1], b]);
    const isSimpler = tail.kind !== ValueKind.ConstantExpression || tail.operation !== opcode;
    if (isSimpler) return buildConstantExpression(opcode, type, [a.operands[0], tail]);
  }
  const isBooleanSum = type === type.context.i1 && (opcode === Opcode.Add || opcode === Opcode.Sub);
  return isBooleanSum ? buildConstantExpression(Opcode.Xor, type, [a, b]) : null;
}

/** In an address of many lanes, struct indices become scalars and all others vectors. */
function widenIndices(type: Type, sourceType: Type, [base, ...indices]: readonly Constant[]): Constant[] {
  let outer: Type | null = null;
  const widened = indices.map((index) => {
    const field = outer?.kind === TypeKind.Struct ? splatInteger(index) : null;
    outer = outer === null ? sourceType : outer.elementAt(field?.number ?? 0);
    if (field !== null) return field;
    const wide = type.withScalar(index.type.scalar);
    return wide.isVector() && wide !== index.type ? constantSplat(wide, index) : index;
  });
  return [base, ...widened];
}

function simplifyExtractElement(vector: Constant, index: Constant): Constant | null {
  const folded = foldExtractElement(vector, index);
  if (folded !== null || vector.kind !== ValueKind.ConstantExpression || index.kind !== ValueKind.ConstantInt)
    return folded;
  const laneOf = (operand: Constant): Constant =>
    operand.type.isVector()
      ? buildConstantExpression(Opcode.ExtractElement, operand.type.scalar, [operand, index])
      : operand;
  if (vector.operation === Opcode.GetElementPtr) {
    return buildConstantExpression(
      Opcode.GetElementPtr,
      vector.type.scalar,
      vector.operands.map(laneOf),
      vector.details,
    );
  }
  const [inner, inserted, position] = vector.operands;
  if (vector.operation !== Opcode.InsertElement || position.kind !== ValueKind.ConstantInt) return null;
  return position.unsigned === index.unsigned ? inserted : laneOf(inner);
}

function simplifyShuffle(type: Type, a: Constant, b: Constant, mask: readonly number[]): Constant | null {
  if (!type.isVector() || mask.every((source) => source < 0)) return poison(type);
  const { length } = a.type as typeof type;
  const lanes = mask.map((source) => {
    const operands = [
      source < length ? a : b,
      constantInt(type.context.i32, source < length ? source : source - length),
    ];
    return source < 0 ? undef(type.element) : buildConstantExpression(Opcode.ExtractElement, type.element, operands);
  });
  if (!type.isScalable) return constantAggregate(type, lanes);
  // This is how a scalable splat is spelt without the `splat` keyword.
  const isSplat =
    a.kind !== ValueKind.ConstantExpression ||
    (a.operation === Opcode.InsertElement && isUndefOrPoison(a.operands[0]) && isNullValue(a.operands[2]));
  return isSplat ? constantSplat(type, lanes[0]) : null;
}

function simplify(
  operation: Opcode,
  type: Type,
  operands: readonly Constant[],
  details: ExpressionDetails,
): Constant | null {
  const [a, b, c] = operands;
  if (isCastOpcode(operation)) return simplifyCast(operation, a, type);
  if (isBinaryOpcode(operation)) return simplifyBinary(operation, a, b);
  switch (operation) {
    case Opcode.GetElementPtr:
      return foldTrivialAddress(a, operands.slice(1), details.inRange !== undefined);
    case Opcode.ExtractElement:
      return simplifyExtractElement(a, b);
    case Opcode.InsertElement:
      return foldInsertElement(spellLanes(a), b, c);
    case Opcode.ShuffleVector:
      return simplifyShuffle(type, a, b, details.mask!);
    case Opcode.FNeg:
      return foldNegate(a);
    case Opcode.Select:
      return foldSelect(a, b, c);
    default:
      return null;
  }
}

/** The constant that LLVM's readers make of an expression. Its operands must already have been checked. */
export function buildConstantExpression(
  operation: Opcode,
  type: Type,
  operands: readonly Constant[],
  details: ExpressionDetails = {},
): Constant {
  const simpler = simplify(operation, type, operands, details);
  if (simpler !== null) return simpler;
  const hasLanes = operation === Opcode.GetElementPtr && type.isVector();
  return constantExpression(
    operation,
    type,
    hasLanes ? widenIndices(type, details.sourceElementType!, operands) : operands,
    details,
  );
}
