type NumberArray = Int32Array | Uint8Array | Float32Array | Float64Array;

function allocateLike<T extends NumberArray>(array: T, length: number): T {
  return new (array.constructor as new (length: number) => T)(length);
}

/** A longer copy of the array: twice as long, and at least `minimum`. */
export function grown<T extends NumberArray>(array: T, minimum: number = 0): T {
  const copy = allocateLike(array, Math.max(array.length * 2, minimum));
  copy.set(array);
  return copy;
}

/** The array if it has `length` elements, else a new one that does. Either way its contents mean nothing. */
export function scratch<T extends NumberArray>(array: T, length: number): T {
  return length <= array.length ? array : allocateLike(array, Math.max(array.length * 2, length));
}

/** Like `scratch`, with the first `length` elements set to `value`. */
export function filled<T extends NumberArray>(array: T, length: number, value: number): T {
  const result = scratch(array, length);
  result.fill(value, 0, length);
  return result;
}
