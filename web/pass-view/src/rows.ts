// Two versions of a function as rows, in which a line that was edited stands beside what it became.

import { type DiffLine, diffLines, withoutNumbering } from '@tsllvm/transforms/diff';
import { IR, type Token, tokenize } from './tokens.ts';

export interface Row {
  readonly change: 'none' | 'edited' | 'replaced';
  /** In a row that is 'replaced' the lines have nothing to do with each other, and one may be absent. */
  readonly before?: string;
  readonly after?: string;
}

/** How many added lines are tried as what a removed one became. */
const LOOK_AHEAD = 24;
const MIN_LIKENESS = 0.6;

/** Without debug records and the metadata attached to instructions. */
export function withoutNoise(text: string): string {
  return text.replace(/^ *#dbg_.*\n|("[^"\n]*")|,? ![\w.]+ !\d+/gm, '$1');
}

export function compareTexts(before: string, after: string): DiffLine[] {
  const [left, right] = [before.split('\n'), after.split('\n')];
  return diffLines(left, right, left.map(withoutNumbering), right.map(withoutNumbering));
}

const wordsOf = (line: string): string[] => line.match(/[-\w$.%@]+/g) ?? [];

/** The share of words that the lines have in common, or 1 if they define the same value. */
function likeness(left: readonly string[], right: readonly string[]): number {
  if (left[0] === right[0] && /^(%|define$)/.test(left[0] ?? '')) return 1;
  const others = new Set(right);
  return left.filter((word) => others.has(word)).length / Math.max(left.length, right.length, 1);
}

function pairLines(removed: readonly string[], added: readonly string[], rows: Row[]): void {
  const addedWords = added.map(wordsOf);
  let [left, right] = [0, 0];
  const replaceUpTo = (leftEnd: number, rightEnd: number): void => {
    while (left < leftEnd || right < rightEnd) {
      const before = left < leftEnd ? removed[left++] : undefined;
      rows.push({ change: 'replaced', before, after: right < rightEnd ? added[right++] : undefined });
    }
  };
  for (const [index, line] of removed.entries()) {
    const words = wordsOf(line);
    const scores = addedWords.slice(right, right + LOOK_AHEAD).map((other) => likeness(words, other));
    const best = Math.max(...scores);
    if (best < MIN_LIKENESS) continue;
    replaceUpTo(index, right + scores.indexOf(best));
    rows.push({ change: 'edited', before: removed[left++], after: added[right++] });
  }
  replaceUpTo(removed.length, added.length);
}

export function rowsOf(lines: readonly DiffLine[]): Row[] {
  const rows: Row[] = [];
  const removed: string[] = [];
  const added: string[] = [];
  for (const { mark, text } of lines) {
    if (mark !== ' ') (mark === '-' ? removed : added).push(text);
    else {
      pairLines(removed.splice(0), added.splice(0), rows);
      rows.push({ change: 'none', before: text, after: text });
    }
  }
  pairLines(removed, added, rows);
  return rows;
}

export interface MarkedToken extends Token {
  readonly isChanged?: boolean;
}

/** The tokens of an edited line, before and after, with those marked that the other side lacks. */
export function compareTokens(before: string, after: string): [MarkedToken[], MarkedToken[]] {
  const [left, right] = [tokenize(IR, before), tokenize(IR, after)];
  const keys = (tokens: Token[]): string[] => tokens.map(({ text }) => withoutNumbering(text));
  const marks = diffLines(keys(left), keys(right)).map(({ mark }) => mark);
  const marked = (tokens: Token[], other: DiffLine['mark']): MarkedToken[] =>
    marks.filter((mark) => mark !== other).map((mark, index) => ({ ...tokens[index], isChanged: mark !== ' ' }));
  return [marked(left, '+'), marked(right, '-')];
}
