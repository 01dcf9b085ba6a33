// `print<ANALYSIS>`: what an analysis knows of each function, as text.

import { type BasicBlock, type IRFunction, Opcode, PartPrinter, type Value } from '@tsllvm/ir-core';
import { blockFrequencyAnalysis } from '../analysis/block-frequency.ts';
import { branchProbabilityAnalysis } from '../analysis/branch-probability.ts';
import { LoopEvolution } from '../analysis/evolution/evolution.ts';
import { type Loop, loopAnalysis } from '../analysis/loops.ts';
import { AliasAnalysis, AliasResult } from '../analysis/memory/alias-analysis.ts';
import { MemoryLocation } from '../analysis/memory/memory-location.ts';
import { postDominatorAnalysis } from '../analysis/post-dominators.ts';
import { knownBits } from '../analysis/value/known-bits.ts';
import { valueRange } from '../analysis/value/value-range.ts';
import { loopInstructions } from '../loop/loop-utils.ts';
import { dominatorAnalysis } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type FunctionPass, functionPass } from '../pass-manager/pass.ts';
import { dominanceFrontiers } from '../utils/promote-allocas.ts';

type Namer = (value: Value) => string;

export function analysisPrinter(
  name: string,
  subject: string,
  describe: (fn: IRFunction, context: PassContext, nameOf: Namer, printer: PartPrinter) => string[],
): FunctionPass {
  return functionPass(name, { description: `Print ${subject}`, required: true }, (fn, context) => {
    const printer = new PartPrinter(context.module);
    const lines = describe(fn, context, (value) => printer.operand(value), printer);
    context.log(`Printing ${subject} for function '${fn.name}':\n${lines.map((line) => `${line}\n`).join('')}`);
    return false;
  });
}

/** Each node on a line, indented by its depth. */
function treeLines<Node>(
  roots: readonly Node[],
  childrenOf: (node: Node) => readonly Node[],
  format: (node: Node, depth: number) => string,
): string[] {
  const lines: string[] = [];
  const pending = roots.map((node) => ({ node, depth: 1 })).reverse();
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    lines.push('  '.repeat(Math.min(next.depth, 40)) + format(next.node, next.depth));
    for (const node of childrenOf(next.node).toReversed()) pending.push({ node, depth: next.depth + 1 });
  }
  return lines;
}

export const printDominators = analysisPrinter('print<domtree>', 'the dominator tree', (fn, context, nameOf) => {
  const tree = context.get(dominatorAnalysis, fn);
  return treeLines(
    [fn.entryBlock],
    (block) => tree.children(block),
    (block, depth) => `[${depth}] ${nameOf(block)}`,
  );
});

export const printPostDominators = analysisPrinter(
  'print<postdomtree>',
  'the post-dominator tree',
  (fn, context, nameOf) => {
    const { parent, graph } = context.get(postDominatorAnalysis, fn);
    const children = parent.map((): number[] => []);
    for (const node of graph.blocks.keys()) children[parent[node]].push(node);
    const format = (node: number, depth: number): string =>
      `[${depth}] ${graph.blocks[node] ? nameOf(graph.blocks[node]) : '<<exit node>>'}`;
    return treeLines([graph.blocks.length], (node) => children[node], format);
  },
);

export const printFrontiers = analysisPrinter(
  'print<domfrontier>',
  'the dominance frontiers',
  (fn, context, nameOf) => {
    const tree = context.get(dominatorAnalysis, fn);
    const { blocks } = tree.graph;
    return dominanceFrontiers(tree).map(
      (frontier, index) =>
        `  DomFrontier for BB ${nameOf(blocks[index])} is:${(frontier ?? []).map((join) => ` ${nameOf(blocks[join])}`).join('')}`,
    );
  },
);

export const printLoops = analysisPrinter('print<loops>', 'the loops', (fn, context, nameOf) => {
  const format = (loop: Loop): string => {
    const roles = (block: BasicBlock): string =>
      (block === loop.header ? '<header>' : '') +
      (block.successors.includes(loop.header) ? '<latch>' : '') +
      (loop.isExiting(block) ? '<exiting>' : '');
    return `Loop at depth ${loop.depth} containing: ${loop.blocks.map((block) => nameOf(block) + roles(block)).join(',')}`;
  };
  return treeLines(context.get(loopAnalysis, fn).topLevel, (loop) => loop.children, format);
});

