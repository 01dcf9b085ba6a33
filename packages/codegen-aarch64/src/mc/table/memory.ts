// Loads, stores and atomics.

import { family, type Row, type Table, vary, withWideBits } from './rows.ts';

/** The bits of an access by an unscaled offset, for the letter of its register and the bytes that it moves. */
type Access = readonly [register: string, bytes: number, bits: number];

const LOAD = 0x00400000;
// biome-ignore format: a table
const STORES: readonly Access[] = [
  ['w', 4, 0xb8000000], ['x', 8, 0xf8000000], ['b', 1, 0x3c000000], ['h', 2, 0x7c000000], ['s', 4, 0xbc000000],
  ['d', 8, 0xfc000000], ['q', 16, 0x3c800000],
];

/** By the mnemonic of the scaled form. @timeless */
// biome-ignore format: a table
const ACCESSES: Readonly<Record<string, readonly Access[]>> = {
  str: STORES,
  ldr: STORES.map(([register, bytes, bits]) => [register, bytes, bits | LOAD]),
  strb: [['w', 1, 0x38000000]], ldrb: [['w', 1, 0x38400000]], ldrsb: [['w', 1, 0x38c00000], ['x', 1, 0x38800000]],
  strh: [['w', 2, 0x78000000]], ldrh: [['w', 2, 0x78400000]], ldrsh: [['w', 2, 0x78c00000], ['x', 2, 0x78800000]],
  ldrsw: [['x', 4, 0xb8800000]],
  prfm: [['prefetch', 8, 0xf8800000]],
};

/** `ldur` for `ldr`. */
export function unscaledMnemonic(mnemonic: string): string {
  return mnemonic === 'prfm' ? 'prfum' : `${mnemonic.slice(0, 2)}u${mnemonic.slice(2)}`;
}

function scaled([register, bytes, bits]: Access): Row[] {
  const start = `${register}, [xsp@5`;
  const shift = ` #${Math.log2(bytes)}`;
  const indexed = (index: string, extension: string, option: number): Row[] => [
    [`${start}, ${index}@16${extension === 'lsl' ? '' : `, ${extension}`}]`, bits | 0x00200800 | (option << 13)],
    [`${start}, ${index}@16, ${extension}${shift}]`, bits | 0x00201800 | (option << 13)],
  ];
  const updating: Row[] = [
    [`${start}], #s9@12`, bits | 0x400],
    [`${start}, #s9@12]!`, bits | 0xc00],
  ];
  return [
    [`${start}]`, bits | 0x01000000],
    [`${start}, #u12*${bytes}@10]`, bits | 0x01000000],
    [`${start}, low${bytes}]`, bits | 0x01000000],
    ...indexed('x', 'lsl', 3),
    ...indexed('w', 'uxtw', 2),
    ...indexed('w', 'sxtw', 6),
    ...(register === 'prefetch' ? [] : updating),
  ];
}

function unscaled([register, , bits]: Access): Row[] {
  return [
    [`${register}, [xsp@5]`, bits],
    [`${register}, [xsp@5, #s9@12]`, bits],
  ];
}

function pairs(bits: number, variants: readonly (readonly [string, number])[]): Row[] {
  const start = '$, $@10, [xsp@5';
  return vary(
    variants,
    [`${start}]`, bits | 0x01000000],
    [`${start}, #s7*%@15]`, bits | 0x01000000],
    [`${start}], #s7*%@15`, bits | 0x00800000],
    [`${start}, #s7*%@15]!`, bits | 0x01800000],
  );
}

/** The mnemonics for each size of an atomic access, whose template has `$` for its registers. */
function sized(bits: Readonly<Record<string, number>>, template: string): Table {
  return Object.fromEntries(
    Object.entries(bits).flatMap(([name, own]) => [
      [name, () => withWideBits(0x40000000, [template, own | 0x80000000])],
      [`${name}b`, () => [[template.replaceAll('$', 'w'), own]]],
      [`${name}h`, () => [[template.replaceAll('$', 'w'), own | 0x40000000]]],
    ]),
  );
}

/** Adds the mnemonics that acquire, release, or do both. */
function ordered(bits: Readonly<Record<string, number>>, acquire: number, release: number): Record<string, number> {
  const orders = Object.entries({ '': 0, a: acquire, l: release, al: acquire | release });
  return Object.fromEntries(
    Object.entries(bits).flatMap(([name, own]) => orders.map(([suffix, extra]) => [name + suffix, own | extra])),
  );
}

// biome-ignore format: a table
const LITERALS: readonly Row[] = [
  ['w, literal19', 0x18000000], ['x, literal19', 0x58000000], ['s, literal19', 0x1c000000], ['d, literal19', 0x5c000000],
  ['q, literal19', 0x9c000000],
];

/** @timeless */
// biome-ignore format: a table
export const MEMORY_TABLE: Table = {
  ...Object.fromEntries(Object.entries(ACCESSES).flatMap(([name, accesses]) => [
    [name, () => [...accesses.flatMap(scaled), ...(name === 'ldr' ? LITERALS : [])]],
    [unscaledMnemonic(name), () => accesses.flatMap(unscaled)],
  ])),
  ...family({ stp: 0x28000000, ldp: 0x28400000 }, (bits) =>
    pairs(bits, [['w 4', 0], ['x 8', 0x80000000], ['s 4', 0x04000000], ['d 8', 0x44000000], ['q 16', 0x84000000]])),
  ldpsw: () => pairs(0x68400000, [['x 4', 0]]),

  ...sized({ ldxr: 0x085f7c00, ldaxr: 0x085ffc00, ldar: 0x08dffc00, stlr: 0x089ffc00, ldapr: 0x38bfc000 }, '$, [xsp]'),
  ...sized({ stxr: 0x08007c00, stlxr: 0x0800fc00 }, 'w@16, $@0, [xsp@5]'),
  ...family({ ldxp: 0x887f0000, ldaxp: 0x887f8000 }, (bits) => withWideBits(0x40000000, ['$, $@10, [xsp@5]', bits])),
  ...family({ stxp: 0x88200000, stlxp: 0x88208000 }, (bits) => withWideBits(0x40000000, ['w@16, $@0, $@10, [xsp@5]', bits])),
  ...sized({
    ...ordered({ cas: 0x08a07c00 }, 0x00400000, 0x8000),
    ...ordered({
      ldadd: 0x38200000, ldclr: 0x38201000, ldeor: 0x38202000, ldset: 0x38203000, ldsmax: 0x38204000, ldsmin: 0x38205000,
      ldumax: 0x38206000, ldumin: 0x38207000, swp: 0x38208000,
    }, 0x00800000, 0x00400000),
  }, '$@16, $@0, [xsp@5]'),
};
