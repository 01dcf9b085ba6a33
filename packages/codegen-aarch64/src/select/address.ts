// Folds pointer arithmetic into a base register plus either an offset or an index, which may be extended and scaled.

import { Address, Base, feedsPhi, fitsDisplacement, isOnlyAccessedHere, signExtended, termsOf } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type ConstantExpression,
  type GetElementPtrInst,
  type GlobalValue,
  isGlobalValue,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { IndexKind } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { Extension } from '../mc/operands.ts';
import { asExtension, constantShift, isWorthRepeating } from './operands.ts';
import type { AArch64Selector } from './selector.ts';
import { isNearSymbol } from './symbols.ts';

/** How many getelementptrs one address may swallow. */
const DEEPEST_CHAIN = 6;

/** An index as an instruction can take it. */
interface Index {
  readonly source: Value;
  readonly kind: IndexKind;
  readonly stride: number;
}

function indexOf(selector: AArch64Selector, value: Value, stride: number): Index {
  const count = value.type.bitWidth === 64 && isWorthRepeating(selector, value) ? constantShift(value, Opcode.Shl) : -1;
  if (count >= 0 && stride * 2 ** count <= 16) return indexOf(selector, (value as BinaryInst).left, stride << count);
  if (value.type.bitWidth === 32) return { source: value, kind: IndexKind.SignedWord, stride };
  const narrow = value.type.bitWidth === 64 ? asExtension(selector, value) : null;
  if (narrow === null || narrow.source.type.bitWidth !== 32) return { source: value, kind: IndexKind.Whole, stride };
  return {
    source: narrow.source,
    kind: narrow.extension & Extension.Signed ? IndexKind.SignedWord : IndexKind.UnsignedWord,
    stride,
  };
}

function registerOfIndex(selector: AArch64Selector, { source, kind }: Index): number {
  return kind === IndexKind.Whole ? signExtended(selector, source, 64) : selector.register(source);
}

function addIndex(selector: AArch64Selector, base: number, value: Value, wholeStride: number, result: number): number {
  const index = indexOf(selector, value, wholeStride);
  const { kind, stride } = index;
  const shift = Math.log2(stride);
  if (Number.isInteger(shift) && (kind === IndexKind.Whole || shift > 4)) {
    const register = signExtended(selector, kind === IndexKind.Whole ? index.source : value, 64);
    if (shift === 0) return selector.compute(form('add', 'x, x, x'), result, [base, register]);
    return selector.compute(form('add', 'x, x, x, shiftx'), result, [base, register], shift);
  }
  const isSigned = kind === IndexKind.SignedWord;
  if (Number.isInteger(shift)) {
    const extension = Extension.Word | (isSigned ? Extension.Signed : 0);
    return selector.compute(
      form('add', 'xsp, xsp, w, extensionw'),
      result,
      [base, selector.register(index.source)],
      extension + shift,
    );
  }
  const factor = selector.integer(stride);
  if (kind === IndexKind.Whole || stride >= 2 ** 31)
    return selector.compute(form('madd', 'x, x, x, x'), result, [
      signExtended(selector, kind === IndexKind.Whole ? index.source : value, 64),
      factor,
      base,
    ]);
  return selector.compute(form(isSigned ? 'smaddl' : 'umaddl', 'x, w, w, x'), result, [
    selector.register(index.source),
    factor,
    base,
  ]);
}

/** Goes back through getelementptrs with constant offsets, adding those to the address. Returns where it stops. */
function foldOffsets(selector: AArch64Selector, address: Address, start: Value): Value {
  let pointer = start;
  for (let depth = 0; depth < DEEPEST_CHAIN; depth++) {
    const isExpression = pointer.kind === ValueKind.ConstantExpression && pointer.operation === Opcode.GetElementPtr;
    if (!isExpression && pointer.opcode !== Opcode.GetElementPtr) break;
    const step = pointer as GetElementPtrInst | ConstantExpression;
    const { indices, offset } = termsOf(selector, step);
    const base = step.operands[0];
    // A pointer that a loop carries on is computed anyway, and using its predecessor would keep both alive.
    if (indices !== null || !fitsDisplacement(address, offset) || (base.opcode === Opcode.Phi && feedsPhi(step))) break;
    address.displacement += offset;
    pointer = base;
  }
  return pointer;
}

