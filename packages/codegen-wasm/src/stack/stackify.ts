// Orders each block's nodes so that as many values as possible pass on the operand stack.
//
// The code is built backwards. A node is moved down to the first of its uses in the block, unless that would take it
// past an access that it must stay in front of; its other uses then read a local, which a `tee` sets on the way.

import { type Instruction, instruction } from '../code/instruction.ts';
import { Effect } from '../code/operations.ts';
import type { Block, Node } from '../graph/graph.ts';
import { LocalAccess, variableOf } from './variable.ts';

/** Counts uses from the effects and branches on, so that what they do not reach is dead. */
function countUses(blocks: readonly Block[]): void {
  const reached: Node[] = [];
  const use = (node: Node, from: Block | null): void => {
    if (node.block === null) return;
    if (!node.isLive) reached.push(node);
    node.uses++;
    if (node.block === from) node.pendingUses++;
  };
  for (const block of blocks) {
    for (const node of block.nodes) if (node.effect === Effect.Writes) reached.push(node);
    if (block.selector !== null) use(block.selector, block);
  }
  for (let node = reached.pop(); node !== undefined; node = reached.pop()) {
    for (const argument of node.args) use(argument, node.block);
    if (!node.isParameter) continue;
    for (const { args } of node.block!.incoming) if (args[node.position] !== null) use(args[node.position]!, null);
  }
}

/** A step of an induction variable goes last of all, where the old value is dead and the two can share a local. */
function isLateStep({ op, args, pendingUses }: Node): boolean {
  return pendingUses === 0 && op.stem === 'add' && args[0].isParameter && args[1].block === null;
}

/** The position of the last of `nodes` that is yet to be placed. */
function lastUnplaced(nodes: Node[]): number {
  while (nodes.length > 0 && nodes[nodes.length - 1].position < 0) nodes.pop();
  return nodes.length === 0 ? -1 : nodes[nodes.length - 1].position;
}

function stackifyBlock(block: Block): void {
  const nodes = block.nodes.filter((node) => node.isLive);
  for (let index = 0; index < nodes.length; index++) nodes[index].position = index;
  const readers = nodes.filter(({ effect }) => effect === Effect.Reads);
  const writers = nodes.filter(({ effect }) => effect === Effect.Writes);
  const mayMove = ({ effect, position }: Node): boolean =>
    effect === Effect.None ||
    (lastUnplaced(writers) <= position && (effect === Effect.Reads || lastUnplaced(readers) < position));

  const code: Instruction[] = [];
  const wanted: Node[] = [];
  const place = (node: Node): void => {
    node.position = -1;
    code.push(node);
    for (const argument of node.args) wanted.push(argument);
  };
  const supplyOperands = (): void => {
    for (let node = wanted.pop(); node !== undefined; node = wanted.pop()) {
      if (node.block === null) code.push(node);
      else if (node.block !== block || node.isParameter || --node.pendingUses > 0 || !mayMove(node))
        code.push(new LocalAccess('get', variableOf(node)));
      else {
        if (node.uses > 1) code.push(new LocalAccess('tee', variableOf(node)));
        place(node);
      }
    }
  };
  const placeStatement = (root: Node): void => {
    if (root.uses > 0) code.push(new LocalAccess('set', variableOf(root)));
    else if (root.type !== null) code.push(instruction('', 'drop'));
    place(root);
    supplyOperands();
  };
  for (const step of nodes.filter(isLateStep).reverse()) placeStatement(step);
  if (block.selector !== null) wanted.push(block.selector);
  supplyOperands();
  for (const node of nodes.reverse()) if (node.position >= 0) placeStatement(node);
  block.code = code.reverse();
}

export function stackify(blocks: readonly Block[]): void {
  countUses(blocks);
  for (const block of blocks) stackifyBlock(block);
}
