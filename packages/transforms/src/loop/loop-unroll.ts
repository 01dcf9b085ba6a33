// Unrolls innermost loops: fully when they run a small constant number of times, and by groups when they are so
// small that the counting and the branch are a good part of the work.

import {
  Attribute,
  BasicBlock,
  type BranchInst,
  type CompareInst,
  constantBool,
  createCompare,
  createPhi,
  createUnreachable,
  type DataLayout,
  type Instruction,
  isCallLike,
  isConstant,
  MetadataKind,
  Opcode,
  type PhiInst,
  Predicate,
  type Value,
} from '@tsllvm/ir-core';
import { codeSize, isFreeAddress, isFreeIntrinsic, optimizesForSize, sizeOfBlocks } from '../analysis/code-size.ts';
import { type Comparison, collectComparisons } from '../analysis/evolution/entry-facts.ts';
import { LoopEvolution } from '../analysis/evolution/evolution.ts';
import type { ExitTest } from '../analysis/evolution/trip-count.ts';
import type { Loop } from '../analysis/loops.ts';
import { isConditionalBranch } from '../analysis/value/match.ts';
import { foldWithOperands, knownSuccessor } from '../ipo/inline/body.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { loopPass } from '../pass-manager/pass.ts';
import { describeUnit } from '../pass-manager/units.ts';
import { mergeIntoPredecessor } from '../utils/blocks.ts';
import { cloneBlocks, cloneInstruction, declaredScopes, mapWithFreshScopes } from '../utils/clone.ts';
import { confineRecords } from '../utils/debug-records.ts';
import { loopHint, replaceLoopHints } from '../utils/loop-id.ts';
import { foldTerminator } from '../utils/terminators.ts';
import { ValueMap } from '../utils/value-map.ts';
import { expansionCost } from './expander.ts';
import { canCopyLoop, closeLoop } from './lcssa.ts';
import { addExitEdges, LOOP_PASS, loopInstructions, simplifyBlocks } from './loop-utils.ts';
import { isCountedAtLatch, MainLoop } from './main-loop.ts';

/** What the test and the branch of the latch cost; an unrolled loop has them once. */
const BACK_EDGE_SIZE = 2;
/** The limit when the source asks for unrolling. */
const PRAGMA_THRESHOLD = 16384;
/** Up to this many iterations are tried out, to see what folds. */
const MAX_SIMULATED_TRIPS = 16;
const MAX_BOOST = 4;
const MAX_GROUP_SIZE = 24;
const MAX_GROUP = 4;

/** The code size after full unrolling, once constants are folded; infinite if that is above `limit`. */
function simulatedSize(loop: Loop, trips: number, limit: number, layout: DataLayout): number {
  const instructions = loopInstructions(loop);
  const { header, preheader, latch } = loop;
  let known = new Map<Value, Value>();
  let size = 0;
  for (let trip = 0; trip < trips && size <= limit; trip++) {
    const previous = known;
    const live = new Set([header]);
    known = new Map();
    for (const instruction of instructions) {
      if (!live.has(instruction.parent!)) continue;
      if (instruction.opcode === Opcode.Phi) {
        const incoming =
          instruction.parent === header ? instruction.incomingValueFor(trip === 0 ? preheader! : latch!)! : instruction;
        const value = previous.get(incoming) ?? incoming;
        if (isConstant(value) && instruction.parent === header) known.set(instruction, value);
        continue;
      }
      const operands = instruction.operands.map((operand) => known.get(operand) ?? operand);
      const only = instruction.isTerminator && operands.length > 0 ? knownSuccessor(instruction, operands[0]) : null;
      for (const successor of only === null ? instruction.successors : [only]) live.add(successor);
      const folded =
        instruction.type.isVoid || instruction.isTerminator ? only : foldWithOperands(instruction, operands, layout);
      if (folded === null)
        size +=
          instruction.opcode === Opcode.GetElementPtr && isFreeAddress(instruction, operands, layout)
            ? 0
            : codeSize(instruction);
      else if (isConstant(folded)) known.set(instruction, folded);
    }
  }
  return size <= limit ? size : Number.POSITIVE_INFINITY;
}

function paysToUnrollFully(loop: Loop, trips: number, threshold: number, layout: DataLayout): boolean {
  const size = Math.max(sizeOfBlocks(loop.blocks, Math.max(threshold, 16) * MAX_BOOST), BACK_EDGE_SIZE + 1);
  if (trips === 1 || (size - BACK_EDGE_SIZE) * trips + BACK_EDGE_SIZE < Math.max(threshold, size + 2)) return true;
  if (trips > MAX_SIMULATED_TRIPS || size > threshold * MAX_BOOST) return false;
  // The more of the loop's work folds away, the larger the result may be.
  const unrolled = simulatedSize(loop, trips, threshold * MAX_BOOST, layout);
  return unrolled < threshold * Math.min((size * trips) / Math.max(unrolled, 1), MAX_BOOST);
}

