import { COMMON_INTRINSICS, type IntrinsicHandler, selectTrap, walkFrames } from '@tsllvm/codegen';
import { type CallLike, type ConstantInt, Intrinsic, Opcode } from '@tsllvm/ir-core';
import { CALLEE_SAVED_MASK, CALLEE_SAVED_VECTORS, Note, TRAP_CODE } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { bitField, systemRegister } from '../mc/operands.ts';
import { selectFloatIntrinsic } from './float.ts';
import { selectIntegerIntrinsic } from './integer-intrinsics.ts';
import type { AArch64Selector } from './selector.ts';
import {
  framePointer,
  selectReadRegister,
  selectReturnAddress,
  selectStackRestore,
  selectStackSave,
  selectWriteRegister,
} from './stack.ts';
import { threadPointer } from './symbols.ts';
import { selectTargetIntrinsic } from './target-intrinsics.ts';
import { selectVaCopy, selectVaStart } from './varargs.ts';
import { selectVectorIntrinsic } from './vector/intrinsics.ts';

type Handler = IntrinsicHandler<AArch64Selector>;

const ROUNDING_FIELD = bitField(22, 2);
const numberAt = (call: CallLike, index: number): number => Number((call.operand(index) as ConstantInt).unsigned);

/** `code` is the operand of `brk`. */
const trap =
  (code: (call: CallLike) => number): Handler =>
  (selector, call) =>
    selectTrap(selector, call, () => selector.perform(form('brk', '#u16'), [], code(call)));

function readSystem(selector: AArch64Selector, name: string, result: number = selector.temporary()): number {
  return selector.produce(form('mrs', 'x, system'), result, [], systemRegister(name));
}

function selectPrefetch(selector: AArch64Selector, call: CallLike): void {
  const [writes, locality, isData] = [1, 2, 3].map((index) => numberAt(call, index));
  const operation = (writes << 4) | (isData || writes ? 0 : 8) | (locality === 0 ? 1 : (3 - locality) << 1);
  const address = selector.matchAddress(call.operand(0));
  selector.builder.emit(form('prfm', 'prefetch, [xsp]')).detail(Note.Volatile).immediate(operation).memory(address);
}

/** C's FLT_ROUNDS is one more than the control register's field, modulo 4. */
function selectGetRounding(selector: AArch64Selector, call: CallLike): void {
  const stepped = selector.operateWithConstant(Opcode.Add, 32, readSystem(selector, 'fpcr'), 1 << 22);
  selector.compute(form('ubfx', 'w, w, extractw'), selector.result(call), [stepped], ROUNDING_FIELD);
}

function selectSetRounding(selector: AArch64Selector, call: CallLike): void {
  const field = selector.operateWithConstant(Opcode.Sub, 32, selector.register(call.operand(0)), 1);
  const [old, changed] = [readSystem(selector, 'fpcr'), selector.temporary()];
  selector.pure(form('bfi', 'x, x, insertx')).tied(changed, old).use(field).immediate(ROUNDING_FIELD);
  selector.builder.emit(form('msr', 'system, x')).immediate(systemRegister('fpcr')!).use(changed);
}

/** The intrinsics that are selected alike for every type. @timeless */
const HANDLERS: Readonly<Partial<Record<Intrinsic, Handler>>> = {
  ...COMMON_INTRINSICS,
  [Intrinsic.ClearCache]: (selector, call) =>
    selector.abi.callRuntime(
      '__clear_cache',
      call.arguments.map((end) => selector.register(end)),
    ),
  [Intrinsic.VaStart]: selectVaStart,
  [Intrinsic.VaCopy]: selectVaCopy,
  [Intrinsic.Stacksave]: selectStackSave,
  [Intrinsic.Stackaddress]: selectStackSave,
  [Intrinsic.Stackrestore]: selectStackRestore,
  [Intrinsic.Frameaddress]: (selector, call) =>
    selector.defineParts(call, [walkFrames(selector, call, framePointer(selector))]),
  [Intrinsic.Returnaddress]: selectReturnAddress,
  [Intrinsic.Addressofreturnaddress]: (selector, call) =>
    selector.operateWithConstant(Opcode.Add, 64, framePointer(selector), 8, selector.result(call)),
  [Intrinsic.Sponentry]: COMMON_INTRINSICS[Intrinsic.EhDwarfCfa],
  [Intrinsic.EhUnwindInit]: (selector) =>
    selector.builder.emit(form('nop')).clobbers(CALLEE_SAVED_MASK, CALLEE_SAVED_VECTORS),
  [Intrinsic.ThreadPointer]: (selector, call) => threadPointer(selector, selector.result(call)),
  [Intrinsic.Trap]: trap(() => TRAP_CODE),
  [Intrinsic.Ubsantrap]: trap((call) => 0x5500 | numberAt(call, 0)),
  [Intrinsic.Debugtrap]: trap(() => 0xf000),
  [Intrinsic.Prefetch]: selectPrefetch,
  [Intrinsic.Readcyclecounter]: (selector, call) => readSystem(selector, 'cntvct_el0', selector.result(call)),
  [Intrinsic.GetRounding]: selectGetRounding,
  [Intrinsic.SetRounding]: selectSetRounding,
  [Intrinsic.WriteRegister]: selectWriteRegister,
  [Intrinsic.ReadRegister]: selectReadRegister,
  [Intrinsic.ReadVolatileRegister]: selectReadRegister,
  [Intrinsic.Unknown]: selectTargetIntrinsic,
};

export function hasHandler(intrinsic: Intrinsic): boolean {
  return HANDLERS[intrinsic] !== undefined;
}

export function selectIntrinsic(selector: AArch64Selector, call: CallLike): void {
  const handler = HANDLERS[call.intrinsic];
  if (handler !== undefined) handler(selector, call);
  else if (call.operand(0).type.isVector()) selectVectorIntrinsic(selector, call);
  else if (call.operand(0).type.isFloatingPoint()) selectFloatIntrinsic(selector, call);
  else selectIntegerIntrinsic(selector, call);
}
