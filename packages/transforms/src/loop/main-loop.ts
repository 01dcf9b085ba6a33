// The frame that unrolling and vectorising share. A main loop does the iterations in groups, and the original does
// those left over:
//
//   checks ──▶ main.ph ──▶ main ⟲ ──▶ middle ──▶ exit
//      └──────────────────────────────────┴──▶ remainder.ph ──▶ original ⟲ ──▶ exit

import {
  BasicBlock,
  createBr,
  createCondBr,
  createPhi,
  isConstant,
  type MDNode,
  MetadataKind,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type LoopEvolution, type Recurrence, valueInIteration } from '../analysis/evolution/evolution.ts';
import { Linear } from '../analysis/evolution/linear.ts';
import { everyInstruction } from '../analysis/evolution/trip-count.ts';
import { transfersExecution } from '../analysis/legality/control.ts';
import type { Loop } from '../analysis/loops.ts';
import { isNeverUndef, isNeverUndefOrPoison } from '../analysis/value/poison.ts';
import { derivedName } from '../utils/blocks.ts';
import { confineRecords, skipAssignments } from '../utils/debug-records.ts';
import { replaceTerminator } from '../utils/terminators.ts';
import { Expander } from './expander.ts';
import { canCopyLoop, closeLoop } from './lcssa.ts';
import { loopInstructions, splitPreheader } from './loop-utils.ts';

/** Whether a loop leaves only from its latch, after a number of iterations that is known on entry. */
export function isCountedAtLatch(evolution: LoopEvolution): boolean {
  const { backEdgeCount, tests } = evolution.exits;
  return (
    backEdgeCount !== null && tests.length === 1 && tests[0].block === evolution.latch && canCopyLoop(evolution.loop)
  );
}

export class MainLoop {
  readonly preheader: BasicBlock;
  readonly body: BasicBlock;
  readonly middle: BasicBlock;
  /** Computes what the checks need. */
  readonly checks: Expander;
  /** Computes what the main loop needs. */
  readonly setUp: Expander;
  /** How many iterations the main loop does, in the width of an address. */
  readonly iterations: Linear;
  private readonly trips: Value;
  private readonly guard: BasicBlock;
  private readonly remainder: BasicBlock;
  private readonly exit: BasicBlock;
  private readonly location: MDNode | null;

  /** For a loop that `isCountedAtLatch`. `group` is a power of two. With `leavesOne`, the last iteration is left over. */
  constructor(
    private readonly evolution: LoopEvolution,
    private readonly group: number,
    name: string,
    private readonly leavesOne = false,
  ) {
    const { loop, facts, layout } = evolution;
    const fn = loop.function;
    const count = evolution.exits.backEdgeCount!;
    const width = Math.max(count.width, layout.pointerBits());
    // If this wraps to zero, the original loop does all the work.
    const trips = facts.resize(count, width, false).offset(leavesOne ? 0n : 1n);
    // Recurrences must be found while the way into the loop is as it was.
    for (const instruction of loopInstructions(loop)) evolution.of(instruction);
    closeLoop(loop);
    confineRecords(loop.blocks);
    this.location = evolution.latch.last!.debugLocation;
    this.exit = loop.exitBlocks[0];
    this.guard = splitPreheader(loop);
    this.remainder = loop.preheader!;
    [this.preheader, this.body, this.middle] = ['ph', 'body', 'middle'].map((part) =>
      fn.insertBlock(new BasicBlock(fn.context, `${name}.${part}`), this.remainder),
    );
    this.preheader.append(createBr(this.body));
    this.checks = Expander.atEndOf(this.guard);
    this.setUp = Expander.atEndOf(this.preheader);
    this.trips = this.checks.expand(trips);
    // If a call may leave the loop first, the original need not have branched on a count that is poison.
    const isDefined = everyInstruction(loop, transfersExecution) ? isNeverUndef : isNeverUndefOrPoison;
    if (!isConstant(this.trips) && !isDefined(this.trips)) this.trips = this.checks.builder.freeze(this.trips);
    const iterations = this.setUp.builder.and(this.trips, -group);
    this.iterations =
      iterations.kind === ValueKind.ConstantInt ? Linear.of(width, iterations.signed) : Linear.value(iterations, width);
  }

  /** The value that a recurrence has `offset` iterations after the last of the main loop. */
  valueAfter(recurrence: Recurrence, offset: bigint, expander: Expander): Value {
    return expander.expand(
      valueInIteration(recurrence, this.iterations.offset(offset - 1n).truncated(recurrence.step.width)),
    );
  }

  /**
   * Wires in the body, which ends when `isDone`. `lastValue` gives, in the middle block, what a value of the loop was
   * in the last iteration done. The main loop is skipped if `isUnsafe`.
   */
  connect(isDone: Value, isUnsafe: Value | null, lastValue: (value: Value) => Value): Loop {
    const { evolution, guard, preheader, body, middle, remainder, exit } = this;
    const { loop, latch } = evolution;
    const builder = this.checks.builder;
    const isShort = builder.compare(Predicate.Ult, this.trips, this.group);
    replaceTerminator(
      guard,
      createCondBr(isUnsafe === null ? isShort : builder.logicalOr(isShort, isUnsafe), remainder, preheader),
    );
    body
      .append(createCondBr(isDone, middle, body))
      .setMetadata(MetadataKind.Loop, latch.last!.getMetadata(MetadataKind.Loop));
    for (const phi of loop.header.phis) {
      const index = phi.incomingBlocks.indexOf(remainder);
      const values = [phi.operand(index), lastValue(phi.incomingValueFor(latch)!)];
      const resumed = createPhi(phi.type, values, [guard, middle]).insertBefore(remainder.last!);
      resumed.name = derivedName(phi, '.resume');
      phi.setOperand(index, resumed);
    }
    if (this.leavesOne) middle.append(createBr(remainder));
    else {
      for (const phi of exit.phis) phi.addIncoming(lastValue(phi.incomingValueFor(latch)!), middle);
      const isAll = builder.moveToEnd(middle).compare(Predicate.Eq, this.trips, this.setUp.expand(this.iterations));
      middle.append(createCondBr(isAll, exit, remainder));
    }
    for (const block of [body, middle]) {
      block.last!.debugLocation = this.location;
      skipAssignments(loop.blocks, block);
    }
    for (const block of [preheader, middle]) loop.info.addBlock(block, loop.parent);
    return loop.info.addLoop(body, loop.parent);
  }
}
