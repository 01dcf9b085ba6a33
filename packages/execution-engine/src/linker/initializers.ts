import { getWord, viewOf } from '../executor/executor.ts';
import type { Image } from './image.ts';

export interface PrioritizedFunction {
  readonly address: number;
  readonly priority: number;
}

/** Indirect functions are resolved before any constructor runs. */
export const RESOLVER_PRIORITY = -2;
const PREINIT_PRIORITY = -1;
const LAST_PRIORITY = 65535;

/** What the relocated image lists in its `.init_array` or `.fini_array` sections, or in their older forms. */
export function listedFunctions(image: Image, kind: 'init' | 'fini'): PrioritizedFunction[] {
  const pattern =
    kind === 'init' ? /^\.(preinit_array|init_array|ctors)(?:\.(\d+))?$/ : /^\.(fini_array|dtors)(?:\.(\d+))?$/;
  return image.object.sections.flatMap(({ name, bytes }, index) => {
    const place = image.sections[index];
    const found = place && pattern.exec(name);
    if (!found) return [];
    // The older forms count backwards, in both priority and position.
    const isReversed = found[1].endsWith('tors');
    let priority = found[1] === 'preinit_array' ? PREINIT_PRIORITY : LAST_PRIORITY;
    if (found[2] !== undefined) priority = isReversed ? LAST_PRIORITY - Number(found[2]) : Number(found[2]);
    const view = viewOf(place.segment.bytes);
    const addresses = Array.from({ length: bytes.length >> 3 }, (_, entry) => getWord(view, place.offset + entry * 8));
    return (isReversed ? addresses.reverse() : addresses)
      .filter((address) => address > 0)
      .map((address) => ({ address, priority }));
  });
}

export function byPriority<Entry extends PrioritizedFunction>(entries: readonly Entry[]): Entry[] {
  return entries.toSorted((a, b) => a.priority - b.priority);
}
