// The state as the fragment of a URL, which a browser sends to no server. It names an example and what differs from it.

import { LANGUAGES, STAGES, type State, TARGETS, VIEWS } from '../protocol.ts';
import { EXAMPLES, exampleOf, stateOf } from './examples.ts';

const MAX_SOURCE_BYTES = 8 << 20;
const CHOICES: Partial<Record<keyof State, object>> = {
  language: LANGUAGES,
  target: TARGETS,
  view: VIEWS,
  stage: STAGES,
};

async function compress(text: string): Promise<string> {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream('deflate-raw'));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const digits = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return digits.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

async function expand(digits: string): Promise<string> {
  const bytes = Uint8Array.from(atob(digits.replaceAll('-', '+').replaceAll('_', '/')), (byte) => byte.charCodeAt(0));
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MAX_SOURCE_BYTES) controller.error(new RangeError());
      else controller.enqueue(chunk);
    },
  });
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate-raw'));
  return new Response(stream.pipeThrough(limit)).text();
}

/** With its own source, a link spells out all the rest too, so that it outlives any change to the examples. */
export async function toFragment(state: State): Promise<string> {
  const example = exampleOf(state.source);
  const base: Partial<State> = example ? stateOf(example) : {};
  const fields = new URLSearchParams(example ? { example: example.name } : {});
  for (const [key, value] of Object.entries(state)) {
    if (key !== 'source' && value !== base[key as keyof State]) fields.set(key, `${value}`);
  }
  if (!example) fields.set('source', await compress(state.source));
  return `#${fields}`;
}

/** Passes over what it does not know. Fails if the source is damaged or too large. */
export async function fromFragment(fragment: string): Promise<State> {
  const fields = new URLSearchParams(fragment.slice(1));
  const state = stateOf(EXAMPLES.find(({ name }) => name === fields.get('example')) ?? EXAMPLES[0]);
  for (const key of Object.keys(state) as (keyof State)[]) {
    const text = fields.get(key);
    if (text === null || (CHOICES[key] && !Object.hasOwn(CHOICES[key], text))) continue;
    const value = key === 'source' ? await expand(text) : key === 'step' ? Math.max(Number(text) || 0, 0) : text;
    Object.assign(state, { [key]: value });
  }
  return state;
}
