// Scalar floating point. The forms on `h` need the feature `fullfp16`, but for `fcvt`.

import { FormFlag, family, type Row, type Table, vary } from './rows.ts';

// biome-ignore format: a table
const PRECISIONS: readonly (readonly [string, number])[] = [['s', 0], ['d', 0x00400000], ['h', 0x00c00000]];

const floats = (...rows: Row[]): Row[] => vary(PRECISIONS, ...rows);

/** `$` is the floating-point register, and `%` the general one. */
function conversions(template: string, bits: number): Row[] {
  return floats([template.replace('%', 'w'), bits], [template.replace('%', 'x'), bits | 0x80000000]);
}

const COMPARES = FormFlag.WritesFlags | FormFlag.Compares;

/** @timeless */
// biome-ignore format: a table
export const FLOAT_TABLE: Table = {
  ...family({ fmul: 0, fdiv: 1, fadd: 2, fsub: 3, fmax: 4, fmin: 5, fmaxnm: 6, fminnm: 7, fnmul: 8 }, (code) => floats(['$, $, $', 0x1e200800 | (code << 12)])),
  ...family({ fmadd: 0x1f000000, fmsub: 0x1f008000, fnmadd: 0x1f200000, fnmsub: 0x1f208000 }, (bits) => floats(['$, $, $, $', bits])),
  ...family({ fabs: 1, fneg: 2, fsqrt: 3, frintn: 8, frintp: 9, frintm: 10, frintz: 11, frinta: 12, frintx: 14, frinti: 15 }, (code) =>
    floats(['$, $', 0x1e204000 | (code << 15)])),
  fmov: () => [
    ...floats(['$, $', 0x1e204000], ['$, float', 0x1e201000]),
    ['s, w', 0x1e270000], ['w, s', 0x1e260000], ['d, x', 0x9e670000], ['x, d', 0x9e660000],
    ['v.d[1], x', 0x9eaf0000], ['x, v.d[1]', 0x9eae0000],
  ],
  fcvt: () => [
    ['d, s', 0x1e22c000], ['h, s', 0x1e23c000], ['s, d', 0x1e624000], ['h, d', 0x1e63c000], ['s, h', 0x1ee24000], ['d, h', 0x1ee2c000],
  ],
  ...family({ fcmp: 0x1e202000, fcmpe: 0x1e202010 }, (bits) => floats(['$@5, $@16', bits, COMPARES], ['$@5, #0.0', bits | 8, COMPARES])),
  fccmp: () => floats(['$@5, $@16, #u4@0, condition', 0x1e200400, FormFlag.ReadsFlags | FormFlag.WritesFlags]),
  fcsel: () => floats(['$, $, $, condition', 0x1e200c00, FormFlag.ReadsFlags]),
  ...family({ scvtf: 0x1e220000, ucvtf: 0x1e230000 }, (bits) => conversions('$, %', bits)),
  ...family({
    fcvtns: 0x20, fcvtnu: 0x21, fcvtas: 0x24, fcvtau: 0x25, fcvtps: 0x28, fcvtpu: 0x29, fcvtms: 0x30, fcvtmu: 0x31, fcvtzs: 0x38, fcvtzu: 0x39,
  }, (code) => conversions('%, $', 0x1e000000 | (code << 16))),
};
