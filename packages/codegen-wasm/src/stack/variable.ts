import type { Immediate, Instruction } from '../code/instruction.ts';
import { type Operation, operation, type ValueType } from '../code/operations.ts';
import type { Node } from '../graph/graph.ts';
import { RangeSet } from './range-set.ts';

/** A value that does not pass on the stack. Variables that are never live together merge; those left are the locals. */
export class Variable {
  /** Where it is set and read, as pairs of a block's index and a position. The setting comes first. */
  readonly mentions: number[] = [-1, -1];
  readonly ranges: RangeSet = new RangeSet();
  weight = 0;
  /** The number of the local. Only a function's parameters have theirs from the start. */
  index = -1;
  private host: Variable | null = null;

  constructor(readonly type: ValueType) {}

  /** The variable that it has been merged into, or itself. */
  get leader(): Variable {
    let leader: Variable = this;
    while (leader.host !== null) leader = leader.host;
    if (leader !== this) this.host = leader;
    return leader;
  }

  /** For two leaders that do not overlap. */
  absorb(other: Variable): void {
    this.ranges.addAll(other.ranges);
    this.weight += other.weight;
    this.index = Math.max(this.index, other.index);
    other.host = this;
  }
}

export function variableOf(node: Node): Variable {
  node.variable ??= new Variable(node.type!);
  return node.variable;
}

/** It gets its immediate once the locals are numbered. */
export class LocalAccess implements Instruction {
  op: Operation;
  immediate: Immediate = null;

  constructor(
    stem: 'get' | 'set' | 'tee',
    readonly variable: Variable,
  ) {
    this.op = operation('local', stem);
  }
}
