/**
 * AArch64 as the machine passes see it.
 *
 * An opcode is a form of the instruction table. The zero register is an immediate operand of 31, so that a location of
 * 31 is always the stack pointer. A load or store has the form `R, [xsp]` and a memory operand with any displacement,
 * whose `segment` is an `IndexKind`; the writer finds the instructions that reach it.
 */

import {
  definesOperandOf,
  FIRST_VECTOR_REGISTER,
  haveSameOperands,
  type MachineTarget,
  Pseudo,
  type RegisterBanks,
} from '@tsllvm/codegen';
import { FORMS } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import { FormFlag } from '../mc/table/rows.ts';

export enum AArch64Pseudo {
  /** Makes a wide immediate. */
  Constant = -20,
  /** Makes the address of its memory operand. */
  AddressOf = -21,
  /** Loads the slot of the global offset table that its reference and modifier name. */
  TableEntry = -22,
  /** A call that leaves in X0 the offset from the thread pointer of its thread-local operand. */
  TlsDescriptor = -23,
}

const PSEUDO_NAMES = ['CONSTANT', 'ADDRESS_OF', 'TABLE_ENTRY', 'TLS_DESCRIPTOR'];

/** How an address's index register is widened. */
export enum IndexKind {
  Whole,
  UnsignedWord,
  SignedWord,
}

/** The `detail` of an instruction of the table. */
export enum Note {
  None,
  /** An access that must stay as it is. */
  Volatile,
  /** A comparison that only its block's branch reads. */
  ReadOnce,
}

/** Conditions for Pseudo.Branch beyond those of the hardware. Like those, they differ in bit 0. */
export enum CompoundCondition {
  LessOrGreater = 16,
  EqualOrUnordered = 17,
}

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

/** X0 to X18 but for the scratch register. */
export const CALLER_SAVED_MASK = 0x0005ffff;
/** X19 to X28. */
export const CALLEE_SAVED_MASK = 0x1ff80000;
/** V8 to V15, of which only the low halves are kept. */
export const CALLEE_SAVED_VECTORS = 0xff00;

export function registersOf(mask: number): number[] {
  return range(0, 31).filter((register) => (mask >> register) & 1);
}

/** The argument registers come after the other temporary ones, to stay free for arguments. */
export function registerBanks(reserved: number): RegisterBanks {
  const integers = [...range(8, 16), ...range(0, 7), ...range(18, 28)];
  return [
    {
      order: integers.filter((register) => ((reserved >> register) & 1) === 0),
      calleeSaved: CALLEE_SAVED_MASK,
      canSwap: false,
    },
    {
      order: [...range(0, 7), ...range(16, 31), ...range(8, 15)],
      calleeSaved: CALLEE_SAVED_VECTORS,
      narrow: CALLEE_SAVED_VECTORS,
      canSwap: false,
    },
  ];
}

const hasFlag = (opcode: number, flag: FormFlag): boolean => opcode >= 0 && (FORMS[opcode].flags & flag) !== 0;
const never = (): boolean => false;

export const AARCH64_TARGET: MachineTarget = {
  opcodeName: (opcode) =>
    opcode < 0 ? PSEUDO_NAMES[Pseudo.FirstOwn - opcode] : `${FORMS[opcode].mnemonic}(${FORMS[opcode].shape})`,
  registerName: (location) =>
    location === Register.Stack
      ? 'sp'
      : location < FIRST_VECTOR_REGISTER
        ? `x${location}`
        : `v${location - FIRST_VECTOR_REGISTER}`,
  isCommutable: never,
  finishCommuting(): void {},
  hasUntiedForm: never,
  canFoldSlot: never,
  canFoldConstant: never,
  isComparison: (opcode) => hasFlag(opcode, FormFlag.Compares),
  setsSameFlags: (fn, earlier, comparison) =>
    fn.opcode[earlier] === fn.opcode[comparison] &&
    haveSameOperands(fn, fn.operandStart[earlier], fn.operandEnd[earlier], comparison),
  mayChangeOperands: definesOperandOf,
  readsFlags: (opcode) => opcode === Pseudo.Branch || hasFlag(opcode, FormFlag.ReadsFlags),
  writesFlags: (opcode) =>
    opcode === Pseudo.Expand || opcode === AArch64Pseudo.TlsDescriptor || hasFlag(opcode, FormFlag.WritesFlags),
};

/** The operand of the `brk` from which there is no going on. */
export const TRAP_CODE = 1;
