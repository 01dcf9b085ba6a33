/** For short tails, and arrays that are filled again. Setting `length` leaves V8's compiled code, and drops the room. */
export function truncate(array: unknown[], length: number): void {
  while (array.length > length) array.pop();
}
