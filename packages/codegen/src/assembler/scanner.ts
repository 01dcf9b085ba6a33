// Splits assembly source into statements, and reads the tokens of one.

import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';

export interface Statement {
  readonly text: string;
  readonly line: number;
}

/** A string, a character, a comment, or the end of a statement. */
const SEPARATORS = /"(?:[^"\\\n]|\\.)*"|'\\?.'?|\/\*[\s\S]*?(?:\*\/|$)|(?:#|\/\/).*|[;\n]|$/g;
const SEPARATORS_WITHOUT_HASH = new RegExp(SEPARATORS.source.replace('(?:#|', '(?:(?<=(?:^|\\n)[ \\t]*)#|'), 'g');
const NAME = /[A-Za-z_.\x80-\uffff][\w.$\x80-\uffff]*/y;
const STRING = /"(?:[^"\\]|\\.)*"/y;
const STRING_PART = /\\(?:[0-7]{1,3}|x[\da-fA-F]+|.)|[^\\]+/g;
const ESCAPES: Readonly<Record<string, number>> = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

export function splitStatements(source: string, hashStartsComments: boolean): Statement[] {
  const statements: Statement[] = [];
  let [text, from, line] = ['', 0, 1];
  for (const { 0: match, index } of source.matchAll(hashStartsComments ? SEPARATORS : SEPARATORS_WITHOUT_HASH)) {
    text += source.slice(from, index);
    from = index + match.length;
    if (match[0] === '"' || match[0] === "'") text += match;
    else if (match.length > 1 || match === '#') {
      text += ' ';
      line += match.split('\n').length - 1;
    } else {
      if (text.trim() !== '') statements.push({ text: text.trim(), line });
      text = '';
      if (match === '\n') line++;
    }
  }
  return statements;
}

/** The bytes of what stands between the quotes of a string or a character. */
export function unescapeBytes(body: string): number[] {
  return (body.match(STRING_PART) ?? []).flatMap((part) => {
    if (part[0] !== '\\') return Array.from(textToBytes(part));
    if (part[1] === 'x' && part.length > 2) return Number.parseInt(part.slice(2).slice(-2), 16);
    return /[0-7]/.test(part[1]) ? Number.parseInt(part.slice(1), 8) & 0xff : (ESCAPES[part[1]] ?? part.charCodeAt(1));
  });
}

export class Scanner {
  readonly text: string;
  position = 0;

  constructor(
    readonly statement: Statement,
    private readonly file: string,
  ) {
    this.text = statement.text;
  }

  /** The next character after any blanks, or the empty string at the end. */
  peek(): string {
    const { text } = this;
    while (this.position < text.length && text.charCodeAt(this.position) <= 0x20) this.position++;
    return text.charAt(this.position);
  }

  get atEnd(): boolean {
    return this.peek() === '';
  }

  accept(token: string): boolean {
    if (this.peek() !== token[0] || !this.text.startsWith(token, this.position)) return false;
    this.position += token.length;
    return true;
  }

  expect(token: string): void {
    if (!this.accept(token)) this.fail(`expected '${token}'`);
  }

  /** Takes what a sticky pattern matches here. */
  match(pattern: RegExp): string | undefined {
    this.peek();
    pattern.lastIndex = this.position;
    if (!pattern.test(this.text)) return undefined;
    const start = this.position;
    this.position = pattern.lastIndex;
    return this.text.slice(start, this.position);
  }

  word(): string | undefined {
    return this.match(NAME);
  }

  /** Takes the next word if `lookUp` knows it, in lower case. */
  keyword<T>(lookUp: (word: string) => T | undefined): T | undefined {
    const start = this.position;
    const word = this.word();
    const found = word === undefined ? undefined : lookUp(word.toLowerCase());
    if (found === undefined) this.position = start;
    return found;
  }

  /** What stands between the quotes of a string, still escaped. */
  quoted(): string | undefined {
    return this.peek() === '"' ? (this.match(STRING) ?? this.fail('unterminated string')).slice(1, -1) : undefined;
  }

  rest(): string {
    const rest = this.text.slice(this.position).trim();
    this.position = this.text.length;
    return rest;
  }

  fail(message: string, position: number = this.position): never {
    const location = { file: this.file, line: this.statement.line, column: position + 1, lineText: this.text };
    throw new DiagnosticError({ severity: 'error', message, location });
  }
}
