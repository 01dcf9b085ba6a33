// Chooses the step for a call to an intrinsic, and has those that concern memory and the stack.

import { HINT_INTRINSICS, IDENTITY_INTRINSICS, Intrinsic, isKnownIntrinsic, overflowIntrinsics } from '@tsllvm/ir-core';
import { type FaultSignal, ProgramFault } from '../faults.ts';
import { at, type Step } from '../registers.ts';
import { integerBinaryStep } from './integers.ts';
import { exactIntrinsic, numericIntrinsic } from './numeric-intrinsics.ts';
import { structStep } from './operations.ts';
import type { Operand, ScalarBuilder, Scope } from './scope.ts';
import { copyListStep, startListStep } from './variadic.ts';
import { vectorIntrinsicStep } from './vector-intrinsics.ts';

/** The interpreter checks no promise, so these do nothing either. @timeless */
export const HINTS: ReadonlySet<Intrinsic> = new Set([
  ...HINT_INTRINSICS,
  Intrinsic.Assume,
  Intrinsic.ExperimentalNoaliasScopeDecl,
  Intrinsic.InvariantEnd,
  Intrinsic.InvariantStart,
  Intrinsic.LifetimeEnd,
  Intrinsic.LifetimeStart,
]);

/** @timeless */
const IDENTITIES: ReadonlySet<Intrinsic> = new Set([
  ...IDENTITY_INTRINSICS,
  Intrinsic.LaunderInvariantGroup,
  Intrinsic.StripInvariantGroup,
]);

/** An answer that LangRef allows whatever the arguments are. */
const ANSWERS: ReadonlyMap<Intrinsic, bigint> = new Map([
  [Intrinsic.AllowRuntimeCheck, 1n],
  [Intrinsic.AllowUbsanCheck, 1n],
  [Intrinsic.ExperimentalWidenableCondition, 1n],
  [Intrinsic.GetDynamicAreaOffset, 0n],
  [Intrinsic.GetRounding, 1n],
  [Intrinsic.IsConstant, 0n],
  [Intrinsic.Readcyclecounter, 0n],
  [Intrinsic.Readsteadycounter, 0n],
  [Intrinsic.Returnaddress, 0n],
]);

const TRAPS: ReadonlyMap<Intrinsic, FaultSignal> = new Map([
  [Intrinsic.Trap, 'SIGILL'],
  [Intrinsic.Ubsantrap, 'SIGILL'],
  [Intrinsic.Debugtrap, 'SIGTRAP'],
]);

/** For an intrinsic whose result is a pair, how each half is computed. */
function pairIntrinsic(scope: Scope, id: Intrinsic, half: number): ScalarBuilder | undefined {
  const checked = overflowIntrinsics.get(id);
  if (checked !== undefined && half === 0)
    return (result, operands) => integerBinaryStep(scope, checked.opcode, result, operands);
  if (id === Intrinsic.Sincos) return numericIntrinsic(scope, half === 0 ? Intrinsic.Sin : Intrinsic.Cos);
  const isPair = checked !== undefined || id === Intrinsic.Frexp || id === Intrinsic.Modf;
  return isPair ? exactIntrinsic(scope, id, half) : undefined;
}

function machineIntrinsicStep(
  scope: Scope,
  id: Intrinsic,
  result: Operand,
  operands: readonly Operand[],
): Step | undefined {
  const { machine, registers } = scope;
  const { memory } = machine;
  const [first, second, third] = operands.map((operand) => scope.number(operand));
  switch (id) {
    case Intrinsic.Memcpy:
    case Intrinsic.MemcpyInline:
    case Intrinsic.MemcpyElementUnorderedAtomic:
    case Intrinsic.Memmove:
    case Intrinsic.MemmoveElementUnorderedAtomic:
      return (frame) => memory.move(first(frame), second(frame), third(frame));
    case Intrinsic.Memset:
    case Intrinsic.MemsetInline:
    case Intrinsic.MemsetElementUnorderedAtomic:
      return (frame) => memory.fill(first(frame), second(frame), third(frame));
    case Intrinsic.LoadRelative:
      return (frame) => {
        const offset = memory.view(first(frame) + (second(frame) | 0), 4).getInt32(0, true);
        registers.writeNumber(at(frame, result.slot), first(frame) + offset);
      };
    case Intrinsic.Objectsize:
      return scope.constant(result, second(0) === 0 ? -1n : 0n);
    case Intrinsic.Stacksave:
      return (frame) => registers.writeNumber(at(frame, result.slot), machine.stackPointer);
    case Intrinsic.Stackrestore:
      return (frame) => {
        machine.stackPointer = first(frame);
      };
    case Intrinsic.Frameaddress:
      return (frame) => registers.writeNumber(at(frame, result.slot), first(frame) === 0 ? machine.frame.stackMark : 0);
    case Intrinsic.VaStart:
      return startListStep(scope, operands[0]);
    case Intrinsic.VaCopy:
      return copyListStep(scope, operands[0], operands[1]);
    default:
      return undefined;
  }
}

/** Undefined if the intrinsic is not supported. */
export function intrinsicStep(
  scope: Scope,
  id: Intrinsic,
  result: Operand,
  operands: readonly Operand[],
): Step | undefined {
  if (!isKnownIntrinsic(id)) return undefined;
  if (IDENTITIES.has(id)) return scope.copy(result, operands[0]);
  if (ANSWERS.has(id)) return scope.constant(result, ANSWERS.get(id)!);
  if (TRAPS.has(id)) {
    return () => {
      throw new ProgramFault(TRAPS.get(id)!, 'a trap');
    };
  }
  if (pairIntrinsic(scope, id, 0) !== undefined)
    return structStep(scope, result, (field, half) => scope.lanewise(field, operands, pairIntrinsic(scope, id, half)!));
  const numeric = numericIntrinsic(scope, id);
  if (numeric !== undefined) return scope.lanewise(result, operands, numeric);
  return machineIntrinsicStep(scope, id, result, operands) ?? vectorIntrinsicStep(scope, id, result, operands);
}
