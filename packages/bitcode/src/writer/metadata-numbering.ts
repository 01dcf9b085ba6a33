// Numbers metadata. What only one function reaches is listed in that function's block, which keeps numbers small
// and lets a lazy reader pass it by.

import { type Context, MDKind, type MDNode, type Metadata, type Value, ValueKind } from '@tsllvm/ir-core';

/** An owner is this, or a function's place among those on the tape, counted from 2. Zero is none yet. */
export const MODULE_OWNER = 1;

export function isLocal({ kind }: Value): boolean {
  return kind <= ValueKind.Argument;
}

/** An owner lists its strings, then its constants, then its nodes. */
const RANKS = 3;
const rankOf = ({ kind }: Metadata): number => Math.min(kind, MDKind.Tuple);

export class MetadataNumbering {
  /** The constants that metadata wraps, which the module lists. */
  readonly wrappedConstants: Value[] = [];
  private owners: Int32Array;
  /** One more than the number of each piece of metadata. */
  private numbers = new Int32Array(0);
  /** A uniqued node comes after its operands, so a reader can unique it at once. A distinct one need not. */
  private order: Metadata[] = [];
  /** Where each owner's metadata of each rank starts in `order`, once `finish` has run. */
  private starts = new Int32Array(0);
  private readonly path: MDNode[] = [];
  private readonly positions: number[] = [];
  private readonly distinctNodes: MDNode[] = [];

  constructor(private readonly context: Context) {
    this.owners = new Int32Array(context.metadata.idCount);
  }

  /** Makes room for the metadata made since the last call. */
  reserve(): void {
    const { idCount } = this.context.metadata;
    if (idCount <= this.owners.length) return;
    const owners = new Int32Array(idCount * 2);
    owners.set(this.owners);
    this.owners = owners;
  }

  /** Notes that `owner` reaches `root`, which wraps no local value. */
  add(root: Metadata, owner: number): void {
    const known = this.owners[root.id];
    if (known !== owner && known !== MODULE_OWNER) this.addGraph(root, owner);
  }

  private addGraph(root: Metadata, owner: number): void {
    const { path, positions, distinctNodes } = this;
    this.visit(root, owner);
    for (;;) {
      if (path.length === 0) {
        if (distinctNodes.length === 0) return;
        path.push(distinctNodes.pop()!);
        positions.push(0);
      }
      const top = path.length - 1;
      const node = path[top];
      if (positions[top] < node.operands.length) {
        const operand = node.operands[positions[top]++];
        if (operand !== null) this.visit(operand, owner);
      } else {
        if (!node.isDistinct) this.order.push(node);
        path.pop();
        positions.pop();
      }
    }
  }

  private visit(metadata: Metadata, owner: number): void {
    const known = this.owners[metadata.id];
    if (known !== 0) {
      if (known !== owner && known !== MODULE_OWNER) this.giveToModule(metadata);
      return;
    }
    this.owners[metadata.id] = owner;
    if (metadata.kind === MDKind.Value) this.wrappedConstants.push(metadata.value);
    else if (metadata.kind !== MDKind.String) {
      if (!metadata.isDistinct) {
        this.path.push(metadata);
        this.positions.push(0);
        return;
      }
      this.distinctNodes.push(metadata);
    }
    this.order.push(metadata);
  }

  private giveToModule(root: Metadata): void {
    const stack = [root];
    this.owners[root.id] = MODULE_OWNER;
    for (let metadata = stack.pop(); metadata !== undefined; metadata = stack.pop()) {
      if (metadata.kind === MDKind.String || metadata.kind === MDKind.Value) continue;
      for (const operand of metadata.operands) {
        if (operand === null || this.owners[operand.id] === MODULE_OWNER) continue;
        this.owners[operand.id] = MODULE_OWNER;
        stack.push(operand);
      }
    }
  }

  /** Sorts everything by owner and rank, and numbers it. A function's numbers go on from the module's. */
  finish(ownerLimit: number): void {
    const { owners, order } = this;
    const starts = new Int32Array(ownerLimit * RANKS + 1);
    for (let index = 0; index < order.length; index++)
      starts[owners[order[index].id] * RANKS + rankOf(order[index]) + 1]++;
    for (let key = 1; key < starts.length; key++) starts[key] += starts[key - 1];
    this.numbers = new Int32Array(owners.length);
    const next = starts.slice();
    const sorted = new Array<Metadata>(order.length);
    const moduleCount = starts[(MODULE_OWNER + 1) * RANKS];
    for (let index = 0; index < order.length; index++) {
      const metadata = order[index];
      const owner = owners[metadata.id];
      const position = next[owner * RANKS + rankOf(metadata)]++;
      sorted[position] = metadata;
      this.numbers[metadata.id] =
        1 + (owner === MODULE_OWNER ? position : moduleCount + position - starts[owner * RANKS]);
    }
    this.order = sorted;
    this.starts = starts;
  }

  hasOwn(owner: number): boolean {
    return this.starts[owner * RANKS] < this.starts[(owner + 1) * RANKS];
  }

  ownedBy(owner: number): Metadata[] {
    return this.order.slice(this.starts[owner * RANKS], this.starts[(owner + 1) * RANKS]);
  }

  /** Appends a local value or an argument list to what a function lists. */
  addLocal(metadata: Metadata, listed: Metadata[]): void {
    this.numbers[metadata.id] = this.starts[(MODULE_OWNER + 1) * RANKS] + listed.push(metadata);
  }

  of(metadata: Metadata): number {
    return this.ofId(metadata.id);
  }

  ofId(id: number): number {
    return this.numbers[id] - 1;
  }

  /** One more than the number, or 0 for null. */
  ofOptional(metadata: Metadata | null): number {
    return metadata === null ? 0 : this.numbers[metadata.id];
  }
}