export const printBranchProbabilities = analysisPrinter(
  'print<branch-prob>',
  'branch probabilities',
  (fn, context, nameOf) => {
    const probabilities = context.get(branchProbabilityAnalysis, fn);
    return fn.blocks.flatMap((block) =>
      block.successors.map((successor, index) => {
        const percent = (100 * probabilities.probability(block, index)).toFixed(2);
        return `  edge ${nameOf(block)} -> ${nameOf(successor)} probability is ${percent}%`;
      }),
    );
  },
);

export const printBlockFrequencies = analysisPrinter(
  'print<block-freq>',
  'block frequencies',
  (fn, context, nameOf) => {
    const frequencies = context.get(blockFrequencyAnalysis, fn);
    return fn.blocks.map((block) => `  ${nameOf(block)}: ${Number(frequencies.frequency(block).toPrecision(5))}`);
  },
);

export const printKnownBits = analysisPrinter('print<known-bits>', 'known bits and ranges', (fn, _context, nameOf) =>
  [...fn.arguments, ...fn.instructions]
    .filter(({ type }) => type.isInteger() && type.bitWidth <= 128)
    .map((value) => {
      const { zero, one } = knownBits(value);
      const digit = (bit: bigint): string => ((zero >> bit) & 1n ? '0' : (one >> bit) & 1n ? '1' : '?');
      const bits = Array.from({ length: value.type.bitWidth }, (_, bit) => digit(BigInt(bit))).reverse();
      return `  ${nameOf(value)}: ${bits.join('')} in ${valueRange(value)}`;
    }),
);

const MAX_ALIAS_PAIRS = 100_000;

export const evaluateAliases = analysisPrinter(
  'aa-eval',
  'the aliasing of loads and stores',
  (fn, context, _nameOf, printer) => {
    const analysis = new AliasAnalysis(fn, context.get(dominatorAnalysis, fn).graph);
    const accesses = fn.instructions.filter(
      (access) => access.opcode === Opcode.Load || access.opcode === Opcode.Store,
    );
    const locations = accesses.map((access) => MemoryLocation.of(access, context.layout));
    const texts = accesses.map((access) => printer.value(access));
    const lines: string[] = [];
    for (let second = 0; second < accesses.length && lines.length < MAX_ALIAS_PAIRS; second++) {
      for (let first = 0; first < second; first++) {
        lines.push(
          `  ${AliasResult[analysis.alias(locations[first], locations[second])]}Alias: ${texts[first]} <-> ${texts[second]}`,
        );
      }
    }
    return lines;
  },
);

export const printEvolution = analysisPrinter(
  'print<scalar-evolution>',
  'induction variables and trip counts',
  (fn, context, nameOf) =>
    context.get(loopAnalysis, fn).innermostFirst.flatMap((loop) => {
      const title = `  Loop ${nameOf(loop.header)}:`;
      const evolution = LoopEvolution.for(loop);
      if (evolution === null) return [`${title} not analysed; run loop-simplify first`];
      const { backEdgeCount, maxBackEdgeCount } = evolution.exits;
      const recurrences = loopInstructions(loop).flatMap((instruction) => {
        const recurrence = evolution.of(instruction);
        if (recurrence === null || recurrence.step.isZero) return [];
        const flags =
          (evolution.exact(instruction, false) ? '<nuw>' : '') + (evolution.exact(instruction, true) ? '<nsw>' : '');
        return [
          `    ${nameOf(instruction)} = {${recurrence.start.format(nameOf)},+,${recurrence.step.format(nameOf)}}${flags}`,
        ];
      });
      const count = `${title} backedge-taken count is ${backEdgeCount?.format(nameOf) ?? 'unknown'}`;
      return [maxBackEdgeCount === null ? count : `${count}, at most ${maxBackEdgeCount}`, ...recurrences];
    }),
);
