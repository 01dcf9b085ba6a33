/** For short tails, and arrays that are filled again. Setting `length` leaves V8's compiled code, and drops the room. */
export function truncate(array: unknown[], length: number): void {
  while (array.length > length) array.pop();
}

/**
 * V8 gives `[]` the shape of an array of integers until it has held an object. Code that meets both shapes is slower,
 * and is compiled again when it meets the second. This array, and any slice of it, has the later shape.
 */
export function emptyObjectArray<T>(): T[] {
  const list = [null as T];
  list.pop();
  return list;
}
