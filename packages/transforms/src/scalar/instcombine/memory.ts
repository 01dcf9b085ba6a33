// Peepholes for loads, stores and allocas.

import {
  type AllocaInst,
  Attribute,
  type CallInst,
  constantBool,
  constantInt,
  type Instruction,
  isCallLike,
  isEqualityPredicate,
  type LoadInst,
  ModRef,
  Opcode,
  Predicate,
  type StoreInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isSafeToLoadAt } from '../../analysis/legality/speculation.ts';
import { argumentAccess } from '../../analysis/memory/alias-analysis.ts';
import { freedPointer } from '../../analysis/memory/allocations.ts';
import { observesAddress } from '../../analysis/memory/capture.ts';
import {
  accessedType,
  allocaSize,
  isDereferenceable,
  knownAlignment,
  MAX_OFFSET,
} from '../../analysis/memory/pointers.ts';
import {
  hasBooleanLanes,
  isLifetimeMarker,
  isMemorySet,
  isMemoryTransfer,
  isOne,
  isVolatileTransfer,
  isZero,
} from '../../analysis/value/match.ts';
import { isNullValid } from '../../analysis/value/non-zero.ts';
import { isWholeBytes } from '../../utils/folding-builder.ts';
import { materializeAvailable } from '../../utils/forwarding.ts';
import { copyAccessMetadata } from '../../utils/metadata.ts';
import { isSplittableAggregate, splitAggregateAccess } from '../sroa/irregular-uses.ts';
import type { Combiner, Rule } from './combiner.ts';

const LOCAL_SCAN_BUDGET = 8;
const MAX_UNPACKED_MEMBERS = 8;
const MAX_OBJECT_USES = 256;

function forwardToLoad(load: LoadInst, combiner: Combiner): Value | null {
  const pointer = load.pointer;
  if (pointer.hasOneUse) return null;
  // Only the very same address is looked for; gvn finds the rest.
  let earlier = load.previous;
  for (let budget = LOCAL_SCAN_BUDGET; earlier !== null && budget > 0; budget--, earlier = earlier.previous) {
    if ((earlier.opcode !== Opcode.Load && earlier.opcode !== Opcode.Store) || earlier.pointer !== pointer) continue;
    const available = load.isSimple ? combiner.dependence.localValueOf(load, LOCAL_SCAN_BUDGET) : null;
    return available && materializeAvailable(combiner, available, load);
  }
  return null;
}

/** A load whose one use only reinterprets it loads that type. Pointers stay pointers, for the sake of aliasing. */
function loadAsUsedType(load: LoadInst, combiner: Combiner): Value | null {
  const cast = load.hasOneUse ? load.firstUse!.user : null;
  if (
    cast?.opcode !== Opcode.BitCast ||
    !load.isSimple ||
    !isWholeBytes(cast.type, combiner.layout) ||
    hasBooleanLanes(cast.type)
  )
    return null;
  const retyped = combiner.load(cast.type, load.pointer, load.alignment);
  copyAccessMetadata(retyped, load);
  combiner.replace(cast, retyped);
  return combiner.erase(load);
}

function unpackAggregate(access: LoadInst | StoreInst, combiner: Combiner): Value | null {
  const type = accessedType(access);
  if (
    !type.isAggregate() ||
    !access.isSimple ||
    type.elementCount > MAX_UNPACKED_MEMBERS ||
    !isSplittableAggregate(type)
  )
    return null;
  combiner.revisitUsers(access);
  splitAggregateAccess(combiner, access);
  return access;
}

function loadThroughSelect(load: LoadInst, combiner: Combiner): Value | null {
  const select = load.pointer;
  if (select.opcode !== Opcode.Select || !load.isSimple) return null;
  const arms = [select.trueValue, select.falseValue];
  const nullArm = isNullValid(combiner.fn, select.type) ? -1 : arms.findIndex(isZero);
  if (nullArm >= 0) return combiner.setOperand(load, 0, arms[1 - nullArm]);
  if (!select.hasOneUse || !arms.every((arm) => isSafeToLoadAt(arm, load.type, load.alignment, load))) return null;
  const [ifTrue, ifFalse] = arms.map((arm) => combiner.load(load.type, arm, load.alignment));
  return combiner.select(select.condition, ifTrue, ifFalse);
}

/** Only vector accesses are any quicker for it. */
function raiseAlignment(access: LoadInst | StoreInst, combiner: Combiner): Value | null {
  const alignment = accessedType(access).kind === TypeKind.Vector ? knownAlignment(access.pointer, combiner.layout) : 1;
  if (alignment <= access.alignment) return null;
  access.alignment = alignment;
  return access;
}

function removeIdleStore(store: StoreInst, combiner: Combiner): Value | null {
  const { value } = store;
  if (!store.isSimple) return null;
  const putsBack = value.opcode === Opcode.Load && value.next === store && value.pointer === store.pointer;
  // A store of undef stays, as the bytes may hold poison. It costs no code.
  return putsBack || value.kind === ValueKind.Poison ? combiner.erase(store) : null;
}

function storeOriginalType(store: StoreInst, combiner: Combiner): Value | null {
  const { value } = store;
  if (
    value.opcode !== Opcode.BitCast ||
    !store.isSimple ||
    !isWholeBytes(value.value.type, combiner.layout) ||
    hasBooleanLanes(value.value.type)
  )
    return null;
  return combiner.setOperand(store, 0, value.value);
}

