// Which of a coroutine's allocas must move to its frame: those whose contents, or whose address, outlast a suspension.

import {
  type AllocaInst,
  type BasicBlock,
  Capture,
  type DataLayout,
  type DominatorTree,
  type Instruction,
  Intrinsic,
  isCallLike,
  MetadataKind,
  Opcode,
  packCaptures,
  type Use,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { blocksAfter, blocksBefore, pointOfUse, recomputeAtUses } from '../utils/flow.ts';
import { Inserter } from '../utils/inserter.ts';
import { SSAUpdater } from '../utils/ssa-updater.ts';
import { isNeededAfter, type Shape } from './shape.ts';

const DERIVING = [Opcode.GetElementPtr, Opcode.BitCast, Opcode.AddrSpaceCast, Opcode.Phi, Opcode.Select];

function keepsPointer({ user, index }: Use): boolean {
  if (!isCallLike(user)) return user.opcode === Opcode.Store ? index === 0 : user.opcode !== Opcode.Load;
  const declared = user.calledFunction?.attributes.parameter(index).captures ?? -1;
  return (user.attributes.parameter(index).captures & declared) !== packCaptures(Capture.None);
}

/** An alloca, with all that is done to it. */
export class Local {
  /** In bytes; NaN if that is not fixed. */
  readonly size: number;
  private readonly pointers = new Set<Instruction>();
  private readonly starts: Instruction[] = [];
  private readonly ends: Instruction[] = [];
  private readonly accesses: Instruction[] = [];
  private readonly overwrites = new Set<Instruction>();
  private readonly captures: Instruction[] = [];
  /** The blocks at whose start it is between its lifetime markers. */
  private readonly lifetime: Set<BasicBlock>;

  constructor(
    readonly alloca: AllocaInst,
    layout: DataLayout,
  ) {
    const { arraySize, allocatedType } = alloca;
    const isFixed = arraySize.kind === ValueKind.ConstantInt && !allocatedType.isScalable;
    this.size = isFixed ? Number(arraySize.unsigned) * layout.allocSize(allocatedType) : Number.NaN;
    for (const pointer of this.pointers.add(alloca)) for (const use of pointer.uses) this.classify(use, layout);
    this.lifetime = blocksAfter(this.starts, this.ends);
  }

  private classify(use: Use, layout: DataLayout): void {
    const user = use.user as Instruction;
    const id = isCallLike(user) ? user.intrinsic : Intrinsic.None;
    if (DERIVING.includes(user.opcode)) this.pointers.add(user);
    else if (id === Intrinsic.LifetimeStart) this.starts.push(user);
    else if (id === Intrinsic.LifetimeEnd) this.ends.push(user);
    else {
      this.accesses.push(user);
      if (keepsPointer(use)) this.captures.push(user);
      else if (
        user.opcode === Opcode.Store &&
        use.value === this.alloca &&
        layout.storeSize(user.value.type) >= this.size
      )
        this.overwrites.add(user);
    }
  }

  needsFrame(shape: Shape, spilled: ReadonlySet<Value>): boolean {
    if (this.alloca === shape.promise) return true;
    if (this.alloca.getMetadata(MetadataKind.CoroOutsideFrame) !== null) return false;
    for (const pointer of this.pointers) if (spilled.has(pointer)) return true;
    const isTaken = (from: BasicBlock, to: BasicBlock): boolean => shape.isTakenWhenResumed(from, to);
    const reads = this.accesses.filter((access) => !this.overwrites.has(access));
    const written = blocksAfter(this.accesses, this.ends);
    const read = blocksBefore(reads, [...this.overwrites, ...this.starts], isTaken);
    const captured = blocksAfter(this.captures);
    // A captured address may be used again in a later lifetime, so it must stay the same.
    const restarted = blocksBefore(this.starts, [], isTaken);
    return shape.suspensions.some((suspension) => {
      const block = suspension.call.parent!;
      if (written.has(block) && isNeededAfter(suspension, read)) return true;
      return captured.has(block) && (this.starts.length === 0 || this.lifetime.has(block) || restarted.has(block));
    });
  }

  private isLiveAt(point: Instruction): boolean {
    let latest: Instruction | null = null;
    for (const marker of [...this.starts, ...this.ends]) {
      if (marker.parent === point.parent && marker.comesBefore(point) && (latest?.comesBefore(marker) ?? true))
        latest = marker;
    }
    return latest === null ? this.lifetime.has(point.parent!) : this.starts.includes(latest);
  }

  overlaps(other: Local): boolean {
    if (this.starts.length === 0 || other.starts.length === 0) return true;
    return this.starts.some((start) => other.isLiveAt(start)) || other.starts.some((start) => this.isLiveAt(start));
  }

  /** For one that stays on the stack: a resumer may miss the start of its lifetime. */
  dropMarkersIfSuspended({ suspensions }: Shape): void {
    if (suspensions.some(({ call }) => this.lifetime.has(call.parent!))) this.dropMarkers();
  }

  private dropMarkers(): void {
    for (const marker of [...this.starts, ...this.ends]) marker.eraseFromParent();
  }

  /** Whatever can run before the frame exists keeps the alloca, whose contents are then copied. */
  moveTo(address: Instruction, shape: Shape, early: ReadonlySet<BasicBlock>): void {
    const { alloca } = this;
    const { begin, id } = shape;
    this.dropMarkers();
    for (const pointer of this.pointers) {
      const isStale = pointer !== alloca && early.has(pointer.parent!);
      if (isStale && pointer.uses.some((use) => !early.has(pointOfUse(use).parent!)))
        throw unsupported(
          'a choice of stack addresses that is made before @llvm.coro.begin and used after',
          shape.fn,
          pointer,
        );
    }
    alloca.insertBefore(shape.fn.entryBlock.first!);
    const updater = new SSAUpdater(alloca.type, alloca.name);
    updater.addDefinition(shape.fn.entryBlock, alloca);
    updater.addDefinition(begin.parent!, address);
    for (const use of alloca.uses)
      if (use.user.opcode === Opcode.Phi || !early.has(pointOfUse(use).parent!)) updater.rewriteUse(use);
    alloca.moveHandlesTo(address);
    if (this.accesses.some((access) => access !== id && early.has(access.parent!)))
      new Inserter(begin.parent!.last!).copy(address, alloca, this.size);
    if (!alloca.hasUses) alloca.eraseFromParent();
  }
}

/** Addresses within an alloca that are computed before the frame exists are computed again after. */
export function recomputeEarlyAddresses({ fn, begin }: Shape, dominators: DominatorTree): void {
  const pointers = new Set<Instruction>(fn.entryBlock.instructions.filter(({ opcode }) => opcode === Opcode.Alloca));
  const steps = [Opcode.GetElementPtr, Opcode.BitCast, Opcode.AddrSpaceCast];
  for (const pointer of pointers) {
    for (const user of pointer.users as Instruction[])
      if (steps.includes(user.opcode) && !dominators.isAvailableAt(begin, user)) pointers.add(user);
  }
  for (const pointer of [...pointers].reverse())
    if (pointer.opcode !== Opcode.Alloca) recomputeAtUses(pointer, (point) => point.parent !== pointer.parent);
}
