// The operations on scalars that instructions, the lanes of vectors and constant expressions all have.

import {
  type ConstantFloat,
  type DataLayout,
  floatFormats,
  isFloatBinaryOpcode,
  Opcode,
  Predicate,
  splatInteger,
  type Type,
  TypeKind,
  unpackFloat,
  type Value,
} from '@tsllvm/ir-core';
import { integerComparison, integerLiteral, integerOperation, resize, signed, wrap } from './integers.ts';
import type { Types } from './types.ts';

/** From `Opcode.FAdd` on. */
const FLOAT_OPERATORS = '+-*/';
/** By predicate. */
const FLOAT_RELATIONS = `0, A == B, A > B, A >= B, A < B, A <= B, A < B || A > B, A == A && B == B, A != A || B != B,
  !(A < B || A > B), !(A <= B), !(A < B), !(A >= B), !(A > B), A != B, 1`;
const LITERAL_SUFFIXES: Readonly<Record<number, string | undefined>> = { 32: 'f', 64: '', 80: 'L' };

/** Gives the text of an operand, or of its lane. */
export type Reader = (value: Value) => string;

export class Operations {
  private readonly floatRelations = FLOAT_RELATIONS.split(/,\s+/);
  readonly pointerBits: number;

  constructor(
    private readonly layout: DataLayout,
    private readonly types: Types,
  ) {
    this.pointerBits = layout.pointerBits();
  }

  floatLiteral({ type, bits, number }: ConstantFloat): string {
    const { category, negative, significand, exponent } = unpackFloat(floatFormats[type.format], bits);
    const suffix = LITERAL_SUFFIXES[type.bitWidth];
    // Some encodings of x86_fp80 are no number's own.
    if (
      category !== 'finite' ||
      suffix === undefined ||
      (type.bitWidth === 80 && significand >> 63n === 0n && bits !== 0n)
    )
      return this.types.bitCast(type.context.integerType(type.bitWidth), type, integerLiteral(type.bitWidth, bits));
    const isShort = type.bitWidth <= 64 && Number.isInteger(number * 16) && Math.abs(number) < 2 ** 32;
    const digits = isShort
      ? `${Math.abs(number)}`.replace(/^\d+$/, '$&.0')
      : `0x${significand.toString(16)}p${exponent}`;
    return negative ? `(-${digits}${suffix})` : digits + suffix;
  }

  negate(type: Type, text: string): string {
    if (type.bitWidth > 16) return `(-${text})`;
    const { i16 } = type.context;
    return this.types.bitCast(i16, type, `(uint16_t)(${this.types.bitCast(type, i16, text)} ^ 0x8000u)`);
  }

  binary(opcode: Opcode, left: Value, right: Value, read: Reader): string {
    const { scalar } = left.type;
    // The cast drops any excess precision.
    if (isFloatBinaryOpcode(opcode))
      return `(${this.types.name(scalar)})(${read(left)} ${FLOAT_OPERATORS[opcode - Opcode.FAdd]} ${read(right)})`;
    const isSmall = (splatInteger(right)?.unsigned ?? scalar.bitWidth) < scalar.bitWidth;
    return integerOperation(opcode, scalar.bitWidth, read(left), read(right), isSmall);
  }

  compare(predicate: Predicate, type: Type, left: string, right: string): string {
    if (predicate < Predicate.Eq)
      return `(${this.floatRelations[predicate].replaceAll(/[AB]/g, (letter) => (letter === 'A' ? left : right))})`;
    return type.isPointer()
      ? integerComparison(predicate, this.pointerBits, `(uintptr_t)${left}`, `(uintptr_t)${right}`)
      : integerComparison(predicate, type.bitWidth, left, right);
  }

  cast(opcode: Opcode, from: Type, to: Type, text: string): string {
    const name = this.types.name(to);
    switch (opcode) {
      case Opcode.Trunc:
      case Opcode.ZExt:
      case Opcode.SExt:
        return resize(from.bitWidth, to.bitWidth, text, opcode === Opcode.SExt);
      case Opcode.FPToSI:
      case Opcode.FPToUI:
        return wrap(
          to.bitWidth,
          `cbe_fpto${opcode === Opcode.FPToUI && to.bitWidth === 64 ? 'u' : 's'}i_f${from.bitWidth}(${text})`,
        );
      case Opcode.SIToFP:
        return `(${name})${signed(from.bitWidth, text)}`;
      case Opcode.PtrToInt:
      case Opcode.PtrToAddr:
        return resize(this.pointerBits, to.bitWidth, `(uintptr_t)${text}`);
      case Opcode.IntToPtr:
        return `(cbe_ptr)(uintptr_t)${resize(from.bitWidth, this.pointerBits, text)}`;
      case Opcode.BitCast:
      case Opcode.AddrSpaceCast:
        return this.types.bitCast(from, to, text);
      default:
        return `(${name})${text}`;
    }
  }

  /**
   * C allows no pointer outside its object, even unused, so the sum is one of integers. `isInside` says that it is
   * known not to be outside; then the C compiler is told which object it is, and makes better code.
   */
  elementAddress(sourceType: Type, [base, ...indices]: readonly Value[], read: Reader, isInside = false): string {
    const { layout, pointerBits } = this;
    const terms: string[] = [];
    let [type, offset] = [sourceType, 0n];
    for (const [position, index] of indices.entries()) {
      const known = splatInteger(index);
      if (position > 0 && type.kind === TypeKind.Struct) {
        offset += BigInt(layout.elementOffset(type, known!.number));
        type = type.elements[known!.number];
        continue;
      }
      if (position > 0) type = type.elementAt(0);
      const size = BigInt.asUintN(pointerBits, BigInt(layout.allocSize(type)));
      if (known !== null) offset += known.signed * size;
      else {
        const count = resize(index.type.bitWidth, pointerBits, read(index), true);
        terms.push(size === 1n ? count : `${count} * ${integerLiteral(pointerBits, size)}`);
      }
    }
    offset = BigInt.asIntN(pointerBits, offset);
    if (terms.length === 0 && offset === 0n) return read(base);
    const constant = `${offset < 0n ? '-' : '+'} ${integerLiteral(pointerBits, offset < 0n ? -offset : offset)}`;
    const sum = [...terms.map((term) => `+ ${term}`), ...(offset === 0n ? [] : [constant])].join(' ');
    if (!isInside) return `(cbe_ptr)((uintptr_t)${read(base)} ${sum})`;
    return `(cbe_ptr)((char *)${read(base)} ${terms.length === 0 ? sum : `+ (intptr_t)(${sum.slice(2)})`})`;
  }
}