/** The index of a getelementptr, if an access of `bytes` can take it and the pointer need then not be computed. */
function foldableIndex(selector: AArch64Selector, pointer: Value, bytes: number): Index | null {
  if (pointer.opcode !== Opcode.GetElementPtr || pointer.parent !== selector.current.parent) return null;
  const { indices, strides, offset } = termsOf(selector, pointer);
  if (indices?.length !== 1 || offset !== 0 || !isOnlyAccessedHere(pointer, false)) return null;
  const index = indexOf(selector, indices[0], strides![0]);
  if (index.stride === 1 || index.stride === bytes) return index;
  return strides![0] === 1 || strides![0] === bytes
    ? { source: indices[0], kind: IndexKind.Whole, stride: strides![0] }
    : null;
}

/** Whether the low bits of the symbol's address can be an access's scaled offset. */
function isAlignedSymbol(selector: AArch64Selector, global: GlobalValue, offset: number, bytes: number): boolean {
  if (global.kind !== ValueKind.GlobalVariable || !global.valueType.isSized || !isNearSymbol(selector, global, offset))
    return false;
  return offset % bytes === 0 && (global.alignment || selector.layout.abiAlignment(global.valueType)) >= bytes;
}

export function matchAddress(selector: AArch64Selector, pointer: Value, bytes = 0): Address {
  const address = new Address();
  const { type } = pointer;
  if (
    type.kind === TypeKind.Pointer &&
    type.addressSpace !== 0 &&
    selector.layout.pointerBits(type.addressSpace) !== 64
  )
    throw selector.unsupported(`an access through ${type}`);
  let base = foldOffsets(selector, address, pointer);
  const isOneAccess = bytes > 0 && (bytes & (bytes - 1)) === 0 && bytes <= 16;
  const index = isOneAccess && address.displacement === 0 ? foldableIndex(selector, base, bytes) : null;
  if (index !== null) {
    address.indexRegister = registerOfIndex(selector, index);
    address.segment = index.kind;
    address.scale = index.stride;
    base = (base as GetElementPtrInst).pointer;
  } else if (base.opcode === Opcode.Alloca && base.isStatic)
    return address.at(Base.FrameSlot, selector.slotOf(base), address.displacement);
  else if (isOneAccess && isGlobalValue(base) && isAlignedSymbol(selector, base, address.displacement, bytes))
    return address.at(Base.Symbol, selector.emitter.global(base), address.displacement);
  address.baseRegister = selector.register(base);
  return address;
}

/** For an instruction or a constant expression. */
export function computeElementAddress(
  selector: AArch64Selector,
  step: GetElementPtrInst | ConstantExpression,
  result?: number,
): number {
  const { indices, strides, offset } = termsOf(selector, step);
  const partial = new Address().at(Base.None, 0, offset);
  // With an index, earlier offsets are left alone: the pointer that has them may serve a whole loop.
  const pointer = indices === null ? foldOffsets(selector, partial, step.operands[0]) : step.operands[0];
  const { displacement } = partial;
  let sum: number;
  let rest = displacement;
  if (isGlobalValue(pointer) && isNearSymbol(selector, pointer, displacement)) {
    sum = selector.labelAddress(selector.emitter.global(pointer), displacement);
    rest = 0;
  } else sum = selector.register(pointer);
  const terms = indices ?? [];
  for (const [term, index] of terms.entries()) {
    const isLast = term === terms.length - 1 && rest === 0;
    sum = addIndex(selector, sum, index, strides![term], (isLast ? result : undefined) ?? selector.temporary());
  }
  if (rest !== 0) return selector.operateWithConstant(Opcode.Add, 64, sum, rest, result);
  if (result !== undefined && sum !== result) selector.builder.copy(result, sum);
  return result ?? sum;
}
