// Which instructions have a vector form, and what that costs on a given vector unit.

import {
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
import { type Operation, type VectorUnit, vectorUnitOf } from './vector-units.ts';

/** The intrinsics that work lane by lane, with a fixed cost or a row of the unit's table. */
const INTRINSIC_COSTS = new Map<Intrinsic, number | Operation>([
  [Intrinsic.Fabs, 1],
  [Intrinsic.Sqrt, 6],
  [Intrinsic.Copysign, 'copySign'],
  [Intrinsic.Fmuladd, 'multiplyAdd'],
  [Intrinsic.Minnum, 'floatMinMax'],
  [Intrinsic.Maxnum, 'floatMinMax'],
  [Intrinsic.Smin, 'signedMinMax'],
  [Intrinsic.Smax, 'signedMinMax'],
  [Intrinsic.Umin, 'unsignedMinMax'],
  [Intrinsic.Umax, 'unsignedMinMax'],
  [Intrinsic.Abs, 'absolute'],
  [Intrinsic.SaddSat, 'saturating'],
  [Intrinsic.SsubSat, 'saturating'],
  [Intrinsic.UaddSat, 'saturating'],
  [Intrinsic.UsubSat, 'saturating'],
  [Intrinsic.Floor, 'round'],
  [Intrinsic.Ceil, 'round'],
  [Intrinsic.Trunc, 'round'],
  [Intrinsic.Rint, 'round'],
  [Intrinsic.Nearbyint, 'round'],
  [Intrinsic.Bswap, 'byteSwap'],
  [Intrinsic.Ctpop, 'populationCount'],
  [Intrinsic.Fshl, 'rotate'],
  [Intrinsic.Fshr, 'rotate'],
]);

/** Those that are the same instructions on one lane as on many. */
const SAME_AS_SCALAR: readonly Operation[] = ['copySign', 'multiplyAdd', 'floatMinMax'];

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

export class VectorTarget {
  readonly registerBits: number;

  constructor(readonly unit: VectorUnit) {
    this.registerBits = unit.registerBits;
  }

  scalarCost(instruction: Instruction): number {
    switch (instruction.opcode) {
      case Opcode.UDiv:
      case Opcode.URem:
      case Opcode.SDiv:
      case Opcode.SRem:
        return isConstant(instruction.right) ? 4 : 8;
      case Opcode.FDiv:
        return 4;
      case Opcode.Call: {
        const entry = INTRINSIC_COSTS.get(instruction.intrinsic) ?? codeSize(instruction);
        if (typeof entry === 'number') return entry;
        if (SAME_AS_SCALAR.includes(entry)) return this.costOf(entry, 64);
        return minMaxPredicate(instruction.intrinsic) !== null ? 2 : 1;
      }
      default:
        return codeSize(instruction);
    }
  }

  /** For one register of lanes that wide; 0 if the unit cannot do it. */
  costOf(operation: Operation, bits: number): number {
    return this.unit.operations[operation][Math.log2(bits) - 3];
  }

  /** How many registers hold that many lanes. */
  registers(bits: number, lanes: number): number {
    return Math.ceil((bits * lanes) / this.registerBits);
  }

  selectCost(bits: number, lanes: number): number {
    return this.costOf('select', 8) * this.registers(bits, lanes);
  }

  /** Of making lanes wider or narrower. */
  resizeCost(from: number, to: number, lanes: number, signed: boolean): number {
    if (from === to) return 0;
    const steps = Math.abs(Math.log2(to / from));
    if (to < from) return this.registers(from, lanes) * this.unit.truncation(steps);
    return this.registers(to, lanes) * this.unit.extension(steps, signed);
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
    const each = typeof entry === 'number' ? entry : this.costOf(entry, bits);
    const masking =
      instruction.opcode === Opcode.Select ? this.resizeCost(bitsOf(instruction.condition), bits, lanes, false) : 0;
    return each === 0 ? lanes * (this.scalarCost(instruction) + 3) : each * this.registers(bits, lanes) + masking;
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
        if (this.unit.convertsAllIntegers)
          return this.resizeCost(from, to, lanes, opcode === Opcode.SIToFP) + registers;
        if (from === 64) return 4 * lanes;
        return (
          this.resizeCost(from, 32, lanes, opcode === Opcode.SIToFP) +
          registers * (opcode === Opcode.UIToFP && from === 32 ? 6 : 1)
        );
      case Opcode.FPToSI:
      case Opcode.FPToUI:
        if (this.unit.convertsAllIntegers) return this.resizeCost(from, to, lanes, false) + registers;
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

  private entryFor(instruction: Instruction, isUniform: (value: Value) => boolean): number | Operation {
    switch (instruction.opcode) {
      case Opcode.Mul:
        return 'multiply';
      case Opcode.Shl:
      case Opcode.LShr:
        return isUniform(instruction.right) ? 'shift' : 'variableShift';
      case Opcode.AShr:
        return isUniform(instruction.right) ? 'arithmeticShift' : 'variableArithmeticShift';
      case Opcode.UDiv:
      case Opcode.SDiv:
        return isConstant(instruction.right) && isUniform(instruction.right) ? 'divideByConstant' : 0;
      case Opcode.URem:
      case Opcode.SRem:
        return isConstant(instruction.right) && isUniform(instruction.right) ? 'remainderByConstant' : 0;
      case Opcode.FDiv:
        return 'floatDivide';
      case Opcode.FRem:
        return 0;
      case Opcode.ICmp: {
        const { predicate } = instruction;
        return isEqualityPredicate(predicate)
          ? 'equal'
          : isSignedPredicate(predicate)
            ? 'signedOrder'
            : 'unsignedOrder';
      }
      case Opcode.Select:
        return 'select';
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
  (fn: IRFunction) => {
    const unit = vectorUnitOf(fn);
    return unit && new VectorTarget(unit);
  },
);
