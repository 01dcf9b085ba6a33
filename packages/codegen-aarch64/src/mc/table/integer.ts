// Arithmetic, logic, branches and the system instructions.

import { CONDITION_NAMES, Condition } from '../registers.ts';
import { bothSizes, FormFlag, family, type Row, type Table, withWideBits } from './rows.ts';

const { WritesFlags, ReadsFlags, Compares } = FormFlag;
const SETS_FLAGS = 0x20000000;
const ZERO_RESULT = 31;
const ZERO_SOURCE = 31 << 5;

/** `result` is the template of the destination, if there is one. */
function arithmetic(result: string, bits: number, flags: FormFlag): Row[] {
  const plain = result.replace('sp', '');
  return [
    ...bothSizes(
      [`${plain}$@5, $@16`, 0x0b000000 | bits, flags],
      [`${plain}$@5, $@16, shift$`, 0x0b000000 | bits, flags],
      [`${result}$sp@5, arithmetic`, 0x11000000 | bits, flags],
      [`${result}$sp@5, w@16, extensionw`, 0x0b200000 | bits, flags],
    ),
    [`${result.replace('$', 'x')}xsp@5, x@16, extensionx`, 0x8b200000 | bits, flags],
    [`${result.replace('$', 'x')}xsp@5, x@16`, 0x8b206000 | bits, flags],
  ];
}

function logical(result: string, bits: number, flags = FormFlag.None): Row[] {
  const isInverted = (bits & 0x00200000) !== 0;
  const immediate = flags === FormFlag.None ? result.replace('$', '$sp') : result;
  return bothSizes(
    [`${result}$@5, $@16`, 0x0a000000 | bits, flags],
    [`${result}$@5, $@16, rotation$`, 0x0a000000 | bits, flags],
    ...(isInverted ? [] : [[`${immediate}$@5, logical$`, 0x12000000 | bits, flags] as const]),
  );
}

/** Bit fields have bit 22 set in the wide form too. */
const fields = (...rows: Row[]): Row[] => withWideBits(0x80400000, ...rows);
const shift = (register: number, immediate: Row): Row[] => [...bothSizes(['$, $, $', register]), ...fields(immediate)];

