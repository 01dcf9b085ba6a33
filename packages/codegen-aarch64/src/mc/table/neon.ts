// Advanced SIMD.

import { family, type Row, type Table, vary } from './rows.ts';

/** The letter of a lane, the operand that picks one in the field at bit 16, that in the field at bit 11, and its mark. */
// biome-ignore format: a table
const LANES: readonly (readonly [string, number])[] = [
  ['b u4@17 u4@11', 0x10000], ['h u3@18 u3@12', 0x20000], ['s u2@19 u2@13', 0x40000], ['d u1@20 u1@14', 0x80000],
];
const [NARROW_LANES, WIDE_LANE] = [LANES.slice(0, 3), LANES.slice(3)];
const Q = 0x40000000;

// biome-ignore format: a table
const bytewise = (...rows: Row[]): Row[] => vary([['8b', 0], ['16b', Q]], ...rows);
const insertions = (): Row[] => [
  ...vary(LANES, ['v.$[%], v.$[^]', 0x6e000400]),
  ...vary(NARROW_LANES, ['v.$[%], w', 0x4e001c00]),
  ...vary(WIDE_LANE, ['v.$[%], x', 0x4e001c00]),
];

/** @timeless */
// biome-ignore format: a table
export const NEON_TABLE: Table = {
  ...family({ and: 0x0e201c00, bic: 0x0e601c00, orr: 0x0ea01c00, orn: 0x0ee01c00, eor: 0x2e201c00, bsl: 0x2e601c00, bit: 0x2ea01c00, bif: 0x2ee01c00 },
    (bits) => bytewise(['v.$, v.$, v.$', bits])),
  mov: () => [
    ...bytewise(['v.$, v.$@5+16', 0x0ea01c00]),
    ...insertions(),
    ...vary(LANES, ['$, v.$[%]', 0x5e000400]),
    ['w, v.s[u2@19]', 0x0e043c00], ['x, v.d[u1@20]', 0x4e083c00],
  ],
  ins: insertions,
  umov: () => [...vary(NARROW_LANES, ['w, v.$[%]', 0x0e003c00]), ...vary(WIDE_LANE, ['x, v.$[%]', 0x4e003c00])],
  dup: () => [['v.16b, w', 0x4e010c00], ['v.8h, w', 0x4e020c00], ['v.4s, w', 0x4e040c00], ['v.2d, x', 0x4e080c00]],
  movi: () => [['v.2d, #0', 0x6f00e400], ['v.2d, #0xffffffffffffffff', 0x6f07e7e0]],
  cmtst: () => vary([['16b', 0], ['8h', 1 << 22], ['4s', 2 << 22], ['2d', 3 << 22]], ['v.$, v.$, v.$', 0x4e208c00]),
  cnt: () => bytewise(['v.$, v.$', 0x0e205800]),
  addv: () => bytewise(['b, v.$', 0x0e31b800]),
};
