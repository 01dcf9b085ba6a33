// The metadata that relates one access to others: `!tbaa`, `!alias.scope` with `!noalias`, and invariance.

import { type Instruction, type MDNode, MetadataKind, ValueKind } from '@tsllvm/ir-core';
import type { Frame } from '../frame.ts';
import type { Machine } from '../machine.ts';
import { UndefinedBehavior } from '../stops.ts';
import type { Place } from '../values.ts';
import type { Allocation } from './allocation.ts';
import { type Contents, emptyContents, FRAGMENT, UNINITIALIZED } from './contents.ts';

export interface AliasClaims {
  readonly instruction: Instruction;
  readonly typeTag: MDNode | null;
  readonly scopes: readonly MDNode[];
  readonly excluded: readonly MDNode[];
}

export function nodesIn(list: MDNode | null): MDNode[] {
  return list?.operands.flatMap((_, index) => list.nodeAt(index) ?? []) ?? [];
}

export function aliasClaimsOf(instruction: Instruction): AliasClaims | null {
  const typeTag = instruction.getMetadata(MetadataKind.Tbaa);
  const scopes = nodesIn(instruction.getMetadata(MetadataKind.AliasScope));
  const excluded = nodesIn(instruction.getMetadata(MetadataKind.NoAlias));
  return typeTag === null && scopes.length + excluded.length === 0 ? null : { instruction, typeTag, scopes, excluded };
}

function integerAt(node: MDNode, index: number): number {
  const value = node.valueAt(index);
  return value?.kind === ValueKind.ConstantInt ? value.number : 0;
}

/** The types that an access goes through, each with the offset in it: the base type, its member, and on to the root. */
function accessPath(tag: MDNode): Map<MDNode, number> {
  const path = new Map<MDNode, number>();
  let offset = integerAt(tag, 2);
  for (let type = tag.nodeAt(0); type !== null && !path.has(type); ) {
    path.set(type, offset);
    let field = 1;
    while (field + 3 < type.operands.length && integerAt(type, field + 3) <= offset) field += 2;
    offset -= integerAt(type, field + 1);
    type = type.nodeAt(field);
  }
  return path;
}

/** Only the format of LangRef counts, in which a type starts with its name. */
function typesExclude(a: MDNode, b: MDNode): boolean {
  if (a.nodeAt(0)?.nodeAt(0) !== null || b.nodeAt(0)?.nodeAt(0) !== null) return false;
  const [pathOfA, pathOfB] = [accessPath(a), accessPath(b)];
  if ([...pathOfA.keys()].at(-1) !== [...pathOfB.keys()].at(-1)) return false;
  const isWithin = (path: Map<MDNode, number>, tag: MDNode): boolean => path.get(tag.nodeAt(0)!) === integerAt(tag, 2);
  return !isWithin(pathOfA, b) && !isWithin(pathOfB, a);
}

interface PastAccess {
  readonly claims: AliasClaims;
  readonly offset: number;
  readonly size: number;
  readonly isWrite: boolean;
  /** The `birth` of its frame. */
  readonly activation: number;
  readonly time: number;
}

/** Whether `excluded` has all the scopes of some domain, none of which has been declared anew since `time`. */
function scopesExclude(scopes: readonly MDNode[], excluded: readonly MDNode[], frame: Frame, time: number): boolean {
  const holds = (scope: MDNode): boolean => excluded.includes(scope) && (frame.declaredScopes?.get(scope) ?? 0) <= time;
  return scopes.some((scope) => scopes.every((other) => other.nodeAt(1) !== scope.nodeAt(1) || holds(other)));
}

const GRANULE = 8;

/** The accesses to one object that made claims, by the granules that they touch. */
export class AccessHistory {
  private readonly granules = new Map<number, PastAccess[]>();

  /** A write gives memory a new type, as in C. */
  forget(offset: number, size: number): void {
    for (let granule = Math.floor(offset / GRANULE); granule * GRANULE < offset + size; granule++) {
      const accesses = this.granules.get(granule);
      if (accesses === undefined) continue;
      let kept = 0;
      for (const past of accesses) if (!overlaps(past, offset, size)) accesses[kept++] = past;
      while (accesses.length > kept) accesses.pop();
    }
  }

