// WebAssembly's instructions. The encoder, the printer and the selector all work from this table.

export type ValueType = 'i32' | 'i64' | 'f32' | 'f64' | 'v128';
export type Shape = 'i8x16' | 'i16x8' | 'i32x4' | 'i64x2' | 'f32x4' | 'f64x2';
/** What stands before the dot of a name. Control instructions have nothing there. */
export type Family = ValueType | Shape | 'local' | 'global' | 'memory' | '';

export enum ImmediateKind {
  None,
  /** A label's depth, a local or a lane. */
  Index,
  Constant,
  Labels,
  Lanes,
  Memory,
  Function,
  Signature,
  Global,
}

export enum Effect {
  None,
  Reads,
  Writes,
}

export interface Operation {
  readonly family: Family;
  readonly stem: string;
  readonly name: string;
  readonly code: readonly number[];
  readonly immediate: ImmediateKind;
  readonly effect: Effect;
  /** Null also where the operands or the immediate decide. */
  readonly result: ValueType | null;
  /** How many bytes a load or store touches. */
  readonly accessSize: number;
}

const ORDERS = 'eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const FLOAT_ORDERS = 'eq ne lt gt le ge';
const INTEGER_ARITHMETIC = 'clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr';
const FLOAT_ARITHMETIC = 'abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign';
const FLOAT_LANES = 'abs neg - sqrt add sub mul div min max pmin pmax';
const SATURATING = 'shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u';

type Row = readonly [opcode: number, family: Family, stems: string];

/**
 * Each row gives consecutive opcodes, and `-` skips one. The second byte of an opcode above 0xff counts on from its
 * prefix. A stem that ends in `*` stands for its signed form and then its unsigned one.
 */
// biome-ignore format: a table
function rows(): Row[] {
  const halves = (stem: string, from: Shape): string =>
    `${stem}_low_${from}_s ${stem}_high_${from}_s ${stem}_low_${from}_u ${stem}_high_${from}_u`;
  return [
    [0x00, '', 'unreachable - block loop if else - - - - - end br br_if br_table return'],
    [0x10, '', 'call call_indirect return_call return_call_indirect - - - - - - drop select'],
    [0x20, 'local', 'get set tee'], [0x23, 'global', 'get set'],
    [0x28, 'i32', 'load'], [0x29, 'i64', 'load'], [0x2a, 'f32', 'load'], [0x2b, 'f64', 'load'],
    [0x2c, 'i32', 'load8* load16*'], [0x30, 'i64', 'load8* load16* load32*'],
    [0x36, 'i32', 'store'], [0x37, 'i64', 'store'], [0x38, 'f32', 'store'], [0x39, 'f64', 'store'],
    [0x3a, 'i32', 'store8 store16'], [0x3c, 'i64', 'store8 store16 store32'],
    [0x3f, 'memory', 'size grow'], [0xfc0a, 'memory', 'copy fill'],
    [0x41, 'i32', 'const'], [0x42, 'i64', 'const'], [0x43, 'f32', 'const'], [0x44, 'f64', 'const'],
    [0x45, 'i32', `eqz ${ORDERS}`], [0x50, 'i64', `eqz ${ORDERS}`],
    [0x5b, 'f32', FLOAT_ORDERS], [0x61, 'f64', FLOAT_ORDERS],
    [0x67, 'i32', INTEGER_ARITHMETIC], [0x79, 'i64', INTEGER_ARITHMETIC],
    [0x8b, 'f32', FLOAT_ARITHMETIC], [0x99, 'f64', FLOAT_ARITHMETIC],
    [0xa7, 'i32', 'wrap_i64 trunc_f32* trunc_f64*'], [0xac, 'i64', 'extend_i32* trunc_f32* trunc_f64*'],
    [0xb2, 'f32', 'convert_i32* convert_i64* demote_f64'], [0xb7, 'f64', 'convert_i32* convert_i64* promote_f32'],
    [0xbc, 'i32', 'reinterpret_f32'], [0xbd, 'i64', 'reinterpret_f64'],
    [0xbe, 'f32', 'reinterpret_i32'], [0xbf, 'f64', 'reinterpret_i64'],
    [0xc0, 'i32', 'extend8_s extend16_s'], [0xc2, 'i64', 'extend8_s extend16_s extend32_s'],
    [0xfc00, 'i32', 'trunc_sat_f32* trunc_sat_f64*'], [0xfc04, 'i64', 'trunc_sat_f32* trunc_sat_f64*'],

    [0xfd00, 'v128', 'load - - - - - - - - - - store const'], [0xfd0d, 'i8x16', 'shuffle swizzle splat'],
    [0xfd10, 'i16x8', 'splat'], [0xfd11, 'i32x4', 'splat'], [0xfd12, 'i64x2', 'splat'],
    [0xfd13, 'f32x4', 'splat'], [0xfd14, 'f64x2', 'splat'],
    [0xfd15, 'i8x16', 'extract_lane* replace_lane'], [0xfd18, 'i16x8', 'extract_lane* replace_lane'],
    [0xfd1b, 'i32x4', 'extract_lane replace_lane'], [0xfd1d, 'i64x2', 'extract_lane replace_lane'],
    [0xfd1f, 'f32x4', 'extract_lane replace_lane'], [0xfd21, 'f64x2', 'extract_lane replace_lane'],
    [0xfd23, 'i8x16', ORDERS], [0xfd2d, 'i16x8', ORDERS], [0xfd37, 'i32x4', ORDERS],
    [0xfd41, 'f32x4', FLOAT_ORDERS], [0xfd47, 'f64x2', FLOAT_ORDERS],
    [0xfd4d, 'v128', 'not and andnot or xor bitselect any_true load8_lane load16_lane load32_lane load64_lane'],
    [0xfd58, 'v128', 'store8_lane store16_lane store32_lane store64_lane load32_zero load64_zero'],
    [0xfd5e, 'f32x4', 'demote_f64x2_zero'], [0xfd5f, 'f64x2', 'promote_low_f32x4'],
    [0xfd60, 'i8x16', 'abs neg popcnt all_true bitmask narrow_i16x8*'], [0xfd67, 'f32x4', 'ceil floor trunc nearest'],
    [0xfd6b, 'i8x16', `${SATURATING} - - min* max* - avgr_u`],
    [0xfd74, 'f64x2', 'ceil floor - - - - trunc'], [0xfd94, 'f64x2', 'nearest'],
    [0xfd7c, 'i16x8', 'extadd_pairwise_i8x16*'], [0xfd7e, 'i32x4', 'extadd_pairwise_i16x8*'],
    [0xfd80, 'i16x8', `abs neg q15mulr_sat_s all_true bitmask narrow_i32x4* ${halves('extend', 'i8x16')} ${SATURATING}`],
    [0xfd95, 'i16x8', `mul min* max* - avgr_u ${halves('extmul', 'i8x16')}`],
    [0xfda0, 'i32x4', `abs neg - all_true bitmask - - ${halves('extend', 'i16x8')} shl shr* add - - sub`],
    [0xfdb5, 'i32x4', `mul min* max* dot_i16x8_s - ${halves('extmul', 'i16x8')}`],
    [0xfdc0, 'i64x2', `abs neg - all_true bitmask - - ${halves('extend', 'i32x4')} shl shr* add - - sub`],
    [0xfdd5, 'i64x2', `mul eq ne lt_s gt_s le_s ge_s ${halves('extmul', 'i32x4')}`],
    [0xfde0, 'f32x4', FLOAT_LANES], [0xfdec, 'f64x2', FLOAT_LANES],
    [0xfdf8, 'i32x4', 'trunc_sat_f32x4* - - trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero'],
    [0xfdfa, 'f32x4', 'convert_i32x4*'], [0xfdfe, 'f64x2', 'convert_low_i32x4*'],
  ];
}

