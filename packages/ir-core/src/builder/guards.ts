// Type guards, for `filter` and `find`. In an `if`, comparing `opcode` or `kind` narrows just as well.

import {
  type Argument,
  type BasicBlock,
  type ConstantFloat,
  type ConstantInt,
  type GlobalVariable,
  type Instruction,
  type IRFunction,
  type Opcode,
  type Value,
  ValueKind,
} from '../model/index.ts';

type Having<Candidate, Code> = Candidate extends { readonly opcode: infer Codes }
  ? Code extends Codes
    ? Candidate
    : never
  : never;

/** The type of the instructions with this opcode: `InstructionOf<Opcode.Load>` is `LoadInst`. */
export type InstructionOf<Code extends Opcode> = Having<Instruction, Code>;

/** A guard for the instructions with one of these opcodes: `fn.instructions.filter(hasOpcode(Opcode.Load))`. */
export function hasOpcode<Code extends Opcode>(...opcodes: Code[]): (value: Value) => value is InstructionOf<Code> {
  return (value): value is InstructionOf<Code> => opcodes.includes(value.opcode as Code);
}

export function isArgument(value: Value): value is Argument {
  return value.kind === ValueKind.Argument;
}

export function isBasicBlock(value: Value): value is BasicBlock {
  return value.kind === ValueKind.BasicBlock;
}

export function isFunction(value: Value): value is IRFunction {
  return value.kind === ValueKind.Function;
}

export function isGlobalVariable(value: Value): value is GlobalVariable {
  return value.kind === ValueKind.GlobalVariable;
}

export function isConstantInt(value: Value): value is ConstantInt {
  return value.kind === ValueKind.ConstantInt;
}

export function isConstantFloat(value: Value): value is ConstantFloat {
  return value.kind === ValueKind.ConstantFloat;
}