/** Copies the iterations one after another. `test` leaves the loop in the last, and in no other. */
function unrollFully(evolution: LoopEvolution, test: ExitTest, trips: number): void {
  const { loop, latch, preheader, layout } = evolution;
  const { header, info } = loop;
  closeLoop(loop);
  const { blocks, exitingBlocks } = loop;
  confineRecords(blocks);
  const scopes = declaredScopes(blocks);
  const phis = header.phis;
  const position = blocks.reduce((last, block) => (block.id > last.id ? block : last)).next;
  const branch = test.block.last as BranchInst;
  const isWhole = branch.condition === test.comparison;
  const staysIfTrue = loop.contains(branch.successor(0));
  latch.last!.setMetadata(MetadataKind.Loop, null);
  const maps = [new ValueMap(header.context)];
  const all = [...blocks];
  for (let trip = 1; trip < trips; trip++) {
    const map = mapWithFreshScopes(loop.function, scopes);
    all.push(...cloneBlocks(blocks, map, loop.function, position, `.${trip}`));
    const incoming = phis.map((phi) => maps[trip - 1].get(phi.incomingValueFor(latch)!));
    for (const [index, phi] of phis.entries()) {
      (map.get(phi) as PhiInst).replaceAndErase(incoming[index]);
      map.set(phi, incoming[index]);
    }
    addExitEdges(exitingBlocks, loop, map);
    maps.push(map);
  }
  info.dissolve(loop);
  for (const block of all) info.addBlock(block, loop.parent);
  // The last back edge is never taken.
  const end = loop.function.insertBlock(new BasicBlock(header.context), position);
  end.append(createUnreachable(header.context));
  maps.forEach((map, trip) => {
    map.block(latch).last!.replaceUsesOfWith(map.block(header), trip + 1 < trips ? maps[trip + 1].block(header) : end);
    if (isWhole)
      map.block(test.block).last!.setOperand(0, constantBool(header.context, trip + 1 < trips === staysIfTrue));
  });
  for (const phi of phis) phi.replaceAndErase(phi.incomingValueFor(preheader)!);
  simplifyBlocks(all, layout);
  // Other branches stay for simplifycfg, as folding them could cut blocks off from a loop around this one.
  if (test.block !== latch || !isWhole) return;
  for (const map of maps) foldTerminator(map.block(latch));
  end.eraseFromParent();
  for (const map of maps.slice(1).reverse()) mergeIntoPredecessor(map.block(header));
  mergeIntoPredecessor(header);
  loop.noteChange();
}

/** For a loop of one block. */
function unrollByGroups(evolution: LoopEvolution, group: number): void {
  const { loop, latch, preheader, layout } = evolution;
  const [test] = evolution.exits.tests;
  const counter = evolution.of(test.counter)!;
  const starts = latch.phis.map((phi) => phi.incomingValueFor(preheader)!);
  const main = new MainLoop(evolution, group, 'unroll');
  const scopes = declaredScopes([latch]);
  const phis = latch.phis;
  const carried = phis.map((phi, index) => main.body.append(createPhi(phi.type, [starts[index]], [main.preheader])));
  let incoming: Value[] = carried;
  let map!: ValueMap;
  for (let copy = 0; copy < group; copy++) {
    map = mapWithFreshScopes(loop.function, scopes);
    for (const [index, phi] of phis.entries()) map.set(phi, incoming[index]);
    for (let instruction = latch.firstNonPhi!; instruction.next !== null; instruction = instruction.next) {
      const clone = main.body.append(cloneInstruction(instruction, copy === 0 ? '' : `.${copy}`));
      map.remapInstruction(clone);
      map.set(instruction, clone);
    }
    incoming = phis.map((phi) => map.get(phi.incomingValueFor(latch)!));
  }
  for (const [index, phi] of carried.entries()) phi.addIncoming(incoming[index], main.body);
  const isDone = main.body.append(
    createCompare(Predicate.Eq, map.get(test.counter), main.valueAfter(counter, 0n, main.setUp)),
  );
  isDone.debugLocation = test.comparison.debugLocation;
  main.connect(isDone, null, (value) => map.get(value));
  simplifyBlocks([main.body], layout);
  for (const block of [main.body, latch]) replaceLoopHints(block, ['unroll.'], ['unroll.disable']);
}

