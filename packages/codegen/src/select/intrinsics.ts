import {
  Attribute,
  type CallLike,
  type Constant,
  type ConstantInt,
  Intrinsic,
  MDKind,
  Opcode,
  ValueKind,
} from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { Base, InstructionFlag, Pseudo } from '../machine/function.ts';
import { zeroExtended } from './extend.ts';
import { loadInteger } from './memory.ts';
import { selectMemoryTransfer, selectMemset } from './memory-intrinsics.ts';
import type { Selector } from './selector.ts';
import { selectStackMap } from './stack-maps.ts';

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
  [Intrinsic.ExperimentalStackmap]: selectStackMap,
  [Intrinsic.Stackguard]: (selector, call) => selector.loadCanary(selector.result(call)),
};

/** Follows the chain of frame pointers from `own`, as far as the call's operand says. */
export function walkFrames(selector: Selector, call: CallLike, own: number): number {
  let frame = own;
  const depth = (call.operand(0) as ConstantInt).unsigned;
  if (depth > 0xffff) throw selector.unsupported(`walking up ${depth} frames`);
  for (let level = 0; level < depth; level++) frame = loadInteger(selector, 8, new Address().atRegister(frame));
  return frame;
}

/** The register that `llvm.read_register` names. */
export function registerNameOf(call: CallLike): string {
  const operand = call.operand(0);
  return (
    (operand.kind === ValueKind.Metadata && operand.metadata.kind === MDKind.Tuple && operand.metadata.stringAt(0)) ||
    ''
  );
}
