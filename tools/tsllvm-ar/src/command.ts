import { DiagnosticError } from '@tsllvm/ir-core';

const OPERATIONS = ['d', 'p', 'q', 'r', 't', 'x'] as const;
/** `D`, `l` and `s` ask for what is done anyway. */
const MODIFIERS = 'cDlsSuUv';

export type Operation = (typeof OPERATIONS)[number] | 's';

export interface Command {
  readonly operation: Operation;
  has(modifier: string): boolean;
}

/** Reads letters such as `rcs`: one operation, and any modifiers. */
export function parseLetters(letters: string): Command {
  const operations = OPERATIONS.filter((operation) => letters.includes(operation));
  const unknown = [...letters].find((letter) => !MODIFIERS.includes(letter) && !OPERATIONS.join('').includes(letter));
  if (unknown !== undefined)
    throw new DiagnosticError(`'${unknown}' in '${letters}' is not a supported operation or modifier`);
  if (operations.length > 1)
    throw new DiagnosticError(`only one operation may be given, but '${letters}' has ${operations.length}`);
  if (operations.length === 0 && !letters.includes('s'))
    throw new DiagnosticError(`'${letters}' has none of the operations d, p, q, r, s, t and x`);
  return { operation: operations[0] ?? 's', has: (modifier) => letters.includes(modifier) };
}

/** The letters may have a dash, as in `-rcs` or `-r -c -s`. Returns the words with the letters as one, without it. */
export function joinLetters(words: readonly string[]): string[] {
  const end = words.findIndex((word) => !/^-(?!(h|help|version|output)$)[a-zA-Z]+$/.test(word));
  const count = end < 0 ? words.length : end;
  return count === 0 ? [...words] : [words.slice(0, count).join('').replaceAll('-', ''), ...words.slice(count)];
}
