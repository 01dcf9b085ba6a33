/**
 * Delta debugging over a list that shrinks as it goes. `attempt` tries to do without the items from `start` to `end`,
 * and gives the list's new length if it could. Runs are tried from the back, as later code depends on earlier, and
 * halve in length down to single items. Returns whether any attempt succeeded.
 */
export async function removeInChunks(
  initialCount: number,
  attempt: (start: number, end: number) => Promise<number | undefined>,
): Promise<boolean> {
  let count = initialCount;
  let hasShrunk = false;
  for (let size = count; size > 0; size = size === 1 ? 0 : Math.ceil(Math.min(size, count) / 2)) {
    for (let end = count; end > 0; ) {
      const start = Math.max(end - size, 0);
      const left = await attempt(start, end);
      hasShrunk ||= left !== undefined;
      count = left ?? count;
      end = Math.min(start, count);
    }
  }
  return hasShrunk;
}