/** @timeless */
// biome-ignore format: a table
export const INTEGER_TABLE: Table = {
  add: () => [...arithmetic('$sp, ', 0, 0), ['xsp, xsp, low', 0x91000000], ['xsp, xsp, high, lsl #12', 0x91000000]],
  sub: () => arithmetic('$sp, ', 0x40000000, 0),
  ...family({ adds: 0, subs: 0x40000000 }, (bits) => arithmetic('$, ', bits | SETS_FLAGS, WritesFlags)),
  ...family({ cmn: 0, cmp: 0x40000000 }, (bits) => arithmetic('', bits | SETS_FLAGS | ZERO_RESULT, WritesFlags | Compares)),
  ...family({ neg: 0x4b0003e0, negs: 0x6b0003e0 }, (bits) => {
    const flags = bits & SETS_FLAGS ? WritesFlags : 0;
    return bothSizes(['$, $@16', bits, flags], ['$, $@16, shift$', bits, flags]);
  }),
  ...family({ adc: 0x1a000000, adcs: 0x3a000000, sbc: 0x5a000000, sbcs: 0x7a000000 }, (bits) =>
    bothSizes(['$, $, $', bits, ReadsFlags | (bits & SETS_FLAGS ? WritesFlags : 0)])),
  ngc: () => bothSizes(['$, $@16', 0x5a0003e0, ReadsFlags]),

  ...family({ and: 0, bic: 0x00200000, orr: 0x20000000, orn: 0x20200000, eor: 0x40000000, eon: 0x40200000 }, (bits) => logical('$, ', bits)),
  ...family({ ands: 0x60000000, bics: 0x60200000 }, (bits) => logical('$, ', bits, WritesFlags)),
  tst: () => logical('', 0x60000000 | ZERO_RESULT, WritesFlags | Compares),
  mvn: () => bothSizes(['$, $@16', 0x2a2003e0], ['$, $@16, rotation$', 0x2a2003e0]),
  mov: () => bothSizes(['$, $@16', 0x2a0003e0], ['$sp, $sp', 0x11000000]),
  ...family({ movn: 0x12800000, movz: 0x52800000, movk: 0x72800000 }, (bits, name) => [
    ...bothSizes(['$, #u16@5', bits], ['$, #u16@5, half$', bits]),
    ...(name === 'movn' ? [] : [[`x, #${name === 'movz' ? 'group' : 'nextgroup'}`, bits | 0x80000000] as const]),
  ]),
  adr: () => [['x, address21', 0x10000000]],
  adrp: () => [['x, page21', 0x90000000]],

  lsl: () => shift(0x1ac02000, ['$, $, leftcount$', 0x53000000]),
  lsr: () => shift(0x1ac02400, ['$, $, rightcount$', 0x53000000]),
  asr: () => shift(0x1ac02800, ['$, $, rightcount$', 0x13000000]),
  ror: () => shift(0x1ac02c00, ['$, $@5+16, count$', 0x13800000]),
  extr: () => fields(['$, $, $, count$', 0x13800000]),
  ...family({ sbfx: 0x13000000, bfxil: 0x33000000, ubfx: 0x53000000 }, (bits) => fields(['$, $, extract$', bits])),
  ...family({ sbfiz: 0x13000000, bfi: 0x33000000, ubfiz: 0x53000000 }, (bits) => fields(['$, $, insert$', bits])),
  ...family({ sxtb: 0x13001c00, sxth: 0x13003c00 }, (bits) => fields(['$, w', bits])),
  sxtw: () => [['x, w', 0x93407c00]],
  ...family({ uxtb: 0x53001c00, uxth: 0x53003c00 }, (bits) => [['w, w', bits]]),

  ...family({ madd: 0x1b000000, msub: 0x1b008000 }, (bits) => bothSizes(['$, $, $, $', bits])),
  ...family({ mul: 0x1b007c00, mneg: 0x1b00fc00, udiv: 0x1ac00800, sdiv: 0x1ac00c00 }, (bits) => bothSizes(['$, $, $', bits])),
  ...family({ smaddl: 0x9b200000, smsubl: 0x9b208000, umaddl: 0x9ba00000, umsubl: 0x9ba08000 }, (bits) => [['x, w, w, x', bits]]),
  ...family({ smull: 0x9b207c00, umull: 0x9ba07c00 }, (bits) => [['x, w, w', bits]]),
  ...family({ smulh: 0x9b407c00, umulh: 0x9bc07c00 }, (bits) => [['x, x, x', bits]]),
  ...family({ rbit: 0x5ac00000, rev16: 0x5ac00400, clz: 0x5ac01000, cls: 0x5ac01400 }, (bits) => bothSizes(['$, $', bits])),
  rev: () => withWideBits(0x80000400, ['$, $', 0x5ac00800]),
  rev32: () => [['x, x', 0xdac00800]],
  ...family({ crc32b: 0x4000, crc32h: 0x4400, crc32w: 0x4800, crc32cb: 0x5000, crc32ch: 0x5400, crc32cw: 0x5800 }, (bits) => [['w, w, w', 0x1ac00000 | bits]]),
  ...family({ crc32x: 0x9ac04c00, crc32cx: 0x9ac05c00 }, (bits) => [['w, w, x', bits]]),

  ...family({ csel: 0x1a800000, csinc: 0x1a800400, csinv: 0x5a800000, csneg: 0x5a800400 }, (bits) => bothSizes(['$, $, $, condition', bits, ReadsFlags])),
  ...family({ cinc: 0x1a800400, cinv: 0x5a800000, cneg: 0x5a800400 }, (bits) => bothSizes(['$, $@5+16, opposite', bits, ReadsFlags])),
  ...family({ cset: 0x1a9f0400, csetm: 0x5a9f0000 }, (bits) => bothSizes(['$, opposite', bits | ZERO_SOURCE, ReadsFlags])),
  ...family({ ccmn: 0x3a400000, ccmp: 0x7a400000 }, (bits) =>
    bothSizes(['$@5, $@16, #u4@0, condition', bits, ReadsFlags | WritesFlags], ['$@5, #u5@16, #u4@0, condition', bits | 0x800, ReadsFlags | WritesFlags])),

  b: () => [['jump26', 0x14000000]],
  bl: () => [['call26', 0x94000000, WritesFlags]],
  ...family(Object.fromEntries(CONDITION_NAMES.slice(0, Condition.AL).map((name, code) => [`b.${name}`, code])), (code) => [['branch19', 0x54000000 | code, ReadsFlags]]),
  ...family({ cbz: 0x34000000, cbnz: 0x35000000 }, (bits) => bothSizes(['$, branch19', bits])),
  ...family({ tbz: 0x36000000, tbnz: 0x37000000 }, (bits) => withWideBits(0, ['$, bit$, branch14', bits])),
  br: () => [['x@5', 0xd61f0000]],
  blr: () => [['x@5', 0xd63f0000, WritesFlags]],
  ret: () => [['', 0xd65f03c0], ['x@5', 0xd65f0000]],

  ...family({ svc: 0xd4000001, brk: 0xd4200000, hlt: 0xd4400000 }, (bits) => [['#u16@5', bits]]),
  udf: () => [['#u16@0', 0]],
  hint: () => [['#u7@5', 0xd503201f]],
  ...family({ nop: 0, yield: 1, wfe: 2, wfi: 3, sev: 4, sevl: 5, xpaclri: 7, csdb: 20, paciasp: 25, pacibsp: 27, autiasp: 29, autibsp: 31 }, (hint) => [['', 0xd503201f | (hint << 5)]]),
  bti: () => [['', 0xd503241f], ['c', 0xd503245f], ['j', 0xd503249f], ['jc', 0xd50324df]],
  ...family({ dsb: 0xd503309f, dmb: 0xd50330bf }, (bits) => [['barrier', bits], ['#u4@8', bits]]),
  isb: () => [['', 0xd5033fdf], ['sy', 0xd5033fdf], ['#u4@8', 0xd50330df]],
  clrex: () => [['', 0xd5033f5f]],
  mrs: () => [['x, system', 0xd5300000]],
  msr: () => [['system, x', 0xd5100000]],
  dc: () => [['zva, x', 0xd50b7420], ['cvac, x', 0xd50b7a20], ['cvau, x', 0xd50b7b20], ['civac, x', 0xd50b7e20]],
  ic: () => [['ivau, x', 0xd50b7520]],
};
