// A function between selection and emission: WebAssembly's operations in SSA form, in blocks that jump freely. A
// block's parameters stand for phis, and each edge gives their arguments.

import type { Immediate, Instruction } from '../code/instruction.ts';
import { bitsIn, Effect, type Operation, operation, type ValueType } from '../code/operations.ts';
import type { Variable } from '../stack/variable.ts';

export const NO_NODES: readonly Node[] = [];

export class Node implements Instruction {
  effect: Effect;
  /** An integer fits this many bits as an unsigned number, and that many as a signed one. */
  activeBits: number;
  signedBits: number;
  /** For a sum: it does not wrap as an unsigned number, so an access may do the adding. */
  isExact = false;
  isParameter = false;
  /** The latest arithmetic that has it as its first operand, and the one before of the same node as this one. */
  lastDerived: Node | null = null;
  earlierSibling: Node | null = null;
  /** How many live nodes and edges use it, and how many such nodes of its own block are yet to be placed. */
  uses = 0;
  pendingUses = 0;
  /** Its place among its block's nodes or parameters; -1 once it has been placed in the code. */
  position = 0;
  variable: Variable | null = null;

  constructor(
    public op: Operation,
    readonly type: ValueType | null,
    public args: readonly Node[],
    public immediate: Immediate,
    /** Null for a constant, which is made anew at each use. */
    readonly block: Block | null,
  ) {
    this.effect = op.effect;
    this.activeBits = this.signedBits = type === null ? 0 : bitsIn(type);
  }

  /** The value of a plain constant. */
  get constant(): bigint | null {
    return typeof this.immediate === 'bigint' ? this.immediate : null;
  }

  /** Notes that it is the zero or sign extension of its low `bits`. */
  fits(bits: number, isSigned: boolean): this {
    if (!isSigned) this.activeBits = Math.min(this.activeBits, Math.max(bits, 0));
    this.signedBits = Math.min(this.signedBits, Math.max(isSigned ? bits : bits + 1, 1));
    return this;
  }

  get isLive(): boolean {
    return this.uses > 0 || this.effect === Effect.Writes;
  }
}

export interface Edge {
  to: Block;
  /** Null where any value will do. */
  readonly args: readonly (Node | null)[];
}

export enum ExitKind {
  /** The last node returns or traps. */
  Leave,
  Jump,
  /** Takes the first edge unless the last node's operand is zero. */
  Branch,
  Table,
}

export class Block {
  readonly parameters: Node[] = [];
  nodes: Node[] = [];
  exit: ExitKind = ExitKind.Leave;
  /** What a branch or table tests. */
  selector: Node | null = null;
  edges: Edge[] = [];
  /** For each entry of a table, and last for its default, the index of an edge. */
  table: readonly number[] = [];
  readonly incoming: Edge[] = [];
  /** Once stackified. It leaves the selector on the stack. */
  code: Instruction[] = [];
  /** Its place in whatever order the current step has. */
  index = -1;

  addParameter(type: ValueType): Node {
    const parameter = new Node(operation('local', 'get'), type, NO_NODES, null, this);
    parameter.isParameter = true;
    parameter.position = this.parameters.push(parameter) - 1;
    return parameter;
  }

  /** A block that runs `code` and goes on to `to`, for use once the parameters are gone. */
  static passage(code: Instruction[], to: Block): Block {
    const block = new Block();
    block.code = code;
    block.exit = ExitKind.Jump;
    block.edges = [{ to, args: NO_NODES }];
    return block;
  }
}
