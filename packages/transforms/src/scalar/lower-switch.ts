// Replaces each switch by a balanced tree of comparisons.

import {
  BasicBlock,
  type BranchInst,
  createBr,
  createCondBr,
  Opcode,
  Predicate,
  poison,
  type SwitchInst,
} from '@tsllvm/ir-core';
import { lowMask, signBit } from '../analysis/value/bits.ts';
import { ConstantRange } from '../analysis/value/constant-range.ts';
import { widthOf } from '../analysis/value/match.ts';
import { functionPass } from '../pass-manager/index.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

/** Consecutive values, read as signed, that go to one block. */
interface Cluster {
  readonly least: bigint;
  greatest: bigint;
  readonly destination: BasicBlock;
}

function clustersOf(instruction: SwitchInst): Cluster[] {
  const cases = Array.from({ length: instruction.caseCount }, (_, index) => index);
  cases.sort((a, b) => (instruction.caseValue(a).signed < instruction.caseValue(b).signed ? -1 : 1));
  const clusters: Cluster[] = [];
  for (const index of cases) {
    const value = instruction.caseValue(index).signed;
    const destination = instruction.caseDestination(index);
    const last = clusters.at(-1);
    if (last?.destination === destination && last.greatest + 1n === value) last.greatest = value;
    else clusters.push({ least: value, greatest: value, destination });
  }
  return clusters;
}

function lower(instruction: SwitchInst, builder: FoldingBuilder): void {
  const block = instruction.parent!;
  const fn = block.parent!;
  const width = widthOf(instruction.condition);
  const clusters = clustersOf(instruction);
  const before = block.next;
  const newBlock = (name: string): BasicBlock => fn.insertBlock(new BasicBlock(fn.context, name), before);
  /** For each destination, the blocks that now branch to it. */
  const sources = new Map(instruction.successors.map((successor) => [successor, [] as BasicBlock[]]));
  const { defaultDestination } = instruction;
  builder.moveBefore(instruction);
  const value = instruction.condition;
  instruction.eraseFromParent();

  const finish = (from: BasicBlock, terminator: BranchInst): void => {
    builder.insert(terminator);
    for (const successor of terminator.successors) sources.get(successor)?.push(from);
  };
  /** Fills `from` with the tests for some clusters, given the bounds that the tests above have established. */
  const emit = (from: BasicBlock, begin: number, end: number, least: bigint, greatest: bigint): void => {
    builder.moveToEnd(from);
    if (end - begin > 1) {
      const middle = (begin + end) >> 1;
      const pivot = clusters[middle].least;
      const below = newBlock(middle - begin > 1 ? 'NodeBlock' : 'LeafBlock');
      const above = newBlock(end - middle > 1 ? 'NodeBlock' : 'LeafBlock');
      finish(from, createCondBr(builder.compare(Predicate.Slt, value, pivot), below, above));
      emit(below, begin, middle, least, pivot - 1n);
      emit(above, middle, end, pivot, greatest);
      return;
    }
    const cluster = clusters.at(begin);
    if (cluster === undefined || (cluster.least === least && cluster.greatest === greatest))
      finish(from, createBr(cluster?.destination ?? defaultDestination));
    else
      finish(
        from,
        createCondBr(
          builder.isInRange(value, ConstantRange.between(width, cluster.least, cluster.greatest)),
          cluster.destination,
          defaultDestination,
        ),
      );
  };
  emit(block, 0, clusters.length, -signBit(width), lowMask(width - 1));

  for (const [destination, blocks] of sources) {
    for (const phi of destination.phis) {
      const incoming = phi.incomingValueFor(block)!;
      for (let index = phi.operandCount - 1; index >= 0; index--)
        if (phi.incomingBlocks[index] === block) phi.removeIncoming(index);
      for (const source of blocks) phi.addIncoming(incoming, source);
      if (phi.operandCount === 0) phi.replaceAndErase(poison(phi.type));
    }
  }
}

export const lowerSwitch = functionPass(
  'lower-switch',
  { description: 'Turn switches into trees of branches', idempotent: true },
  (fn, context) => {
    const switches = fn.blocks.map((block) => block.last!).filter((terminator) => terminator.opcode === Opcode.Switch);
    const builder = new FoldingBuilder(fn.parent!);
    for (const instruction of switches) lower(instruction, builder);
    context.count('Number of switches lowered', switches.length);
    return switches.length > 0;
  },
);
