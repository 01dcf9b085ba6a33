import {
  type Constant,
  constantAggregate,
  constantFloat,
  constantInt,
  constantNull,
  constantSplat,
  type FloatingPointType,
  type IntegerType,
  isConstant,
  type Type,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { checkType, checkValueType, isValue, refuse } from './misuse.ts';

/** What `constantOf` takes: an array or a typed array stands for a struct, an array or a vector. */
export type ConstantLike = Constant | number | bigint | boolean | null | ArrayLike<ConstantLike>;

function integerOf(type: IntegerType, value: unknown, role: string): Constant {
  const { bitWidth } = type;
  if (typeof value === 'boolean' && bitWidth === 1) return constantInt(type, value ? 1 : 0);
  if (typeof value !== 'bigint' && !Number.isSafeInteger(value))
    refuse(
      role,
      `an ${type}`,
      value,
      Number.isInteger(value) ? 'a number is not exact past 2^53, so use a bigint' : '',
    );
  const exact = BigInt(value as number | bigint);
  if (BigInt.asIntN(bitWidth, exact) !== exact && BigInt.asUintN(bitWidth, exact) !== exact)
    throw new UsageError(`${role} is ${value}, which does not fit in ${type}: use a wider type`);
  return constantInt(type, value as number | bigint);
}

function floatOf(type: FloatingPointType, value: unknown, role: string): Constant {
  if (typeof value !== 'number') refuse(role, `a ${type}`, value);
  return constantFloat(type, value);
}

/** `role` names the value in errors. */
export function toConstant(type: Type, value: unknown, role: string): Constant {
  if (isValue(value)) {
    if (!isConstant(value)) refuse(role, 'a constant', value);
    checkValueType(value, type, role);
    return value;
  }
  if (type.isInteger()) return integerOf(type, value, role);
  if (type.isFloatingPoint()) return floatOf(type, value, role);
  if (type.isPointer()) {
    if (value === null) return constantNull(type);
    refuse(role, 'a pointer or null', value, typeof value === 'string' ? 'make one with builder.globalString' : '');
  }
  const isList = Array.isArray(value) || ArrayBuffer.isView(value);
  if (type.isVector() && !isList) return constantSplat(type, toConstant(type.element, value, role));
  if (!isList || !(type.isAggregate() || type.isVector())) refuse(role, `a value of type ${type}`, value);
  const members = value as ArrayLike<unknown>;
  if (members.length !== type.elementCount)
    throw new UsageError(`${role} has ${members.length} members: give ${type.elementCount}, as ${type} has`);
  const memberRole = `a member of ${type}`;
  return constantAggregate(
    type,
    Array.from(members, (member, index) => toConstant(type.elementAt(index), member, memberRole)),
  );
}

/** A constant of any type from JavaScript data. An integer must fit the type, as a signed or an unsigned number. */
export function constantOf(type: Type, value: ConstantLike): Constant {
  checkType(type, 'the type of a constant');
  return toConstant(type, value, 'the constant');
}
