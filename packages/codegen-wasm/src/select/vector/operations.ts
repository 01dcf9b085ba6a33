// Operations on vectors that are held in v128. Each function here gives the way to select an instruction, or undefined
// if there is none, so the legaliser and the selector cannot disagree.

import { isMaskType } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CallLike,
  type CastInst,
  type CompareInst,
  type Instruction,
  Intrinsic,
  isBinaryInst,
  isCastInst,
  isUnsignedPredicate,
  Opcode,
  signedPredicate,
  splatInteger,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import { type Family, findOperation, type Shape } from '../../code/operations.ts';
import type { Builder } from '../../graph/builder.ts';
import type { Node } from '../../graph/graph.ts';
import { BINARY_STEMS, compareFloats, comparisonStem, FLOAT_STEMS, isShift } from '../arithmetic.ts';
import type { PartTable } from '../parts.ts';
import type { Nodes, Selector } from '../selector.ts';
import {
  defineMask,
  extractLane,
  gatherBytes,
  integerShape,
  maskAt,
  resizeLanes,
  selectShuffle,
  shapeOf,
  splatLane,
} from './lanes.ts';

export type Lowering = (selector: Selector) => Nodes;

const INTEGER_STEMS: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.Abs]: 'abs',
  [Intrinsic.Smin]: 'min_s',
  [Intrinsic.Smax]: 'max_s',
  [Intrinsic.Umin]: 'min_u',
  [Intrinsic.Umax]: 'max_u',
  [Intrinsic.SaddSat]: 'add_sat_s',
  [Intrinsic.UaddSat]: 'add_sat_u',
  [Intrinsic.SsubSat]: 'sub_sat_s',
  [Intrinsic.UsubSat]: 'sub_sat_u',
};

/** Not masks, nor the floats that are held as bits. */
function isComputed(parts: PartTable, type: Type): boolean {
  return !isMaskType(type) && (!type.scalar.isFloatingPoint() || shapeOf(parts, type)[0] === 'f');
}

/** `combine` gets the operands' registers, one of each at a time. */
function byRegister(operands: readonly Value[], combine: (builder: Builder, nodes: Nodes) => Node): Lowering {
  return (selector) => {
    const all = operands.map((value) => selector.all(value));
    return all[0].map((_, index) =>
      combine(
        selector.builder,
        all.map((nodes) => nodes[index]),
      ),
    );
  };
}

function direct(family: Family, stem: string | undefined, operands: readonly Value[]): Lowering | undefined {
  if (stem === undefined || findOperation(family, stem) === undefined) return undefined;
  return byRegister(operands, (builder, nodes) => builder.emit(family, stem, nodes));
}

function repeated(builder: Builder, bits: number, lane: bigint): Node {
  return builder.constant('v128', (((1n << 128n) - 1n) / ((1n << BigInt(bits)) - 1n)) * lane);
}

function shift(parts: PartTable, shape: Shape, { opcode, left, right }: BinaryInst): Lowering | undefined {
  const constant = splatInteger(right);
  // A shuffle that legalisation takes apart would no longer be seen to be a splat.
  const isSplat = right.opcode === Opcode.ShuffleVector && splatLane(right) >= 0 && vectorOperation(parts, right);
  if (constant === null && !isSplat) return undefined;
  return (selector) => {
    const { builder } = selector;
    const count =
      constant === null
        ? builder.resize(extractLane(selector, right.type, selector.all(right), 0)[0], 'i32')
        : selector.word(constant);
    return selector.all(left).map((node) => builder.emit(shape, BINARY_STEMS[opcode]!, [node, count]));
  };
}

/** The low byte of a product of 16 bits is that of the even lanes, and the odd lanes need only be moved down. */
function multiplyBytes(builder: Builder, [a, b]: Nodes): Node {
  const lowBytes = repeated(builder, 16, 0xffn);
  const even = builder.emit('v128', 'and', [builder.emit('i16x8', 'mul', [a, b]), lowBytes]);
  const factors = [
    builder.emit('i16x8', 'shr_u', [a, builder.constant('i32', 8)]),
    builder.emit('v128', 'andnot', [b, lowBytes]),
  ];
  return builder.emit('v128', 'or', [even, builder.emit('i16x8', 'mul', factors)]);
}

/** One instruction extends and multiplies. */
function multiply(builder: Builder, shape: Shape, [a, b]: Nodes): Node {
  if (shape === 'i8x16') return multiplyBytes(builder, [a, b]);
  return a.op === b.op && a.op.family === shape && a.op.stem.startsWith('extend')
    ? builder.emit(shape, a.op.stem.replace('extend', 'extmul'), [a.args[0], b.args[0]])
    : builder.emit(shape, 'mul', [a, b]);
}

