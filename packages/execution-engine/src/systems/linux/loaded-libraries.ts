// The dynamic loader's own record of what is loaded: a list of link maps.

import { type Executor, readWords } from '../../executor/executor.ts';
import { DynamicTag, LoadFlag } from './shared-object.ts';

interface LoadedLibrary {
  readonly handle: number;
  readonly base: number;
  readonly dynamicSection: number;
}

/** The executable, and then the libraries in the order of their loading. */
export function listLibraries(executor: Executor): LoadedLibrary[] {
  const libraries: LoadedLibrary[] = [];
  for (let handle = executor.invoke('dlopen', 0, LoadFlag.Lazy); handle !== 0; ) {
    const [base, , dynamicSection, next] = readWords(executor, handle, 4);
    libraries.push({ handle, base, dynamicSection });
    handle = next;
  }
  return libraries;
}

export function readDynamicTags(executor: Executor, { dynamicSection }: LoadedLibrary): Map<DynamicTag, number> {
  const tags = new Map<DynamicTag, number>();
  for (let entry = dynamicSection; !tags.has(DynamicTag.End); entry += 16) {
    const [tag, value] = readWords(executor, entry, 2);
    tags.set(tag, value);
  }
  return tags;
}

/** In the order in which they run. */
export function listDestructors(executor: Executor, library: LoadedLibrary): number[] {
  const tags = readDynamicTags(executor, library);
  const count = (tags.get(DynamicTag.DestructorsSize) ?? 0) / 8;
  return readWords(executor, library.base + (tags.get(DynamicTag.Destructors) ?? 0), count).reverse();
}
