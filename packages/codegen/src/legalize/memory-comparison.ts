// memcmp and bcmp of a few bytes, as loads.

import {
  Attribute,
  type CallLike,
  type Constant,
  type ConstantInt,
  constantExpression,
  constantInt,
  type DataLayout,
  foldLoad,
  Intrinsic,
  isConstant,
  isEqualityPredicate,
  isNullValue,
  Opcode,
  Predicate,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';

const LONGEST_EQUALITY = 32;

function isOnlyTestedForZero(call: CallLike): boolean {
  return (
    call.callee.name === 'bcmp' ||
    call.users.every(
      (user) => user.opcode === Opcode.ICmp && isEqualityPredicate(user.predicate) && isNullValue(user.right),
    )
  );
}

export function isSmallMemoryComparison(call: CallLike): boolean {
  if (call.argumentCount !== 3 || call.type.bitWidth !== 32) return false;
  const [length, callee] = [call.operand(2), call.calledFunction];
  if (length.kind !== ValueKind.ConstantInt || (callee?.name !== 'memcmp' && callee?.name !== 'bcmp')) return false;
  if (
    !callee.isDeclaration ||
    callee.parent!.dataLayout.isBigEndian ||
    call.hasFnAttribute(Attribute.NoBuiltin) ||
    !call.operand(0).type.isPointer() ||
    !call.operand(1).type.isPointer()
  )
    return false;
  const bytes = length.number;
  return (
    bytes > 0 && (isOnlyTestedForZero(call) ? bytes <= LONGEST_EQUALITY : bytes === 2 || bytes === 4 || bytes === 8)
  );
}

export function expandMemoryComparison(r: Rewriter, call: CallLike): Value {
  const length = (call.operand(2) as ConstantInt).number;
  const size = Math.min(1 << (31 - Math.clz32(length)), 8);
  const type = call.context.integerType(size * 8);
  const pairAt = (offset: number): Value[] =>
    [call.operand(0), call.operand(1)].map((pointer) => {
      const known = isConstant(pointer) ? foldLoadAt(pointer, offset, type, r.module.dataLayout) : null;
      return known ?? r.load(type, r.offset(pointer, offset));
    });
  if (!isOnlyTestedForZero(call))
    return r.intrinsic(
      Intrinsic.Ucmp,
      call.type,
      pairAt(0).map((word) => r.intrinsic(Intrinsic.Bswap, type, [word])),
    );
  const differences = Array.from({ length: Math.ceil(length / size) }, (_, index) =>
    pairAt(Math.min(index * size, length - size)).reduce((a, b) => r.xor(a, b)),
  );
  return r.resize(
    r.compare(
      Predicate.Ne,
      differences.reduce((a, b) => r.or(a, b)),
      0,
    ),
    32,
  );
}

function foldLoadAt(pointer: Constant, offset: number, type: Type, layout: DataLayout): Constant | null {
  const { i8, i64 } = type.context;
  return foldLoad(
    constantExpression(Opcode.GetElementPtr, pointer.type, [pointer, constantInt(i64, offset)], {
      sourceElementType: i8,
    }),
    type,
    layout,
  );
}
