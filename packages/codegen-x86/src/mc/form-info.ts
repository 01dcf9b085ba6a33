import type { Feature } from './features.ts';

/** One instruction with fixed operand kinds and sizes, such as `add r32, m32`. An index into `FORMS`. */
export type Form = number;
export const NO_FORM: Form = -1;

export enum OperandKind {
  Gpr,
  /** XMM or YMM, by `bits`. */
  Vector,
  X87,
  Segment,
  Memory,
  Immediate,
  /** The target of a direct jump or call. */
  Target,
  Condition,
}

export enum OperandRole {
  Use = 1,
  Def = 2,
  UseDef = 3,
}

export const NOT_FIXED = -1;

export interface OperandInfo {
  readonly kind: OperandKind;
  readonly role: OperandRole;
  /** The width of the register, of the memory accessed (0 for a bare address), or of the encoded immediate. */
  readonly bits: number;
  /** The only register or immediate that the form allows here, or `NOT_FIXED`. */
  readonly fixed: number;
}

export enum FormFlag {
  WritesFlags = 1 << 0,
  ReadsFlags = 1 << 1,
  Loads = 1 << 2,
  Stores = 1 << 3,
  /** Has an effect that its operands and the flags above do not describe. */
  SideEffects = 1 << 4,
  /** Its two sources may be swapped. For scalar SSE that holds only for the lowest lane. */
  Commutes = 1 << 5,
  /** Faults unless the memory operand is aligned to its size. */
  NeedsAlignment = 1 << 6,
  /** The same mnemonic with an operand in memory means something else. */
  NoFold = 1 << 7,
  Vex = 1 << 8,
  RexW = 1 << 9,
  VexL = 1 << 10,
  /** Has the operand-size prefix. */
  Word = 1 << 11,
  /** A jump or call through a register or memory. */
  Indirect = 1 << 12,
  /** A shorter encoding of another form, which the encoder picks by itself. */
  Compact = 1 << 13,
  /** The immediate is a byte that is sign-extended to the operation's width. */
  SignedByte = 1 << 14,
}

export const NO_OPERAND = -1;

export interface FormInfo {
  readonly mnemonic: string;
  /** A letter for each operand, in Intel order: see `findForm`. */
  readonly shape: string;
  readonly operands: readonly OperandInfo[];
  /** The widths of the first and second operands that are general registers or memory, else 0. */
  readonly size: number;
  readonly secondSize: number;
  /** A set of `FormFlag`. */
  readonly flags: number;
  /** The set of extensions that it needs. */
  readonly features: Feature;
  /** Registers that are not operands, as masks of `1 << Register`. */
  readonly implicitUses: number;
  readonly implicitDefs: number;
  /** The bytes that the memory operand covers, else 0. */
  readonly memoryBytes: number;
  /** For a gather, the width of the index register, else 0. */
  readonly vectorIndexBits: number;
  /** Names in assembly text. `cc` stands for the condition. */
  readonly attName: string;
  readonly intelName: string;

  /** 0x66, 0xf2, 0xf3 or 0. */
  readonly prefix: number;
  /** 0 for one-byte opcodes, then 1 to 3 for the escapes 0f, 0f 38 and 0f 3a. */
  readonly map: number;
  readonly opcode: number;
  /** A fixed byte after the opcode, else -1. */
  readonly postbyte: number;
  /** What ModRM.reg holds when no operand is there. */
  readonly extension: number;
  /** Which operand goes in each field of the encoding, or `NO_OPERAND`. */
  readonly regOperand: number;
  readonly rmOperand: number;
  readonly vvvvOperand: number;
  readonly opcodeOperand: number;
  /** An immediate, a target, or a register that travels in an immediate byte. */
  readonly immediateOperand: number;
  readonly conditionOperand: number;
  readonly memoryOperand: number;
  /** A mask of the operands that are byte registers. */
  readonly byteOperands: number;
  /** Shorter encodings for special operands, the best first. */
  readonly alternatives: FormInfo[];
}
