import { DiagnosticError, type SourceLocation } from 'tsllvm';

export interface Token {
  readonly kind: 'number' | 'name' | 'keyword' | 'symbol' | 'end';
  readonly text: string;
  readonly location: SourceLocation;
}

const KEYWORDS = new Set('def extern if then else for in var unary binary'.split(' '));
const TOKEN = /#.*|(?<number>\d+\.?\d*|\.\d+)|(?<word>[A-Za-z]\w*)|\S/gu;

/** tsllvm's own kind of error, so that `formatDiagnostic` shows the line with a caret. */
export function errorAt({ location }: Token, message: string): DiagnosticError {
  return new DiagnosticError({ severity: 'error', message, location });
}

export function tokenize(source: string, file: string): Token[] {
  const tokens: Token[] = [];
  let end: SourceLocation = { file, line: 1, column: 1, lineText: '' };
  for (const [index, lineText] of source.split(/\r?\n/).entries()) {
    for (const { 0: text, index: offset, groups } of lineText.matchAll(TOKEN)) {
      if (text[0] === '#') continue;
      const location = { file, line: index + 1, column: offset + 1, lineText, length: text.length };
      const kind = groups?.number ? 'number' : KEYWORDS.has(text) ? 'keyword' : groups?.word ? 'name' : 'symbol';
      tokens.push({ kind, text, location });
      end = { ...location, column: location.column + text.length, length: 1 };
    }
  }
  return [...tokens, { kind: 'end', text: '', location: end }];
}
