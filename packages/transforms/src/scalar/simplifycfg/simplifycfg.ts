// Simplifies the control-flow graph. Each rule looks at one block; when one applies, the block and its neighbours go
// back on the worklist.

import {
  type BasicBlock,
  type BranchInst,
  edgeSource,
  filledArray,
  type IRFunction,
  Opcode,
  poison,
  reversePostOrder,
  type SwitchInst,
} from '@tsllvm/ir-core';
import { simplifyPhi } from '../../analysis/simplify/select.ts';
import { impliedOnEntry } from '../../analysis/value/implied.ts';
import { dominatorAnalysis, functionPass, type OptionValues, type PassContext } from '../../pass-manager/index.ts';
import { countPredecessors, hasPhis, mergeDuplicatePhis, mergeIntoPredecessor } from '../../utils/blocks.ts';
import { FoldingBuilder } from '../../utils/folding-builder.ts';
import {
  deleteDeadBlocks,
  foldTerminator,
  redirectTerminator,
  removeUnreachableBlocks,
} from '../../utils/terminators.ts';
import { findLoopHeaders } from '../../utils/threading.ts';
import { hoistCommonCode, sinkCommonCode } from './common-code.ts';
import { cutDeadEnd, mergeLandingPad, simplifyResume, simplifyUnreachable, unifyExits } from './dead-ends.ts';
import { bypassEmptyBlock, threadConstantPhi } from './empty-blocks.ts';
import { convertToSelects, joinConditions } from './if-conversion.ts';
import { convertToLookupTable } from './lookup-tables.ts';
import { combineDispatches, convertChainToSwitch } from './switch-formation.ts';
import { convertRangeToBranch, foldSwitchOnSelect, removeImpossibleCases } from './switches.ts';

/** Rules that undo each other would otherwise never stop. No real function comes near this. */
const MAX_VISITS_PER_BLOCK = 64;

const OPTIONS = {
  'hoist-common-insts': { default: false, help: 'Hoist what all successors start with' },
  'sink-common-insts': { default: false, help: 'Sink what all predecessors end with' },
  'switch-to-lookup': { default: false, help: 'Turn switches that choose constants into tables' },
  'speculate-blocks': { default: true, help: 'Turn short conditional code into selects' },
  'keep-loops': { default: true, help: 'Keep the empty blocks that give a loop one entry and one back edge' },
  late: { default: false, help: 'Hoist, sink and make tables, and do not keep loops' },
};

class CfgSimplifier {
  changed = false;
  private readonly builder: FoldingBuilder;
  private readonly worklist: BasicBlock[] = [];
  private isQueued: number[] = [];
  private isHeader: number[] = [];
  private readonly isLoopHeader = (block: BasicBlock): boolean =>
    block.id < this.isHeader.length && this.isHeader[block.id] === 1;

  constructor(
    private readonly fn: IRFunction,
    private readonly context: PassContext,
    private readonly options: OptionValues<typeof OPTIONS>,
  ) {
    this.builder = new FoldingBuilder(fn.parent!);
  }

  run(): void {
    const fn = this.fn;
    let blockCount = 0;
    for (let block = fn.firstBlock; block !== null; block = block.next, blockCount++)
      if (cutDeadEnd(block)) this.changed = true;
    if (fn.firstBlock === fn.lastBlock && fn.entryBlock.last!.opcode !== Opcode.Unreachable) return;
    let order =
      (this.changed ? null : this.context.getCached(dominatorAnalysis, fn)?.graph.blocks) ?? reversePostOrder(fn);
    if ((this.changed || order.length < blockCount) && removeUnreachableBlocks(fn)) this.changed = true;
    for (const opcode of [Opcode.Ret, Opcode.Resume] as const) {
      if ((opcode === Opcode.Resume && fn.personality === null) || !unifyExits(fn, opcode)) continue;
      order = [...order, fn.lastBlock!];
      this.changed = true;
    }
    while (this.drain(order)) {
      this.changed = true;
      // A cycle of blocks may have lost its way in.
      if (!this.isHeader.includes(1) || !removeUnreachableBlocks(fn)) break;
      order = reversePostOrder(fn);
    }
  }

  private drain(order: readonly BasicBlock[]): boolean {
    const { fn, worklist } = this;
    this.isHeader = findLoopHeaders(fn, order);
    this.isQueued = filledArray(fn.blockIdLimit, 0);
    worklist.length = 0;
    for (const block of order) this.enqueue(block);
    let changed = false;
    const neighbours: BasicBlock[] = [];
    const limit = MAX_VISITS_PER_BLOCK * order.length;
    for (let at = 0; at < worklist.length && at < limit; at++) {
      const block = worklist[at];
      this.isQueued[block.id] = 0;
      if (block.parent === null) continue;
      const newestBlock = fn.blockIdLimit;
      collectNeighbours(block, neighbours);
      if (!this.simplify(block)) continue;
      changed = true;
      this.context.count('Number of blocks simplified');
      for (const neighbour of neighbours) this.enqueue(neighbour);
      if (block.parent !== null) this.enqueueAround(block);
      // An arm that has changed may let the branch above it go, and a new block may be empty.
      for (const neighbour of neighbours) {
        if (neighbour.parent === null) continue;
        if (fn.blockIdLimit > newestBlock) this.enqueueAround(neighbour);
        else if (neighbour.last!.operandCount === 1 && neighbour.singlePredecessor !== null)
          this.enqueue(neighbour.singlePredecessor);
      }
    }
    return changed;
  }

