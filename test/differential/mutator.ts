// Makes small seeded changes to the functions of a module. Each keeps it valid, though not its meaning.

import {
  type Constant,
  constantFloat,
  constantInt,
  createBinary,
  Flag,
  IN_BOUNDS,
  type Instruction,
  type IRFunction,
  isBinaryInst,
  isCallLike,
  isConstant,
  isFloatBinaryOpcode,
  type Module,
  Opcode,
  Predicate,
  splatInteger,
  type Value,
} from '../../packages/ir-core/src/index.ts';
import type { Random } from './random.ts';

const WRAPS = [Flag.NoSignedWrap, Flag.NoUnsignedWrap];
const FAST = [Flag.NoNaNs, Flag.NoInfs, Flag.NoSignedZeros, Flag.Reassoc, Flag.AllowReciprocal];
const FLAGS = new Map<Opcode, number[]>([
  ...[Opcode.Add, Opcode.Sub, Opcode.Mul, Opcode.Shl, Opcode.Trunc].map((opcode) => [opcode, WRAPS]),
  ...[Opcode.UDiv, Opcode.SDiv, Opcode.LShr, Opcode.AShr].map((opcode) => [opcode, [Flag.Exact]]),
  ...[Opcode.FAdd, Opcode.FSub, Opcode.FMul, Opcode.FDiv, Opcode.FNeg, Opcode.FCmp].map((opcode) => [opcode, FAST]),
  [Opcode.Or, [Flag.Disjoint]],
  [Opcode.ZExt, [Flag.NonNegative]],
  [Opcode.ICmp, [Flag.SameSign]],
  [Opcode.GetElementPtr, [IN_BOUNDS, Flag.NoUnsignedWrap]],
]);

/** The operands that may be any value of their type. */
function freeOperands(instruction: Instruction): number[] {
  const indices = [...instruction.operands.keys()];
  if (isCallLike(instruction))
    return indices.filter(
      (index) =>
        index < instruction.argumentCount &&
        !isConstant(instruction.operand(index)) &&
        !instruction.operand(index).type.isPointer(),
    );
  if (instruction.opcode === Opcode.GetElementPtr) return indices.slice(0, 2);
  const isFixed = [Opcode.Phi, Opcode.Switch, Opcode.Alloca, Opcode.LandingPad].includes(instruction.opcode);
  return isFixed ? [] : indices;
}

function otherConstant(random: Random, old: Value): Constant | undefined {
  const { type } = old;
  if (type.scalar.isFloatingPoint())
    return constantFloat(type, random.pick([0, -0, 1, -1, 2, 0.5, Number.POSITIVE_INFINITY, Number.NaN]));
  if (!type.scalar.isInteger()) return undefined;
  const value = splatInteger(old)?.signed;
  const near = value === undefined ? [] : [value + 1n, value - 1n, -value, ~value, value * 2n];
  return constantInt(type, random.pick([...near, random.integer(type.scalar.bitWidth)]));
}

function mutate(random: Random, fn: IRFunction, instruction: Instruction): void {
  const index = random.pick(freeOperands(instruction));
  const operand = index === undefined ? undefined : instruction.operand(index);
  const earlier = instruction.parent.instructions.filter((other) => other.comesBefore(instruction));
  switch (random.below(7)) {
    case 0:
      instruction.flags ^= random.pick(FLAGS.get(instruction.opcode) ?? [0]);
      if (instruction.flags & Flag.InBounds) instruction.flags |= IN_BOUNDS;
      break;
    case 1:
      if (instruction.opcode === Opcode.ICmp) instruction.predicate = Predicate.Eq + random.below(10);
      else if (instruction.opcode === Opcode.FCmp) instruction.predicate = 1 + random.below(14);
      else if (isBinaryInst(instruction)) {
        const opcode = isFloatBinaryOpcode(instruction.opcode)
          ? Opcode.FAdd + random.below(4)
          : Opcode.Add + random.below(13);
        instruction.replaceAndErase(
          createBinary(opcode, instruction.left, instruction.right).insertBefore(instruction),
        );
      }
      break;
    case 2:
      if (isBinaryInst(instruction) || instruction.opcode === Opcode.ICmp) instruction.swapOperands();
      break;
    case 3: {
      const others = [...fn.arguments, ...earlier].filter(({ type }) => type === operand?.type && type.isSized);
      if (others.length > 0) instruction.setOperand(index, random.pick(others));
      break;
    }
    case 4: {
      // Memory operations and calls trade places with what comes before them.
      const { previous } = instruction;
      const isMovable = (each: Instruction) => [Opcode.Load, Opcode.Store, Opcode.Call].includes(each.opcode);
      if (previous && isMovable(previous) && isMovable(instruction) && !instruction.operands.includes(previous))
        instruction.insertBefore(previous);
      break;
    }
    default: {
      const constant =
        operand && (isConstant(operand) || random.chance(20)) ? otherConstant(random, operand) : undefined;
      if (constant) instruction.setOperand(index, constant);
    }
  }
}

export function mutateModule(module: Module, random: Random): void {
  for (const fn of module.functions.filter(({ isDeclaration }) => !isDeclaration))
    for (let count = 2 + random.below(4); count > 0; count--) mutate(random, fn, random.pick(fn.instructions));
}
