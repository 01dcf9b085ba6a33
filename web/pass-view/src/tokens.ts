// Syntax colouring, a line at a time. The kinds are named as CodeMirror's, so that its editors share the style sheet.

export type TokenKind =
  | 'keyword'
  | 'atom'
  | 'typeName'
  | 'variableName'
  | 'className'
  | 'labelName'
  | 'number'
  | 'string'
  | 'comment'
  | 'meta';

/** Sticky patterns, of which the first to match wins. */
export type Grammar = readonly (readonly [TokenKind, RegExp])[];

export interface Token {
  readonly kind: TokenKind | null;
  readonly text: string;
}

export const IR: Grammar = [
  ['comment', /;.*/y],
  ['labelName', /^(?:"[^"]*"|[-\w$.]+)(?=:)/y],
  ['variableName', /%(?:"[^"]*"|[-\w$.]+)/y],
  ['className', /@(?:"[^"]*"|[-\w$.]+)/y],
  ['meta', /[!#][-\w$.]+/y],
  ['string', /c?"[^"]*"/y],
  ['number', /(?:0x\w+|-?\d+(?:\.\d*)?(?:e[-+]?\d+)?|true|false|null|undef|poison|zeroinitializer)\b/y],
  ['typeName', /(?:i\d+|ptr|void|half|bfloat|float|double|fp128|x86_fp80|label|token|metadata)\b/y],
  ['keyword', /[a-z](?<=^\s*.|= .|tail .)\w*/y],
  ['atom', /[a-z]\w*/y],
];

export function tokenAt(grammar: Grammar, line: string, position: number): Token {
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    return pattern.exec(line)?.[0];
  };
  for (const [kind, pattern] of grammar) {
    const text = match(pattern);
    if (text) return { kind, text };
  }
  return { kind: null, text: match(/\w+|\s+|./suy)! };
}

export function tokenize(grammar: Grammar, line: string): Token[] {
  const tokens: Token[] = [];
  for (let position = 0; position < line.length; position += tokens.at(-1)!.text.length)
    tokens.push(tokenAt(grammar, line, position));
  return tokens;
}
