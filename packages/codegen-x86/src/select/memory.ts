// Loads and stores of any type, and the read-modify-write forms.

import { type Address, InstructionFlag, type Part, PartKind } from '@tsllvm/codegen';
import {
  AtomicOrdering,
  isBinaryInst,
  isCommutativeOpcode,
  type LoadInst,
  Opcode,
  type StoreInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Form, form } from '../mc/index.ts';
import { displaced, matchAddress } from './address.ts';
import { immediateOf } from './constants.ts';
import { isSignExtendingLoad, zeroExtend, zeroExtended } from './extend.ts';
import { ARITHMETIC } from './integer.ts';
import { copyInline } from './memory-intrinsics.ts';
import { tryMergeStores } from './merge-accesses.ts';
import { bitsOf, isInt32, isNativeWidth, type X86Selector } from './selector.ts';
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

export function floorPowerOfTwo(bytes: number): number {
  return 1 << (31 - Math.clz32(bytes));
}

/** Loads 1 to 8 bytes, zero-extended. */
export function loadInteger(
  selector: X86Selector,
  bytes: number,
  address: Address,
  result: number = selector.temporary(),
): number {
  const low = floorPowerOfTwo(bytes);
  if (low === bytes) {
    selector.builder
      .emit(bytes < 4 ? form('movzx', 'rm', 32, bytes * 8) : form('mov', 'rm', bytes * 8))
      .def(result)
      .memory(address);
    return result;
  }
  const high = selector.withImmediate('shl', 64, loadInteger(selector, bytes - low, displaced(address, low)), low * 8);
  return selector.binary('or', 64, high, loadInteger(selector, low, address), result);
}

export function storeInteger(selector: X86Selector, bytes: number, address: Address, source: number): void {
  const low = floorPowerOfTwo(bytes);
  selector.builder
    .emit(form('mov', 'mr', low * 8))
    .memory(address)
    .use(source);
  if (low < bytes)
    storeInteger(selector, bytes - low, displaced(address, low), selector.withImmediate('shr', 64, source, low * 8));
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

export function loadPart(selector: X86Selector, part: Part, address: Address, result: number): void {
  (part.kind === PartKind.Integer ? loadInteger : loadVector)(selector, Math.ceil(part.bits / 8), address, result);
}

export function storePart(selector: X86Selector, part: Part, address: Address, source: number): void {
  const bytes = Math.ceil(part.bits / 8);
  if (part.kind !== PartKind.Integer) storeVector(selector, bytes, address, source);
  // The padding bits of an odd width are stored as zeros, so that loads need not clear them.
  else storeInteger(selector, bytes, address, part.bits % 8 === 0 ? source : zeroExtend(selector, source, part.bits));
}

export function selectLoad(selector: X86Selector, load: LoadInst): void {
  const address = matchAddress(selector, load.pointer);
  const first = selector.result(load);
  if (isSignExtendingLoad(load)) {
    selector.builder
      .emit(form('movsx', 'rm', 64, load.type.bitWidth))
      .def(first)
      .memory(address);
    return;
  }
  const parts = selector.parts.of(load.type);
  for (let index = 0; index < parts.length; index++)
    loadPart(selector, parts[index], displaced(address, parts[index].offset), first + index);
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
  if (isInteger && bits <= 64) {
    storeInteger(
      selector,
      Math.ceil(bits / 8),
      address,
      bits % 8 === 0 ? selector.register(value) : zeroExtended(selector, value, bits > 32 ? 64 : 32),
    );
  } else if (type.kind === TypeKind.X86Fp80) {
    pushExtended(selector, value);
    builder.emit(form('fstp', 'm', 80)).memory(address);
  } else if (value.kind === ValueKind.ConstantData && type.isAggregate()) {
    copyInline(selector, address, poolAddress(selector, value.bytes, 1), value.bytes.length);
  } else if (value.kind !== ValueKind.Undef && value.kind !== ValueKind.Poison) {
    selector.parts.of(type).forEach((part, index) => {
      storePart(selector, part, displaced(address, part.offset), selector.part(value, index));
    });
  }
}
