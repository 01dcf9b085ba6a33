import { constantNull, FlagBehavior, type MDNode, type Module, ValueKind } from '@tsllvm/ir-core';
import type { Conflicts } from './conflicts.ts';

export const MODULE_FLAGS = 'llvm.module.flags';

function integerAt(flag: MDNode, index: number): bigint {
  const value = flag.valueAt(index);
  return value?.kind === ValueKind.ConstantInt ? value.unsigned : 0n;
}

const behaviorOf = (flag: MDNode): FlagBehavior => Number(integerAt(flag, 0));
const isExtremum = (behavior: FlagBehavior): boolean => behavior === FlagBehavior.Max || behavior === FlagBehavior.Min;

function mergeFlag({ context }: Module, ours: MDNode, theirs: MDNode, conflicts: Conflicts): MDNode {
  const subject = `the module flag '${ours.stringAt(1)}'`;
  const behaviors = [behaviorOf(ours), behaviorOf(theirs)];
  const isSame = ours.operands[2] === theirs.operands[2];
  if (behaviors.includes(FlagBehavior.Override)) {
    if (behaviors[0] === behaviors[1] && !isSame) conflicts.fail(`${subject} is overridden with different values`);
    return behaviors[0] === FlagBehavior.Override ? ours : theirs;
  }
  const extremum = behaviors.find(isExtremum);
  const warns = behaviors.includes(FlagBehavior.Warning);
  if (behaviors[0] !== behaviors[1] && !(warns && extremum !== undefined))
    conflicts.fail(`${subject} has different behaviours`);
  if (!isSame && warns) conflicts.warn(`${subject} has different values`);
  if (!isSame && behaviors[0] === FlagBehavior.Error) conflicts.fail(`${subject} has different values`);
  if (extremum !== undefined) {
    const winner = integerAt(theirs, 2) > integerAt(ours, 2) === (extremum === FlagBehavior.Max) ? theirs : ours;
    return context.metadata.tuple([
      (behaviors[0] === extremum ? ours : theirs).operands[0],
      ours.operands[1],
      winner.operands[2],
    ]);
  }
  if (behaviors[0] !== FlagBehavior.Append && behaviors[0] !== FlagBehavior.AppendUnique) return ours;
  const items = [ours, theirs].flatMap((flag) => flag.nodeAt(2)?.operands ?? []);
  const list = context.metadata.tuple(behaviors[0] === FlagBehavior.Append ? items : [...new Set(items)]);
  return context.metadata.tuple([ours.operands[0], ours.operands[1], list]);
}

/** The flags that the linked module will have. Neither module is changed. */
export function mergeModuleFlags(destination: Module, source: Module, conflicts: Conflicts): MDNode[] {
  const ours = destination.namedMetadata.get(MODULE_FLAGS) ?? [];
  const theirs = source.namedMetadata.get(MODULE_FLAGS) ?? [];
  if (ours.length === 0 || theirs.length === 0) return ours.concat(theirs);
  // A requirement has no name to merge by; other flags have one each.
  const keyOf = (flag: MDNode): unknown =>
    behaviorOf(flag) === FlagBehavior.Require ? flag.operands[2] : flag.operands[1];
  const merged = new Map(ours.map((flag) => [keyOf(flag), flag]));
  const shared = new Set<unknown>();
  for (const flag of theirs) {
    const key = keyOf(flag);
    const known = merged.get(key);
    if (known !== undefined) shared.add(key);
    merged.set(key, known === undefined ? flag : mergeFlag(destination, known, flag, conflicts));
  }
  const { metadata } = destination.context;
  return [...merged].map(([key, flag]) => {
    if (behaviorOf(flag) === FlagBehavior.Require) {
      const wanted = flag.nodeAt(2)!;
      if (merged.get(wanted.operands[0])?.operands[2] !== wanted.operands[1]) {
        conflicts.fail(`the module flag '${wanted.stringAt(0)}' does not have the required value`);
      }
    }
    // To a minimum, a module without the flag has 0.
    if (behaviorOf(flag) !== FlagBehavior.Min || shared.has(key)) return flag;
    return metadata.tuple([flag.operands[0], flag.operands[1], metadata.ofValue(constantNull(flag.valueAt(2)!.type))]);
  });
}
