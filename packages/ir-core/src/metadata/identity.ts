// What makes two uniqued nodes the same node.
import { DISPFlag } from './constants.ts';
import { DW_TAG } from './dwarf.ts';
import type { FieldName, Scalar } from './fields.ts';
import type { Metadata } from './metadata.ts';
import { MDKind, type NodeKind, schemaOf } from './schema.ts';

export type Operands = readonly (Metadata | null)[];

/**
 * By the one-definition rule, a member of a type that has an identifier is known by its name, wherever it was
 * declared. For such a member this gives the only operands that count; for any other node, null.
 */
export function memberIdentity(kind: NodeKind, operands: Operands, scalars: readonly Scalar[]): Operands | null {
  if (kind !== MDKind.DIDerivedType && kind !== MDKind.DISubprogram) return null;
  const { byName } = schemaOf(kind);
  const slot = (name: FieldName): number => byName.get(name)!.slot;
  const scope = operands[slot('scope')];
  if (scope?.kind !== MDKind.DICompositeType || scope.raw('identifier') === null) return null;
  if (kind === MDKind.DIDerivedType) {
    const name = operands[slot('name')];
    return scalars[slot('tag')] === DW_TAG.member && name !== null ? [scope, name] : null;
  }
  const name = operands[slot('linkageName')];
  const isDeclaration = (Number(scalars[slot('spFlags')]) & DISPFlag.Definition) === 0;
  return isDeclaration && name !== null ? [scope, name, operands[slot('templateParams')]] : null;
}

export function hashOf(kind: NodeKind, operands: Operands, scalars: readonly Scalar[]): number {
  let hash: number = kind;
  for (let index = 0; index < operands.length; index++) {
    const operand = operands[index];
    hash = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + (operand === null ? -1 : operand.id)) | 0;
  }
  for (let index = 0; index < scalars.length; index++) {
    const scalar = scalars[index];
    const bits = typeof scalar === 'number' ? scalar ^ (scalar / 0x100000000) : Number(scalar % 0x3fffffddn);
    hash = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + bits) | 0;
  }
  hash = Math.imul(hash ^ (hash >>> 15), 0x297a2d39);
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

export function sameElements(left: readonly unknown[], right: readonly unknown[]): boolean {
  if (left.length !== right.length) return false;
  for (let index = 0; index < left.length; index++) if (left[index] !== right[index]) return false;
  return true;
}
