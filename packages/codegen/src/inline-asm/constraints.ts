// Decides where each operand of inline assembly goes, given the places that its constraint allows.

import {
  type AsmConstraint,
  Attribute,
  type CallLike,
  type Constant,
  type DataLayout,
  decomposeAddress,
  isConstant,
  isGlobalValue,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

export enum AsmPlace {
  Gpr,
  Vector,
  /** On a stack of registers, as x87 has. */
  Stack,
  Memory,
  /** The value is a pointer, to be written as a memory operand. */
  Address,
  Immediate,
  Flags,
  Label,
}

/** A number, plus the address of a global or a block if there is one. */
export interface Immediate {
  readonly base: Constant | null;
  readonly offset: bigint;
}

export interface AsmOperand {
  readonly constraint: AsmConstraint;
  /** The argument; for a direct output or a label, null. */
  readonly value: Value | null;
  /** The type of what the assembly reads or writes. */
  readonly type: Type;
  place: AsmPlace;
  /** The registers that it may take; empty for any. */
  choices: readonly number[];
  /** The condition of a flag output. */
  condition: number;
  immediate: Immediate | null;
  /** For an input, the output whose place it shares. */
  tiedTo: AsmOperand | null;
}

/** A kind of register, and those of it that may be taken; none for any. Registers have the target's own numbers. */
export type RegisterChoice = readonly [AsmPlace, readonly number[]];

export const ANY_REGISTER: readonly number[] = [];

/** What a target's constraint codes mean. */
export interface ConstraintRules {
  readonly memoryCodes: readonly string[];
  /** The register that the code `{name}` stands for. */
  registerInBraces(code: string): readonly [AsmPlace, number] | undefined;
  registersFor(code: string, type: Type, bits: number): RegisterChoice | undefined;
  /** The immediate as the code takes it, or null if it does not. */
  admit(code: string, immediate: Immediate, type: Type, hasOtherPlace: boolean): Immediate | null;
  /** The condition of a flag output, or -1. */
  conditionNamed(name: string): number;
}

function constantOperand(value: Value | null, layout: DataLayout): Immediate | null {
  if (value === null || !isConstant(value)) return null;
  let constant = value;
  let offset = 0n;
  while (constant.kind === ValueKind.ConstantExpression) {
    const { operation, operands } = constant;
    if (operation === Opcode.GetElementPtr) {
      const address = decomposeAddress(constant, layout);
      if (address.base === constant) return null;
      offset += address.offset;
      constant = address.base;
    } else if (operation === Opcode.Add && operands[1].kind === ValueKind.ConstantInt) {
      offset += operands[1].signed;
      constant = operands[0];
    } else if (operation === Opcode.PtrToInt || operation === Opcode.IntToPtr) constant = operands[0];
    else return null;
  }
  if (constant.kind === ValueKind.ConstantInt) {
    return { base: null, offset: offset + (constant.type.bitWidth === 1 ? constant.unsigned : constant.signed) };
  }
  if (constant.kind === ValueKind.ConstantNull && constant.type.isPointer()) return { base: null, offset };
  return isGlobalValue(constant) || constant.kind === ValueKind.BlockAddress ? { base: constant, offset } : null;
}

/** Prefers an immediate, then a register, then memory; but what is in memory already stays there. */
function place(
  operand: AsmOperand,
  codes: readonly string[],
  all: readonly AsmOperand[],
  isTied: boolean,
  layout: DataLayout,
  rules: ConstraintRules,
): boolean {
  const { constraint, type } = operand;
  const settle = (where: AsmPlace, choices = ANY_REGISTER): boolean => {
    operand.place = where;
    operand.choices = choices;
    return true;
  };
  operand.tiedTo = all[Number(codes.find((code) => /^\d+$/.test(code)))] ?? null;
  if (constraint.role === 'label') return settle(AsmPlace.Label);
  if (operand.tiedTo !== null)
    return operand.tiedTo.place <= AsmPlace.Stack && !type.isAggregate() && settle(operand.tiedTo.place);
  if (codes[0]?.startsWith('{@cc')) {
    operand.condition = rules.conditionNamed(codes[0].slice(4, -1));
    return (
      operand.condition >= 0 &&
      constraint.role === 'output' &&
      type.isInteger() &&
      type.bitWidth <= 64 &&
      settle(AsmPlace.Flags)
    );
  }
  const bits = type.isSized ? layout.sizeInBits(type) : Number.POSITIVE_INFINITY;
  const registers = codes.map((code) => rules.registersFor(code, type, bits)).find((found) => found !== undefined);
  const mayBeMemory = !isTied && codes.some((code) => rules.memoryCodes.includes(code));
  if (constraint.isIndirect && mayBeMemory) return settle(AsmPlace.Memory);
  const immediate = constraint.isIndirect ? null : constantOperand(operand.value, layout);
  const admitted =
    immediate && codes.map((code) => rules.admit(code, immediate, type, registers !== undefined || mayBeMemory));
  operand.immediate = admitted?.find((found) => found !== null) ?? null;
  if (operand.immediate !== null) return settle(AsmPlace.Immediate);
  if (registers !== undefined) return settle(...registers);
  if (codes.includes('p') && type.isPointer() && operand.value !== null) return settle(AsmPlace.Address);
  return mayBeMemory && type.isSized && settle(AsmPlace.Memory);
}

/** The operands, by their number in the template; or the first one that no alternative can satisfy. */
export function placeOperands(
  call: CallLike,
  constraints: readonly AsmConstraint[],
  layout: DataLayout,
  rules: ConstraintRules,
): AsmOperand[] | AsmOperand {
  let [argument, result] = [0, 0];
  const operands = constraints
    .filter(({ role }) => role !== 'clobber')
    .map((constraint): AsmOperand => {
      const { role, isIndirect } = constraint;
      const value = role === 'input' || isIndirect ? call.operand(argument++) : null;
      const pointee = isIndirect ? call.attributes.parameter(argument - 1).getType(Attribute.ElementType) : undefined;
      const returned =
        role === 'output' && !isIndirect && call.type.kind === TypeKind.Struct
          ? call.type.elements[result++]
          : call.type;
      const type = pointee ?? value?.type ?? returned;
      return {
        constraint,
        value,
        type,
        place: AsmPlace.Memory,
        choices: ANY_REGISTER,
        condition: 0,
        immediate: null,
        tiedTo: null,
      };
    });
  let failure: AsmOperand | undefined;
  const alternativeCount = operands.reduce((most, { constraint }) => Math.max(most, constraint.alternatives.length), 1);
  for (let alternative = 0; alternative < alternativeCount; alternative++) {
    const codes = operands.map(({ constraint }) => constraint.alternatives[alternative] ?? constraint.alternatives[0]);
    const tied = new Set(codes.flat());
    const unplaced = operands.find(
      (operand, index) => !place(operand, codes[index], operands, tied.has(`${index}`), layout, rules),
    );
    if (unplaced === undefined) return operands;
    failure ??= unplaced;
  }
  return failure!;
}
