// Vectors of i1. A mask's registers have lanes of one standard width, but most masks never need those: like a scalar
// comparison, a vector one is emitted again at its user, with lanes as wide as that user wants.

import { type CompareInst, type Instruction, isConstant, Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import { packedConstant, vectorConstant } from './constants.ts';
import type { Selector } from './selector.ts';
import { type Choice, lanesOf } from './vector-lanes.ts';

/** How a target makes masks. */
export interface MaskOperations<S extends Selector> {
  /** The register of the result for part `index` of the operands, of which `left` is the first's. */
  compare(selector: S, comparison: CompareInst, left: number, index: number): number;
  combine(selector: S, opcode: Opcode, left: number, right: number): number;
  resize(selector: S, registers: readonly number[], count: number, from: number, to: number): number[];
}

const DEEPEST_LOGIC = 4;

function isLogic({ opcode }: Value): boolean {
  return opcode === Opcode.And || opcode === Opcode.Or || opcode === Opcode.Xor;
}

function isRecomputed(selector: Selector, value: Value, depth: number): boolean {
  if (value.opcode === Opcode.ICmp || value.opcode === Opcode.FCmp) return value.parent === selector.current.parent;
  return depth < DEEPEST_LOGIC && isLogic(value) && selector.isFoldable(value);
}

/** Emits a comparison, a truncation or logic whose result is a mask. */
export function computeMask<S extends Selector>(
  operations: MaskOperations<S>,
  selector: S,
  instruction: Instruction,
  laneBits: number,
  depth = 0,
): number[] {
  if (isLogic(instruction)) {
    const [left, right] = instruction.operands.map((value) =>
      maskInLanes(operations, selector, value, laneBits, depth + 1),
    );
    return left.map((register, index) => operations.combine(selector, instruction.opcode, register, right[index]));
  }
  const operand = instruction.operand(0);
  const bits = lanesOf(operand);
  const masks = selector
    .allParts(operand)
    .map((left, index) =>
      instruction.opcode === Opcode.ICmp || instruction.opcode === Opcode.FCmp
        ? operations.compare(selector, instruction, left, index)
        : selector.maskOfLowBits(bits, left),
    );
  return operations.resize(selector, masks, instruction.type.elementCount, bits, laneBits);
}

/** The registers of a mask, with lanes of `laneBits`. */
export function maskInLanes<S extends Selector>(
  operations: MaskOperations<S>,
  selector: S,
  value: Value,
  laneBits: number,
  depth = 0,
): number[] {
  const count = value.type.elementCount;
  if (isConstant(value)) {
    const length = Math.ceil((count * laneBits) / selector.parts.registerBits(count * laneBits));
    return Array.from({ length }, (_, index) => packedConstant(selector, value, laneBits, index));
  }
  if (value.kind === ValueKind.Instruction && isRecomputed(selector, value, depth))
    return computeMask(operations, selector, value, laneBits, depth);
  return operations.resize(selector, selector.allParts(value), count, lanesOf(value), laneBits);
}

/** The lane width at which a mask comes cheapest. */
export function naturalLanes(selector: Selector, value: Value): number {
  let source = value;
  for (let depth = 0; source.kind === ValueKind.Instruction && isRecomputed(selector, source, depth); depth++)
    source = source.operand(0);
  return lanesOf(source);
}

// An integer becomes a mask by having each of its bytes spread over their lanes, and a different bit tested in each.

/** The bit to test in each byte. */
export function maskProbes(selector: Selector, laneBits: number): number {
  return vectorConstant(
    selector,
    Uint8Array.from({ length: 16 }, (_, byte) => 1 << (Math.floor((byte * 8) / laneBits) % 8)),
  );
}

/** The bytes of its limb that a 128-bit chunk of the mask tests. */
export function spreadBytes(laneBits: number, chunk: number): Choice {
  return Array.from({ length: 16 }, (_, byte) => 2 * (chunk % 4) + Math.floor(byte / laneBits));
}
