// Advanced SIMD, by the classes of the architecture manual. A key names the instruction that has bit 29 clear, and
// then the one that has it set; `-` stands for none.

import { type Row, type Table, vary } from './rows.ts';

type Variant = readonly [words: string, bits: number];

const Q = 0x40000000;
const U = 0x20000000;
const SCALAR = 0x50000000;
const SIZE = 0x00c00000;
const LETTERS = 'bhsdq';

const arranged = (size: number, bytes: number): string => `v.${bytes >> size}${LETTERS[size]}`;

/**
 * The arrangements with these lanes, where a capital is a scalar. `$` is the operand, `%` the width of its lanes, and `^`
 * a whole register of lanes twice as wide.
 */
function lanes(letters: string): Variant[] {
  return [...letters].flatMap((letter): Variant[] => {
    const size = LETTERS.indexOf(letter.toLowerCase());
    if (letter < 'a') return [[`${LETTERS[size]} ${8 << size} ${LETTERS[size + 1]}`, SCALAR | (size << 22)]];
    return (size === 3 ? [16] : [8, 16]).map((bytes) => [
      `${arranged(size, bytes)} ${8 << size} ${arranged(size + 1, 16)}`,
      (size << 22) | (bytes === 16 ? Q : 0),
    ]);
  });
}

const without = (field: number, variants: Variant[]): Variant[] =>
  variants.map(([words, bits]) => [words, bits & ~field]);
/** Bit 23 is part of the operation. */
const floats = (letters: string): Variant[] => without(1 << 23, lanes(letters));
/** The count's field also gives the width. */
const shifted = (letters: string): Variant[] => without(SIZE, lanes(letters));
const isUpperHalf = ([, bits]: Variant): boolean => (bits & SCALAR) === Q;

function group(codes: Readonly<Record<string, number>>, rowsOf: (code: number) => Row[]): Table {
  const table: Record<string, () => Row[]> = {};
  for (const [names, code] of Object.entries(codes))
    for (const [index, name] of names.split(' ').entries())
      if (name !== '-') table[name] = () => rowsOf(code).map(([template, bits]) => [template, bits | (index * U)]);
  return table;
}

/** A class's template and fixed bits, and where its instructions have their codes. */
const kind =
  (template: string, bits: number, position: number, variantsOf: (letters: string) => Variant[] = lanes) =>
  (letters: string, codes: Readonly<Record<string, number>>): Table =>
    group(codes, (code) => vary(variantsOf(letters), [template, bits | (code << position)]));

/** The same for a class with lanes of two widths, where a mnemonic ends in 2 if the narrow lanes are an upper half. */
const mixed =
  (template: string, bits: number, position: number, variantsOf: (letters: string) => Variant[] = lanes) =>
  (letters: string, codes: Readonly<Record<string, number>>): Table => {
    const half = (isUpper: boolean): ReturnType<typeof kind> =>
      kind(template, bits, position, () => variantsOf(letters).filter((each) => isUpperHalf(each) === isUpper));
    const upper = Object.entries(half(true)(letters, codes)).map(([name, rows]) => [`${name}2`, rows]);
    return { ...half(false)(letters, codes), ...Object.fromEntries(upper) };
  };

