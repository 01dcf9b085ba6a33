import type { SourceLocation } from '@tsllvm/ir-core';

export interface Source {
  readonly name: string;
  readonly text: string;
}

export function countNewlines(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = text.indexOf('\n', start); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

export function locate({ name, text }: Source, offset: number, length = 1): SourceLocation {
  const start = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const end = text.indexOf('\n', offset);
  const lineText = text.slice(start, end < 0 ? text.length : end);
  return { file: name, line: countNewlines(text, 0, offset) + 1, column: offset - start + 1, lineText, length };
}
