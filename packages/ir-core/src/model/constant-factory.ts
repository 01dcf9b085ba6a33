// Makes constants in their one canonical form. Nothing here folds an expression: see ../fold for that.

import { floatFromNumber, floatToNumber } from '../numeric/index.ts';
import { UsageError } from '../support/errors.ts';
import { textToBytes } from '../support/text.ts';
import type { BasicBlock } from './basic-block.ts';
import {
  type ConstantComposite,
  type ConstantExpression,
  type ConstantFloat,
  type ConstantInt,
  ConstantNode,
  type ConstantReference,
  type ExpressionDetails,
  NO_DETAILS,
} from './constants.ts';
import type { Context } from './context.ts';
import type { IRFunction } from './function.ts';
import { Opcode } from './opcodes.ts';
import {
  type ArrayType,
  type FloatingPointType,
  type IntegerType,
  type Type,
  type TypeBase,
  TypeKind,
  type TypeNode,
  type VectorType,
} from './types.ts';
import { type Constant, type GlobalValue, type Value, type ValueBase, ValueKind } from './value.ts';

function view<T extends Constant>(node: ConstantNode): T {
  return node as ValueBase as T;
}

function cacheOf(type: Type): TypeNode {
  return type as TypeBase as TypeNode;
}

/** `value` wrapped to the type's width; in every lane, for a vector type. */
export function constantInt(type: IntegerType, value: number | bigint): ConstantInt;
export function constantInt(type: Type, value: number | bigint): Constant;
export function constantInt(type: Type, value: number | bigint): Constant {
  if (type.kind !== TypeKind.Integer) {
    if (type.kind === TypeKind.Vector) return constantSplat(type, constantInt(type.element, value));
    throw new UsageError(`an integer constant needs an integer type, not ${type}`);
  }
  const cache = cacheOf(type);
  cache.integers ??= new Map();
  // Keys are signed values, as numbers where those are exact, so the usual request needs no bigint.
  const known = typeof value === 'number' ? cache.integers.get(value) : undefined;
  if (known !== undefined) return known;
  if (typeof value === 'number' && !Number.isInteger(value)) throw new UsageError(`${value} is not an integer`);
  const signed = BigInt.asIntN(type.bitWidth, BigInt(value));
  const number = Number(signed);
  const key = Number.isSafeInteger(number) ? number : signed;
  let constant = cache.integers.get(key);
  if (constant === undefined) {
    const node = new ConstantNode(ValueKind.ConstantInt, type);
    node.number = number;
    node.signed = signed;
    node.unsigned = number < 0 ? BigInt.asUintN(type.bitWidth, signed) : signed;
    constant = view<ConstantInt>(node);
    cache.integers.set(key, constant);
  }
  return constant;
}

export function constantBool(context: Context, value: boolean): ConstantInt {
  return value ? context.true : context.false;
}

export function constantFloatFromBits(type: FloatingPointType, bits: bigint): ConstantFloat {
  const floats = type.context.constants.floats;
  const key = `${type.kind}:${bits.toString(16)}`;
  let constant = floats.get(key);
  if (constant === undefined) {
    const node = new ConstantNode(ValueKind.ConstantFloat, type);
    node.unsigned = bits;
    node.number = floatToNumber(type.format, bits);
    constant = view<ConstantFloat>(node);
    floats.set(key, constant);
  }
  return constant;
}

/** `value` rounded to the type; in every lane, for a vector type. */
export function constantFloat(type: FloatingPointType, value: number): ConstantFloat;
export function constantFloat(type: Type, value: number): Constant;
export function constantFloat(type: Type, value: number): Constant {
  if (type.kind === TypeKind.Vector) return constantSplat(type, constantFloat(type.element, value));
  if (!type.isFloatingPoint())
    throw new UsageError(`a floating-point constant needs a floating-point type, not ${type}`);
  return constantFloatFromBits(type, floatFromNumber(type.format, value));
}

/** The value of any type whose bits are all zero. */
export function constantNull(type: Type): Constant {
  const cache = cacheOf(type);
  if (cache.nullValue === null) {
    if (type.isInteger()) cache.nullValue = constantInt(type, 0);
    else if (type.isFloatingPoint()) cache.nullValue = constantFloatFromBits(type, 0n);
    else cache.nullValue = view(new ConstantNode(ValueKind.ConstantNull, type));
  }
  return cache.nullValue;
}

