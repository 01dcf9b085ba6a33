// Integer operations. What they mean is in ir-core's numeric functions, which serve every width. The rest of this
// file is short cuts for values of one word and of two, each of which a test holds against those functions.

import { integerBinary, integerCast, integerCompare, Opcode, Predicate } from '@tsllvm/ir-core';
import { ProgramFault } from '../faults.ts';
import { at, maskOf, type Slot, type Step } from '../registers.ts';
import type { Operand, Scope } from './scope.ts';

const SIGN = 1 << 31;

function isDivision(opcode: Opcode): boolean {
  return opcode >= Opcode.UDiv && opcode <= Opcode.SRem;
}

function narrowBinary(words: Int32Array, opcode: Opcode, width: number, r: Slot, a: Slot, b: Slot, exact: Step): Step {
  const mask = maskOf(width);
  const spare = 32 - width;
  switch (opcode) {
    case Opcode.Add:
      return (frame) => {
        words[at(frame, r)] = (words[at(frame, a)] + words[at(frame, b)]) & mask;
      };
    case Opcode.Sub:
      return (frame) => {
        words[at(frame, r)] = (words[at(frame, a)] - words[at(frame, b)]) & mask;
      };
    case Opcode.Mul:
      return (frame) => {
        words[at(frame, r)] = Math.imul(words[at(frame, a)], words[at(frame, b)]) & mask;
      };
    case Opcode.And:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] & words[at(frame, b)];
      };
    case Opcode.Or:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] | words[at(frame, b)];
      };
    case Opcode.Xor:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] ^ words[at(frame, b)];
      };
    case Opcode.Shl:
      return (frame) => {
        words[at(frame, r)] = (words[at(frame, a)] << words[at(frame, b)]) & mask;
      };
    case Opcode.LShr:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] >>> words[at(frame, b)];
      };
    case Opcode.AShr:
      return (frame) => {
        words[at(frame, r)] = (((words[at(frame, a)] << spare) >> spare) >> words[at(frame, b)]) & mask;
      };
    default: {
      const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem;
      const isQuotient = opcode === Opcode.SDiv || opcode === Opcode.UDiv;
      const value = (word: number): number => (isSigned ? (word << spare) >> spare : word >>> 0);
      return (frame) => {
        const x = value(words[at(frame, a)]);
        const y = value(words[at(frame, b)]);
        if (y === 0 || y === -1) exact(frame);
        else words[at(frame, r)] = (isQuotient ? x / y : x % y) & mask;
      };
    }
  }
}

/** The high word of the product of two unsigned words. Each partial product is exact in a double. */
function multiplyHigh(x: number, y: number): number {
  const low = (x & 0xffff) * (y >>> 0);
  return (((x >>> 16) * (y >>> 0) + Math.floor(low / 0x10000)) / 0x10000) | 0;
}

function longShift(words: Int32Array, opcode: Opcode, r: Slot, a: Slot, b: Slot): Step {
  const fillMask = opcode === Opcode.AShr ? -1 : 0;
  if (opcode === Opcode.Shl) {
    return (frame) => {
      const low = words[at(frame, a)];
      const high = words[at(frame, a) + 1];
      const count = words[at(frame, b)];
      words[at(frame, r)] = count & 32 ? 0 : low << count;
      words[at(frame, r) + 1] = count & 32 ? low << count : (high << count) | ((low >>> 1) >>> ~count);
    };
  }
  return (frame) => {
    const low = words[at(frame, a)];
    const high = words[at(frame, a) + 1];
    const count = words[at(frame, b)];
    const fill = (high >> 31) & fillMask;
    const shifted = (high >>> count) | ((fill << 1) << ~count);
    words[at(frame, r)] = count & 32 ? shifted : (low >>> count) | ((high << 1) << ~count);
    words[at(frame, r) + 1] = count & 32 ? fill : shifted;
  };
}

