// Whether an instruction may run where it did not, and whether what follows it is sure to run.

import {
  Attribute,
  type Instruction,
  type IRFunction,
  isBinaryOpcode,
  isCallLike,
  isCastOpcode,
  mayThrow,
  mayWriteMemory,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  willReturn,
} from '@tsllvm/ir-core';
import { accessedType, accessSize, isDereferenceable } from '../memory/pointers.ts';
import { integerOf, isLifetimeMarker, layoutOf } from './match.ts';

const MAX_LOAD_SCAN = 16;

/** Whether, once the instruction starts, the next one or a successor block is sure to be reached. */
export function transfersExecution(instruction: Instruction): boolean {
  const opcode = instruction.opcode;
  if (opcode === Opcode.Unreachable || opcode === Opcode.Ret) return false;
  return !mayThrow(instruction) && willReturn(instruction);
}

/** Sanitisers would report a load that the program does not make. */
function forbidsExtraLoads(fn: IRFunction): boolean {
  const attributes = fn.attributes.fn;
  return (
    attributes.has(Attribute.SanitizeAddress) ||
    attributes.has(Attribute.SanitizeHWAddress) ||
    attributes.has(Attribute.SanitizeThread)
  );
}

/**
 * Whether the instruction has no effect and no undefined behaviour wherever its operands are defined. Whoever moves
 * it calls `dropUndefinedBehaviourHints`; for a load, they must also know that memory is unchanged.
 */
export function isSafeToSpeculate(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.UDiv:
    case Opcode.URem:
      return (integerOf(instruction.right)?.number ?? 0) !== 0;
    case Opcode.SDiv:
    case Opcode.SRem: {
      const divisor = integerOf(instruction.right)?.number ?? 0;
      return divisor !== 0 && divisor !== -1;
    }
    case Opcode.Load: {
      if (!instruction.isSimple || forbidsExtraLoads(instruction.function!)) return false;
      const layout = layoutOf(instruction);
      return isDereferenceable(
        instruction.pointer,
        accessSize(instruction.type, layout),
        instruction.alignment,
        layout,
      );
    }
    case Opcode.Call:
      return instruction.calledFunction?.attributes.fn.has(Attribute.Speculatable) === true && !instruction.hasBundles;
    case Opcode.FNeg:
    case Opcode.GetElementPtr:
    case Opcode.ICmp:
    case Opcode.FCmp:
    case Opcode.Select:
    case Opcode.ExtractElement:
    case Opcode.InsertElement:
    case Opcode.ShuffleVector:
    case Opcode.ExtractValue:
    case Opcode.InsertValue:
    case Opcode.Freeze:
      return true;
    default:
      return isBinaryOpcode(instruction.opcode) || isCastOpcode(instruction.opcode);
  }
}

/** Whether a load just before `position` cannot trap, perhaps because the same bytes were touched a moment ago. */
export function isSafeToLoadAt(pointer: Value, type: Type, alignment: number, position: Instruction): boolean {
  const layout = layoutOf(position);
  const size = accessSize(type, layout);
  if (size === Infinity || forbidsExtraLoads(position.function!)) return false;
  if (isDereferenceable(pointer, size, alignment, layout)) return true;
  let earlier = position.previous;
  for (let budget = MAX_LOAD_SCAN; earlier !== null && budget > 0; budget--, earlier = earlier.previous) {
    if (earlier.opcode === Opcode.Load || earlier.opcode === Opcode.Store) {
      if (earlier.pointer !== pointer || earlier.isVolatile || earlier.alignment < alignment) continue;
      if (layout.storeSize(accessedType(earlier)) >= size) return true;
    } else if (earlier.opcode === Opcode.Call && mayWriteMemory(earlier) && !isLifetimeMarker(earlier)) return false;
  }
  return false;
}

/** Whether a copy of the instruction may be made, with its uses then merged by phis. */
export function isDuplicable(instruction: Instruction): boolean {
  if (instruction.type.kind === TypeKind.Token) return false;
  if (!isCallLike(instruction)) return true;
  return (
    !instruction.hasFnAttribute(Attribute.NoDuplicate) &&
    !instruction.hasFnAttribute(Attribute.Convergent) &&
    instruction.opcode !== Opcode.CallBr
  );
}
