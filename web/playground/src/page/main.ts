// The page holds one `State`. Each control changes it, and the URL and the results follow.

import { element } from '@tsllvm/pass-view/dom.ts';
import { FILE_NAMES, LANGUAGES, type State, TARGETS } from '../protocol.ts';
import { Console } from './console.ts';
import { byId, menu } from './controls.ts';
import { Editor } from './editor.ts';
import { EXAMPLES, exampleOf, stateOf } from './examples.ts';
import { JobRunner } from './job-runner.ts';
import { ResultPane } from './results.ts';
import { fromFragment, toFragment } from './url.ts';

/** How long typing must pause, in milliseconds, before the results follow it. */
const PAUSE = 250;
const LEVELS = ['O1', 'O2', 'O3', 'Os', 'Oz'];

let state = stateOf(EXAMPLES[0]);
let timer = 0;
const compiler = new JobRunner();
const terminal = new Console();
const results = new ResultPane(update);
const editor = new Editor(byId('source'), 'Source', (source) => updateAfterPause({ source }));
const language = menu('language', LANGUAGES, (language) => update({ language }));
const target = menu('target', TARGETS, (target) => update({ target }));
const examples = byId<HTMLSelectElement>('examples');
const passes = byId<HTMLInputElement>('passes');
const stdin = byId<HTMLTextAreaElement>('stdin');

function showControls(): void {
  examples.value = exampleOf(state.source)?.name ?? '';
  language.value = state.language;
  target.value = state.target;
  passes.value = state.passes;
  stdin.value = state.stdin;
  editor.show(state.source, state.language);
}

async function compile(): Promise<void> {
  const compiled = state;
  results.showControls(compiled);
  const result = await compiler
    .start('compile', compiled)
    .catch(({ message }: Error) => ({ diagnostics: [], messages: message }));
  if (result === null || state.source !== compiled.source) return;
  results.show(result, state);
  editor.mark(result.diagnostics, FILE_NAMES[state.language]);
}

async function saveInUrl(): Promise<void> {
  const saved = state;
  const fragment = await toFragment(saved);
  if (saved === state) history.replaceState(null, '', fragment);
}

function update(change: Partial<State>, recompiles = true): void {
  state = { ...state, ...change };
  showControls();
  saveInUrl();
  if (!recompiles) return;
  clearTimeout(timer);
  compile();
}

function updateAfterPause(change: Partial<State>): void {
  state = { ...state, ...change };
  byId('result').ariaBusy = 'true';
  clearTimeout(timer);
  timer = window.setTimeout(() => update({}), PAUSE);
}

function load(loaded: State): void {
  terminal.clear();
  update(loaded);
  editor.goTo(1);
}

async function loadUrl(): Promise<void> {
  const loaded = await fromFragment(location.hash).catch(() => null);
  const source = '; The program in this link is damaged or too large. Was all of the link copied?\n';
  load(loaded ?? { ...stateOf(EXAMPLES[0]), source });
}

async function execute(job: 'run' | 'check'): Promise<void> {
  const { source, language } = state;
  byId('console').scrollIntoView({ block: 'nearest' });
  const diagnostics = (await terminal.start(job, state))?.diagnostics ?? [];
  if (diagnostics.length === 0 || state.source !== source) return;
  editor.mark(diagnostics, FILE_NAMES[language]);
  if (diagnostics[0].location) editor.goTo(diagnostics[0].location.line);
}

function setUpExamples(): void {
  for (const label of new Set(EXAMPLES.map(({ group }) => group))) {
    const options = EXAMPLES.filter(({ group }) => group === label).map(({ name, title }) => new Option(title, name));
    examples.append(element('optgroup', { label }, ...options));
  }
  examples.onchange = async () => {
    const chosen = EXAMPLES.find(({ name }) => name === examples.value)!;
    // The Back button then brings back what the example replaced.
    await saveInUrl();
    history.pushState(null, '', location.hash);
    load(stateOf(chosen));
  };
}

async function setUpPasses(): Promise<void> {
  const chooser = byId<HTMLSelectElement>('choose-passes');
  const pipelines = [
    new Option('No passes', ' '),
    ...LEVELS.map((level) => new Option(`-${level}`, `default<${level}>`)),
  ];
  const all = ((await compiler.start('list', state)) ?? []).map(
    ({ name, description }) => new Option(`${name} \u2014 ${description}`, name),
  );
  chooser.append(element('optgroup', { label: 'Start from' }, ...pipelines));
  chooser.append(element('optgroup', { label: 'Add a pass' }, ...all));
  chooser.onchange = () => {
    const kept = pipelines.includes(chooser.selectedOptions[0]) ? '' : state.passes;
    update({ passes: [kept.trim(), chooser.value.trim()].filter(Boolean).join(',') });
    chooser.value = '';
  };
  passes.oninput = () => updateAfterPause({ passes: passes.value });
}

stdin.oninput = () => update({ stdin: stdin.value }, false);
byId('run').onclick = () => execute('run');
byId('check').onclick = () => execute('check');
document.onkeydown = (event) => {
  if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  execute(event.shiftKey ? 'check' : 'run');
};
window.onhashchange = loadUrl;
setUpExamples();
setUpPasses().then(loadUrl);
