import type { MachineFunction } from './function.ts';

interface RegisterBank {
  /** The registers to hand out, most preferred first, numbered within the bank. */
  readonly order: readonly number[];
  /** Those that a function must save before it uses them. */
  readonly calleeSaved: number;
  /** Those of which a call keeps only the low 64 bits. They are never given a wider value. */
  readonly narrow?: number;
  /** Whether the target implements Pseudo.Swap for this bank. */
  readonly canSwap: boolean;
}

/** The integer bank, then the vector bank, as one function may use them. */
export type RegisterBanks = readonly [RegisterBank, RegisterBank];

/** All that the target-independent passes know of a target. */
export interface MachineTarget {
  opcodeName(opcode: number): string;
  registerName(register: number): string;
  /** Whether the instruction's tied source may trade places with the plain use that follows it. */
  isCommutable(opcode: number): boolean;
  /** Adjusts whatever else must change when those two have traded places. */
  finishCommuting(fn: MachineFunction, instruction: number): void;
  /** Whether a tied instruction has a variant, as cheap as a move, that leaves its source alone. */
  hasUntiedForm(fn: MachineFunction, instruction: number): boolean;
  /** Whether the register operand could be a spill slot of `size` bytes instead. For a tied pair, ask of the definition. */
  canFoldSlot(fn: MachineFunction, instruction: number, operand: number, size: number): boolean;
  /** Whether the use could read memory in place of the constant that `definition` makes. */
  canFoldConstant(fn: MachineFunction, instruction: number, operand: number, definition: number): boolean;
  /** Whether the instruction only sets the condition flags from its operands. */
  isComparison(opcode: number): boolean;
  /** Whether `earlier` leaves the flags as `comparison` would, if no operand changed in between. */
  setsSameFlags(fn: MachineFunction, earlier: number, comparison: number): boolean;
  /** Whether `earlier` may write a register or memory that `comparison` reads. */
  mayChangeOperands(fn: MachineFunction, earlier: number, comparison: number): boolean;
  /** Whether the instruction reads or writes the condition flags. */
  readsFlags(opcode: number): boolean;
  writesFlags(opcode: number): boolean;
}

export function maskOf(registers: readonly number[]): number {
  return registers.reduce((mask, register) => mask | (1 << register), 0);
}