function binary(parts: PartTable, instruction: BinaryInst): Lowering | undefined {
  const { opcode, left, right, type } = instruction;
  const stem = BINARY_STEMS[opcode];
  if (opcode >= Opcode.And && opcode <= Opcode.Xor) {
    if (!isMaskType(type)) return direct('v128', stem, [left, right]);
    return (selector) => {
      const bits = selector.wideMasks.get(left)?.bits ?? parts.laneBits(type);
      const [a, b] = [maskAt(selector, left, bits), maskAt(selector, right, bits)];
      return defineMask(
        selector,
        instruction,
        a.map((node, index) => selector.builder.emit('v128', stem!, [node, b[index]])),
        bits,
      );
    };
  }
  if (!isComputed(parts, type)) return undefined;
  const shape = shapeOf(parts, type);
  if (opcode === Opcode.Mul) return byRegister([left, right], (builder, nodes) => multiply(builder, shape, nodes));
  return isShift(opcode) ? shift(parts, shape, instruction) : direct(shape, stem, [left, right]);
}

function compare(parts: PartTable, comparison: CompareInst): Lowering | undefined {
  const { opcode, predicate, left, right } = comparison;
  if (!isComputed(parts, left.type)) return undefined;
  const shape = shapeOf(parts, left.type);
  const lanes = byRegister([left, right], (builder, nodes) => {
    if (opcode === Opcode.FCmp) return compareFloats(builder, shape, predicate, nodes[0], nodes[1]);
    if (shape !== 'i64x2' || !isUnsignedPredicate(predicate))
      return builder.emit(shape, comparisonStem(predicate), nodes);
    const biased = nodes.map((node) => builder.emit('v128', 'xor', [node, repeated(builder, 64, 1n << 63n)]));
    return builder.emit(shape, comparisonStem(signedPredicate(predicate)), biased);
  });
  return (selector) => defineMask(selector, comparison, lanes(selector), parts.laneBits(left.type));
}

/** Applies an instruction that widens the two low lanes of 32 bits. */
function widenPairs(builder: Builder, nodes: Nodes, count: number, stem: string): Nodes {
  return Array.from({ length: Math.ceil(count / 2) }, (_, pair) =>
    builder.emit(
      'f64x2',
      stem,
      gatherBytes(builder, nodes, 8, (byte) => 8 * pair + byte),
    ),
  );
}

/** Applies an instruction that leaves its two results in the low lanes of 32 bits. */
function narrowPairs(builder: Builder, nodes: Nodes, count: number, shape: Shape, stem: string): Nodes {
  const pairs = nodes.map((node) => builder.emit(shape, stem, [node]));
  return gatherBytes(builder, pairs, 4 * count, (byte) => 16 * (byte >> 3) + (byte & 7));
}

function floatToInteger(parts: PartTable, value: Value, type: Type, isSigned: boolean): Lowering | undefined {
  const [count, bits, sign] = [type.elementCount, parts.laneBits(type), isSigned ? 's' : 'u'];
  if (bits > 32) return undefined;
  return (selector) => {
    const { builder } = selector;
    const words =
      parts.laneBits(value.type) === 32
        ? selector.all(value).map((node) => builder.emit('i32x4', `trunc_sat_f32x4_${sign}`, [node]))
        : narrowPairs(builder, selector.all(value), count, 'i32x4', `trunc_sat_f64x2_${sign}_zero`);
    return resizeLanes(builder, words, count, 32, bits, false);
  };
}

function maskCast(parts: PartTable, instruction: CastInst): Lowering | undefined {
  const { opcode, value, type } = instruction;
  if (opcode === Opcode.Trunc) {
    const bits = parts.laneBits(value.type);
    const spread = byRegister([value], (builder, [node]) => {
      const distance = builder.constant('i32', bits - 1);
      return builder.emit(integerShape(bits), 'shr_s', [
        builder.emit(integerShape(bits), 'shl', [node, distance]),
        distance,
      ]);
    });
    return (selector) => defineMask(selector, instruction, spread(selector), bits);
  }
  if (opcode === Opcode.BitCast && type.isInteger() && type.bitWidth <= 32) {
    const shape = shapeOf(parts, value.type);
    return (selector) => {
      const { builder } = selector;
      const words = selector
        .all(value)
        .map((node, index) => builder.binary('shl', builder.emit(shape, 'bitmask', [node]), 16 * index));
      return [words.reduce((low, high) => builder.binary('or', low, high))];
    };
  }
  if (opcode !== Opcode.SExt && opcode !== Opcode.ZExt) return undefined;
  return (selector) =>
    maskAt(selector, value, parts.laneBits(type)).map((node) =>
      opcode === Opcode.SExt ? node : selector.builder.emit(shapeOf(parts, type), 'neg', [node]),
    );
}