  check(machine: Machine, claims: AliasClaims, offset: number, size: number, isWrite: boolean): void {
    for (let granule = Math.floor(offset / GRANULE); granule * GRANULE < offset + size; granule++) {
      for (const past of this.granules.get(granule) ?? []) {
        if (!(isWrite || past.isWrite) || !overlaps(past, offset, size)) continue;
        const rule = brokenClaim(machine, past, claims, isWrite);
        if (rule === null) continue;
        const message = `a ${isWrite ? 'write' : 'read'} overlaps an earlier access, though '${rule}' says that it does not`;
        throw new UndefinedBehavior(rule, message, [{ place: past.claims.instruction, message: 'the earlier access' }]);
      }
    }
  }

  add(machine: Machine, claims: AliasClaims, offset: number, size: number, isWrite: boolean): void {
    const access = { claims, offset, size, isWrite, activation: machine.frame.birth, time: machine.clock };
    for (let granule = Math.floor(offset / GRANULE); granule * GRANULE < offset + size; granule++) {
      const accesses = this.granules.get(granule);
      const same = accesses?.findIndex((past) => past.claims === claims && past.offset === offset) ?? -1;
      if (accesses === undefined) this.granules.set(granule, [access]);
      else if (same < 0 || accesses[same].isWrite !== isWrite) accesses.push(access);
      else accesses[same] = access;
    }
  }
}

function overlaps(past: { readonly offset: number; readonly size: number }, offset: number, size: number): boolean {
  return past.offset < offset + size && offset < past.offset + past.size;
}

function brokenClaim(machine: Machine, past: PastAccess, claims: AliasClaims, isWrite: boolean): string | null {
  const { frame } = machine;
  const [a, b] = [past.claims, claims];
  if (a.typeTag !== b.typeTag && a.typeTag !== null && b.typeTag !== null && (!isWrite || machine.coversAll)) {
    const key = a.typeTag.id * 2 ** 26 + b.typeTag.id;
    const { excludedTypes } = machine.memory;
    if (!excludedTypes.has(key)) excludedTypes.set(key, typesExclude(a.typeTag, b.typeTag));
    if (excludedTypes.get(key)) return '!tbaa';
  }
  if (past.activation !== frame.birth) return null;
  const isExcluded =
    scopesExclude(a.scopes, b.excluded, frame, past.time) || scopesExclude(b.scopes, a.excluded, frame, past.time);
  return isExcluded ? '!noalias' : null;
}

/** Whether a type tag says that the memory never changes. */
export function isImmutableTag(tag: MDNode | null): boolean {
  return tag !== null && tag.operands.length === 4 && integerAt(tag, 3) !== 0;
}

/** A part of an object that must keep its contents. */
export interface Invariant {
  readonly rule: string;
  readonly place: Place;
  readonly offset: number;
  readonly size: number;
  readonly contents: Contents;
}

export function addInvariant(object: Allocation, offset: number, size: number, rule: string, place: Place): void {
  if (object.isConstant) return;
  object.invariants ??= [];
  if (object.invariants.some((other) => other.place === place && other.offset === offset)) return;
  const contents = emptyContents(size);
  contents.copy(0, object.contents, offset, size);
  object.invariants.push({ rule, place, offset, size, contents });
}

/** After a write. Where all choices are covered, even one that changes nothing counts. */
export function checkInvariants(object: Allocation, offset: number, size: number, coversAll: boolean): void {
  for (const invariant of object.invariants!) {
    if (!overlaps(invariant, offset, size)) continue;
    const { rule, place, contents } = invariant;
    const isChanged = (cell: number, index: number): boolean =>
      cell !== UNINITIALIZED &&
      (cell !== object.contents.cells[invariant.offset + index] ||
        (cell >= FRAGMENT && contents.laneAt(index) !== object.contents.laneAt(invariant.offset + index)));
    if (!coversAll && !contents.cells.some(isChanged)) continue;
    const notes = [{ place, message: `'${rule}' says here that the memory does not change` }];
    throw new UndefinedBehavior(rule, `a write changes a part of ${object} that is invariant`, notes);
  }
}
