// Assembly expressions. A value is a number plus multiples of labels. Where that form is not enough, as in
// `(end - start) / 4`, a new label stands for the number, which is worked out once the code is laid out.

import { bytesToText } from '@tsllvm/ir-core';
import { type Label, NO_LABEL, type ObjectStreamer } from '@tsllvm/object';
import { type Scanner, unescapeBytes } from './scanner.ts';

export interface Linear {
  readonly constant: bigint;
  /** A target may use negative keys for its registers. */
  readonly terms: ReadonlyMap<Label, number>;
  readonly modifier: number;
}

/** What a target adds to expressions. */
export interface ExpressionSyntax {
  /** The modifier that `@name` stands for. */
  modifierNamed(name: string): number | undefined;
  /** Reads an operand that only the target knows, if one comes next. */
  primary(scanner: Scanner): Linear | undefined;
  /** Whether operators have C's precedence and names such as `shl`, rather than GNU's. */
  readonly hasWordOperators: boolean;
  /** Otherwise `#` marks a constant, unless it starts a line. */
  readonly hashStartsComments: boolean;
}

const MAX_NESTING = 200;
const NO_TERMS: ReadonlyMap<Label, number> = new Map();
const NUMBER = /0x[\da-f]+|\d[\da-f]*h\b|0b[01]+|\d+(?:[bf]\b)?/iy;
const CHARACTER = /'\\?.'?/y;
const OPERATOR = /<<|>>|<=|>=|==|!=|<>|&&|\|\||[-+*/|&^<>]|%(?![a-z])/iy;
const WORD_OPERATORS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    shl: '<<',
    shr: '>>',
    mod: '%',
    and: '&',
    or: '|',
    xor: '^',
    eq: '==',
    ne: '!=',
    lt: '<',
    le: '<=',
    gt: '>',
    ge: '>=',
  }),
);

/** A comparison that holds gives all ones. */
const truth = (holds: boolean): bigint => (holds ? -1n : 0n);
const shiftCount = (count: bigint): bigint => (count < 0n || count > 128n ? 128n : count);

/** Each operator's precedence for GNU and for C, and its meaning. */
const OPERATORS: Readonly<Record<string, readonly [number, number, (left: bigint, right: bigint) => bigint]>> = {
  '||': [1, 1, (left, right) => BigInt(left !== 0n || right !== 0n)],
  '&&': [2, 2, (left, right) => BigInt(left !== 0n && right !== 0n)],
  '==': [3, 6, (left, right) => truth(left === right)],
  '!=': [3, 6, (left, right) => truth(left !== right)],
  '<>': [3, 6, (left, right) => truth(left !== right)],
  '<': [3, 6, (left, right) => truth(left < right)],
  '<=': [3, 6, (left, right) => truth(left <= right)],
  '>': [3, 6, (left, right) => truth(left > right)],
  '>=': [3, 6, (left, right) => truth(left >= right)],
  '+': [4, 8, (left, right) => left + right],
  '-': [4, 8, (left, right) => left - right],
  '|': [5, 3, (left, right) => left | right],
  '^': [5, 4, (left, right) => left ^ right],
  '&': [5, 5, (left, right) => left & right],
  '<<': [6, 7, (left, right) => left << shiftCount(right)],
  '>>': [6, 7, (left, right) => BigInt.asUintN(64, left) >> shiftCount(right)],
  '*': [6, 9, (left, right) => left * right],
  '/': [6, 9, (left, right) => left / right],
  '%': [6, 9, (left, right) => left % right],
};

export function constantValue(constant: bigint): Linear {
  return { constant, terms: NO_TERMS, modifier: 0 };
}

export function labelValue(label: Label): Linear {
  return { constant: 0n, terms: new Map([[label, 1]]), modifier: 0 };
}

/** `left + right * factor`. */
export function addValues(left: Linear, right: Linear, factor = 1n): Linear {
  const terms = new Map(left.terms);
  for (const [label, count] of right.terms) {
    const total = (terms.get(label) ?? 0) + count * Number(factor);
    if (total === 0) terms.delete(label);
    else terms.set(label, total);
  }
  return {
    constant: BigInt.asIntN(64, left.constant + right.constant * factor),
    terms,
    modifier: left.modifier || right.modifier,
  };
}

