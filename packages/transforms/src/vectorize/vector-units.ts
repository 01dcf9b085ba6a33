// What each target's vector unit can do, and at what cost, in units of a simple scalar instruction. The figures are
// the reciprocal throughputs of the instruction sequences needed.

import { Attribute, type IRFunction } from '@tsllvm/ir-core';

/** For lanes of 8, 16, 32 and 64 bits. 0 where each lane must be done by itself. */
export type LaneCosts = readonly [number, number, number, number];

export type Operation = keyof typeof SSE2_OPERATIONS;

/** All that the vectorisers know of a target. */
export interface VectorUnit {
  readonly registerBits: number;
  /** For each register. */
  readonly operations: Readonly<Record<Operation, LaneCosts>>;
  /** The shuffles for each register of each field of an array of structures, by the number of fields. */
  readonly interleaving: Readonly<Record<number, LaneCosts>>;
  /** For each register made by doubling the width of lanes that many times. */
  extension(steps: number, signed: boolean): number;
  /** For each register read when halving it. */
  truncation(steps: number): number;
  /** Whether integers of either sign and of 64 bits convert to and from floating point in one instruction. */
  readonly convertsAllIntegers: boolean;
  /** How many vectors a small loop should keep in flight. */
  readonly maxParts: number;
}

// biome-ignore format: a column is a width
const SSE2_OPERATIONS = {
  multiply:                [6, 1, 5, 7],
  shift:                   [2, 1, 1, 1],
  arithmeticShift:         [4, 1, 1, 4],
  variableShift:           [0, 0, 10, 4],
  variableArithmeticShift: [0, 0, 10, 0],
  divideByConstant:        [12, 5, 10, 0],
  remainderByConstant:     [14, 14, 14, 0],
  equal:                   [1, 1, 1, 3],
  signedOrder:             [1, 1, 1, 7],
  unsignedOrder:           [2, 3, 3, 7],
  select:                  [2, 2, 2, 2],
  signedMinMax:            [4, 1, 3, 9],
  unsignedMinMax:          [1, 2, 6, 10],
  absolute:                [2, 2, 3, 4],
  saturating:              [1, 1, 7, 0],
  byteSwap:                [0, 3, 7, 0],
  populationCount:         [10, 13, 14, 11],
  rotate:                  [5, 3, 3, 3],
  round:                   [0, 0, 0, 0],
  floatDivide:             [0, 0, 4, 4],
  floatMinMax:             [0, 0, 4, 4],
  multiplyAdd:             [0, 0, 2, 2],
  copySign:                [0, 0, 3, 3],
  reversedAccess:          [6, 6, 2, 2],
  maskedAccess:            [0, 0, 0, 0],
  laneAccess:              [1.5, 1, 1, 1],
} satisfies Record<string, LaneCosts>;

const SSE2: VectorUnit = {
  registerBits: 128,
  operations: SSE2_OPERATIONS,
  interleaving: { 2: [3, 3, 1, 1], 3: [14, 9, 3, 1], 4: [7, 6, 2, 1] },
  extension: (steps, signed) => Math.min(steps, 1.5) + (signed ? 1 : 0),
  truncation: (steps) => (steps === 1 ? 1.5 : 2),
  convertsAllIntegers: false,
  maxParts: 2,
};

const SSE4: VectorUnit = {
  ...SSE2,
  // biome-ignore format: a column is a width
  operations: {
    ...SSE2_OPERATIONS,
    multiply:                [5, 1, 2, 6],
    variableShift:           [0, 0, 8, 4],
    variableArithmeticShift: [0, 0, 8, 0],
    divideByConstant:        [12, 5, 7, 0],
    equal:                   [1, 1, 1, 1],
    signedOrder:             [1, 1, 1, 2],
    unsignedOrder:           [2, 2, 2, 4],
    select:                  [1, 1, 1, 1],
    signedMinMax:            [1, 1, 1, 3],
    unsignedMinMax:          [1, 1, 1, 5],
    absolute:                [1, 1, 1, 3],
    saturating:              [1, 1, 5, 0],
    byteSwap:                [0, 1, 1, 1],
    populationCount:         [6, 9, 11, 7],
    round:                   [0, 0, 1, 1],
    reversedAccess:          [2, 2, 2, 2],
    laneAccess:              [1, 1, 1, 1],
  },
  extension: () => 1,
};

const AVX2: VectorUnit = {
  ...SSE4,
  registerBits: 256,
  // biome-ignore format: a column is a width
  operations: {
    ...SSE4.operations,
    arithmeticShift:         [4, 1, 1, 3],
    variableShift:           [0, 8, 1, 1],
    variableArithmeticShift: [0, 0, 1, 0],
    saturating:              [1, 1, 5, 9],
    floatDivide:             [0, 0, 6, 6],
    maskedAccess:            [0, 0, 2, 2],
  },
  // Most shuffles stay within a half of the register.
  interleaving: { 2: [6, 6, 2, 2], 3: [28, 18, 6, 2], 4: [14, 12, 4, 2] },
  maxParts: 4,
};