function longBinary(scope: Scope, opcode: Opcode, r: Slot, a: Slot, b: Slot, exact: Step): Step {
  const { registers } = scope;
  const { words } = registers;
  switch (opcode) {
    case Opcode.Add:
      return (frame) => {
        const x = at(frame, a);
        const y = at(frame, b);
        const low = (words[x] + words[y]) | 0;
        words[at(frame, r) + 1] = (words[x + 1] + words[y + 1] + ((low ^ SIGN) < (words[x] ^ SIGN) ? 1 : 0)) | 0;
        words[at(frame, r)] = low;
      };
    case Opcode.Sub:
      return (frame) => {
        const x = at(frame, a);
        const y = at(frame, b);
        words[at(frame, r) + 1] = (words[x + 1] - words[y + 1] - ((words[x] ^ SIGN) < (words[y] ^ SIGN) ? 1 : 0)) | 0;
        words[at(frame, r)] = (words[x] - words[y]) | 0;
      };
    case Opcode.Mul:
      return (frame) => {
        const x = at(frame, a);
        const y = at(frame, b);
        const cross = Math.imul(words[x], words[y + 1]) + Math.imul(words[x + 1], words[y]);
        words[at(frame, r) + 1] = (multiplyHigh(words[x], words[y]) + cross) | 0;
        words[at(frame, r)] = Math.imul(words[x], words[y]);
      };
    case Opcode.And:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] & words[at(frame, b)];
        words[at(frame, r) + 1] = words[at(frame, a) + 1] & words[at(frame, b) + 1];
      };
    case Opcode.Or:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] | words[at(frame, b)];
        words[at(frame, r) + 1] = words[at(frame, a) + 1] | words[at(frame, b) + 1];
      };
    case Opcode.Xor:
      return (frame) => {
        words[at(frame, r)] = words[at(frame, a)] ^ words[at(frame, b)];
        words[at(frame, r) + 1] = words[at(frame, a) + 1] ^ words[at(frame, b) + 1];
      };
    default: {
      if (!isDivision(opcode)) return longShift(words, opcode, r, a, b);
      const isQuotient = opcode === Opcode.SDiv || opcode === Opcode.UDiv;
      return (frame) => {
        const x = registers.readNumber(at(frame, a), 64);
        const y = registers.readNumber(at(frame, b), 64);
        if (y === 0 || x > Number.MAX_SAFE_INTEGER || y > Number.MAX_SAFE_INTEGER) exact(frame);
        else registers.writeNumber(at(frame, r), isQuotient ? (x - (x % y)) / y : x % y);
      };
    }
  }
}

/** `add` to `xor`. The result may be in an operand's place. */
export function integerBinaryStep(scope: Scope, opcode: Opcode, result: Operand, operands: readonly Operand[]): Step {
  const width = result.type.bitWidth;
  const [{ slot: a }, { slot: b }] = operands;
  const exact = scope.exact(result, operands, (x, y) => {
    const value = integerBinary(opcode, width, x, y);
    if (value !== undefined || !isDivision(opcode)) return value;
    throw new ProgramFault('SIGFPE', y === 0n ? 'division by zero' : 'overflow in a signed division');
  });
  if (width <= 32) return narrowBinary(scope.registers.words, opcode, width, result.slot, a, b, exact);
  return width === 64 ? longBinary(scope, opcode, result.slot, a, b, exact) : exact;
}

/** For each predicate from `Eq` on, its value when the left operand is less (bit 0), equal and greater. */
const OUTCOMES = [2, 5, 4, 6, 1, 3, 4, 6, 1, 3];

export function integerCompareStep(
  scope: Scope,
  predicate: Predicate,
  result: Operand,
  operands: readonly Operand[],
): Step {
  const { words } = scope.registers;
  const [{ slot: a, type }, { slot: b }] = operands;
  const r = result.slot;
  const width = scope.widthOf(type);
  if (width > 64) return scope.exact(result, operands, (x, y) => (integerCompare(predicate, width, x, y) ? 1n : 0n));
  const outcomes = OUTCOMES[predicate - Predicate.Eq];
  // Shifted to the top of a word and biased, values of either signedness compare as signed words.
  const spare = -width & 31;
  const bias = predicate >= Predicate.Sgt ? 0 : SIGN;
  if (width <= 32) {
    return (frame) => {
      const x = (words[at(frame, a)] << spare) ^ bias;
      const y = (words[at(frame, b)] << spare) ^ bias;
      words[at(frame, r)] = (outcomes >> (x < y ? 0 : x === y ? 1 : 2)) & 1;
    };
  }
  return (frame) => {
    let x = (words[at(frame, a) + 1] << spare) ^ bias;
    let y = (words[at(frame, b) + 1] << spare) ^ bias;
    if (x === y) {
      x = words[at(frame, a)] ^ SIGN;
      y = words[at(frame, b)] ^ SIGN;
    }
    words[at(frame, r)] = (outcomes >> (x < y ? 0 : x === y ? 1 : 2)) & 1;
  };
}

/** Changes the width of an integer or a pointer. */
export function resizeStep(scope: Scope, isSigned: boolean, result: Operand, value: Operand): Step {
  const { words } = scope.registers;
  const [from, to] = [scope.widthOf(value.type), scope.widthOf(result.type)];
  const [r, a] = [result.slot, value.slot];
  if (from === to) return scope.copy(result, value);
  const spare = isSigned && from < 32 ? 32 - from : 0;
  if (to <= 32) {
    const mask = maskOf(to);
    return (frame) => {
      words[at(frame, r)] = ((words[at(frame, a)] << spare) >> spare) & mask;
    };
  }
  if (from <= 32 && to <= 64) {
    const highMask = isSigned ? maskOf(to - 32) : 0;
    return (frame) => {
      const low = (words[at(frame, a)] << spare) >> spare;
      words[at(frame, r)] = low;
      words[at(frame, r) + 1] = (low >> 31) & highMask;
    };
  }
  const opcode = to < from ? Opcode.Trunc : isSigned ? Opcode.SExt : Opcode.ZExt;
  return scope.exact(result, [value], (bits) => integerCast(opcode, from, to, bits));
}
