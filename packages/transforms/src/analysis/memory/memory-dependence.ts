// Memory dependence: what a load would read, found by walking back from it. Nothing is kept between queries, so a pass
// may change the function freely; each query has a budget instead.

import {
  type Attachments,
  type BasicBlock,
  type CallInst,
  type CallLike,
  type Constant,
  type DataLayout,
  edgeSource,
  foldLoadFromConstant,
  type Instruction,
  Intrinsic,
  type LoadInst,
  MetadataKind,
  Opcode,
  replaceAttachment,
  type StoreInst,
  type Type,
  truncate,
  type Use,
  undef,
  ValueKind,
} from '@tsllvm/ir-core';
import { isWholeBytes } from '../../utils/folding-builder.ts';
import { transfersExecution } from '../legality/control.ts';
import { isMemorySet, isMemoryTransfer, isVolatileTransfer } from '../value/match.ts';

import { type AliasAnalysis, isConstantMemory } from './alias-analysis.ts';
import { initialValue } from './allocations.ts';
import { MemoryLocation } from './memory-location.ts';
import { accessedType, stripConstantOffsets } from './pointers.ts';

const MAX_SCANNED_INSTRUCTIONS = 1000;
export const MAX_SCANNED_BLOCKS = 100;

/** Something that fixes the bytes of a location. */
export interface AvailableValue {
  /** A load, a store, a memset, or a constant that is the value itself. */
  readonly source: LoadInst | StoreInst | CallInst | Constant;
  /** Of the location within what the source touches. */
  readonly offset: number;
}

enum Scan {
  /** Nothing on the way touches the location. */
  Transparent,
  Available,
  /** Something may write it, or the budget is spent. */
  Clobbered,
}

/** The values that reach a load from the predecessors of a block above it. */
export interface MergedDependence {
  /** The load's block, or the nearest above it with several predecessors. */
  readonly merge: BasicBlock;
  /** Each block ends with the value beside it. */
  readonly blocks: BasicBlock[];
  readonly values: AvailableValue[];
  /** The one predecessor of `merge` in which the value is not known, if there is one. */
  readonly missing: BasicBlock | null;
}

export class MemoryDependence {
  /** What the last scan that gave `Available` found. */
  found: AvailableValue | null = null;
  /** Whether the load of the last query runs whenever its merge block does. */
  isAnticipated = true;
  private readonly layout: DataLayout;
  private budget = 0;
  private mayNotArrive = false;
  private hasLeftScope = false;
  /** By block id: the location that was sought there, during the current query. */
  private readonly sought: (MemoryLocation | null)[] = [];
  private readonly visited: BasicBlock[] = [];

  constructor(private readonly aliases: AliasAnalysis) {
    this.layout = aliases.layout;
  }

  /** What a simple load reads: one value, values that merge, or null if that is unknown on more than one way in. */
  dependenceOf(load: LoadInst): AvailableValue | MergedDependence | null {
    const result = this.search(load);
    this.forgetFrom(0);
    return result;
  }

  /** As `dependenceOf`, but only within the block and a short way back. */
  localValueOf(load: LoadInst, budget: number): AvailableValue | null {
    this.budget = budget;
    return this.scan(load.previous, this.aliases.locationOf(load), load.type) === Scan.Available ? this.found : null;
  }

  private search(load: LoadInst): AvailableValue | MergedDependence | null {
    let location: MemoryLocation | null = this.aliases.locationOf(load);
    if (!location.hasKnownSize) return null;
    this.budget = MAX_SCANNED_INSTRUCTIONS;
    this.mayNotArrive = this.hasLeftScope = false;
    let block = load.parent!;
    for (let start = load.previous; ; start = block.last) {
      const result = this.scan(start, location, load.type);
      if (result !== Scan.Transparent) return result === Scan.Available ? this.found : null;
      const predecessor = block.singlePredecessor;
      if (predecessor === null) break;
      location = this.crossEdge(location, block, predecessor);
      if (location === null || this.visited.length >= MAX_SCANNED_BLOCKS) return null;
      if (predecessor.last!.successorCount > 1) this.mayNotArrive = true;
      block = predecessor;
      this.remember(block, location);
    }
    this.isAnticipated = !this.mayNotArrive;
    return this.searchPredecessors(load, block, location);
  }

