// The second operand of an arithmetic or logical instruction, which can shift or extend its register on the way.

import { immediateOf, isSignExtendingLoad, isZeroExtended, operationSize, type Selector } from '@tsllvm/codegen';
import { type BinaryInst, Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import { Extension, Shift } from '../mc/operands.ts';

export interface ShiftedOperand {
  readonly source: Value;
  /** A `Shift` plus its count. */
  readonly shift: number;
}

export interface ExtendedOperand {
  /** Of 8, 16 or 32 bits. */
  readonly source: Value;
  /** An `Extension` plus its shift. */
  readonly extension: number;
}

const SHIFTS: Readonly<Partial<Record<Opcode, Shift>>> = {
  [Opcode.Shl]: Shift.Left,
  [Opcode.LShr]: Shift.Right,
  [Opcode.AShr]: Shift.Arithmetic,
};
const WIDTHS: Readonly<Record<number, Extension>> = { 8: Extension.Byte, 16: Extension.Half, 32: Extension.Word };

/** The count, if the value is a shift of this kind by a constant in range; else -1. */
export function constantShift(value: Value, opcode: Opcode): number {
  if (value.opcode !== opcode) return -1;
  const count = immediateOf((value as BinaryInst).right) ?? -1;
  return count < value.type.bitWidth ? count : -1;
}

/** Whether to compute the value again in its user: that takes no instruction, and may save one. */
export function isWorthRepeating(selector: Selector, value: Value): boolean {
  return value.kind === ValueKind.Instruction && value.parent === selector.current.parent;
}

export function asShifted(selector: Selector, value: Value): ShiftedOperand | null {
  const kind = SHIFTS[value.opcode];
  const count = kind === undefined ? -1 : constantShift(value, value.opcode);
  if (count < 0 || (kind !== Shift.Left && value.type.bitWidth !== operationSize(value.type))) return null;
  // Longer shifts make an addition slower.
  const isFree = kind === Shift.Left && count <= 4 && isWorthRepeating(selector, value);
  return isFree || selector.isFoldable(value) ? { source: (value as BinaryInst).left, shift: kind! + count } : null;
}

/** Null also where the narrow value is extended already, by the way that it is made. */
export function asExtension(selector: Selector, value: Value): ExtendedOperand | null {
  if ((value.opcode !== Opcode.SExt && value.opcode !== Opcode.ZExt) || !isWorthRepeating(selector, value)) return null;
  const source = value.value;
  const width = WIDTHS[source.type.bitWidth];
  const isSigned = value.opcode === Opcode.SExt;
  if (width === undefined || (isSigned ? isSignExtendingLoad(source) : isZeroExtended(source))) return null;
  return { source, extension: isSigned ? width | Extension.Signed : width };
}

export function asExtended(selector: Selector, value: Value): ExtendedOperand | null {
  const count = constantShift(value, Opcode.Shl);
  if (count < 0) return asExtension(selector, value);
  const inner =
    count <= 4 && isWorthRepeating(selector, value) ? asExtension(selector, (value as BinaryInst).left) : null;
  return inner && { source: inner.source, extension: inner.extension + count };
}

/** What follows the first source of an instruction: the rest of its template, the register and the immediate. */
export type SecondOperand = readonly [kind: 'plain' | 'shifted' | 'extended', register: number, immediate?: number];

export function isFoldedOperand(selector: Selector, value: Value, mayExtend: boolean): boolean {
  return asShifted(selector, value) !== null || (mayExtend && asExtended(selector, value) !== null);
}

export function secondOperand(selector: Selector, value: Value, mayExtend: boolean): SecondOperand {
  const extended = mayExtend ? asExtended(selector, value) : null;
  if (extended !== null) return ['extended', selector.register(extended.source), extended.extension];
  const shifted = asShifted(selector, value);
  return shifted === null
    ? ['plain', selector.register(value)]
    : ['shifted', selector.register(shifted.source), shifted.shift];
}
