// Operands that name a symbol.

import { AArch64Relocation, type Label } from '@tsllvm/object';

/** What a reference stands for, as in `:lo12:symbol`. */
export enum Modifier {
  None,
  Low12,
  Got,
  GotLow12,
  GotTpOff,
  GotTpOffLow12,
  TpOffHigh12,
  TpOffLow12,
  TpOffLow12Nc,
  TlsDesc,
  TlsDescLow12,
  G0,
  G0Nc,
  G1,
  G1Nc,
  G2,
  G2Nc,
  G3,
}

export const MODIFIER_NAMES: readonly string[] = ` lo12 got got_lo12 gottprel gottprel_lo12 tprel_hi12 tprel_lo12
  tprel_lo12_nc tlsdesc tlsdesc_lo12 abs_g0 abs_g0_nc abs_g1 abs_g1_nc abs_g2 abs_g2_nc abs_g3`.split(/\s+/);

/** As they follow a symbol and an `@` on Mach-O, where the slot of a thread-local variable leads to its descriptor. */
export const APPLE_MODIFIER_NAMES: readonly string[] = [
  'PAGE',
  'PAGEOFF',
  'GOTPAGE',
  'GOTPAGEOFF',
  'TLVPPAGE',
  'TLVPPAGEOFF',
];

export interface SymbolReference {
  readonly symbol: Label;
  readonly modifier: Modifier;
  readonly addend: number;
}

/** For each modifier that an operand takes: its relocation, and the bits that it sets in the instruction. */
export type Relocations = Readonly<Partial<Record<Modifier, readonly [type: AArch64Relocation, bits?: number]>>>;

const R = AArch64Relocation;

/** The words of a template that stand for a reference, which comes last of the operands. @timeless */
export const REFERENCES: Readonly<Record<string, Relocations>> = {
  call26: { [Modifier.None]: [R.Call26] },
  jump26: { [Modifier.None]: [R.Jump26] },
  branch19: { [Modifier.None]: [R.Branch19] },
  branch14: { [Modifier.None]: [R.TestBranch14] },
  literal19: { [Modifier.None]: [R.Literal19] },
  address21: { [Modifier.None]: [R.Address21] },
  page21: {
    [Modifier.None]: [R.Page21],
    [Modifier.Got]: [R.GotPage21],
    [Modifier.GotTpOff]: [R.GotTpOffPage21],
    [Modifier.TlsDesc]: [R.TlsDescPage21],
  },
  low: {
    [Modifier.Low12]: [R.AddLow12],
    [Modifier.TpOffHigh12]: [R.TpOffHigh12, 1 << 22],
    [Modifier.TpOffLow12]: [R.TpOffLow12],
    [Modifier.TpOffLow12Nc]: [R.TpOffLow12Nc],
    [Modifier.TlsDescLow12]: [R.TlsDescAddLow12],
  },
  high: { [Modifier.TpOffHigh12]: [R.TpOffHigh12, 1 << 22] },
  low1: { [Modifier.Low12]: [R.Access8Low12] },
  low2: { [Modifier.Low12]: [R.Access16Low12] },
  low4: { [Modifier.Low12]: [R.Access32Low12] },
  low8: {
    [Modifier.Low12]: [R.Access64Low12],
    [Modifier.GotLow12]: [R.GotLow12],
    [Modifier.GotTpOffLow12]: [R.GotTpOffLow12],
    [Modifier.TlsDescLow12]: [R.TlsDescLoadLow12],
  },
  low16: { [Modifier.Low12]: [R.Access128Low12] },
  group: {
    [Modifier.G0]: [R.MoveG0],
    [Modifier.G1]: [R.MoveG1, 1 << 21],
    [Modifier.G2]: [R.MoveG2, 2 << 21],
    [Modifier.G3]: [R.MoveG3, 3 << 21],
  },
  nextgroup: {
    [Modifier.G0Nc]: [R.MoveG0Nc],
    [Modifier.G1Nc]: [R.MoveG1Nc, 1 << 21],
    [Modifier.G2Nc]: [R.MoveG2Nc, 2 << 21],
    [Modifier.G3]: [R.MoveG3, 3 << 21],
  },
};