/** How many iterations to do in one; 1 for no unrolling. */
function chooseGroup(evolution: LoopEvolution, requested: number): number {
  const { loop, latch } = evolution;
  if (latch !== loop.header || !isCountedAtLatch(evolution)) return 1;
  const step = evolution.of(evolution.exits.tests[0].counter)?.step;
  if (step === undefined || step.isZero) return 1;
  const size = Math.max(sizeOfBlocks([latch], PRAGMA_THRESHOLD) - BACK_EDGE_SIZE, 1);
  const { backEdgeCount, maxBackEdgeCount } = evolution.exits;
  const floor = (count: number): number => 1 << (31 - Math.clz32(Math.max(count, 1)));
  if (requested > 1) return floor(Math.min(requested, PRAGMA_THRESHOLD / size, 64));
  if (optimizesForSize(loop.function) || loopHint(loop, 'unroll.runtime.disable') !== null) return 1;
  if (maxBackEdgeCount! < 4 * MAX_GROUP || expansionCost(backEdgeCount!) > 4) return 1;
  const isSlow = (instruction: Instruction): boolean =>
    (isCallLike(instruction) &&
      !instruction.hasFnAttribute(Attribute.Speculatable) &&
      !isFreeIntrinsic(instruction.intrinsic)) ||
    (instruction.opcode >= Opcode.UDiv && instruction.opcode <= Opcode.SRem) ||
    instruction.opcode === Opcode.FDiv;
  return latch.instructions.some(isSlow) ? 1 : floor(Math.min(MAX_GROUP_SIZE / size, MAX_GROUP));
}

/** A quick look for an exit test whose two sides start a constant apart. */
function mayHaveConstantCount(evolution: LoopEvolution): boolean {
  const comparisons: (Comparison & { source: CompareInst })[] = [];
  for (const { last } of evolution.loop.exitingBlocks) {
    if (isConditionalBranch(last!))
      collectComparisons(last!.operand(0), evolution.loop.contains(last!.successor(0)), comparisons);
  }
  return comparisons.some(({ left, right }) => {
    const first = evolution.of(left);
    const second = first && evolution.of(right);
    return second !== null && first!.start.minus(second.start).isConstant;
  });
}

function unroll(loop: Loop, threshold: number, byGroups: boolean, count: number, context: PassContext): boolean {
  const evolution = loop.isInnermost ? LoopEvolution.for(loop) : null;
  const requested = count || (loopHint(loop, 'unroll.count') ?? 0);
  if (evolution === null || requested === 1 || loopHint(loop, 'unroll.disable') !== null) return false;
  if (!(byGroups && evolution.latch === loop.header) && !mayHaveConstantCount(evolution)) return false;
  const { tests, maxBackEdgeCount } = evolution.exits;
  const test = tests.find(
    ({ count }) => count.isConstant && BigInt.asUintN(count.width, count.constant) === maxBackEdgeCount,
  );
  if (test !== undefined && maxBackEdgeCount! < PRAGMA_THRESHOLD) {
    const trips = Number(maxBackEdgeCount) + 1;
    const isRequested =
      requested >= trips || (loopHint(loop, 'unroll.full') ?? loopHint(loop, 'unroll.enable')) !== null;
    const limit = isRequested ? PRAGMA_THRESHOLD : optimizesForSize(loop.function) ? 0 : threshold;
    if (paysToUnrollFully(loop, trips, limit, context.layout) && canCopyLoop(loop) && context.shouldExecute()) {
      context.debug(() => `unrolling the ${describeUnit(loop)} fully, ${trips} times`);
      context.remark('passed', loop.header.first!, `completely unrolled loop with ${trips} iterations`);
      unrollFully(evolution, test, trips);
      context.count('Number of loops completely unrolled');
      return true;
    }
  }
  const group = byGroups ? chooseGroup(evolution, requested) : 1;
  if (group === 1 || !context.shouldExecute()) return false;
  context.remark('passed', loop.header.first!, `unrolled loop by a factor of ${group}`);
  unrollByGroups(evolution, group);
  context.count('Number of loops unrolled by groups');
  return true;
}

const THRESHOLD = { default: 150, help: 'The largest size of a fully unrolled loop' };

export const loopUnrollFull = loopPass(
  'loop-unroll-full',
  { ...LOOP_PASS, description: 'Unroll loops with a small constant trip count', options: { threshold: THRESHOLD } },
  (loop, context, { threshold }) => unroll(loop, threshold, false, 0, context),
);

export const loopUnroll = loopPass(
  'loop-unroll',
  {
    ...LOOP_PASS,
    description: 'Unroll loops fully, or small ones by groups of iterations',
    options: {
      threshold: { ...THRESHOLD, flag: 'unroll-threshold' },
      runtime: {
        default: true,
        help: 'Unroll by groups too',
        flag: 'unroll-runtime',
        aliases: ['unroll-allow-partial'],
      },
      count: { default: 0, help: 'The size of a group, in place of the usual choice', flag: 'unroll-count' },
    },
  },
  (loop, context, { threshold, runtime, count }) => unroll(loop, threshold, runtime && threshold > 0, count, context),
);
