// Whether an instruction may run where it did not.

import {
  Attribute,
  type Instruction,
  type IRFunction,
  isBinaryOpcode,
  isCastOpcode,
  mayWriteMemory,
  NO_MEMORY_EFFECTS,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { accessedType, accessSize, isDereferenceable, underlyingObject } from '../memory/pointers.ts';
import { integerOf, isLifetimeMarker, layoutOf } from '../value/match.ts';
import { isPinned } from './placement.ts';

const MAX_LOAD_SCAN = 16;

/** Sanitisers would report a load that the program does not make. */
export function forbidsExtraLoads(fn: IRFunction): boolean {
  const attributes = fn.attributes.fn;
  return (
    attributes.has(Attribute.SanitizeAddress) ||
    attributes.has(Attribute.SanitizeHWAddress) ||
    attributes.has(Attribute.SanitizeMemTag) ||
    attributes.has(Attribute.SanitizeThread)
  );
}

/**
 * Whether the instruction has no effect and no undefined behaviour wherever its operands are defined. Whoever moves
 * it calls `dropUndefinedBehaviourHints`. Only a load can be safe and yet read memory, which must then be unchanged.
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
      // If the block's own code says that the pointer is valid, that promise is dropped when the code is moved.
      const object = underlyingObject(instruction.pointer);
      if (
        object.kind === ValueKind.Instruction &&
        object.opcode !== Opcode.Alloca &&
        object.parent === instruction.parent
      )
        return false;
      const layout = layoutOf(instruction);
      return isDereferenceable(
        instruction.pointer,
        accessSize(instruction.type, layout),
        instruction.alignment,
        layout,
      );
    }
    case Opcode.Call:
      return (
        instruction.calledFunction?.attributes.fn.has(Attribute.Speculatable) === true &&
        instruction.memoryEffects === NO_MEMORY_EFFECTS &&
        !instruction.hasBundles &&
        !isPinned(instruction)
      );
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
