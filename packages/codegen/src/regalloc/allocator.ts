import { removeRepeatedComparisons } from '../machine/comparisons.ts';
import { ControlFlowAnalysis } from '../machine/control-flow.ts';
import { estimateFrequencies } from '../machine/frequency.ts';
import { type MachineFunction, NO_INSTRUCTION, Pseudo } from '../machine/function.ts';
import { InvariantHoisting } from '../machine/hoisting.ts';
import { SlotSharing } from '../machine/slot-sharing.ts';
import type { MachineTarget, RegisterBanks } from '../machine/target.ts';
import { Assignment } from './assignment.ts';
import { checkAllocation } from './checker.ts';
import { Coalescer } from './coalesce.ts';
import { CopyPropagation, lowerPhis } from './copies.ts';
import { hoistEdgeMoves } from './edge-moves.ts';
import { GreedyAllocator } from './greedy.ts';
import { Intervals } from './intervals.ts';
import { Liveness } from './liveness.ts';
import { Numbering } from './numbering.ts';
import { RedundantMoves } from './redundant-moves.ts';
import { Rewriter } from './rewrite.ts';

export interface ValueObserver {
  /** Sees the allocated function with its Copy instructions. `originalOf` gives the register that took another's place. */
  observe(originalOf: (register: number) => number): void;
}

interface AllocationOptions {
  readonly observer?: ValueObserver;
  /** Without it there is no hoisting, commuting or splitting. */
  readonly optimize: boolean;
  /** Runs the checker on the result. */
  readonly verify: boolean;
}

/** Allocates registers for one function after another, reusing its tables. See docs/register-allocation.md. */
export class RegisterAllocator {
  readonly controlFlow = new ControlFlowAnalysis();
  private readonly target: MachineTarget;
  private readonly hoisting = new InvariantHoisting();
  private readonly slotSharing = new SlotSharing();
  private readonly copies = new CopyPropagation();
  private readonly numbering = new Numbering();
  private readonly intervals = new Intervals();
  private readonly liveness = new Liveness(this.numbering, this.intervals);
  private readonly assignment = new Assignment(this.numbering, this.intervals);
  private readonly redundantMoves = new RedundantMoves();
  private readonly coalescer: Coalescer;
  private readonly greedy: GreedyAllocator;
  private readonly rewriter: Rewriter;

  constructor(target: MachineTarget) {
    this.target = target;
    this.coalescer = new Coalescer(this.numbering, this.intervals, target);
    this.greedy = new GreedyAllocator(target, this.numbering, this.intervals, this.assignment);
    this.rewriter = new Rewriter(target, this.numbering, this.intervals, this.assignment);
  }

  /** Leaves the blocks in analysis order, with their predecessors, loops and frequencies. */
  run(fn: MachineFunction, banks: RegisterBanks, { optimize, verify, observer }: AllocationOptions): void {
    const keepsCopies = verify || observer !== undefined;
    this.leaveSsa(fn, optimize);
    this.numbering.run(fn, optimize);
    this.liveness.run(fn);
    this.coalescer.run(fn, optimize);
    this.assignment.reset(fn, banks);
    this.greedy.run(fn, optimize);
    const slotCount = fn.frame.slotSizes.length;
    this.rewriter.run(fn, this.greedy.temporary, keepsCopies);
    if (optimize) {
      hoistEdgeMoves(fn, this.target, this.assignment, this.numbering.blockStart);
      if (fn.frame.slotSizes.length > slotCount) this.redundantMoves.run(fn);
    }
    if (verify) checkAllocation(fn, this.target);
    observer?.observe((register) => this.copies.resolve(register));
    if (keepsCopies) removeCopies(fn);
  }

  /** The registers of the bank that the last function writes or clobbers, as a mask. */
  usedRegisters(bank: number): number {
    return this.assignment.used[bank];
  }

  private leaveSsa(fn: MachineFunction, optimize: boolean): void {
    const { controlFlow } = this;
    controlFlow.orderBlocks(fn);
    if (fn.frame.slotSizes.length > 0) this.slotSharing.run(fn);
    this.copies.run(fn);
    const blockCount = fn.blocks.length;
    lowerPhis(fn);
    if (fn.blocks.length > blockCount) controlFlow.orderBlocks(fn);
    controlFlow.findLoops(fn);
    if (optimize) controlFlow.insertPreheaders(fn);
    estimateFrequencies(fn, controlFlow.loops);
    if (!optimize) return;
    this.hoisting.run(fn, this.target, controlFlow.loops, (register) => this.copies.hasOneDefinition(register));
    removeRepeatedComparisons(fn, this.target);
  }
}

function removeCopies(fn: MachineFunction): void {
  for (const block of fn.blocks) {
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      if (fn.opcode[instruction] === Pseudo.Copy) fn.remove(block, instruction);
    }
  }
}