function cast(parts: PartTable, instruction: CastInst): Lowering | undefined {
  const { opcode, value, type } = instruction;
  if (isMaskType(type) || isMaskType(value.type)) return maskCast(parts, instruction);
  if (opcode === Opcode.BitCast || !isComputed(parts, type) || !isComputed(parts, value.type)) return undefined;
  const [count, from, to] = [type.elementCount, parts.laneBits(value.type), parts.laneBits(type)];
  switch (opcode) {
    case Opcode.FPExt:
      return (selector) => widenPairs(selector.builder, selector.all(value), count, 'promote_low_f32x4');
    case Opcode.FPTrunc:
      return (selector) => narrowPairs(selector.builder, selector.all(value), count, 'f32x4', 'demote_f64x2_zero');
    case Opcode.FPToSI:
    case Opcode.FPToUI:
      return floatToInteger(parts, value, type, opcode === Opcode.FPToSI);
    case Opcode.SIToFP:
    case Opcode.UIToFP:
      if (from > 32) return undefined;
      return (selector) => {
        const { builder } = selector;
        const words = resizeLanes(builder, selector.all(value), count, from, 32, opcode === Opcode.SIToFP);
        const sign = opcode === Opcode.SIToFP || from < 32 ? 's' : 'u';
        return to === 32
          ? words.map((node) => builder.emit('f32x4', `convert_i32x4_${sign}`, [node]))
          : widenPairs(builder, words, count, `convert_low_i32x4_${sign}`);
      };
    default:
      return (selector) => resizeLanes(selector.builder, selector.all(value), count, from, to, opcode === Opcode.SExt);
  }
}

export function vectorOperation(parts: PartTable, instruction: Instruction): Lowering | undefined {
  if (!parts.isSimd(instruction.operand(0).type)) return undefined;
  if (isBinaryInst(instruction)) return binary(parts, instruction);
  if (isCastInst(instruction)) return cast(parts, instruction);
  const { type } = instruction;
  switch (instruction.opcode) {
    case Opcode.ICmp:
    case Opcode.FCmp:
      return compare(parts, instruction);
    case Opcode.FNeg:
      return isComputed(parts, type) ? direct(shapeOf(parts, type), 'neg', [instruction.value]) : undefined;
    case Opcode.ShuffleVector:
      return (selector) => selectShuffle(selector, instruction);
    case Opcode.Select:
      return (selector) => {
        const [a, b] = [selector.all(instruction.trueValue), selector.all(instruction.falseValue)];
        const mask = maskAt(selector, instruction.condition, parts.laneBits(type));
        return mask.map((node, index) => selector.builder.emit('v128', 'bitselect', [a[index], b[index], node]));
      };
    default:
      return undefined;
  }
}

/** Bytes are counted, and then added up in pairs. */
function countOnes(builder: Builder, node: Node, bits: number): Node {
  let sums = builder.emit('i8x16', 'popcnt', [node]);
  for (let width = 8; width < bits; width *= 2)
    sums = builder.emit(integerShape(2 * width), `extadd_pairwise_${integerShape(width)}_u`, [sums]);
  return sums;
}

export function vectorIntrinsic(parts: PartTable, call: CallLike): Lowering | undefined {
  const { intrinsic, type } = call;
  const value = call.operand(0);
  if (!parts.isSimd(value.type) || !parts.isSimd(type) || !isComputed(parts, value.type)) return undefined;
  const bits = type.scalar.bitWidth;
  if (intrinsic === Intrinsic.FptosiSat || intrinsic === Intrinsic.FptouiSat)
    return bits === 32 ? floatToInteger(parts, value, type, intrinsic === Intrinsic.FptosiSat) : undefined;
  if (intrinsic === Intrinsic.Ctpop)
    return bits <= 32 ? byRegister([value], (builder, [node]) => countOnes(builder, node, bits)) : undefined;
  const operands = call.arguments.filter((argument) => argument.type.isVector());
  return direct(shapeOf(parts, value.type), FLOAT_STEMS[intrinsic] ?? INTEGER_STEMS[intrinsic], operands);
}
