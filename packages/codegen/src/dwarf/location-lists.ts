// Where a variable is over the ranges of a function's code, and those lists as `.debug_loclists` or `.debug_loc`.

import { type Label, NO_LABEL, type Streamer } from '@tsllvm/object';
import type { SourceVariable } from './assignments.ts';
import type { Expression } from './entry.ts';
import { ADDRESS_SIZE, expressionSize, writeExpression, writeTableHeader } from './section-writer.ts';

const DW_LLE_offset_pair = 4;
const DW_LLE_base_address = 6;
const DW_LLE_start_length = 8;
/** DWARF 4 gives an expression's size in two bytes. */
const MAXIMUM_EXPRESSION_SIZE = 0xffff;

interface LocationRange {
  readonly begin: Label;
  /** NO_LABEL for a range of one byte, which holds only until its instruction begins to run. */
  end: Label;
  readonly location: Expression;
}

export class VariableRanges {
  readonly ranges: LocationRange[] = [];

  private open: LocationRange | undefined;

  constructor(
    readonly variable: SourceVariable,
    /** The symbol of the list. */
    readonly name: string,
  ) {}

  /** From `here` on the variable is at `location`, or nowhere. */
  change(here: () => Label, location: Expression | null): void {
    const { open } = this;
    if (location?.length === open?.location.length && (location ?? []).every((part, at) => part === open!.location[at]))
      return;
    if (open !== undefined) open.end = here();
    this.open = location === null ? undefined : this.add(here(), location);
  }

  add(begin: Label, location: Expression): LocationRange | undefined {
    if (expressionSize(location) > MAXIMUM_EXPRESSION_SIZE) return undefined;
    return this.ranges[this.ranges.push({ begin, end: NO_LABEL, location }) - 1];
  }
}

function writeRange(out: Streamer, { begin, end, location }: LocationRange, start: Label, isModern: boolean): void {
  if (!isModern) {
    out.value(ADDRESS_SIZE, begin, NO_LABEL, 0, 0);
    out.value(ADDRESS_SIZE, end === NO_LABEL ? begin : end, NO_LABEL, Number(end === NO_LABEL), 0);
    out.integer(2, expressionSize(location));
  } else {
    out.integer(1, end === NO_LABEL ? DW_LLE_start_length : DW_LLE_offset_pair);
    if (end === NO_LABEL) {
      out.value(ADDRESS_SIZE, begin, NO_LABEL, 0, 0);
      out.uleb(1);
    } else for (const label of [begin, end]) out.ulebDifference(label, start);
    out.uleb(expressionSize(location));
  }
  writeExpression(out, location, 0);
}

/** The lists of the function that begins at `start`, as a table of their own. The section must be current. */
export function writeLocationLists(
  out: Streamer,
  lists: readonly VariableRanges[],
  start: Label,
  version: number,
): void {
  const isModern = version >= 5;
  const end = writeTableHeader(out, version);
  for (const { name, ranges } of lists) {
    out.bind(out.symbol(name));
    if (isModern) {
      out.integer(1, DW_LLE_base_address);
      out.value(ADDRESS_SIZE, start, NO_LABEL, 0, 0);
    }
    for (const range of ranges) if (range.begin !== range.end) writeRange(out, range, start, isModern);
    out.zeros(isModern ? 1 : 2 * ADDRESS_SIZE);
  }
  out.bind(end);
}
