export interface DiffLine {
  readonly mark: ' ' | '-' | '+';
  readonly text: string;
}

/** The largest table of common subsequences worth filling. */
const MAX_TABLE_CELLS = 1 << 16;

type Match = readonly [before: number, after: number];

/** Of the lines that each side has once, the longest run that both have in the same order. */
function uniqueAnchors(before: readonly string[], after: readonly string[]): Match[] {
  const places = (lines: readonly string[]): Map<string, number> => {
    const found = new Map<string, number>();
    for (const [index, line] of lines.entries()) found.set(line, found.has(line) ? -1 : index);
    return found;
  };
  const inAfter = places(after);
  const pairs = [...places(before)]
    .map(([line, index]): Match => [index, inAfter.get(line) ?? -1])
    .filter(([left, right]) => left >= 0 && right >= 0);
  const tails: number[] = [];
  const previous = pairs.map(([, place], index) => {
    let low = 0;
    for (let high = tails.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (pairs[tails[middle]][1] < place) low = middle + 1;
      else high = middle;
    }
    tails[low] = index;
    return tails[low - 1] ?? -1;
  });
  const anchors: Match[] = [];
  for (let index = tails.at(-1) ?? -1; index >= 0; index = previous[index]) anchors.push(pairs[index]);
  return anchors.length === 0 ? commonEnds(before, after) : anchors.reverse();
}

function commonSubsequence(before: readonly string[], after: readonly string[]): Match[] {
  const width = after.length + 1;
  const lengths = new Uint16Array((before.length + 1) * width);
  for (let left = before.length - 1; left >= 0; left--) {
    for (let right = after.length - 1; right >= 0; right--) {
      const cell = left * width + right;
      lengths[cell] =
        before[left] === after[right]
          ? lengths[cell + width + 1] + 1
          : Math.max(lengths[cell + width], lengths[cell + 1]);
    }
  }
  const matches: Match[] = [];
  for (let left = 0, right = 0; left < before.length && right < after.length; ) {
    if (before[left] === after[right]) matches.push([left++, right++]);
    else if (lengths[(left + 1) * width + right] >= lengths[left * width + right + 1]) left++;
    else right++;
  }
  return matches;
}

/** For long texts with no line that stands once: the lines that they start and end with alike. */
function commonEnds(before: readonly string[], after: readonly string[]): Match[] {
  const shorter = Math.min(before.length, after.length);
  const matches: Match[] = [];
  while (matches.length < shorter && before[matches.length] === after[matches.length])
    matches.push([matches.length, matches.length]);
  let tail = 0;
  while (matches.length + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  for (; tail > 0; tail--) matches.push([before.length - tail, after.length - tail]);
  return matches;
}

/** An exact difference for short texts, and the patience method for long ones. Lines match if their keys do. */
export function diffLines(
  before: readonly string[],
  after: readonly string[],
  beforeKeys: readonly string[] = before,
  afterKeys: readonly string[] = after,
): DiffLine[] {
  const lines: DiffLine[] = [];
  const compare = (left: number, leftEnd: number, right: number, rightEnd: number, depth: number): void => {
    const [mine, theirs] = [beforeKeys.slice(left, leftEnd), afterKeys.slice(right, rightEnd)];
    const isSmall = mine.length * theirs.length <= MAX_TABLE_CELLS;
    const matches = depth === 0 ? [] : isSmall ? commonSubsequence(mine, theirs) : uniqueAnchors(mine, theirs);
    if (matches.length === 0) {
      for (let index = left; index < leftEnd; index++) lines.push({ mark: '-', text: before[index] });
      for (let index = right; index < rightEnd; index++) lines.push({ mark: '+', text: after[index] });
      return;
    }
    let [from, to] = [left, right];
    for (const [inMine, inTheirs] of matches) {
      compare(from, left + inMine, to, right + inTheirs, isSmall ? 0 : depth - 1);
      lines.push({ mark: ' ', text: after[right + inTheirs] });
      [from, to] = [left + inMine + 1, right + inTheirs + 1];
    }
    compare(from, leftEnd, to, rightEnd, isSmall ? 0 : depth - 1);
  };
  compare(0, before.length, 0, after.length, 4);
  return lines;
}

/** Metadata and attribute groups are numbered anew each time that IR is printed, which is no change. */
export function withoutNumbering(text: string): string {
  return text.replace(/([!#])\d+/g, '$1');
}
