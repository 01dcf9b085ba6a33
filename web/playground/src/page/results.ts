// The pane that shows what became of the program, in one view at a time.

import { element, fill } from '@tsllvm/pass-view/dom.ts';
import { PassView } from '@tsllvm/pass-view/pass-view.ts';
import { type Product, type Results, STAGES, type State, VIEWS } from '../protocol.ts';
import { byId, menu } from './controls.ts';
import { Editor } from './editor.ts';
import { drawGraph } from './graph.ts';

/** Directives that are neither code nor data, and the labels that only they use. */
const BOOKKEEPING =
  /^(?:[ \t]*\.(?:globaltype|cfi_\w+|seh_\w+|p2align|type|size|globl|file|loc|def|scl|endef|text|data|bss|section|subsections_\w+)\b.*|\.?Lend\d+_\d+:)\n/gm;

/** WebAssembly's notes for the linker, which come last. */
const CUSTOM_SECTIONS = /^\t\.section\t\.custom_section.*/ms;

function withoutBookkeeping(assembly: string): string {
  return assembly.replace(CUSTOM_SECTIONS, '').replace(BOOKKEEPING, '').replace(/^\n+/, '');
}

export class ResultPane {
  private readonly editor = new Editor(byId('code'), 'Result');
  private readonly passView: PassView;
  private readonly tabs = new Map<State['view'], HTMLButtonElement>();
  private readonly stage: HTMLSelectElement;
  private readonly chooser = byId<HTMLSelectElement>('function');
  private readonly directives = byId<HTMLInputElement>('directives');

  constructor(update: (change: Partial<State>, recompiles?: boolean) => void) {
    this.passView = new PassView(({ name, step }) => update({ function: name, step }, false));
    byId('history').append(this.passView.root);
    this.stage = menu('stage', STAGES, (stage) => update({ stage }));
    this.chooser.onchange = () => update({ function: this.chooser.value, step: 0 });
    this.directives.onchange = () => update({});
    for (const [view, title] of Object.entries(VIEWS) as [State['view'], string][])
      this.tabs.set(view, element('button', { role: 'tab', onclick: () => update({ view }) }, title));
    fill(byId('tabs'), this.tabs.values());
  }

  showControls({ view, language, stage, target }: State): void {
    for (const [name, tab] of this.tabs) tab.ariaSelected = `${name === view}`;
    this.tabs.get('input')!.hidden = language === 'ir' && view !== 'input';
    this.tabs.get('assembly')!.textContent = target === 'c' ? 'C' : VIEWS.assembly;
    this.stage.value = stage;
    byId('result').ariaBusy = 'true';
  }

  /** After an error the last result stays, faded. */
  show({ product, messages }: Results['compile'], state: State): void {
    const result = byId('result');
    result.ariaBusy = 'false';
    result.classList.toggle('stale', product === undefined);
    byId('messages').textContent = messages;
    if (product === undefined) return;
    for (const part of result.querySelectorAll<HTMLElement>('[data-shows]'))
      part.hidden = !part.dataset.shows!.split(' ').includes(product.kind);
    this.showProduct(product, state);
  }

  private showProduct(product: Product, state: State): void {
    if (product.kind === 'passes') this.passView.show(product.functions, { name: state.function, step: state.step });
    else if (product.kind === 'graph') {
      const { names, name, graph } = product;
      fill(
        this.chooser,
        names.map((other) => new Option(`@${other}`, other, false, other === name)),
      );
      byId('graph').replaceChildren(graph ? drawGraph(graph) : 'There is no function to show.');
    } else {
      const isTrimmed = product.kind === 'assembly' && !this.directives.checked;
      this.editor.show(isTrimmed ? withoutBookkeeping(product.text) : product.text, product.kind);
    }
  }
}
