// Scalar replacement of aggregates. Each alloca whose accesses all lie at constant offsets is cut where no scalar
// access reaches across, and each piece that one value can hold is promoted. A copy between two allocas passes the
// cuts of one on to the other, so that one is then looked at again.

import {
  type AllocaInst,
  commonAlignment,
  createAlloca,
  type DataLayout,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Opcode,
  type PointerType,
  poison,
  type Value,
} from '@tsllvm/ir-core';
import { allocaSize, MAX_OFFSET, underlyingObject } from '../../analysis/memory/pointers.ts';
import { isMemoryTransfer } from '../../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { derivedName } from '../../utils/blocks.ts';
import { type Declaration, insertRecord, takeDeclarations, valueRecord } from '../../utils/debug-records.ts';
import { FoldingBuilder } from '../../utils/folding-builder.ts';
import { isPromotable, promoteAllocas } from '../../utils/promote-allocas.ts';
import { declarePiece } from './fragments.ts';
import { canLoadThroughMerge, loadThroughMerge, splitAggregateAccess, stageCopy } from './irregular-uses.ts';
import { type Partition, partitionSlices } from './partitions.ts';
import { SliceRewriter } from './slice-rewriter.ts';
import { AllocaUses, Obstacle, type Slice } from './slices.ts';

/** Each round follows addresses through one more level of promoted allocas. */
const MAX_ROUNDS = 8;

class Splitter {
  changed = false;
  /** Whether promotion may have made another alloca splittable. */
  mayGainFromPromotion = false;
  readonly promotable: AllocaInst[] = [];
  private readonly layout: DataLayout;
  private readonly builder: FoldingBuilder;
  private readonly rewriter: SliceRewriter;
  private readonly pending = new Set<AllocaInst>();
  /** Taken out of the function at the first split of a variable, until `restoreDeclarations`. */
  private declarations: Map<AllocaInst, Declaration[]> | null = null;

  constructor(
    private readonly fn: IRFunction,
    private readonly context: PassContext,
  ) {
    this.layout = context.layout;
    this.builder = new FoldingBuilder(fn.parent!);
    this.rewriter = new SliceRewriter(this.builder);
  }

  run(allocas: readonly AllocaInst[]): void {
    for (const alloca of allocas) {
      if (!alloca.allocatedType.isAggregate() && isPromotable(alloca)) this.promotable.push(alloca);
      else this.pending.add(alloca);
    }
    for (const alloca of this.pending) {
      this.pending.delete(alloca);
      if (alloca.parent !== null) this.visit(alloca);
    }
    this.restoreDeclarations();
  }

  private revisit(pointer: Value): void {
    const object = underlyingObject(pointer);
    if (object.opcode === Opcode.Alloca && object.isStatic) this.pending.add(object);
  }

  private visit(alloca: AllocaInst): void {
    const size = allocaSize(alloca, this.layout);
    if (!(size < MAX_OFFSET) || alloca.isSwiftError) return;
    const uses = new AllocaUses(alloca, size, this.layout);
    if (uses.obstacle === Obstacle.StoredAddress) this.mayGainFromPromotion = true;
    if (uses.obstacle !== Obstacle.None) return;
    if (uses.irregular.length > 0) {
      for (const user of uses.irregular) if (user.parent !== null) this.regularize(user);
      this.pending.add(alloca);
      this.changed = true;
      return;
    }
    const partitions = partitionSlices(uses, this.layout);
    if (partitions === null) return;
    const only = partitions.length === 1 ? partitions[0] : null;
    if (only !== null && only.type === null && only.size === size && only.isLive) return;
    if (this.context.shouldExecute()) this.split(uses, partitions);
  }

  private regularize(user: Instruction): void {
    if (user.opcode === Opcode.Load || user.opcode === Opcode.Store) splitAggregateAccess(this.builder, user);
    else if (user.opcode === Opcode.Call) this.pending.add(stageCopy(this.builder, user));
    else if ((user.opcode === Opcode.Phi || user.opcode === Opcode.Select) && canLoadThroughMerge(user, this.layout)) {
      const operands = user.operands;
      loadThroughMerge(this.builder, user);
      for (const operand of operands) if (operand !== user) this.revisit(operand);
      this.context.count('Number of loads moved through a phi or select');
    }
  }

