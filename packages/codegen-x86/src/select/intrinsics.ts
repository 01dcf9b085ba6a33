import { COMMON_INTRINSICS, type IntrinsicHandler, loadInteger, registerNameOf, selectTrap } from '@tsllvm/codegen';
import { type CallLike, type ConstantInt, Intrinsic, TypeKind } from '@tsllvm/ir-core';
import { form, type Mnemonic, Register } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { trySelectFloatIntrinsic } from './float.ts';
import { trySelectIntegerIntrinsic } from './integer-intrinsics.ts';
import type { X86Selector } from './selector.ts';
import {
  returnAddressSlot,
  selectBuiltinLongjmp,
  selectBuiltinSetjmp,
  selectFrameAddress,
  selectReturnAddress,
  selectStackRestore,
  selectStackSave,
} from './stack.ts';
import { threadPointer } from './symbols.ts';
import { readTimeStamp, selectTargetIntrinsic } from './target-intrinsics.ts';
import { selectVaCopy, selectVaStart } from './varargs.ts';
import { trySelectVectorIntrinsic } from './vector/arithmetic.ts';
import { selectExtended } from './x87.ts';

/** By the locality that the intrinsic asks for. */
const PREFETCHES: readonly Mnemonic[] = ['prefetchnta', 'prefetcht2', 'prefetcht1', 'prefetcht0'];

function selectPrefetch(selector: X86Selector, call: CallLike): void {
  const address = matchAddress(selector, call.operand(0));
  selector.builder.emit(form(PREFETCHES[(call.operand(2) as ConstantInt).number], 'm')).memory(address);
}

/** Translates the x87's two rounding bits to the numbering of C's FLT_ROUNDS. */
function selectGetRounding(selector: X86Selector, call: CallLike): void {
  const slot = selector.scratch(2, 2);
  selector.builder.emit(form('fnstcw', 'm')).memory(slot);
  const position = selector.withImmediate(
    'and',
    32,
    selector.withImmediate('shr', 32, loadInteger(selector, 2, slot), 9),
    6,
  );
  const [table, shifted] = [selector.integer(0b00_10_11_01), selector.temporary(32)];
  selector.builder
    .emit(form('shr', 'rc', 32))
    .tied(shifted, table)
    .fixedUse(position, Register.Rcx);
  selector.withImmediate('and', 32, shifted, 3, selector.result(call));
}

function selectReadRegister(selector: X86Selector, call: CallLike): void {
  const name = registerNameOf(call);
  if (name === 'rbp') selector.machine.frame.needsFramePointer = true;
  else if (name !== 'rsp') throw selector.unsupported(`reading the register ${name}`);
  selector.builder
    .emit(form('mov', 'rr', 64))
    .def(selector.result(call))
    .use(name === 'rsp' ? Register.Rsp : Register.Rbp);
}

/** The intrinsics that are selected alike for every type. @timeless */
const HANDLERS: Readonly<Partial<Record<Intrinsic, IntrinsicHandler<X86Selector>>>> = {
  ...COMMON_INTRINSICS,
  [Intrinsic.ClearCache]: () => undefined,
  [Intrinsic.VaStart]: selectVaStart,
  [Intrinsic.VaCopy]: selectVaCopy,
  [Intrinsic.Stacksave]: selectStackSave,
  [Intrinsic.Stackaddress]: selectStackSave,
  [Intrinsic.Stackrestore]: selectStackRestore,
  [Intrinsic.Frameaddress]: selectFrameAddress,
  [Intrinsic.Returnaddress]: selectReturnAddress,
  [Intrinsic.Addressofreturnaddress]: (selector, call) => selector.lea(64, returnAddressSlot(), selector.result(call)),
  [Intrinsic.EhUnwindInit]: (selector) => selector.builder.emit(form('nop')).clobbers(0xffff & ~(1 << Register.Rsp)),
  [Intrinsic.EhSjljSetjmp]: selectBuiltinSetjmp,
  [Intrinsic.EhSjljLongjmp]: selectBuiltinLongjmp,
  [Intrinsic.ThreadPointer]: (selector, call) => threadPointer(selector, selector.result(call)),
  [Intrinsic.Trap]: (selector, call) => selectTrap(selector, call, () => selector.builder.emit(form('ud2'))),
  [Intrinsic.Ubsantrap]: (selector, call) => selectTrap(selector, call, () => selector.builder.emit(form('ud2'))),
  [Intrinsic.Debugtrap]: (selector, call) => selectTrap(selector, call, () => selector.builder.emit(form('int3'))),
  [Intrinsic.Prefetch]: selectPrefetch,
  [Intrinsic.Readcyclecounter]: (selector, call) => readTimeStamp(selector, call),
  [Intrinsic.GetRounding]: selectGetRounding,
  [Intrinsic.ReadRegister]: selectReadRegister,
  [Intrinsic.ReadVolatileRegister]: selectReadRegister,
  [Intrinsic.Unknown]: (selector, call) => selectTargetIntrinsic(selector, call),
};

export function hasHandler(intrinsic: Intrinsic): boolean {
  return HANDLERS[intrinsic] !== undefined;
}

export function selectIntrinsic(selector: X86Selector, call: CallLike): void {
  const handler = HANDLERS[call.intrinsic];
  const type = call.argumentCount > 0 ? call.operand(0).type : call.type;
  if (handler !== undefined) handler(selector, call);
  else if (type.kind === TypeKind.X86Fp80) selectExtended(selector, call);
  else {
    const select = type.isVector()
      ? trySelectVectorIntrinsic
      : type.isFloatingPoint()
        ? trySelectFloatIntrinsic
        : trySelectIntegerIntrinsic;
    if (!select(selector, call)) throw selector.unsupported(`the intrinsic @${call.callee.name}`);
  }
}
