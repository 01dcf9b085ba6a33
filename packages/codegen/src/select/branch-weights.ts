import { type Instruction, MetadataKind, Opcode, Predicate, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';

/** The weight of each successor by `!prof`, or null if there is none that can be used. */
export function branchWeights(instruction: Instruction, count: number): number[] | null {
  const profile = instruction.getMetadata(MetadataKind.Prof);
  if (profile === null || profile.stringAt(0) !== 'branch_weights') return null;
  const weights: number[] = [];
  for (let index = 1; index < profile.operands.length; index++) {
    const weight = profile.valueAt(index);
    // No edge is taken as impossible.
    if (weight?.kind === ValueKind.ConstantInt) weights.push(Math.max(Number(weight.unsigned), 1));
  }
  return weights.length === count ? weights : null;
}

const UNLIKELY = 0.375;

/** How likely a condition is to hold, by Ball and Larus's observations: equality and negative numbers are rare. */
export function guessProbability(condition: Value): number {
  if (condition.opcode === Opcode.ExtractValue && condition.aggregate.opcode === Opcode.Call) return 0.1;
  if (condition.opcode !== Opcode.ICmp && condition.opcode !== Opcode.FCmp) return 0.5;
  const { left, right, predicate } = condition;
  const constant = right.kind === ValueKind.ConstantInt ? right.number : undefined;
  switch (predicate) {
    case Predicate.Eq:
    case Predicate.Ne: {
      const testsBits = left.opcode === Opcode.And;
      if (testsBits || (left.type.kind !== TypeKind.Pointer && constant !== 0 && constant !== -1)) return 0.5;
      return predicate === Predicate.Eq ? UNLIKELY : 1 - UNLIKELY;
    }
    case Predicate.Slt:
      return constant === 0 || constant === 1 ? UNLIKELY : 0.5;
    case Predicate.Sgt:
      return constant === 0 || constant === -1 ? 1 - UNLIKELY : 0.5;
    case Predicate.FOeq:
      return UNLIKELY;
    case Predicate.FUne:
      return 1 - UNLIKELY;
    case Predicate.FUno:
      return 0.01;
    case Predicate.FOrd:
      return 0.99;
    default:
      return 0.5;
  }
}
