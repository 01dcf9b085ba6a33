// The list of the passes that changed a function, and what the chosen one did.

import type { FunctionHistory } from '@tsllvm/transforms';
import type { DiffLine } from '@tsllvm/transforms/diff';
import { diffTable, LAYOUTS, type Layout } from './diff-table.ts';
import { element, fill } from './dom.ts';
import { compareTexts, rowsOf, withoutNoise } from './rows.ts';

interface Step {
  /** In the function's history, of which steps that only change noise may be hidden. */
  readonly index: number;
  readonly lines: readonly DiffLine[];
  readonly button: HTMLButtonElement;
}

/** What is being looked at. */
export interface Place {
  readonly name: string;
  readonly step: number;
}

const MOVES: Readonly<Record<string, number>> = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 };

export class PassView {
  readonly root: HTMLElement;
  private readonly chooser = element('select', { ariaLabel: 'Function' });
  private readonly layout = element('select', { ariaLabel: 'Layout' });
  private readonly hidesNoise = element('input', { type: 'checkbox', checked: true });
  private readonly list = element('nav', { ariaLabel: 'Passes that changed the function' });
  private readonly caption = element('p', { className: 'caption' });
  private readonly code = element('div', { className: 'diff', tabIndex: 0 });
  private functions: readonly FunctionHistory[] = [];
  private steps: Step[] = [];
  private position = 0;
  private chosenValue: string | undefined;

  /** `onMove` hears where the user goes. */
  constructor(private readonly onMove?: (place: Place) => void) {
    const { chooser, layout, hidesNoise, list, caption, code } = this;
    for (const [value, title] of Object.entries(LAYOUTS)) layout.add(new Option(title, value));
    if (matchMedia('(width < 50rem)').matches) layout.value = 'unified';
    const noise = element(
      'label',
      { title: 'Debug records, and metadata on instructions' },
      hidesNoise,
      'Hide debug info',
    );
    const bar = element('div', { className: 'bar' }, chooser, layout, noise);
    this.root = element('section', { className: 'pass-view' }, bar, list, caption, code);
    chooser.onchange = () => {
      this.showFunction(0);
      this.move(0);
    };
    layout.onchange = () => this.showStep();
    hidesNoise.onchange = () => this.showFunction(this.steps[this.position]?.index ?? 0);
    code.onclick = ({ target }) => {
      const { value } = (target as HTMLElement).dataset;
      this.chosenValue = value === this.chosenValue ? undefined : value;
      this.markChosenValue();
    };
    this.root.onkeydown = (event) => {
      if (!Object.hasOwn(MOVES, event.key) || event.target instanceof HTMLSelectElement) return;
      event.preventDefault();
      this.move(this.position + MOVES[event.key]);
    };
  }

  show(functions: readonly FunctionHistory[], { name, step }: Place): void {
    this.functions = functions;
    fill(
      this.chooser,
      functions.map((fn) => new Option(`@${fn.name}`, fn.name, false, fn.name === name)),
    );
    this.showFunction(step);
  }

  focus(): void {
    this.code.focus();
  }

  private get history(): FunctionHistory | undefined {
    return this.functions[this.chooser.selectedIndex];
  }

  private showFunction(wanted: number): void {
    const all = this.history?.steps ?? [];
    const texts = all.map(({ text }) => (this.hidesNoise.checked ? withoutNoise(text) : text));
    this.steps = [];
    for (const [index, { pass }] of all.entries()) {
      const lines = compareTexts(texts[Math.max(index - 1, 0)], texts[index]);
      const [added, removed] = ['+', '-'].map((sign) => lines.filter(({ mark }) => mark === sign).length);
      if (index > 0 && added + removed === 0) continue;
      const position = this.steps.length;
      const button = element('button', { onclick: () => this.move(position) }, element('span', {}, pass));
      if (added > 0) button.append(element('small', { className: 'plus' }, `+${added}`));
      if (removed > 0) button.append(element('small', { className: 'minus' }, `\u2212${removed}`));
      this.steps.push({ index, lines, button });
    }
    fill(
      this.list,
      this.steps.map(({ button }) => button),
    );
    this.position = this.steps.findLastIndex(({ index }) => index <= wanted);
    this.showStep();
  }

  private move(position: number): void {
    if (this.steps[position] === undefined) return;
    this.position = position;
    this.showStep();
    this.onMove?.({ name: this.history!.name, step: this.steps[position].index });
  }

  private showStep(): void {
    const { code, caption, list } = this;
    const step = this.steps[this.position];
    if (step === undefined) {
      caption.replaceChildren('There is no function to show.');
      code.replaceChildren();
      return;
    }
    const { pass, description } = this.history!.steps[step.index];
    const layout = step.index === 0 ? 'result' : (this.layout.value as Layout);
    const isAlone = this.steps.length === 1;
    caption.replaceChildren(element('b', {}, pass), isAlone ? 'No pass changed this function' : description);
    for (const { button } of this.steps) button.ariaCurrent = button === step.button ? 'step' : null;
    code.dataset.layout = layout;
    fill(code, diffTable(rowsOf(step.lines), layout));
    this.markChosenValue();
    reveal(list, step.button);
    reveal(code, code.querySelector('.added, .removed'));
  }

  private markChosenValue(): void {
    for (const span of this.code.querySelectorAll<HTMLElement>('[data-value]'))
      span.classList.toggle('chosen', span.dataset.value === this.chosenValue);
  }
}

/** Unlike `scrollIntoView`, it leaves the page around `pane` where it is. */
function reveal(pane: HTMLElement, child: HTMLElement | null): void {
  const { offsetTop = 0, offsetLeft = 0 } = child ?? {};
  pane.scrollTo(
    offsetLeft < pane.clientWidth * 0.6 ? 0 : offsetLeft - pane.clientWidth / 3,
    offsetTop - pane.clientHeight / 2,
  );
}
