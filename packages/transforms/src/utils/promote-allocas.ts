// Promotes allocas that are only loaded and stored to SSA values.
//
// One walk over the function forwards stores to the loads of their own block, and notes for each alloca the last
// store of each block and the loads that remain. Each of those then takes the nearest definition above it in the
// dominator tree: a store, or a block of the stores' iterated dominance frontier, whose phi is made only now that it
// is needed. That gives pruned SSA with no liveness analysis and no renaming walk.

import {
  type AllocaInst,
  type BasicBlock,
  type CallInst,
  createPhi,
  type DominatorTree,
  edgeSource,
  filledArray,
  type Instruction,
  Intrinsic,
  type IRFunction,
  type LoadInst,
  Opcode,
  type PhiInst,
  poison,
  type StoreInst,
  truncate,
  undef,
  type Value,
} from '@tsllvm/ir-core';
import { simplifyPhi } from '../analysis/simplify/select.ts';
import { isLifetimeMarker, isOne } from '../analysis/value/match.ts';
import { derivedName } from './blocks.ts';
import { type Declaration, insertRecord, takeDeclarations, valueRecord } from './debug-records.ts';
import { nullArray } from './null-array.ts';

/** With no more definitions than this, trying each is quicker than climbing the tree. */
const FEW_DEFINITIONS = 8;

/** Whether all that uses an alloca is loads and stores of its own type, and lifetime markers. */
export function isPromotable(alloca: AllocaInst): boolean {
  const type = alloca.allocatedType;
  if (!isOne(alloca.arraySize) || alloca.isInAlloca || alloca.isSwiftError) return false;
  for (let use = alloca.firstUse; use !== null; use = use.next) {
    const user = use.user as Instruction;
    if (user.opcode === Opcode.Load) {
      if (user.type !== type || user.isVolatile) return false;
    } else if (user.opcode === Opcode.Store) {
      if (use.index === 0 || user.value.type !== type || user.isVolatile) return false;
    } else if (!isLifetimeMarker(user)) return false;
  }
  return true;
}

/** A store, or a lifetime marker, after which the contents are undefined. */
type Definition = StoreInst | CallInst;

class Slot {
  /** The last in each block that has one. */
  readonly definitions: Definition[] = [];
  /** Those with no definition before them in their block. */
  readonly exposedLoads: LoadInst[] = [];
  definingBlock: BasicBlock | null = null;
  declarations: readonly Declaration[] = NO_DECLARATIONS;

  constructor(readonly alloca: AllocaInst) {}

  valueOf(definition: Definition): Value {
    return definition.opcode === Opcode.Store ? definition.value : undef(this.alloca.allocatedType);
  }
}

const NO_DECLARATIONS: readonly Declaration[] = [];

/** By each block's place in the tree's graph; null for an empty one. */
export function dominanceFrontiers({ graph, parent }: DominatorTree): (number[] | null)[] {
  const { start, targets } = graph.predecessors;
  const frontiers = nullArray<number[]>(graph.blocks.length);
  for (let join = 0; join < frontiers.length; join++) {
    if (start[join + 1] - start[join] < 2) continue;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      for (let node = targets[edge]; node !== parent[join]; node = parent[node]) {
        const frontier = frontiers[node];
        if (frontier === null) frontiers[node] = [join];
        else if (frontier[frontier.length - 1] === join) break;
        else frontier.push(join);
      }
    }
  }
  return frontiers;
}

/** Finds the values of exposed loads, a slot at a time. Its tables are by block, and valid where stamped. */
class Resolver {
  readonly phis: PhiInst[] = [];
  private readonly frontiers: (number[] | null)[];
  private readonly definedStamp: number[];
  private readonly joinStamp: number[];
  private readonly nearestStamp: number[];
  private readonly nearest: number[];
  private readonly definitionAt: (Definition | null)[];
  private readonly phiAt: (PhiInst | null)[];
  /** The blocks that define the current slot or join its definitions. */
  private readonly marked: number[] = [];
  private stamp = 0;