export function parseName(scanner: Scanner): string | undefined {
  const quoted = scanner.quoted();
  return quoted === undefined ? scanner.word() : bytesToText(unescapeBytes(quoted));
}

/** Reads expressions, and knows the labels and constants of one fragment. */
export class Expressions {
  private readonly labelValues = new Map<Label, Linear>();
  /** For each numbered label, its last definition and its next. */
  private readonly backward = new Map<string, Label>();
  private readonly forward = new Map<string, Label>();
  private depth = 0;

  constructor(
    private readonly out: ObjectStreamer,
    readonly syntax: ExpressionSyntax,
    /** What `.set` has given each name so far. */
    readonly equates: Map<string, Linear>,
  ) {}

  defineNumbered(number: string): void {
    const label = this.forward.get(number) ?? this.out.newLabel();
    this.out.bind(label);
    this.forward.delete(number);
    this.backward.set(number, label);
  }

  equate(name: string, value: Linear, scanner: Scanner): void {
    const symbol = this.out.symbol(name);
    this.equates.set(name, value);
    this.labelValues.set(symbol, value);
    this.out.assign(symbol, this.singleLabel(value, scanner), Number(value.constant));
  }

  parse(scanner: Scanner): Linear {
    this.depth = 0;
    return this.nested(scanner);
  }

  /** An expression within another. */
  nested(scanner: Scanner): Linear {
    return this.binary(scanner, 1);
  }

  /** An expression whose value must be known at once. */
  absolute(scanner: Scanner): bigint {
    const start = scanner.position;
    const { constant, terms } = this.parse(scanner);
    return terms.size === 0
      ? constant
      : scanner.fail('expected an expression whose value is known at this point', start);
  }

  private binary(scanner: Scanner, lowest: number): Linear {
    const { hasWordOperators } = this.syntax;
    let left = this.unary(scanner);
    for (;;) {
      const start = scanner.position;
      const operator =
        scanner.match(OPERATOR) ?? (hasWordOperators ? scanner.keyword((word) => WORD_OPERATORS.get(word)) : undefined);
      const precedence = operator === undefined ? 0 : OPERATORS[operator][hasWordOperators ? 1 : 0];
      if (precedence < lowest) {
        scanner.position = start;
        return left;
      }
      left = this.apply(operator!, left, this.binary(scanner, precedence + 1), scanner);
    }
  }

  private apply(operator: string, left: Linear, right: Linear, scanner: Scanner): Linear {
    const calculate = (first: bigint, second: bigint): bigint => {
      if (second === 0n && (operator === '/' || operator === '%')) scanner.fail('division by zero');
      return BigInt.asIntN(64, OPERATORS[operator][2](first, second));
    };
    if (left.terms.size + right.terms.size === 0) return constantValue(calculate(left.constant, right.constant));
    if (operator === '+' || operator === '-')
      return this.foldDistance(addValues(left, right, operator === '+' ? 1n : -1n));
    if (operator === '*' && left.terms.size === 0) return addValues(constantValue(0n), right, left.constant);
    if (operator === '*' && right.terms.size === 0) return addValues(constantValue(0n), left, right.constant);
    return labelValue(this.late(() => calculate(this.resolve(left, scanner), this.resolve(right, scanner))));
  }

  private foldDistance(value: Linear): Linear {
    if (value.terms.size !== 2) return value;
    const [[first, count], [second, otherCount]] = value.terms;
    const distance =
      count === -otherCount && first >= 0 && second >= 0 ? this.out.fixedDistance(first, second) : undefined;
    return distance === undefined ? value : constantValue(value.constant + BigInt(distance * count));
  }

