/**
 * A table with nothing in it yet. For the usual small one, `fill` costs more than this loop. It is apart from
 * `filledArray` so that V8 keeps the arrays of that one as small integers.
 */
export function nullArray<T>(length: number): (T | null)[] {
  const array = new Array<T | null>(length);
  for (let index = 0; index < length; index++) array[index] = null;
  return array;
}
