// What the machine does where LangRef lets a program go several ways.

export interface Choices {
  /**
   * Normally a run is one real behaviour of the program, so that a fault in it is real. With this set, a run and the
   * others that `pick` leads to cover every behaviour, and perhaps more: what a rewrite may be held against.
   */
  readonly coversAll: boolean;
  /** A number below `count`. */
  pick(count: number): number;
  /** The result of freezing poison. */
  bits(width: number): bigint;
}

export const FIRST_CHOICES: Choices = { coversAll: false, pick: () => 0, bits: () => 0n };
