// The intrinsics that the selector takes. The legaliser expands the others.

import { type CallLike, Intrinsic, type Type, TypeKind } from '@tsllvm/ir-core';
import type { ModuleContext } from '../context.ts';
import { changeSign, countBits, FLOAT_STEMS, swapBytes } from './arithmetic.ts';
import { callLibrary } from './calls.ts';
import { floatToInteger } from './casts.ts';
import { zeros } from './constants.ts';
import { selectMemoryIntrinsic } from './memory-intrinsics.ts';
import type { Nodes, Selector } from './selector.ts';
import { selectTargetIntrinsic } from './target-intrinsics.ts';
import { selectVaCopy, selectVaStart } from './varargs.ts';
import { vectorIntrinsic } from './vector/operations.ts';

export type Handler = (selector: Selector, call: CallLike) => Nodes;

function forEffect(run: (selector: Selector, call: CallLike) => unknown): Handler {
  return (selector, call) => {
    run(selector, call);
    return [];
  };
}

const nothing: Handler = () => [];
const zero: Handler = (selector, { type }) => zeros(selector, type);

function selectTrap(selector: Selector, call: CallLike): void {
  const handler = call.attributes.fn.getString('trap-func-name');
  if (handler)
    callLibrary(
      selector,
      handler,
      call.arguments.map((code) => selector.word(code)),
      [],
    );
  else selector.builder.emit('', 'unreachable', []);
}

function selectStackRestore(selector: Selector, call: CallLike): void {
  selector.frame.isDynamic = true;
  selector.frame.setStackPointer(selector.word(call.operand(0)));
}

const stackPointer: Handler = (selector, { type }) => [selector.asPointer(selector.frame.stackPointer(), type)];

/** For operands of any type. @timeless */
const HANDLERS: Readonly<Partial<Record<Intrinsic, Handler>>> = {
  [Intrinsic.LifetimeStart]: nothing,
  [Intrinsic.LifetimeEnd]: nothing,
  [Intrinsic.Assume]: nothing,
  [Intrinsic.ExperimentalNoaliasScopeDecl]: nothing,
  [Intrinsic.Donothing]: nothing,
  [Intrinsic.Prefetch]: nothing,
  [Intrinsic.ClearCache]: nothing,
  [Intrinsic.VaEnd]: nothing,
  [Intrinsic.VaStart]: forEffect(selectVaStart),
  [Intrinsic.VaCopy]: forEffect(selectVaCopy),
  [Intrinsic.Memcpy]: forEffect(selectMemoryIntrinsic),
  [Intrinsic.MemcpyInline]: forEffect(selectMemoryIntrinsic),
  [Intrinsic.Memmove]: forEffect(selectMemoryIntrinsic),
  [Intrinsic.Memset]: forEffect(selectMemoryIntrinsic),
  [Intrinsic.MemsetInline]: forEffect(selectMemoryIntrinsic),
  [Intrinsic.Trap]: forEffect(selectTrap),
  [Intrinsic.Ubsantrap]: forEffect(selectTrap),
  [Intrinsic.Debugtrap]: forEffect(selectTrap),
  [Intrinsic.ThreadlocalAddress]: (selector, call) => selector.all(call.operand(0)),
  [Intrinsic.Stacksave]: stackPointer,
  [Intrinsic.Stackaddress]: stackPointer,
  [Intrinsic.Stackrestore]: forEffect(selectStackRestore),
  // LangRef lets these give zero where the answer cannot be had.
  [Intrinsic.Frameaddress]: (selector, call) =>
    selector.one(call.operand(0)).constant === 0n
      ? [selector.asPointer(selector.frame.base, call.type)]
      : zero(selector, call),
  [Intrinsic.Returnaddress]: zero,
  [Intrinsic.Readcyclecounter]: zero,
  [Intrinsic.GetRounding]: ({ builder }) => [builder.constant('i32', 1)],
  [Intrinsic.SetRounding]: (selector) => {
    throw selector.unsupported('changing the rounding mode in WebAssembly');
  },
  [Intrinsic.Unknown]: selectTargetIntrinsic,
};

export function isMachineFloat({ kind }: Type): boolean {
  return kind === TypeKind.Float || kind === TypeKind.Double;
}

function floatHandler({ features }: ModuleContext, { intrinsic, type }: CallLike, operand: Type): Handler | undefined {
  if (intrinsic === Intrinsic.Fabs) return (selector, call) => changeSign(selector, 'abs', call.operand(0));
  if (!isMachineFloat(operand)) return undefined;
  const stem = FLOAT_STEMS[intrinsic];
  if (stem !== undefined) {
    return (selector, call) => {
      const args = call.arguments.map((value) => selector.one(value));
      return [selector.builder.emit(args[0].type!, stem, args)];
    };
  }
  const saturates = intrinsic === Intrinsic.FptosiSat || intrinsic === Intrinsic.FptouiSat;
  if (!saturates || !features.has('nontrapping-fptoint') || (type.bitWidth !== 32 && type.bitWidth !== 64))
    return undefined;
  return (selector, call) => [
    floatToInteger(
      selector,
      selector.one(call.operand(0)),
      type.bitWidth === 32 ? 'i32' : 'i64',
      intrinsic === Intrinsic.FptosiSat,
    ),
  ];
}

function binary(stem: string, second: number): Handler {
  return (selector, call) => [
    selector.builder.binary(stem, selector.one(call.operand(0)), selector.one(call.operand(second))),
  ];
}

function integerHandler(call: CallLike, bits: number): Handler | undefined {
  switch (call.intrinsic) {
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
    case Intrinsic.Ctpop:
      return bits <= 64 ? (selector) => [countBits(selector, call)] : undefined;
    case Intrinsic.Bswap:
      return bits === 16 || bits === 32 || bits === 64
        ? (selector) => [swapBytes(selector.builder, selector.one(call.operand(0)), bits)]
        : undefined;
    case Intrinsic.Fshl:
    case Intrinsic.Fshr:
      return (bits === 32 || bits === 64) && call.operand(0) === call.operand(1)
        ? binary(call.intrinsic === Intrinsic.Fshl ? 'rotl' : 'rotr', 2)
        : undefined;
    default:
      return undefined;
  }
}

/** Undefined for a call that the legaliser must expand. */
export function handlerFor(context: ModuleContext, call: CallLike): Handler | undefined {
  const general = HANDLERS[call.intrinsic];
  if (general !== undefined || call.argumentCount === 0) return general;
  const { type } = call.operand(0);
  if (type.isVector()) return vectorIntrinsic(context.parts, call);
  if (type.isFloatingPoint()) return floatHandler(context, call, type);
  return type.isInteger() ? integerHandler(call, type.bitWidth) : undefined;
}
