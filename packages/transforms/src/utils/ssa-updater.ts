// Rebuilds SSA form for one variable that now has several definitions, with no dominator tree.
//
// A query walks back to the definitions, then pushes their values forward through the blocks that it crossed. A block
// gets a phi only when two values meet there; the few phis that prove needless are removed at the end.

import {
  type BasicBlock,
  createPhi,
  edgeSource,
  type Instruction,
  Opcode,
  type PhiInst,
  poison,
  type Type,
  type Use,
  type Value,
} from '@tsllvm/ir-core';
import { blockOfUse } from './blocks.ts';

export class SSAUpdater {
  /** Those that are still in place, and perhaps some that were erased again. */
  readonly insertedPhis: PhiInst[] = [];
  private readonly definitions = new Map<BasicBlock, Value>();
  private readonly entryValues = new Map<BasicBlock, Value>();

  constructor(
    private readonly type: Type,
    private readonly name = '',
  ) {}

  /** Says that the variable is `value` at the end of `block`. Give all definitions before the first query. */
  addDefinition(block: BasicBlock, value: Value): void {
    this.definitions.set(block, value);
  }

  valueAtEnd(block: BasicBlock): Value {
    return this.definitions.get(block) ?? this.valueAtStart(block);
  }

  /** The value on entry to `block`, before any definition in it. It is poison on paths with no definition. */
  valueAtStart(block: BasicBlock): Value {
    if (!this.entryValues.has(block)) this.solve(this.regionBefore(block));
    return this.entryValues.get(block)!;
  }

  /** For a use that, unless it is a phi's, comes before any definition in its own block. */
  rewriteUse(use: Use): void {
    const user = use.user as Instruction;
    user.setOperand(
      use.index,
      user.opcode === Opcode.Phi ? this.valueAtEnd(user.incomingBlocks[use.index]) : this.valueAtStart(user.parent!),
    );
  }

  /** The blocks whose entry values `start` depends on, itself included, each after its predecessors but for loops. */
  private regionBefore(start: BasicBlock): BasicBlock[] {
    const order: BasicBlock[] = [];
    const seen = new Set([start]);
    const path = [start];
    const cursors = [start.firstUse];
    while (path.length > 0) {
      const use = cursors[cursors.length - 1];
      if (use === null) {
        order.push(path.pop()!);
        cursors.pop();
        continue;
      }
      cursors[cursors.length - 1] = use.next;
      const source = edgeSource(use);
      if (source === null || seen.has(source) || this.definitions.has(source) || this.entryValues.has(source)) continue;
      seen.add(source);
      path.push(source);
      cursors.push(source.firstUse);
    }
    return order;
  }

  private knownAtEnd(block: BasicBlock): Value | undefined {
    return this.definitions.get(block) ?? this.entryValues.get(block);
  }

  private solve(region: readonly BasicBlock[]): void {
    const phis = new Map<BasicBlock, PhiInst>();
    for (let changed = true; changed; ) {
      changed = false;
      for (const block of region) {
        if (phis.has(block)) continue;
        let value: Value | undefined = block.hasPredecessors ? undefined : poison(this.type);
        for (let use = block.firstUse; use !== null; use = use.next) {
          const source = edgeSource(use);
          const incoming = source === null ? undefined : this.knownAtEnd(source);
          if (incoming === undefined || incoming === value) continue;
          if (value === undefined) {
            value = incoming;
            continue;
          }
          value = createPhi(this.type);
          phis.set(block, value);
          break;
        }
        if (value === undefined || value === this.entryValues.get(block)) continue;
        this.entryValues.set(block, value);
        changed = region.length > 1;
      }
    }
    for (const block of region) if (!this.entryValues.has(block)) this.entryValues.set(block, poison(this.type));
    for (const [block, phi] of phis) {
      phi.name = this.name;
      block.insert(phi, block.first);
      for (let use = block.firstUse; use !== null; use = use.next) {
        const source = edgeSource(use);
        if (source !== null) phi.addIncoming(this.knownAtEnd(source)!, source);
      }
    }
    if (phis.size > 0) this.removeNeedlessPhis(region, [...phis.values()]);
  }

  private removeNeedlessPhis(region: readonly BasicBlock[], phis: readonly PhiInst[]): void {
    const replacements = new Map<Value, Value>();
    const pending = phis.slice();
    for (let phi = pending.pop(); phi !== undefined; phi = pending.pop()) {
      const value = phi.parent === null ? null : onlyIncomingValue(phi);
      if (value === null) continue;
      // Only these new phis can use it so far.
      for (let use = phi.firstUse; use !== null; use = use.next) pending.push(use.user as PhiInst);
      replacements.set(phi, value);
      phi.replaceAndErase(value);
    }
    for (const phi of phis) if (phi.parent !== null) this.insertedPhis.push(phi);
    if (replacements.size === 0) return;
    for (const block of region) {
      let value = this.entryValues.get(block)!;
      for (let next = replacements.get(value); next !== undefined; next = replacements.get(value)) value = next;
      this.entryValues.set(block, value);
    }
  }
}

function onlyIncomingValue(phi: PhiInst): Value | null {
  let only: Value | null = null;
  for (let index = 0; index < phi.operandCount; index++) {
    const value = phi.operand(index);
    if (value === phi || value === only) continue;
    if (only !== null) return null;
    only = value;
  }
  return only ?? poison(phi.type);
}

/** After `original` was copied to `copy`, at the end of `copyBlock`: makes each use outside its block see whichever ran. */
export function mergeCopiedValue(original: Instruction, copyBlock: BasicBlock, copy: Value): void {
  const block = original.parent!;
  let outside: Use[] | null = null;
  for (let use = original.firstUse; use !== null; use = use.next) {
    if (blockOfUse(use) === block) continue;
    outside ??= [];
    outside.push(use);
  }
  if (outside === null) return;
  const updater = new SSAUpdater(original.type, original.name);
  updater.addDefinition(block, original);
  updater.addDefinition(copyBlock, copy);
  for (const use of outside) updater.rewriteUse(use);
}
