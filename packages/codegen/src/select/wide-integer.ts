// Integers of more than 64 bits, as limbs in registers, lowest first. The legaliser has already turned division, and
// multiplication of very wide ones, into calls or loops.

import { type BinaryInst, type CastInst, Opcode, Predicate, type Value, ValueKind } from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { displaced } from './address.ts';
import { extended } from './extend.ts';
import { bitsOf, type Selector } from './selector.ts';

/** The limbs of a value, with the top one extended, and more added up to `count`. */
function extendedLimbs(
  selector: Selector,
  value: Value,
  isSigned: boolean,
  count = Math.ceil(bitsOf(value.type) / 64),
): number[] {
  const bits = bitsOf(value.type);
  const limbs = bits <= 64 ? [extended(selector, value, 64, isSigned)] : limbsOf(selector, value);
  const top = limbs.length - 1;
  if (bits > 64 && bits % 64 !== 0) {
    limbs[top] = isSigned ? selector.signExtend(limbs[top], bits % 64, 64) : selector.zeroExtend(limbs[top], bits % 64);
  }
  if (limbs.length < count) {
    const filler = isSigned ? selector.operateWithConstant(Opcode.AShr, 64, limbs[top], 63) : selector.integer(0);
    while (limbs.length < count) limbs.push(filler);
  }
  return limbs;
}

/** Looks through a zero extension, so that its upper limbs are seen to be zero. */
function limbsOf(selector: Selector, value: Value): number[] {
  if (value.opcode !== Opcode.ZExt || value.value.type.bitWidth !== 64) return selector.allParts(value);
  return extendedLimbs(selector, value.value, false, Math.ceil(value.type.bitWidth / 64));
}

function multiply(selector: Selector, { left, right, type }: BinaryInst): number[] {
  const isFromWord = (value: Value): value is CastInst =>
    value.opcode === Opcode.SExt && value.value.type.bitWidth <= 64;
  if (type.bitWidth <= 128 && isFromWord(left) && isFromWord(right)) {
    return selector.multiplyWide(
      extended(selector, left.value, 64, true),
      extended(selector, right.value, 64, true),
      true,
    );
  }
  const [first, second] = [limbsOf(selector, left), limbsOf(selector, right)];
  const zero = selector.integer(0);
  const count = first.length;
  const sum = first.map(() => zero);
  for (let row = 0; row < count; row++) {
    for (let column = 0; row + column < count; column++) {
      if (first[row] === zero || second[column] === zero) continue;
      const at = row + column;
      const product =
        at === count - 1
          ? [selector.operate(Opcode.Mul, 64, first[row], second[column])]
          : selector.multiplyWide(first[row], second[column], false);
      const upper = sum.slice(at);
      const addend = upper.map((_, index) => product[index] ?? zero);
      sum.splice(
        at,
        upper.length,
        ...(upper.every((limb) => limb === zero) ? addend : selector.carryChain('add', upper, addend)),
      );
    }
  }
  return sum;
}

function shiftByConstant(selector: Selector, { opcode, left }: BinaryInst, count: number): number[] {
  const [words, bits] = [Math.floor(count / 64), count % 64];
  const isLeft = opcode === Opcode.Shl;
  const limbs = isLeft ? limbsOf(selector, left) : extendedLimbs(selector, left, opcode === Opcode.AShr);
  const top = limbs.length - 1;
  const filler =
    opcode === Opcode.AShr && words > 0
      ? selector.operateWithConstant(Opcode.AShr, 64, limbs[top], 63)
      : selector.integer(0);
  return limbs.map((_, index) => {
    const from = isLeft ? index - words : index + words;
    if (from < 0 || from > top) return filler;
    if (bits === 0) return limbs[from];
    const neighbour = limbs[isLeft ? from - 1 : from + 1];
    if (neighbour === undefined) return selector.operateWithConstant(opcode, 64, limbs[from], bits);
    return selector.shiftLimb(isLeft, limbs[from], neighbour, bits);
  });
}

