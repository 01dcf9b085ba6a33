// The range of an integer, from its definition alone.

import {
  Attribute,
  type AttributeSet,
  type BinaryInst,
  type ConstantInt,
  Flag,
  type Instruction,
  Intrinsic,
  isBinaryInst,
  type MDNode,
  MetadataKind,
  Opcode,
  type PhiInst,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { ConstantRange } from './constant-range.ts';
import { integerOf, widthOf } from './match.ts';
import { binaryRange, castRange, intrinsicRange, rangesNeverOverflow } from './range-arithmetic.ts';

const MAX_RANGE_DEPTH = 4;

export function rangeFromMetadata(node: MDNode): ConstantRange {
  let range: ConstantRange | null = null;
  for (let index = 0; index < node.operands.length; index += 2) {
    const lower = node.valueAt(index) as ConstantInt;
    const piece = ConstantRange.halfOpen(
      lower.type.bitWidth,
      lower.unsigned,
      (node.valueAt(index + 1) as ConstantInt).unsigned,
    );
    range = range === null ? piece : range.union(piece);
  }
  return range!;
}

function rangeFromAttributes(attributes: AttributeSet): ConstantRange | null {
  const range = attributes.range;
  return range === undefined ? null : ConstantRange.halfOpen(range.width, range.lower, range.upper);
}

/** What a `range` attribute or `!range` promises of a value. */
export function declaredRange(value: Value): ConstantRange | null {
  if (value.kind === ValueKind.Argument) return rangeFromAttributes(value.attributes);
  if (value.opcode === Opcode.Load && value.attachments.length === 0) return null;
  if (value.opcode === Opcode.Call || value.opcode === Opcode.Invoke) {
    const callee = value.calledFunction;
    const range =
      rangeFromAttributes(value.attributes.result) ?? (callee && rangeFromAttributes(callee.attributes.result));
    if (range !== null) return range;
  } else if (value.opcode !== Opcode.Load) return null;
  const node = value.getMetadata(MetadataKind.Range);
  return node === null ? null : rangeFromMetadata(node);
}

/** Whether an integer comes from outside with no promise, so that there is nothing to learn of it. */
export function isUnconstrained(value: Value): boolean {
  if (value.opcode === Opcode.Load) return value.getMetadata(MetadataKind.Range) === null;
  if (value.kind === ValueKind.Argument) return !value.attributes.has(Attribute.Range);
  return value.opcode === Opcode.Call && value.intrinsic === Intrinsic.None && declaredRange(value) === null;
}

/** The step of a phi of the form `phi [start], [phi op step]`; the start is the phi's other operand. */
export function recurrenceStep(phi: PhiInst): BinaryInst | null {
  if (phi.operandCount !== 2) return null;
  for (let index = 0; index < 2; index++) {
    const next = phi.operand(index);
    if (isBinaryInst(next) && next.left === phi) return next;
  }
  return null;
}

export function recurrenceStart(phi: PhiInst, step: BinaryInst): Value {
  return phi.operand(phi.operand(0) === step ? 1 : 0);
}

/** The values that a counter can reach from `start`, if it only moves one way. */
export function monotonicRange(step: BinaryInst, start: ConstantRange): ConstantRange | null {
  const width = start.width;
  if (start.isFull || start.isEmpty) return null;
  if (step.opcode === Opcode.LShr || step.opcode === Opcode.UDiv)
    return ConstantRange.between(width, 0n, start.max(false));
  if (step.opcode !== Opcode.Add) return null;
  const stride = integerOf(step.right);
  if (stride !== null && step.flags & Flag.NoSignedWrap) {
    return ConstantRange.allowedBy(stride.number < 0 ? Predicate.Sle : Predicate.Sge, start);
  }
  return step.flags & Flag.NoUnsignedWrap ? ConstantRange.allowedBy(Predicate.Uge, start) : null;
}

/** The range of an integer instruction other than a phi, given a way to find those of its operands. */
export function instructionRange(instruction: Instruction, rangeOf: (value: Value) => ConstantRange): ConstantRange {
  const width = widthOf(instruction);
  switch (instruction.opcode) {
    case Opcode.Trunc:
    case Opcode.ZExt:
    case Opcode.SExt:
      return castRange(instruction.opcode, rangeOf(instruction.value), width, instruction.flags);
    case Opcode.Select: {
      const ifTrue = rangeOf(instruction.trueValue);
      return ifTrue.isFull ? ifTrue : ifTrue.union(rangeOf(instruction.falseValue));
    }
    case Opcode.Call:
      return intrinsicRange(instruction, rangeOf) ?? declaredRange(instruction) ?? ConstantRange.full(width);
    default:
      if (!isBinaryInst(instruction)) return declaredRange(instruction) ?? ConstantRange.full(width);
      return binaryRange(instruction.opcode, rangeOf(instruction.left), rangeOf(instruction.right), instruction.flags);
  }
}

function phiRange(phi: PhiInst, depth: number): ConstantRange {
  const width = widthOf(phi);
  const step = recurrenceStep(phi);
  if (step !== null)
    return monotonicRange(step, valueRange(recurrenceStart(phi, step), depth)) ?? ConstantRange.full(width);
  if (phi.operandCount > 8 || phi.operandCount === 0) return ConstantRange.full(width);
  let range = valueRange(phi.operand(0), depth);
  for (let index = 1; index < phi.operandCount && !range.isFull; index++)
    range = range.union(valueRange(phi.operand(index), depth));
  return range;
}

/** One finder for each depth, so that a query makes no closure. */
const FINDERS = Array.from({ length: MAX_RANGE_DEPTH }, (_, depth) => (value: Value) => valueRange(value, depth + 1));

/** Holds every lane of an integer or vector of integers that is not poison. */
export function valueRange(value: Value, depth = 0): ConstantRange {
  if (value.kind !== ValueKind.Instruction) {
    const constant = integerOf(value);
    return constant !== null
      ? ConstantRange.of(constant)
      : (declaredRange(value) ?? ConstantRange.full(widthOf(value)));
  }
  if (depth >= MAX_RANGE_DEPTH) return ConstantRange.full(widthOf(value));
  if (value.opcode === Opcode.Phi) return phiRange(value, Math.max(depth + 1, MAX_RANGE_DEPTH - 1));
  return instructionRange(value, FINDERS[depth]);
}

/** Whether an add, sub or mul of the two is sure to fit. */
export function neverOverflows(opcode: Opcode, left: Value, right: Value, signed: boolean): boolean {
  const rightRange = valueRange(right, 1);
  return !rightRange.isFull && rangesNeverOverflow(opcode, valueRange(left, 1), rightRange, signed);
}
