// The library by name: what the checker shares, and what only compiled code needs.

import {
  Abort,
  type Call,
  commonFunctions,
  findByName,
  type LibraryFunction,
  type LibraryFunctions,
} from '@tsllvm/interpreter';
import {
  compareFloats,
  convertFloat,
  type FloatFormat,
  type FloatingPointType,
  FloatOrder,
  floatAdd,
  floatDivide,
  floatFormats,
  floatFromInteger,
  floatMultiply,
  floatSubtract,
  floatToIntegerSaturating,
} from '@tsllvm/ir-core';
import type { Heap } from '../heap.ts';

type Arithmetic = (format: FloatFormat, a: bigint, b: bigint) => bigint;

const arithmetic =
  (compute: Arithmetic): LibraryFunction =>
  (call) =>
    compute(call.format, call.float(0), call.float(1));

const comparison =
  (ifUnordered: number): LibraryFunction =>
  (call) => {
    const order = compareFloats(call.format, call.float(0), call.float(1));
    if (order === FloatOrder.Unordered) return ifUnordered;
    return Number(order === FloatOrder.Greater) - Number(order === FloatOrder.Less);
  };

const resultFormat = ({ site }: Call): FloatFormat => floatFormats[(site.resultType as FloatingPointType).format];

const aborting =
  (message: string): LibraryFunction =>
  () => {
    throw new Abort(message);
  };

/** The compiler's routines for the formats that WebAssembly lacks, and C++'s run time less exceptions. @timeless */
const FAMILIES: readonly (readonly [RegExp, LibraryFunction])[] = [
  [/^__addtf3$/, arithmetic(floatAdd)],
  [/^__subtf3$/, arithmetic(floatSubtract)],
  [/^__multf3$/, arithmetic(floatMultiply)],
  [/^__divtf3$/, arithmetic(floatDivide)],
  [/^__(eq|ne|lt|le)tf2$/, comparison(1)],
  [/^__(gt|ge)tf2$/, comparison(-1)],
  [/^__unordtf2$/, (call) => compareFloats(call.format, call.float(0), call.float(1)) === FloatOrder.Unordered],
  [/^__(extend|trunc)[hsdt]f[hsdt]f2$/, (call) => convertFloat(call.format, resultFormat(call), call.float(0))],
  [/^__float[sdt]i[sdt]f$/, (call) => floatFromInteger(call.format, call.signed(0))],
  [/^__floatun[sdt]i[sdt]f$/, (call) => floatFromInteger(call.format, call.unsigned(0))],
  [
    /^__fix(uns)?[sdt]f[sdt]i$/,
    (call) =>
      floatToIntegerSaturating(call.format, call.float(0), call.site.resultType.bitWidth, !call.name.includes('uns')),
  ],
  [/^__cxa_guard_acquire$/, (call) => call.loadInteger(call.pointer(0), 8) === 0n],
  [/^__cxa_guard_release$/, (call) => call.storeInteger(call.pointer(0), 8, 1)],
  [/^__cxa_pure_virtual$/, aborting('a pure virtual function is called')],
  [/^_ZSt9terminatev$/, aborting("the program calls 'std::terminate'")],
  [/^_ZSt\d+__throw_/, aborting("the C++ library throws an exception, which WebAssembly's code cannot catch")],
  [/^__stack_chk_fail$/, aborting('the stack has been overwritten')],
];

function allocationFunctions(heap: Heap): LibraryFunctions {
  const allocate = (call: Call, size: number, alignment?: number): number => {
    const isAlignment = alignment === undefined || Number.isInteger(Math.log2(alignment));
    const address = isAlignment ? heap.allocate(size, alignment) : 0;
    if (address === 0) call.setError(isAlignment ? 'ENOMEM' : 'EINVAL');
    return address;
  };
  const aligned: LibraryFunction = (call) => allocate(call, call.size(1), call.size(0));
  return {
    aligned_alloc: aligned,
    memalign: aligned,
    posix_memalign(call) {
      const { errors, pointerSize } = call.platform;
      if (!Number.isInteger(Math.log2(call.size(1))) || call.size(1) < pointerSize) return errors.EINVAL;
      const address = heap.allocate(call.size(2), call.size(1));
      return address === 0 ? errors.ENOMEM : call.storePointer(call.pointer(0), BigInt(address));
    },
    reallocarray: (call) => heap.reallocate(call.size(0), call.size(1) * call.size(2)),
    malloc_usable_size: (call) => call.size(0) && heap.sizeOf(call.size(0)),
    strdup: (call) => call.library.duplicate(call, call.string(0)),
    strndup: (call) => call.library.duplicate(call, call.string(0, call.size(1))),
  };
}

export function functionFinder(heap: Heap): (symbol: string) => LibraryFunction | undefined {
  const functions = { ...commonFunctions(), ...allocationFunctions(heap) };
  return (symbol) => findByName(functions, symbol) ?? FAMILIES.find(([pattern]) => pattern.test(symbol))?.[1];
}
