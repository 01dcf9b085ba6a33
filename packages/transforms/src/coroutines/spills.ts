// The values that must outlive a suspension. Each is stored when the coroutine suspends, not when it is computed, so
// a loop that seldom suspends keeps its variables in registers; and not at all if the frame still has it from before.

import {
  type BasicBlock,
  type Instruction,
  Intrinsic,
  isCallLike,
  isCastInst,
  isConstant,
  Opcode,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { liveInBlocks, recomputeAtUses } from '../utils/flow.ts';
import { keepOnHeap } from './handles.ts';
import { isNeededAfter, type Shape, type Suspension } from './shape.ts';
import { isUnwinding } from './unwinding.ts';

const MAX_RECOMPUTED_DEPTH = 4;

export interface Spill {
  readonly value: Value;
  /** Those after which it is needed. */
  readonly suspensions: ReadonlySet<Suspension>;
  /** Those at whose save it is stored. Null if it is stored where it is defined, in a slot that it has to itself. */
  readonly stores: readonly Suspension[] | null;
}

/** Whether each resumer has the value without the frame's help. */
function isAlwaysAtHand(value: Value, shape: Shape): boolean {
  if (value === shape.begin || value === shape.id) return true;
  return (
    isCallLike(value) && [Intrinsic.CoroSize, Intrinsic.CoroAlign, Intrinsic.CoroIsInRamp].includes(value.intrinsic)
  );
}

/** The values that are live at a suspension, each with the blocks at whose start it is. */
function crossingValues(shape: Shape): Map<Value, Set<BasicBlock>> {
  const crossing = new Map<Value, Set<BasicBlock>>();
  for (const value of [...shape.fn.arguments, ...shape.fn.instructions]) {
    if (!value.hasUses || isAlwaysAtHand(value, shape) || (value.opcode === Opcode.Alloca && value.isStatic)) continue;
    const live = liveInBlocks(value, (from, to) => shape.isTakenWhenResumed(from, to));
    if (live.size > 0 && shape.suspensions.some((each) => isNeededAfter(each, live, value))) crossing.set(value, live);
  }
  return crossing;
}

/** Whether computing it again takes one step from one value, which is no wider. */
function isWorthRecomputing(value: Value, { layout }: Shape): value is Instruction {
  if (value.opcode === Opcode.GetElementPtr) return value.indexOperands.every(isConstant);
  return isCastInst(value) && layout.allocSize(value.value.type) <= layout.allocSize(value.type);
}

function settledCrossingValues(shape: Shape): Map<Value, Set<BasicBlock>> {
  for (let depth = 0; ; depth++) {
    const crossing = crossingValues(shape);
    let changed = false;
    for (const value of [...crossing.keys()].reverse()) {
      if (isCallLike(value) && value.intrinsic === Intrinsic.CoroId) {
        // It came with the ramp of another coroutine, and a token cannot be stored.
        keepOnHeap(value);
        changed = true;
      } else if (value.opcode === Opcode.Alloca && isConstant(value.arraySize)) {
        value.insertBefore(shape.fn.entryBlock.first!);
        changed = true;
      } else if (depth < MAX_RECOMPUTED_DEPTH && isWorthRecomputing(value, shape)) {
        if (recomputeAtUses(value, (point) => point.parent !== value.parent)) changed = true;
        if (!value.hasUses && value.handle === null) value.eraseFromParent();
      }
    }
    if (!changed) return crossing;
  }
}

/** Whether the frame can lack the value at a save: on some path it has not been kept since it was defined. */
function needsStore(
  suspension: Suspension,
  home: BasicBlock,
  kept: ReadonlySet<Suspension>,
  saves: ReadonlyMap<BasicBlock, Suspension>,
): boolean {
  const earlier = new Set(suspension.save.predecessors);
  for (const block of earlier) {
    const previous = saves.get(block);
    if (block === home || (previous !== undefined && !kept.has(previous))) return true;
    if (previous === undefined) for (const source of block.predecessors) earlier.add(source);
  }
  return false;
}

function checkSpillable(value: Value, { fn }: Shape): void {
  const place = value.kind === ValueKind.Instruction ? value : null;
  if (value.opcode === Opcode.Alloca || (isCallLike(value) && value.intrinsic === Intrinsic.Stacksave))
    throw unsupported('stack memory of variable size that outlives a suspension', fn, place);
  if (!value.type.isSized || value.type.isScalable)
    throw unsupported(`a value of type ${value.type} that outlives a suspension`, fn, place);
}

export function findSpills(shape: Shape): Spill[] {
  const saves = new Map(shape.suspensions.map((suspension) => [suspension.save, suspension]));
  // An exception in a funclet leaves the coroutine as if at its final suspension, without passing its save.
  const skipsFinalSave = shape.all(Intrinsic.CoroEnd).some(isUnwinding);
  return [...settledCrossingValues(shape)].map(([value, live]) => {
    checkSpillable(value, shape);
    const crossed = shape.suspensions.filter((each) => isNeededAfter(each, live, value));
    const suspensions = new Set(crossed);
    if (crossed.some(({ save, isFinal }) => !live.has(save) || (isFinal && skipsFinalSave)))
      return { value, suspensions, stores: null };
    const home = value.kind === ValueKind.Instruction ? value.parent! : shape.fn.entryBlock;
    return { value, suspensions, stores: crossed.filter((each) => needsStore(each, home, suspensions, saves)) };
  });
}