  private searchPredecessors(load: LoadInst, merge: BasicBlock, location: MemoryLocation): MergedDependence | null {
    const blocks: BasicBlock[] = [];
    const values: AvailableValue[] = [];
    let missing: BasicBlock | null = null;
    for (let use = merge.firstUse; use !== null; use = use.next) {
      const predecessor = edgeSource(use);
      if (predecessor === null) continue;
      const visitedCount = this.visited.length;
      const valueCount = values.length;
      const translated = this.crossEdge(location, merge, predecessor);
      if (translated === null) return null;
      if (this.isAvailableAtEnd(predecessor, translated, load, blocks, values)) continue;
      if (missing !== null || this.budget <= 0) return null;
      missing = predecessor;
      this.forgetFrom(visitedCount);
      truncate(blocks, valueCount);
      truncate(values, valueCount);
    }
    return values.length === 0 ? null : { merge, blocks, values, missing };
  }

  /** Whether every path to the end of `start` has a known value, adding those to `blocks` and `values`. */
  private isAvailableAtEnd(
    start: BasicBlock,
    startLocation: MemoryLocation,
    load: LoadInst,
    blocks: BasicBlock[],
    values: AvailableValue[],
  ): boolean {
    let next = this.visited.length;
    if (!this.enqueue(start, startLocation)) return false;
    for (; next < this.visited.length; next++) {
      const block = this.visited[next];
      const location = this.sought[block.id]!;
      const result = this.scan(block.last, location, load.type);
      if (result === Scan.Available) {
        blocks.push(block);
        values.push(this.found!);
        continue;
      }
      if (result === Scan.Clobbered || block === load.parent || block.firstUse === null) return false;
      for (let use = block.firstUse as Use | null; use !== null; use = use.next) {
        const predecessor = edgeSource(use);
        if (predecessor === null) continue;
        const translated = this.crossEdge(location, block, predecessor);
        if (translated === null || !this.enqueue(predecessor, translated)) return false;
      }
    }
    return true;
  }

  /** False if the block cannot be searched: one value a block is all that SSA form can hold. */
  private enqueue(block: BasicBlock, location: MemoryLocation): boolean {
    const earlier = block.id < this.sought.length ? this.sought[block.id] : null;
    if (earlier !== null) return earlier === location || earlier.distanceTo(location) === 0;
    this.remember(block, location);
    return this.visited.length <= MAX_SCANNED_BLOCKS;
  }

  private remember(block: BasicBlock, location: MemoryLocation): void {
    while (this.sought.length <= block.id) this.sought.push(null);
    this.sought[block.id] = location;
    this.visited.push(block);
  }

  private forgetFrom(count: number): void {
    while (this.visited.length > count) this.sought[this.visited.pop()!.id] = null;
  }

  private crossEdge(location: MemoryLocation, block: BasicBlock, predecessor: BasicBlock): MemoryLocation | null {
    // Scopes hold within one run of their declaration, and a loop may lead from here to an earlier run.
    const tags = this.hasLeftScope && block.singlePredecessor === null ? withoutScopes(location.tags) : location.tags;
    return tags === location.tags && !location.dependsOn(block)
      ? location
      : location.translated(block, predecessor, tags, this.layout);
  }

  private offer(source: AvailableValue['source'], offset: number): Scan {
    this.found = { source, offset };
    return Scan.Available;
  }

  /** Whether a load of `type` at `location` can be had from what `access` loads or stores at `own`. */
  private provides(access: LoadInst | StoreInst, own: MemoryLocation, location: MemoryLocation, type: Type): boolean {
    if (own.base !== location.base || !access.isSimple || !own.covers(location)) return false;
    const whole = accessedType(access);
    if (whole === type) return true;
    // A scalar is poison if any of its bytes is, though those that are wanted may be fine.
    const mayHidePoison =
      access.opcode === Opcode.Load && own.size > location.size && access.getMetadata(MetadataKind.NoUndef) === null;
    return !mayHidePoison && isWholeBytes(whole, this.layout) && isWholeBytes(type, this.layout) && own.size <= 32;
  }

