// Rows of a difference as elements.

import { element } from './dom.ts';
import { compareTokens, type MarkedToken, type Row } from './rows.ts';
import { IR, tokenize } from './tokens.ts';

export const LAYOUTS = { split: 'Side by side', unified: 'Unified', result: 'Result only' } as const;
export type Layout = keyof typeof LAYOUTS;

/** Unchanged lines that stay in view beside a change, and the fewest that are worth folding away. */
const CONTEXT = 8;
const MIN_FOLD = 16;

function tokenNode({ kind, text, isChanged }: MarkedToken): Node | string {
  const span = kind === null ? text : element('span', { className: `tok-${kind}` }, text);
  if (typeof span !== 'string' && /^(variable|class|label)Name$/.test(kind!))
    span.dataset.value = kind === 'labelName' ? `%${text}` : text;
  return isChanged ? element('mark', {}, span) : span;
}

function lineNode(tokens: readonly MarkedToken[] | undefined, className: string): HTMLElement {
  const line = element('div', { className: `line ${tokens ? className : 'absent'}` });
  for (const token of tokens ?? []) line.append(tokenNode(token));
  return line;
}

function sidesOf({ change, before, after }: Row): HTMLElement[] {
  const [left, right] =
    change === 'edited'
      ? compareTokens(before!, after!)
      : [before, after].map((line) => (line === undefined ? undefined : tokenize(IR, line)));
  return [
    lineNode(left, change === 'none' ? 'same' : 'removed'),
    lineNode(right, change === 'none' ? 'same' : 'added'),
  ];
}

/** `rows` are all changed, or all unchanged. */
function linesOf(rows: readonly Row[], layout: Layout): HTMLElement[] {
  const sides = rows.map(sidesOf);
  if (layout === 'split') return sides.flat();
  const removed = layout === 'unified' ? sides.map(([left]) => left).filter((left) => left.matches('.removed')) : [];
  return [...removed, ...sides.map(([, right]) => right).filter((right) => !right.matches('.absent'))];
}

function fold(rows: readonly Row[], layout: Layout): HTMLElement {
  const button = element('button', { className: 'fold' }, `Show ${rows.length} unchanged lines`);
  button.onclick = () => {
    for (const line of linesOf(rows, layout)) button.before(line);
    button.remove();
  };
  return button;
}

export function diffTable(rows: readonly Row[], layout: Layout): HTMLElement[] {
  const runs: Row[][] = [];
  for (const [index, row] of rows.entries()) {
    if (index === 0 || (row.change === 'none') !== (rows[index - 1].change === 'none')) runs.push([]);
    runs.at(-1)!.push(row);
  }
  return runs.flatMap((run) =>
    run[0].change === 'none' && runs.length > 1 && run.length >= 2 * CONTEXT + MIN_FOLD
      ? [
          ...linesOf(run.slice(0, CONTEXT), layout),
          fold(run.slice(CONTEXT, -CONTEXT), layout),
          ...linesOf(run.slice(-CONTEXT), layout),
        ]
      : linesOf(run, layout),
  );
}