  private enqueue(block: BasicBlock): void {
    while (this.isQueued.length <= block.id) this.isQueued.push(0);
    if (this.isQueued[block.id] === 1 || block.parent === null) return;
    this.isQueued[block.id] = 1;
    this.worklist.push(block);
  }

  private enqueueAround(block: BasicBlock): void {
    const around: BasicBlock[] = [];
    collectNeighbours(block, around);
    this.enqueue(block);
    for (const neighbour of around) this.enqueue(neighbour);
  }

  private simplify(block: BasicBlock): boolean {
    const { options } = this;
    if (block.previous !== null && (!block.hasPredecessors || block.uniquePredecessor === block)) {
      deleteDeadBlocks([block]);
      return true;
    }
    if (foldTerminator(block) || this.absorbSuccessors(block) || (hasPhis(block) && cleanPhis(block))) return true;
    if ((options.late || options['sink-common-insts']) && !this.isLoopHeader(block) && sinkCommonCode(block))
      return true;
    const terminator = block.last!;
    switch (terminator.opcode) {
      case Opcode.Br:
        return terminator.isConditional
          ? this.simplifyBranch(block, terminator)
          : this.simplifyJump(block, terminator.successor(0));
      case Opcode.Switch:
        return this.simplifySwitch(block, terminator);
      case Opcode.Unreachable:
        return simplifyUnreachable(block);
      case Opcode.Resume:
        return simplifyResume(terminator);
      default:
        return false;
    }
  }

  /** Working forward, each instruction of a chain of blocks moves only once. */
  private absorbSuccessors(block: BasicBlock): boolean {
    let changed = false;
    for (let next = block.singleSuccessor; next !== null && mergeIntoPredecessor(next); next = block.singleSuccessor)
      changed = true;
    return changed;
  }

  private simplifyJump(block: BasicBlock, successor: BasicBlock): boolean {
    if (block.isEHPad) return mergeLandingPad(block, successor);
    const isHeader = this.isLoopHeader(block);
    const keepsLoops = this.options['keep-loops'] && !this.options.late;
    if (keepsLoops && (isHeader || this.isLoopHeader(successor)) && countPredecessors(block, 2) > 1) return false;
    if (!bypassEmptyBlock(block, successor)) return false;
    if (isHeader && successor.id < this.isHeader.length) this.isHeader[successor.id] = 1;
    return true;
  }

  private simplifyDispatch(block: BasicBlock, terminator: BranchInst | SwitchInst): boolean {
    if (threadConstantPhi(block, terminator, this.isLoopHeader, this.builder.layout) || combineDispatches(terminator))
      return true;
    return (this.options.late || this.options['hoist-common-insts']) && hoistCommonCode(terminator);
  }

  private simplifyBranch(block: BasicBlock, branch: BranchInst): boolean {
    const implied = impliedOnEntry(branch.condition, block);
    if (implied !== null) {
      redirectTerminator(block, branch.successor(implied ? 0 : 1));
      return true;
    }
    if (this.simplifyDispatch(block, branch) || convertChainToSwitch(branch)) return true;
    return (
      this.options['speculate-blocks'] &&
      (joinConditions(branch, this.builder) || convertToSelects(branch, this.builder))
    );
  }

  private simplifySwitch(block: BasicBlock, instruction: SwitchInst): boolean {
    if (
      this.simplifyDispatch(block, instruction) ||
      foldSwitchOnSelect(instruction) ||
      removeImpossibleCases(instruction)
    )
      return true;
    if (convertRangeToBranch(instruction, this.builder)) return true;
    return (this.options.late || this.options['switch-to-lookup']) && convertToLookupTable(instruction, this.builder);
  }
}

function collectNeighbours(block: BasicBlock, neighbours: BasicBlock[]): void {
  while (neighbours.length > 0) neighbours.pop();
  for (let use = block.firstUse; use !== null; use = use.next) {
    const source = edgeSource(use);
    if (source !== null) neighbours.push(source);
  }
  const terminator = block.last!;
  for (let index = 0, count = terminator.successorCount; index < count; index++)
    neighbours.push(terminator.successor(index));
}

function cleanPhis(block: BasicBlock): boolean {
  let changed = false;
  for (let phi = block.first, next = phi; phi?.opcode === Opcode.Phi; phi = next) {
    next = phi.next;
    const value = phi.hasUses ? simplifyPhi(phi, null) : poison(phi.type);
    if (value === null) continue;
    phi.replaceAndErase(value);
    changed = true;
  }
  return (hasPhis(block) && mergeDuplicatePhis(block)) || changed;
}

export const simplifycfg = functionPass(
  'simplifycfg',
  { description: 'Simplify the control-flow graph', idempotent: true, options: OPTIONS },
  (fn, context, options) => {
    const simplifier = new CfgSimplifier(fn, context, options);
    simplifier.run();
    return simplifier.changed;
  },
);
