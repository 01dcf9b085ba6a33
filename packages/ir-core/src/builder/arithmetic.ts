// The builder's arithmetic, comparisons and casts.

import {
  type BinaryOpcode,
  type CastOpcode,
  constantNull,
  createBinary,
  createCast,
  createCompare,
  createFNeg,
  createFreeze,
  createSelect,
  FLOAT_PREDICATE_NAMES,
  Flag,
  INTEGER_PREDICATE_NAMES,
  isBinaryOpcode,
  isCastOpcode,
  isFloatBinaryOpcode,
  isValidCast,
  OPCODE_NAMES,
  Opcode,
  Predicate,
  type Type,
  type Value,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { BuilderBase } from './base.ts';
import { checkType, type Operand, refuse } from './misuse.ts';
import {
  type FloatPredicateName,
  flagsOf,
  fromKeyword,
  type IntegerPredicateName,
  type Named,
  readOptions,
} from './options.ts';

export interface WrapOptions {
  readonly nuw?: boolean;
  readonly nsw?: boolean;
}

export interface ExactOptions {
  readonly exact?: boolean;
}

export interface FloatOptions {
  /** Fast-math `Flag` bits, in place of the builder's own. */
  readonly fastMath?: number;
}

interface NonNegativeOptions {
  readonly nneg?: boolean;
}

type BinaryOptions = WrapOptions & ExactOptions & FloatOptions & { readonly disjoint?: boolean };
export type CastOptions = WrapOptions & FloatOptions & NonNegativeOptions;

const WRAP = ['nuw', 'nsw'];
const EXACT = ['exact'];
const FLOAT = ['fastMath'];

const OPTIONS: Partial<Record<Opcode, readonly string[]>> = {
  [Opcode.Add]: WRAP,
  [Opcode.Sub]: WRAP,
  [Opcode.Mul]: WRAP,
  [Opcode.Shl]: WRAP,
  [Opcode.UDiv]: EXACT,
  [Opcode.SDiv]: EXACT,
  [Opcode.LShr]: EXACT,
  [Opcode.AShr]: EXACT,
  [Opcode.Or]: ['disjoint'],
  [Opcode.Trunc]: WRAP,
  [Opcode.ZExt]: ['nneg'],
  [Opcode.UIToFP]: ['nneg'],
  [Opcode.FPTrunc]: FLOAT,
  [Opcode.FPExt]: FLOAT,
};

/** What to use when an operation is given the other sort of number. */
const COUNTERPARTS: Readonly<Record<string, string>> = {
  add: 'fadd',
  sub: 'fsub',
  mul: 'fmul',
  udiv: 'fdiv',
  sdiv: 'fdiv',
  urem: 'frem',
  srem: 'frem',
  neg: 'fneg',
  icmp: 'fcmp',
  fadd: 'add',
  fsub: 'sub',
  fmul: 'mul',
  fdiv: 'sdiv or udiv',
  frem: 'srem or urem',
  fneg: 'neg',
  fcmp: 'icmp',
};

function checkSort(method: string, type: Type): void {
  const { scalar } = type;
  const takesFloats = method[0] === 'f';
  if (takesFloats ? scalar.isFloatingPoint() : scalar.isInteger() || (method === 'icmp' && scalar.isPointer())) return;
  let advice =
    scalar.bitWidth > 0 ? `use ${COUNTERPARTS[method] ?? 'fptosi or bitcast first'}` : 'use extractValue first';
  if (scalar.isPointer()) advice = 'load from the pointer first, or use gep to move it';
  throw new UsageError(
    `'${method}' takes ${takesFloats ? 'floating-point values' : 'integers'}, not ${type}: ${advice}`,
  );
}

export abstract class ArithmeticBuilder extends BuilderBase {
  binary(opcode: BinaryOpcode, left: Operand, right: Operand, options?: Named<BinaryOptions>): Value {
    if (!isBinaryOpcode(opcode)) refuse("the opcode of 'binary'", 'one such as Opcode.Add', opcode);
    const method = OPCODE_NAMES[opcode];
    const isFloat = isFloatBinaryOpcode(opcode);
    const settings = readOptions(method, options, isFloat ? FLOAT : OPTIONS[opcode]);
    const [first, second] = this.pair(method, left, right);
    checkSort(method, first.type);
    const flags = isFloat ? this.floatFlags(settings, first.type) : flagsOf(settings);
    return this.insertOrFold(createBinary(opcode, first, second, flags), settings.name);
  }

  add(left: Operand, right: Operand, options?: Named<WrapOptions>): Value {
    return this.binary(Opcode.Add, left, right, options);
  }

  sub(left: Operand, right: Operand, options?: Named<WrapOptions>): Value {
    return this.binary(Opcode.Sub, left, right, options);
  }

  mul(left: Operand, right: Operand, options?: Named<WrapOptions>): Value {
    return this.binary(Opcode.Mul, left, right, options);
  }

  shl(left: Operand, right: Operand, options?: Named<WrapOptions>): Value {
    return this.binary(Opcode.Shl, left, right, options);
  }

  udiv(left: Operand, right: Operand, options?: Named<ExactOptions>): Value {
    return this.binary(Opcode.UDiv, left, right, options);
  }

  sdiv(left: Operand, right: Operand, options?: Named<ExactOptions>): Value {
    return this.binary(Opcode.SDiv, left, right, options);
  }

  lshr(left: Operand, right: Operand, options?: Named<ExactOptions>): Value {
    return this.binary(Opcode.LShr, left, right, options);
  }

  ashr(left: Operand, right: Operand, options?: Named<ExactOptions>): Value {
    return this.binary(Opcode.AShr, left, right, options);
  }

  urem(left: Operand, right: Operand, options?: Named): Value {
    return this.binary(Opcode.URem, left, right, options);
  }

  srem(left: Operand, right: Operand, options?: Named): Value {
    return this.binary(Opcode.SRem, left, right, options);
  }

  and(left: Operand, right: Operand, options?: Named): Value {
    return this.binary(Opcode.And, left, right, options);
  }

  xor(left: Operand, right: Operand, options?: Named): Value {
    return this.binary(Opcode.Xor, left, right, options);
  }

  or(left: Operand, right: Operand, options?: Named<{ readonly disjoint?: boolean }>): Value {
    return this.binary(Opcode.Or, left, right, options);
  }

  fadd(left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    return this.binary(Opcode.FAdd, left, right, options);
  }

  fsub(left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    return this.binary(Opcode.FSub, left, right, options);
  }

  fmul(left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    return this.binary(Opcode.FMul, left, right, options);
  }

  fdiv(left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    return this.binary(Opcode.FDiv, left, right, options);
  }

  frem(left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    return this.binary(Opcode.FRem, left, right, options);
  }

  neg(value: Value, options?: Named<WrapOptions>): Value {
    checkSort('neg', this.value(value, "the operand of 'neg'").type);
    return this.sub(0, value, options);
  }

  not(value: Value, options?: Named): Value {
    checkSort('not', this.value(value, "the operand of 'not'").type);
    return this.xor(value, -1, options);
  }

  fneg(value: Value, options?: Named<FloatOptions>): Value {
    const settings = readOptions('fneg', options, FLOAT);
    checkSort('fneg', this.value(value, "the operand of 'fneg'").type);
    return this.insertOrFold(createFNeg(value, this.floatFlags(settings, value.type)), settings.name);
  }

  freeze(value: Value, options?: Named): Value {
    const { name } = readOptions('freeze', options);
    return this.insertOrFold(createFreeze(this.value(value, "the operand of 'freeze'")), name);
  }

  // Comparisons

  icmp(
    predicate: IntegerPredicateName | Predicate,
    left: Operand,
    right: Operand,
    options?: Named<{ readonly samesign?: boolean }>,
  ): Value {
    const code = fromKeyword(predicate, INTEGER_PREDICATE_NAMES, "the predicate of 'icmp'", Predicate.Eq);
    const settings = readOptions('icmp', options, ['samesign']);
    const [first, second] = this.pair('icmp', left, right);
    checkSort('icmp', first.type);
    return this.insertOrFold(createCompare(code, first, second, flagsOf(settings)), settings.name);
  }

  fcmp(predicate: FloatPredicateName | Predicate, left: Operand, right: Operand, options?: Named<FloatOptions>): Value {
    const code = fromKeyword(predicate, FLOAT_PREDICATE_NAMES, "the predicate of 'fcmp'");
    const settings = readOptions('fcmp', options, FLOAT);
    const [first, second] = this.pair('fcmp', left, right);
    checkSort('fcmp', first.type);
    return this.insertOrFold(createCompare(code, first, second, this.floatFlags(settings, first.type)), settings.name);
  }

  /** Whether a pointer is null, or an integer zero. */
  isNull(value: Value, options?: Named): Value {
    return this.icmp('eq', value, constantNull(this.value(value, "the operand of 'isNull'").type), options);
  }

  isNotNull(value: Value, options?: Named): Value {
    return this.icmp('ne', value, constantNull(this.value(value, "the operand of 'isNotNull'").type), options);
  }

  select(condition: Operand, ifTrue: Operand, ifFalse: Operand, options?: Named<FloatOptions>): Value {
    const settings = readOptions('select', options, FLOAT);
    const [first, second] = this.pair('select', ifTrue, ifFalse);
    const flags = this.floatFlags(settings, first.type);
    const select = createSelect(this.operandOr(condition, this.context.i1, "the condition of 'select'"), first, second);
    select.flags = flags;
    return this.insertOrFold(select, settings.name);
  }

  // Casts

  /** As all casts here, it gives back a value that already has the type. */
  cast(opcode: CastOpcode, value: Value, type: Type, options?: Named<CastOptions>): Value {
    if (!isCastOpcode(opcode)) refuse("the opcode of 'cast'", 'one such as Opcode.ZExt', opcode);
    const method = OPCODE_NAMES[opcode];
    const settings = readOptions(method, options, OPTIONS[opcode]);
    const from = this.value(value, `the operand of '${method}'`).type;
    checkType(type, `the result type of '${method}'`, this.context);
    if (from === type) return value;
    if (!isValidCast(opcode, from, type)) {
      const valid = OPCODE_NAMES.filter((_, other) => isCastOpcode(other) && isValidCast(other, from, type));
      const advice = valid.length > 0 ? `use ${valid.join(' or ')}` : 'no single cast does, so store it and load it';
      throw new UsageError(`'${method}' cannot turn ${from} into ${type}: ${advice}`);
    }
    const flags = OPTIONS[opcode] === FLOAT ? this.floatFlags(settings, type) : flagsOf(settings);
    return this.insertOrFold(createCast(opcode, value, type, flags), settings.name);
  }

  trunc(value: Value, type: Type, options?: Named<WrapOptions>): Value {
    return this.cast(Opcode.Trunc, value, type, options);
  }

  zext(value: Value, type: Type, options?: Named<NonNegativeOptions>): Value {
    return this.cast(Opcode.ZExt, value, type, options);
  }

  sext(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.SExt, value, type, options);
  }

  fptoui(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.FPToUI, value, type, options);
  }

  fptosi(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.FPToSI, value, type, options);
  }

  uitofp(value: Value, type: Type, options?: Named<NonNegativeOptions>): Value {
    return this.cast(Opcode.UIToFP, value, type, options);
  }

  sitofp(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.SIToFP, value, type, options);
  }

  fptrunc(value: Value, type: Type, options?: Named<FloatOptions>): Value {
    return this.cast(Opcode.FPTrunc, value, type, options);
  }

  fpext(value: Value, type: Type, options?: Named<FloatOptions>): Value {
    return this.cast(Opcode.FPExt, value, type, options);
  }

  ptrtoint(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.PtrToInt, value, type, options);
  }

  ptrtoaddr(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.PtrToAddr, value, type, options);
  }

  inttoptr(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.IntToPtr, value, type, options);
  }

  bitcast(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.BitCast, value, type, options);
  }

  addrspacecast(value: Value, type: Type, options?: Named): Value {
    return this.cast(Opcode.AddrSpaceCast, value, type, options);
  }

  zextOrTrunc(value: Value, type: Type, options?: Named): Value {
    return this.resize(Opcode.ZExt, Opcode.Trunc, value, type, options);
  }

  sextOrTrunc(value: Value, type: Type, options?: Named): Value {
    return this.resize(Opcode.SExt, Opcode.Trunc, value, type, options);
  }

  fpextOrTrunc(value: Value, type: Type, options?: Named): Value {
    return this.resize(Opcode.FPExt, Opcode.FPTrunc, value, type, options);
  }

  private resize(widen: CastOpcode, narrow: CastOpcode, value: Value, type: Type, options?: Named): Value {
    return this.cast(type?.bitWidth < value?.type?.bitWidth ? narrow : widen, value, type, options);
  }

  /** The fast-math flags for an instruction that works on `type`. */
  protected floatFlags({ fastMath = this.fastMath }: FloatOptions, type: Type): number {
    if ((fastMath & Flag.Fast) !== fastMath) refuse('fastMath', 'Flag bits such as Flag.Fast', fastMath);
    return type.scalar.isFloatingPoint() ? fastMath : Flag.None;
  }
}
