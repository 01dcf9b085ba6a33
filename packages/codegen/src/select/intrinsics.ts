import { Attribute, type CallLike, type Constant, Intrinsic, Opcode } from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { Base, InstructionFlag, Pseudo } from '../machine/function.ts';
import { zeroExtended } from './extend.ts';
import { selectMemoryTransfer, selectMemset } from './memory-intrinsics.ts';
import type { Selector } from './selector.ts';

export type IntrinsicHandler<S extends Selector = Selector> = (selector: S, call: CallLike) => unknown;

const nothing: IntrinsicHandler = () => undefined;
const firstOperand: IntrinsicHandler = (selector, call) =>
  selector.defineParts(call, selector.allParts(call.operand(0)));

function selectLifetime(selector: Selector, call: CallLike): void {
  const object = call.operand(0);
  if (!selector.optimizes || object.opcode !== Opcode.Alloca || !object.isStatic) return;
  selector.builder
    .emit(call.intrinsic === Intrinsic.LifetimeStart ? Pseudo.LifetimeStart : Pseudo.LifetimeEnd)
    .detail(selector.slotOf(object));
}

/** Calls the function that takes the place of traps, if there is one, and otherwise leaves it to `emit`. */
export function selectTrap(selector: Selector, call: CallLike, emit: () => unknown): void {
  const handler = call.attributes.fn.getString('trap-func-name');
  if (handler)
    selector.abi.callRuntime(
      handler,
      call.arguments.map((code) => zeroExtended(selector, code, 32)),
    );
  else emit();
  if (call.hasFnAttribute(Attribute.NoMerge)) selector.builder.flag(InstructionFlag.Unique);
}

/** The intrinsics that every target selects alike. @timeless */
export const COMMON_INTRINSICS: Readonly<Partial<Record<Intrinsic, IntrinsicHandler>>> = {
  [Intrinsic.LifetimeStart]: selectLifetime,
  [Intrinsic.LifetimeEnd]: selectLifetime,
  [Intrinsic.Assume]: nothing,
  [Intrinsic.ExperimentalNoaliasScopeDecl]: nothing,
  [Intrinsic.VaEnd]: nothing,
  [Intrinsic.Donothing]: nothing,
  [Intrinsic.ThreadlocalAddress]: firstOperand,
  [Intrinsic.Memcpy]: selectMemoryTransfer,
  [Intrinsic.MemcpyInline]: selectMemoryTransfer,
  [Intrinsic.Memmove]: selectMemoryTransfer,
  [Intrinsic.Memset]: selectMemset,
  [Intrinsic.MemsetInline]: selectMemset,
  [Intrinsic.EhDwarfCfa]: (selector, call) =>
    selector.addressOf(new Address().at(Base.IncomingArguments, 0), selector.result(call)),
  [Intrinsic.EhTypeidFor]: (selector, call) =>
    selector.defineParts(call, [selector.integer(selector.emitter.typeId(call.operand(0) as Constant))]),
  [Intrinsic.Stackguard]: (selector, call) => selector.loadCanary(selector.result(call)),
};
