/**
 * x86-64 as the machine passes see it.
 *
 * An opcode is a form of the instruction table, and its `detail` is a `Prefix`, or for `ret` the number of results on
 * the x87 stack. A condition is an immediate operand. An address's relocation is a `Modifier`; a symbol with no
 * register is reached relative to RIP, unless it is a thread-local offset.
 */
import {
  definesOperandOf,
  FIRST_VECTOR_REGISTER,
  haveSameOperands,
  type MachineFunction,
  type MachineTarget,
  OperandKind,
  Pseudo,
  type RegisterBanks,
} from '@tsllvm/codegen';
import { FORMS, type Form, FormFlag, memoryForm, NO_FORM, Register, registerName } from '../mc/index.ts';

export enum X86Pseudo {
  /** A call that leaves in RAX the address of its thread-local operand. Its detail is 1 if it must avoid the stub. */
  TlsGeneralDynamic = -20,
  VectorZero = -21,
  /** Sets the low 128 bits. */
  VectorOnes = -22,
}

const PSEUDO_NAMES = ['TLS_GENERAL_DYNAMIC', 'VECTOR_ZERO', 'VECTOR_ONES'];

/** Conditions for Pseudo.Branch beyond those of the hardware, for floating-point equality. Like those, they differ in bit 0. */
export enum CompoundCondition {
  NotEqualOrParity = 16,
  EqualAndNoParity = 17,
}

/** The register that the instruction table knows by a location. */
export function registerAt(location: number): Register {
  return location < FIRST_VECTOR_REGISTER ? location : location - FIRST_VECTOR_REGISTER + Register.Xmm0;
}

/** In the order in which they are pushed. */
export const CALLEE_SAVED: readonly Register[] = [
  Register.Rbp,
  Register.R15,
  Register.R14,
  Register.R13,
  Register.R12,
  Register.Rbx,
];

const { Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11, Rbx, Rbp, R12, R13, R14, R15 } = Register;
/** Registers that need no prefix come first; R12 and R13 make longer addresses. */
const INTEGER_ORDER = [Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11, Rbx, Rbp, R14, R15, R12, R13];

export const CALLER_SAVED_MASK = 0b1111_1100_0111;

/** `reserved` is a mask of the integer registers that the frame keeps for itself, and the others of those that calls destroy. */
export function registerBanks(reserved: number, integers = CALLER_SAVED_MASK, vectors = 0xffff): RegisterBanks {
  const isKept = (register: number): number => (~integers >> register) & 1;
  return [
    {
      order: INTEGER_ORDER.filter((register) => (reserved & (1 << register)) === 0).sort(
        (left, right) => isKept(left) - isKept(right),
      ),
      calleeSaved: ~integers,
      canSwap: true,
    },
    { order: Array.from({ length: 16 }, (_, register) => register), calleeSaved: 0xffff & ~vectors, canSwap: false },
  ];
}

/** The index, among the operands of the instruction's form, of a machine operand. */
function formIndexOf(fn: MachineFunction, instruction: number, operand: number): number {
  let index = 0;
  for (let other = fn.operandStart[instruction]; other < operand; other++) {
    const kind = fn.operandKind[other];
    if (kind === OperandKind.Use || kind > OperandKind.TiedUse) index++;
  }
  return index;
}

/** The form with the operand in memory, if it treats its other operands the same way. */
function foldedForm(fn: MachineFunction, instruction: number, operand: number): Form {
  const opcode = fn.opcode[instruction];
  if (opcode < 0) return NO_FORM;
  const folded = memoryForm(opcode, formIndexOf(fn, instruction, operand));
  return folded !== NO_FORM && FORMS[folded].operands[0].role === FORMS[opcode].operands[0].role ? folded : NO_FORM;
}

/** Loads that bring all the bytes they cover into the low end of a register, as they are. */
const PLAIN_LOAD = /^v?mov(|aps|apd|dqa|ups|upd|dqu|ss|sd|d|q)$/;

const COMPARISONS = new Set(['cmp', 'test', 'ucomiss', 'ucomisd', 'vucomiss', 'vucomisd']);

