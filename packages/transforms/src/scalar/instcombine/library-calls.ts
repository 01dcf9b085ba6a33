// Replaces calls of the C library by something cheaper.

import {
  Attribute,
  type CallInst,
  constantCString,
  constantData,
  constantFloat,
  constantInt,
  constantNull,
  IN_BOUNDS,
  Intrinsic,
  isConstant,
  isEqualityPredicate,
  Linkage,
  NO_MEMORY_EFFECTS,
  Opcode,
  Predicate,
  type Type,
  UnnamedAddress,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { extendIntegers, getLibraryFunction, libraryCallName } from '../../analysis/memory/library-functions.ts';
import { isFloat, isFloatZero, isNeverBelowZero } from '../../analysis/simplify/float.ts';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { isAllOnes, isZero, widthOf } from '../../analysis/value/match.ts';
import type { Combiner } from './combiner.ts';

type Simplifier = (args: readonly Value[], combiner: Combiner, call: CallInst) => Value | null;

const NEWLINE = 10;
const PERCENT = 37;

/** The bytes of a constant string, without its terminator. */
function stringOf(pointer: Value, combiner: Combiner): Uint8Array | null {
  return isConstant(pointer) ? constantCString(pointer, combiner.layout) : null;
}

function countOf(value: Value): number {
  return value.kind === ValueKind.ConstantInt && value.number >= 0 ? value.number : Number.NaN;
}

function callLibrary(name: string, args: readonly Value[], combiner: Combiner): Value | null {
  const callee = getLibraryFunction(combiner.fn, name);
  const call = callee && combiner.call(callee, args);
  if (call !== null) extendIntegers(call);
  return call;
}

function loadByte(pointer: Value, type: Type, combiner: Combiner): Value {
  return combiner.resize(combiner.load(combiner.context.i8, pointer, 1), type);
}

function isOnlyTestedForZero(call: CallInst): boolean {
  return call.users.every(
    (user) => user.opcode === Opcode.ICmp && isEqualityPredicate(user.predicate) && isZero(user.right),
  );
}

const stringLength: Simplifier = ([pointer], combiner, call) => {
  const text = stringOf(pointer, combiner);
  if (text !== null) return constantInt(call.type, text.length);
  return isOnlyTestedForZero(call) ? loadByte(pointer, call.type, combiner) : null;
};

function compareStrings(left: Value, right: Value, limit: number, combiner: Combiner, call: CallInst): Value | null {
  const { type } = call;
  if (left === right || limit === 0) return constantNull(type);
  if (Number.isNaN(limit)) return null;
  const a = stringOf(left, combiner);
  const b = stringOf(right, combiner);
  if (a !== null && b !== null) {
    let at = 0;
    while (at < a.length && at + 1 < limit && a[at] === b[at]) at++;
    return constantInt(type, Math.sign((a[at] ?? 0) - (b[at] ?? 0)));
  }
  const isFirstByteEnough = limit === 1 || a?.length === 0 || b?.length === 0;
  return isFirstByteEnough ? combiner.sub(loadByte(left, type, combiner), loadByte(right, type, combiner)) : null;
}

const compareMemory: Simplifier = ([left, right, length], combiner, call) => {
  const { type } = call;
  const size = countOf(length);
  if (left === right || size === 0) return constantNull(type);
  if (size === 1) return combiner.sub(loadByte(left, type, combiner), loadByte(right, type, combiner));
  if (
    !isOnlyTestedForZero(call) ||
    !(size === 2 || size === 4 || size === 8) ||
    !combiner.layout.isLegalInteger(8 * size)
  )
    return null;
  const [a, b] = [left, right].map((pointer) => combiner.load(combiner.context.integerType(8 * size), pointer, 1));
  return combiner.resize(combiner.compare(Predicate.Ne, a, b), type);
};

function findCharacter(isLast: boolean): Simplifier {
  return ([pointer, character], combiner, call) => {
    const text = stringOf(pointer, combiner);
    if (text === null || character.kind !== ValueKind.ConstantInt) return null;
    const byte = character.number & 255;
    const at = byte === 0 ? text.length : isLast ? text.lastIndexOf(byte) : text.indexOf(byte);
    return at < 0 ? constantNull(call.type) : combiner.offsetPointer(pointer, at, IN_BOUNDS);
  };
}

function copyString(returnsEnd: boolean): Simplifier {
  return ([destination, source], combiner) => {
    const text = stringOf(source, combiner);
    if (text === null) return null;
    combiner.transfer(Intrinsic.Memcpy, destination, 1, source, 1, text.length + 1);
    return returnsEnd ? combiner.offsetPointer(destination, text.length, IN_BOUNDS) : destination;
  };
}

/** Whether a `_chk` function's limit, if there is one, is sure to hold. */
function isWithinLimit(length: Value, limit: Value | undefined): boolean {
  return limit === undefined || isAllOnes(limit) || countOf(length) <= countOf(limit);
}

function transferMemory(id: Intrinsic): Simplifier {
  return ([destination, source, length, limit], combiner) => {
    if (!isWithinLimit(length, limit)) return null;
    if (id === Intrinsic.Memset) combiner.memset(destination, 1, combiner.resize(source, combiner.context.i8), length);
    else combiner.transfer(id, destination, 1, source, 1, length);
    return destination;
  };
}

function addString(text: Uint8Array, combiner: Combiner): Value {
  const type = combiner.context.arrayType(combiner.context.i8, text.length + 1);
  const variable = combiner.module.addVariable(
    'str',
    type,
    constantData(type, Uint8Array.from([...text, 0])),
    Linkage.Private,
  );
  variable.isConstant = true;
  variable.unnamedAddress = UnnamedAddress.Global;
  variable.alignment = 1;
  return variable;
}

const printFormatted: Simplifier = ([format, argument], combiner, call) => {
  const text = call.hasUses ? null : stringOf(format, combiner);
  if (text === null) return null;
  if (text.length === 0) return constantNull(call.type);
  if (!text.includes(PERCENT)) {
    if (text.length === 1) return callLibrary('putchar', [constantInt(call.type, text[0])], combiner);
    const canPut =
      text[text.length - 1] === NEWLINE &&
      combiner.layout.globalsAddressSpace === 0 &&
      getLibraryFunction(combiner.fn, 'puts') !== null;
    return canPut ? callLibrary('puts', [addString(text.subarray(0, -1), combiner)], combiner) : null;
  }
  const pattern = text.length <= 3 ? String.fromCharCode(...text) : '';
  if (pattern === '%s\n' && argument?.type === combiner.context.ptr) return callLibrary('puts', [argument], combiner);
  return pattern === '%c' && argument?.type === call.type ? callLibrary('putchar', [argument], combiner) : null;
};

function asIntrinsic(id: Intrinsic, needsNoErrno = false): Simplifier {
  return (args, combiner, call) => {
    if (needsNoErrno && call.memoryEffects !== NO_MEMORY_EFFECTS && !isNeverBelowZero(args[0])) return null;
    const limit = combiner.fn.valueIdLimit;
    const result = combiner.intrinsic(id, args);
    if (result.kind === ValueKind.Instruction && result.id >= limit) result.flags = call.flags;
    return result;
  };
}

const power: Simplifier = ([base, exponent], combiner, call) => {
  if (isFloatZero(exponent) || isFloat(base, 1)) return constantFloat(call.type, 1);
  if (isFloat(exponent, 1)) return base;
  if (isFloat(exponent, 2)) return combiner.binary(Opcode.FMul, base, base, call.flags);
  return isFloat(exponent, -1) ? combiner.binary(Opcode.FDiv, constantFloat(call.type, 1), base, call.flags) : null;
};

const absolute: Simplifier = ([value], combiner) => combiner.intrinsic(Intrinsic.Abs, [value, combiner.context.true]);

let simplifiers: Map<string, Simplifier> | undefined;

function simplifierTable(): Map<string, Simplifier> {
  const math: Record<string, Simplifier> = {
    fabs: asIntrinsic(Intrinsic.Fabs),
    floor: asIntrinsic(Intrinsic.Floor),
    ceil: asIntrinsic(Intrinsic.Ceil),
    trunc: asIntrinsic(Intrinsic.Trunc),
    round: asIntrinsic(Intrinsic.Round),
    rint: asIntrinsic(Intrinsic.Rint),
    nearbyint: asIntrinsic(Intrinsic.Nearbyint),
    copysign: asIntrinsic(Intrinsic.Copysign),
    fmin: asIntrinsic(Intrinsic.Minnum),
    fmax: asIntrinsic(Intrinsic.Maxnum),
    sqrt: asIntrinsic(Intrinsic.Sqrt, true),
    pow: power,
  };
  const others: Record<string, Simplifier> = {
    strlen: stringLength,
    strcmp: ([left, right], combiner, call) => compareStrings(left, right, Infinity, combiner, call),
    strncmp: ([left, right, limit], combiner, call) => compareStrings(left, right, countOf(limit), combiner, call),
    memcmp: compareMemory,
    bcmp: compareMemory,
    strchr: findCharacter(false),
    strrchr: findCharacter(true),
    strcpy: copyString(false),
    stpcpy: copyString(true),
    memcpy: transferMemory(Intrinsic.Memcpy),
    memmove: transferMemory(Intrinsic.Memmove),
    memset: transferMemory(Intrinsic.Memset),
    __memcpy_chk: transferMemory(Intrinsic.Memcpy),
    __memmove_chk: transferMemory(Intrinsic.Memmove),
    __memset_chk: transferMemory(Intrinsic.Memset),
    printf: printFormatted,
    abs: absolute,
    labs: absolute,
    llabs: absolute,
    isdigit: ([value], combiner) =>
      combiner.resize(combiner.isInRange(value, ConstantRange.sized(widthOf(value), 48n, 10n)), value.type),
    isascii: ([value], combiner) => combiner.resize(combiner.compare(Predicate.Ult, value, 128), value.type),
    toascii: ([value], combiner) => combiner.and(value, 127),
  };
  const floats = Object.entries(math).map(([name, simplifier]) => [`${name}f`, simplifier] as const);
  return new Map([...Object.entries({ ...math, ...others }), ...floats]);
}

export function simplifyLibraryCall(call: CallInst, combiner: Combiner): Value | null {
  simplifiers ??= simplifierTable();
  const simplifier = simplifiers.get(call.callee.name);
  if (
    simplifier === undefined ||
    call.hasBundles ||
    call.hasFnAttribute(Attribute.StrictFP) ||
    libraryCallName(call) === ''
  )
    return null;
  const result = simplifier(call.arguments, combiner, call);
  return result && combiner.replace(call, result);
}
