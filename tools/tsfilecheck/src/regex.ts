// FileCheck's regular expressions are POSIX extended ones, in which no negated class matches a line end.

const CLASSES: Readonly<Record<string, string>> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  blank: ' \\t',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@\\[-`{-~',
  space: ' \\t-\\r',
  upper: 'A-Z',
  xdigit: '0-9A-Fa-f',
};

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function translateBracket(negated: string, members: string): string {
  const translated = members.replace(/\[:(\w+):\]|[\\[\]]/g, (member, name: string | undefined) => {
    if (name === undefined) return `\\${member}`;
    if (!Object.hasOwn(CLASSES, name)) throw new SyntaxError(`unknown character class '${name}'`);
    return CLASSES[name];
  });
  return negated ? `(?:(?!\\n)[^${translated}])` : `[${translated}]`;
}

/** The same expression in JavaScript's syntax, with no capturing groups. Throws SyntaxError if it is malformed. */
export function translateRegex(posix: string): string {
  const source = posix.replace(/\\.|\[(\^?)(\]?(?:\[:\w+:\]|[^\]])*)\]|\(/g, (token, negated, members) => {
    if (token === '(') return '(?:';
    return token[0] === '[' ? translateBracket(negated, members) : token;
  });
  return `(?:${new RegExp(source).source})`;
}
