// Folds pointer arithmetic into x86's `base + index * scale + displacement`.

import {
  Address,
  Base,
  feedsPhi,
  fitsDisplacement,
  isOnlyAccessedHere,
  NO_REGISTER,
  signExtended,
  type Terms,
  termsOf,
} from '@tsllvm/codegen';
import { type GetElementPtrInst, isGlobalValue, Opcode, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';
import { isAddLike } from '@tsllvm/transforms';
import { Segment } from '../mc/index.ts';
import { multiplyByConstant } from './integer.ts';
import type { X86Selector } from './selector.ts';
import { isDirectlyAddressable, LARGEST_SYMBOL_OFFSET } from './symbols.ts';

/** How many getelementptrs one address may swallow. */
const DEEPEST_CHAIN = 6;
const SEGMENTS: Readonly<Record<number, Segment>> = { 256: Segment.Gs, 257: Segment.Fs, 258: Segment.Ss };

function isScale(stride: number): boolean {
  return stride === 1 || stride === 2 || stride === 4 || stride === 8;
}

/** Makes `index * stride` the address's index, taking in what additions and shifts it can. */
function setIndex(selector: X86Selector, address: Address, wholeIndex: Value, wholeStride: number): void {
  let index = wholeIndex;
  let stride = wholeStride;
  while (index.kind === ValueKind.Instruction && index.type.bitWidth === 64 && index.operandCount === 2) {
    const constant = index.operand(1);
    if (constant.kind !== ValueKind.ConstantInt || index.parent !== selector.current.parent || feedsPhi(index)) break;
    if (isAddLike(index) && fitsDisplacement(address, constant.number * stride))
      address.displacement += constant.number * stride;
    else if (index.opcode === Opcode.Shl && constant.unsigned < 4 && isScale(stride * 2 ** constant.number))
      stride <<= constant.number;
    else break;
    index = index.operand(0);
  }
  let scale = 8;
  while (stride % scale !== 0) scale >>= 1;
  const register = signExtended(selector, index, 64);
  // One shift, where a shift is needed anyway, leaves the address simpler.
  if (stride !== scale && Number.isInteger(Math.log2(stride))) scale = 1;
  address.indexRegister =
    stride === scale ? register : multiplyByConstant(selector, 64, register, BigInt(stride / scale));
  address.scale = scale;
}

/** Adds a getelementptr's terms to the address. Returns a register to add to its base, if they were too many. */
function addTerms(selector: X86Selector, address: Address, { offset, indices, strides }: Terms): number {
  address.displacement += offset;
  let surplus = NO_REGISTER;
  for (let term = 0; indices !== null && term < indices.length; term++) {
    if (term > 0) {
      const partial = new Address().atRegister(surplus);
      partial.indexRegister = address.indexRegister;
      partial.scale = address.scale;
      if (surplus !== NO_REGISTER) surplus = selector.lea(64, partial);
      else
        surplus =
          partial.scale === 1
            ? partial.indexRegister
            : selector.withImmediate('shl', 64, partial.indexRegister, Math.log2(partial.scale));
    }
    setIndex(selector, address, indices[term], strides![term]);
  }
  return surplus;
}

function isWorthFolding(
  selector: X86Selector,
  address: Address,
  instruction: GetElementPtrInst,
  terms: Terms,
): boolean {
  if (!fitsDisplacement(address, terms.offset)) return false;
  // A pointer that a loop carries on is computed anyway, and using its predecessor would keep both alive.
  if (terms.indices === null) return instruction.pointer.opcode !== Opcode.Phi || !feedsPhi(instruction);
  if (
    terms.indices.length > 1 ||
    address.indexRegister !== NO_REGISTER ||
    instruction.parent !== selector.current.parent
  )
    return false;
  if (instruction.hasOneUse) return true;
  return isScale(terms.strides![0]) && terms.indices[0].type.bitWidth === 64 && isOnlyAccessedHere(instruction);
}

function setBase(selector: X86Selector, address: Address, pointer: Value, surplus: number): void {
  if (surplus !== NO_REGISTER) {
    address.baseRegister = selector.binary('add', 64, surplus, selector.register(pointer));
  } else if (pointer.opcode === Opcode.Alloca && pointer.isStatic) {
    address.base = Base.FrameSlot;
    address.id = selector.slotOf(pointer);
  } else if (isGlobalValue(pointer) && canNameSymbol(address) && isDirectlyAddressable(selector, pointer)) {
    address.base = Base.Symbol;
    address.id = selector.emitter.global(pointer);
  } else {
    address.baseRegister = selector.register(pointer);
  }
}

/** An address relative to the instruction pointer can have no index. */
function canNameSymbol(address: Address): boolean {
  return (
    address.indexRegister === NO_REGISTER &&
    Math.abs(address.displacement) < LARGEST_SYMBOL_OFFSET &&
    address.segment === Segment.None
  );
}

/** Completes `address` with `start`, which is folded whatever the cost if `isForced`. */
function fold(selector: X86Selector, address: Address, start: Value, isForced: boolean): Address {
  let pointer = start;
  let surplus = NO_REGISTER;
  for (let depth = 0; depth < DEEPEST_CHAIN && surplus === NO_REGISTER; depth++) {
    if (pointer.opcode === Opcode.GetElementPtr) {
      const terms = termsOf(selector, pointer);
      if (!(isForced && depth === 0) && !isWorthFolding(selector, address, pointer, terms)) break;
      surplus = addTerms(selector, address, terms);
      pointer = pointer.pointer;
    } else if (pointer.kind === ValueKind.ConstantExpression && pointer.operation === Opcode.GetElementPtr) {
      const terms = termsOf(selector, pointer);
      if (depth > 0 && (terms.indices !== null || !fitsDisplacement(address, terms.offset))) break;
      surplus = addTerms(selector, address, terms);
      pointer = pointer.operands[0];
    } else break;
  }
  setBase(selector, address, pointer, surplus);
  return address;
}

/** The memory operand for an access through `pointer`. It may emit code. */
export function matchAddress(selector: X86Selector, pointer: Value): Address {
  const address = new Address();
  const { type } = pointer;
  if (type.kind === TypeKind.Pointer && type.addressSpace !== 0) {
    if (selector.layout.pointerBits(type.addressSpace) !== 64) throw selector.unsupported(`an access through ${type}`);
    address.segment = SEGMENTS[type.addressSpace] ?? Segment.None;
  }
  return fold(selector, address, pointer, false);
}

export function selectGetElementPtr(selector: X86Selector, instruction: GetElementPtrInst): void {
  const address = fold(selector, new Address(), instruction, true);
  const result = selector.result(instruction);
  const { baseRegister, indexRegister, displacement } = address;
  // An addition is shorter than lea and can read a spilled operand; it becomes lea again where that saves a copy.
  if (address.base !== Base.None) selector.lea(64, address, result);
  else if (indexRegister === NO_REGISTER && displacement === 0) selector.builder.copy(result, baseRegister);
  else if (indexRegister === NO_REGISTER) selector.withImmediate('add', 64, baseRegister, displacement, result);
  else if (address.scale === 1 && displacement === 0) selector.binary('add', 64, baseRegister, indexRegister, result);
  else selector.lea(64, address, result);
}
