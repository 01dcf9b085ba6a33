/** The position of the last of some rising numbers that is at most `value`; 0 if none is. */
export function lastAtOrBelow(sorted: readonly number[], value: number): number {
  let low = 0;
  for (let high = sorted.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}
