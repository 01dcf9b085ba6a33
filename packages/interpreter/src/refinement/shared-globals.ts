// What the two versions of a module have in common. An interprocedural pass may use all that the module does with a
// local global, so such a global is given only values that it really can have, and is compared only if it is kept.

import {
  type Constant,
  type GlobalValue,
  type GlobalVariable,
  isConstant,
  isConstantComposite,
  type Module,
  Opcode,
  printOperand,
  UnnamedAddress,
  type User,
  ValueKind,
} from '@tsllvm/ir-core';
import { typeShape } from './fingerprints.ts';

export interface GlobalTerms {
  /** Whether both versions have it, as one object at one address. */
  readonly isShared: boolean;
  /** Whether code outside the function can see what it holds. */
  readonly isObserved: boolean;
  /** Whether it may hold anything when the function starts. If not, it holds its initialiser or one of `values`. */
  readonly isArbitrary: boolean;
  readonly values: readonly Constant[];
  /** Why no test may use it, or empty. */
  readonly refusal: string;
}

const PRIVATE: GlobalTerms = { isShared: false, isObserved: false, isArbitrary: false, values: [], refusal: '' };

/** Those of a global, and of the constants that it is in. */
function usersOf(global: GlobalValue): User[] {
  const users = new Set(global.users);
  for (const user of users) if (isConstantComposite(user)) for (const outer of user.users) users.add(outer);
  return [...users];
}

function hasSameStart(a: GlobalVariable, b: GlobalVariable): boolean {
  const text = ({ initializer }: GlobalVariable): string => (initializer === null ? '' : printOperand(initializer));
  return a.initializer === b.initializer || text(a) === text(b);
}

/** What a local variable may hold, going by the stores that the rewritten module has kept. */
function storedValues(variable: GlobalVariable): Pick<GlobalTerms, 'isArbitrary' | 'values'> {
  const stored = variable.users.flatMap((user) =>
    user.opcode === Opcode.Store && user.pointer === variable && user.value.type === variable.valueType
      ? user.value
      : [],
  );
  if (!variable.valueType.isInteger() && !variable.valueType.isFloatingPoint())
    return { isArbitrary: false, values: [] };
  const isArbitrary = stored.some((value) =>
    value.kind === ValueKind.Argument
      ? !value.parent.hasLocalLinkage && value.attributes.range === undefined
      : value.opcode === Opcode.Add && value.left.opcode === Opcode.Load && value.left.pointer === variable,
  );
  return { isArbitrary, values: stored.filter(isConstant).filter((value) => !isConstantComposite(value)) };
}

/** `isInterprocedural` is false if the rewrite is known to hold for any state of the module. */
export function termsOf(before: Module, after: Module, name: string, isInterprocedural: boolean): GlobalTerms {
  const [old, fresh] = [before.getGlobalValue(name), after.getGlobalValue(name)];
  if (old === null || (fresh !== null && fresh.kind !== old.kind))
    return { ...PRIVATE, isShared: fresh?.isDeclaration === true };
  const isLocal = old.hasLocalLinkage || fresh?.hasLocalLinkage === true;
  if (old.kind !== ValueKind.GlobalVariable) return { ...PRIVATE, isShared: fresh !== null || !isLocal };
  const other = fresh as GlobalVariable | null;
  const isSameType = other !== null && typeShape(old.valueType) === typeShape(other.valueType);
  const isKept = isSameType && hasSameStart(old, other);
  if (!isKept && !old.isConstant && before.getVariable('llvm.global_ctors') !== null && !old.isDeclarationForLinker)
    return { ...PRIVATE, refusal: 'a variable that a static constructor may have set' };
  const isFixed = old.isConstant && old.hasDefinitiveInitializer;
  const isMergeable = isFixed && [old, other].some((each) => each?.unnamedAddress !== UnnamedAddress.None);
  if (isLocal ? !isKept || isMergeable : !isSameType && other !== null) return PRIVATE;
  const terms = { ...PRIVATE, isShared: true, isObserved: !old.isConstant, isArbitrary: !isFixed };
  // A definition that is dropped was free to be.
  if (!isLocal) return other === null && old.isDiscardableIfUnused ? { ...terms, isObserved: false } : terms;
  if (!isInterprocedural || old.isExternallyInitialized) return terms;
  const isRead = usersOf(other!).some((user) => user.opcode === Opcode.Load);
  return { ...terms, isObserved: isRead && !other!.isConstant, ...storedValues(other!) };
}
