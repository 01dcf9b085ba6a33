/** Evaluates an expression over feature names, with `!`, `&&`, `||` and brackets. Throws SyntaxError. */
export function evaluateCondition(expression: string, features: readonly string[]): boolean {
  const tokens = (expression.match(/&&|\|\||[-+=.\w]+|\S/g) ?? []).reverse();
  const accept = (token: string): boolean => tokens.at(-1) === token && tokens.pop() !== undefined;
  const invalid = (): SyntaxError => new SyntaxError(`invalid condition '${expression.trim()}'`);
  const operand = (): boolean => {
    if (accept('!')) return !operand();
    if (accept('(')) {
      const value = disjunction();
      if (!accept(')')) throw invalid();
      return value;
    }
    const name = tokens.pop() ?? '';
    if (!/^[-+=.\w]+$/.test(name)) throw invalid();
    return name === 'true' || features.includes(name);
  };
  const conjunction = (): boolean => {
    let value = operand();
    while (accept('&&')) value = operand() && value;
    return value;
  };
  const disjunction = (): boolean => {
    let value = conjunction();
    while (accept('||')) value = conjunction() || value;
    return value;
  };
  const value = disjunction();
  if (tokens.length > 0) throw invalid();
  return value;
}
