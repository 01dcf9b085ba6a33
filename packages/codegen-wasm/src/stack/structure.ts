// Turns ordered blocks into nested `block`, `loop` and `if`. A block that is jumped to ends a scope, which starts as
// late as it can: at the first such jump, or around whatever scopes that lies in.

import { filledArray } from '@tsllvm/ir-core';
import { type Instruction, instruction } from '../code/instruction.ts';
import { oppositeOf } from '../graph/builder.ts';
import { type Block, ExitKind } from '../graph/graph.ts';
import type { BlockOrder } from './block-order.ts';
import { LocalAccess } from './variable.ts';

interface Scope {
  /** An `if` opens at the end of its first block, and the others before it. */
  readonly kind: 'block' | 'loop' | 'if';
  readonly start: number;
  end: number;
  /** The first block of an `else`, or -1. */
  otherwise: number;
}

function fallsThrough({ exit, edges, index }: Block): boolean {
  return exit !== ExitKind.Table && edges.some(({ to }) => to.index === index + 1);
}

/** The blocks that it must name to get there. */
function jumpTargets(block: Block): number[] {
  const targets = block.edges.map(({ to }) => to.index);
  if (fallsThrough(block)) targets.splice(targets.lastIndexOf(block.index + 1), 1);
  return targets;
}

/** By block: the scopes that start there, the innermost first. */
function planScopes({ blocks, loops }: BlockOrder): Scope[][] {
  const sources = blocks.map((): number[] => []);
  for (const block of blocks)
    for (const target of jumpTargets(block)) if (target > block.index) sources[target].push(block.index);
  const starting = blocks.map((): Scope[] => []);
  const outermost: Scope[] = [];
  const enclose = (from: number): number => {
    let start = from;
    while (outermost.length > 0 && outermost[outermost.length - 1].end > start)
      start = Math.min(start, outermost.pop()!.start);
    return start;
  };
  const add = (kind: Scope['kind'], start: number, end: number): void => {
    const scope = { kind, start, end, otherwise: -1 };
    starting[start].push(scope);
    outermost.push(scope);
  };
  for (let end = 1, loop = 0; end <= blocks.length; end++) {
    for (; loop < loops.length && loops[loop][1] === end; loop++) add('loop', enclose(loops[loop][0]), end);
    if (end === blocks.length || sources[end].length === 0) continue;
    const start = enclose(sources[end][0]);
    const inner = starting[start].at(-1);
    if (inner?.kind === 'if' && inner.otherwise < 0 && !fallsThrough(blocks[inner.end - 1])) {
      inner.otherwise = inner.end;
      inner.end = end;
      outermost.push(inner);
    } else {
      const isSkip = blocks[start].exit === ExitKind.Branch && fallsThrough(blocks[start]);
      add(inner === undefined && sources[end].length === 1 && isSkip ? 'if' : 'block', start, end);
    }
  }
  return starting;
}

class Writer {
  readonly code: Instruction[] = [];
  private readonly open: Scope[] = [];
  /** By block: how many scopes lie around the one that ends at it, and around the loop that it heads. */
  private readonly exitLevels: number[];
  private readonly loopLevels: number[];

  constructor(blockCount: number) {
    this.exitLevels = filledArray(blockCount + 1, -1);
    this.loopLevels = filledArray(blockCount, -1);
  }

  private append(next: Instruction): void {
    const { code } = this;
    const last = code.at(-1);
    const isReread =
      next instanceof LocalAccess &&
      last instanceof LocalAccess &&
      last.op.stem === 'set' &&
      next.op.stem === 'get' &&
      last.variable.leader === next.variable.leader;
    if (isReread) code[code.length - 1] = new LocalAccess('tee', last.variable);
    else code.push(next);
  }

  private enter(scope: Scope): void {
    if (scope.kind === 'loop') this.loopLevels[scope.start] = this.open.length;
    else this.exitLevels[scope.end] = this.open.length;
    this.open.push(scope);
    this.code.push(instruction('', scope.kind));
  }

  leaveScopesAt(index: number): void {
    for (; this.open.at(-1)?.end === index; this.open.pop()) this.code.push(instruction('', 'end'));
    if (this.open.at(-1)?.otherwise === index) this.code.push(instruction('', 'else'));
  }

  private depth(from: Block, to: Block): number {
    return this.open.length - 1 - (to.index > from.index ? this.exitLevels : this.loopLevels)[to.index];
  }

  /** Negates the condition on the stack. */
  private invert(): void {
    const { code } = this;
    const { op } = code[code.length - 1];
    const opposite = oppositeOf(op);
    if (opposite === null) code.push(instruction('i32', 'eqz'));
    else code[code.length - 1] = { op: opposite, immediate: null };
  }

  /** The block that runs after `index` if it does not jump. */
  private following(index: number): number {
    let level = this.open.length - 1;
    while (level >= 0 && this.open[level].end === index + 1) level--;
    return level >= 0 && this.open[level].otherwise === index + 1 ? this.open[level].end : index + 1;
  }

  write(block: Block, scopes: readonly Scope[]): void {
    const { code } = this;
    for (const scope of scopes.toReversed()) if (scope.kind !== 'if') this.enter(scope);
    for (const each of block.code) this.append(each);
    const targets = block.edges.map(({ to }) => to);
    if (scopes[0]?.kind === 'if') {
      if (targets[0].index !== block.index + 1) this.invert();
      this.enter(scopes[0]);
    } else if (block.exit === ExitKind.Table) {
      const depths = block.table.map((edge) => this.depth(block, targets[edge]));
      code.push(instruction('', 'br_table', depths));
    } else if (block.exit !== ExitKind.Leave) {
      const next = this.following(block.index);
      if (block.exit === ExitKind.Branch) {
        if (targets[0].index === next) {
          this.invert();
          targets.reverse();
        }
        code.push(instruction('', 'br_if', this.depth(block, targets.shift()!)));
      }
      if (targets[0].index !== next) code.push(instruction('', 'br', this.depth(block, targets[0])));
    }
  }
}

export function structure(order: BlockOrder, hasResult: boolean): Instruction[] {
  const { blocks } = order;
  const starting = planScopes(order);
  const writer = new Writer(blocks.length);
  for (const block of blocks) {
    writer.write(block, starting[block.index]);
    writer.leaveScopesAt(block.index + 1);
  }
  const { code } = writer;
  const last = code[code.length - 1].op.name;
  if (last === 'return') code.pop();
  // The validator takes the end of a loop to be reachable.
  else if (last === 'end' && hasResult) code.push(instruction('', 'unreachable'));
  return code;
}
