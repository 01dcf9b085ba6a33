// Fills in the template of inline assembly, once its operands have their places.

export interface TemplateContext {
  /** Which of `$( first $| second $)` to keep. */
  readonly variant: number;
  /** What `${:name}` stands for. */
  readonly specials: Readonly<Record<string, string>>;
  /** Undefined if there is no such operand, or if the modifier does not suit it. */
  print(index: number, modifier: string): string | undefined;
  fail(what: string): never;
}

const ESCAPE = /\$(?:\{(\d*)(?::(\w*))?\}|(\d+)|(.?))/gs;

export function expandTemplate(template: string, context: TemplateContext): string {
  const specials = new Map(Object.entries(context.specials));
  // The number of the variant being read.
  let variant = -1;
  let [text, from] = ['', 0];
  for (const { 0: whole, 1: braced, 2: modifier = '', 3: bare, 4: character, index } of template.matchAll(ESCAPE)) {
    const isKept = variant < 0 || variant === context.variant;
    if (isKept) text += template.slice(from, index);
    from = index + whole.length;
    if (character === '(' || character === ')') variant = character === '(' ? 0 : -1;
    else if (character === '|' && variant >= 0) variant++;
    else if (!isKept) continue;
    else if (character === '$' || character === '|') text += character;
    else {
      const operand = Number((braced ?? bare) || Number.NaN);
      const printed = braced === '' ? specials.get(modifier) : context.print(operand, modifier);
      text += printed ?? context.fail(`the operand '${whole}' in inline assembly`);
    }
  }
  return text + template.slice(from);
}
