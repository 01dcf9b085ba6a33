import type { ObjectFormat } from './format.ts';
import type { Architecture } from './model.ts';
import type { Fixup } from './streamers/fragment.ts';

export const NO_RELOCATION = -1;

/** What a relocation type needs of its symbol. */
export enum RelocationClass {
  /** Its address. */
  Absolute,
  /** Its distance from the place. */
  Relative,
  /** The symbol itself, for a table entry that the linker makes. */
  Symbolic,
  ThreadLocal,
}

/** The rules of unwinding at a function's first instruction. */
export interface InitialFrame {
  readonly returnAddressRegister: number;
  readonly dataAlignment: number;
  readonly cfaOffset: number;
  readonly program: readonly number[];
}

/** What making an object needs to know of a target. */
export interface ObjectTarget {
  readonly architecture: Architecture;
  /** ELF by default. */
  readonly format?: ObjectFormat;
  readonly initialFrame: InitialFrame;
  /** The relocation for a data word, or `NO_RELOCATION`. */
  dataRelocation(size: number, modifier: number): number;
  /** The relocation that gives the value of `type` less the place, or `NO_RELOCATION`. */
  relativeRelocation(type: number): number;
  classify(type: number): RelocationClass;
  /** Puts a value that needs no relocation after all in its instruction's fields. Returns false for a plain integer. */
  patchInstruction?(bytes: Uint8Array, at: number, type: number, value: number): boolean;
  writeNops(bytes: Uint8Array, at: number, count: number): void;

  // Branches that have a short and a long encoding. `code` is the target's, and distances are from a branch's start.
  readonly shortBranchSize: number;
  longBranchSize(code: number): number;
  isShortBranch(distance: number, code: number): boolean;
  writeBranch(bytes: Uint8Array, at: number, code: number, size: number, distance: number): void;
  /** Writes a long branch to a symbol elsewhere. */
  writeFarBranch(bytes: Uint8Array, at: number, code: number, symbol: number): Fixup;
}
