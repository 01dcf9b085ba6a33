import {
  type BasicBlock,
  type Constant,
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
import { Address } from '../machine/builder.ts';
import { Base } from '../machine/function.ts';
import { constantOffsetOf } from './address.ts';
import { isPackedVector, laneBitsOf, type Part, PartKind } from './parts.ts';
import type { Selector } from './selector.ts';

/** The value as a signed number of its own width, if it is a constant that fits in 32 bits; else null. */
export function immediateOf(value: Value): number | null {
  if (value.kind === ValueKind.ConstantInt) return (value.number | 0) === value.number ? value.number | 0 : null;
  return value.kind === ValueKind.ConstantNull ? 0 : null;
}

export function littleEndianBytes(bits: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => Number((bits >> BigInt(8 * index)) & 0xffn));
}

/** A vector register that holds these 4, 8, 16 or 32 bytes. */
export function vectorConstant(selector: Selector, bytes: Uint8Array): number {
  const key = bytes.join();
  let register = selector.constants.get(key);
  if (register === undefined) {
    register = selector.vectorTemporary(bytes.length * 8);
    if (selector.defineVector(register, bytes)) selector.constants.set(key, register);
  }
  return register;
}

/** A vector register of `bits` with `value` in every lane. */
export function splatConstant(selector: Selector, bits: number, laneBits: number, value: bigint | number): number {
  const lane = littleEndianBytes(BigInt(value), laneBits / 8);
  return vectorConstant(
    selector,
    Uint8Array.from({ length: bits / 8 }, (_, index) => lane[index % lane.length]),
  );
}

/** One register of a vector constant whose lanes are numbers, with masks widened to `laneBits`. */
export function packedConstant(selector: Selector, vector: Constant, laneBits: number, index: number): number {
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

function numberPart(selector: Selector, part: Part, bits: bigint): number {
  if (part.kind === PartKind.Integer) return selector.integer(bits >> BigInt(64 * part.indexInLeaf));
  return vectorConstant(selector, littleEndianBytes(bits, 1 << (part.registerClass & 7)));
}

export function constantPart(selector: Selector, constant: Constant, index: number): number {
  const { type } = constant;
  if (constant.kind === ValueKind.ConstantInt && index === 0 && type.bitWidth <= 64) {
    return selector.integer(constant.number >= 0 && constant.number < 2 ** 53 ? constant.number : constant.unsigned);
  }
  if (isGlobalValue(constant)) return selector.globalAddress(constant);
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
      // The legaliser leaves only expressions that are a symbol plus an offset, as a pointer or an integer.
      return constant.operation === Opcode.GetElementPtr
        ? selector.expressionAddress(constant)
        : selector.register(constant.operands[0]);
    case ValueKind.BlockAddress:
      return selector.labelAddress(selector.emitter.blockAddress(constant.operands[1] as BasicBlock));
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

function memberPart(selector: Selector, aggregate: Constant, index: number): number {
  const { parts } = selector;
  const { type } = aggregate;
  let member = 0;
  if (type.kind !== TypeKind.Struct) member = Math.floor(index / parts.of(type.elementAt(0)).length);
  else
    for (let end = parts.of(type.elements[0]).length; end <= index; ) end += parts.of(type.elements[++member]).length;
  return selector.part(constantElement(aggregate, member)!, index - parts.firstOfMember(type, member));
}

/** A place in the frame as a floating constant: making it again is cheaper than keeping it. Otherwise 0. */
export function floatingAddress(selector: Selector, instruction: Instruction): number {
  let base: Value = instruction;
  let offset: number | null = 0;
  if (instruction.opcode === Opcode.GetElementPtr && instruction.type.kind === TypeKind.Pointer) {
    base = instruction.pointer;
    if (base.opcode === Opcode.Alloca) offset = constantOffsetOf(selector, instruction);
  }
  if (base.opcode !== Opcode.Alloca || !base.isStatic || offset === null) return 0;
  const register = selector.temporary();
  const address = new Address().at(Base.FrameSlot, selector.slotOf(base), offset);
  selector.defineFrameAddress(register, address);
  return register;
}
