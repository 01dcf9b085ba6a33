// Leaves SSA form: merges the variables into few locals, and copies on each edge what did not merge.

import type { Instruction } from '../code/instruction.ts';
import type { ValueType } from '../code/operations.ts';
import { Block, type Edge, type Node } from '../graph/graph.ts';
import { computeLiveness } from './liveness.ts';
import { LocalAccess, type Variable } from './variable.ts';

/** The locals below this have a number of one byte. */
const SHORT_NUMBERS = 128;
/** A block with more edges makes its copies on them. It keeps the search linear. */
const MOST_SHARING_EDGES = 8;

interface Copy {
  readonly from: Node;
  readonly to: Variable;
}

function copiesOn({ to, args }: Edge): Copy[] {
  const copies: Copy[] = [];
  for (let slot = 0; slot < args.length; slot++) {
    const [from, { uses, variable }] = [args[slot], to.parameters[slot]];
    if (uses > 0 && from !== null && from.variable?.leader !== variable!.leader)
      copies.push({ from, to: variable!.leader });
  }
  return copies;
}

/** Back edges go first, since their copies would run most often. */
function coalesce(blocks: readonly Block[]): void {
  for (const wantsBackEdges of [true, false]) {
    for (const { index, edges } of blocks) {
      for (const edge of edges) {
        if (edge.to.index <= index !== wantsBackEdges) continue;
        for (const { from, to } of copiesOn(edge)) {
          const [a, b] = [from.variable?.leader, to.leader];
          if (a === undefined || a === b || a.ranges.overlaps(b.ranges)) continue;
          if (a.ranges.size < b.ranges.size) b.absorb(a);
          else a.absorb(b);
        }
      }
    }
  }
}

/**
 * Gives each variable, the busiest first, the first local that is free. Of very many it tries only the oldest and the
 * newest. Returns the locals that are no parameters.
 */
function colour(variables: readonly Variable[]): Variable[] {
  const leaders = variables.filter((variable) => variable.leader === variable);
  const pools: Record<ValueType, Variable[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };
  for (const parameter of leaders) if (parameter.index >= 0) pools[parameter.type].push(parameter);
  for (const variable of leaders.filter(({ index }) => index < 0).sort((a, b) => b.weight - a.weight)) {
    const pool = pools[variable.type];
    let tried = 0;
    while (tried < pool.length && pool[tried].ranges.overlaps(variable.ranges))
      tried = tried === SHORT_NUMBERS ? Math.max(tried + 1, pool.length - SHORT_NUMBERS) : tried + 1;
    if (tried === pool.length) pool.push(variable);
    else pool[tried].absorb(variable);
  }
  return Object.values(pools).flatMap((pool) => pool.filter(({ index }) => index < 0));
}

/** All are pushed before any is popped, so they happen at once. */
function copyCode(copies: readonly Copy[]): Instruction[] {
  return [
    ...copies.map(({ from }) => (from.variable === null ? from : new LocalAccess('get', from.variable))),
    ...copies.map(({ to }) => new LocalAccess('set', to)).reverse(),
  ];
}

/** Copies go before the branch if no other edge needs what they overwrite, and otherwise in a block of their own. */
function placeCopies(block: Block, starts: readonly number[], added: Block[]): void {
  const { edges } = block;
  const copies = edges.map(copiesOn);
  const arrivals = edges.map(({ to }) => starts[to.index]);
  const isLatch = edges.some(({ to }) => to.index <= block.index);
  const isNeededOn = (edge: number, local: Variable): boolean =>
    local.ranges.meets(arrivals[edge], arrivals[edge] + 1) ||
    copies[edge].some(({ from }) => from.variable?.leader === local);
  for (const [index, edge] of edges.entries()) {
    if (copies[index].length === 0) continue;
    const code = copyCode(copies[index]);
    // What leaves a loop would be copied in every iteration.
    const isHarmless =
      (!isLatch || edge.to.index <= block.index) &&
      edges.length <= MOST_SHARING_EDGES &&
      edges.every((_, other) => other === index || !copies[index].some(({ to }) => isNeededOn(other, to)));
    if (isHarmless) block.code = block.code.concat(code);
    else {
      edge.to = Block.passage(code, edge.to);
      added.push(edge.to);
    }
  }
}

/** The first block's parameters are the function's. Adds to `blocks`, and returns the locals that are no parameters. */
export function assignLocals(blocks: Block[]): Variable[] {
  const { variables, starts } = computeLiveness(blocks);
  for (const { variable, position } of blocks[0].parameters) variable!.index = position;
  coalesce(blocks);
  const locals = colour(variables);
  for (const block of blocks.slice()) placeCopies(block, starts, blocks);
  return locals;
}

/** Gives the busiest locals the short numbers, and keeps each type together. Returns the types in that order. */
export function numberLocals(locals: Variable[], parameterCount: number, code: readonly Instruction[]): ValueType[] {
  locals.sort((a, b) => b.weight - a.weight);
  const short = Math.max(SHORT_NUMBERS - parameterCount, 0);
  const byType = (a: Variable, b: Variable): number => Number(a.type > b.type) - Number(a.type < b.type);
  const ordered = [...locals.slice(0, short).sort(byType), ...locals.slice(short).sort(byType)];
  for (const [index, local] of ordered.entries()) local.index = parameterCount + index;
  for (const each of code) if (each instanceof LocalAccess) each.immediate = each.variable.leader.index;
  return ordered.map(({ type }) => type);
}
