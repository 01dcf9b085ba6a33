import { type LoadInst, MetadataKind, Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import type { AvailableValue } from '../analysis/memory/memory-dependence.ts';
import type { FoldingBuilder } from './folding-builder.ts';
import { dropPoisonHints, mergeInstructionFacts } from './metadata.ts';

/** Builds, where the builder stands, the value that `load` would read from an available value. */
export function materializeAvailable(
  builder: FoldingBuilder,
  { source, offset }: AvailableValue,
  load: LoadInst,
): Value {
  if (source.kind !== ValueKind.Instruction) return source;
  if (source.opcode === Opcode.Call) return builder.repeatByte(source.operand(1), load.type);
  const whole = source.opcode === Opcode.Store ? source.value : source;
  if (source.opcode === Opcode.Load && source !== load) {
    if (source.type === load.type) mergeInstructionFacts(source, load, false);
    else if (source.getMetadata(MetadataKind.NoUndef) === null) dropPoisonHints(source);
  }
  return whole.type === load.type ? whole : builder.extractBytes(whole, offset, load.type);
}
