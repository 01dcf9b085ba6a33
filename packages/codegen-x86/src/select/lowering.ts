// Joins the files here into the selector that the shared code asks for.

import type { Address, DivisionResults, FunctionEmitter } from '@tsllvm/codegen';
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
import { form, type Mnemonic } from '../mc/forms.ts';
import { Condition } from '../mc/registers.ts';
import type { Subtarget } from '../subtarget.ts';
import { passedLaneBits } from './abi.ts';
import { matchAddress } from './address.ts';
import { emitCompareExchange } from './atomics.ts';
import { X86Abi } from './calls.ts';
import {
  compareIntegers,
  compareWithConstant,
  conditionalMove,
  conditionOf,
  setOnCondition,
  testBoolean,
} from './conditional.ts';
import { defineInteger, defineVector, expressionAddress } from './constants.ts';
import { trySelect } from './dispatch.ts';
import { signExtend, zeroExtend } from './extend.ts';
import { compareFloat } from './float.ts';
import { ARITHMETIC, multiplyByConstant, shiftByRegister } from './integer.ts';
import { emitOverflow } from './integer-intrinsics.ts';
import { selectIntrinsic } from './intrinsics.ts';
import { copyByString, loadVector, storeConstant, storeVector, toVectorRegister } from './memory.ts';
import { X86Selector } from './selector.ts';
import { globalAddress, isLargeModel, labelAddress, loadCanary } from './symbols.ts';
import { maskOfLowBits } from './vector/masks.ts';
import { carryChain, divide, doubleShift, multiplyWide } from './wide-arithmetic.ts';

/** @timeless */
const MNEMONICS: Readonly<Partial<Record<Opcode, Mnemonic>>> = {
  ...ARITHMETIC,
  [Opcode.Mul]: 'imul',
  [Opcode.Shl]: 'shl',
  [Opcode.LShr]: 'shr',
  [Opcode.AShr]: 'sar',
};

export class X86Lowering extends X86Selector {
  readonly movesAtOnce = 1;

  run(emitter: FunctionEmitter, subtarget: Subtarget): void {
    this.subtarget = subtarget;
    this.select(emitter, new X86Abi(this), subtarget.vectorBits, passedLaneBits);
  }

  protected trySelect(instruction: Instruction): boolean {
    return trySelect(this, instruction);
  }

  protected defineInteger(register: number, value: number | bigint): void {
    defineInteger(this, register, value);
  }

  defineFrameAddress(register: number, address: Address): void {
    this.builder.constant(form('lea', 'rm', 64), register).memory(address);
  }

  defineVector(register: number, bytes: Uint8Array): boolean {
    return defineVector(this, register, bytes);
  }

  labelAddress(label: Label, offset?: number): number {
    return labelAddress(this, label, offset);
  }

  globalAddress(global: GlobalValue): number {
    return globalAddress(this, global);
  }

  expressionAddress(expression: ConstantExpression): number {
    return expressionAddress(this, expression);
  }

  operate(opcode: Opcode, size: number, left: number, right: number, result?: number): number {
    const mnemonic = MNEMONICS[opcode]!;
    return mnemonic === 'shl' || mnemonic === 'shr' || mnemonic === 'sar'
      ? shiftByRegister(this, mnemonic, size, left, right, result)
      : this.binary(mnemonic, size, left, right, result);
  }

  operateWithConstant(opcode: Opcode, size: number, left: number, constant: number | bigint, result?: number): number {
    return typeof constant === 'number'
      ? this.withImmediate(MNEMONICS[opcode]!, size, left, constant, result)
      : this.withConstant(MNEMONICS[opcode]!, size, left, constant, result);
  }

  negate(size: number, source: number, result?: number): number {
    return this.unary('neg', size, source, result);
  }

  multiplyByConstant(size: number, source: number, factor: bigint, result?: number): number {
    return multiplyByConstant(this, size, source, factor, result);
  }

  multiplyWide(left: number, right: number, isSigned: boolean): [low: number, high: number] {
    return multiplyWide(this, left, right, isSigned);
  }

