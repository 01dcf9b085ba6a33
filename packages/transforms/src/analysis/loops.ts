// Natural loops. A loop is a header, and the blocks that it dominates and that lead back to it.
//
// Only the tree and each block's innermost loop are stored, so a pass that adds blocks keeps this analysis right
// with `addBlock`. All else, dominance within a loop included, is worked out from the loop's own blocks on demand.
// That way changing one loop never costs a walk over the whole function.

import {
  type BasicBlock,
  type DominatorTree,
  edgeSource,
  filledArray,
  type IRFunction,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Analysis, CFG, defineAnalysis, dominatorAnalysis } from '../pass-manager/analysis.ts';

export class Loop {
  parent: Loop | null = null;
  /** In the order of the function. */
  children: Loop[] = [];
  /** 1 for an outermost loop. */
  depth = 1;
  /** Set once the loop has been deleted or fully unrolled. */
  isRemoved = false;
  private order: BasicBlock[] | null = null;
  private places: Map<BasicBlock, number> | null = null;
  /** By place: a block dominates the `sizes` blocks from it on, in a preorder of the dominator tree. */
  private preorder: number[] = [];
  private sizes: number[] = [];

  constructor(
    readonly info: LoopInfo,
    public header: BasicBlock,
  ) {}

  get function(): IRFunction {
    return this.info.fn;
  }

  get isInnermost(): boolean {
    return this.children.length === 0;
  }

  contains(block: BasicBlock): boolean {
    return this.containsLoop(this.info.loopOf(block));
  }

  containsLoop(other: Loop | null): boolean {
    let loop = other;
    while (loop !== null && loop.depth > this.depth) loop = loop.parent;
    return loop === this;
  }

  /** Whether `value` is defined outside the loop. */
  isInvariant(value: Value): boolean {
    return value.kind !== ValueKind.Instruction || !this.contains(value.parent!);
  }

  /** In reverse post-order from the header, with those of inner loops. */
  get blocks(): readonly BasicBlock[] {
    if (this.order !== null) return this.order;
    const order: BasicBlock[] = [];
    const seen = new Set([this.header]);
    const path = [this.header];
    const remaining = [this.header.last!.successorCount];
    while (path.length > 0) {
      const top = path.length - 1;
      if (remaining[top] === 0) {
        order.push(path.pop()!);
        remaining.pop();
        continue;
      }
      const successor = path[top].last!.successor(--remaining[top]);
      if (!this.contains(successor) || seen.has(successor)) continue;
      seen.add(successor);
      path.push(successor);
      remaining.push(successor.last!.successorCount);
    }
    this.order = order.reverse();
    return order;
  }

  /** The one block outside the loop that branches to it. */
  get predecessor(): BasicBlock | null {
    return this.onlyHeaderPredecessor(false);
  }

  /** `predecessor`, if it branches nowhere else. */
  get preheader(): BasicBlock | null {
    const block = this.predecessor;
    return block !== null && block.last!.operandCount === 1 ? block : null;
  }

  /** The one block that branches back to the header. */
  get latch(): BasicBlock | null {
    return this.onlyHeaderPredecessor(true);
  }

  private onlyHeaderPredecessor(isInside: boolean): BasicBlock | null {
    let found: BasicBlock | null = null;
    for (let use = this.header.firstUse; use !== null; use = use.next) {
      const source = edgeSource(use);
      if (source === null || this.contains(source) !== isInside) continue;
      if (found !== null) return null;
      found = source;
    }
    return found;
  }

  isExiting(block: BasicBlock): boolean {
    const last = block.last!;
    for (let index = last.successorCount - 1; index >= 0; index--) {
      if (!this.contains(last.successor(index))) return true;
    }
    return false;
  }

  /** The blocks of the loop that may branch out of it. */
  get exitingBlocks(): BasicBlock[] {
    return this.blocks.filter((block) => this.isExiting(block));
  }

  /** The blocks outside the loop that it branches to, each once. */
  get exitBlocks(): BasicBlock[] {
    const exits = new Set<BasicBlock>();
    for (const block of this.blocks) {
      const last = block.last!;
      for (let index = 0, count = last.successorCount; index < count; index++) {
        if (!this.contains(last.successor(index))) exits.add(last.successor(index));
      }
    }
    return [...exits];
  }

  /** Whether only blocks of the loop branch to `exit`. */
  isDedicatedExit(exit: BasicBlock): boolean {
    for (let use = exit.firstUse; use !== null; use = use.next) {
      const source = edgeSource(use);
      if (source !== null && !this.contains(source)) return false;
    }
    return true;
  }

  /** Whether the loop has a preheader, one latch, and exits of its own. */
  get isSimplified(): boolean {
    return this.preheader !== null && this.latch !== null && this.exitBlocks.every((b) => this.isDedicatedExit(b));
  }

  /** For two blocks of the loop. */
  dominates(dominator: BasicBlock, block: BasicBlock): boolean {
    if (dominator === block || dominator === this.header) return true;
    const places = this.places ?? this.computeDominators();
    const above = places.get(dominator);
    if (above === undefined) return false;
    const distance = this.preorder[places.get(block) ?? 0] - this.preorder[above];
    return distance >= 0 && distance < this.sizes[above];
  }

