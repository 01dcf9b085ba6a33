// The part of the POSIX shell's language that LLVM's tests keep to.

/** A piece of a word. Unless it is quoted, a variable's value is split at spaces, and text may be a pattern. */
export interface Part {
  readonly text: string;
  readonly isVariable: boolean;
  readonly isQuoted: boolean;
}

export type Word = readonly Part[];

export interface Redirection {
  readonly stream: number;
  readonly operator: '<' | '>' | '>>' | '>&';
  readonly target: Word;
}

/** Words, or a list in brackets. */
export interface Stage {
  readonly words: readonly Word[];
  readonly group: List | undefined;
  readonly redirections: readonly Redirection[];
}

export interface Pipeline {
  /** What joins it to the one before. */
  readonly joint: string;
  readonly isNegated: boolean;
  readonly stages: readonly Stage[];
}

export type List = readonly Pipeline[];

const OPERATOR = /&&|\|\||&>|[012]?(?:>>|>&|>|<(?![<(]))|[;|()]/y;
const WORD = /(?:\\.|'[^']*'|"(?:\\.|[^"\\])*"|[^\s;|&<>()'"\\])+/y;
const PIECE = /\\(.)|'([^']*)'|"((?:\\.|[^"\\])*)"|\$(\w+|\?|\{\w+\})|([^\\'"$]+|\$)/g;
const QUOTED_PIECE = /\\([$`"\\])|\$(\w+|\?|\{\w+\})|(\\|\$|[^\\$]+)/g;
const KEYWORD = /^(if|for|while|until|case|function|\{|\[\[)$/;

function refuse(what: string): never {
  throw new SyntaxError(`the built-in shell does not support ${what}`);
}

function parseWord(source: string): Word {
  const literal = (text: string, isQuoted: boolean): Part => ({ text, isVariable: false, isQuoted });
  const variable = (name: string, isQuoted: boolean): Part => ({
    text: name.replace(/[{}]/g, ''),
    isVariable: true,
    isQuoted,
  });
  return [...source.matchAll(PIECE)].flatMap(([piece, escaped, single, double, name, plain]) => {
    if (escaped !== undefined || single !== undefined) return literal(escaped ?? single, true);
    if (/(?<!\\)(`|\$\()/.test(piece)) refuse('command substitution');
    if (name !== undefined) return variable(name, false);
    if (double === undefined) return literal(plain, false);
    const parts = [...double.matchAll(QUOTED_PIECE)].map(([, sign, inner, text]) =>
      inner === undefined ? literal(sign ?? text, true) : variable(inner, true),
    );
    return [literal('', true), ...parts];
  });
}

/** Operators stay strings. */
function tokenize(text: string): (string | Word)[] {
  const tokens: (string | Word)[] = [];
  for (let at = 0; at < text.length && text[at] !== '#'; ) {
    if (/\s/.test(text[at])) {
      at++;
      continue;
    }
    OPERATOR.lastIndex = at;
    WORD.lastIndex = at;
    const operator = OPERATOR.exec(text)?.[0];
    const source = operator ?? WORD.exec(text)?.[0] ?? refuse(`'${text.slice(at, at + 10)}'`);
    at += source.length;
    if (source.endsWith('$') && text[at] === '(') refuse('command substitution');
    tokens.push(operator ?? parseWord(source));
  }
  return tokens;
}

/** Throws SyntaxError for what it does not support. */
export function parseCommand(text: string): List {
  const tokens = tokenize(text).reverse();
  const accept = (...operators: string[]): string | undefined =>
    operators.includes(tokens.at(-1) as string) ? (tokens.pop() as string) : undefined;
  const isPlain = (token: string | Word | undefined, pattern: RegExp): boolean =>
    typeof token === 'object' && token.length === 1 && !token[0].isQuoted && pattern.test(token[0].text);

  function parseRedirections(operator: string): Redirection[] {
    const target = tokens.pop();
    if (typeof target !== 'object') refuse(`'${operator}' without a file`);
    if (operator === '&>')
      return [
        { stream: 1, operator: '>', target },
        { stream: 2, operator: '>&', target: parseWord('1') },
      ];
    const [, stream, kind] = /^(\d?)(.*)/.exec(operator)!;
    return [{ stream: Number(stream || (kind === '<' ? 0 : 1)), operator: kind as Redirection['operator'], target }];
  }

  function parseStage(): Stage {
    if (isPlain(tokens.at(-1), KEYWORD)) refuse(`'${(tokens.pop() as Word)[0].text}'`);
    const group = accept('(') ? parseList() : undefined;
    if (group && !accept(')')) refuse("a '(' without its ')'");
    const words: Word[] = [];
    const redirections: Redirection[] = [];
    for (let next = tokens.at(-1); next !== undefined; next = tokens.at(-1)) {
      if (typeof next === 'string' && /[<>]/.test(next))
        redirections.push(...parseRedirections(tokens.pop() as string));
      else if (typeof next === 'object' && !group) words.push(tokens.pop() as Word);
      else break;
    }
    if (!group && words.length + redirections.length === 0) refuse('an empty command');
    return { words, group, redirections };
  }

  function parseList(): List {
    const list: Pipeline[] = [];
    for (let joint: string | undefined = ';'; joint !== undefined; joint = accept(';', '&&', '||')) {
      if (joint === ';' && (tokens.length === 0 || tokens.at(-1) === ')')) break;
      const isNegated = isPlain(tokens.at(-1), /^!$/) && tokens.pop() !== undefined;
      const stages = [parseStage()];
      while (accept('|')) stages.push(parseStage());
      list.push({ joint, isNegated, stages });
    }
    return list;
  }

  const list = parseList();
  if (tokens.length > 0) refuse(typeof tokens.at(-1) === 'string' ? `'${tokens.at(-1)}' here` : "words after a ')'");
  return list;
}