export function undef(type: Type): Constant {
  cacheOf(type).undefValue ??= view(new ConstantNode(ValueKind.Undef, type));
  return cacheOf(type).undefValue!;
}

export function poison(type: Type): Constant {
  cacheOf(type).poisonValue ??= view(new ConstantNode(ValueKind.Poison, type));
  return cacheOf(type).poisonValue!;
}

export function isNullValue(value: Value): boolean {
  if (value.kind === ValueKind.ConstantInt) return value.number === 0;
  return value.kind === ValueKind.ConstantNull || (value.kind === ValueKind.ConstantFloat && value.bits === 0n);
}

export function isUndefOrPoison(value: Value): boolean {
  return value.kind === ValueKind.Undef || value.kind === ValueKind.Poison;
}

/** Whether arrays and vectors of `element` are held as `ConstantData`. */
export function isDataElementType(element: Type): boolean {
  const width = element.kind === TypeKind.Vector ? 0 : element.bitWidth;
  return width === 8 || width === 16 || width === 32 || width === 64;
}

/** An array or vector from its little-endian elements. The constant keeps `bytes`: do not change them afterwards. */
export function constantData(type: ArrayType | VectorType, bytes: Uint8Array): Constant {
  const size = type.element.bitWidth / 8;
  if (!isDataElementType(type.element) || bytes.length !== size * type.length) {
    throw new UsageError(`${bytes.length} bytes do not make a ${type}`);
  }
  let zeros = 0;
  while (zeros < bytes.length && bytes[zeros] === 0) zeros++;
  if (zeros === bytes.length) return constantNull(type);
  if (type.kind === TypeKind.Vector && bytes.every((byte, index) => byte === bytes[index % size])) {
    return constantSplat(type, readElement(type.element, bytes, 0));
  }
  return view(type.context.constants.data(type, bytes));
}

/** An `[N x i8]` holding `text` as UTF-8. */
export function constantString(context: Context, text: string, terminated = true): Constant {
  const bytes = textToBytes(terminated ? `${text}\0` : text);
  return constantData(context.arrayType(context.i8, bytes.length), bytes);
}

export function constantSplat(type: VectorType, element: Constant): Constant {
  if (element.kind === ValueKind.Poison) return poison(type);
  if (element.kind === ValueKind.Undef) return undef(type);
  if (isNullValue(element)) return constantNull(type);
  return view(type.context.constants.composite(ValueKind.ConstantSplat, type, [element]));
}

/** A struct, array or fixed vector from its members. */
export function constantAggregate(type: Type, elements: readonly Constant[]): Constant {
  if (elements.length !== type.elementCount) {
    throw new UsageError(`${type} has ${type.elementCount} members, but ${elements.length} were given`);
  }
  const wrong = elements.findIndex((element, index) => element.type !== type.elementAt(index));
  if (wrong >= 0) throw new UsageError(`member ${wrong} of ${type} cannot be a value of type ${elements[wrong].type}`);
  if (elements.every(isNullValue)) return constantNull(type);
  if (elements.every((element) => element.kind === ValueKind.Poison)) return poison(type);
  if (elements.every((element) => element.kind === ValueKind.Undef)) return undef(type);
  if (type.kind === TypeKind.Vector && elements.every((element) => element === elements[0])) {
    return constantSplat(type, elements[0]);
  }
  const isSequence = type.kind === TypeKind.Array || type.kind === TypeKind.Vector;
  if (isSequence && isDataElementType(type.element) && elements.every(isNumber)) {
    return view(type.context.constants.data(type, packElements(elements, type.element.bitWidth / 8)));
  }
  return view(type.context.constants.composite(ValueKind.ConstantAggregate, type, elements));
}

function isNumber(value: Constant): value is ConstantInt | ConstantFloat {
  return value.kind === ValueKind.ConstantInt || value.kind === ValueKind.ConstantFloat;
}

function packElements(elements: readonly (ConstantInt | ConstantFloat)[], size: number): Uint8Array {
  const bytes = new Uint8Array(elements.length * size);
  const data = new DataView(bytes.buffer);
  for (let index = 0; index < elements.length; index++) {
    const element = elements[index];
    const isInteger = element.kind === ValueKind.ConstantInt;
    if (size === 8) {
      data.setBigUint64(index * 8, isInteger ? element.unsigned : element.bits, true);
      continue;
    }
    const bits = isInteger ? element.number : Number(element.bits);
    for (let byte = 0; byte < size; byte++) bytes[index * size + byte] = bits >> (8 * byte);
  }
  return bytes;
}