  private unary(scanner: Scanner): Linear {
    if (++this.depth > MAX_NESTING) scanner.fail(`an expression may nest at most ${MAX_NESTING} deep`);
    let value: Linear;
    if (scanner.accept('-')) value = this.apply('-', constantValue(0n), this.unary(scanner), scanner);
    else if (scanner.accept('~')) value = this.apply('-', constantValue(-1n), this.unary(scanner), scanner);
    else if (scanner.accept('!'))
      value = addValues(constantValue(0n), this.apply('==', this.unary(scanner), constantValue(0n), scanner), -1n);
    else if (scanner.accept('+')) value = this.unary(scanner);
    else value = this.syntax.primary(scanner) ?? this.primary(scanner);
    this.depth--;
    if (!scanner.accept('@')) return value;
    return {
      ...value,
      modifier:
        scanner.keyword((word) => this.syntax.modifierNamed(word)) ?? scanner.fail('unknown relocation modifier'),
    };
  }

  private primary(scanner: Scanner): Linear {
    if (scanner.accept('(')) {
      const value = this.nested(scanner);
      scanner.expect(')');
      return value;
    }
    const number = scanner.match(NUMBER)?.toLowerCase();
    if (number !== undefined) return this.number(number, scanner);
    const character = scanner.match(CHARACTER);
    if (character !== undefined) return constantValue(BigInt(unescapeBytes(character.slice(1))[0] ?? 0x5c));
    const name = parseName(scanner) ?? scanner.fail('expected an expression');
    return name === '.' ? labelValue(this.out.here()) : (this.equates.get(name) ?? labelValue(this.out.symbol(name)));
  }

  private number(text: string, scanner: Scanner): Linear {
    const digits = text.slice(0, -1);
    if (text.endsWith('h')) return constantValue(BigInt(`0x${digits}`));
    if (/^0[xb]./.test(text)) return constantValue(BigInt(text));
    if (text.endsWith('b'))
      return labelValue(this.backward.get(digits) ?? scanner.fail(`no label ${digits} comes before this`));
    if (!text.endsWith('f')) return constantValue(BigInt(/^0[0-7]+$/.test(text) ? `0o${text}` : text));
    if (!this.forward.has(digits)) {
      const label = this.out.newLabel();
      const { position } = scanner;
      this.forward.set(digits, label);
      this.out.whenLaidOut(
        () => this.out.isBound(label) || scanner.fail(`no label ${digits} comes after this`, position - text.length),
      );
    }
    return labelValue(this.forward.get(digits)!);
  }

  /** A label for the number that `compute` gives after layout. */
  private late(compute: () => bigint): Label {
    const label = this.out.newLabel();
    this.out.whenLaidOut(() => {
      const value = compute();
      this.labelValues.set(label, constantValue(value));
      this.out.assign(label, NO_LABEL, Number(value));
    });
    return label;
  }

  /** After layout, the number that a value stands for. The addresses in it must cancel. */
  resolve(value: Linear, scanner: Scanner): bigint {
    const pieces = new Map<number, number>();
    const pending = [...value.terms];
    let total = value.constant;
    for (const [label, count] of pending) {
      const known = this.labelValues.get(label);
      if (known !== undefined && pending.length < MAX_NESTING) {
        total += known.constant * BigInt(count);
        for (const [inner, innerCount] of known.terms) pending.push([inner, innerCount * count]);
        continue;
      }
      if (label < 0 || !this.out.isBound(label))
        scanner.fail('this expression needs a label that is not defined nearby');
      total += BigInt(this.out.offsetOf(label)) * BigInt(count);
      pieces.set(this.out.pieceOf(label), (pieces.get(this.out.pieceOf(label)) ?? 0) + count);
    }
    return [...pieces.values()].some((count) => count !== 0)
      ? scanner.fail('no relocation can express this value')
      : total;
  }

  /** A label that stands for all of the value but its constant, or `NO_LABEL` if there is nothing else. */
  singleLabel(value: Linear, scanner: Scanner): Label {
    if (value.terms.size === 0) return NO_LABEL;
    const [[label, count]] = value.terms;
    if (value.terms.size === 1 && count === 1) return label;
    return this.late(() => this.resolve(value, scanner) - value.constant);
  }
}
