// Joins the files here into the selector that the shared code asks for.

import { Address, Base, type DivisionResults, type FunctionEmitter, loadInteger } from '@tsllvm/codegen';
import {
  type AtomicCmpXchgInst,
  Attribute,
  type CallInst,
  type CallLike,
  type CompareInst,
  type ConstantExpression,
  type GlobalValue,
  type InlineAsm,
  type Instruction,
  Opcode,
  type Predicate,
  type Value,
} from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import { selectInlineAsm } from '../inline-asm/select.ts';
import { integerAccess, signedLoad } from '../machine/accesses.ts';
import { AArch64Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { Condition } from '../mc/registers.ts';
import { Feature, type Subtarget } from '../subtarget.ts';
import { AArch64Abi, passedLaneBits, passedLooseLane } from './abi.ts';
import { computeElementAddress, matchAddress } from './address.ts';
import { emitCompareExchange } from './atomics.ts';
import {
  compareFloat,
  compareIntegers,
  compareWithConstant,
  conditionalMove,
  conditionOf,
  setOnCondition,
  testBoolean,
  testMask,
} from './conditional.ts';
import { defineInteger, defineVector } from './constants.ts';
import { trySelect } from './dispatch.ts';
import {
  carryChain,
  divide,
  multiplyByConstant,
  operate,
  operateWithConstant,
  shiftLimbByRegister,
  signExtend,
  zeroExtend,
} from './integer.ts';
import { emitOverflow, swapBytes } from './integer-intrinsics.ts';
import { selectIntrinsic } from './intrinsics.ts';
import { beginAccess, copyInLoop, loadVector, storeLowBytes, storeVector } from './memory.ts';
import { AArch64Selector } from './selector.ts';
import { globalAddress, labelAddress, loadCanary } from './symbols.ts';
import { maskOfLowBits } from './vector/masks.ts';

export class AArch64Lowering extends AArch64Selector {
  readonly movesAtOnce = 2;
  readonly allowsJumpTables = true;

  run(emitter: FunctionEmitter, subtarget: Subtarget): void {
    this.subtarget = subtarget;
    this.select(emitter, new AArch64Abi(this), 128, passedLaneBits, passedLooseLane);
  }

  protected trySelect(instruction: Instruction): boolean {
    return trySelect(this, instruction);
  }

  protected defineInteger(register: number, value: number | bigint): void {
    defineInteger(this, register, value);
  }

  defineFrameAddress(register: number, address: Address): void {
    this.builder.constant(AArch64Pseudo.AddressOf, register).memory(address);
  }

  defineVector(register: number, bytes: Uint8Array): boolean {
    defineVector(this, register, bytes);
    return true;
  }

  labelAddress(label: Label, offset?: number): number {
    return labelAddress(this, label, offset);
  }

  globalAddress(global: GlobalValue): number {
    return globalAddress(this, global);
  }

  expressionAddress(expression: ConstantExpression): number {
    return computeElementAddress(this, expression);
  }

  operate(opcode: Opcode, size: number, left: number, right: number, result?: number): number {
    return operate(this, opcode, size, left, right, result);
  }

  operateWithConstant(opcode: Opcode, size: number, left: number, constant: number | bigint, result?: number): number {
    return operateWithConstant(this, opcode, size, left, BigInt(constant), result);
  }

  negate(size: number, source: number, result: number = this.temporary(size)): number {
    return this.move(form('neg', '$, $', size), source, result);
  }

  multiplyByConstant(size: number, source: number, factor: bigint, result?: number): number {
    return multiplyByConstant(this, size, source, factor, result);
  }

  multiplyWide(left: number, right: number, isSigned: boolean): [low: number, high: number] {
    return [this.operate(Opcode.Mul, 64, left, right), this.multiplyHigh(left, right, isSigned)];
  }

  multiplyHigh(left: number, right: number, isSigned: boolean): number {
    return this.compute(form(isSigned ? 'smulh' : 'umulh', 'x, x, x'), this.temporary(), [left, right]);
  }

  divide(size: number, isSigned: boolean, dividend: number, divisor: number, results: DivisionResults): void {
    divide(this, size, isSigned, dividend, divisor, results);
  }

  zeroExtend(register: number, bits: number, result?: number): number {
    return zeroExtend(this, register, bits, result);
  }

  signExtend(register: number, bits: number, size: number, result?: number): number {
    return signExtend(this, register, bits, size, result);
  }

  swapBytes(bytes: number, source: number, result?: number): number {
    return swapBytes(this, bytes, source, result);
  }

  carryChain(operation: 'add' | 'sub' | 'cmp', left: readonly number[], right: readonly number[]): number[] {
    return carryChain(this, operation, left, right);
  }

  shiftLimb(isLeft: boolean, limb: number, neighbour: number, count: number): number {
    const sources = isLeft ? [limb, neighbour] : [neighbour, limb];
    return this.compute(form('extr', 'x, x, x, countx'), this.temporary(), sources, isLeft ? 64 - count : count);
  }

  shiftLimbByRegister(isLeft: boolean, limb: number, neighbour: number, count: number): number {
    return shiftLimbByRegister(this, isLeft, limb, neighbour, count);
  }

  compareIntegers(predicate: Predicate, left: Value, right: Value): number {
    return compareIntegers(this, predicate, left, right);
  }

  compareFloat(comparison: CompareInst): number {
    return compareFloat(this, comparison);
  }

  compareWithConstant(predicate: Predicate, size: number, register: number, constant: bigint): number {
    return compareWithConstant(this, predicate, size, register, constant);
  }

  testMask(register: number, mask: number): number {
    return testMask(this, register, BigInt(mask));
  }

  testBit(register: number, index: number): number {
    return testMask(this, this.operate(Opcode.LShr, 64, register, index), 1n);
  }

  testBoolean(value: Value): number {
    return testBoolean(this, value);
  }

  protected emitOverflow(call: CallInst): number {
    return emitOverflow(this, call);
  }

  protected emitCompareExchange(instruction: AtomicCmpXchgInst): number {
    emitCompareExchange(this, instruction);
    return Condition.EQ;
  }

  conditionOf(predicate: Predicate): number {
    return conditionOf(predicate);
  }

  setOnCondition(condition: number, result?: number): number {
    return setOnCondition(this, condition, result);
  }

  conditionalMove(condition: number, size: number, ifTrue: number, ifFalse: number, result?: number): number {
    return conditionalMove(this, condition, size, ifTrue, ifFalse, result);
  }

  matchAddress(pointer: Value, bytes?: number): Address {
    return matchAddress(this, pointer, bytes);
  }

  addressOf(address: Address, result: number = this.temporary()): number {
    this.pure(AArch64Pseudo.AddressOf).def(result).memory(address);
    return result;
  }

  loadUnsigned(bytes: number, address: Address, result: number): void {
    beginAccess(this, integerAccess('ldr', bytes)).def(result).memory(address);
  }

  loadSigned(bytes: number, size: number, address: Address, result: number): void {
    beginAccess(this, signedLoad(bytes, size)).def(result).memory(address);
  }

  storeLowBytes(bytes: number, address: Address, source: number): void {
    storeLowBytes(this, bytes, address, source);
  }

  storeConstant(bytes: number, address: Address, bits: bigint): void {
    storeLowBytes(this, bytes, address, this.integer(BigInt.asUintN(8 * bytes, bits)));
  }

  loadVector(bytes: number, address: Address, result?: number): number {
    return loadVector(this, bytes, address, result);
  }

  storeVector(bytes: number, address: Address, source: number): void {
    storeVector(this, bytes, address, source);
  }

  get widestMove(): number {
    return this.has(Feature.Vectors) && !this.fn.attributes.fn.has(Attribute.NoImplicitFloat) ? 16 : 8;
  }

  copyInLoop(destination: Address, source: Address, length: number): void {
    copyInLoop(this, destination, source, length);
  }

  repeatWord(word: number): number {
    return this.move(form('dup', 'v.2d, x'), word, this.vectorTemporary());
  }

  maskOfLowBits(laneBits: number, source: number): number {
    return maskOfLowBits(this, laneBits, source);
  }

  loadCanary(result?: number): number {
    return loadCanary(this, result);
  }

  differsFromSlot(register: number, slot: number): number {
    this.perform(form('cmp', 'x, x'), [register, loadInteger(this, 8, new Address().at(Base.FrameSlot, slot))]);
    return Condition.NE;
  }

  jumpThrough(register: number): void {
    this.perform(form('br', 'x'), [register]);
  }

  selectIntrinsic(call: CallLike): void {
    selectIntrinsic(this, call);
  }

  selectInlineAsm(call: CallLike, asm: InlineAsm): void {
    selectInlineAsm(this, call, asm);
  }
}
