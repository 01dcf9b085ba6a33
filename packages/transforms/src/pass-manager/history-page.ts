// The page that -view-passes writes. The IR reaches it as JSON and is only ever set as text, never as markup.

import type { PassHistory } from './history.ts';

const STYLE = `
:root { color-scheme: light dark; --rule: #8884; --added: #2da44e30; --removed: #e5534b30; --chosen: #f2cc6090; }
body { margin: 0; height: 100vh; display: grid; grid-template: auto 1fr / 17rem 1fr; font: 14px system-ui, sans-serif; }
header { grid-column: 1 / 3; display: flex; flex-wrap: wrap; gap: .5rem 1.5rem; align-items: center;
  padding: .6rem 1rem; border-bottom: 1px solid var(--rule); }
h1 { margin: 0; font-size: 1rem; }
select { max-width: 40vw; font: inherit; }
#note { opacity: .7; }
nav, main { overflow: auto; }
nav { border-right: 1px solid var(--rule); }
nav button { display: flex; gap: .5rem; width: 100%; padding: .35rem 1rem; border: 0; background: none; color: inherit;
  font: inherit; text-align: left; cursor: pointer; }
nav button:hover { background: #8882; }
nav button[aria-current] { background: #3b82f640; font-weight: 600; }
nav button :first-child { flex: 1; overflow-wrap: anywhere; }
.plus { color: light-dark(#1a7f37, #57d37a); }
.minus { color: light-dark(#cf222e, #ff8b85); }
pre { margin: 0; padding: .6rem 0; width: max-content; min-width: 100%; font: 13px/1.5 ui-monospace, monospace; }
pre div { padding: 0 1rem; }
pre div::before { content: attr(data-mark) ' '; opacity: .6; }
[data-mark="+"] { background: var(--added); }
[data-mark="-"] { background: var(--removed); }
.hides-removed [data-mark="-"] { display: none; }
.value { color: light-dark(#0550ae, #79b8ff); border-radius: 3px; cursor: pointer; }
.value.chosen { background: var(--chosen); color: light-dark(#000, #fff); }
`;

const SCRIPT = String.raw`
const byId = (id) => document.getElementById(id);
const { title, functions, isTruncated } = JSON.parse(byId('data').textContent);
const NAME = /([%@](?:"[^"]*"|[-\w$.]+)|^(?:"[^"]*"|[-\w$.]+)(?=:))/;
let step = 0;
let chosen = '';
const element = (tag, text, className = '') => Object.assign(document.createElement(tag), { textContent: text, className });
const steps = () => functions[byId('function').selectedIndex]?.steps ?? [];
const keyOf = (name) => (name[0] === '%' || name[0] === '@' ? name : '%' + name);
function highlight() {
  for (const span of document.querySelectorAll('.value')) span.classList.toggle('chosen', keyOf(span.textContent) === chosen);
}
function showStep(index) {
  if (index < 0 || index >= steps().length) return;
  step = index;
  [...byId('steps').children].forEach((button, at) => (button.ariaCurrent = at === index ? 'step' : null));
  byId('steps').children[index].scrollIntoView({ block: 'nearest' });
  const rows = document.createDocumentFragment();
  for (const line of steps()[index].lines) {
    const row = rows.appendChild(element('div', ''));
    row.dataset.mark = line[0];
    row.append(...line.slice(1).split(NAME).map((part, at) => (at % 2 ? element('span', part, 'value') : part)));
  }
  byId('code').replaceChildren(rows);
  highlight();
  document.querySelector('[data-mark="+"], [data-mark="-"]')?.scrollIntoView({ block: 'nearest' });
  document.querySelector('main').scrollLeft = 0;
}
function showFunction() {
  byId('steps').replaceChildren(...steps().map(({ pass, lines }, index) => {
    const count = (mark) => lines.filter((line) => line[0] === mark).length;
    const button = element('button', '');
    button.append(element('span', pass));
    if (index > 0) button.append(element('span', '+' + count('+'), 'plus'), element('span', '\u2212' + count('-'), 'minus'));
    button.onclick = () => showStep(index);
    return button;
  }));
  showStep(0);
}
document.title = byId('title').textContent = title;
if (isTruncated) byId('note').textContent = 'Later steps were left out for size: choose functions with -filter-print-funcs.';
if (functions.length === 0) byId('note').textContent = 'There is no function to show.';
for (const { name, steps } of functions) byId('function').add(new Option('@' + name + ' (' + (steps.length - 1) + ')'));
byId('function').onchange = showFunction;
byId('removed').onchange = ({ target }) => byId('code').classList.toggle('hides-removed', !target.checked);
byId('code').onclick = ({ target }) => {
  chosen = target.matches('.value:not(.chosen)') ? keyOf(target.textContent) : '';
  highlight();
};
document.onkeydown = (event) => {
  const move = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 }[event.key];
  if (!move || event.target === byId('function')) return;
  event.preventDefault();
  showStep(step + move);
};
showFunction();
`;

/** A page that needs no other file. */
export function historyToHtml(history: PassHistory, title: string): string {
  const functions = history.functions.map(({ name, steps }) => ({
    name,
    steps: steps.map(({ pass, lines }) => ({ pass, lines: lines.map(({ mark, text }) => mark + text) })),
  }));
  const data = JSON.stringify({ title, functions, isTruncated: history.isTruncated }).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Passes</title>
<style>${STYLE}</style>
<header>
<h1 id="title"></h1>
<label>Function <select id="function"></select></label>
<label><input type="checkbox" id="removed" checked> Show removed lines</label>
<span id="note">&uarr; and &darr; step through the passes. Click a value to see its uses.</span>
</header>
<nav id="steps" aria-label="Passes"></nav>
<main><pre id="code"></pre></main>
<script type="application/json" id="data">${data}</script>
<script>${SCRIPT}</script>
</html>
`;
}
