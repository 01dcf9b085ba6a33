// What both interpreters know of the intrinsics that compute nothing.

import { Intrinsic } from './ids.ts';

/** These tell the compiler something, and do nothing. */
export const HINT_INTRINSICS: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.ClearCache,
  Intrinsic.CodeviewAnnotation,
  Intrinsic.DbgAssign,
  Intrinsic.DbgDeclare,
  Intrinsic.DbgLabel,
  Intrinsic.DbgValue,
  Intrinsic.Donothing,
  Intrinsic.FakeUse,
  Intrinsic.Pcmarker,
  Intrinsic.Prefetch,
  Intrinsic.Pseudoprobe,
  Intrinsic.RelocNone,
  Intrinsic.Sideeffect,
  Intrinsic.VaEnd,
  Intrinsic.VarAnnotation,
]);

/** These return their first argument, in a program of one thread. */
export const IDENTITY_INTRINSICS: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.Annotation,
  Intrinsic.ArithmeticFence,
  Intrinsic.Expect,
  Intrinsic.ExpectWithProbability,
  Intrinsic.PtrAnnotation,
  Intrinsic.SsaCopy,
  Intrinsic.ThreadlocalAddress,
]);

/** A `va_list` in the state where the registers are used up. */
export interface ListLayout {
  /** The list's 32-bit words, but for the pointer. */
  readonly words: readonly number[];
  /** The offset of the pointer to the next argument. */
  readonly next: number;
}

const POINTER_LIST: ListLayout = { words: [], next: 0 };

/** By triple. The first that matches counts. */
const LISTS: readonly (readonly [RegExp, ListLayout | null])[] = [
  [/windows|mingw|cygwin|uefi|^(aarch64|arm64).*-apple/, POINTER_LIST],
  [/^(x86_64|amd64)/, { words: [48, 176, 0, 0, 0, 0], next: 8 }],
  [/^(aarch64|arm64)/, { words: [0, 0, 0, 0, 0, 0, 0, 0], next: 0 }],
  [/^(s390x|powerpc-|powerpcle-|ppc-|hexagon|xtensa)/, null],
];

/** What `llvm.va_start` fills in on a target. Null if it is not known. */
export function listLayoutOf(triple: string): ListLayout | null {
  const found = LISTS.find(([pattern]) => pattern.test(triple));
  return found === undefined ? POINTER_LIST : found[1];
}
