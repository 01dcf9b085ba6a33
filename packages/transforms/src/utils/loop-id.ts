// `!llvm.loop`: a distinct node on a loop's back edge that lists its hints.

import {
  type BasicBlock,
  type Context,
  constantInt,
  type Instruction,
  MDKind,
  type MDNode,
  type Metadata,
  MetadataKind,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Loop } from '../analysis/loops.ts';

export function createLoopId(context: Context, properties: readonly (Metadata | null)[]): MDNode {
  const id = context.metadata.distinctTuple([null, ...properties]);
  context.metadata.setOperand(id, 0, id);
  return id;
}

function propertiesOf(latch: BasicBlock | null): readonly (Metadata | null)[] {
  return latch?.last?.getMetadata(MetadataKind.Loop)?.operands.slice(1) ?? [];
}

/** The value of the hint `llvm.loop.NAME`: 1 if it has none, and null if the loop lacks the hint. */
export function loopHint(loop: Loop, name: string): number | null {
  for (const property of propertiesOf(loop.latch)) {
    if (property?.kind !== MDKind.Tuple || property.stringAt(0) !== `llvm.loop.${name}`) continue;
    const value = property.valueAt(1);
    return value?.kind === ValueKind.ConstantInt ? Number(value.unsigned) : 1;
  }
  return null;
}

/** Gives a latch an id of its own, with its hints but those that start with `dropped`, and with `added`. */
export function replaceLoopHints(latch: BasicBlock, dropped: readonly string[], added: readonly string[]): void {
  const { context } = latch;
  const store = context.metadata;
  const kept = propertiesOf(latch).filter((property) => {
    const name = property?.kind === MDKind.Tuple ? (property.stringAt(0) ?? '') : '';
    return ![...dropped, ...added].some((prefix) => name.startsWith(`llvm.loop.${prefix}`));
  });
  const hints = added.map((name) => {
    const value = name === 'isvectorized' ? [store.ofValue(constantInt(context.i32, 1))] : [];
    return store.tuple([store.string(`llvm.loop.${name}`), ...value]);
  });
  latch.last!.setMetadata(MetadataKind.Loop, createLoopId(context, [...kept, ...hints]));
}

/** With debug information every loop has an id, for its source range. Only one with hints may affect the code. */
export function hasLoopHints(branch: Instruction): boolean {
  const id = branch.getMetadata(MetadataKind.Loop);
  return id?.operands.some((property) => property !== id && property?.kind === MDKind.Tuple) ?? false;
}

export function copyLoopId(from: Instruction, to: Instruction): void {
  const id = from.getMetadata(MetadataKind.Loop);
  if (id !== null && (hasLoopHints(from) || !hasLoopHints(to))) to.setMetadata(MetadataKind.Loop, id);
}

/** For when another block takes over a loop's back edge. */
export function moveLoopId(from: Instruction, to: Instruction): void {
  copyLoopId(from, to);
  from.setMetadata(MetadataKind.Loop, null);
}
