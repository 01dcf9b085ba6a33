// Changing the parameters and result of a function whose every call is in sight.

import {
  Attribute,
  type AttributeList,
  type CallLike,
  createCall,
  createInvoke,
  IRFunction,
  MetadataKind,
  Opcode,
  poison,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { copyFunctionProperties } from '../utils/clone.ts';
import { isDirectCall, isMustTailCall } from './globals.ts';

const FIXED_POSITION_ATTRIBUTES = [
  Attribute.InAlloca,
  Attribute.Preallocated,
  Attribute.SwiftError,
  Attribute.SwiftAsync,
  Attribute.AllocatedPointer,
];

export function canChangeSignature(fn: IRFunction, context: PassContext): boolean {
  if (!fn.hasLocalLinkage || fn.isDeclaration || fn.functionType.isVarArg || !context.mayOptimize(fn)) return false;
  if (fn.attributes.fn.has(Attribute.Naked) || fn.attributes.fn.has(Attribute.PresplitCoroutine)) return false;
  if (FIXED_POSITION_ATTRIBUTES.some((kind) => fn.attributes.hasOnParameter(kind))) return false;
  for (let use = fn.firstUse; use !== null; use = use.next) {
    const call = use.user as CallLike;
    if (!isDirectCall(use) || call.opcode === Opcode.CallBr || isMustTailCall(call)) return false;
    if (call.bundles.some(({ tag }) => tag === 'clang.arc.attachedcall')) return false;
    if (!context.mayOptimize(call.function!)) return false;
  }
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    if (block.last!.opcode === Opcode.Ret && isMustTailCall(block.last!.previous)) return false;
  }
  return true;
}

/** A parameter of the new signature: an old one by its index, or a new one. */
export type NewParameter =
  | number
  | {
      readonly type: Type;
      readonly name: string;
      /** Makes the argument, just before an old call. */
      argumentFor(call: CallLike): Value;
    };

function rewriteAttributes(
  list: AttributeList,
  parameters: readonly NewParameter[],
  dropsResult: boolean,
): AttributeList {
  const { store } = list;
  const sets = parameters.map((parameter, index) => {
    if (typeof parameter !== 'number') return store.emptySet;
    const set = dropsResult ? list.parameter(parameter).without(Attribute.Returned) : list.parameter(parameter);
    return index > 1 ? set.without(Attribute.StructRet) : set;
  });
  return store.list(list.fn.without(Attribute.AllocSize), dropsResult ? store.emptySet : list.result, sets);
}

/** A call or invoke like `call`, in no block. */
function recreateCall(call: CallLike, callee: IRFunction, args: readonly Value[], attributes: AttributeList): CallLike {
  const type = callee.functionType;
  const copy =
    call.opcode === Opcode.Invoke
      ? createInvoke(type, callee, args, call.normalDestination, call.unwindDestination, attributes, call.bundles)
      : createCall(type, callee, args, attributes, call.bundles);
  if (copy.opcode === Opcode.Call && call.opcode === Opcode.Call) copy.tailCallKind = call.tailCallKind;
  copy.callingConvention = call.callingConvention;
  copy.debugLocation = call.debugLocation;
  const keeps = (kind: number): boolean =>
    copy.type === call.type ||
    kind === MetadataKind.Prof ||
    kind === MetadataKind.AliasScope ||
    kind === MetadataKind.NoAlias;
  copy.attachments = call.attachments.filter(({ kind }) => keeps(kind));
  if (copy.type === call.type) {
    copy.name = call.name;
    copy.flags = call.flags;
  }
  return copy;
}

/**
 * Moves the body to a function with a new signature, which takes the old one's name and calls. Uses of the
 * arguments left out get poison once `adaptBody` has had its turn.
 */
export function changeSignature(
  fn: IRFunction,
  parameters: readonly NewParameter[],
  dropsResult: boolean,
  context: PassContext,
  adaptBody?: (replacement: IRFunction) => void,
): IRFunction {
  const types = parameters.map((parameter) =>
    typeof parameter === 'number' ? fn.arguments[parameter].type : parameter.type,
  );
  const type = fn.context.functionType(dropsResult ? fn.context.void : fn.returnType, types);
  const replacement = context.module.add(new IRFunction(type, '', fn.type.addressSpace));
  copyFunctionProperties(fn, replacement);
  replacement.attributes = rewriteAttributes(fn.attributes, parameters, dropsResult);
  replacement.attachments = fn.attachments;

  for (const call of fn.users as CallLike[]) {
    const args = parameters.map((parameter) =>
      typeof parameter === 'number' ? call.operand(parameter) : parameter.argumentFor(call),
    );
    const copy = recreateCall(call, replacement, args, rewriteAttributes(call.attributes, parameters, dropsResult));
    copy.insertBefore(call);
    call.replaceAndErase(dropsResult ? poison(call.type) : copy);
    context.invalidate(copy.function!, CFG);
  }

  for (const block of fn.blocks) {
    replacement.insertBlock(block, null);
    const last = block.last!;
    if (!dropsResult || last.opcode !== Opcode.Ret) continue;
    last.truncateOperands(0);
  }
  parameters.forEach((parameter, index) => {
    replacement.arguments[index].name = (typeof parameter === 'number' ? fn.arguments[parameter] : parameter).name;
    if (typeof parameter === 'number') fn.arguments[parameter].replaceAllUsesWith(replacement.arguments[index]);
  });
  adaptBody?.(replacement);
  for (const argument of fn.arguments) argument.replaceAllUsesWith(poison(argument.type));
  const name = fn.name;
  fn.replaceAllUsesWith(replacement);
  fn.eraseFromParent();
  replacement.name = name;
  return replacement;
}
