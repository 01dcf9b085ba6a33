// What the formats of `printf` and `scanf` share.

/** The widths of C's types, in bits. */
export interface TypeWidths {
  readonly int: number;
  readonly long: number;
  readonly pointer: number;
}

/** A conversion that C does not define, or whose field is too large to make. */
export class InvalidConversion {
  constructor(
    readonly text: string,
    readonly isTooLarge: boolean = false,
  ) {}
}

export const LENGTH_MODIFIER = 'hh|h|ll|l|q|L|j|z|t';

/** The bits of the integer that a length modifier names. */
export function integerWidth(modifier: string, widths: TypeWidths): number {
  switch (modifier) {
    case '':
      return widths.int;
    case 'hh':
      return 8;
    case 'h':
      return 16;
    case 'l':
      return widths.long;
    case 'z':
    case 't':
      return widths.pointer;
    default:
      return 64;
  }
}
