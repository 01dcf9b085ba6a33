// Keeping flags, attributes and metadata true when instructions are merged, moved or replaced.

import {
  Attribute,
  type AttributeSet,
  type Context,
  constantInt,
  type Instruction,
  isCallLike,
  MDKind,
  type MDNode,
  type Metadata,
  MetadataKind,
  NO_ATTACHMENTS,
  Opcode,
} from '@tsllvm/ir-core';
import { mergeTags, scopeDomain } from '../analysis/memory/access-tags.ts';
import type { ConstantRange } from '../analysis/value/constant-range.ts';
import { POISON_FLAGS } from '../analysis/value/poison.ts';
import { rangeFromMetadata } from '../analysis/value/value-range.ts';

const MAX_SCOPE_DEPTH = 64;

/** Says what memory an access touches; true of any part of the access too. */
const ACCESS_KINDS: readonly number[] = [
  MetadataKind.Tbaa,
  MetadataKind.AliasScope,
  MetadataKind.NoAlias,
  MetadataKind.InvariantLoad,
  MetadataKind.Nontemporal,
  MetadataKind.AccessGroup,
  MetadataKind.MemParallelLoopAccess,
];

/** Makes the result poison if it is untrue. Any other metadata that is untrue may be undefined behaviour. */
function onlyPoisons(kind: number): boolean {
  return kind === MetadataKind.Range || kind === MetadataKind.NonNull || kind === MetadataKind.Align;
}

function filterAttachments(instruction: Instruction, keep: (kind: number) => boolean): void {
  if (instruction.attachments.length === 0) return;
  const kept = instruction.attachments.filter(({ kind }) => keep(kind));
  if (kept.length < instruction.attachments.length) instruction.attachments = kept.length === 0 ? NO_ATTACHMENTS : kept;
}

/** Gives `target`, which touches the same bytes as `source` but perhaps as another type, its aliasing tags. */
export function copyAccessMetadata(target: Instruction, source: Instruction): void {
  target.attachments = source.attachments;
  filterAttachments(
    target,
    (kind) => ACCESS_KINDS.includes(kind) && (kind !== MetadataKind.InvariantLoad || target.opcode === Opcode.Load),
  );
}

/** As `copyAccessMetadata`, but without the type tag, which may not describe a part of an access. */
export function copyScopeMetadata(target: Instruction, source: Instruction): void {
  copyAccessMetadata(target, source);
  target.setMetadata(MetadataKind.Tbaa, null);
}

/** For an instruction that is now to run where it did not: drops the promises that held only where it was. */
export function dropUndefinedBehaviourHints(instruction: Instruction): void {
  filterAttachments(
    instruction,
    (kind) => onlyPoisons(kind) || kind === MetadataKind.Prof || kind === MetadataKind.Annotation,
  );
  if (!isCallLike(instruction) || instruction.attributes.isEmpty) return;
  const { store, fn, result, parameters } = instruction.attributes;
  const weaken = (set: AttributeSet): AttributeSet =>
    set.without(Attribute.NoUndef, Attribute.Dereferenceable, Attribute.DereferenceableOrNull);
  instruction.attributes = store.list(fn, weaken(result), parameters.map(weaken));
}

/** Drops the flags, metadata and result attributes that can make the result poison. */
export function dropPoisonHints(instruction: Instruction): void {
  instruction.flags &= ~POISON_FLAGS;
  filterAttachments(instruction, (kind) => !onlyPoisons(kind));
  if (isCallLike(instruction) && !instruction.attributes.result.isEmpty) {
    instruction.attributes = instruction.attributes.withoutResult(
      Attribute.Range,
      Attribute.NonNull,
      Attribute.Alignment,
      Attribute.NoFPClass,
    );
  }
}

function rangeMetadata(context: Context, range: ConstantRange): MDNode | null {
  if (range.isFull || range.isEmpty) return null;
  const type = context.integerType(range.width);
  return context.metadata.tuple(
    [range.lower, range.upper].map((bound) => context.metadata.ofValue(constantInt(type, bound))),
  );
}

function tupleOrNull(context: Context, operands: readonly (Metadata | null)[]): MDNode | null {
  return operands.length === 0 ? null : context.metadata.tuple(operands);
}