const IMMEDIATES: readonly (readonly [name: RegExp, kind: ImmediateKind])[] = [
  [/load|store/, ImmediateKind.Memory],
  [/^br$|^br_if|^local|_lane/, ImmediateKind.Index],
  [/const$/, ImmediateKind.Constant],
  [/br_table/, ImmediateKind.Labels],
  [/shuffle/, ImmediateKind.Lanes],
  [/call$/, ImmediateKind.Function],
  [/call_indirect/, ImmediateKind.Signature],
  [/^global/, ImmediateKind.Global],
];

/** Immediates that never vary here: the empty type of a block, and the number of the only memory. */
const FIXED_IMMEDIATES: Readonly<Record<string, readonly number[]>> = {
  block: [0x40],
  loop: [0x40],
  if: [0x40],
  'memory.size': [0],
  'memory.grow': [0],
  'memory.copy': [0, 0],
  'memory.fill': [0],
};

/** What holds one lane. */
export function laneTypeOf(shape: Shape): ValueType {
  return shape === 'i8x16' || shape === 'i16x8' ? 'i32' : (shape.slice(0, 3) as ValueType);
}

export function bitsIn(type: ValueType): number {
  return type === 'i32' || type === 'f32' ? 32 : type === 'v128' ? 128 : 64;
}

function resultOf(family: Family, stem: string): ValueType | null {
  if (/^(store|copy$|fill|set)/.test(stem) || family === '' || family === 'local') return null;
  if (family === 'global' || family === 'memory' || /true|bitmask/.test(stem)) return 'i32';
  if (family.includes('x')) return stem.startsWith('extract') ? laneTypeOf(family as Shape) : 'v128';
  return /^(eqz?|ne|[lg][te](_.)?)$/.test(stem) ? 'i32' : (family as ValueType);
}

function describe(opcode: number, family: Family, stem: string): Operation {
  const name = family === '' ? stem : `${family}.${stem}`;
  const low = opcode & 0xff;
  const code = opcode === low ? [low] : [opcode >> 8, low, ...(low < 0x80 ? [] : [1])];
  const immediate = IMMEDIATES.find(([pattern]) => pattern.test(name))?.[1] ?? ImmediateKind.None;
  const writes = /store|call|global.set|memory.(grow|copy|fill)|unreachable/.test(name);
  return {
    family,
    stem,
    name,
    code: [...code, ...(FIXED_IMMEDIATES[name] ?? [])],
    immediate,
    effect: writes ? Effect.Writes : /load|global.get|memory.size/.test(name) ? Effect.Reads : Effect.None,
    result: resultOf(family, stem),
    accessSize: immediate === ImmediateKind.Memory ? Number(/\d+/.exec(stem)?.[0] ?? family.slice(1)) / 8 : 0,
  };
}

export function allOperations(): Operation[] {
  return rows().flatMap(([first, family, stems]) =>
    stems
      .replace(/(\S+)\*/g, '$1_s $1_u')
      .split(' ')
      .flatMap((stem, step) => (stem === '-' ? [] : describe(first + step, family, stem))),
  );
}

let families: Map<Family, Map<string, Operation>> | undefined;

export function findOperation(family: Family, stem: string): Operation | undefined {
  if (families === undefined) {
    families = new Map();
    for (const each of allOperations())
      families.set(each.family, (families.get(each.family) ?? new Map()).set(each.stem, each));
  }
  return families.get(family)!.get(stem);
}

export function operation(family: Family, stem: string): Operation {
  const found = findOperation(family, stem);
  if (found === undefined) throw new Error(`WebAssembly has no ${family}.${stem}`);
  return found;
}