function shiftByVariable(selector: Selector, { opcode, left, right }: BinaryInst): number[] {
  const isLeft = opcode === Opcode.Shl;
  const count = selector.part(right, 0);
  const length = Math.ceil(left.type.bitWidth / 64);
  const limbs = extendedLimbs(selector, left, opcode === Opcode.AShr, length + 1);
  const filler = limbs.pop()!;
  if (length === 2) {
    const [near, far] = isLeft ? limbs : limbs.toReversed();
    const mixed = selector.shiftLimbByRegister(isLeft, far, near, count);
    const plain = selector.operate(opcode, 64, near, count);
    const isFar = selector.testMask(count, 64);
    const chosen = [
      selector.conditionalMove(isFar, 64, filler, plain),
      selector.conditionalMove(isFar, 64, plain, mixed),
    ];
    return isLeft ? chosen : chosen.reverse();
  }
  // Whole limbs move by way of memory: store them beside the filler, and load from an offset. A count that is too
  // large gives poison, but must not read outside the buffer.
  const span = 2 ** Math.ceil(Math.log2(length));
  const buffer = selector.scratch(8 * (span + length), 8);
  const fillers = new Array<number>(span).fill(filler);
  (isLeft ? [...fillers, ...limbs] : [...limbs, ...fillers]).forEach((limb, index) => {
    selector.storeLowBytes(8, displaced(buffer, 8 * index), limb);
  });
  const words = selector.operateWithConstant(
    Opcode.And,
    64,
    selector.operateWithConstant(Opcode.LShr, 64, count, 6),
    span - 1,
  );
  const start = Object.assign(new Address(), displaced(buffer, isLeft ? 8 * (span - 1) : 0), { scale: 8 });
  start.indexRegister = isLeft ? selector.negate(64, words) : words;
  const moved = [...limbs, filler].map((_, index) => {
    const limb = selector.temporary();
    selector.loadUnsigned(8, displaced(start, 8 * index), limb);
    return limb;
  });
  return limbs.map((_, index) =>
    isLeft
      ? selector.shiftLimbByRegister(true, moved[index + 1], moved[index], count)
      : selector.shiftLimbByRegister(false, moved[index], moved[index + 1], count),
  );
}

function computeLimbs(selector: Selector, instruction: BinaryInst | CastInst): number[] {
  switch (instruction.opcode) {
    case Opcode.Add:
    case Opcode.Sub:
      return selector.carryChain(
        instruction.opcode === Opcode.Sub ? 'sub' : 'add',
        limbsOf(selector, instruction.left),
        limbsOf(selector, instruction.right),
      );
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor: {
      const [left, right] = [limbsOf(selector, instruction.left), limbsOf(selector, instruction.right)];
      const zero = selector.integer(0);
      return left.map((limb, index) => {
        if (limb !== zero && right[index] !== zero) return selector.operate(instruction.opcode, 64, limb, right[index]);
        return instruction.opcode === Opcode.And ? zero : limb === zero ? right[index] : limb;
      });
    }
    case Opcode.Mul:
      return multiply(selector, instruction);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      if (instruction.right.kind !== ValueKind.ConstantInt) return shiftByVariable(selector, instruction);
      return shiftByConstant(
        selector,
        instruction,
        Number(instruction.right.unsigned % BigInt(instruction.type.bitWidth)),
      );
    case Opcode.ZExt:
    case Opcode.SExt:
    case Opcode.PtrToInt:
      return extendedLimbs(
        selector,
        instruction.value,
        instruction.opcode === Opcode.SExt,
        Math.ceil(instruction.type.bitWidth / 64),
      );
    default:
      throw selector.unsupported(`${instruction.opcodeName} on ${instruction.type}`);
  }
}

export function selectWideInteger(selector: Selector, instruction: BinaryInst | CastInst): void {
  selector.defineParts(instruction, computeLimbs(selector, instruction));
}

/** Sets the flags for a comparison, and returns the condition under which it holds. */
export function compareWide(selector: Selector, predicate: Predicate, left: Value, right: Value): number {
  const isSigned = predicate >= Predicate.Sgt;
  const [first, second] = [extendedLimbs(selector, left, isSigned), extendedLimbs(selector, right, isSigned)];
  if (predicate === Predicate.Eq || predicate === Predicate.Ne) {
    const zero = selector.integer(0);
    const differences = first.map((limb, index) =>
      second[index] === zero ? limb : selector.operate(Opcode.Xor, 64, limb, second[index]),
    );
    const any = differences.reduce((sum, limb) => selector.operate(Opcode.Or, 64, sum, limb));
    return selector.compareWithConstant(predicate, 64, any, 0n);
  }
  // A chain of subtractions gives no zero flag for the whole, so only "less" and its opposite can be asked.
  const relation = (predicate - Predicate.Ugt) % 4;
  const isSwapped = relation === 0 || relation === 3;
  selector.carryChain('cmp', isSwapped ? second : first, isSwapped ? first : second);
  return selector.conditionOf(isSigned ? Predicate.Slt : Predicate.Ult) ^ (relation & 1);
}