export const X86_TARGET: MachineTarget = {
  opcodeName(opcode: number): string {
    if (opcode < 0) return PSEUDO_NAMES[Pseudo.FirstOwn - opcode];
    const { mnemonic, shape, size } = FORMS[opcode];
    return shape === '' ? mnemonic : `${mnemonic}.${shape}${size || ''}`;
  },

  registerName: (register: number): string => registerName(registerAt(register), 64),

  isCommutable: (opcode: number): boolean =>
    opcode >= 0 && ((FORMS[opcode].flags & FormFlag.Commutes) !== 0 || FORMS[opcode].mnemonic === 'cmovcc'),

  finishCommuting(fn: MachineFunction, instruction: number): void {
    if (FORMS[fn.opcode[instruction]].mnemonic === 'cmovcc') fn.operandValue[fn.operandStart[instruction] + 3] ^= 1;
  },

  hasUntiedForm(fn: MachineFunction, instruction: number): boolean {
    const opcode = fn.opcode[instruction];
    return opcode >= 0 && FORMS[opcode].mnemonic === 'add' && FORMS[opcode].memoryOperand < 0;
  },

  canFoldSlot(fn: MachineFunction, instruction: number, operand: number, size: number): boolean {
    const folded = foldedForm(fn, instruction, operand);
    if (folded === NO_FORM) return false;
    const { memoryBytes, flags } = FORMS[folded];
    if (flags & FormFlag.NeedsAlignment && memoryBytes > 16) return false;
    return fn.operandKind[operand] === OperandKind.Use ? memoryBytes <= size : memoryBytes === size;
  },

  canFoldConstant(fn: MachineFunction, instruction: number, operand: number, definition: number): boolean {
    if (fn.opcode[definition] < 0) return false;
    const load = FORMS[fn.opcode[definition]];
    if (load.memoryOperand !== 1 || !PLAIN_LOAD.test(load.mnemonic)) return false;
    const folded = foldedForm(fn, instruction, operand);
    if (folded === NO_FORM || FORMS[folded].memoryBytes > load.memoryBytes) return false;
    return (FORMS[folded].flags & ~load.flags & FormFlag.NeedsAlignment) === 0;
  },

  isComparison: (opcode: number): boolean => opcode >= 0 && COMPARISONS.has(FORMS[opcode].mnemonic),

  setsSameFlags(fn: MachineFunction, earlier: number, comparison: number): boolean {
    const opcode = fn.opcode[earlier];
    const start = fn.operandStart[earlier];
    if (opcode === fn.opcode[comparison]) return haveSameOperands(fn, start, fn.operandEnd[earlier], comparison);
    if (opcode < 0 || fn.operandKind[start] !== OperandKind.TiedDef) return false;
    const { mnemonic, shape, size } = FORMS[opcode];
    const other = FORMS[fn.opcode[comparison]];
    if (mnemonic !== 'sub' || other.mnemonic !== 'cmp' || other.shape !== shape || other.size !== size) return false;
    return (
      haveSameOperands(fn, start + 1, fn.operandEnd[earlier], comparison) && !definesOperandOf(fn, earlier, comparison)
    );
  },

  mayChangeOperands(fn: MachineFunction, earlier: number, comparison: number): boolean {
    const opcode = fn.opcode[earlier];
    const touchesMemory = opcode >= 0 && (FORMS[opcode].flags & (FormFlag.Stores | FormFlag.SideEffects)) !== 0;
    return (
      (touchesMemory && FORMS[fn.opcode[comparison]].memoryOperand >= 0) || definesOperandOf(fn, earlier, comparison)
    );
  },

  readsFlags: (opcode: number): boolean =>
    opcode >= 0 ? (FORMS[opcode].flags & FormFlag.ReadsFlags) !== 0 : opcode === Pseudo.Branch,

  writesFlags: (opcode: number): boolean =>
    opcode >= 0
      ? (FORMS[opcode].flags & FormFlag.WritesFlags) !== 0
      : opcode === Pseudo.Expand || opcode === Pseudo.JumpTable || opcode === X86Pseudo.TlsGeneralDynamic,
};
