// Selects and phis whose result is a value that already exists.

import {
  type CompareInst,
  type Constant,
  constantInt,
  constantNull,
  type DataLayout,
  type DominatorTree,
  foldInstruction,
  foldSelect,
  isBinaryInst,
  isCastInst,
  isCommutativeOpcode,
  isConstant,
  isEqualityPredicate,
  isFloatBinaryOpcode,
  Opcode,
  type PhiInst,
  Predicate,
  poison,
  type Type,
  undef,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { impliedCondition } from '../value/implied.ts';
import { hasIntegerLanes, isAllOnes, isImmediate, isZero } from '../value/match.ts';
import { impliesPoison, isNeverPoison, POISON_FLAGS } from '../value/poison.ts';

/** Whether `value` is sure to be `expected`, and not poison, when `old` equals the constant `replacement`. */
function becomes(value: Value, old: Value, replacement: Constant, expected: Value, layout: DataLayout): boolean {
  if (value === old) return replacement === expected;
  if (!(isBinaryInst(value) || isCastInst(value)) || (value.flags & POISON_FLAGS) !== 0) return false;
  const operands = value.operands.map((operand) => (operand === old ? replacement : operand));
  if (operands.every(isImmediate)) return foldInstruction(value, layout, operands) === expected;
  if (!isBinaryInst(value) || isFloatBinaryOpcode(value.opcode)) return false;
  // An identity leaves the other operand exactly as it is, where other folds might hide its poison.
  const identity = identityOf(value.opcode, value.type);
  if (value.right === old && replacement === identity) return value.left === expected;
  return (
    value.left === old && replacement === identity && isCommutativeOpcode(value.opcode) && value.right === expected
  );
}

/** The right operand with which an integer operation gives its left one, if there is one. */
export function identityOf(opcode: Opcode, type: Type): Constant | null {
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Or:
    case Opcode.Xor:
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return constantNull(type);
    case Opcode.Mul:
      return constantInt(type, 1);
    case Opcode.And:
      return constantInt(type, -1);
    default:
      return null;
  }
}

function simplifySelectOnEquality(
  test: CompareInst,
  ifEqual: Value,
  otherwise: Value,
  layout: DataLayout,
): Value | null {
  const { left, right } = test;
  // Equal pointers may still belong to different objects; null belongs to none.
  if (!hasIntegerLanes(left.type))
    return right.kind === ValueKind.ConstantNull && ifEqual === right && otherwise === left ? left : null;
  if ((ifEqual === left && otherwise === right) || (ifEqual === right && otherwise === left)) return otherwise;
  return right.kind === ValueKind.ConstantInt &&
    becomes(otherwise, left, right, ifEqual === left ? right : ifEqual, layout)
    ? otherwise
    : null;
}

function simplifyBooleanSelect(condition: Value, ifTrue: Value, ifFalse: Value): Value | null {
  const isOr = isAllOnes(ifTrue) || ifTrue === condition;
  const isAnd = isZero(ifFalse) || ifFalse === condition;
  if (isOr && isAnd) return condition;
  if (!isOr && !isAnd) return null;
  const second = isAnd ? ifTrue : ifFalse;
  const implied = isImmediate(second)
    ? isZero(second)
      ? false
      : isAllOnes(second)
        ? true
        : null
    : impliedCondition(condition, isAnd, second);
  if (implied !== null) return implied === isAnd ? condition : constantInt(condition.type, isAnd ? 0 : 1);
  return impliedCondition(second, isAnd, condition) === isAnd && impliesPoison(second, condition) ? second : null;
}

export function simplifySelect(condition: Value, ifTrue: Value, ifFalse: Value, layout: DataLayout): Value | null {
  if (ifTrue === ifFalse) return ifTrue;
  if (isConstant(condition)) {
    if (condition.kind === ValueKind.Poison) return poison(ifTrue.type);
    if (condition.kind === ValueKind.Undef) return isConstant(ifFalse) ? ifFalse : ifTrue;
    if (isAllOnes(condition)) return ifTrue;
    if (isZero(condition)) return ifFalse;
    if (isConstant(ifTrue) && isConstant(ifFalse)) return foldSelect(condition, ifTrue, ifFalse);
  }
  if (ifTrue.kind === ValueKind.Poison || (ifTrue.kind === ValueKind.Undef && impliesPoison(ifFalse, condition)))
    return ifFalse;
  if (ifFalse.kind === ValueKind.Poison || (ifFalse.kind === ValueKind.Undef && impliesPoison(ifTrue, condition)))
    return ifTrue;
  if (condition.type === ifTrue.type) {
    const result = simplifyBooleanSelect(condition, ifTrue, ifFalse);
    if (result !== null) return result;
  }
  if (condition.opcode !== Opcode.ICmp || !isEqualityPredicate(condition.predicate)) return null;
  const isEq = condition.predicate === Predicate.Eq;
  return simplifySelectOnEquality(condition, isEq ? ifTrue : ifFalse, isEq ? ifFalse : ifTrue, layout);
}

/** Without dominators, a phi that has undef operands is simplified less often. */
export function simplifyPhi(phi: PhiInst, dominators: DominatorTree | null): Value | null {
  let only: Value | null = null;
  let hasUndef = false;
  let hasPoison = false;
  for (let index = 0; index < phi.operandCount; index++) {
    const value = phi.operand(index);
    if (value === phi || value === only) continue;
    if (value.kind === ValueKind.Undef) hasUndef = true;
    else if (value.kind === ValueKind.Poison) hasPoison = true;
    else if (only !== null) return null;
    else only = value;
  }
  if (only === null) return hasUndef ? undef(phi.type) : poison(phi.type);
  if (only.kind === ValueKind.Instruction) {
    // Only in unreachable code can the one operand come from the phi's own block.
    if (only.parent === phi.parent) return null;
    if (hasUndef || hasPoison) {
      const isInEntry = only.parent!.previous === null && !only.isTerminator;
      const isReachable = dominators?.isReachable(phi.parent!) === true;
      if (!isInEntry && !(isReachable && dominators.isAvailableAt(only, phi))) return null;
    }
  }
  return hasUndef && !isNeverPoison(only) ? null : only;
}
