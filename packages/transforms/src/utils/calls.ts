import {
  type AttributeList,
  type CallLike,
  createCall,
  createInvoke,
  type FunctionType,
  type Instruction,
  Opcode,
  type OperandBundle,
  unsupported,
  type Value,
} from '@tsllvm/ir-core';
import { splitEdge } from './blocks.ts';

/** Puts before `old`, which the caller then erases, a call with its convention and place; an invoke if it is one. */
export function replaceCall(
  old: CallLike,
  type: FunctionType,
  callee: Value,
  args: readonly Value[],
  attributes: AttributeList,
  bundles: readonly OperandBundle[],
): CallLike {
  const call =
    old.opcode === Opcode.Invoke
      ? createInvoke(type, callee, args, old.normalDestination, old.unwindDestination, attributes, bundles)
      : createCall(type, callee, args, attributes, bundles);
  call.callingConvention = old.callingConvention;
  call.debugLocation = old.debugLocation;
  return call.insertBefore(old);
}

/** The instruction before which a value can first be used. For an invoke, it is on an edge of its own. */
export function pointAfter(value: Instruction): Instruction {
  let point = value.opcode === Opcode.Phi ? value.parent!.firstInsertionPoint : value.next;
  if (value.opcode === Opcode.Invoke) point = splitEdge(value.parent!, value.normalDestination)!.last;
  if (point === null) throw unsupported(`putting code after this ${value.opcodeName}`, value.function!, value);
  return point;
}
