// Single lanes of vectors.

import { Address, bankOfClass, displaced, laneBitsOf, signExtended, zeroExtended } from '@tsllvm/codegen';
import {
  type ConstantInt,
  type ExtractElementInst,
  type InsertElementInst,
  Opcode,
  type Value,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { form } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';
import { LANE_LETTERS, laneShape } from './emit.ts';

export function isInVectorRegister({ machine }: AArch64Selector, register: number): boolean {
  return bankOfClass(machine.registerClass[register]) !== 0;
}

/** The result may be in either bank. */
export function extractLane(
  selector: AArch64Selector,
  bits: number,
  source: number,
  lane: number,
  result: number,
): number {
  if (lane === 0 && isInVectorRegister(selector, result)) {
    selector.builder.copy(result, source);
    return result;
  }
  const opcode = isInVectorRegister(selector, result)
    ? form('mov', `${LANE_LETTERS[bits]}, ${laneShape(bits)}`)
    : form('umov', `$, ${laneShape(bits)}`, bits);
  return selector.compute(opcode, result, [source], lane);
}

/** The scalar may be in either bank. */
export function insertLane(
  selector: AArch64Selector,
  bits: number,
  vector: number,
  lane: number,
  scalar: number,
  result: number,
): number {
  const isFromVector = isInVectorRegister(selector, scalar);
  const shape = `${laneShape(bits)}, ${isFromVector ? laneShape(bits) : '$'}`;
  const builder = selector
    .pure(form('ins', shape, bits))
    .tied(result, vector)
    .immediate(lane)
    .use(scalar);
  if (isFromVector) builder.immediate(0);
  return result;
}

/** Stores the vector, and returns where it is and where the lane is. An index out of range stays within the buffer. */
function spill(selector: AArch64Selector, vector: Value, index: Value): [whole: Address, lane: Address] {
  const type = vector.type as VectorType;
  const [bytes, span] = [laneBitsOf(type) / 8, 2 ** Math.ceil(Math.log2(type.length))];
  const whole = selector.scratch(Math.max(bytes * span, 16), 16);
  for (const [position, register] of selector.allParts(vector).entries())
    selector.storeVector(16, displaced(whole, 16 * position), register);
  const number = index.type.bitWidth < 64 ? zeroExtended(selector, index, 64) : selector.part(index, 0);
  const indexRegister = selector.operateWithConstant(Opcode.And, 64, number, span - 1);
  return [whole, Object.assign(new Address(), whole, { indexRegister, scale: bytes })];
}

/** The register of a constant lane, and the lane within it. One out of range gives poison, so any will do. */
function locate(type: VectorType, { unsigned }: ConstantInt): [part: number, lane: number] {
  const [lane, count] = [unsigned < type.length ? Number(unsigned) : 0, 128 / laneBitsOf(type)];
  return [Math.floor(lane / count), lane % count];
}

export function selectExtractElement(selector: AArch64Selector, instruction: ExtractElementInst): void {
  const { vector, index } = instruction;
  const type = vector.type as VectorType;
  const [bits, result] = [laneBitsOf(type), selector.result(instruction)];
  if (index.kind === ValueKind.ConstantInt) {
    const [part, lane] = locate(type, index);
    extractLane(selector, bits, selector.part(vector, part), lane, result);
  } else if (isInVectorRegister(selector, result))
    selector.loadVector(bits / 8, spill(selector, vector, index)[1], result);
  else selector.loadUnsigned(bits / 8, spill(selector, vector, index)[1], result);
}

/** A scalar as a lane of `bits` holds it: those of a mask are all ones or all zeros. */
export function laneRegister(selector: AArch64Selector, scalar: Value, bits: number): number {
  return scalar.type.bitWidth === 1 ? signExtended(selector, scalar, bits > 32 ? 64 : 32) : selector.register(scalar);
}

export function insertAtVariable(selector: AArch64Selector, { vector, value, index }: InsertElementInst): number[] {
  const bits = laneBitsOf(vector.type as VectorType);
  const scalar = laneRegister(selector, value, bits);
  const [whole, lane] = spill(selector, vector, index);
  if (isInVectorRegister(selector, scalar)) selector.storeVector(bits / 8, lane, scalar);
  else selector.storeLowBytes(bits / 8, lane, scalar);
  return selector.parts.of(vector.type).map(({ offset }) => selector.loadVector(16, displaced(whole, offset)));
}
