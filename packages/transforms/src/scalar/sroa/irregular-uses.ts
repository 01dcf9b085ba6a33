// Rewrites the uses of an alloca that stand in the way of splitting it into plain loads, stores and copies.

import {
  type AllocaInst,
  type CallInst,
  commonAlignment,
  createAlloca,
  createPhi,
  type DataLayout,
  IN_BOUNDS,
  type Instruction,
  Intrinsic,
  type LoadInst,
  MetadataKind,
  mayHaveSideEffects,
  Opcode,
  type PhiInst,
  poison,
  type SelectInst,
  type StoreInst,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { endsInPlainBranch } from '../../analysis/legality/control.ts';
import { isSafeToLoadAt } from '../../analysis/legality/speculation.ts';
import {
  accessedType,
  accessSize,
  constantOffsetOf,
  isDereferenceable,
  knownAlignment,
} from '../../analysis/memory/pointers.ts';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { transferLength } from '../../analysis/value/match.ts';
import { argumentAlignment, type FoldingBuilder } from '../../utils/folding-builder.ts';
import { copyScopeMetadata } from '../../utils/metadata.ts';

const MAX_AGGREGATE_SCALARS = 256;
const MAX_SELF_COPY = 64;
const MAX_PHI_DISTANCE = 32;

function scalarCount(type: Type, depth: number): number {
  if (depth > 16 || type.isScalable) return Infinity;
  if (type.kind === TypeKind.Array) return type.length * Math.max(scalarCount(type.element, depth + 1), 1);
  if (type.kind !== TypeKind.Struct) return 1;
  let count = 0;
  for (let index = 0; index < type.elements.length && count <= MAX_AGGREGATE_SCALARS; index++)
    count += Math.max(scalarCount(type.elements[index], depth + 1), 1);
  return count;
}

export function isSplittableAggregate(type: Type): boolean {
  return scalarCount(type, 0) <= MAX_AGGREGATE_SCALARS;
}

/** Replaces a simple load or store of an aggregate by one for each scalar in it. */
export function splitAggregateAccess(builder: FoldingBuilder, access: LoadInst | StoreInst): void {
  const whole = accessedType(access);
  let result: Value = poison(whole);
  builder.moveBefore(access);
  const visit = (type: Type, offset: number, path: readonly number[]): void => {
    if (type.isAggregate()) {
      for (let index = 0; index < type.elementCount; index++)
        visit(type.elementAt(index), offset + builder.layout.elementOffset(type, index), [...path, index]);
      return;
    }
    const pointer = builder.offsetPointer(access.pointer, offset, IN_BOUNDS);
    const alignment = commonAlignment(access.alignment, offset);
    const part =
      access.opcode === Opcode.Load
        ? builder.load(type, pointer, alignment)
        : builder.store(builder.extractValue(access.value, path), pointer, alignment);
    copyScopeMetadata(part, access);
    if (part.opcode === Opcode.Load) result = builder.insertValue(result, part, path);
  };
  visit(whole, 0, []);
  if (access.opcode === Opcode.Load) access.replaceAllUsesWith(result);
  access.eraseFromParent();
}

export function isSmallCopy(call: CallInst): boolean {
  return transferLength(call) <= MAX_SELF_COPY;
}

/** Leads a copy from one part of an alloca to another through a new alloca, and returns that. */
export function stageCopy(builder: FoldingBuilder, call: CallInst): AllocaInst {
  const length = transferLength(call);
  const { context, layout } = builder;
  const stage = createAlloca(context.arrayType(context.i8, length), 8, null, layout.allocaAddressSpace).insertBefore(
    call.function!.entryBlock.first!,
  );
  builder.moveBefore(call).transfer(Intrinsic.Memcpy, stage, 8, call.operand(1), argumentAlignment(call, 1), length);
  builder.transfer(Intrinsic.Memcpy, call.operand(0), argumentAlignment(call, 0), stage, 8, length);
  call.eraseFromParent();
  return stage;
}

interface MergedLoad {
  readonly load: LoadInst;
  readonly offset: number;
}

/** The loads through a phi or select of pointers, at constant offsets; null if it has other uses. */
function loadsThrough(merge: PhiInst | SelectInst, layout: DataLayout): MergedLoad[] | null {
  const loads: MergedLoad[] = [];
  const addLoads = (pointer: Value, offset: number): boolean => {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (user.opcode === Opcode.Load && user.isSimple) loads.push({ load: user, offset });
      else if (pointer !== merge || user.opcode !== Opcode.GetElementPtr) return false;
      else {
        const step = constantOffsetOf(user, layout);
        if (Number.isNaN(step) || !addLoads(user, step)) return false;
      }
    }
    return loads.length <= 16;
  };
  return addLoads(merge, 0) ? loads : null;
}

