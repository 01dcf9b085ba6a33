// Reads the initialisers of variables, for any back end.

import {
  type Constant,
  constantElement,
  type DataLayout,
  DiagnosticError,
  type GlobalValue,
  type GlobalVariable,
  isGlobalValue,
  isNullValue,
  isUndefOrPoison,
  ValueKind,
} from '@tsllvm/ir-core';
import { DEFAULT_PRIORITY, stripCasts } from './section-choice.ts';

/** A `splat` of any length takes a few bytes of input, but is written lane by lane. */
const MAX_LANES = 1 << 16;
export const STRUCTOR_LISTS: readonly string[] = ['llvm.global_ctors', 'llvm.global_dtors'];
const COMPILER_LISTS = ['llvm.used', 'llvm.compiler.used', 'llvm.global.annotations'];

/** Whether a variable only tells the compiler something, and has no place in the output. */
export function isForCompiler({ name, section }: GlobalVariable): boolean {
  return section === 'llvm.metadata' || COMPILER_LISTS.includes(name);
}

export function inexpressible(owner: GlobalValue, what: string): DiagnosticError {
  return new DiagnosticError(
    `unsupported constant in the definition of @${owner.name}: no relocation can express ${what}`,
  );
}

function hasMembers({ kind, type }: Constant): boolean {
  if (kind === ValueKind.ConstantData) return false;
  // The lanes of a vector are packed, so those that are not whole bytes go as one integer.
  return type.isAggregate() || (type.isVector() && type.element.bitWidth % 8 === 0);
}

/** Visits the scalars and the arrays of numbers that are not zero, by rising offset. `owner` is named in errors. */
export function visitLeaves(
  constant: Constant,
  layout: DataLayout,
  owner: GlobalValue,
  visitLeaf: (leaf: Constant, offset: number) => void,
): void {
  // Each aggregate on the way down, with its next member and where it starts.
  const path: { aggregate: Constant; next: number; start: number }[] = [];
  const visit = (member: Constant | null, start: number): void => {
    if (member === null) throw inexpressible(owner, 'a vector expression');
    if (isNullValue(member) || isUndefOrPoison(member)) return;
    if (member.type.isVector() && member.type.length > MAX_LANES)
      throw new DiagnosticError(`a constant ${member.type} in @${owner.name} exceeds the limit of ${MAX_LANES} lanes`);
    if (hasMembers(member)) path.push({ aggregate: member, next: 0, start });
    else visitLeaf(member, start);
  };
  visit(constant, 0);
  while (path.length > 0) {
    const level = path[path.length - 1];
    const { type } = level.aggregate;
    const index = level.next++;
    if (index === type.elementCount) path.pop();
    else {
      const offset = type.isVector() ? index * layout.storeSize(type.element) : layout.elementOffset(type, index);
      visit(constantElement(level.aggregate, index), level.start + offset);
    }
  }
}

export interface Structor {
  readonly priority: number;
  readonly fn: Constant;
  /** It runs only if this module's copy of the key is the one that the linker keeps. */
  readonly key: GlobalValue | undefined;
}

/** The constructors or destructors of a list, by rising priority. */
export function structorsOf(list: GlobalVariable): Structor[] {
  const entries: Structor[] = [];
  for (let index = 0; index < list.valueType.elementCount; index++) {
    const entry = constantElement(list.initializer!, index)!;
    const [priority, fn, data] = [0, 1, 2].map((field) =>
      field < entry.type.elementCount ? constantElement(entry, field) : null,
    );
    if (fn === null || isNullValue(fn)) break;
    const stripped = data === null ? null : stripCasts(data);
    const key = stripped !== null && isGlobalValue(stripped) ? stripped : undefined;
    if (priority?.kind !== ValueKind.ConstantInt || key?.isDeclarationForLinker) continue;
    entries.push({ priority: Math.min(Number(priority.unsigned), DEFAULT_PRIORITY), fn, key });
  }
  return entries.sort((left, right) => left.priority - right.priority);
}
