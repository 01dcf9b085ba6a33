import { readFileSync, realpathSync } from 'node:fs';
import { DiagnosticError } from '@tsllvm/ir-core';
import { fileError } from './system-error.ts';

/** Splits text into words as GNU tools do: at white space, with quotes and backslash escapes. */
function splitWords(text: string): string[] {
  const words = text.match(/(?:\\[\s\S]|"(?:\\[\s\S]|[^"\\])*"|'(?:\\[\s\S]|[^'\\])*'|\S)+/g) ?? [];
  return words.map((word) =>
    word.replace(/\\([\s\S])|"((?:\\[\s\S]|[^"\\])*)"|'((?:\\[\s\S]|[^'\\])*)'/g, (_, escaped, double, single) => {
      return escaped ?? (double ?? single).replace(/\\([\s\S])/g, '$1');
    }),
  );
}

/** As Windows splits a command line: a backslash is itself, but in a run that ends at a quotation mark. */
export function splitWindowsWords(text: string): string[] {
  const words = text.match(/(?:(?:\\\\)+|\\"|"(?:\\\\|\\"|[^"])*"?|\S)+/g) ?? [];
  return words.map((word) => {
    let isQuoted = false;
    return word.replace(/(\\*)("+)/g, (_, slashes: string, quotes: string) => {
      let kept = slashes.slice(0, slashes.length >> 1) + (slashes.length % 2 === 1 ? '"' : '');
      for (let left = quotes.length - (slashes.length % 2); left > 0; left--) {
        if (isQuoted && left > 1) {
          kept += '"';
          left--;
        } else isQuoted = !isQuoted;
      }
      return kept;
    });
  });
}

/** The words of a response file, with those that it names expanded in turn. */
export function readResponseFile(path: string, including: readonly string[] = []): string[] {
  let identity = path;
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
    if (!/^\/(dev|proc)\//.test(path)) identity = realpathSync(path);
  } catch (error) {
    throw fileError(path, 'cannot read response file', error);
  }
  if (including.includes(identity)) {
    throw new DiagnosticError({ severity: 'error', file: path, message: 'response file includes itself' });
  }
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
  return (process.platform === 'win32' ? splitWindowsWords : splitWords)(text).flatMap((word) =>
    isResponseFile(word) ? readResponseFile(word.slice(1), [...including, identity]) : word,
  );
}

export function isResponseFile(word: string): boolean {
  return word.length > 1 && word[0] === '@';
}
