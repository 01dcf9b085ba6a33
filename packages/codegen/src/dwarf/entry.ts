import type { DW_TAG } from '@tsllvm/ir-core';
import { pushWideLeb } from '@tsllvm/object';
import { type DW_AT, DW_FORM } from './constants.ts';

/** A symbol's address, or its offset in the thread-local block, within an expression. */
interface SymbolOperand {
  readonly symbol: string;
  readonly isThreadLocal: boolean;
}

/** Bytes, with symbols among them. */
export type Expression = (number | SymbolOperand)[];

/** Code between two labels. */
export interface Range {
  readonly begin: string;
  end: string;
}

/**
 * By form: a number for the data forms, or the `Range` whose length it is; encoded bytes for LEB128 and blocks; a string
 * for `strp`; a symbol's name or zero for `addr`; for `sec_offset` a list of ranges, the symbol at the start of a section,
 * or the `Range` from there to another.
 */
export type AttributeValue = number | string | Entry | Expression | Range | Range[];

/** A debugging information entry. */
export class Entry {
  /** Each attribute and its form, in turn. */
  readonly shape: number[] = [];
  readonly values: AttributeValue[] = [];
  children: Entry[] | undefined = undefined;
  /** Set by the writer. */
  offset = 0;
  abbreviation = 0;

  constructor(readonly tag: DW_TAG) {}

  addChild(tag: DW_TAG): Entry {
    const child = new Entry(tag);
    this.children ??= [];
    this.children.push(child);
    return child;
  }

  add(attribute: DW_AT, form: DW_FORM, value: AttributeValue): this {
    this.shape.push(attribute, form);
    this.values.push(value);
    return this;
  }

  // These leave out an attribute that is false, empty or null.

  flag(attribute: DW_AT, isSet: boolean | number = true): this {
    return isSet ? this.add(attribute, DW_FORM.flag_present, 0) : this;
  }

  string(attribute: DW_AT, text: string): this {
    return text === '' ? this : this.add(attribute, DW_FORM.strp, text);
  }

  reference(attribute: DW_AT, target: Entry | null): this {
    return target === null ? this : this.add(attribute, DW_FORM.ref4, target);
  }

  expression(attribute: DW_AT, expression: Expression | null): this {
    return expression === null ? this : this.add(attribute, DW_FORM.exprloc, expression);
  }

  positive(attribute: DW_AT, value: number): this {
    return value > 0 ? this.unsigned(attribute, value) : this;
  }

  unsigned(attribute: DW_AT, value: number): this {
    if (value > 0xffff_ffff) return this.constant(attribute, BigInt(value), false);
    return this.add(attribute, value > 0xffff ? DW_FORM.data4 : value > 0xff ? DW_FORM.data2 : DW_FORM.data1, value);
  }

  /** An integer of any width. Past 64 bits it is a block of 16 bytes or more. */
  constant(attribute: DW_AT, value: bigint, isSigned: boolean): this {
    const bytes: number[] = [];
    const wrap = isSigned ? BigInt.asIntN : BigInt.asUintN;
    if (wrap(64, value) === value) {
      pushWideLeb(bytes, value, isSigned);
      return this.add(attribute, isSigned ? DW_FORM.sdata : DW_FORM.udata, bytes);
    }
    for (let rest = value; bytes.length < 16 || (rest !== 0n && rest !== -1n); rest >>= 8n)
      bytes.push(Number(rest & 0xffn));
    return this.add(attribute, DW_FORM.block, bytes);
  }
}