/** Metadata of one kind that is true wherever either is. */
function weakerMetadata(context: Context, kind: number, a: MDNode, b: MDNode): MDNode | null {
  switch (kind) {
    case MetadataKind.Tbaa:
      return mergeTags(context, a, b);
    case MetadataKind.Range:
      return rangeMetadata(context, rangeFromMetadata(a).union(rangeFromMetadata(b)));
    case MetadataKind.NoAlias:
      return tupleOrNull(
        context,
        a.operands.filter((scope) => b.operands.includes(scope)),
      );
    case MetadataKind.AliasScope: {
      const isInBoth = (scope: Metadata | null): boolean =>
        [a, b].every((list) => list.operands.some((other) => scopeDomain(other) === scopeDomain(scope)));
      return tupleOrNull(context, [...new Set([...a.operands, ...b.operands])].filter(isInBoth));
    }
    default:
      return null;
  }
}

/**
 * Weakens `kept` so that it can stand for `removed` too, which computes the same. If `kept` stays where it is and
 * runs first, what would be undefined behaviour there remains true.
 */
export function mergeInstructionFacts(kept: Instruction, removed: Instruction, keptMoves: boolean): void {
  if (kept.opcode === removed.opcode) kept.flags &= removed.flags;
  if (kept.attachments === removed.attachments || kept.attachments.length === 0) return;
  const isCertain = !keptMoves && kept.getMetadata(MetadataKind.NoUndef) !== null;
  for (const { kind, node } of kept.attachments) {
    if (!keptMoves && (isCertain || !onlyPoisons(kind)) && !isAliasingKind(kind)) continue;
    const other = removed.getMetadata(kind);
    if (other === node) continue;
    const isComparable = other !== null && (kept.type === removed.type || !onlyPoisons(kind));
    kept.setMetadata(kind, isComparable ? weakerMetadata(kept.type.context, kind, node, other) : null);
  }
}

function isAliasingKind(kind: number): boolean {
  return (
    kind === MetadataKind.Tbaa ||
    kind === MetadataKind.AliasScope ||
    kind === MetadataKind.NoAlias ||
    kind === MetadataKind.Fpmath
  );
}

/** A location for one instruction that stands for two: line 0, unless they agree, of the nearest scope around both. */
export function mergeLocations(context: Context, a: MDNode | null, b: MDNode | null): MDNode | null {
  if (a === b) return a;
  if (a === null || b === null) return a === null ? b && unknownLine(context, b) : unknownLine(context, a);
  for (let first: MDNode | null = a; first !== null; first = first.inlinedAt) {
    for (let second: MDNode | null = b; second !== null; second = second.inlinedAt) {
      if (first.inlinedAt !== second.inlinedAt) continue;
      const scope = commonScope(first.scope, second.scope);
      if (scope === null) continue;
      const line = first.line === second.line && first.scope === second.scope ? first.line : 0;
      return context.metadata.location(
        line,
        line !== 0 && first.column === second.column ? first.column : 0,
        scope,
        first.inlinedAt,
      );
    }
  }
  return unknownLine(context, a);
}

function unknownLine(context: Context, location: MDNode): MDNode {
  return context.metadata.location(0, 0, location.scope!, location.inlinedAt);
}

function commonScope(a: MDNode | null, b: MDNode | null): MDNode | null {
  const outer = (scope: MDNode): MDNode | null => (scope.kind === MDKind.DISubprogram ? null : scope.scope);
  const around: MDNode[] = [];
  for (let scope = a; scope !== null && around.length < MAX_SCOPE_DEPTH; scope = outer(scope)) around.push(scope);
  for (let scope = b, steps = 0; scope !== null && steps < MAX_SCOPE_DEPTH; scope = outer(scope), steps++) {
    if (around.includes(scope)) return scope;
  }
  return null;
}

/** For an instruction that moves to run on more paths: a debugger must not take it for its old line being reached. */
export function forgetLine(instruction: Instruction): void {
  const location = instruction.debugLocation;
  if (location !== null)
    instruction.debugLocation = isCallLike(instruction) ? unknownLine(instruction.type.context, location) : null;
}

/** Moves an instruction to before `position`, where it runs on paths that did not run it. */
export function speculateBefore(instruction: Instruction, position: Instruction): void {
  instruction.insertBefore(position);
  dropUndefinedBehaviourHints(instruction);
  forgetLine(instruction);
}
