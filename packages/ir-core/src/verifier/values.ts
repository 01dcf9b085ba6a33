// Small questions about values that several groups of checks ask.

import { MDKind, type MDNode, type Metadata } from '../metadata/index.ts';
import { type ConstantInt, Flag, isNullValue, Opcode, type Value, ValueKind } from '../model/index.ts';

/** Looks through casts between pointers and addresses that add nothing; through all in-bounds ones, if asked. */
export function stripPointerCasts(value: Value, stripsInBounds = false): Value {
  // Unreachable code may hold cycles.
  const seen = new Set<Value>();
  let current = value;
  while (
    !seen.has(current) &&
    (current.kind === ValueKind.Instruction || current.kind === ValueKind.ConstantExpression)
  ) {
    seen.add(current);
    const opcode = current.kind === ValueKind.Instruction ? current.opcode : current.operation;
    const [base, ...indices]: readonly Value[] = current.operands;
    const isStripped =
      opcode === Opcode.GetElementPtr
        ? indices.every(isNullValue) || (stripsInBounds && (current.flags & Flag.InBounds) !== 0)
        : opcode === Opcode.BitCast || opcode === Opcode.AddrSpaceCast;
    if (!isStripped || !base.type.isPointer()) break;
    current = base;
  }
  return current;
}

/** The integer constant that an operand of a node wraps, if it wraps one. */
export function integerAt(node: MDNode, index: number): ConstantInt | null {
  const value = node.valueAt(index);
  return value?.kind === ValueKind.ConstantInt ? value : null;
}

export function metadataArgument(value: Value): Metadata | null {
  return value.kind === ValueKind.Metadata ? value.metadata : null;
}

/** The text of an argument such as `metadata !"round.dynamic"`. */
export function stringArgument(value: Value): string | undefined {
  const metadata = metadataArgument(value);
  return metadata?.kind === MDKind.String ? metadata.text : undefined;
}
