// Finds where each variable is live, by walking back from its uses to its one definition.

import { filledArray } from '@tsllvm/ir-core';
import type { Block } from '../graph/graph.ts';
import { LocalAccess, type Variable, variableOf } from './variable.ts';

export interface Liveness {
  readonly variables: readonly Variable[];
  /** By block index, and then the end of the last. A block's parameters are set at its start. */
  readonly starts: readonly number[];
}

function findMentions(blocks: readonly Block[]): Liveness {
  const variables: Variable[] = [];
  const starts = [0];
  for (const { index, parameters, code, edges } of blocks) {
    let position = starts[index];
    const mention = (variable: Variable, isSet: boolean): void => {
      variable.weight++;
      if (isSet) {
        variable.mentions[0] = index;
        variable.mentions[1] = position;
        variables.push(variable);
      } else variable.mentions.push(index, position);
    };
    for (const parameter of parameters) if (parameter.uses > 0 || index === 0) mention(variableOf(parameter), true);
    for (const each of code) {
      position++;
      if (each instanceof LocalAccess) mention(each.variable, each.op.stem !== 'get');
    }
    position++;
    for (const { to, args } of edges)
      for (let slot = 0; slot < args.length; slot++)
        if (to.parameters[slot].uses > 0 && args[slot]?.block) mention(variableOf(args[slot]!), false);
    starts.push(position);
  }
  return { variables, starts };
}

export function computeLiveness(blocks: readonly Block[]): Liveness {
  const { variables, starts } = findMentions(blocks);
  const predecessors = blocks.map((): number[] => []);
  for (const { index, edges } of blocks) for (const { to } of edges) predecessors[to.index].push(index);
  /** By block: how far the current variable lives, or 0. */
  const ends = filledArray(blocks.length, 0);
  for (const { mentions, ranges } of variables) {
    const [home, definition] = mentions;
    const touched: number[] = [];
    const reach = (block: number, end: number): void => {
      if (ends[block] === 0) touched.push(block);
      ends[block] = Math.max(ends[block], end);
    };
    reach(home, definition + 1);
    for (let index = 2; index < mentions.length; index += 2) reach(mentions[index], mentions[index + 1]);
    for (const block of touched)
      if (block !== home) for (const from of predecessors[block]) reach(from, starts[from + 1]);
    for (const block of touched.sort((a, b) => a - b)) {
      ranges.add(block === home ? definition : starts[block], ends[block]);
      ends[block] = 0;
    }
  }
  return { variables, starts };
}
