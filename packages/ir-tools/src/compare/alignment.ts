// Aligns two sequences by Myers's method ("An O(ND) Difference Algorithm and Its Variations"): for each number of edits
// in turn, it finds how far each diagonal reaches. The cost follows the number of differences, not the length, so
// equal sequences always align whole, however long and repetitive they are.

/** The places of two equal items, or of one that the other side lacks. */
type Row = readonly [left: number | null, right: number | null];

/** After this many edits the search keeps its best path and starts again from the end of that. */
const MAX_EDITS = 256;

interface Path {
  readonly left: number;
  readonly right: number;
  /** The path before its last edit, which a run of equal items follows. */
  readonly previous: Path | null;
  readonly run: number;
}

const progress = (path: Path | undefined): number => (path ? path.left + path.right : -1);

export function alignSequences(left: readonly string[], right: readonly string[]): Row[] {
  const extend = (previous: Path | null, leftAt: number, rightAt: number): Path | undefined => {
    if (leftAt > left.length || rightAt > right.length) return undefined;
    let run = 0;
    while (leftAt + run < left.length && left[leftAt + run] === right[rightAt + run]) run++;
    return { left: leftAt + run, right: rightAt + run, previous, run };
  };
  const isComplete = (path: Path): boolean => progress(path) === left.length + right.length;

  let best = extend(null, 0, 0)!;
  while (!isComplete(best)) {
    let frontier: (Path | undefined)[] = [best];
    for (let edits = 1; edits <= MAX_EDITS && !isComplete(best); edits++) {
      frontier = [...frontier, undefined].map((toAdd, diagonal, paths) => {
        const toRemove = paths[diagonal - 1];
        const added = toAdd && extend(toAdd, toAdd.left, toAdd.right + 1);
        const removed = toRemove && extend(toRemove, toRemove.left + 1, toRemove.right);
        return progress(removed) > progress(added) ? removed : added;
      });
      for (const path of frontier) if (progress(path) > progress(best)) best = path!;
    }
  }
  return rowsOf(best);
}

function rowsOf(whole: Path): Row[] {
  const rows: Row[] = [];
  for (let path: Path | null = whole; path !== null; path = path.previous) {
    const { left, right, run, previous } = path;
    for (let back = 1; back <= run; back++) rows.push([left - back, right - back]);
    if (previous !== null) rows.push(left - run > previous.left ? [previous.left, null] : [null, previous.right]);
  }
  return rows.reverse();
}
