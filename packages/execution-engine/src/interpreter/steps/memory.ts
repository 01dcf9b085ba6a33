// Loads, stores and their like. There is only one thread, so an atomic operation is a plain one.

import { type AtomicOperation, atomicUpdates, type Type } from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import { OFFSET_MASK } from '../host/memory.ts';
import { at, inOrder, maskOf, type Step } from '../registers.ts';
import { numericIntrinsic } from './numeric-intrinsics.ts';
import { binaryStep, structStep } from './operations.ts';
import type { Operand, Scope } from './scope.ts';

/** x86's segment registers. Elsewhere, as in compiled code, an address space is a name for the one memory. */
function checkAddressSpace(scope: Scope, { type }: Operand): void {
  if (!type.isPointer() || type.addressSpace === 0) return;
  if ((type.addressSpace >= 256 && type.addressSpace <= 258) || scope.widthOf(type) !== scope.machine.host.pointerBits)
    throw new Refusal(`memory in address space ${type.addressSpace}`);
}

export function loadStep(scope: Scope, result: Operand, pointer: Operand): Step {
  checkAddressSpace(scope, pointer);
  const { memory, registers } = scope.machine;
  const { words, bytes } = registers;
  const [r, p] = [result.slot, pointer.slot];
  const width = scope.widthOf(result.type);
  const size = Math.ceil(width / 8);
  const mask = maskOf(((width - 1) & 31) + 1);
  switch (size) {
    case 0:
      return () => {};
    case 1:
      return (frame) => {
        const low = words[at(frame, p)];
        words[at(frame, r)] = memory.window(low, words[at(frame, p) + 1]).getInt8(low & OFFSET_MASK) & mask;
      };
    case 2:
      return (frame) => {
        const low = words[at(frame, p)];
        words[at(frame, r)] = memory.window(low, words[at(frame, p) + 1]).getInt16(low & OFFSET_MASK, true) & mask;
      };
    case 4:
      return (frame) => {
        const low = words[at(frame, p)];
        words[at(frame, r)] = memory.window(low, words[at(frame, p) + 1]).getInt32(low & OFFSET_MASK, true) & mask;
      };
    case 8:
      return (frame) => {
        const low = words[at(frame, p)];
        const view = memory.window(low, words[at(frame, p) + 1]);
        words[at(frame, r)] = view.getInt32(low & OFFSET_MASK, true);
        words[at(frame, r) + 1] = view.getInt32((low & OFFSET_MASK) + 4, true) & mask;
      };
    default:
      return (frame) => {
        const view = memory.window(words[at(frame, p)], words[at(frame, p) + 1]);
        const start = words[at(frame, p)] & OFFSET_MASK;
        const target = at(frame, r);
        let done = 0;
        for (; done + 4 <= size; done += 4) words[target + (done >> 2)] = view.getInt32(start + done, true);
        for (; done < size; done++) bytes[4 * target + done] = view.getUint8(start + done);
        words[target + ((size - 1) >> 2)] &= mask;
      };
  }
}

export function storeStep(scope: Scope, value: Operand, pointer: Operand): Step {
  checkAddressSpace(scope, pointer);
  const { memory, registers } = scope.machine;
  const { words, bytes } = registers;
  const [v, p] = [value.slot, pointer.slot];
  const size = Math.ceil(scope.widthOf(value.type) / 8);
  switch (size) {
    case 0:
      return () => {};
    case 1:
      return (frame) => {
        const low = words[at(frame, p)];
        memory.window(low, words[at(frame, p) + 1]).setInt8(low & OFFSET_MASK, words[at(frame, v)]);
      };
    case 4:
      return (frame) => {
        const low = words[at(frame, p)];
        memory.window(low, words[at(frame, p) + 1]).setInt32(low & OFFSET_MASK, words[at(frame, v)], true);
      };
    case 8:
      return (frame) => {
        const low = words[at(frame, p)];
        const view = memory.window(low, words[at(frame, p) + 1]);
        view.setInt32(low & OFFSET_MASK, words[at(frame, v)], true);
        view.setInt32((low & OFFSET_MASK) + 4, words[at(frame, v) + 1], true);
      };
    default:
      return (frame) => {
        const view = memory.window(words[at(frame, p)], words[at(frame, p) + 1]);
        const start = words[at(frame, p)] & OFFSET_MASK;
        const source = at(frame, v);
        let done = 0;
        for (; done + 4 <= size; done += 4) view.setInt32(start + done, words[source + (done >> 2)], true);
        for (; done < size; done++) view.setUint8(start + done, bytes[4 * source + done]);
      };
  }
}

export function allocaStep(scope: Scope, result: Operand, type: Type, count: Operand, alignment: number): Step {
  const { machine, registers } = scope;
  if (type.isScalable) throw new Refusal(`the scalable type ${type}`);
  const size = scope.layout.allocSize(type);
  const width = count.type.bitWidth;
  return (frame) => {
    const total = size * registers.readNumber(at(frame, count.slot), width);
    registers.writeNumber(at(frame, result.slot), machine.allocate(total || 1, alignment));
  };
}

export function compareExchangeStep(scope: Scope, result: Operand, operands: readonly Operand[]): Step {
  const [pointer, expected, replacement] = operands;
  const { words } = scope.registers;
  const store = storeStep(scope, replacement, pointer);
  let old: Operand;
  return structStep(scope, result, (field, index) => {
    if (index === 0) {
      old = field;
      return loadStep(scope, old, pointer);
    }
    const compare = scope.exact(field, [old, expected], (a, b) => (a === b ? 1n : 0n));
    return (frame) => {
      compare(frame);
      if (words[~field.slot] !== 0) store(frame);
    };
  });
}

export function readModifyWriteStep(
  scope: Scope,
  operation: AtomicOperation,
  result: Operand,
  [pointer, value]: readonly Operand[],
): Step {
  const update = atomicUpdates[operation];
  const updated = scope.scratch(result.type);
  const compute = scope.lanewise(updated, [result, value], (lane, lanes) => {
    if (typeof update === 'function') return scope.exact(lane, lanes, update);
    if ('opcode' in update) return binaryStep(scope, update.opcode, lane, lanes);
    return numericIntrinsic(scope, update.intrinsic)!(lane, lanes);
  });
  return inOrder([loadStep(scope, result, pointer), compute, storeStep(scope, updated, pointer)]);
}