/** All that uses an object, each after what it uses, if that only writes, frees or tests the object. Otherwise null. */
function writeOnlyUsers(object: Instruction): Instruction[] | null {
  const users: Instruction[] = [object];
  for (let at = 0; at < users.length; at++) {
    if (users[at].type.kind !== TypeKind.Pointer) continue;
    for (let use = users[at].firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      switch (user.opcode) {
        case Opcode.GetElementPtr:
          if (user.type.kind !== TypeKind.Pointer) return null;
          break;
        case Opcode.Store:
          if (use.index === 0 || !user.isSimple) return null;
          break;
        case Opcode.ICmp:
          if (
            at > 0 ||
            !isEqualityPredicate(user.predicate) ||
            !isZero(user.right) ||
            isNullValid(user.function, object.type)
          )
            return null;
          break;
        case Opcode.Call: {
          const id = user.intrinsic;
          const isWrite = (isMemorySet(id) || isMemoryTransfer(id)) && use.index === 0 && !isVolatileTransfer(user);
          if (
            !isWrite &&
            !isLifetimeMarker(user) &&
            !(at === 0 && object.opcode !== Opcode.Alloca && user.type.isVoid && freedPointer(user) === object)
          )
            return null;
          break;
        }
        default:
          return null;
      }
      if (users.push(user) > MAX_OBJECT_USES) return null;
    }
  }
  return users;
}

/** Removes an alloca or an allocation that nothing reads. */
export function removeUnreadObject(object: Instruction, combiner: Combiner): Value | null {
  const users = writeOnlyUsers(object);
  if (users === null) return null;
  for (const user of users.reverse()) {
    if (user.parent === null) continue;
    if (user.opcode === Opcode.ICmp)
      combiner.replace(user, constantBool(combiner.context, user.predicate === Predicate.Ne));
    else combiner.erase(user);
  }
  return object;
}

/** An alloca of a constant count is one of an array. */
function allocateArray(alloca: AllocaInst, combiner: Combiner): Value | null {
  const count = alloca.arraySize;
  if (
    count.kind !== ValueKind.ConstantInt ||
    isOne(count) ||
    count.number < 0 ||
    !(allocaSize(alloca, combiner.layout) < MAX_OFFSET)
  )
    return null;
  alloca.allocatedType = combiner.context.arrayType(alloca.allocatedType, count.number);
  return combiner.setOperand(alloca, 0, constantInt(combiner.context.i32, 1));
}

/** The one memcpy that fills an alloca, if all else only reads it; its lifetime markers go to `markers`. */
function onlyInitializer(alloca: AllocaInst, markers: Instruction[]): CallInst | null {
  let copy: CallInst | null = null;
  let budget = MAX_OBJECT_USES;
  const pending: Instruction[] = [alloca];
  for (let pointer = pending.pop(); pointer !== undefined; pointer = pending.pop()) {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (--budget < 0) return null;
      if (user.opcode === Opcode.GetElementPtr) pending.push(user);
      else if (isLifetimeMarker(user)) markers.push(user);
      else if (user.opcode === Opcode.Call && isMemoryTransfer(user.intrinsic) && use.index === 0) {
        if (copy !== null || pointer !== alloca || isVolatileTransfer(user)) return null;
        copy = user;
      } else if (isCallLike(user)) {
        const isCopied = use.index < user.argumentCount && user.hasParameterAttribute(use.index, Attribute.ByVal);
        if (
          !isCopied &&
          (use.index >= user.argumentCount ||
            argumentAccess(user, use.index) & ModRef.Write ||
            observesAddress(user, use.index))
        )
          return null;
      } else if (user.opcode !== Opcode.Load || !user.isSimple) return null;
    }
  }
  return copy;
}

/** A local copy of a constant that is never changed can be the constant itself. */
function useConstantOriginal(alloca: AllocaInst, combiner: Combiner): Value | null {
  const markers: Instruction[] = [];
  const source = alloca.allocatedType.isAggregate() ? onlyInitializer(alloca, markers) : null;
  const original = source?.operand(1);
  if (
    source === null ||
    original?.kind !== ValueKind.GlobalVariable ||
    !original.isConstant ||
    original.type !== alloca.type
  )
    return null;
  const size = allocaSize(alloca, combiner.layout);
  if (!isDereferenceable(original, size, 1, combiner.layout) || original.isThreadLocal) return null;
  if (knownAlignment(original, combiner.layout) < alloca.alignment) {
    if (!original.hasLocalLinkage || original.section !== '') return null;
    original.alignment = alloca.alignment;
  }
  for (const user of [source, ...markers]) combiner.erase(user);
  return original;
}

export const LOAD_RULES: readonly Rule<LoadInst>[] = [
  forwardToLoad,
  loadAsUsedType,
  unpackAggregate,
  loadThroughSelect,
  raiseAlignment,
];
export const STORE_RULES: readonly Rule<StoreInst>[] = [
  removeIdleStore,
  storeOriginalType,
  unpackAggregate,
  raiseAlignment,
];
export const ALLOCA_RULES: readonly Rule<AllocaInst>[] = [allocateArray, removeUnreadObject, useConstantOriginal];
