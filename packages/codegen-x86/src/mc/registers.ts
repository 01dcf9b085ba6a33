/** A register of any width: the form gives the width. The low four bits are the hardware's number. */
export enum Register {
  None = -1,
  Rax,
  Rcx,
  Rdx,
  Rbx,
  Rsp,
  Rbp,
  Rsi,
  Rdi,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  /** XMM or YMM register N is `Xmm0 + N`. */
  Xmm0 = 16,
  /** x87 stack slot N is `St0 + N`. */
  St0 = 32,
  Ah = 52,
  Ch,
  Dh,
  Bh,
  /** Only as the base of an address. */
  Rip = 69,
}

export enum Segment {
  None,
  Es,
  Cs,
  Ss,
  Ds,
  Fs,
  Gs,
}

/** Condition codes by their encoding. Flipping the lowest bit negates one. */
export enum Condition {
  O,
  NO,
  B,
  AE,
  E,
  NE,
  BE,
  A,
  S,
  NS,
  P,
  NP,
  L,
  GE,
  LE,
  G,
}

export const CONDITION_NAMES: readonly string[] = 'o no b ae e ne be a s ns p np l ge le g'.split(' ');
export const SEGMENT_NAMES: readonly string[] = ['', 'es', 'cs', 'ss', 'ds', 'fs', 'gs'];
const WORD_NAMES = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];
const DWARF_NUMBERS = [0, 2, 1, 3, 7, 6, 4, 5];

export function registerName(register: Register, bits: number): string {
  if (register === Register.Rip) return 'rip';
  if (register >= Register.Ah) return `${'acdb'[register - Register.Ah]}h`;
  if (register >= Register.St0) return `st(${register - Register.St0})`;
  if (register >= Register.Xmm0) return `${bits === 256 ? 'y' : 'x'}mm${register - Register.Xmm0}`;
  if (register >= Register.R8) return `r${register}${bits === 8 ? 'b' : bits === 16 ? 'w' : bits === 32 ? 'd' : ''}`;
  const word = WORD_NAMES[register];
  if (bits === 8) return register < Register.Rsp ? `${word[0]}l` : `${word}l`;
  return bits === 16 ? word : `${bits === 32 ? 'e' : 'r'}${word}`;
}

/** The number by which unwind tables and debug information know a register. */
export function dwarfRegister(register: Register): number {
  if (register === Register.Rip) return 16;
  return register < Register.R8 ? DWARF_NUMBERS[register] : register < Register.Xmm0 ? register : register + 1;
}

export function registerFromDwarf(number: number): Register {
  if (number === 16) return Register.Rip;
  return number < 8 ? DWARF_NUMBERS.indexOf(number) : number < 16 ? number : number - 1;
}
