import { evaluate, type NumericFormat, UNSIGNED, type Variables } from './expression.ts';
import { escapeRegex, translateRegex } from './regex.ts';

export interface MatchOptions {
  readonly strictWhitespace: boolean;
  readonly fullLines: boolean;
  readonly ignoreCase: boolean;
}

type Piece =
  | { readonly kind: 'regex'; readonly source: string; readonly defines?: string }
  | { readonly kind: 'use'; readonly name: string }
  | {
      readonly kind: 'number';
      readonly format?: NumericFormat;
      readonly defines?: string;
      readonly expression: string;
    };

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The variables that the match defines. */
  readonly captures: Variables;
}

const DIGITS: Readonly<Record<string, string>> = { u: '[0-9]+', d: '-?[0-9]+', x: '[0-9a-f]+', X: '[0-9A-F]+' };

function formatNumber(value: bigint, { kind, prefixed, digits }: NumericFormat): string {
  const magnitude = (value < 0n ? -value : value).toString(/x/i.test(kind) ? 16 : 10).padStart(digits, '0');
  return `${value < 0n ? '-' : ''}${prefixed ? '0x' : ''}${kind === 'X' ? magnitude.toUpperCase() : magnitude}`;
}

export function parseSubstitution(body: string): Piece {
  if (body[0] === '@') return { kind: 'number', expression: body };
  if (body[0] === '#') {
    const [, alternate, digits, kind, defines, expression] =
      /^#\s*(?:%(#?)(?:\.(\d+))?([udxX]?)\s*,)?\s*(?:(\$?\w+)\s*:)?\s*(?:==)?(.*)$/.exec(body)!;
    const format =
      kind === undefined ? undefined : { kind: kind || 'u', prefixed: !!alternate, digits: Number(digits ?? 0) };
    return { kind: 'number', format, defines, expression: expression.trim() };
  }
  const parts = /^(\$?[A-Za-z_]\w*)(?::(.*))?$/.exec(body);
  if (!parts) throw new SyntaxError(`invalid variable name in '[[${body}]]'`);
  if (parts[2] === undefined) return { kind: 'use', name: parts[1] };
  return { kind: 'regex', source: translateRegex(parts[2]), defines: parts[1] };
}

/** Where the `]]` that closes a substitution is, given that brackets within it come in pairs. */
function findSubstitutionEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (depth === 0 && text.startsWith(']]', at)) return at;
    if (text[at] === '\\') at++;
    else if (text[at] === '[') depth++;
    else if (text[at] === ']') depth--;
  }
  throw new SyntaxError("'[[' without a closing ']]'");
}

function parsePieces(text: string): Piece[] {
  const pieces: Piece[] = [];
  const opening = /\{\{|\[\[(?!\[)/g;
  let at = 0;
  for (let found = opening.exec(text); found; found = opening.exec(text)) {
    pieces.push({ kind: 'regex', source: escapeRegex(text.slice(at, found.index)) });
    const start = found.index + 2;
    let end: number;
    if (found[0] === '{{') {
      end = text.indexOf('}}', start);
      if (end < 0) throw new SyntaxError("'{{' without a closing '}}'");
      // A repeat count may end the expression, as in {{a{2}}}.
      if (text[end + 2] === '}' && /\{\d+(,\d*)?$/.test(text.slice(start, end))) end++;
      pieces.push({ kind: 'regex', source: translateRegex(text.slice(start, end)) });
    } else {
      end = findSubstitutionEnd(text, start);
      pieces.push(parseSubstitution(text.slice(start, end)));
    }
    at = end + 2;
    opening.lastIndex = at;
  }
  pieces.push({ kind: 'regex', source: escapeRegex(text.slice(at)) });
  return pieces;
}

/** The text after a directive. Its constructor and `find` throw SyntaxError for a fault in that text. */
export class Pattern {
  private readonly pieces: readonly Piece[];

  constructor(
    readonly text: string,
    private readonly line: number,
    private readonly options: MatchOptions,
    isLiteral = false,
  ) {
    this.pieces = isLiteral ? [{ kind: 'regex', source: escapeRegex(text) }] : parsePieces(text);
  }

  get hasVariables(): boolean {
    return this.pieces.some((piece) => piece.kind !== 'regex' || piece.defines !== undefined);
  }

  /** The string variables that the pattern reads. */
  get uses(): string[] {
    return this.pieces.flatMap((piece) => (piece.kind === 'use' ? piece.name : []));
  }

  /** The first match within `input` from `start` to `end`. */
  find(input: string, start: number, end: number, variables: Variables): Match | undefined {
    const groups: { name: string; format?: NumericFormat }[] = [];
    const sources = this.pieces.map((piece): string => {
      if (piece.kind === 'use') {
        const group = groups.findLastIndex(({ name }) => name === piece.name);
        if (group >= 0) return `(?:\\${group + 1})`;
        const value = variables.get(piece.name) as string | undefined;
        if (value === undefined) throw new SyntaxError(`undefined variable '${piece.name}'`);
        return escapeRegex(value);
      }
      if (piece.kind === 'regex') {
        if (piece.defines === undefined) return piece.source;
        groups.push({ name: piece.defines });
        return `(${piece.source})`;
      }
      const known = piece.expression === '' ? undefined : evaluate(piece.expression, variables, this.line);
      const format = piece.format ?? known?.format ?? UNSIGNED;
      const source = known ? formatNumber(known.value, format) : (format.prefixed ? '0x' : '') + DIGITS[format.kind];
      if (piece.defines === undefined) return source;
      groups.push({ name: `#${piece.defines}`, format });
      return `(${source})`;
    });
    const margin = this.options.strictWhitespace ? '' : ' *';
    const source = this.options.fullLines ? `^${margin}${sources.join('')}${margin}$` : sources.join('');
    const found = new RegExp(source, this.options.ignoreCase ? 'mi' : 'm').exec(input.slice(start, end));
    if (!found) return undefined;
    const captures: Variables = new Map();
    groups.forEach(({ name, format }, index) => {
      const text = found[index + 1];
      const isBareHex = format && /x/i.test(format.kind) && !format.prefixed;
      captures.set(name, format ? { value: BigInt(isBareHex ? `0x${text}` : text), format } : text);
    });
    return { start: start + found.index, end: start + found.index + found[0].length, captures };
  }
}
