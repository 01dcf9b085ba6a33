import { MDKind, MetadataKind } from '../metadata/index.ts';
import {
  DllStorage,
  type GlobalAlias,
  type GlobalIFunc,
  type GlobalValue,
  type GlobalVariable,
  isConstantComposite,
  isGlobalValue,
  isNullValue,
  LINKAGE_NAMES,
  Linkage,
  TypeKind,
  type Value,
  ValueKind,
  Visibility,
} from '../model/index.ts';
import { MAX_ALIGNMENT } from './attributes.ts';
import { checkConstant, isReservedList } from './constants.ts';
import { checkDebugNode } from './debug-nodes.ts';
import { checkMetadataGraph } from './metadata.ts';
import { check, checkDebugInfo, fail, nameOf, noteAt } from './problem.ts';
import { checkRanges } from './ranges.ts';
import type { ModuleState } from './state.ts';
import { findUnstorableType } from './types.ts';
import { stripPointerCasts } from './values.ts';

function checkAttachments(state: ModuleState, global: GlobalValue): void {
  for (const { kind, node } of global.attachments) {
    if (kind === MetadataKind.AbsoluteSymbol)
      checkRanges(node, state.layout.intPtrType(global.context, global.type.addressSpace), global, true);
    if (kind !== MetadataKind.Associated && kind !== MetadataKind.ImplicitRef) continue;
    const name = kind === MetadataKind.Associated ? '!associated' : '!implicit.ref';
    check(
      kind === MetadataKind.Associated || !global.isDeclaration,
      global,
      '!implicit.ref cannot be attached to a declaration',
    );
    check(node.operands.length === 1, global, `${name} must have one operand`);
    const target = node.valueAt(0);
    check(target?.type.isPointer(), global, `the operand of ${name} must be a value of pointer type`);
    check(stripPointerCasts(target!) !== global, global, `${name} cannot refer to the global that it is attached to`);
  }
}

export function checkGlobalValue(state: ModuleState, global: GlobalValue): void {
  const { linkage } = global;
  if (global.isDeclaration && linkage !== Linkage.External && linkage !== Linkage.ExternalWeak) {
    fail(global, `${nameOf(global)} is only declared, so it cannot have ${LINKAGE_NAMES[linkage]} linkage`, {
      hint: 'a declaration is external or extern_weak',
    });
  }
  check(global.alignment <= MAX_ALIGNMENT, global, 'alignments above 2^32 are not supported');
  if (global.attachments.length > 0) checkAttachments(state, global);
  if (linkage === Linkage.Appending) {
    check(
      global.kind === ValueKind.GlobalVariable && global.valueType.kind === TypeKind.Array,
      global,
      'only global arrays can have appending linkage',
    );
  }
  if (global.comdat !== null) check(!global.isDeclarationForLinker, global, 'a declaration cannot be in a comdat');
  if (global.dllStorage === DllStorage.Export) {
    check(
      global.visibility !== Visibility.Hidden,
      global,
      'a dllexport global must have default or protected visibility',
    );
  } else if (global.dllStorage === DllStorage.Import) {
    check(global.visibility === Visibility.Default, global, 'a dllimport global must have default visibility');
    check(!global.isDsoLocal, global, 'a dllimport global cannot be dso_local');
    check(global.isDeclarationForLinker, global, 'a dllimport global must be external');
  }
  if (linkage === Linkage.Private && state.module.comdats.has(global.name) && isCoff(state.module.targetTriple)) {
    fail(global, 'on a COFF target, the global that a comdat is named after cannot be private');
  }
}

function isCoff(triple: string): boolean {
  return /-(windows|win32|mingw32|cygwin|uefi)|coff$/.test(triple) && !/(elf|macho|xcoff)$/.test(triple);
}

function checkStructorList(state: ModuleState, variable: GlobalVariable): void {
  const { valueType, context } = variable;
  if (valueType.kind !== TypeKind.Array) return;
  const [priority, fn, ...data] = valueType.element.kind === TypeKind.Struct ? valueType.element.elements : [];
  const hasWrongFields =
    priority !== context.i32 || fn !== context.pointerType(state.layout.programAddressSpace) || data.length > 1;
  if (hasWrongFields || data[0]?.isPointer() === false)
    fail(variable, `wrong type for ${nameOf(variable)}: its elements must be { i32, ptr, ptr }`);
  if (data.length === 0)
    fail(variable, `the elements of ${nameOf(variable)} must have a third field`, { hint: "add 'ptr null' to each" });
}

function checkUsedList(variable: GlobalVariable): void {
  const { valueType, initializer } = variable;
  if (valueType.kind !== TypeKind.Array) return;
  check(valueType.element.isPointer(), variable, `wrong type for ${nameOf(variable)}: it must be an array of pointers`);
  if (initializer === null) return;
  check(
    initializer.kind === ValueKind.ConstantAggregate,
    variable,
    `wrong initializer for ${nameOf(variable)}: it must list globals`,
  );
  for (const operand of initializer.operands) {
    const member = stripPointerCasts(operand);
    if (!isGlobalValue(member) || member.kind === ValueKind.GlobalIFunc)
      fail(variable, `each member of ${nameOf(variable)} must be a variable, function or alias`);
    if (member.name === '') fail(variable, `the members of ${nameOf(variable)} must be named`);
  }
}

function checkReservedVariable(state: ModuleState, variable: GlobalVariable): void {
  check(
    variable.isDeclaration || variable.linkage === Linkage.Appending,
    variable,
    `${nameOf(variable)} must have appending linkage`,
  );
  if (variable.name.startsWith('llvm.global_')) checkStructorList(state, variable);
  else checkUsedList(variable);
}

