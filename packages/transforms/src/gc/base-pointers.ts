// A collector that moves an object must move each pointer into it by as much, so it needs the pointer to the start.
// An address computation has the base of its operand. Where pointers merge, their bases get a merge of their own.

import {
  constantNull,
  type Instruction,
  isConstant,
  Opcode,
  type PhiInst,
  type Type,
  unsupported,
  type Value,
} from '@tsllvm/ir-core';
import { derivedName } from '../utils/blocks.ts';
import { simplifyPhis } from '../utils/promote-allocas.ts';

const MERGES = [Opcode.Phi, Opcode.Select, Opcode.ExtractElement, Opcode.InsertElement, Opcode.ShuffleVector];

/** A pointer into the collector's heap, or a vector of them. */
export function isManaged({ scalar }: Type): boolean {
  return scalar.isPointer() && scalar.addressSpace === 1;
}

function isMerge(value: Value): value is Instruction {
  return MERGES.includes(value.opcode);
}

/** Without the address computations that lead to it. */
function originOf(pointer: Value): Value {
  let value = pointer;
  while (value.opcode === Opcode.GetElementPtr || value.opcode === Opcode.Freeze || value.opcode === Opcode.BitCast) {
    if (value.operand(0).type !== value.type)
      throw unsupported('a vector of pointers into one managed object', value.function!, value);
    value = value.operand(0);
  }
  return value;
}

const inputsOf = (merge: Instruction): Value[] => merge.operands.filter(({ type }) => isManaged(type));

/** Adds what instructions it needs. */
export function findBasePointers(pointers: readonly Value[]): Map<Value, Value> {
  const merges = new Set(pointers.map(originOf).filter(isMerge));
  for (const merge of merges) for (const input of inputsOf(merge).map(originOf)) if (isMerge(input)) merges.add(input);
  // A merge of nothing but bases is its own base.
  const derived = new Set([...merges].filter((merge) => inputsOf(merge).some((input) => originOf(input) !== input)));
  for (const merge of derived) for (const user of merge.users as Instruction[]) if (merges.has(user)) derived.add(user);
  const twins = new Map<Value, Instruction>([...derived].map((merge) => [merge, merge.clone().insertBefore(merge)]));
  const baseOf = (pointer: Value): Value => {
    const origin = originOf(pointer);
    return isConstant(origin) ? constantNull(origin.type) : (twins.get(origin) ?? origin);
  };
  for (const [merge, twin] of twins) {
    twin.name = derivedName(merge, '.base');
    for (const [index, input] of twin.operands.entries())
      if (isManaged(input.type)) twin.setOperand(index, baseOf(input));
  }
  // Handles follow a phi to the one value that replaces it.
  const handles = pointers.map((pointer) => pointer.context.metadata.ofValue(baseOf(pointer)));
  simplifyPhis(
    [...twins.values()].filter((twin): twin is PhiInst => twin.opcode === Opcode.Phi),
    null,
  );
  return new Map(pointers.map((pointer, index) => [pointer, handles[index].value]));
}
