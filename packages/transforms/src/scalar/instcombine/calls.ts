// Peepholes for calls of intrinsics.

import {
  Attribute,
  type CallInst,
  type CallLike,
  constantInt,
  constantNull,
  type ExtractValueInst,
  Flag,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type InvokeInst,
  isConstant,
  MetadataKind,
  Opcode,
  overflowIntrinsics,
  Predicate,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { transfersExecution } from '../../analysis/legality/control.ts';
import { usesStackPointer } from '../../analysis/legality/placement.ts';
import { freedPointer, isRemovableAllocation } from '../../analysis/memory/allocations.ts';
import { noneBetween } from '../../analysis/memory/memory-dependence.ts';
import { returnedArgument, underlyingObject } from '../../analysis/memory/pointers.ts';
import { identityOf } from '../../analysis/simplify/select.ts';
import { lowMask } from '../../analysis/value/bits.ts';
import {
  integerOf,
  intrinsicOf,
  isImmediate,
  isLifetimeMarker,
  isMemorySet,
  isVolatileTransfer,
  isZero,
  negatedOperand,
  transferLength,
  widthOf,
} from '../../analysis/value/match.ts';
import { isKnownNonZero } from '../../analysis/value/non-zero.ts';

import { neverOverflows } from '../../analysis/value/value-range.ts';
import { argumentAlignment, type FoldingBuilder } from '../../utils/folding-builder.ts';
import { copyScopeMetadata } from '../../utils/metadata.ts';
import { evaluateObjectSize } from '../lower-constant-intrinsics.ts';
import { fieldTag } from '../sroa/slice-rewriter.ts';
import { type Combiner, constantOperand, type Rule, sourceOf } from './combiner.ts';
import { combineMultiplyAdd } from './floats.ts';
import { simplifyLibraryCall } from './library-calls.ts';
import { removeUnreadObject } from './memory.ts';

/** A copy or fill of one register's worth is a load and a store. */
function combineTransfer(call: CallInst, combiner: Combiner): Value | null {
  const id = call.intrinsic;
  const length = transferLength(call);
  const destination = call.operand(0);
  const source = call.operand(1);
  if (isVolatileTransfer(call)) return null;
  if (length === 0 || destination === source || source.kind === ValueKind.Poison) return combiner.erase(call);
  if (length === 1 || length === 2 || length === 4 || length === 8) {
    const type = combiner.context.integerType(8 * length);
    const accesses: Instruction[] = isMemorySet(id) ? [] : [combiner.load(type, source, argumentAlignment(call, 1))];
    accesses.push(
      combiner.store(accesses[0] ?? combiner.repeatByte(source, type), destination, argumentAlignment(call, 0)),
    );
    for (const access of accesses) {
      copyScopeMetadata(access, call);
      access.setMetadata(MetadataKind.Tbaa, call.getMetadata(MetadataKind.Tbaa) ?? fieldTag(call, 0, length));
    }
    return combiner.erase(call);
  }
  const object = id === Intrinsic.Memmove ? underlyingObject(source) : null;
  if (object?.kind !== ValueKind.GlobalVariable || !object.isConstant) return null;
  return changeMemmoveToMemcpy(call);
}

export function changeMemmoveToMemcpy(call: CallInst): CallInst {
  call.callee = getIntrinsicDeclaration(
    call.function!.parent!,
    Intrinsic.Memcpy,
    call.functionType.parameters.slice(0, 3),
  );
  return call;
}

function combineMinMax(call: CallInst, combiner: Combiner): Value | null {
  const id = call.intrinsic;
  const left = call.operand(0);
  const right = call.operand(1);
  if (isConstant(left) && !isConstant(right)) return combiner.intrinsic(id, [right, left]);
  if (left.opcode === Opcode.Call && left.intrinsic === id && isImmediate(right) && isImmediate(left.operand(1))) {
    return combiner.intrinsic(id, [left.operand(0), combiner.intrinsic(id, [left.operand(1), right])]);
  }
  const signed = id === Intrinsic.Smax || id === Intrinsic.Smin;
  if (left.opcode !== (signed ? Opcode.SExt : Opcode.ZExt) || right.opcode !== left.opcode || !left.hasOneUse)
    return null;
  return sourceOf(left).type === sourceOf(right).type
    ? combiner.resize(combiner.intrinsic(id, [sourceOf(left), sourceOf(right)]), call.type, signed)
    : null;
}

/** The pair that a `with.overflow` intrinsic gives when it is known not to overflow. */
export function withoutOverflow(call: CallInst, builder: FoldingBuilder): Value {
  const { opcode, signed } = overflowIntrinsics.get(call.intrinsic)!;
  const result = builder.binary(
    opcode,
    call.operand(0),
    call.operand(1),
    signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap,
  );
  return builder.insertValue(constantNull(call.type), result, [0]);
}

function combineOverflow(call: CallInst, combiner: Combiner): Value | null {
  const { opcode, signed } = overflowIntrinsics.get(call.intrinsic)!;
  const left = call.operand(0);
  const right = call.operand(1);
  if (opcode !== Opcode.Sub && isConstant(left) && !isConstant(right))
    return combiner.intrinsic(call.intrinsic, [right, left]);
  const isIdentity = right === identityOf(opcode, right.type) && widthOf(right) > 1;
  return isIdentity || neverOverflows(opcode, left, right, signed) ? withoutOverflow(call, combiner) : null;
}

/** For the one use of a `with.overflow` intrinsic, which wants only half of what it gives. */
export function extractFromOverflow(extract: ExtractValueInst, combiner: Combiner): Value | null {
  const call = extract.aggregate;
  const meaning = call.opcode === Opcode.Call && call.hasOneUse ? overflowIntrinsics.get(call.intrinsic) : undefined;
  if (meaning === undefined) return null;
  const [left, right] = (call as CallInst).arguments;
  if (extract.indices[0] === 0) return combiner.binary(meaning.opcode, left, right);
  if (meaning.signed) return null;
  if (meaning.opcode === Opcode.Sub) return combiner.compare(Predicate.Ult, left, right);
  const constant = integerOf(right)?.unsigned ?? 0n;
  const most = lowMask(widthOf(left));
  return constant === 0n
    ? null
    : combiner.compare(Predicate.Ugt, left, meaning.opcode === Opcode.Add ? most - constant : most / constant);
}

function combineCount(call: CallInst, combiner: Combiner): Value | null {
  return isZero(call.operand(1)) && isKnownNonZero(call.operand(0))
    ? combiner.setOperand(call, 1, combiner.context.true)
    : null;
}

/** Rotations by constants go left; a variable amount needs no mask. */
function combineFunnelShift(call: CallInst, combiner: Combiner): Value | null {
  const [high, low, amount] = call.arguments;
  const width = widthOf(call);
  const constant = integerOf(amount);
  if (constant === null) {
    const isMasked = (width & (width - 1)) === 0 && constantOperand(amount, Opcode.And)?.number === width - 1;
    return isMasked ? combiner.setOperand(call, 2, sourceOf(amount)) : null;
  }
  const reduced = Number(constant.unsigned % BigInt(width));
  const leftward = call.intrinsic === Intrinsic.Fshl ? reduced : width - reduced;
  if (isZero(low)) return combiner.shl(high, leftward);
  if (isZero(high)) return combiner.lshr(low, width - leftward);
  if (width === 16 && leftward === 8 && high === low) return combiner.intrinsic(Intrinsic.Bswap, [high]);
  return call.intrinsic === Intrinsic.Fshl && constant.number === leftward
    ? null
    : combiner.intrinsic(Intrinsic.Fshl, [high, low, constantInt(call.type, leftward)]);
}

function combineAssume(call: CallInst, combiner: Combiner): Value | null {
  const condition = call.operand(0);
  if (call.hasBundles) return null;
  if (call.previous?.isIdenticalTo(call)) return combiner.erase(call);
  if (
    condition.opcode !== Opcode.ICmp ||
    condition.predicate !== Predicate.Ne ||
    condition.right.kind !== ValueKind.ConstantNull
  )
    return null;
  // That a loaded pointer is not null can be said of the load itself.
  const load = condition.left;
  if (
    load.opcode !== Opcode.Load ||
    load.parent !== call.parent ||
    !noneBetween(load, call, 16, (other) => !transfersExecution(other))
  )
    return null;
  const empty = combiner.context.metadata.tuple([]);
  load.setMetadata(MetadataKind.NonNull, empty);
  load.setMetadata(MetadataKind.NoUndef, empty);
  combiner.revisitUsers(load);
  return combiner.erase(call);
}

/** A lifetime with nothing in it. */
function combineLifetimeEnd(end: CallInst, combiner: Combiner): Value | null {
  let earlier = end.previous;
  for (
    let budget = 8;
    earlier !== null && budget > 0 && isLifetimeMarker(earlier);
    budget--, earlier = earlier.previous
  ) {
    if (earlier.operand(0) !== end.operand(0)) continue;
    if (intrinsicOf(earlier) === Intrinsic.LifetimeStart) combiner.erase(earlier);
    return combiner.erase(end);
  }
  return null;
}

/** Restoring the stack does nothing if nothing can have moved it since it was saved. */
function combineStackRestore(call: CallInst, combiner: Combiner): Value | null {
  const save = call.operand(0);
  if (intrinsicOf(save) !== Intrinsic.Stacksave) return null;
  const mayMoveStack = (other: Instruction): boolean =>
    other.opcode === Opcode.Alloca || (usesStackPointer(other) && intrinsicOf(other) !== Intrinsic.Stacksave);
  return noneBetween(save as CallInst, call, 256, mayMoveStack) ? combiner.erase(call) : null;
}

function combineIntrinsic(call: CallInst, combiner: Combiner): Value | null {
  const id = call.intrinsic;
  switch (id) {
    case Intrinsic.Memcpy:
    case Intrinsic.Memmove:
    case Intrinsic.Memset:
      return combineTransfer(call, combiner);
    case Intrinsic.LifetimeEnd:
      return combineLifetimeEnd(call, combiner);
    case Intrinsic.Smax:
    case Intrinsic.Smin:
    case Intrinsic.Umax:
    case Intrinsic.Umin:
      return combineMinMax(call, combiner);
    case Intrinsic.Abs: {
      const negated = negatedOperand(call.operand(0));
      return negated && combiner.setOperand(call, 0, negated);
    }
    case Intrinsic.Fabs:
      return call.operand(0).opcode === Opcode.FNeg ? combiner.setOperand(call, 0, sourceOf(call.operand(0))) : null;
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
      return combineCount(call, combiner);
    case Intrinsic.Fshl:
    case Intrinsic.Fshr:
      return combineFunnelShift(call, combiner);
    case Intrinsic.Fmuladd:
      return combineMultiplyAdd(call, combiner);
    case Intrinsic.Assume:
      return combineAssume(call, combiner);
    case Intrinsic.ExperimentalNoaliasScopeDecl:
      return combiner.scopes.isNeeded(call) ? null : combiner.erase(call);
    case Intrinsic.Stackrestore:
      return combineStackRestore(call, combiner);
    case Intrinsic.Objectsize:
      return evaluateObjectSize(call, combiner.layout, false);
    default:
      return overflowIntrinsics.has(id) ? combineOverflow(call, combiner) : null;
  }
}

/** The users of a result that is one of the arguments can take that. */
function useReturnedArgument(call: CallLike, combiner: Combiner): Value | null {
  const argument = call.firstUse === null ? null : returnedArgument(call);
  if (argument?.type !== call.type || (call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.MustTail))
    return null;
  combiner.revisitUsers(call);
  call.replaceAllUsesWith(argument);
  return call;
}

function combineCall(call: CallInst, combiner: Combiner): Value | null {
  if (call.intrinsic !== Intrinsic.None)
    return call.attributes.fn.has(Attribute.StrictFP) ? null : combineIntrinsic(call, combiner);
  if (call.tailCallKind === TailCallKind.MustTail) return null;
  if (isRemovableAllocation(call)) return removeUnreadObject(call, combiner);
  const freed = call.type.isVoid ? freedPointer(call) : null;
  if (freed !== null && isZero(freed)) return combiner.erase(call);
  return simplifyLibraryCall(call, combiner) ?? useReturnedArgument(call, combiner);
}

export const CALL_RULES: readonly Rule<CallInst>[] = [combineCall];
export const INVOKE_RULES: readonly Rule<InvokeInst>[] = [useReturnedArgument];