  private split(uses: AllocaUses, partitions: readonly Partition[]): void {
    const { alloca, slices } = uses;
    const touched = new Map<Slice, Partition[]>(slices.map((slice) => [slice, []]));
    for (const partition of partitions) {
      if (partition.isLive) this.createPiece(uses, partition);
      for (const slice of partition.slices) touched.get(slice)!.push(partition);
    }
    for (const [slice, own] of touched) {
      const { access } = slice;
      if (alloca.handle !== null && slice.isWrite) this.describeDeadWrites(alloca, slice, own);
      if (access.opcode === Opcode.Call && isMemoryTransfer(access.intrinsic))
        this.revisit(access.operand(slice.isWrite ? 1 : 0));
      this.rewriter.rewrite(slice, own);
    }
    for (const access of uses.strays) access.replaceAndErase(poison(access.type));
    for (const marker of uses.markers) marker.eraseFromParent();
    if (alloca.handle !== null) this.splitDeclarations(alloca, partitions);
    for (const address of uses.addresses.toReversed()) address.eraseFromParent();
    this.context.count('Number of allocas split');
    this.changed = true;
  }

  private createPiece({ alloca, markers }: AllocaUses, partition: Partition): void {
    const context = alloca.type.context;
    const type = partition.type ?? context.arrayType(context.i8, partition.size);
    const alignment = commonAlignment(alloca.alignment, partition.begin);
    const piece = createAlloca(type, alignment, null, (alloca.type as PointerType).addressSpace).insertBefore(alloca);
    piece.name = derivedName(alloca, `.sroa.${partition.begin}`);
    partition.alloca = piece;
    if (partition.type !== null) this.promotable.push(piece);
    for (const marker of markers) {
      // For a promoted piece, the start of its life is enough to stop old values from being carried around loops.
      if (partition.type !== null && marker.intrinsic === Intrinsic.LifetimeEnd) continue;
      marker
        .clone()
        .insertBefore(marker)
        .setOperand(marker.argumentCount - 1, piece);
    }
  }

  private declarationsOf(alloca: AllocaInst): readonly Declaration[] {
    this.declarations ??= takeDeclarations(this.fn, (declared) => declared.isStatic);
    return this.declarations.get(alloca) ?? [];
  }

  /** A part that is never read gets no alloca, but a debugger can still show what is stored to it. */
  private describeDeadWrites(alloca: AllocaInst, slice: Slice, partitions: readonly Partition[]): void {
    const { access } = slice;
    for (const partition of partitions.filter(({ isLive }) => !isLive)) {
      const [begin, end] = [Math.max(slice.begin, partition.begin), Math.min(slice.end, partition.end)];
      const isWhole = access.opcode === Opcode.Store && begin === slice.begin && end === slice.end;
      for (const { record } of this.declarationsOf(alloca)) {
        const piece = declarePiece(record, alloca, begin, end);
        if (piece !== null)
          insertRecord(valueRecord(piece, isWhole ? access.value : poison(alloca.type)), access.next!, true);
      }
    }
  }

  private splitDeclarations(alloca: AllocaInst, partitions: readonly Partition[]): void {
    const whole = this.declarationsOf(alloca);
    this.declarations!.delete(alloca);
    for (const { alloca: piece, begin, end } of partitions) {
      if (piece === null) continue;
      const own = whole.flatMap(({ record, position }) => {
        const declared = declarePiece(record, piece, begin, end);
        return declared === null ? [] : [{ record: declared, position }];
      });
      this.declarations!.set(piece, own);
    }
  }

  private restoreDeclarations(): void {
    for (const [alloca, declarations] of this.declarations ?? []) {
      for (const { record, position } of declarations)
        insertRecord(record, position.parent === null ? alloca.next! : position);
    }
  }
}

export const sroa = functionPass(
  'sroa',
  {
    description: 'Split aggregates on the stack, and promote the pieces to registers',
    preserves: CFG,
    idempotent: true,
    options: {
      'modify-cfg': { default: false, help: "Accepted for LLVM's pipelines; no edge is ever changed" },
      'preserve-cfg': { default: false, help: "Accepted for LLVM's pipelines; no edge is ever changed" },
    },
  },
  (fn, context) => {
    let changed = false;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const allocas: AllocaInst[] = [];
      for (let instruction = fn.entryBlock.first; instruction !== null; instruction = instruction.next) {
        if (instruction.opcode === Opcode.Alloca && instruction.isStatic) allocas.push(instruction);
      }
      if (allocas.length === 0) break;
      const splitter = new Splitter(fn, context);
      splitter.run(allocas);
      const promotable = splitter.promotable.filter((alloca) => alloca.parent !== null);
      promoteAllocas(fn, promotable, () => context.get(dominatorAnalysis, fn));
      context.count('Number of allocas promoted', promotable.length);
      changed ||= splitter.changed || promotable.length > 0;
      if (promotable.length === 0 || !splitter.mayGainFromPromotion) break;
    }
    return changed;
  },
);