  /** Looks from `start` back to the top of its block. */
  private scan(start: Instruction | null, location: MemoryLocation, type: Type): Scan {
    const aliases = this.aliases;
    for (let instruction = start; instruction !== null; instruction = instruction.previous) {
      if (--this.budget < 0) return Scan.Clobbered;
      switch (instruction.opcode) {
        case Opcode.Load:
        case Opcode.Store: {
          const own = aliases.locationOf(instruction);
          if (this.provides(instruction, own, location, type))
            return this.offer(instruction, location.offset - own.offset);
          if (instruction === location.base) return Scan.Clobbered;
          if (instruction.isSimple) {
            if (instruction.opcode === Opcode.Store && aliases.mayAlias(own, location) && !isConstantMemory(location))
              return Scan.Clobbered;
          } else if (aliases.mayModify(instruction, location)) return Scan.Clobbered;
          else this.mayNotArrive = true;
          break;
        }
        case Opcode.Alloca:
          if (instruction === location.object) return this.offer(undef(type), 0);
          break;
        case Opcode.Call:
        case Opcode.Invoke:
        case Opcode.CallBr: {
          const result = this.scanCall(instruction, location, type);
          if (result !== Scan.Transparent) return result;
          break;
        }
        case Opcode.Fence:
        case Opcode.AtomicRMW:
        case Opcode.AtomicCmpXchg:
        case Opcode.VAArg:
        case Opcode.CatchPad:
        case Opcode.CatchRet:
          if (aliases.mayModify(instruction, location)) return Scan.Clobbered;
      }
    }
    return Scan.Transparent;
  }

  private scanCall(call: CallLike, location: MemoryLocation, type: Type): Scan {
    const id = call.intrinsic;
    if (call === location.object) {
      const initial = initialValue(call, type);
      return initial === null ? Scan.Clobbered : this.offer(initial, 0);
    }
    if (id === Intrinsic.LifetimeStart && call.operand(call.argumentCount - 1) === location.object)
      return this.offer(undef(type), 0);
    if (id === Intrinsic.ExperimentalNoaliasScopeDecl) this.hasLeftScope = true;
    else if (this.aliases.mayModify(call, location)) {
      return call.opcode === Opcode.Call && (isMemorySet(id) || isMemoryTransfer(id))
        ? this.scanTransfer(call, location, type)
        : Scan.Clobbered;
    } else if (!this.mayNotArrive && !transfersExecution(call)) this.mayNotArrive = true;
    return Scan.Transparent;
  }

  private scanTransfer(call: CallInst, location: MemoryLocation, type: Type): Scan {
    const written = MemoryLocation.ofArgument(call, 0, this.layout);
    if (isVolatileTransfer(call) || !written.covers(location) || !isWholeBytes(type, this.layout))
      return Scan.Clobbered;
    if (isMemorySet(call.intrinsic)) return this.offer(call, 0);
    const { base, offset } = stripConstantOffsets(call.operand(1), this.layout);
    if (base.kind !== ValueKind.GlobalVariable || !base.isConstant || !base.hasDefinitiveInitializer)
      return Scan.Clobbered;
    const value = foldLoadFromConstant(base.initializer!, type, offset + location.offset - written.offset, this.layout);
    return value === null ? Scan.Clobbered : this.offer(value, 0);
  }
}

function withoutScopes(tags: Attachments): Attachments {
  return replaceAttachment(replaceAttachment(tags, MetadataKind.AliasScope, null), MetadataKind.NoAlias, null);
}

/**
 * Whether `test` holds of no instruction on any path from just after `first` to just before `last`. `first` dominates
 * `last`. False too if there are more than `budget` instructions.
 */
export function noneBetween(
  first: Instruction,
  last: Instruction,
  budget: number,
  test: (instruction: Instruction) => boolean,
): boolean {
  let remaining = budget;
  const blocks: BasicBlock[] = [];
  let block = last.parent!;
  for (let start = last.previous, next = 0; ; start = block.last) {
    let instruction = start;
    for (; instruction !== null && instruction !== first; instruction = instruction.previous) {
      if (--remaining < 0 || test(instruction)) return false;
    }
    if (instruction === null) {
      if (block.firstUse === null) return false;
      for (let use = block.firstUse as Use | null; use !== null; use = use.next) {
        const predecessor = edgeSource(use);
        if (--remaining < 0) return false;
        if (predecessor !== null && !blocks.includes(predecessor)) blocks.push(predecessor);
      }
    }
    if (next === blocks.length) return true;
    block = blocks[next++];
  }
}
