import {
  Attribute,
  type BranchInst,
  type CallInst,
  CallingConvention,
  type Instruction,
  Intrinsic,
  isUndefOrPoison,
  Opcode,
  type ReturnInst,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { Base, FIRST_VECTOR_REGISTER, InstructionFlag, NO_REGISTER } from '../machine/function.ts';
import type { ArgumentLayout } from './argument-layout.ts';
import { layOutArguments, passArguments, savesNoRegisters } from './calls.ts';
import type { Binding } from './function-abi.ts';
import { loadInteger } from './memory.ts';
import type { Selector } from './selector.ts';
import { checkStackProtector } from './stack-protector.ts';

function emitsNothing(instruction: Instruction): boolean {
  if (instruction.opcode === Opcode.BitCast) return instruction.type === instruction.value.type;
  return (
    instruction.opcode === Opcode.Call &&
    (instruction.intrinsic === Intrinsic.LifetimeEnd || instruction.intrinsic === Intrinsic.Assume)
  );
}

/** What the function returns once it reaches `terminator`: null for nothing, undefined if there is more to do first. */
function returnedValue(selector: Selector, terminator: ReturnInst | BranchInst): Value | null | undefined {
  if (terminator.opcode === Opcode.Ret) return terminator.returnValue;
  const block = terminator.successor(0);
  const exit = block.last!;
  if (exit.opcode !== Opcode.Ret) return undefined;
  for (let between = exit.previous; between !== null && between.opcode !== Opcode.Phi; between = between.previous) {
    if (!emitsNothing(between)) return undefined;
  }
  const value = exit.returnValue;
  return value?.opcode === Opcode.Phi && value.parent === block
    ? value.operand(selector.entryOf(value, terminator.parent!))
    : value;
}

/** Whether the callee's return can stand for ours. */
function returnsAlike(selector: Selector, call: CallInst, returned: Value | null): boolean {
  const { abi, fn } = selector;
  const forwardsResultPointer = abi.resultRegisters === null && returned === call;
  if ((abi.resultPointer !== NO_REGISTER && !forwardsResultPointer) || abi.preserved.length > 0) return false;
  if (returned === call) {
    const theirs = abi.registersOfResult(selector.passedParts.of(call.type), call.callingConvention);
    if (theirs?.join() !== abi.resultRegisters?.join()) return false;
    return [Attribute.ZExt, Attribute.SExt].every(
      (extension) => !fn.attributes.result.has(extension) || call.hasResultAttribute(extension),
    );
  }
  const leavesNothing =
    abi
      .registersOfResult(selector.passedParts.of(call.type), call.callingConvention)
      ?.every((register) => register >= 0) === true;
  return leavesNothing && (returned === null || (isUndefOrPoison(returned) && returned.type.isInteger()));
}

function emitTailCall(selector: Selector, call: CallInst, layout: ArgumentLayout): void {
  const { abi, builder, fn } = selector;
  checkStackProtector(selector);
  // The callee's arguments must end where ours do.
  const shift = abi.incoming.poppedSize - layout.poppedSize;
  const { frame } = selector.machine;
  frame.tailCallRoom = Math.max(frame.tailCallRoom, -shift);
  if (layout.stackSize > layout.homeSize || shift !== 0) abi.overwritesArguments = true;
  const beginJump = abi.prepareCall(call, layout);
  const size = shift === 0 ? 0 : layout.returnAddressSize;
  const returnAddress = size && loadInteger(selector, size, new Address().at(Base.IncomingArguments, 0, -size));
  const bindings = passArguments(selector, call, layout, abi.resultPointer, Base.IncomingArguments, shift);
  if (size > 0) selector.storeLowBytes(size, new Address().at(Base.IncomingArguments, 0, shift - size), returnAddress);
  const forwardsVariadic = call.tailCallKind === TailCallKind.MustTail && fn.functionType.isVarArg;
  const isFree = ([, physical]: Binding): boolean => bindings.every((binding) => binding[1] !== physical);
  if (forwardsVariadic) bindings.push(...abi.variadicRegisters().filter(isFree));
  else if (call.functionType.isVarArg) abi.describeVariadic(layout, bindings);
  bindings.push(...abi.preserved.filter(isFree));
  beginJump();
  builder.flag(InstructionFlag.Return);
  if (call.hasFnAttribute(Attribute.NoMerge)) builder.flag(InstructionFlag.Unique);
  for (const [virtual, physical] of bindings) builder.fixedUse(virtual, physical);
  builder.pops(shift);
  selector.markEmitted(call);
}

/** Why the callee cannot take over this function's frame and registers; empty if it can. */
function obstacleTo({ abi: { incoming }, fn }: Selector, call: CallInst, layout: ArgumentLayout): string {
  if (layout.placements.some(({ isIndirect }) => isIndirect)) return 'passes a copy by its address';
  if (!layout.mayReplace(incoming)) return 'destroys registers that its caller must keep';
  if (incoming.error !== null && layout.error === null) return 'drops the swifterror argument';
  if (layout.pops !== incoming.pops && layout.poppedSize + incoming.poppedSize > 0) return 'pops other arguments';
  if (!layout.pops && layout.stackSize > incoming.stackSize)
    return `has ${layout.stackSize} bytes of stack arguments, more than its caller,`;
  for (const placement of layout.placements) {
    const { register, argument } = placement;
    const isKept = register >= 0 && register < FIRST_VECTOR_REGISTER && !((incoming.clobberedIntegers >> register) & 1);
    if (!isKept && placement !== layout.error) continue;
    const own = incoming.placements.find((each) => each.register === register);
    if (own === undefined || fn.arguments[own.argument] !== call.operand(argument))
      return 'changes a register that its caller must keep';
  }
  return '';
}

/** Emits the call before a return, or before a jump to a return, as a jump, if it may or must be one. */
export function trySelectTailCall(selector: Selector, terminator: ReturnInst | BranchInst): boolean {
  let call = terminator.previous;
  while (call !== null && emitsNothing(call)) call = call.previous;
  if (
    call?.opcode !== Opcode.Call ||
    (call.tailCallKind !== TailCallKind.Tail && call.tailCallKind !== TailCallKind.MustTail)
  )
    return false;
  if (call.intrinsic !== Intrinsic.None || call.callee.kind === ValueKind.InlineAsm) return false;
  const { abi, fn } = selector;
  const isRequired = call.tailCallKind === TailCallKind.MustTail;
  const isPromised = abi.incoming.pops && call.callingConvention === fn.callingConvention;
  if (!isRequired) {
    const returned = returnedValue(selector, terminator);
    if (returned === undefined || !returnsAlike(selector, call, returned) || savesNoRegisters(call)) return false;
    if (fn.attributes.fn.getString('disable-tail-calls') === 'true' || call.hasFnAttribute(Attribute.ReturnsTwice))
      return false;
  }
  const layout = layOutArguments(selector, call, abi.resultRegisters === null);
  const obstacle = obstacleTo(selector, call, layout);
  if (isRequired || isPromised) {
    if (obstacle !== '') throw selector.unsupported(`a guaranteed tail call that ${obstacle}`);
  } else {
    // Front ends of functional languages count on `fastcc`, so there it is worth moving the stack arguments.
    const movesArguments = call.callingConvention === CallingConvention.Fast && layout.stackAlignment === 16;
    if (obstacle !== '' || (layout.stackSize > layout.homeSize && !movesArguments)) return false;
  }
  emitTailCall(selector, call, layout);
  for (let skipped = call.next!; skipped !== terminator; skipped = skipped.next!) selector.markEmitted(skipped);
  return true;
}
