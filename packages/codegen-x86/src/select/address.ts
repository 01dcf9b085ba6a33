// Folds pointer arithmetic into x86's `base + index * scale + displacement`.

import { Address, Base, NO_REGISTER } from '@tsllvm/codegen';
import {
  type ConstantExpression,
  type ConstantInt,
  constantInt,
  Flag,
  type GetElementPtrInst,
  isGlobalValue,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Segment } from '../mc/index.ts';
import { signExtended } from './extend.ts';
import { multiplyByConstant } from './integer.ts';
import type { X86Selector } from './selector.ts';
import { isDirectlyAddressable, LARGEST_SYMBOL_OFFSET } from './symbols.ts';

/** Leaves room for the frame offset, and for the pieces of a wide access. */
const LARGEST_DISPLACEMENT = 1 << 30;
/** How many getelementptrs one address may swallow. */
const DEEPEST_CHAIN = 6;
const SEGMENTS: Readonly<Record<number, Segment>> = { 256: Segment.Gs, 257: Segment.Fs, 258: Segment.Ss };

type Indexing = GetElementPtrInst | ConstantExpression;

/** A getelementptr as `offset + sum of indices[i] * strides[i]`. */
interface Terms {
  offset: number;
  indices: Value[] | null;
  strides: number[] | null;
}

function addTerm(terms: Terms, index: Value, stride: number): void {
  if (terms.indices === null) {
    terms.indices = [index];
    terms.strides = [stride];
  } else {
    terms.indices.push(index);
    terms.strides!.push(stride);
  }
}

function termsOf(selector: X86Selector, indexing: Indexing): Terms {
  const { layout } = selector;
  const isInstruction = indexing.kind === ValueKind.Instruction;
  const count = isInstruction ? indexing.operandCount : indexing.operands.length;
  const terms: Terms = { offset: 0, indices: null, strides: null };
  let type: Type = isInstruction ? indexing.sourceElementType : indexing.details.sourceElementType!;
  for (let position = 1; position < count; position++) {
    const index = isInstruction ? indexing.operand(position) : indexing.operands[position];
    if (position > 1 && type.kind === TypeKind.Struct) {
      const field = (index as ConstantInt).number;
      terms.offset += layout.fieldOffsets(type)[field];
      type = type.elements[field];
      continue;
    }
    if (position > 1) type = type.elementAt(0);
    const stride = layout.allocSize(type);
    if (stride === 0) continue;
    if (index.kind === ValueKind.ConstantInt && Math.abs(index.number * stride) < LARGEST_DISPLACEMENT)
      terms.offset += index.number * stride;
    else addTerm(terms, index, stride);
  }
  if (Math.abs(terms.offset) >= LARGEST_DISPLACEMENT) {
    addTerm(terms, constantInt(type.context.i64, terms.offset), 1);
    terms.offset = 0;
  }
  return terms;
}

/** The offset of a getelementptr, if it is constant and small. */
export function constantOffsetOf(selector: X86Selector, instruction: GetElementPtrInst): number | null {
  const terms = termsOf(selector, instruction);
  return terms.indices === null ? terms.offset : null;
}

function isScale(stride: number): boolean {
  return stride === 1 || stride === 2 || stride === 4 || stride === 8;
}

function fitsDisplacement(address: Address, offset: number): boolean {
  return Math.abs(address.displacement + offset) < LARGEST_DISPLACEMENT;
}

function feedsPhi(instruction: Value): boolean {
  let budget = 8;
  for (let use = instruction.firstUse; use !== null && budget-- > 0; use = use.next)
    if (use.user.opcode === Opcode.Phi) return true;
  return false;
}

export function isAddition(value: Value): boolean {
  return value.opcode === Opcode.Add || (value.opcode === Opcode.Or && (value.flags & Flag.Disjoint) !== 0);
}

/** Makes `index * stride` the address's index, taking in what additions and shifts it can. */
function setIndex(selector: X86Selector, address: Address, wholeIndex: Value, wholeStride: number): void {
  let index = wholeIndex;
  let stride = wholeStride;
  while (index.kind === ValueKind.Instruction && index.type.bitWidth === 64 && index.operandCount === 2) {
    const constant = index.operand(1);
    if (constant.kind !== ValueKind.ConstantInt || index.parent !== selector.current.parent || feedsPhi(index)) break;
    if (isAddition(index) && fitsDisplacement(address, constant.number * stride))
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

/** Whether all users can fold the address, so that it need never be computed. */
function isOnlyAccessedHere(instruction: GetElementPtrInst, mayBeOffset = true): boolean {
  let budget = 8;
  for (let use = instruction.firstUse; use !== null; use = use.next) {
    const { user } = use;
    const isAccess = user.opcode === Opcode.Load || (user.opcode === Opcode.Store && use.index === 1);
    const isOffset =
      mayBeOffset &&
      user.opcode === Opcode.GetElementPtr &&
      user.operandCount === 2 &&
      user.operand(1).kind === ValueKind.ConstantInt;
    if (
      budget-- === 0 ||
      !(isAccess || (isOffset && isOnlyAccessedHere(user, false))) ||
      user.parent !== instruction.parent
    )
      return false;
  }
  return true;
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

/** The same address, `offset` bytes on. */
export function displaced(address: Address, offset: number): Address {
  if (offset === 0) return address;
  const moved = Object.assign(new Address(), address);
  moved.displacement += offset;
  return moved;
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