  multiplyHigh(left: number, right: number, isSigned: boolean): number {
    return multiplyWide(this, left, right, isSigned)[1];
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

  swapBytes(bytes: number, source: number, result: number = this.temporary()): number {
    return bytes === 2
      ? this.withImmediate('rol', 16, source, 8, result)
      : this.unary('bswap', bytes * 8, source, result);
  }

  carryChain(operation: 'add' | 'sub' | 'cmp', left: readonly number[], right: readonly number[]): number[] {
    return carryChain(this, operation, left, right);
  }

  shiftLimb(isLeft: boolean, limb: number, neighbour: number, count: number): number {
    return doubleShift(this, isLeft, 'rri', limb, neighbour, count);
  }

  shiftLimbByRegister(isLeft: boolean, limb: number, neighbour: number, count: number): number {
    return doubleShift(this, isLeft, 'rrc', limb, neighbour, count);
  }

  compareIntegers(predicate: Predicate, left: Value, right: Value): number {
    return compareIntegers(this, predicate, left, right);
  }

  compareFloat(comparison: CompareInst): number {
    return compareFloat(this, comparison);
  }

  compareWithConstant(predicate: Predicate, size: number, register: number, constant: bigint): number {
    compareWithConstant(this, size, register, constant);
    return conditionOf(predicate);
  }

  testMask(register: number, mask: number): number {
    this.builder
      .emit(form('test', 'ri', 8))
      .use(register)
      .immediate(mask);
    return Condition.NE;
  }

  testBit(register: number, index: number): number {
    this.builder
      .emit(form('bt', 'rr', 64))
      .use(register)
      .use(index);
    return Condition.B;
  }

  testBoolean(value: Value): number {
    return testBoolean(this, value);
  }

  protected emitOverflow(call: CallInst): number {
    return emitOverflow(this, call);
  }

  protected emitCompareExchange(instruction: AtomicCmpXchgInst): number {
    emitCompareExchange(this, instruction);
    return Condition.E;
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

  matchAddress(pointer: Value): Address {
    return matchAddress(this, pointer);
  }

  addressOf(address: Address, result?: number): number {
    return this.lea(64, address, result);
  }

  loadUnsigned(bytes: number, address: Address, result: number): void {
    const opcode = bytes < 4 ? form('movzx', 'rm', 32, bytes * 8) : form('mov', 'rm', bytes * 8);
    this.builder.emit(opcode).def(result).memory(address);
  }

  loadSigned(bytes: number, size: number, address: Address, result: number): void {
    this.builder
      .emit(form('movsx', 'rm', size, bytes * 8))
      .def(result)
      .memory(address);
  }

  storeLowBytes(bytes: number, address: Address, source: number): void {
    this.builder
      .emit(form('mov', 'mr', bytes * 8))
      .memory(address)
      .use(source);
  }

  storeConstant(bytes: number, address: Address, bits: bigint): void {
    storeConstant(this, bytes, address, bits);
  }

  loadVector(bytes: number, address: Address, result?: number): number {
    return loadVector(this, bytes, address, result);
  }

  storeVector(bytes: number, address: Address, source: number): void {
    storeVector(this, bytes, address, source);
  }

  get widestMove(): number {
    const { hasSse, vectorBits } = this.subtarget;
    return hasSse && !this.fn.attributes.fn.has(Attribute.NoImplicitFloat) ? vectorBits / 8 : 8;
  }

  copyInLoop(destination: Address, source: Address, length: number): void {
    copyByString(this, destination, source, length);
  }

  repeatWord(word: number): number {
    const half = toVectorRegister(this, word, 64);
    return this.sseBinary('punpcklqdq', half, half);
  }

  maskOfLowBits(laneBits: number, source: number): number {
    return maskOfLowBits(this, laneBits, source);
  }

  loadCanary(result?: number): number {
    return loadCanary(this, result);
  }

  differsFromSlot(register: number, slot: number): number {
    this.builder
      .emit(form('cmp', 'rm', 64))
      .use(register)
      .slot(slot);
    return Condition.NE;
  }

  get allowsJumpTables(): boolean {
    return !isLargeModel(this);
  }

  jumpThrough(register: number): void {
    this.builder.emit(form('jmp', 'r', 64)).use(register);
  }

  selectIntrinsic(call: CallLike): void {
    selectIntrinsic(this, call);
  }

  selectInlineAsm(call: CallLike, asm: InlineAsm): void {
    selectInlineAsm(this, call, asm);
  }
}
