// Global value numbering, with the removal of loads and expressions that are redundant on all paths, or on all but one.
//
// An edge may be split on the way. The dominator tree does not know the new block, which only ever holds what was
// moved into it, and is not visited.

import {
  type BasicBlock,
  type CallInst,
  createPhi,
  type DominatorTree,
  edgeSource,
  type Instruction,
  type IRFunction,
  isBinaryInst,
  isCastInst,
  isUndefOrPoison,
  type LoadInst,
  MetadataKind,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { endsInPlainBranch } from '../../analysis/legality/control.ts';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { AliasAnalysis, isSharedMemory, writesSharedMemory } from '../../analysis/memory/alias-analysis.ts';
import { isRemovableAllocation } from '../../analysis/memory/allocations.ts';
import {
  type AvailableValue,
  MAX_SCANNED_BLOCKS,
  MemoryDependence,
  type MergedDependence,
  noneBetween,
} from '../../analysis/memory/memory-dependence.ts';
import { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import { isFunctionLocalObject } from '../../analysis/memory/pointers.ts';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { isMemorySet, isMemoryTransfer } from '../../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { countPredecessors, derivedName, splitEdge, valueOnEdge } from '../../utils/blocks.ts';
import { FoldingBuilder } from '../../utils/folding-builder.ts';
import { materializeAvailable } from '../../utils/forwarding.ts';
import { dropUndefinedBehaviourHints, mergeInstructionFacts } from '../../utils/metadata.ts';
import { simplifyPhis } from '../../utils/promote-allocas.ts';
import { SSAUpdater } from '../../utils/ssa-updater.ts';
import { removeUnreachableBlocks } from '../../utils/terminators.ts';
import { isMergeableCall } from './expression-table.ts';
import { RedundancyWalk } from './redundancy-walk.ts';
import { Touched, TouchedMemory } from './touched-memory.ts';

const MAX_TRANSLATION_DEPTH = 4;
const MAX_CALL_DISTANCE = 200;
const MAX_MERGED_EXPRESSIONS = 8;

class Gvn extends RedundancyWalk {
  hasSplitEdges = false;
  private readonly aliases: AliasAnalysis;
  private readonly dependence: MemoryDependence;
  private readonly touched: TouchedMemory;
  /** Whether the nearest join at or above the current block has a back edge; undefined until asked. */
  private followsHeader: boolean | undefined;
  /** The predecessors of the current block, if it is a small join that no back edge leads to; undefined until asked. */
  private joined: BasicBlock[] | null | undefined = null;

  constructor(fn: IRFunction, dominators: DominatorTree, context: PassContext) {
    super(fn, dominators, context);
    this.aliases = new AliasAnalysis(fn, dominators.graph);
    this.dependence = new MemoryDependence(this.aliases);
    this.touched = new TouchedMemory(fn);
  }

  protected enterBlock(_block: BasicBlock, depth: number): void {
    this.touched.enterBlock(depth);
    this.joined = this.followsHeader = undefined;
  }

  private joinedBy(block: BasicBlock): BasicBlock[] | null {
    const count = countPredecessors(block, MAX_MERGED_EXPRESSIONS + 1);
    if (count < 2 || count > MAX_MERGED_EXPRESSIONS || block.isEHPad) return null;
    const predecessors = block.predecessors;
    for (const predecessor of predecessors) if (this.isBackEdge(predecessor, block)) return null;
    return predecessors;
  }

  private isBackEdge(from: BasicBlock, to: BasicBlock): boolean {
    const graph = this.dominators.graph;
    return graph.indexOf(from) >= graph.indexOf(to);
  }

  protected visitEffect(instruction: Instruction): void {
    if (instruction.opcode === Opcode.Load && instruction.isSimple) this.visitLoad(instruction);
    else if (instruction.opcode === Opcode.Store) this.touched.add(this.aliases.locationOf(instruction));
    else if (instruction.opcode === Opcode.Phi) this.touched.addPhi(instruction);
    else if (instruction.opcode !== Opcode.Call) return;
    else if (writesSharedMemory(instruction)) this.touched.addBarrier();
    else if (isMemorySet(instruction.intrinsic) || isMemoryTransfer(instruction.intrinsic))
      this.touched.add(MemoryLocation.ofArgument(instruction, 0, this.layout));
    else if (isMergeableCall(instruction)) this.visitReadingCall(instruction);
  }

  /** Replaces an expression that each predecessor has computed by a phi of those. */
  protected visitNewExpression(instruction: Instruction): void {
    // Comparisons and addresses fold into their users, so a phi of them costs more than it saves.
    if (this.joined === null || !(isBinaryInst(instruction) || isCastInst(instruction))) return;
    const block = instruction.parent!;
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      if (operand.kind === ValueKind.Instruction && operand.parent === block && operand.opcode !== Opcode.Phi) return;
    }
    this.joined ??= this.joinedBy(block);
    if (this.joined !== null) this.mergeByPhi(instruction, block, this.joined);
  }

  private mergeByPhi(instruction: Instruction, block: BasicBlock, predecessors: readonly BasicBlock[]): void {
    const { operands } = instruction;
    const values: Value[] = [];
    for (const predecessor of predecessors) {
      for (let index = 0; index < operands.length; index++)
        instruction.setOperand(index, valueOnEdge(operands[index], predecessor, block));
      const value = this.dominators.isReachable(predecessor) ? this.expressions.findAt(instruction, predecessor) : null;
      if (value === null) break;
      values.push(value);
    }
    for (let index = 0; index < operands.length; index++) instruction.setOperand(index, operands[index]);
    if (values.length < predecessors.length || !this.context.shouldExecute()) return;
    for (const value of values) mergeInstructionFacts(value as Instruction, instruction, false);
    const phi = createPhi(instruction.type, values, predecessors.slice()).insertBefore(block.first!);
    phi.name = derivedName(instruction, '.pre-phi');
    this.replace(instruction, phi, 'Number of expressions merged by a phi');
  }

  private visitReadingCall(call: CallInst): void {
    const earlier = this.expressions.findOrAdd(call, true);
    if (
      earlier === null ||
      !noneBetween(earlier, call, MAX_CALL_DISTANCE, (other) => this.aliases.mayClobberCall(other, call))
    )
      return;
    mergeInstructionFacts(earlier, call, false);
    this.replace(call, earlier, 'Number of calls removed');
    this.expressions.findOrAdd(earlier, true);
  }

  private isBelowHeader(start: BasicBlock): boolean {
    let block = start;
    for (let steps = 0, above = block.singlePredecessor; above !== null; above = block.singlePredecessor) {
      if (++steps > MAX_SCANNED_BLOCKS) return false;
      block = above;
    }
    for (let use = block.firstUse; use !== null; use = use.next) {
      const predecessor = edgeSource(use);
      if (predecessor !== null && this.isBackEdge(predecessor, block)) return true;
    }
    return false;
  }

  private mayHaveValue(location: MemoryLocation): boolean {
    const touched = this.touched.add(location);
    if (touched === Touched.Recently) return true;
    // A new object has contents of its own.
    const { object, base } = location;
    if (object.kind === ValueKind.Instruction && (isFunctionLocalObject(object) || isRemovableAllocation(object)))
      return true;
    return touched === Touched.Never ? base.opcode === Opcode.Phi : !isSharedMemory(location);
  }

  private visitLoad(load: LoadInst): void {
    // Without an earlier access, the value can come only around a loop.
    if (!this.mayHaveValue(this.aliases.locationOf(load))) {
      this.followsHeader ??= this.isBelowHeader(load.parent!);
      if (!this.followsHeader) return;
    }
    const found = this.dependence.dependenceOf(load);
    if (found !== null && this.context.shouldExecute()) this.replaceLoad(load, found);
  }

  private replaceLoad(load: LoadInst, found: AvailableValue | MergedDependence): void {
    const builder = new FoldingBuilder(this.fn.parent!);
    if ('source' in found)
      this.replace(load, materializeAvailable(builder.moveBefore(load), found, load), 'Number of loads removed');
    else this.replaceByMerge(load, found, builder);
  }

  private replaceByMerge(load: LoadInst, found: MergedDependence, builder: FoldingBuilder): void {
    const { merge, blocks, values, missing } = found;
    // Uninitialised memory on the other paths is no reason to move a load.
    if (missing !== null && values.every(({ source }) => isUndefOrPoison(source))) return;
    const moved = missing === null ? null : this.loadOnEdge(load, missing, merge);
    if (missing !== null && moved === null) return;
    const updater = new SSAUpdater(load.type, load.name);
    if (moved !== null) updater.addDefinition(moved.parent!, moved);
    for (let index = 0; index < blocks.length; index++) {
      updater.addDefinition(
        blocks[index],
        materializeAvailable(builder.moveBefore(blocks[index].last!), values[index], load),
      );
    }
    this.replace(
      load,
      updater.valueAtStart(merge),
      moved === null ? 'Number of loads removed' : 'Number of loads moved to a predecessor',
    );
    simplifyPhis(updater.insertedPhis, null);
  }

  /** Whether an address can be computed at the end of a predecessor of `merge`, which dominates its definition or follows it. */
  private isTranslatable(value: Value, merge: BasicBlock, depth: number): boolean {
    if (!this.isAtOrBelow(value, merge)) return true;
    if (value.opcode === Opcode.Phi) return value.parent === merge;
    if (
      depth >= MAX_TRANSLATION_DEPTH ||
      value.opcode === Opcode.Load ||
      value.opcode === Opcode.Call ||
      !isSafeToSpeculate(value)
    )
      return false;
    return value.operands.every((operand) => this.isTranslatable(operand, merge, depth + 1));
  }

  private isAtOrBelow(value: Value, merge: BasicBlock): value is Instruction {
    return value.kind === ValueKind.Instruction && this.dominators.dominates(merge, value.parent!);
  }

  private translate(value: Value, merge: BasicBlock, predecessor: BasicBlock): Value {
    if (!this.isAtOrBelow(value, merge)) return value;
    if (value.opcode === Opcode.Phi) return value.incomingValueFor(predecessor)!;
    const operands = value.operands.map((operand) => this.translate(operand, merge, predecessor));
    const copy = value.clone();
    for (let index = 0; index < operands.length; index++) copy.setOperand(index, operands[index]);
    copy.insertBefore(predecessor.last!);
    const simplified = simplifyInstruction(copy, this.layout);
    if (simplified !== null) copy.eraseFromParent();
    return simplified ?? copy;
  }

  /** Copies a load to the one edge into `merge` that does not have its value, if that is safe. */
  private loadOnEdge(load: LoadInst, predecessor: BasicBlock, merge: BasicBlock): LoadInst | null {
    const isAnticipated = this.dependence.isAnticipated;
    if (merge.isEHPad || !this.isTranslatable(load.pointer, merge, 0)) return null;
    if (!isAnticipated && (load.parent !== merge || !isSafeToSpeculate(load))) return null;
    let target: BasicBlock | null = predecessor;
    if (predecessor.last!.successorCount > 1 || !endsInPlainBranch(predecessor)) {
      target = this.isBackEdge(predecessor, merge) ? null : splitEdge(predecessor, merge);
      if (target === null) return null;
      this.hasSplitEdges = true;
      this.joined = null;
    }
    const pointer = this.translate(load.pointer, merge, target);
    const copy = load.clone().insertBefore(target.last!);
    copy.setOperand(0, pointer);
    copy.name = derivedName(load, '.pre');
    this.touched.add(this.aliases.locationOf(copy));
    if (!isAnticipated) dropUndefinedBehaviourHints(copy);
    // The copy may now come before the declarations of its scopes.
    copy.setMetadata(MetadataKind.AliasScope, null);
    copy.setMetadata(MetadataKind.NoAlias, null);
    return copy;
  }
}

export const gvn = functionPass(
  'gvn',
  { description: 'Remove redundant expressions and loads', idempotent: true },
  (fn, context) => {
    const dominators = context.get(dominatorAnalysis, fn);
    const hadDeadBlocks = dominators.graph.blocks.length < fn.blockIdLimit && removeUnreachableBlocks(fn);
    // The tree never held those blocks, so it stays right.
    if (hadDeadBlocks) context.invalidate(fn, dominatorAnalysis);
    const walk = new Gvn(fn, dominators, context);
    walk.run();
    return walk.hasSplitEdges || ((walk.changed || hadDeadBlocks) && CFG);
  },
);
