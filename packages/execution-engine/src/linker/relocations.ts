// The terms in which each processor's table says what its relocations mean.

/** What a relocation refers to. */
export enum Target {
  Symbol,
  /** The symbol, or a stub that jumps to it. */
  Call,
  /** The start of the object's table of slots. */
  Table,
  BlockOffset,
  ThreadPointerOffset,
  // A slot in that table, from here on.
  AddressSlot,
  ThreadPointerOffsetSlot,
  /** Two words for `__tls_get_addr`: of the symbol, or of its block. */
  VariableSlot,
  BlockSlot,
  Descriptor,
}

/** What is subtracted from the target. */
export enum Base {
  Zero,
  Place,
  Table,
  /** The place, with both it and the target rounded down to 4 KiB. */
  Page,
  /** What Windows calls the image base: the start of the region that holds the object. */
  Image,
}

/** The bits that a relocation fills. */
export interface Field {
  /** In bytes, with the instruction around it. */
  readonly size: 1 | 2 | 4 | 8;
  /** The values that fit: multiples of `step` from `minimum`, up to but without `limit`. */
  readonly minimum: number;
  readonly limit: number;
  readonly step: number;
  /** Absent for a whole word of data. */
  readonly insert: ((instruction: number, value: number) => number) | undefined;
}

export interface RelocationRule extends Field {
  readonly target: Target;
  readonly base: Base;
}

/** By type. A type that only marks its place has null. */
export type RelocationRules = Readonly<Record<number, RelocationRule | null | undefined>>;

export function word(size: Field['size'], range: 'signed' | 'unsigned' | 'either' = 'signed'): Field {
  const half = size === 8 ? Infinity : 2 ** (size * 8 - 1);
  const limit = range === 'signed' ? half : 2 * half;
  return { size, minimum: range === 'unsigned' ? 0 : -half, limit, step: 1, insert: undefined };
}

export function rule(target: Target, base: Base, { size, minimum, limit, step, insert }: Field): RelocationRule {
  return { target, base, size, minimum, limit, step, insert };
}

/** Whether a stub can stand in for a function that is out of reach. */
export function takesStub({ target, size, insert }: RelocationRule): boolean {
  return target === Target.Call || (target === Target.Symbol && size === 4 && insert === undefined);
}

export function isThreadLocalTarget(target: Target): boolean {
  return target >= Target.BlockOffset && target !== Target.AddressSlot;
}
