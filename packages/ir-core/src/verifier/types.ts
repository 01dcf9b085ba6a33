import { type TargetExtensionType, type Type, TypeKind } from '../model/index.ts';

/** Whether both are scalars, or both are vectors of one length. */
export function haveSameShape(a: Type, b: Type): boolean {
  if (a.kind !== TypeKind.Vector) return b.kind !== TypeKind.Vector;
  return b.kind === TypeKind.Vector && a.length === b.length && a.isScalable === b.isScalable;
}

export function isTokenLike(type: Type): boolean {
  return (
    type.kind === TypeKind.Token ||
    (type.kind === TypeKind.TargetExtension && type.name.startsWith('dx.') && type.name !== 'dx.Padding')
  );
}

type Storage = 'global' | 'local';

function canBeStored({ name }: TargetExtensionType, storage: Storage): boolean {
  if (name === 'spirv.IntegralConstant' || name === 'spirv.Literal') return false;
  if (name === 'spirv.Padding' || name === 'dx.Padding' || name === 'amdgcn.named.barrier') return storage === 'global';
  if (name.startsWith('spirv.') || name.startsWith('dx.')) return true;
  return (
    storage === 'local' &&
    (name === 'aarch64.svcount' || name === 'riscv.vector.tuple' || name === 'llvm.test.vectorelement')
  );
}

/** A target extension type within `type` that may not be held in such memory. */
export function findUnstorableType(type: Type, storage: Storage): Type | undefined {
  // The context sets this flag for target extension types too.
  return type.context.hasScalableTypes ? searchUnstorableType(type, storage) : undefined;
}

function searchUnstorableType(type: Type, storage: Storage): Type | undefined {
  const reached = new Set([type]);
  for (const part of reached) {
    if (part.kind !== TypeKind.TargetExtension) for (const member of part.subtypes) reached.add(member);
    else if (!canBeStored(part, storage)) return part;
  }
  return undefined;
}

/** Whether one value can stand for the other with no change of bits, as `returned` demands. */
export function isLosslesslyCastable(from: Type, to: Type): boolean {
  const isWide = (type: Type): boolean => type.isVector() || type.kind === TypeKind.X86Amx;
  return from === to || (isWide(from) && isWide(to) && from.bitWidth === to.bitWidth);
}