  /** Cooper, Harvey and Kennedy's iteration. One round settles it unless the body has irreducible cycles. */
  private computeDominators(): Map<BasicBlock, number> {
    const blocks = this.blocks;
    const places = new Map<BasicBlock, number>();
    for (let place = 0; place < blocks.length; place++) places.set(blocks[place], place);
    const dominators = filledArray(blocks.length, -1);
    dominators[0] = 0;
    for (let changed = true; changed; ) {
      changed = false;
      for (let place = 1; place < blocks.length; place++) {
        let common = -1;
        for (let use = blocks[place].firstUse; use !== null; use = use.next) {
          let other = places.get(edgeSource(use)!) ?? -1;
          if (other < 0 || dominators[other] < 0) continue;
          if (common < 0) common = other;
          while (common !== other) {
            if (common > other) common = dominators[common];
            else other = dominators[other];
          }
        }
        changed ||= common !== dominators[place];
        dominators[place] = common;
      }
    }
    this.sizes = filledArray(blocks.length, 1);
    this.preorder = filledArray(blocks.length, 0);
    const taken = filledArray(blocks.length, 1);
    for (let place = blocks.length - 1; place > 0; place--) this.sizes[dominators[place]] += this.sizes[place];
    for (let place = 1; place < blocks.length; place++) {
      this.preorder[place] = this.preorder[dominators[place]] + taken[dominators[place]];
      taken[dominators[place]] += this.sizes[place];
    }
    this.places = places;
    return places;
  }

  /** To be called when edges within the loop change. `LoopInfo`'s own methods do so. */
  noteChange(): void {
    for (let loop: Loop | null = this; loop !== null; loop = loop.parent) loop.order = loop.places = null;
  }
}

export class LoopInfo {
  /** In the order of the function. */
  topLevel: Loop[] = [];
  hasUnreachableBlocks: boolean;
  /** By block id. */
  private readonly innermost: (Loop | null)[] = [];

  constructor(
    readonly fn: IRFunction,
    tree: DominatorTree,
  ) {
    const { blocks, predecessors } = tree.graph;
    let total = 0;
    for (let block = fn.firstBlock; block !== null; block = block.next) total++;
    this.hasUnreachableBlocks = total > blocks.length;
    const found: Loop[] = [];
    // For each block seen, a block nearer to the header of the outermost loop found around it so far.
    let representative: number[] | null = null;
    const pending: number[] = [];
    const pushPredecessors = (node: number, dominator: number): void => {
      for (let edge = predecessors.start[node]; edge < predecessors.start[node + 1]; edge++) {
        const source = predecessors.targets[edge];
        if (source >= dominator && tree.indexDominates(dominator, source)) pending.push(source);
      }
    };
    for (let header = blocks.length - 1; header > 0; header--) {
      pushPredecessors(header, header);
      if (pending.length === 0) continue;
      representative ??= filledArray(blocks.length, -1);
      const loop = new Loop(this, blocks[header]);
      found.push(loop);
      this.assign(loop.header, loop);
      representative[header] = header;
      while (pending.length > 0) {
        let node = pending.pop()!;
        while (representative[node] >= 0 && representative[node] !== node) {
          const next: number = representative[node];
          representative[node] = header;
          node = next;
        }
        if (node === header) continue;
        if (representative[node] < 0) this.assign(blocks[node], loop);
        else this.loopOf(blocks[node])!.parent = loop;
        representative[node] = header;
        pushPredecessors(node, header);
      }
    }
    for (const loop of found.reverse()) this.attach(loop, loop.parent);
  }

  /** The innermost loop that holds `block`. */
  loopOf(block: BasicBlock): Loop | null {
    return block.id < this.innermost.length ? this.innermost[block.id] : null;
  }

  depthOf(block: BasicBlock): number {
    return this.loopOf(block)?.depth ?? 0;
  }

  isHeader(block: BasicBlock): boolean {
    return this.loopOf(block)?.header === block;
  }

  /** Every loop, each after those within it. */
  get innermostFirst(): Loop[] {
    const order: Loop[] = [];
    const pending = this.topLevel.slice();
    for (let loop = pending.pop(); loop !== undefined; loop = pending.pop()) {
      if (loop.isRemoved) continue;
      order.push(loop);
      for (const child of loop.children) pending.push(child);
    }
    return order.reverse();
  }

  /** Makes `loop` the innermost one of a new or moved block. */
  addBlock(block: BasicBlock, loop: Loop | null): void {
    this.assign(block, loop);
    loop?.noteChange();
  }

  addLoop(header: BasicBlock, parent: Loop | null): Loop {
    const loop = new Loop(this, header);
    this.attach(loop, parent);
    this.addBlock(header, loop);
    return loop;
  }

  /** Hands the loop's blocks and inner loops to its parent. To be called while its blocks are still connected. */
  dissolve(loop: Loop): void {
    const { parent } = loop;
    for (const block of loop.blocks) if (this.loopOf(block) === loop) this.assign(block, parent);
    const siblings = parent?.children ?? this.topLevel;
    siblings.splice(siblings.indexOf(loop), 1);
    for (const child of loop.children) {
      child.parent = parent;
      siblings.push(child);
    }
    const pending = loop.children;
    for (let inner = pending.pop(); inner !== undefined; inner = pending.pop()) {
      inner.depth--;
      for (const child of inner.children) pending.push(child);
    }
    loop.isRemoved = true;
    loop.noteChange();
  }

  private attach(loop: Loop, parent: Loop | null): void {
    loop.parent = parent;
    loop.depth = (parent?.depth ?? 0) + 1;
    (parent?.children ?? this.topLevel).push(loop);
  }

  private assign(block: BasicBlock, loop: Loop | null): void {
    while (this.innermost.length <= block.id) this.innermost.push(null);
    this.innermost[block.id] = loop;
  }
}

export const loopAnalysis: Analysis<IRFunction, LoopInfo> = defineAnalysis(
  'loops',
  { dependsOn: CFG },
  (fn, context) => new LoopInfo(fn, context.get(dominatorAnalysis, fn)),
);