export function checkVariable(state: ModuleState, variable: GlobalVariable): void {
  const { initializer, valueType } = variable;
  if (initializer !== null) {
    if (initializer.type !== valueType)
      fail(variable, `${nameOf(variable)} holds ${valueType}, but its initializer has type ${initializer.type}`);
    check(valueType.isSized, variable, 'the initializer of a global variable must have a sized type');
    checkConstant(state, initializer, variable);
    if (variable.linkage === Linkage.Common) {
      check(isNullValue(initializer), variable, "a 'common' global must have a zero initializer");
      check(!variable.isConstant, variable, "a 'common' global cannot be constant");
      check(variable.comdat === null, variable, "a 'common' global cannot be in a comdat");
    }
  }
  if (isReservedList(variable)) checkReservedVariable(state, variable);
  check(!valueType.isScalable, variable, 'globals cannot contain scalable types');
  const unstorable = findUnstorableType(valueType, 'global');
  if (unstorable !== undefined) fail(variable, `a global cannot hold the target extension type ${unstorable}`);
  checkGlobalValue(state, variable);
  for (const { kind, node } of variable.attachments) {
    if (kind !== MetadataKind.Dbg) continue;
    checkDebugInfo(
      node.kind === MDKind.DIGlobalVariableExpression,
      variable,
      'the !dbg attachment of a global variable must be a DIGlobalVariableExpression',
    );
    checkDebugNode(state, node);
  }
}

/** Follows an aliasee through expressions and other aliases. `sound` holds the aliases known to lead to no cycle. */
function checkAliasee(alias: GlobalAlias, sound: Set<Value>): void {
  const isAvailableExternally = alias.linkage === Linkage.AvailableExternally;
  const path = new Set<Value>([alias]);
  // A constant is pushed a second time, as finished, beneath its operands.
  const pending: [part: Value, isFinished: boolean][] = [[alias.aliasee, false]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [part, isFinished] = next;
    if (isFinished) {
      path.delete(part);
      sound.add(part);
      continue;
    }
    if (isAvailableExternally) {
      check(
        isGlobalValue(part) && part.linkage === Linkage.AvailableExternally,
        alias,
        'an available_externally alias must point to an available_externally global',
      );
    } else if (isGlobalValue(part) && part.isDeclarationForLinker) {
      fail(alias, 'an alias must point to a definition', noteAt(part, `${nameOf(part)} is only declared`));
    }
    if (part.kind !== ValueKind.GlobalAlias && !isConstantComposite(part)) continue;
    check(!path.has(part), alias, 'aliases cannot form a cycle');
    check(
      part.kind !== ValueKind.GlobalAlias || !part.hasInterposableLinkage,
      alias,
      'an alias cannot point to an interposable alias',
    );
    if (sound.has(part)) continue;
    path.add(part);
    pending.push([part, true]);
    for (const operand of part.operands) pending.push([operand, false]);
  }
}

function checkIndirectLinkage(global: GlobalAlias | GlobalIFunc): void {
  const { linkage } = global;
  const isRefused = linkage === Linkage.Appending || linkage === Linkage.ExternalWeak || linkage === Linkage.Common;
  if (isRefused || (linkage === Linkage.AvailableExternally && global.kind === ValueKind.GlobalIFunc)) {
    fail(
      global,
      `an ${global.kind === ValueKind.GlobalAlias ? 'alias' : 'ifunc'} cannot have ${LINKAGE_NAMES[linkage]} linkage`,
    );
  }
}

export function checkAlias(state: ModuleState, alias: GlobalAlias, sound: Set<Value>): void {
  checkIndirectLinkage(alias);
  const aliasee = alias.operand(0);
  check(
    aliasee !== null && (isGlobalValue(aliasee) || aliasee.kind === ValueKind.ConstantExpression),
    alias,
    'an aliasee must be a global or a constant expression',
  );
  if (aliasee.type !== alias.type)
    fail(alias, `the alias has type ${alias.type}, but its aliasee has type ${aliasee.type}`);
  checkAliasee(alias, sound);
  checkConstant(state, aliasee, alias);
  checkGlobalValue(state, alias);
}

export function checkIFunc(state: ModuleState, ifunc: GlobalIFunc): void {
  checkGlobalValue(state, ifunc);
  checkIndirectLinkage(ifunc);
  let resolver: Value | null = ifunc.operand(0);
  for (let steps = state.module.aliases.length; resolver !== null && steps >= 0; steps--) {
    resolver = stripPointerCasts(resolver);
    if (resolver.kind !== ValueKind.GlobalAlias) break;
    resolver = resolver.operand(0);
  }
  check(resolver?.kind === ValueKind.Function, ifunc, 'the resolver of an ifunc must be a function');
  check(!resolver.isDeclarationForLinker, ifunc, 'the resolver of an ifunc must be a definition');
  check(resolver.returnType.isPointer(), ifunc, 'the resolver of an ifunc must return a pointer');
  check(
    ifunc.resolver.type === ifunc.type,
    ifunc,
    'the resolver of an ifunc must be in the address space of the ifunc',
  );
  for (const { kind, node } of ifunc.attachments) {
    check(kind !== MetadataKind.Prof, ifunc, 'an ifunc cannot have a !prof attachment');
    checkDebugInfo(kind !== MetadataKind.Dbg, ifunc, 'an ifunc cannot have a !dbg attachment');
    checkMetadataGraph(state, node, false);
  }
}