  constructor(private readonly dominators: DominatorTree) {
    const count = dominators.graph.blocks.length;
    this.frontiers = dominanceFrontiers(dominators);
    this.definedStamp = filledArray(count, 0);
    this.joinStamp = filledArray(count, 0);
    this.nearestStamp = filledArray(count, 0);
    this.nearest = filledArray(count, 0);
    this.definitionAt = nullArray(count);
    this.phiAt = nullArray(count);
  }

  resolve(slot: Slot): void {
    const graph = this.dominators.graph;
    const firstPhi = this.phis.length;
    this.markBlocks(slot);
    for (const load of slot.exposedLoads) {
      const node = graph.indexOf(load.parent!);
      load.replaceAndErase(node < 0 ? poison(load.type) : this.valueAtStart(slot, node));
    }
    for (let index = firstPhi; index < this.phis.length; index++) {
      const phi = this.phis[index];
      const sources = phi.incomingBlocks;
      for (let use = phi.parent!.firstUse; use !== null; use = use.next) {
        const source = edgeSource(use);
        if (source !== null) sources.push(source);
      }
      sources.reverse();
      for (let edge = 0; edge < sources.length; edge++) {
        const node = graph.indexOf(sources[edge]);
        phi.appendOperand(node < 0 ? poison(phi.type) : this.valueAtEnd(slot, node));
      }
    }
  }

  private markBlocks(slot: Slot): void {
    const { marked, definedStamp, joinStamp } = this;
    const stamp = ++this.stamp;
    truncate(marked, 0);
    for (const definition of slot.definitions) {
      const node = this.dominators.graph.indexOf(definition.parent!);
      if (node < 0) continue;
      definedStamp[node] = stamp;
      this.definitionAt[node] = definition;
      marked.push(node);
    }
    for (let index = 0; index < marked.length; index++) {
      const frontier = this.frontiers[marked[index]];
      if (frontier === null) continue;
      for (let at = 0; at < frontier.length; at++) {
        const join = frontier[at];
        if (joinStamp[join] === stamp) continue;
        joinStamp[join] = stamp;
        this.phiAt[join] = null;
        if (definedStamp[join] !== stamp) marked.push(join);
      }
    }
  }

  /** The nearest marked block that dominates `start`; -1 if there is none. */
  private nearestMarked(start: number): number {
    const { marked, stamp, dominators } = this;
    if (marked.length <= FEW_DEFINITIONS) {
      let best = -1;
      for (let index = 0; index < marked.length; index++) {
        if (marked[index] > best && dominators.indexDominates(marked[index], start)) best = marked[index];
      }
      return best;
    }
    let top = start;
    while (
      top >= 0 &&
      this.definedStamp[top] !== stamp &&
      this.joinStamp[top] !== stamp &&
      this.nearestStamp[top] !== stamp
    )
      top = dominators.parent[top];
    const found = top >= 0 && this.nearestStamp[top] === stamp ? this.nearest[top] : top;
    for (let node = start; node !== top; node = dominators.parent[node]) {
      this.nearestStamp[node] = stamp;
      this.nearest[node] = found;
    }
    return found;
  }

  private valueAtEnd(slot: Slot, start: number): Value {
    const node = start < 0 ? -1 : this.nearestMarked(start);
    if (node < 0) return undef(slot.alloca.allocatedType);
    return this.definedStamp[node] === this.stamp
      ? slot.valueOf(this.definitionAt[node]!)
      : this.valueAtStart(slot, node);
  }

  private valueAtStart(slot: Slot, node: number): Value {
    if (this.joinStamp[node] !== this.stamp) return this.valueAtEnd(slot, this.dominators.parent[node]);
    let phi = this.phiAt[node];
    if (phi === null) {
      const block = this.dominators.graph.blocks[node];
      phi = createPhi(slot.alloca.allocatedType);
      phi.name = derivedName(slot.alloca, '.0');
      block.insert(phi, block.first);
      const position = slot.declarations.length === 0 ? null : block.firstInsertionPoint;
      if (position !== null)
        for (const { record } of slot.declarations) insertRecord(valueRecord(record, phi), position, true);
      this.phiAt[node] = phi;
      this.phis.push(phi);
    }
    return phi;
  }
}