function readElement(type: Type, bytes: Uint8Array, index: number): Constant {
  const size = type.bitWidth / 8;
  const word = (at: number, length: number): number => {
    let value = 0;
    for (let byte = length - 1; byte >= 0; byte--) value = value * 256 + bytes[index * size + at + byte];
    return value;
  };
  const bits = size === 8 ? (BigInt(word(4, 4)) << 32n) | BigInt(word(0, 4)) : word(0, size);
  return type.isFloatingPoint() ? constantFloatFromBits(type, BigInt(bits)) : constantInt(type, bits);
}

/** A member of a struct, array or vector constant in any form; null for an expression or an index out of range. */
export function constantElement(aggregate: Constant, index: number): Constant | null {
  const type = aggregate.type;
  if (index < 0 || index >= type.elementCount) return null;
  switch (aggregate.kind) {
    case ValueKind.ConstantNull:
      return constantNull(type.elementAt(index));
    case ValueKind.Undef:
      return undef(type.elementAt(index));
    case ValueKind.Poison:
      return poison(type.elementAt(index));
    case ValueKind.ConstantData:
      return readElement(aggregate.type.element, aggregate.bytes, index);
    case ValueKind.ConstantAggregate:
      return aggregate.operands[index];
    case ValueKind.ConstantSplat:
      return aggregate.operands[0];
    default:
      return null;
  }
}

/** The integer that `value` is, or holds in every lane; otherwise null. */
export function splatInteger(value: Value): ConstantInt | null {
  if (value.kind === ValueKind.ConstantInt) return value;
  if (value.kind === ValueKind.ConstantSplat) return splatInteger(value.operands[0]);
  const element = value.type.scalar;
  return value.kind === ValueKind.ConstantNull && element.isInteger() ? constantInt(element, 0) : null;
}

/** An expression exactly as given. */
export function constantExpression(
  operation: Opcode,
  type: Type,
  operands: readonly Constant[],
  details: ExpressionDetails = NO_DETAILS,
): ConstantExpression {
  return view(type.context.constants.composite(ValueKind.ConstantExpression, type, operands, operation, details));
}

export function blockAddress(fn: IRFunction, block: BasicBlock): ConstantReference {
  const existing = block.address;
  if (existing !== null) return existing;
  fn.context.constants.hasBlockAddresses = true;
  return view(fn.context.constants.create(ValueKind.BlockAddress, fn.type, [fn, block], Opcode.None, NO_DETAILS));
}

export function dsoLocalEquivalent(global: GlobalValue): ConstantReference {
  return view(global.context.constants.composite(ValueKind.DsoLocalEquivalent, global.type, [global]));
}

export function noCfi(global: GlobalValue): ConstantReference {
  return view(global.context.constants.composite(ValueKind.NoCfi, global.type, [global]));
}

/** `ptrauth (pointer, key, discriminator, address discriminator, deactivation symbol)`. */
export function pointerAuth(operands: readonly Constant[]): ConstantReference {
  return view(operands[0].context.constants.composite(ValueKind.PointerAuth, operands[0].type, operands));
}

export function isConstantComposite(value: Value): value is ConstantComposite {
  return value.kind >= ValueKind.ConstantAggregate;
}

/** The constant like `constant` but with other operands, and perhaps of another type. */
export function withOperands(
  constant: ConstantComposite,
  operands: readonly Value[],
  type: Type = constant.type,
): Constant {
  const members = operands as readonly Constant[];
  switch (constant.kind) {
    case ValueKind.ConstantAggregate:
      return constantAggregate(type, members);
    case ValueKind.ConstantSplat:
      return constantSplat(type as VectorType, members[0]);
    case ValueKind.ConstantExpression:
      return constantExpression(constant.operation, type, members, constant.details);
    case ValueKind.BlockAddress:
      return blockAddress(operands[0] as IRFunction, operands[1] as BasicBlock);
    default:
      return view(type.context.constants.composite(constant.kind, type, operands));
  }
}
