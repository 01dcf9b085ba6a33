// The operands of the intrinsics of arm_neon.h. Their types spell the template of the instruction, so the table of
// instructions also says which overloads there are.

import { isPackedVector, lanesOf, PartKind } from '@tsllvm/codegen';
import { type CallLike, Opcode, splatInteger, type Type, type Value } from '@tsllvm/ir-core';
import { FORMS, type Form, findForm, NO_FORM } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';
import { isInVectorRegister } from './elements.ts';
import { LANE_LETTERS } from './emit.ts';

export type NeonHandler = (selector: AArch64Selector, call: CallLike) => void;

export function refuse(selector: AArch64Selector, call: CallLike): never {
  throw selector.unsupported(`the intrinsic @${call.callee.name}`);
}

export function laneWidth({ scalar }: Type): number {
  return scalar.isPointer() ? 64 : scalar.bitWidth;
}

/** As a vector, even of one lane. */
export function spellLanes(type: Type): string {
  return `${type.isVector() ? type.length : 1}${LANE_LETTERS[laneWidth(type)]}`;
}

export function spell(type: Type): string {
  return isPackedVector(type) ? `v.${spellLanes(type)}` : (LANE_LETTERS[laneWidth(type)] ?? '?');
}

/** The form, provided that there is one and that it takes `immediate` as the operand at `position`. */
export function checkedForm(
  selector: AArch64Selector,
  call: CallLike,
  mnemonic: string,
  shape: string,
  immediate?: number,
  position = -1,
): Form {
  const opcode = findForm(mnemonic, shape);
  if (opcode === NO_FORM || (immediate !== undefined && !FORMS[opcode].operands.at(position)!.accepts(immediate)))
    refuse(selector, call);
  return opcode;
}

/** The number in each lane of a constant, or else NaN, which no operand accepts. */
export function numberOf(value: Value): number {
  return Number(splatInteger(value)?.signed ?? Number.NaN);
}

/** Integers, and vectors of one, are held in general registers. */
export function inVectorRegister(selector: AArch64Selector, value: Value): number {
  const register = selector.register(value);
  return isInVectorRegister(selector, register) ? register : selector.toVectorRegister(register, laneWidth(value.type));
}

/** Gives the call its results from vector registers. */
export function deliver(selector: AArch64Selector, call: CallLike, registers: readonly number[]): void {
  const parts = selector.parts.of(call.type);
  if (parts.length !== registers.length) refuse(selector, call);
  selector.defineParts(
    call,
    parts.map(({ kind, bits }, index) =>
      kind === PartKind.Integer ? selector.toIntegerRegister(registers[index], bits) : registers[index],
    ),
  );
}

/** The vector of 128 bits whose upper half the value is, or null. */
export function wholeOfUpperHalf(value: Value): Value | null {
  if (value.opcode !== Opcode.ShuffleVector || !isPackedVector(value.type)) return null;
  const { left, mask } = value;
  const isHalf = left.type.bitWidth === 128 && mask.length * lanesOf(value) === 64;
  return isHalf && mask.every((chosen, lane) => chosen === mask.length + lane) ? left : null;
}
