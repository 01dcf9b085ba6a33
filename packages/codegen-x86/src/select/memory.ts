// Loads and stores of any type, and the read-modify-write forms.

import {
  type Address,
  bitsOf,
  copyInline,
  displaced,
  floorPowerOfTwo,
  InstructionFlag,
  immediateOf,
  isNativeWidth,
  loadInteger,
  storeInteger,
  storeValue,
  tryMergeStores,
} from '@tsllvm/codegen';
import {
  AtomicOrdering,
  isBinaryInst,
  isCommutativeOpcode,
  Opcode,
  type StoreInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Form, form } from '../mc/index.ts';
import { Prefix } from '../mc/instruction.ts';
import { Register } from '../mc/registers.ts';
import { matchAddress } from './address.ts';
import { ARITHMETIC } from './integer.ts';
import { isInt32, type X86Selector } from './selector.ts';
import { poolAddress } from './symbols.ts';
import { vectorForm } from './vector/emit.ts';
import { pushExtended } from './x87.ts';

/** The form that loads 4, 8, 16 or 32 bytes into a vector register. */
export function loadForm(selector: X86Selector, bytes: number): Form {
  return bytes >= 16
    ? vectorForm(selector, 'movups', 'xm', bytes * 8)
    : selector.sse(bytes === 4 ? 'movss' : 'movsd', 'xm');
}

export function storeForm(selector: X86Selector, bytes: number): Form {
  return bytes >= 16
    ? vectorForm(selector, 'movups', 'mx', bytes * 8)
    : selector.sse(bytes === 4 ? 'movss' : 'movsd', 'mx');
}

export function toVectorRegister(
  selector: X86Selector,
  source: number,
  size: number,
  result: number = selector.vectorTemporary(),
): number {
  return selector.move(size > 32 ? selector.sse('movq', 'xr') : selector.sse('movd', 'xr'), source, result);
}

export function toIntegerRegister(
  selector: X86Selector,
  source: number,
  size: number,
  result: number = selector.temporary(size),
): number {
  return selector.move(size > 32 ? selector.sse('movq', 'rx') : selector.sse('movd', 'rx'), source, result);
}

/** Loads up to 32 bytes into the low end of a vector register, and reads nothing beyond them. */
export function loadVector(
  selector: X86Selector,
  bytes: number,
  address: Address,
  result: number = selector.vectorTemporary(bytes > 16 ? 256 : 128),
): number {
  const { builder } = selector;
  if (bytes >= 4 && floorPowerOfTwo(bytes) === bytes)
    builder.emit(loadForm(selector, bytes)).def(result).memory(address);
  else if (bytes < 8) toVectorRegister(selector, loadInteger(selector, bytes, address), 64, result);
  else {
    const half = bytes > 16 ? 16 : 8;
    const [low, high] = [
      loadVector(selector, half, address),
      loadVector(selector, bytes - half, displaced(address, half)),
    ];
    if (half === 8) selector.sseBinary('punpcklqdq', low, high, result);
    else selector.pure(form('vinsertf128', 'yyxi')).def(result).use(low).use(high).immediate(1);
  }
  return result;
}

export function storeVector(selector: X86Selector, bytes: number, address: Address, source: number): void {
  if (bytes >= 4 && floorPowerOfTwo(bytes) === bytes)
    selector.builder.emit(storeForm(selector, bytes)).memory(address).use(source);
  else if (bytes < 8) storeInteger(selector, bytes, address, toIntegerRegister(selector, source, bytes * 8));
  else {
    const half = bytes > 16 ? 16 : 8;
    const high = selector.vectorTemporary();
    const extract = half === 8 ? selector.sse('pshufd', 'xxi') : form('vextractf128', 'xyi');
    selector.builder
      .emit(extract)
      .flag(InstructionFlag.Pure)
      .def(high)
      .use(source)
      .immediate(half === 8 ? 0xee : 1);
    storeVector(selector, half, address, source);
    storeVector(selector, bytes - half, displaced(address, half), high);
  }
}