const NEON: VectorUnit = {
  registerBits: 128,
  // biome-ignore format: a column is a width
  operations: {
    multiply:                [1, 1, 2, 0],
    shift:                   [1, 1, 1, 1],
    arithmeticShift:         [1, 1, 1, 1],
    variableShift:           [2, 2, 2, 2],
    variableArithmeticShift: [2, 2, 2, 2],
    divideByConstant:        [6, 6, 7, 0],
    remainderByConstant:     [8, 8, 10, 0],
    equal:                   [1, 1, 1, 1],
    signedOrder:             [1, 1, 1, 1],
    unsignedOrder:           [1, 1, 1, 1],
    select:                  [1, 1, 1, 1],
    signedMinMax:            [1, 1, 1, 2],
    unsignedMinMax:          [1, 1, 1, 2],
    absolute:                [1, 1, 1, 1],
    saturating:              [1, 1, 1, 1],
    byteSwap:                [0, 1, 1, 1],
    populationCount:         [1, 2, 3, 4],
    rotate:                  [2, 2, 2, 2],
    round:                   [0, 0, 1, 1],
    floatDivide:             [0, 0, 6, 6],
    floatMinMax:             [0, 0, 1, 1],
    multiplyAdd:             [0, 0, 1, 1],
    copySign:                [0, 0, 1, 1],
    reversedAccess:          [2, 2, 2, 2],
    maskedAccess:            [0, 0, 0, 0],
    laneAccess:              [1, 1, 1, 1],
  },
  interleaving: { 2: [1, 1, 1, 1], 3: [3, 3, 3, 1], 4: [3, 3, 3, 1] },
  extension: (steps) => Math.min(steps, 1.5),
  truncation: () => 1,
  convertsAllIntegers: true,
  maxParts: 2,
};

/** What engines make of the instructions on x86-64, the weaker of the two CPUs that they mostly run on. @timeless */
const SIMD128: VectorUnit = {
  ...SSE4,
  // biome-ignore format: a column is a width
  operations: {
    ...SSE4.operations,
    multiply:                [6, 1, 2, 6],
    variableShift:           [0, 0, 0, 0],
    variableArithmeticShift: [0, 0, 0, 0],
    divideByConstant:        [14, 12, 14, 0],
    select:                  [2, 2, 2, 2],
    signedMinMax:            [1, 1, 1, 5],
    unsignedMinMax:          [1, 1, 1, 7],
    saturating:              [1, 1, 7, 0],
    populationCount:         [7, 9, 11, 0],
    floatMinMax:             [0, 0, 6, 6],
  },
  extension: (steps) => Math.min(steps, 1.5),
};

const AVX2_CPUS = /^(x86-64-v[34]|haswell|core-avx2|broadwell|skylake.*|.*lake(-.*)?|.*rapids|znver\d+)$/;
const SSE4_CPUS = /^(x86-64-v2|nehalem|corei7.*|westmere|sandybridge|ivybridge|b[dt]ver[2-4])$/;

type UnitChooser = (cpu: string, features: readonly string[]) => VectorUnit | null;

const x86Unit: UnitChooser = (cpu, features) => {
  if (features.includes('-sse') || features.includes('-sse2')) return null;
  const has = (feature: string, cpus: RegExp): boolean =>
    features.includes(`+${feature}`) || (cpus.test(cpu) && !features.includes(`-${feature}`));
  if (has('avx2', AVX2_CPUS) && !features.includes('-avx')) return AVX2;
  return has('sse4.2', SSE4_CPUS) ? SSE4 : SSE2;
};

const aarch64Unit: UnitChooser = (_, features) =>
  features.includes('-neon') || features.includes('-fp-armv8') ? null : NEON;

const wasmUnit: UnitChooser = (cpu, features) =>
  features.includes('+simd128') ||
  features.includes('+relaxed-simd') ||
  (cpu === 'bleeding-edge' && !features.includes('-simd128'))
    ? SIMD128
    : null;

/** A module with no triple is for x86-64. */
const CHOOSERS: readonly (readonly [triple: RegExp, choose: UnitChooser])[] = [
  [/^(x86_64|amd64|$)/, x86Unit],
  [/^(aarch64|arm64e?)(-|$)/, aarch64Unit],
  [/^wasm32(-|$)/, wasmUnit],
];

/** Null if the function may not use vectors, or is for a target that we know no costs of. */
export function vectorUnitOf(fn: IRFunction): VectorUnit | null {
  const attributes = fn.attributes.fn;
  const { targetTriple } = fn.parent!;
  const choose = CHOOSERS.find(([triple]) => triple.test(targetTriple))?.[1];
  if (choose === undefined) return null;
  if (attributes.has(Attribute.NoImplicitFloat) || attributes.has(Attribute.StrictFP)) return null;
  return choose(attributes.getString('target-cpu') ?? '', (attributes.getString('target-features') ?? '').split(','));
}