// biome-ignore format: a table
function integerTables(): Table[] {
  const same = kind('$, $, $', 0x0e200400, 11);
  const unary = kind('$, $', 0x0e200800, 12);
  const bytewise = (...rows: Row[]): Row[] => vary(lanes('b'), ...rows);
  const long = mixed('^, $, $', 0x0e200000, 12);
  return [
    group({ 'and eor': 0, 'bic bsl': 1, 'orr bit': 2, 'orn bif': 3 }, (code) => bytewise(['$, $, $', 0x0e201c00 | (code << 22)])),
    group({ 'cnt mvn': 0, '- not': 0, '- rbit': 1 }, (code) => bytewise(['$, $', 0x0e205800 | (code << 22)])),
    same('bhs', {
      'shadd uhadd': 0, 'srhadd urhadd': 2, 'shsub uhsub': 4, 'smax umax': 12, 'smin umin': 13, 'sabd uabd': 14, 'saba uaba': 15,
      'mla mls': 18, mul: 19, 'smaxp umaxp': 20, 'sminp uminp': 21,
    }),
    same('bhsdBHSD', { 'sqadd uqadd': 1, 'sqsub uqsub': 5, 'sqshl uqshl': 9, 'sqrshl uqrshl': 11 }),
    same('bhsdD', { 'cmgt cmhi': 6, 'cmge cmhs': 7, 'sshl ushl': 8, 'srshl urshl': 10, 'add sub': 16, 'cmtst cmeq': 17 }),
    same('b', { '- pmul': 19 }),
    same('hsHS', { 'sqdmulh sqrdmulh': 22 }),
    same('bhsd', { addp: 23 }),
    kind('$, $, $', 0x0e008400, 11)('hsHS', { '- sqrdmlah': 0, '- sqrdmlsh': 1 }),
    group({ 'sdot udot': 0 }, () => [['v.2s, v.8b, v.8b', 0x0e809400], ['v.4s, v.16b, v.16b', 0x4e809400]]),
    unary('bhs', { rev64: 0, 'cls clz': 4 }),
    unary('bh', { '- rev32': 0 }),
    unary('b', { rev16: 1 }),
    unary('bhsdBHSD', { 'suqadd usqadd': 3, 'sqabs sqneg': 7 }),
    unary('bhsdD', { 'abs neg': 11 }),
    unary('s', { 'urecpe ursqrte': 28 }),
    kind('$, $, #0', 0x0e200800, 12)('bhsdD', { 'cmgt cmge': 8, 'cmeq cmle': 9, cmlt: 10 }),
    mixed('$, ^', 0x0e200800, 12)('bhs', { xtn: 18 }),
    mixed('$, ^', 0x0e200800, 12)('bhsBHS', { '- sqxtun': 18, 'sqxtn uqxtn': 20 }),
    long('bhs', { 'saddl uaddl': 0, 'ssubl usubl': 2, 'sabal uabal': 5, 'sabdl uabdl': 7, 'smlal umlal': 8, 'smlsl umlsl': 10, 'smull umull': 12 }),
    long('hsHS', { sqdmlal: 9, sqdmlsl: 11, sqdmull: 13 }),
    long('bd', { pmull: 14 }),
    { pmull: () => [['v.1q, v.1d, v.1d', 0x0ee0e000]] },
    mixed('^, ^, $', 0x0e200000, 12)('bhs', { 'saddw uaddw': 1, 'ssubw usubw': 3 }),
    mixed('$, ^, ^', 0x0e200000, 12)('bhs', { 'addhn raddhn': 4, 'subhn rsubhn': 6 }),
  ];
}

// biome-ignore format: a table
function shiftTables(): Table[] {
  const [left, right] = ['$, $, left%', '$, $, right%'].map((template) => kind(template, 0x0f000400, 11, shifted));
  const narrow = mixed('$, ^, right%', 0x0f000400, 11, shifted);
  return [
    right('bhsdD', { 'sshr ushr': 0, 'ssra usra': 2, 'srshr urshr': 4, 'srsra ursra': 6, '- sri': 8 }),
    right('sdSD', { 'scvtf ucvtf': 28, 'fcvtzs fcvtzu': 31 }),
    left('bhsdD', { 'shl sli': 10 }),
    left('bhsdBHSD', { '- sqshlu': 12, 'sqshl uqshl': 14 }),
    narrow('bhs', { shrn: 16, rshrn: 17 }),
    narrow('bhsBHS', { '- sqshrun': 16, '- sqrshrun': 17, 'sqshrn uqshrn': 18, 'sqrshrn uqrshrn': 19 }),
    mixed('^, $, left%', 0x0f000400, 11, shifted)('bhs', { 'sshll ushll': 20 }),
    mixed('^, $, #%', 0x0e213800, 0)('bhs', { '- shll': 0 }),
    mixed('^, $', 0x0f00a400, 0, (letters) => lanes(letters).map(([words, bits]) => [words, (bits & Q) | (0x80000 << ((bits & SIZE) >> 22))]))(
      'bhs', { 'sxtl uxtl': 0 }),
  ];
}

