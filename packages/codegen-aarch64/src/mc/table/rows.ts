/**
 * The notation of the instruction table. A row is a template of the operands as assembly spells them, and the bits of
 * the instruction when all of those are zero. The encoder, the printer and the assembler all work from it.
 *
 * operands.ts, vector-operands.ts and references.ts list the words that stand for operands. Registers go, in order, in the fields at bits
 * 0, 5, 16 and 10, unless `@` says otherwise. All else in a template stands for itself.
 */

export enum FormFlag {
  None = 0,
  WritesFlags = 1,
  ReadsFlags = 2,
  /** It does no more than set the flags. */
  Compares = 4,
}

export type Row = readonly [template: string, bits: number, flags?: FormFlag];

/** The rows of each mnemonic, made when it is first used. */
export type Table = Readonly<Record<string, () => Row[]>>;

/** A row for each variant, with the variant's words in place of `$`, `%` and `^`, and its bits added. */
export function vary(variants: readonly (readonly [words: string, bits: number])[], ...rows: Row[]): Row[] {
  return rows.flatMap(([template, bits, flags]) =>
    variants.map(([words, extra]): Row => {
      const parts = words.split(' ');
      return [template.replace(/[$%^]/g, (mark) => parts['$%^'.indexOf(mark)]), bits | extra, flags];
    }),
  );
}

/** Rows with `w` and with `x` in place of `$`. The second has bit 31 set. */
export function bothSizes(...rows: Row[]): Row[] {
  return withWideBits(0x80000000, ...rows);
}

export function withWideBits(bits: number, ...rows: Row[]): Row[] {
  return vary(
    [
      ['w', 0],
      ['x', bits],
    ],
    ...rows,
  );
}

/** A table with an entry for each name of `bits`. */
export function family(bits: Readonly<Record<string, number>>, rowsOf: (bits: number, name: string) => Row[]): Table {
  return Object.fromEntries(Object.entries(bits).map(([name, own]) => [name, () => rowsOf(own, name)]));
}
