// The DWARF for an assignment, once it is known where the machine has its values.

import { DW_ATE, DW_OP, operationSize, type Scalar } from '@tsllvm/ir-core';
import { pushUleb } from '@tsllvm/object';
import { withoutFragment } from '@tsllvm/transforms';
import type { Assignment } from './assignments.ts';
import type { Expression } from './entry.ts';
import { encodeOperations } from './expressions.ts';

const WORD_BITS = 64;

/** A value of `bits` bits. Those above them may hold anything. */
export interface Operand {
  readonly bits: number;
  /** Where it is, as a DWARF location, if it is anywhere. */
  readonly place?: Expression;
  /** What puts it on DWARF's stack, if that can be done. */
  readonly push?: Expression;
}

export function inRegister(register: number): Expression {
  const bytes: number[] = [register < 32 ? DW_OP.reg0 + register : DW_OP.regx];
  if (register >= 32) pushUleb(bytes, register);
  return bytes;
}

function extension(bits: number, isSigned: boolean): number[] {
  if (bits >= WORD_BITS) return [];
  const shift = [DW_OP.const1u, WORD_BITS - bits];
  return [...shift, DW_OP.shl, ...shift, isSigned ? DW_OP.shra : DW_OP.shr];
}

/** Those whose low bits depend on no higher bit of their operands. */
const NARROW_OPERATIONS: readonly Scalar[] = [
  DW_OP.constu,
  DW_OP.consts,
  DW_OP.plus_uconst,
  DW_OP.plus,
  DW_OP.minus,
  DW_OP.mul,
  DW_OP.and,
  DW_OP.or,
  DW_OP.xor,
  DW_OP.stack_value,
  DW_OP.LLVM_convert,
];
const SIGNED_OPERATIONS: readonly Scalar[] = [DW_OP.div, DW_OP.mod, DW_OP.shra, DW_OP.consts];

function operationsIn(elements: readonly Scalar[]): Scalar[] {
  const operations: Scalar[] = [];
  for (let at = 0; at < elements.length; at += operationSize(elements[at])) operations.push(elements[at]);
  return operations;
}

/** Runs a DIExpression's elements on the operands, leaving the result on the stack. Undefined if DWARF cannot. */
export function compute(elements: readonly Scalar[], operands: readonly Operand[]): Expression | undefined {
  const operations = operationsIn(elements);
  const isNarrow = operations.every((operation) => NARROW_OPERATIONS.includes(operation));
  const isSigned = !isNarrow && operations.some((operation) => SIGNED_OPERATIONS.includes(operation));
  const load = (operand: Operand | undefined): Expression | undefined =>
    operand?.push && [
      ...operand.push,
      ...(isNarrow && operand.bits % 8 === 0 ? [] : extension(operand.bits, isSigned)),
    ];
  const whole = operations.includes(DW_OP.LLVM_arg) ? elements : [DW_OP.LLVM_arg, 0, ...elements];
  return encodeOperations(whole, ([operation, first, second]) => {
    if (operation === DW_OP.LLVM_arg) return load(operands[Number(first)]);
    if (operation !== DW_OP.LLVM_convert || first > WORD_BITS) return undefined;
    return extension(Number(first), second === DW_ATE.signed);
  });
}

/** The location of the variable, or of its fragment. */
export function locate({ expression, isAddress }: Assignment, operands: readonly Operand[]): Expression | undefined {
  const all = withoutFragment(expression);
  const elements = all.length === 2 && all[0] === DW_OP.LLVM_arg ? [] : all;
  if (isAddress) return compute(elements, operands);
  if (elements.length === 0) {
    const [{ place, bits }] = operands;
    return place !== undefined && bits % 8 === 0 ? place : compute([DW_OP.stack_value], operands);
  }
  // What is left on the stack is taken for an address, which does the last load.
  return compute(operationsIn(elements).at(-1) === DW_OP.deref ? elements.slice(0, -1) : elements, operands);
}