// biome-ignore format: a table
function floatTables(): Table[] {
  // Bit 23, as part of a code at bit 11 and at bit 12.
  const [A, B] = [1 << 12, 1 << 11];
  const same = kind('$, $, $', 0x0e200400, 11, floats);
  const unary = kind('$, $', 0x0e200800, 12, floats);
  const halved = (letters: string): Variant[] => lanes(letters).map(([words, bits]) => [words, bits - (1 << 22)]);
  return [
    same('sd', {
      'fmaxnm fmaxnmp': 24, fmla: 25, 'fadd faddp': 26, '- fmul': 27, 'fmax fmaxp': 30, '- fdiv': 31,
      'fminnm fminnmp': A | 24, fmls: A | 25, fsub: A | 26, 'fmin fminp': A | 30,
    }),
    same('sdSD', { fmulx: 27, 'fcmeq fcmge': 28, '- facge': 29, frecps: 31, '- fabd': A | 26, '- fcmgt': A | 28, '- facgt': A | 29, frsqrts: A | 31 }),
    unary('sd', { 'frintn frinta': 24, 'frintm frintx': 25, 'fabs fneg': B | 15, frintp: B | 24, 'frintz frinti': B | 25, '- fsqrt': B | 31 }),
    unary('sdSD', {
      'fcvtns fcvtnu': 26, 'fcvtms fcvtmu': 27, 'fcvtas fcvtau': 28, 'scvtf ucvtf': 29, 'fcvtps fcvtpu': B | 26, 'fcvtzs fcvtzu': B | 27,
      'frecpe frsqrte': B | 29,
    }),
    unary('SD', { frecpx: B | 31 }),
    kind('$, $, #0.0', 0x0ea00800, 12, floats)('sdSD', { 'fcmgt fcmge': 12, 'fcmeq fcmle': 13, fcmlt: 14 }),
    mixed('$, ^', 0x0e216800, 0, halved)('hs', { fcvtn: 0 }),
    mixed('$, ^', 0x0e216800, 0, halved)('sS', { '- fcvtxn': 0 }),
    mixed('^, $', 0x0e217800, 0, halved)('hs', { fcvtl: 0 }),
    group({ fmla: 1, fmls: 5, 'fmul fmulx': 9 }, (code) => [
      ...vary(floats('sS'), ['$, $, v.s[factor32]', 0x0f800000 | (code << 12)]),
      ...vary(floats('dD'), ['$, $, v.d[factor64]', 0x0f800000 | (code << 12)]),
    ]),
  ];
}

