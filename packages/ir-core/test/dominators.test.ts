import { expect, test } from 'vitest';
import { Random } from '../../../test/differential/random.ts';
import * as ir from '../src/index.ts';

/** Blocks with up to three successors each, so that most graphs are irreducible and many have unreachable parts. */
function randomFunction(random) {
  const module = new ir.Module('graph');
  const { context } = module;
  const fn = module.addFunction('f', context.functionType(context.void, [context.i32]));
  const blocks = random.list(2 + random.below(10), () => fn.appendBlock(''));
  const other = () => random.pick(blocks.slice(1));
  for (const block of blocks) {
    const terminator = block.append(ir.createSwitch(fn.arguments[0], other()));
    for (let count = random.below(3); count > 0; count--)
      terminator.addCase(ir.constantInt(context.i32, count), other());
  }
  return { fn, blocks, other };
}

function reachedWithout(entry, removed) {
  const reached = new Set(entry === removed ? [] : [entry]);
  for (const block of reached) for (const next of block.successors) if (next !== removed) reached.add(next);
  return reached;
}

test('a block dominates just those that cannot be reached without it', () => {
  const random = new Random(1);
  for (let round = 0; round < 500; round++) {
    const { fn, blocks } = randomFunction(random);
    const tree = new ir.DominatorTree(fn);
    for (const dominator of blocks) {
      const reached = reachedWithout(blocks[0], dominator);
      expect(blocks.map((block) => tree.dominates(dominator, block))).toEqual(
        blocks.map((block) => !reached.has(block)),
      );
    }
  }
});

test('a graph is current until an edge of a reachable block changes', () => {
  const random = new Random(2);
  for (let round = 0; round < 200; round++) {
    const { fn, blocks, other } = randomFunction(random);
    const graph = new ir.ControlFlowGraph(fn);
    expect(graph.isCurrent(fn)).toBe(true);
    const [block, target] = [random.pick(blocks), other()];
    const isSame = graph.indexOf(block) < 0 || block.last.defaultDestination === target;
    block.last.setSuccessor(0, target);
    expect(graph.isCurrent(fn)).toBe(isSame);
  }
});