/** Emits `store (op (load p), x), p` as one instruction, if that is what the store is. */
function tryModifyInPlace(selector: X86Selector, store: StoreInst, bits: number): boolean {
  const { value, pointer } = store;
  if (!isBinaryInst(value) || !store.isSimple || !selector.isFoldable(value)) return false;
  const mnemonic = ARITHMETIC[value.opcode];
  if (mnemonic === undefined) return false;
  const isOld = (operand: Value): boolean =>
    operand.opcode === Opcode.Load && operand.pointer === pointer && selector.isFoldableLoad(operand);
  const operand = isOld(value.left)
    ? value.right
    : isCommutativeOpcode(value.opcode) && isOld(value.right)
      ? value.left
      : null;
  if (operand === null) return false;
  const immediate = immediateOf(operand);
  const source = immediate === null ? selector.register(operand) : 0;
  const address = matchAddress(selector, pointer);
  if (immediate === null)
    selector.builder
      .emit(form(mnemonic, 'mr', bits))
      .memory(address)
      .use(source);
  else
    selector.builder
      .emit(form(mnemonic, 'mi', bits))
      .memory(address)
      .immediate(immediate);
  return true;
}

/** The bits of a scalar constant, if a store can hold them as its immediate. */
function storedImmediate(value: Value): number | null {
  if (value.kind !== ValueKind.ConstantFloat) return immediateOf(value);
  const bits = Number(BigInt.asIntN(value.type.bitWidth, value.bits));
  return isInt32(bits) ? bits : null;
}

export function selectStore(selector: X86Selector, store: StoreInst): void {
  const { builder } = selector;
  const { value } = store;
  const { type } = value;
  const isScalar = type.kind !== TypeKind.Vector && !type.isAggregate();
  const isInteger = type.kind === TypeKind.Integer || type.kind === TypeKind.Pointer;
  const bits = bitsOf(type);
  if (store.ordering === AtomicOrdering.SequentiallyConsistent) {
    const [source, address] = [selector.register(value), matchAddress(selector, store.pointer)];
    builder
      .emit(form('xchg', 'mr', bits))
      .memory(address)
      .tied(selector.temporary(bits), source);
    return;
  }
  if (isScalar && isNativeWidth(bits)) {
    if (
      isInteger &&
      (tryModifyInPlace(selector, store, bits) || (selector.optimizes && tryMergeStores(selector, store)))
    )
      return;
    const immediate = storedImmediate(value);
    if (immediate !== null) {
      const address = matchAddress(selector, store.pointer);
      builder
        .emit(form('mov', 'mi', bits))
        .memory(address)
        .immediate(immediate);
      return;
    }
  }
  const address = matchAddress(selector, store.pointer);
  if (type.kind === TypeKind.X86Fp80) {
    pushExtended(selector, value);
    builder.emit(form('fstp', 'm', 80)).memory(address);
  } else if (value.kind === ValueKind.ConstantData && type.isAggregate()) {
    copyInline(selector, address, poolAddress(selector, value.bytes, 1), value.bytes.length);
  } else storeValue(selector, address, value);
}

export function storeConstant(selector: X86Selector, bytes: number, address: Address, bits: bigint): void {
  const immediate = Number(BigInt.asIntN(8 * bytes, bits));
  if (isInt32(immediate))
    selector.builder
      .emit(form('mov', 'mi', 8 * bytes))
      .memory(address)
      .immediate(immediate);
  else storeInteger(selector, bytes, address, selector.integer(bits));
}

export function copyByString(selector: X86Selector, destination: Address, source: Address, length: number): void {
  const [to, from, count] = [selector.lea(64, destination), selector.lea(64, source), selector.integer(length)];
  selector.builder
    .emit(form('movsb'))
    .detail(Prefix.Rep)
    .fixedUse(to, Register.Rdi)
    .fixedUse(from, Register.Rsi)
    .fixedUse(count, Register.Rcx);
  selector.builder.clobbers((1 << Register.Rdi) | (1 << Register.Rsi) | (1 << Register.Rcx));
}
