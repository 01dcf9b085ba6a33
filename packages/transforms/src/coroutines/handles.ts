// What a holder of a coroutine's handle may do with it. This much of a frame is fixed, and is as LLVM has it: the
// function that resumes it, or null once it is done; the one that destroys it; and then the promise.

import {
  Attribute,
  alignTo,
  type CallInst,
  CallingConvention,
  type CallLike,
  type ConstantInt,
  type Context,
  constantAggregate,
  constantInt,
  constantNull,
  createCall,
  createCompare,
  createRet,
  type DataLayout,
  type FunctionType,
  type GlobalVariable,
  Intrinsic,
  type IRFunction,
  isNullValue,
  Linkage,
  type Module,
  Predicate,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Inserter } from '../utils/inserter.ts';
import { callsIn, callsOf } from '../utils/intrinsic-calls.ts';
import { suspendAtUnwindingExits } from './unwinding.ts';

/** The functions that a coroutine is split into, as `llvm.coro.subfn.addr` and the last operand of its id number them. */
export enum Resumer {
  Resume,
  Destroy,
  /** Destroys a frame that is not on the heap. */
  Cleanup,
}

/** Each module that has to do with coroutines declares one of these. */
const TELLTALES = ['id', 'resume', 'destroy', 'done', 'promise', 'noop', 'subfn.addr'];

export function usesCoroutines(module: Module): boolean {
  return TELLTALES.some((name) => module.getFunction(`llvm.coro.${name}`) !== null);
}

export function destroysCoroutine(fn: IRFunction): boolean {
  if (fn.parent!.getFunction('llvm.coro.subfn.addr') === null) return false;
  return callsIn(fn, Intrinsic.CoroSubfnAddr).some((lookup) => !isNullValue(lookup.operand(1)));
}

export function resumerType(context: Context): FunctionType {
  return context.functionType(context.void, [context.ptr]);
}

export function resumerOffset(layout: DataLayout, resumer: Resumer): number {
  return (resumer * layout.pointerBits()) / 8;
}

export function promiseOffset(layout: DataLayout, alignment: number): number {
  return alignTo(layout.pointerBits() / 4, alignment);
}

/** Whether an `llvm.coro.id` is that of a coroutine that is yet to be split. */
export function isUnsplit(id: CallLike): boolean {
  return isNullValue(id.operand(3));
}

function resumerOf(at: Inserter, handle: Value, resumer: Resumer): Value {
  return at.intrinsic(Intrinsic.CoroSubfnAddr, [handle, constantInt(handle.context.i8, resumer)]);
}

export function callResume(at: Inserter, handle: Value): CallInst {
  const call = at.insert(createCall(resumerType(handle.context), resumerOf(at, handle, Resumer.Resume), [handle]));
  call.callingConvention = CallingConvention.Fast;
  return call;
}

function createNoopFrame(module: Module): GlobalVariable {
  const { context } = module;
  const nothing = module.addFunction('coro.noop', resumerType(context), Linkage.Internal);
  nothing.callingConvention = CallingConvention.Fast;
  nothing.appendBlock().append(createRet(context));
  const type = context.structType([context.ptr, context.ptr]);
  const frame = module.addVariable(
    'coro.noop.frame',
    type,
    constantAggregate(type, [nothing, nothing]),
    Linkage.Private,
  );
  frame.isConstant = true;
  return frame;
}

/** Replaces each call of `llvm.coro.NAME` by what `lower` makes in front of it. */
function lowerCalls(module: Module, name: string, lower: (at: Inserter, call: CallLike) => Value): void {
  for (const call of callsOf(module, `llvm.coro.${name}`)) call.replaceAndErase(lower(new Inserter(call), call));
}

/** Lowers the operations on handles, and marks and returns the coroutines. */
export function lowerHandleOperations(module: Module): IRFunction[] {
  const { context, dataLayout } = module;
  for (const [name, resumer] of [
    ['resume', Resumer.Resume],
    ['destroy', Resumer.Destroy],
  ] as const) {
    for (const call of callsOf(module, `llvm.coro.${name}`)) {
      call.callee = resumerOf(new Inserter(call), call.operand(0), resumer);
      call.callingConvention = CallingConvention.Fast;
    }
  }
  lowerCalls(module, 'done', (at, call) =>
    at.insert(createCompare(Predicate.Eq, at.load(context.ptr, call.operand(0)), constantNull(context.ptr))),
  );
  lowerCalls(module, 'promise', (at, call) => {
    const [pointer, alignment, isFromPromise] = call.arguments;
    if (alignment.kind !== ValueKind.ConstantInt || isFromPromise.kind !== ValueKind.ConstantInt)
      throw unsupported('@llvm.coro.promise with a variable alignment or direction', call.function!, call);
    const offset = promiseOffset(dataLayout, alignment.number || 1);
    return at.offset(pointer, isNullValue(isFromPromise) ? offset : -offset);
  });
  let noop: GlobalVariable | undefined;
  lowerCalls(module, 'noop', () => (noop ??= createNoopFrame(module)));
  const ids = callsOf(module, 'llvm.coro.id').filter(isUnsplit);
  for (const id of ids) {
    id.function!.attributes = id.function!.attributes.withFn(Attribute.PresplitCoroutine);
    suspendAtUnwindingExits(id);
  }
  return ids.map((id) => id.function!);
}

/** Lowers the id of a split coroutine, and all that uses it, so that its ramp allocates the frame. */
export function keepOnHeap(id: CallLike): void {
  for (const user of id.users as CallLike[])
    user.replaceAndErase(user.intrinsic === Intrinsic.CoroAlloc ? id.context.true : user.operand(1));
  id.eraseFromParent();
}

/** Lowers what was kept of split coroutines for the sake of elision. */
export function lowerRemainingIntrinsics(module: Module): void {
  const { context, dataLayout } = module;
  lowerCalls(module, 'subfn.addr', (at, call) => {
    const offset = resumerOffset(dataLayout, (call.operand(1) as ConstantInt).number);
    return at.load(context.ptr, at.offset(call.operand(0), offset));
  });
  for (const id of callsOf(module, 'llvm.coro.id')) {
    if (isUnsplit(id)) continue;
    const resumers = id.operand(3);
    keepOnHeap(id);
    if (resumers.kind === ValueKind.GlobalVariable && !resumers.hasUses) eraseResumerTable(resumers);
  }
}

function eraseResumerTable(table: GlobalVariable): void {
  const resumers = resumersIn(table);
  table.eraseFromParent();
  for (const fn of resumers) {
    fn.removeDeadConstantUsers();
    if (!fn.hasUses && fn.hasLocalLinkage) fn.eraseFromParent();
  }
}

/** The functions of a split coroutine, by `Resumer`, given the last operand of its id. */
export function resumersIn(table: Value): IRFunction[] {
  const members = table.kind === ValueKind.GlobalVariable ? table.initializer : null;
  if (members?.kind !== ValueKind.ConstantAggregate) return [];
  return members.operands.filter((member) => member.kind === ValueKind.Function);
}
