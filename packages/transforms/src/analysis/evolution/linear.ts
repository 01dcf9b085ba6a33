// Loop-invariant integers and addresses as sums of multiples of atoms. Arithmetic wraps at the sum's width; a sum
// of width `EXACT` is too wide for that ever to happen, and so is one of mathematical integers.

import type { Value } from '@tsllvm/ir-core';

export const EXACT = 512;
/** The widest integers that are analysed. */
export const MAX_LINEAR_WIDTH = 64;

export enum AtomKind {
  /** An IR value; if it is a pointer, its address. */
  Leaf,
  SExt,
  ZExt,
  Trunc,
  Mul,
  UDiv,
  SMax,
  SMin,
  UMax,
  UMin,
  /** The place of the highest bit that is set, counting from 1; 0 if there is none. */
  BitLength,
  Population,
}

export class Atom {
  constructor(
    readonly kind: AtomKind,
    readonly width: number,
    readonly value: Value | null,
    readonly operands: readonly Linear[],
  ) {}

  get isExtension(): boolean {
    return this.kind === AtomKind.SExt || this.kind === AtomKind.ZExt;
  }

  equals(other: Atom): boolean {
    if (this.kind !== other.kind || this.width !== other.width || this.value !== other.value) return false;
    return this.operands.every((operand, index) => operand.equals(other.operands[index]));
  }
}

interface Term {
  readonly atom: Atom;
  readonly factor: bigint;
}

const NO_TERMS: readonly never[] = [];

function wrap(width: number, value: bigint): bigint {
  return width === EXACT ? value : BigInt.asIntN(width, value);
}

/** `base + constant + terms`. Immutable. Numbers are held signed. */
export class Linear {
  constructor(
    readonly width: number,
    readonly constant: bigint,
    readonly terms: readonly Term[] = NO_TERMS,
    /** The pointer that an address is derived from. */
    readonly base: Value | null = null,
  ) {}

  static of(width: number, constant: bigint): Linear {
    return new Linear(width, wrap(width, constant));
  }

  static atom(kind: AtomKind, width: number, operands: readonly Linear[], value: Value | null = null): Linear {
    return new Linear(width, 0n, [{ atom: new Atom(kind, width, value, operands), factor: 1n }]);
  }

  static value(value: Value, width: number): Linear {
    return Linear.atom(AtomKind.Leaf, width, NO_TERMS, value);
  }

  get isConstant(): boolean {
    return this.terms.length === 0 && this.base === null;
  }

  get isZero(): boolean {
    return this.constant === 0n && this.isConstant;
  }

  /** The atom that is all there is to this. */
  get soleAtom(): Atom | null {
    const isSole = this.terms.length === 1 && this.terms[0].factor === 1n && this.constant === 0n && this.base === null;
    return isSole ? this.terms[0].atom : null;
  }

  /** An address as a number. */
  get integer(): Linear {
    return this.base === null
      ? this
      : new Linear(this.width, this.constant, this.terms).plus(Linear.value(this.base, this.width));
  }

  equals(other: Linear): boolean {
    return (
      this.constant === other.constant &&
      this.width === other.width &&
      this.base === other.base &&
      this.hasTermsOf(other, 1n)
    );
  }

  /** Whether this has the terms of `other`, times `factor`, and no others. */
  hasTermsOf(other: Linear, factor: bigint): boolean {
    if (this.terms.length !== other.terms.length) return false;
    return this.terms.every((mine) =>
      other.terms.some((theirs) => mine.factor === theirs.factor * factor && mine.atom.equals(theirs.atom)),
    );
  }

  offset(constant: bigint): Linear {
    return constant === 0n
      ? this
      : new Linear(this.width, wrap(this.width, this.constant + constant), this.terms, this.base);
  }

  /** Adds `factor` times an integer. */
  plus(other: Linear, factor = 1n): Linear {
    const { width } = this;
    if (other.terms.length === 0) return this.offset(other.constant * factor);
    const terms = this.terms.slice();
    for (const { atom, factor: own } of other.terms) {
      const index = terms.findIndex((term) => term.atom.equals(atom));
      const sum = wrap(width, own * factor + (index < 0 ? 0n : terms[index].factor));
      if (sum !== 0n) terms[index < 0 ? terms.length : index] = { atom, factor: sum };
      else if (index >= 0) terms.splice(index, 1);
    }
    return new Linear(width, wrap(width, this.constant + other.constant * factor), terms, this.base);
  }

  /** Of two integers, or two addresses. */
  minus(other: Linear): Linear {
    return this.integer.plus(other.integer, -1n);
  }

  scaled(factor: bigint): Linear {
    return factor === 1n ? this : new Linear(this.width, 0n).plus(this, factor);
  }

  times(other: Linear): Linear {
    if (other.isConstant) return this.scaled(other.constant);
    return this.isConstant ? other.scaled(this.constant) : Linear.atom(AtomKind.Mul, this.width, [this, other]);
  }

  /** The unsigned quotient by a positive number. */
  dividedBy(divisor: bigint): Linear {
    if (divisor === 1n) return this;
    if (this.isConstant) return Linear.of(this.width, BigInt.asUintN(this.width, this.constant) / divisor);
    return Linear.atom(AtomKind.UDiv, this.width, [this, Linear.of(this.width, divisor)]);
  }

  truncated(width: number): Linear {
    if (width === this.width) return this;
    let sum = Linear.of(width, this.constant);
    for (const { atom, factor } of this.integer.terms) sum = sum.plus(truncateAtom(atom, width), factor);
    return sum;
  }

  /** With `nameOf` for the IR values within. */
  format(nameOf: (value: Value) => string): string {
    const formatAtom = ({ kind, width, value, operands }: Atom): string => {
      if (value !== null) return nameOf(value);
      const name = AtomKind[kind].toLowerCase();
      const parts = operands.map((operand) => operand.format(nameOf));
      if (kind >= AtomKind.BitLength) return `${name}(${parts[0]})`;
      return operands.length === 1
        ? `(${name} i${operands[0].width} ${parts[0]} to i${width})`
        : `(${parts.join(` ${name} `)})`;
    };
    const parts = this.terms.map(({ atom, factor }) =>
      factor === 1n ? formatAtom(atom) : `(${factor} * ${formatAtom(atom)})`,
    );
    if (this.base !== null) parts.push(nameOf(this.base));
    if (this.constant !== 0n || parts.length === 0) parts.unshift(`${this.constant}`);
    return parts.length === 1 ? parts[0] : `(${parts.join(' + ')})`;
  }
}

function truncateAtom(atom: Atom, width: number): Linear {
  const [first, second] = atom.operands;
  if (atom.kind === AtomKind.Mul) return first.truncated(width).times(second.truncated(width));
  if (atom.isExtension)
    return first.width >= width ? first.truncated(width) : Linear.atom(atom.kind, width, atom.operands);
  const whole = atom.kind === AtomKind.Trunc ? first : new Linear(atom.width, 0n, [{ atom, factor: 1n }]);
  return Linear.atom(AtomKind.Trunc, width, [whole]);
}
