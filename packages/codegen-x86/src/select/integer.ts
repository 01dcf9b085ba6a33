// Arithmetic on integers of up to 64 bits. Each case ends in a real instruction, never a copy of an operand, because
// extend.ts counts on a 32-bit operation to clear the upper half.

import {
  Address,
  extended,
  immediateOf,
  mayMergeLoads,
  NO_REGISTER,
  operationSize,
  shiftCount,
  tryMergeLoads,
} from '@tsllvm/codegen';
import { type BinaryInst, Flag, isCommutativeOpcode, Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import { Feature, form, type Mnemonic, Register } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { zeroExtend } from './extend.ts';
import { isInt32, type X86Selector } from './selector.ts';

/** The operations that have register, immediate and memory forms. */
export const ARITHMETIC: Readonly<Partial<Record<Opcode, Mnemonic>>> = {
  [Opcode.Add]: 'add',
  [Opcode.Sub]: 'sub',
  [Opcode.And]: 'and',
  [Opcode.Or]: 'or',
  [Opcode.Xor]: 'xor',
};

function scaled(base: number, index: number, scale: number, displacement = 0): Address {
  const address = new Address().atRegister(base, displacement);
  address.indexRegister = index;
  address.scale = scale;
  return address;
}

export function multiplyByConstant(
  selector: X86Selector,
  size: number,
  source: number,
  factor: bigint,
  result: number = selector.temporary(size),
): number {
  const immediate = Number(BigInt.asIntN(size, factor));
  if (!isInt32(immediate)) return selector.binary('imul', size, source, selector.integer(factor), result);
  if (immediate > 1) {
    const shift = 31 - Math.clz32(immediate & -immediate);
    const odd = immediate >> shift;
    if (odd === 1) return selector.withImmediate('shl', size, source, shift, result);
    if (odd === 3 || odd === 5 || odd === 9) {
      if (shift === 0) return selector.lea(size, scaled(source, source, odd - 1), result);
      return selector.withImmediate('shl', size, selector.lea(size, scaled(source, source, odd - 1)), shift, result);
    }
    if (immediate === 7)
      return selector.binary('sub', size, selector.lea(size, scaled(NO_REGISTER, source, 8)), source, result);
    if (shift === 0 && ((odd + 1) & odd) === 0 && odd < 1 << 30) {
      return selector.binary(
        'sub',
        size,
        selector.withImmediate('shl', size, source, Math.log2(odd + 1)),
        source,
        result,
      );
    }
  }
  selector
    .pure(form('imul', 'rri', size))
    .def(result)
    .use(source)
    .immediate(immediate);
  return result;
}

/** `result = left OP right`, reading `right` from memory if it is a load that can be folded. */
function withOperand(
  selector: X86Selector,
  mnemonic: Mnemonic,
  size: number,
  left: Value,
  right: Value,
  result: number,
): void {
  const source = selector.register(left);
  if (right.opcode === Opcode.Load && right.type.bitWidth === size && selector.isFoldableLoad(right)) {
    const address = matchAddress(selector, right.pointer);
    selector.builder
      .emit(form(mnemonic, 'rm', size))
      .tied(result, source)
      .memory(address);
  } else {
    selector.binary(mnemonic, size, source, selector.register(right), result);
  }
}

/** 2, 4 or 8 if the value is a shift that an address can do, else 0. */
function foldableScale(selector: X86Selector, value: Value): number {
  if (value.opcode !== Opcode.Shl || value.parent !== selector.current.parent) return 0;
  const count = immediateOf(value.right);
  return count !== null && count >= 1 && count <= 3 ? 1 << count : 0;
}

/** Emits `left + right + displacement` as one lea, if that takes in a shift or a third term. */
function trySum(
  selector: X86Selector,
  size: number,
  left: Value,
  right: Value,
  displacement: number,
  result: number,
): boolean {
  const leftScale = foldableScale(selector, left);
  const scale = leftScale || foldableScale(selector, right);
  if (scale === 0 && (displacement === 0 || selector.isFoldableLoad(left) || selector.isFoldableLoad(right)))
    return false;
  const base = selector.register(leftScale ? right : left);
  const index = selector.register(scale === 0 ? right : ((leftScale ? left : right) as BinaryInst).left);
  selector.lea(size, scaled(base, index, scale || 1, displacement), result);
  return true;
}

function selectAdd(selector: X86Selector, size: number, left: Value, right: Value, result: number): void {
  const immediate = immediateOf(right);
  if (immediate === null) {
    if (!trySum(selector, size, left, right, 0, result)) withOperand(selector, 'add', size, left, right, result);
    return;
  }
  const isSum = left.opcode === Opcode.Add && left.right.kind !== ValueKind.ConstantInt && selector.isFoldable(left);
  if (isSum && trySum(selector, size, left.left, left.right, immediate, result)) return;
  const scale = selector.isFoldable(left) ? foldableScale(selector, left) : 0;
  if (scale === 0) selector.withImmediate('add', size, selector.register(left), immediate, result);
  else {
    const index = selector.register((left as BinaryInst).left);
    selector.lea(
      size,
      scale === 2 ? scaled(index, index, 1, immediate) : scaled(NO_REGISTER, index, scale, immediate),
      result,
    );
  }
}

/** The operand of `xor value, -1`, if that can be folded. */
function negatedOperand(selector: X86Selector, value: Value): Value | null {
  return value.opcode === Opcode.Xor && immediateOf(value.right) === -1 && selector.isFoldable(value)
    ? value.left
    : null;
}

function tryBitManipulation(selector: X86Selector, size: number, left: Value, right: Value, result: number): boolean {
  const negated = negatedOperand(selector, left);
  if (negated !== null) {
    const [first, second] = [selector.register(negated), selector.register(right)];
    selector
      .pure(form('andn', 'rrr', size))
      .def(result)
      .use(first)
      .use(second);
    return true;
  }
  if (left.opcode !== Opcode.Add || left.left !== right || immediateOf(left.right) !== -1) return false;
  selector.move(form('blsr', 'rr', size), selector.register(right), result);
  return true;
}

function selectLogic(selector: X86Selector, instruction: BinaryInst, left: Value, right: Value, result: number): void {
  const { opcode, type } = instruction;
  const size = operationSize(type);
  if (right.kind !== ValueKind.ConstantInt) {
    const mayUseBmi = opcode === Opcode.And && type.bitWidth === size && selector.has(Feature.Bmi);
    if (
      mayUseBmi &&
      (tryBitManipulation(selector, size, left, right, result) ||
        tryBitManipulation(selector, size, right, left, result))
    )
      return;
    withOperand(selector, ARITHMETIC[opcode]!, size, left, right, result);
    return;
  }
  const source = selector.register(left);
  // A narrow mask is taken as unsigned, so that it clears the upper bits.
  const constant = type.bitWidth < 32 && opcode === Opcode.And ? Number(right.unsigned) : right.number;
  if (opcode === Opcode.Xor && constant === -1) selector.unary('not', size, source, result);
  else if (opcode === Opcode.And && (constant === 0xff || constant === 0xffff || constant === 0xffffffff)) {
    zeroExtend(selector, source, Math.log2(constant + 1), result);
  } else if (opcode === Opcode.And && constant >= 0 && constant < 2 ** 32)
    selector.withImmediate('and', 32, source, constant | 0, result);
  else if (isInt32(constant)) selector.withImmediate(ARITHMETIC[opcode]!, size, source, constant, result);
  else selector.binary(ARITHMETIC[opcode]!, size, source, selector.register(right), result);
}

export function shiftByRegister(
  selector: X86Selector,
  mnemonic: 'shl' | 'shr' | 'sar',
  size: number,
  source: number,
  count: number,
  result: number = selector.temporary(size),
): number {
  if (selector.has(Feature.Bmi2))
    selector
      .pure(form(`${mnemonic}x`, 'rrr', size))
      .def(result)
      .use(source)
      .use(count);
  else
    selector
      .pure(form(mnemonic, 'rc', size))
      .tied(result, source)
      .fixedUse(count, Register.Rcx);
  return result;
}

function selectShift(selector: X86Selector, { opcode, type, left, right }: BinaryInst, result: number): void {
  const size = operationSize(type);
  const mnemonic = opcode === Opcode.Shl ? 'shl' : opcode === Opcode.LShr ? 'shr' : 'sar';
  const source =
    opcode === Opcode.Shl ? selector.register(left) : extended(selector, left, size, opcode === Opcode.AShr);
  if (right.kind !== ValueKind.ConstantInt) {
    shiftByRegister(selector, mnemonic, size, source, shiftCount(selector, right, size), result);
    return;
  }
  const count = Number(right.unsigned % BigInt(size));
  if (count === 1 && opcode === Opcode.Shl) selector.binary('add', size, source, source, result);
  else selector.withImmediate(mnemonic, size, source, count, result);
}

export function selectIntegerBinary(selector: X86Selector, instruction: BinaryInst): void {
  const { opcode } = instruction;
  const size = operationSize(instruction.type);
  const result = selector.result(instruction);
  if (
    (opcode === Opcode.Or || opcode === Opcode.Add) &&
    selector.optimizes &&
    mayMergeLoads(instruction) &&
    tryMergeLoads(selector, instruction)
  )
    return;
  let { left, right } = instruction;
  if (isCommutativeOpcode(opcode) && right.kind !== ValueKind.ConstantInt) {
    if (left.kind === ValueKind.ConstantInt || (left.opcode === Opcode.Load && !selector.isFoldableLoad(right))) {
      left = instruction.right;
      right = instruction.left;
    }
  }
  switch (opcode) {
    case Opcode.Add:
      selectAdd(selector, size, left, right, result);
      break;
    case Opcode.Sub: {
      const immediate = immediateOf(right);
      if (immediate !== null && isInt32(-immediate))
        selector.withImmediate('add', size, selector.register(left), -immediate, result);
      else if (immediateOf(left) === 0) selector.unary('neg', size, selector.register(right), result);
      else withOperand(selector, 'sub', size, left, right, result);
      break;
    }
    case Opcode.Mul:
      if (right.kind === ValueKind.ConstantInt)
        multiplyByConstant(selector, size, selector.register(left), right.signed, result);
      else withOperand(selector, 'imul', size, left, right, result);
      break;
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      selectShift(selector, instruction, result);
      break;
    default:
      // An addition can become lea, which needs no copy and takes in a shift.
      if ((instruction.flags & Flag.Disjoint) !== 0 && instruction.type.bitWidth === size)
        selectAdd(selector, size, left, right, result);
      else selectLogic(selector, instruction, left, right, result);
  }
}
