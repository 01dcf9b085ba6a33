// Bit-tracking dead code elimination. From the instructions that have effects, the bits that matter flow back through
// integer arithmetic, round loops too. What supplies none of them goes.

import {
  bitLength,
  constantNull,
  createCast,
  type Instruction,
  type IRFunction,
  isInstruction,
  Opcode,
  type Value,
} from '@tsllvm/ir-core';
import { highMask, isSubset, lowMask, signBit } from '../analysis/value/bits.ts';
import { integerOf, shiftAmountOf, widthOf } from '../analysis/value/match.ts';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { isRemovable } from '../utils/dead-code.ts';
import { forgetDebugValue } from '../utils/debug-records.ts';
import { dropPoisonHints } from '../utils/metadata.ts';

type Demands = Map<Instruction, bigint>;

/** Round a loop the demand may grow a bit at a time, so wider integers would take too long. */
const MAX_WIDTH = 128;

const isTracked = (instruction: Instruction): boolean =>
  instruction.type.isInteger() && instruction.type.bitWidth <= MAX_WIDTH && isRemovable(instruction);
const allBits = (value: Value): bigint => lowMask(widthOf(value));

/** The bits of operand `index` on which the `demanded` bits of the result depend. -1 is all. */
function demandOfOperand(user: Instruction, index: number, demanded: bigint): bigint {
  const amount = (): number => (index === 0 ? shiftAmountOf(user.operand(1)) : -1);
  const otherOperand = (): bigint | undefined => integerOf(user.operand(1 - index))?.unsigned;
  switch (user.opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
      return lowMask(bitLength(demanded));
    case Opcode.And:
      return demanded & (otherOperand() ?? -1n);
    case Opcode.Or:
      return demanded & ~(otherOperand() ?? 0n);
    case Opcode.Shl:
      return amount() < 0 ? -1n : demanded >> BigInt(amount());
    case Opcode.LShr:
    case Opcode.AShr: {
      if (amount() < 0) return -1n;
      const copiesSign = user.opcode === Opcode.AShr && (demanded & highMask(widthOf(user), amount())) !== 0n;
      return (demanded << BigInt(amount())) | (copiesSign ? signBit(widthOf(user)) : 0n);
    }
    case Opcode.SExt:
      return isSubset(demanded, allBits(user.value)) ? demanded : demanded | signBit(widthOf(user.value));
    case Opcode.Select:
      return index === 0 ? -1n : demanded;
    case Opcode.Xor:
    case Opcode.Phi:
    case Opcode.Trunc:
    case Opcode.ZExt:
      return demanded;
    default:
      return -1n;
  }
}

/** For each tracked instruction. */
function demandedBits(fn: IRFunction): Demands {
  const { instructions } = fn;
  const demands: Demands = new Map(instructions.filter(isTracked).map((instruction) => [instruction, 0n]));
  const pending = instructions.filter((instruction) => !demands.has(instruction));
  for (let user = pending.pop(); user !== undefined; user = pending.pop()) {
    const demanded = demands.get(user);
    for (const [index, operand] of user.operands.entries()) {
      if (!isInstruction(operand) || !demands.has(operand)) continue;
      const added = (demanded === undefined ? -1n : demandOfOperand(user, index, demanded)) & allBits(operand);
      if (isSubset(added, demands.get(operand)!)) continue;
      demands.set(operand, demands.get(operand)! | added);
      pending.push(operand);
    }
  }
  return demands;
}

/** What has the demanded bits of an instruction more cheaply, if anything does. */
function replacementOf(instruction: Instruction, demanded: bigint): Value | null {
  const { opcode } = instruction;
  if (demanded === 0n) return constantNull(instruction.type);
  if (instruction.opcode === Opcode.SExt && isSubset(demanded, allBits(instruction.value))) {
    const extension = createCast(Opcode.ZExt, instruction.value, instruction.type).insertBefore(instruction);
    extension.name = instruction.name;
    extension.debugLocation = instruction.debugLocation;
    return extension;
  }
  if (opcode !== Opcode.And && opcode !== Opcode.Or && opcode !== Opcode.Xor) return null;
  const mask = integerOf(instruction.operand(1))?.unsigned;
  const isIdle = mask !== undefined && isSubset(demanded, opcode === Opcode.And ? mask : ~mask);
  // In unreachable code an instruction can be its own operand.
  return isIdle && instruction.operand(0) !== instruction ? instruction.operand(0) : null;
}

/** Bits that are not demanded are about to change, and with them whether flags such as `nsw` hold further on. */
function dropPromisesAfter(changed: Instruction, demands: Demands, seen: Set<Instruction>): void {
  const pending = [changed];
  for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
    if (seen.has(value) || demands.get(value) === allBits(value)) continue;
    seen.add(value);
    forgetDebugValue(value);
    for (const user of value.users as Instruction[]) {
      if (!demands.has(user)) continue;
      dropPoisonHints(user);
      pending.push(user);
    }
  }
}

export const bdce = functionPass(
  'bdce',
  { description: 'Remove integer instructions whose bits do not matter', preserves: CFG },
  (fn, context) => {
    const demands = demandedBits(fn);
    const seen = new Set<Instruction>();
    let count = 0;
    for (const [instruction, demanded] of [...demands]) {
      const replacement = replacementOf(instruction, demanded);
      if (replacement === null) continue;
      dropPromisesAfter(instruction, demands, seen);
      instruction.replaceAndErase(replacement);
      count++;
    }
    context.count('Number of instructions removed or simplified', count);
    return count > 0;
  },
);
