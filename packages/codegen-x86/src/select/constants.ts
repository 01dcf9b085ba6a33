import { Address, Base, isPackedVector, laneBitsOf, type Part, PartKind } from '@tsllvm/codegen';
import {
  type BasicBlock,
  type Constant,
  type ConstantExpression,
  constantElement,
  type Instruction,
  isGlobalValue,
  isUndefOrPoison,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { X86Pseudo } from '../machine/index.ts';
import { form } from '../mc/index.ts';
import { constantOffsetOf, matchAddress } from './address.ts';
import { loadForm } from './memory.ts';
import { isInt32, type X86Selector } from './selector.ts';
import { globalAddress, isFloatingAddress, labelAddress, poolAddress } from './symbols.ts';
import { vectorForm } from './vector/emit.ts';

/** The value as an immediate of an instruction of its own width, or null. */
export function immediateOf(value: Value): number | null {
  if (value.kind === ValueKind.ConstantInt) return isInt32(value.number) ? value.number | 0 : null;
  return value.kind === ValueKind.ConstantNull ? 0 : null;
}

export function littleEndianBytes(bits: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => Number((bits >> BigInt(8 * index)) & 0xffn));
}

/** A vector register that holds these 4, 8, 16 or 32 bytes. */
export function vectorConstant(selector: X86Selector, bytes: Uint8Array): number {
  const key = bytes.join();
  const known = selector.constants.get(key);
  if (known !== undefined) return known;
  const { builder } = selector;
  const bits = bytes.length * 8;
  const register = selector.vectorTemporary(bits);
  const isZero = bytes.every((byte) => byte === 0);
  if (isZero || (bits === 128 && bytes.every((byte) => byte === 0xff))) {
    builder.constant(isZero ? X86Pseudo.VectorZero : X86Pseudo.VectorOnes, register);
  } else {
    const address = poolAddress(selector, bytes, bytes.length);
    const opcode = bits >= 128 ? vectorForm(selector, 'movaps', 'xm', bits) : loadForm(selector, bytes.length);
    if (!isFloatingAddress(address)) {
      builder.emit(opcode).def(register).memory(address);
      return register;
    }
    builder.constant(opcode, register).memory(address);
  }
  selector.constants.set(key, register);
  return register;
}

/** A vector register of `bits` with `value` in every lane. */
export function splatConstant(selector: X86Selector, bits: number, laneBits: number, value: bigint | number): number {
  const lane = littleEndianBytes(BigInt(value), laneBits / 8);
  return vectorConstant(
    selector,
    Uint8Array.from({ length: bits / 8 }, (_, index) => lane[index % lane.length]),
  );
}

/** One register of a vector constant whose lanes are numbers, with masks widened to `laneBits`. */
export function packedConstant(selector: X86Selector, vector: Constant, laneBits: number, index: number): number {
  const { length } = vector.type as VectorType;
  const bytes = new Uint8Array(selector.parts.registerBits(length * laneBits) / 8);
  const size = laneBits / 8;
  const count = bytes.length / size;
  for (let lane = 0; lane < count; lane++) {
    // Repeating the lanes in the padding keeps all-ones and other splats recognisable.
    const element = constantElement(vector, (index * count + lane) % length)!;
    const bits =
      element.kind === ValueKind.ConstantInt
        ? element.signed
        : element.kind === ValueKind.ConstantFloat
          ? element.bits
          : 0n;
    bytes.set(littleEndianBytes(bits, size), lane * size);
  }
  return vectorConstant(selector, bytes);
}

function numberPart(selector: X86Selector, part: Part, bits: bigint): number {
  if (part.kind === PartKind.Integer) return selector.integer(bits >> BigInt(64 * part.indexInLeaf));
  return vectorConstant(selector, littleEndianBytes(bits, 1 << (part.registerClass & 7)));
}

export function constantPart(selector: X86Selector, constant: Constant, index: number): number {
  const { type } = constant;
  if (constant.kind === ValueKind.ConstantInt && index === 0 && type.bitWidth <= 64) {
    return selector.integer(constant.number >= 0 && constant.number < 2 ** 53 ? constant.number : constant.unsigned);
  }
  if (isGlobalValue(constant)) return globalAddress(selector, constant);
  const part = selector.parts.of(type)[index];
  if (part === undefined) throw selector.unsupported(`a value of type ${type}`);
  // A register with no definition costs nothing, but freezing needs a value.
  if (isUndefOrPoison(constant) && selector.current.opcode !== Opcode.Freeze)
    return selector.machine.newRegister(part.registerClass);
  switch (constant.kind) {
    case ValueKind.ConstantInt:
      return numberPart(selector, part, constant.unsigned);
    case ValueKind.ConstantFloat:
      return numberPart(selector, part, constant.bits);
    case ValueKind.ConstantNull:
    case ValueKind.Undef:
    case ValueKind.Poison:
      return numberPart(selector, part, 0n);
    case ValueKind.ConstantExpression:
      return expressionRegister(selector, constant);
    case ValueKind.BlockAddress:
      return labelAddress(selector, selector.emitter.blockAddress(constant.operands[1] as BasicBlock));
    case ValueKind.DsoLocalEquivalent:
    case ValueKind.NoCfi:
      return selector.register(constant.operands[0]);
    case ValueKind.PointerAuth:
      throw selector.unsupported('a ptrauth constant');
    default:
      return isPackedVector(type)
        ? packedConstant(selector, constant, laneBitsOf(type), index)
        : memberPart(selector, constant, index);
  }
}

function memberPart(selector: X86Selector, aggregate: Constant, index: number): number {
  const { parts } = selector;
  const { type } = aggregate;
  let member = 0;
  if (type.kind !== TypeKind.Struct) member = Math.floor(index / parts.of(type.elementAt(0)).length);
  else
    for (let end = parts.of(type.elements[0]).length; end <= index; ) end += parts.of(type.elements[++member]).length;
  return selector.part(constantElement(aggregate, member)!, index - parts.firstOfMember(type, member));
}

/** The legaliser leaves only expressions that are a symbol plus an offset, as a pointer or an integer. */
function expressionRegister(selector: X86Selector, expression: ConstantExpression): number {
  if (expression.operation !== Opcode.GetElementPtr) return selector.register(expression.operands[0]);
  const address = matchAddress(selector, expression);
  if (address.base === Base.Symbol && isFloatingAddress(address))
    return labelAddress(selector, address.id, address.displacement);
  address.segment = 0;
  return selector.lea(64, address);
}

/** A place in the frame as a floating constant: making it again is cheaper than keeping it. Otherwise 0. */
export function floatingAddress(selector: X86Selector, instruction: Instruction): number {
  let base: Value = instruction;
  let offset: number | null = 0;
  if (instruction.opcode === Opcode.GetElementPtr && instruction.type.kind === TypeKind.Pointer) {
    base = instruction.pointer;
    if (base.opcode === Opcode.Alloca) offset = constantOffsetOf(selector, instruction);
  }
  if (base.opcode !== Opcode.Alloca || !base.isStatic || offset === null) return 0;
  const register = selector.temporary();
  const address = new Address().at(Base.FrameSlot, selector.slotOf(base), offset);
  selector.builder.constant(form('lea', 'rm', 64), register).memory(address);
  return register;
}