/** Those that combine neighbouring lanes, or all. */
// biome-ignore format: a table
function reductionTables(): Table[] {
  const across: Variant[] = [['v.8b b h', 0], ['v.16b b h', Q], ['v.4h h s', 1 << 22], ['v.8h h s', Q | (1 << 22)], ['v.4s s d', Q | (2 << 22)]];
  const paired = [0, 1, 2].flatMap((size) =>
    [8, 16].map((bytes): Variant => [`${arranged(size, bytes)} ${arranged(size + 1, bytes)}`, (size << 22) | (bytes === 16 ? Q : 0)]));
  return [
    group({ 'smaxv umaxv': 10, 'sminv uminv': 26, addv: 27 }, (code) => vary(across, ['%, $', 0x0e300800 | (code << 12)])),
    group({ 'saddlv uaddlv': 0 }, () => vary(across, ['^, $', 0x0e303800])),
    group({ 'saddlp uaddlp': 2, 'sadalp uadalp': 6 }, (code) => vary(paired, ['%, $', 0x0e200800 | (code << 12)])),
    group({ fmaxnmv: 0xc, fmaxv: 0xf, fminnmv: 0x80c, fminv: 0x80f }, (code) => [['s, v.4s', 0x6e300800 | (code << 12)]]),
    group({ fmaxnmp: 0xc, faddp: 0xd, fmaxp: 0xf, fminnmp: 0x80c, fminp: 0x80f }, (code) =>
      [['s, v.2s', 0x7e300800 | (code << 12)], ['d, v.2d', 0x7e700800 | (code << 12)]]),
    { addp: () => [['d, v.2d', 0x5ef1b800]] },
  ];
}

// biome-ignore format: a table
function moveTables(): Table[] {
  /** The letter of a lane, the operand that picks one in the field at bit 16, that in the field at bit 11, and its mark. */
  const picked: Variant[] = [['b u4@17 u4@11', 0x10000], ['h u3@18 u3@12', 0x20000], ['s u2@19 u2@13', 0x40000], ['d u1@20 u1@14', 0x80000]];
  const [narrow, wide] = [picked.slice(0, 3), picked.slice(3)];
  const insertions = (): Row[] => [
    ...vary(picked, ['v.$[%], v.$[^]', 0x6e000400]), ...vary(narrow, ['v.$[%], w', 0x4e001c00]), ...vary(wide, ['v.$[%], x', 0x4e001c00]),
  ];
  const extractions = (): Row[] => vary(picked, ['$, v.$[%]', 0x5e000400]);
  const duplications = (): Row[] => picked.flatMap((lane, size) => shifted(LETTERS[size]).flatMap(([words, q]) => {
    const [result] = words.split(' ');
    return vary([lane], [`${result}, ${size === 3 ? 'x' : 'w'}`, 0x0e000c00 | q], [`${result}, v.$[%]`, 0x0e000400 | q]);
  }));
  const shiftedBytes = (bits: number): Row[] => [
    ...vary(shifted('s'), ['$, byte', bits], ...[0, 8, 16, 24].map((count): Row => [`$, byte, lsl #${count}`, bits | (count << 10)])),
    ...vary(shifted('h'), ['$, byte', bits | 0x8000], ['$, byte, lsl #0', bits | 0x8000], ['$, byte, lsl #8', bits | 0xa000]),
  ];
  return [
    {
      mov: () => [
        ...vary(lanes('b'), ['$, $@5+16', 0x0ea01c00]), ...insertions(), ...extractions(), ['w, v.s[u2@19]', 0x0e043c00], ['x, v.d[u1@20]', 0x4e083c00],
      ],
      ins: insertions,
      umov: () => [...vary(narrow, ['w, v.$[%]', 0x0e003c00]), ...vary(wide, ['x, v.$[%]', 0x4e003c00])],
      smov: () => [...vary(picked.slice(0, 2), ['w, v.$[%]', 0x0e002c00]), ...vary(narrow, ['x, v.$[%]', 0x4e002c00])],
      dup: () => [...duplications(), ...extractions()],
      ext: () => [['v.8b, v.8b, v.8b, #u3@11', 0x2e000000], ['v.16b, v.16b, v.16b, #u4@11', 0x6e000000]],
      movi: () => [...vary(lanes('b'), ['$, byte', 0x0f00e400]), ['v.2d, bytemask', 0x6f00e400], ['d, bytemask', 0x2f00e400]],
      fmov: () => [...vary(shifted('s'), ['$, float@5', 0x0f00f400]), ['v.2d, float@5', 0x6f00f400]],
    },
    group({ 'movi mvni': 0 }, () => [...shiftedBytes(0x0f000400), ...vary(shifted('s'), ['$, byte, msl #8', 0x0f00c400], ['$, byte, msl #16', 0x0f00d400])]),
    group({ 'orr bic': 0 }, () => shiftedBytes(0x0f001400)),
    kind('$, $, $', 0x0e000800, 12)('bhsd', { uzp1: 1, trn1: 2, zip1: 3, uzp2: 5, trn2: 6, zip2: 7 }),
    group({ tbl: 0, tbx: 1 }, (code) =>
      [1, 2, 3, 4].flatMap((count) => vary(lanes('b'), [`$, list${count}.16b@5, $@16`, 0x0e000000 | ((count - 1) << 13) | (code << 12)]))),
  ];
}

