// What metadata says about aliasing: type-based tags (`!tbaa`) and scopes (`!alias.scope`, `!noalias`).

import { type Context, constantInt, isNode, type MDNode, type Metadata, ValueKind } from '@tsllvm/ir-core';

const MAX_TYPE_DEPTH = 64;

/** A `!tbaa` tag, unfolded. */
interface AccessPath {
  /** The types that hold the access, from the outermost on, and the access's offset in each. */
  readonly types: readonly MDNode[];
  readonly offsets: readonly number[];
  /** The accessed type and its ancestors, up to the root. */
  readonly lineage: readonly MDNode[];
}

/** Holds only what follows from each immutable node. */
const paths = new WeakMap<MDNode, AccessPath | null>();

function integerAt(node: MDNode, index: number): number {
  const value = node.valueAt(index);
  return value?.kind === ValueKind.ConstantInt ? value.number : 0;
}

/** Null for the formats that are not understood, which then alias everything. */
function unfoldTag(tag: MDNode): AccessPath | null {
  const base = tag.nodeAt(0);
  const accessed = tag.nodeAt(1);
  if (base === null || accessed === null || tag.operands.length < 3 || base.nodeAt(0) !== null) return null;
  const types: MDNode[] = [];
  const offsets: number[] = [];
  let offset = integerAt(tag, 2);
  for (let type: MDNode | null = base; type !== null; ) {
    if (types.push(type) > MAX_TYPE_DEPTH) return null;
    offsets.push(offset);
    let field = 1;
    while (field + 3 < type.operands.length && integerAt(type, field + 3) <= offset) field += 2;
    offset -= integerAt(type, field + 1);
    type = type.nodeAt(field);
  }
  const lineage: MDNode[] = [];
  for (let type: MDNode | null = accessed; type !== null; type = type.nodeAt(1)) {
    if (lineage.push(type) > MAX_TYPE_DEPTH) return null;
  }
  return { types, offsets, lineage };
}

function pathOf(tag: MDNode): AccessPath | null {
  let path = paths.get(tag);
  if (path === undefined) {
    path = unfoldTag(tag);
    paths.set(tag, path);
  }
  return path;
}

function commonType(a: AccessPath, b: AccessPath): MDNode | null {
  let common: MDNode | null = null;
  for (
    let i = a.lineage.length - 1, j = b.lineage.length - 1;
    i >= 0 && j >= 0 && a.lineage[i] === b.lineage[j];
    i--, j--
  )
    common = a.lineage[i];
  return common;
}

/** If `inner` may name a part of what `outer` passes through, whether they overlap; otherwise null. */
function overlapsWithin(outer: AccessPath, inner: AccessPath, common: MDNode): boolean | null {
  if (outer.types[0] === common && outer.lineage[0] === common) return true;
  const index = outer.types.indexOf(inner.types[0]);
  if (index < 0) return null;
  return (
    outer.offsets[index] === inner.offsets[0] ||
    outer.types[index] === outer.lineage[0] ||
    inner.types[0] === inner.lineage[0]
  );
}

export function tagsMayAlias(first: MDNode | null, second: MDNode | null): boolean {
  if (first === null || second === null || first === second) return true;
  const a = pathOf(first);
  const b = pathOf(second);
  const common = a && b && commonType(a, b);
  if (a === null || b === null || common === null) return true;
  return overlapsWithin(a, b, common) ?? overlapsWithin(b, a, common) ?? false;
}

/** Whether the tag says that the memory never changes. */
export function isImmutableTag(tag: MDNode | null): boolean {
  return tag !== null && tag.operands.length === 4 && integerAt(tag, 3) !== 0 && pathOf(tag) !== null;
}

/** A tag that aliases whatever either does. */
export function mergeTags(context: Context, first: MDNode, second: MDNode): MDNode | null {
  if (first === second) return first;
  const a = pathOf(first);
  const b = pathOf(second);
  const common = a && b && commonType(a, b);
  if (common === null || common.operands.length < 2) return null;
  return context.metadata.tuple([common, common, context.metadata.ofValue(constantInt(context.i64, 0))]);
}

export function scopeDomain(scope: Metadata | null): Metadata | null {
  return isNode(scope) ? scope.operands[1] : null;
}

/** False if, in some domain, all of an access's `scopes` are among another's `excluded`. */
export function scopesMayAlias(scopes: MDNode | null, excluded: MDNode | null): boolean {
  if (scopes === null || excluded === null) return true;
  const own = scopes.operands;
  const others = excluded.operands;
  if (own.length * (own.length + others.length) > 4096) return true;
  for (const scope of own) {
    if (!others.includes(scope)) continue;
    const domain = scopeDomain(scope);
    if (own.every((other) => other === scope || scopeDomain(other) !== domain || others.includes(other))) return false;
  }
  return true;
}
