// The script of the page that `tsopt -view-passes` writes.

import type { PassHistory } from '@tsllvm/transforms';
import { element } from './dom.ts';
import { PassView } from './pass-view.ts';

const { title, functions, isTruncated }: PassHistory & { title: string } = JSON.parse(
  document.getElementById('data')!.textContent,
);
const note = isTruncated
  ? 'Later steps were left out for size: choose functions with -filter-print-funcs.'
  : '\u2191 and \u2193 step through the passes. Click a value to see its uses.';
const view = new PassView();
document.title = title;
document.body.append(element('header', {}, element('h1', {}, title), element('span', {}, note)), view.root);
view.show(functions, { name: '', step: 0 });
view.focus();