/** An access of so many bytes, and the two forms of it that step the address afterwards. */
function stepping(template: string, bits: number, bytes: number): Row[] {
  return [
    [`${template}, [xsp@5]`, bits],
    [`${template}, [xsp@5], #${bytes}`, bits | 0x009f0000],
    [`${template}, [xsp@5], x@16`, bits | 0x00800000],
  ];
}

/** `ld2`, `st3`, `ld4r` and their like, for structures of `count` members. */
// biome-ignore format: a table
function structureTable(count: number): Table {
  const LOAD = 1 << 22;
  const single = 0x0d000000 | (((count - 1) & 1) << 21) | (((count - 1) >> 1) << 13);
  const whole = (length: number, bits: number, moved: (size: number, bytes: number) => number): Row[] =>
    [0, 1, 2, 3].flatMap((size) => [8, 16].flatMap((bytes) => count > 1 && bits < single && 1 << size === bytes ? [] :
      stepping(`list${length}.${arranged(size, bytes).slice(2)}`, bits | (size << 10) | (bytes === 16 ? Q : 0), length * moved(size, bytes))));
  const rows = (bits: number): Row[] => [
    ...(count === 1 ? [7, 10, 6, 2] : [16 - 4 * count]).flatMap((code, index) => whole(count + index, 0x0c000000 | bits | (code << 12), (_, bytes) => bytes)),
    ...[0, 0x4000, 0x8000, 0x8400].flatMap((code, size) => stepping(`list${count}.${LETTERS[size]}[lane${8 << size}]`, single | bits | code, count << size)),
  ];
  return {
    [`ld${count}`]: () => rows(LOAD),
    [`st${count}`]: () => rows(0),
    [`ld${count}r`]: () => whole(count, single | LOAD | 0xc000, (size) => 1 << size),
  };
}

// biome-ignore format: a table
function cryptographyTables(): Table[] {
  const coded = (template: string, bits: number, codes: Readonly<Record<string, number>>): Table =>
    group(codes, (code) => [[template, bits | (code << 12)]]);
  return [
    coded('v.16b, v.16b', 0x4e280800, { aese: 4, aesd: 5, aesmc: 6, aesimc: 7 }),
    coded('q, s, v.4s', 0x5e000000, { sha1c: 0, sha1p: 1, sha1m: 2 }),
    coded('q, q, v.4s', 0x5e000000, { sha256h: 4, sha256h2: 5 }),
    coded('v.4s, v.4s, v.4s', 0x5e000000, { sha1su0: 3, sha256su1: 6 }),
    coded('s, s', 0x5e280800, { sha1h: 0 }),
    coded('v.4s, v.4s', 0x5e280800, { sha1su1: 1, sha256su0: 2 }),
    coded('v.16b, v.16b, v.16b, v.16b', 0xce000000, { eor3: 0, bcax: 0x200 }),
  ];
}

/** A mnemonic may be in several. */
export function neonTables(): Table[] {
  const classes = [moveTables, integerTables, shiftTables, floatTables, reductionTables, cryptographyTables];
  return [...classes.flatMap((tables) => tables()), ...[1, 2, 3, 4].map(structureTable)];
}
