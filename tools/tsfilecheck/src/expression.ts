// Numeric expressions, as in [[#mul(N, 2) + 1]].

/** String variables by name, and numeric ones by `#name`. */
export type Variables = Map<string, string | NumericValue>;

export interface NumericFormat {
  readonly kind: string;
  readonly prefixed: boolean;
  readonly digits: number;
}

interface NumericValue {
  readonly value: bigint;
  readonly format: NumericFormat;
}

export const UNSIGNED: NumericFormat = { kind: 'u', prefixed: false, digits: 0 };
const MAX_DEPTH = 100;

const FUNCTIONS: Readonly<Record<string, (left: bigint, right: bigint) => bigint>> = {
  add: (left, right) => left + right,
  sub: (left, right) => left - right,
  mul: (left, right) => left * right,
  div(left, right) {
    if (right === 0n) throw new SyntaxError('division by zero');
    return left / right;
  },
  min: (left, right) => (left - right < 0n ? left : right),
  max: (left, right) => (left - right > 0n ? left : right),
};

/** The format is that of the first variable. Throws SyntaxError for a fault in the text. */
export function evaluate(expression: string, variables: Variables, line: number): NumericValue {
  const words = (expression.match(/[$@]?\w+|\S/g) ?? []).reverse();
  const invalid = (reason: string): SyntaxError =>
    new SyntaxError(`invalid numeric expression '${expression}': ${reason}`);
  const accept = (word: string): boolean => words.at(-1) === word && words.pop() !== undefined;
  let format: NumericFormat | undefined;

  function sumBefore(end: string | undefined, depth: number): bigint {
    let value = operand(depth);
    for (let word = words.pop(); word !== end; word = words.pop()) {
      if (word !== '+' && word !== '-') throw invalid(`expected '+', '-' or ${end ? `'${end}'` : 'the end'}`);
      value += word === '+' ? operand(depth) : -operand(depth);
    }
    return value;
  }

  function operand(depth: number): bigint {
    if (depth > MAX_DEPTH) throw invalid('it is nested too deeply');
    if (accept('-')) return -operand(depth + 1);
    if (accept('(')) return sumBefore(')', depth + 1);
    const word = words.pop() ?? '';
    if (!/\w/.test(word)) throw invalid('expected a number, a variable or a call');
    if (accept('(')) {
      if (!Object.hasOwn(FUNCTIONS, word)) throw invalid(`the functions are ${Object.keys(FUNCTIONS).join(', ')}`);
      return FUNCTIONS[word](sumBefore(',', depth + 1), sumBefore(')', depth + 1));
    }
    if (word === '@LINE') return BigInt(line);
    if (/^\d/.test(word)) return BigInt(word);
    const variable = variables.get(`#${word}`) as NumericValue | undefined;
    if (!variable) throw new SyntaxError(`undefined variable '${word}'`);
    format ??= variable.format;
    return variable.value;
  }

  return { value: sumBefore(undefined, 0), format: format ?? UNSIGNED };
}
