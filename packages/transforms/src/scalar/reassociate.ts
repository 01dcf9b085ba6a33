// Regroups trees of one associative operation, so that constants fold, repeated terms cancel or combine, and the terms
// that a loop does not change are computed together. A tree that would gain none of that is left as it is, with its
// flags.

import {
  type BasicBlock,
  type BinaryInst,
  type BinaryOpcode,
  type Constant,
  constantNull,
  Flag,
  foldBinary,
  type Instruction,
  isFloatBinaryOpcode,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Loop, loopAnalysis } from '../analysis/loops.ts';
import { hasBooleanLanes, isImmediate } from '../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass } from '../pass-manager/index.ts';
import { eraseWithOperands } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

const MAX_TERMS = 64;
const REGROUPING_FLAGS = Flag.Reassoc | Flag.NoSignedZeros;

/** The operation of the tree that an instruction can be part of. Subtraction adds a negative term. */
function familyOf(value: Value): BinaryOpcode | null {
  switch (value.opcode) {
    case Opcode.Add:
    case Opcode.Sub:
      return Opcode.Add;
    case Opcode.Mul:
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor:
      // The order of conditions is that of their likelihood, and of their joins.
      return hasBooleanLanes(value.type) ? null : value.opcode;
    case Opcode.FAdd:
    case Opcode.FMul:
      return (value.flags & REGROUPING_FLAGS) === REGROUPING_FLAGS ? value.opcode : null;
    default:
      return null;
  }
}

function isInner(value: Value, family: BinaryOpcode, block: BasicBlock): value is BinaryInst {
  return familyOf(value) === family && value.hasOneUse && (value as BinaryInst).parent === block;
}

class Tree {
  /** How often each variable term occurs; negative if it is subtracted. */
  readonly counts = new Map<Value, number>();
  constant: Constant | null = null;
  termCount = 0;
  constantCount = 0;
  /** The inner nodes that have only invariant terms below them. */
  invariantNodes = 0;
  flags: number;

  constructor(
    private readonly root: BinaryInst,
    private readonly family: BinaryOpcode,
    private readonly loop: Loop | null,
  ) {
    this.flags = root.flags;
    this.collect(root, 1);
  }

  isInvariant(value: Value): boolean {
    return this.loop !== null && (value.kind !== ValueKind.Instruction || !this.loop.contains(value.parent!));
  }

  /** Returns whether all the terms of `value` are invariant. */
  private collect(value: Value, sign: number): boolean {
    const { family, root } = this;
    if (value === root || (isInner(value, family, root.parent!) && this.termCount < MAX_TERMS)) {
      const node = value as BinaryInst;
      this.termCount++;
      this.flags &= node.flags;
      const left = this.collect(node.left, sign);
      const right = this.collect(node.right, node.opcode === Opcode.Sub ? -sign : sign);
      if (left && right) this.invariantNodes++;
      return left && right;
    }
    if (isImmediate(value)) {
      this.constantCount++;
      const term = sign < 0 ? foldBinary(Opcode.Sub, constantNull(value.type), value)! : value;
      this.constant = this.constant === null ? term : foldBinary(family, this.constant, term)!;
    } else this.counts.set(value, (this.counts.get(value) ?? 0) + sign);
    return this.isInvariant(value);
  }
}

function regroup(root: BinaryInst, family: BinaryOpcode, loop: Loop | null, builder: FoldingBuilder): Value | null {
  const tree = new Tree(root, family, loop);
  const terms = [...tree.counts];
  const isFloat = isFloatBinaryOpcode(family);
  const combinesRepeats = !isFloat && family !== Opcode.Mul;
  const invariant = terms.filter(([value]) => tree.isInvariant(value));
  const hasRepeats = terms.length + tree.constantCount <= tree.termCount;
  // A constant addend is free in an address, so only variables count towards what a loop can hoist.
  const hoistable = invariant.length + (family === Opcode.Add || tree.constant === null ? 0 : 1) - 1;
  // The flags of a signed index are worth more to the loop passes than one hoisted add.
  const gainsHoisting =
    hoistable > tree.invariantNodes &&
    !(family === Opcode.Add && tree.flags & Flag.NoSignedWrap && root.type.bitWidth < 64 && feedsExtension(root));
  if (tree.constantCount < 2 && !(hasRepeats && combinesRepeats) && !gainsHoisting) return null;

  const flags = isFloat ? tree.flags : 0;
  let result: Value | null = null;
  const append = (value: Value, count: number): void => {
    if (family === Opcode.Add) {
      const term = builder.mul(value, result === null ? count : Math.abs(count));
      result = result === null ? term : builder.binary(count < 0 ? Opcode.Sub : Opcode.Add, result, term);
      return;
    }
    const times = family === Opcode.Xor ? count % 2 : combinesRepeats ? 1 : count;
    for (let time = 0; time < times; time++)
      result = result === null ? value : builder.binary(family, result, value, flags);
  };
  const appendAll = (group: typeof terms): void => {
    for (const [value, count] of group) if (count > 0) append(value, count);
    for (const [value, count] of group) if (count < 0) append(value, count);
  };
  builder.moveBefore(root);
  const joinsInvariants = invariant.length > 0 && family !== Opcode.Add;
  appendAll(invariant);
  if (tree.constant !== null && joinsInvariants) append(tree.constant, 1);
  appendAll(terms.filter(([value]) => !tree.isInvariant(value)));
  if (tree.constant !== null && !joinsInvariants) append(tree.constant, 1);
  return result ?? constantNull(root.type);
}

function feedsExtension(value: Instruction): boolean {
  return value.users.some((user) => user.opcode === Opcode.SExt || user.opcode === Opcode.ZExt);
}

export const reassociate = functionPass(
  'reassociate',
  { description: 'Regroup sums and products', preserves: CFG, idempotent: true },
  (fn, context) => {
    const roots: BinaryInst[] = [];
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        const family = familyOf(instruction);
        if (
          family === null ||
          !(isInner(instruction.operand(0), family, block) || isInner(instruction.operand(1), family, block))
        )
          continue;
        const user = instruction.hasOneUse ? (instruction.firstUse!.user as Instruction) : null;
        if (user?.parent !== block || familyOf(user) !== family) roots.push(instruction as BinaryInst);
      }
    }
    if (roots.length === 0) return false;
    const loops = context.get(loopAnalysis, fn);
    const dominators = context.get(dominatorAnalysis, fn);
    const builder = new FoldingBuilder(fn.parent!);
    let changed = false;
    for (const root of roots) {
      if (root.parent === null || !dominators.isReachable(root.parent)) continue;
      const result = regroup(root, familyOf(root)!, loops.loopOf(root.parent), builder);
      if (result === null) continue;
      root.replaceAllUsesWith(result);
      eraseWithOperands(root);
      context.count('Number of trees regrouped');
      changed = true;
    }
    return changed;
  },
);