/** Forwards within blocks, and erases all the accesses that are neither a last definition nor an exposed load. */
function scanAccesses(fn: IRFunction, slotOf: readonly (Slot | null)[]): void {
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let access = block.first, next = access; access !== null; access = next) {
      next = access.next;
      let pointer: Value;
      if (access.opcode === Opcode.Load || access.opcode === Opcode.Store) pointer = access.pointer;
      else if (access.opcode === Opcode.Call && access.operandCount === 2) pointer = access.operand(0);
      else continue;
      const slot = pointer.opcode === Opcode.Alloca ? slotOf[pointer.id] : null;
      if (slot === null) continue;
      const definitions = slot.definitions;
      if (access.opcode === Opcode.Load) {
        const value = slot.definingBlock === block ? slot.valueOf(definitions[definitions.length - 1]) : null;
        if (value === null) slot.exposedLoads.push(access);
        else access.replaceAndErase(value === access ? poison(access.type) : value);
        continue;
      }
      if (access.opcode === Opcode.Store) {
        for (const { record } of slot.declarations) insertRecord(valueRecord(record, access.value), next!, true);
      } else if (access.intrinsic === Intrinsic.LifetimeEnd) {
        access.eraseFromParent();
        continue;
      }
      if (slot.definingBlock === block) definitions.pop()!.eraseFromParent();
      definitions.push(access);
      slot.definingBlock = block;
    }
  }
}

/** Replaces those of the phis that have one value, and any phis that then have too. */
export function simplifyPhis(phis: PhiInst[], dominators: DominatorTree | null): void {
  for (let phi = phis.pop(); phi !== undefined; phi = phis.pop()) {
    const value = phi.parent === null ? null : simplifyPhi(phi, dominators);
    if (value === null) continue;
    for (let use = phi.firstUse; use !== null; use = use.next) if (use.user.opcode === Opcode.Phi) phis.push(use.user);
    phi.replaceAndErase(value);
  }
}

function moveDeclarations(fn: IRFunction, slotOf: readonly (Slot | null)[]): void {
  for (const [alloca, declarations] of takeDeclarations(fn, (alloca) => slotOf[alloca.id] !== null))
    slotOf[alloca.id]!.declarations = declarations;
}

/** Each alloca must be promotable. The dominator tree is asked for only if a value crosses blocks. */
export function promoteAllocas(
  fn: IRFunction,
  allocas: readonly AllocaInst[],
  getDominators: () => DominatorTree,
): void {
  if (allocas.length === 0) return;
  const slotOf = nullArray<Slot>(fn.valueIdLimit);
  let hasVariables = false;
  for (const alloca of allocas) {
    slotOf[alloca.id] = new Slot(alloca);
    hasVariables ||= alloca.handle !== null;
  }
  if (hasVariables) moveDeclarations(fn, slotOf);
  scanAccesses(fn, slotOf);

  let dominators: DominatorTree | null = null;
  let resolver: Resolver | null = null;
  const entry = fn.entryBlock;
  for (const alloca of allocas) {
    const slot = slotOf[alloca.id]!;
    const { definitions, exposedLoads } = slot;
    // Each block has one definition at most.
    const isDefinedLater = definitions.length > 1 || (definitions.length === 1 && definitions[0].parent !== entry);
    if (exposedLoads.length > 0 && isDefinedLater) {
      dominators ??= getDominators();
      resolver ??= new Resolver(dominators);
      resolver.resolve(slot);
    } else {
      for (const load of exposedLoads) {
        load.replaceAndErase(
          definitions.length === 0 || load.parent === entry ? undef(load.type) : slot.valueOf(definitions[0]),
        );
      }
    }
    for (const definition of definitions) definition.eraseFromParent();
    alloca.eraseFromParent();
  }
  if (resolver !== null) simplifyPhis(resolver.phis, dominators);
}