function canLoadAt(pointer: Value, { load, offset }: MergedLoad, position: Instruction, layout: DataLayout): boolean {
  if (offset === 0) return isSafeToLoadAt(pointer, load.type, 1, position);
  return offset > 0 && isDereferenceable(pointer, offset + accessSize(load.type, layout), 1, layout);
}

/** Whether the load runs whenever its block does, and sees memory as it was on entry. */
function isAtBlockStart(load: LoadInst): boolean {
  let budget = MAX_PHI_DISTANCE;
  for (let earlier = load.previous; earlier !== null && earlier.opcode !== Opcode.Phi; earlier = earlier.previous) {
    if (--budget < 0 || mayHaveSideEffects(earlier)) return false;
  }
  return true;
}

/** Whether all the uses of a phi or select of pointers are loads that can be made through each operand instead. */
export function canLoadThroughMerge(merge: PhiInst | SelectInst, layout: DataLayout): boolean {
  if (merge.type.kind !== TypeKind.Pointer) return false;
  if (simplifyInstruction(merge, layout) !== null) return true;
  const loads = merge.operandCount > 16 ? null : loadsThrough(merge, layout);
  if (loads === null) return false;
  if (merge.opcode === Opcode.Select) {
    return loads.every(
      (each) =>
        canLoadAt(merge.trueValue, each, each.load, layout) && canLoadAt(merge.falseValue, each, each.load, layout),
    );
  }
  return loads.every(
    (each) =>
      each.load.parent === merge.parent &&
      isAtBlockStart(each.load) &&
      merge.incomingBlocks.every(({ last }, index) => {
        if (!endsInPlainBranch(last!.parent!)) return false;
        return last!.successorCount === 1 || canLoadAt(merge.operand(index), each, last!, layout);
      }),
  );
}

/** For a merge of which `canLoadThroughMerge` holds. */
export function loadThroughMerge(builder: FoldingBuilder, merge: PhiInst | SelectInst): void {
  const layout = builder.layout;
  const simplified = simplifyInstruction(merge, layout);
  if (simplified !== null) {
    merge.replaceAndErase(simplified);
    return;
  }
  for (const { load, offset } of loadsThrough(merge, layout)!) {
    const loadFrom = (pointer: Value, isCertain: boolean): Value => {
      const address = builder.offsetPointer(pointer, offset);
      const copy = builder.load(
        load.type,
        address,
        isCertain ? load.alignment : Math.min(load.alignment, knownAlignment(address, layout)),
      );
      if (isCertain) copy.setMetadata(MetadataKind.Tbaa, load.getMetadata(MetadataKind.Tbaa));
      return copy;
    };
    let value: Value;
    if (merge.opcode === Opcode.Select) {
      builder.moveBefore(load);
      value = builder.select(merge.condition, loadFrom(merge.trueValue, false), loadFrom(merge.falseValue, false));
    } else {
      const phi = createPhi(load.type).insertBefore(merge);
      merge.incomingBlocks.forEach((source, index) => {
        builder.moveBefore(source.last!);
        phi.addIncoming(
          phi.incomingValueFor(source) ?? loadFrom(merge.operand(index), source.last!.successorCount === 1),
          source,
        );
      });
      value = phi;
    }
    load.replaceAndErase(value);
  }
  for (const address of merge.users) (address as Instruction).eraseFromParent();
  merge.eraseFromParent();
}
