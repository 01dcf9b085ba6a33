// What vector operations cost, in units of a simple scalar instruction. The figures are reciprocal throughputs of
// the instruction sequences that x86 needs at each level of its vector extensions.

import {
  Attribute,
  type CastInst,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isBinaryInst,
  isBinaryOpcode,
  isCastInst,
  isCastOpcode,
  isConstant,
  isDataElementType,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { codeSize } from '../analysis/code-size.ts';
import { minMaxPredicate } from '../analysis/value/match.ts';
import { type Analysis, CFG, defineAnalysis } from '../pass-manager/analysis.ts';
import type { FoldingBuilder } from '../utils/folding-builder.ts';

export enum VectorLevel {
  Sse2,
  Sse4,
  Avx2,
}

const AVX2_CPUS = /^(x86-64-v[34]|haswell|core-avx2|broadwell|skylake.*|.*lake(-.*)?|.*rapids|znver\d+)$/;
const SSE4_CPUS = /^(x86-64-v2|nehalem|corei7.*|westmere|sandybridge|ivybridge|b[dt]ver[2-4])$/;

/** For lanes of 8, 16, 32 and 64 bits, at each `VectorLevel`. 0 where each lane must be done by itself. */
type CostTable = readonly (readonly [number, number, number, number])[];

// biome-ignore format: a row is a level
const COSTS = {
  multiply:         [[6, 1, 5, 7],  [5, 1, 2, 6], [5, 1, 2, 6]],
  shift:            [[2, 1, 1, 1],  [2, 1, 1, 1], [2, 1, 1, 1]],
  arithmeticShift:  [[4, 1, 1, 4],  [4, 1, 1, 4], [4, 1, 1, 3]],
  variableShift:    [[0, 0, 10, 4], [0, 0, 8, 4], [0, 8, 1, 1]],
  divideByConstant: [[12, 5, 10, 0], [12, 5, 7, 0], [12, 5, 7, 0]],
  equal:            [[1, 1, 1, 3],  [1, 1, 1, 1], [1, 1, 1, 1]],
  signedOrder:      [[1, 1, 1, 7],  [1, 1, 1, 2], [1, 1, 1, 2]],
  unsignedOrder:    [[2, 3, 3, 7],  [2, 2, 2, 4], [2, 2, 2, 4]],
  select:           [[2, 2, 2, 2],  [1, 1, 1, 1], [1, 1, 1, 1]],
  signedMinMax:     [[4, 1, 3, 9],  [1, 1, 1, 3], [1, 1, 1, 3]],
  unsignedMinMax:   [[1, 2, 6, 10], [1, 1, 1, 5], [1, 1, 1, 5]],
  absolute:         [[2, 2, 3, 4],  [1, 1, 1, 3], [1, 1, 1, 3]],
  saturating:       [[1, 1, 7, 0],  [1, 1, 5, 0], [1, 1, 5, 9]],
  round:            [[0, 0, 0, 0],  [0, 0, 1, 1], [0, 0, 1, 1]],
  byteSwap:         [[0, 3, 7, 0],  [0, 1, 1, 1], [0, 1, 1, 1]],
  populationCount:  [[10, 13, 14, 11], [6, 9, 11, 7], [6, 9, 11, 7]],
  rotate:           [[5, 3, 3, 3],  [5, 3, 3, 3], [5, 3, 3, 3]],
} satisfies Record<string, CostTable>;

/** The intrinsics that work lane by lane, with a fixed cost or a table. */
const INTRINSIC_COSTS = new Map<Intrinsic, number | CostTable>([
  [Intrinsic.Fabs, 1],
  [Intrinsic.Copysign, 3],
  [Intrinsic.Fmuladd, 2],
  [Intrinsic.Sqrt, 6],
  [Intrinsic.Minnum, 4],
  [Intrinsic.Maxnum, 4],
  [Intrinsic.Smin, COSTS.signedMinMax],
  [Intrinsic.Smax, COSTS.signedMinMax],
  [Intrinsic.Umin, COSTS.unsignedMinMax],
  [Intrinsic.Umax, COSTS.unsignedMinMax],
  [Intrinsic.Abs, COSTS.absolute],
  [Intrinsic.SaddSat, COSTS.saturating],
  [Intrinsic.SsubSat, COSTS.saturating],
  [Intrinsic.UaddSat, COSTS.saturating],
  [Intrinsic.UsubSat, COSTS.saturating],
  [Intrinsic.Floor, COSTS.round],
  [Intrinsic.Ceil, COSTS.round],
  [Intrinsic.Trunc, COSTS.round],
  [Intrinsic.Rint, COSTS.round],
  [Intrinsic.Nearbyint, COSTS.round],
  [Intrinsic.Bswap, COSTS.byteSwap],
  [Intrinsic.Ctpop, COSTS.populationCount],
  [Intrinsic.Fshl, COSTS.rotate],
  [Intrinsic.Fshr, COSTS.rotate],
]);

export function isLaneType(type: Type): boolean {
  if (type.kind === TypeKind.Integer) return type.bitWidth === 1 || (isDataElementType(type) && type.bitWidth <= 64);
  return (
    type.kind === TypeKind.Float ||
    type.kind === TypeKind.Double ||
    (type.kind === TypeKind.Pointer && type.addressSpace === 0)
  );
}

/** Whether an instruction other than a memory access has a vector form that does the same in each lane. */
export function hasVectorForm(instruction: Instruction): boolean {
  if (!isLaneType(instruction.type)) return false;
  if (instruction.opcode === Opcode.Call) return INTRINSIC_COSTS.has(instruction.intrinsic) && !instruction.hasBundles;
  const { opcode } = instruction;
  const isLaneWise =
    isBinaryOpcode(opcode) ||
    isCastOpcode(opcode) ||
    opcode === Opcode.ICmp ||
    opcode === Opcode.FCmp ||
    opcode === Opcode.Select ||
    opcode === Opcode.FNeg ||
    opcode === Opcode.Freeze;
  return isLaneWise && instruction.operands.every((operand) => isLaneType(operand.type));
}

/** The vector form of such an instruction. A call's `operands` are its arguments. */
export function emitVectorForm(
  builder: FoldingBuilder,
  instruction: Instruction,
  operands: readonly Value[],
  type: Type,
  flags: number,
): Value {
  const [first, second, third] = operands;
  if (isBinaryInst(instruction)) return builder.binary(instruction.opcode, first, second, flags);
  if (isCastInst(instruction)) return builder.cast(instruction.opcode, first, type, flags);
  switch (instruction.opcode) {
    case Opcode.ICmp:
    case Opcode.FCmp:
      return builder.compare(instruction.predicate, first, second, flags);
    case Opcode.Select:
      return builder.select(first, second, third);
    case Opcode.FNeg:
      return builder.floatNegate(first, flags);
    case Opcode.Call: {
      // The second argument of `abs` is an immediate.
      const args = instruction.intrinsic === Intrinsic.Abs ? [first, instruction.operand(1)] : operands;
      const call = builder.call(getIntrinsicDeclaration(builder.module, instruction.intrinsic, [type]), args);
      call.flags = flags;
      return call;
    }
    default:
      return builder.freeze(first);
  }
}

export function scalarCost(instruction: Instruction): number {
  switch (instruction.opcode) {
    case Opcode.UDiv:
    case Opcode.URem:
    case Opcode.SDiv:
    case Opcode.SRem:
      return isConstant(instruction.right) ? 4 : 8;
    case Opcode.FDiv:
      return 4;
    case Opcode.Call: {
      const cost = INTRINSIC_COSTS.get(instruction.intrinsic);
      return typeof cost === 'number'
        ? cost
        : cost === undefined
          ? codeSize(instruction)
          : minMaxPredicate(instruction.intrinsic) !== null
            ? 2
            : 1;
    }
    default:
      return codeSize(instruction);
  }
}

export class VectorTarget {
  readonly registerBits: number;

  private constructor(readonly level: VectorLevel) {
    this.registerBits = level === VectorLevel.Avx2 ? 256 : 128;
  }

  /** Null if the function may not use vectors, or is for a target that we know no costs of. */
  static of(fn: IRFunction): VectorTarget | null {
    const attributes = fn.attributes.fn;
    const triple = fn.parent!.targetTriple;
    const features = (attributes.getString('target-features') ?? '').split(',');
    const cpu = attributes.getString('target-cpu') ?? '';
    if (
      attributes.has(Attribute.NoImplicitFloat) ||
      attributes.has(Attribute.StrictFP) ||
      !/^(x86_64|amd64|$)/.test(triple)
    )
      return null;
    if (features.includes('-sse') || features.includes('-sse2') || fn.parent!.dataLayout.pointerBits() !== 64)
      return null;
    const has = (feature: string, cpus: RegExp): boolean =>
      features.includes(`+${feature}`) || (cpus.test(cpu) && !features.includes(`-${feature}`));
    if (has('avx2', AVX2_CPUS) && !features.includes('-avx')) return new VectorTarget(VectorLevel.Avx2);
    return new VectorTarget(has('sse4.2', SSE4_CPUS) ? VectorLevel.Sse4 : VectorLevel.Sse2);
  }

  /** How many registers hold that many lanes. */
  registers(bits: number, lanes: number): number {
    return Math.ceil((bits * lanes) / this.registerBits);
  }

  selectCost(bits: number, lanes: number): number {
    return COSTS.select[this.level][0] * this.registers(bits, lanes);
  }

  /** Of making lanes wider or narrower. */
  resizeCost(from: number, to: number, lanes: number, signed: boolean): number {
    if (from === to) return 0;
    const steps = Math.abs(Math.log2(to / from));
    if (to < from) return this.registers(from, lanes) * (steps === 1 ? 1.5 : 2);
    return this.registers(to, lanes) * (this.level === VectorLevel.Sse2 ? Math.min(steps, 1.5) + (signed ? 1 : 0) : 1);
  }

  /**
   * Of an instruction that `hasVectorForm`. `bitsOf` gives the width of a value's lanes; `isUniform`, whether they
   * are all equal.
   */
  cost(
    instruction: Instruction,
    lanes: number,
    bitsOf: (value: Value) => number,
    isUniform: (value: Value) => boolean,
  ): number {
    const isComparison = instruction.opcode === Opcode.ICmp || instruction.opcode === Opcode.FCmp;
    const bits = bitsOf(isComparison ? instruction.left : instruction);
    if (isCastInst(instruction)) return this.castCost(instruction, lanes, bitsOf(instruction.value), bits);
    const entry = this.entryFor(instruction, isUniform);
    const each = typeof entry === 'number' ? entry : entry[this.level][Math.log2(bits) - 3];
    const masking =
      instruction.opcode === Opcode.Select ? this.resizeCost(bitsOf(instruction.condition), bits, lanes, false) : 0;
    return each === 0 ? lanes * (scalarCost(instruction) + 3) : each * this.registers(bits, lanes) + masking;
  }

  private castCost({ opcode, value }: CastInst, lanes: number, from: number, to: number): number {
    const registers = this.registers(Math.max(from, to), lanes);
    switch (opcode) {
      case Opcode.Trunc:
      case Opcode.ZExt:
      case Opcode.SExt:
        return this.resizeCost(from, to, lanes, opcode === Opcode.SExt) + (value.type.bitWidth === 1 ? registers : 0);
      case Opcode.SIToFP:
      case Opcode.UIToFP:
        if (from === 64) return 4 * lanes;
        return (
          this.resizeCost(from, 32, lanes, opcode === Opcode.SIToFP) +
          registers * (opcode === Opcode.UIToFP && from === 32 ? 6 : 1)
        );
      case Opcode.FPToSI:
      case Opcode.FPToUI:
        return to === 64 || (opcode === Opcode.FPToUI && to === 32)
          ? 4 * lanes
          : this.resizeCost(32, to, lanes, false) + registers;
      case Opcode.FPExt:
      case Opcode.FPTrunc:
        return registers;
      default:
        return this.resizeCost(from, to, lanes, false);
    }
  }

  private entryFor(instruction: Instruction, isUniform: (value: Value) => boolean): number | CostTable {
    switch (instruction.opcode) {
      case Opcode.Mul:
        return COSTS.multiply;
      case Opcode.Shl:
      case Opcode.LShr:
        return isUniform(instruction.right) ? COSTS.shift : COSTS.variableShift;
      case Opcode.AShr:
        return isUniform(instruction.right)
          ? COSTS.arithmeticShift
          : instruction.type.bitWidth === 32
            ? COSTS.variableShift
            : 0;
      case Opcode.UDiv:
      case Opcode.SDiv:
        return isConstant(instruction.right) && isUniform(instruction.right) ? COSTS.divideByConstant : 0;
      case Opcode.URem:
      case Opcode.SRem:
        return isConstant(instruction.right) && isUniform(instruction.right) && instruction.type.bitWidth < 64 ? 14 : 0;
      case Opcode.FDiv:
        return this.level === VectorLevel.Avx2 ? 6 : 4;
      case Opcode.FRem:
        return 0;
      case Opcode.ICmp: {
        const { predicate } = instruction;
        return isEqualityPredicate(predicate)
          ? COSTS.equal
          : isSignedPredicate(predicate)
            ? COSTS.signedOrder
            : COSTS.unsignedOrder;
      }
      case Opcode.Select:
        return COSTS.select;
      case Opcode.Call: {
        const isFunnel = instruction.intrinsic === Intrinsic.Fshl || instruction.intrinsic === Intrinsic.Fshr;
        return isFunnel && !isUniform(instruction.operand(2)) ? 0 : INTRINSIC_COSTS.get(instruction.intrinsic)!;
      }
      default:
        return 1;
    }
  }
}

export const vectorTargetAnalysis: Analysis<IRFunction, VectorTarget | null> = defineAnalysis(
  'vector-target',
  { dependsOn: CFG },
  VectorTarget.of,
);
