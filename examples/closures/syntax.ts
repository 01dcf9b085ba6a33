// A tiny Lisp: integers, `if`, `let`, `lambda` of one parameter, pairs, and functions defined at the top.

export type Expression = bigint | string | readonly Expression[];

export function parse(source: string): Expression[] {
  const open: Expression[][] = [[]];
  for (const [token] of source.replace(/;.*/g, '').matchAll(/[()]|[^\s()]+/g)) {
    if (token === '(') open.push([]);
    else if (token === ')' && open.length === 1) throw new SyntaxError("a ')' closes nothing");
    else {
      const done = token === ')' ? open.pop()! : /^-?\d+$/.test(token) ? BigInt(token) : token;
      open[open.length - 1].push(done);
    }
  }
  if (open.length > 1) throw new SyntaxError("a '(' is not closed");
  return open[0];
}

/** Every name that an expression mentions. */
export function namesIn(expression: Expression): string[] {
  return typeof expression === 'object'
    ? expression.flatMap(namesIn)
    : typeof expression === 'string'
      ? [expression]
      : [];
}
