// The operations that only compute: those that an instruction and a constant expression may both be.

import {
  isBinaryOpcode,
  isCastOpcode,
  isFloatBinaryOpcode,
  OPCODE_NAMES,
  Opcode,
  type Predicate,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import { at, inOrder, type Slot, type Step, WORD_RANGE } from '../registers.ts';
import {
  floatBinaryStep,
  floatCompareStep,
  floatResizeStep,
  negateStep,
  toFloatStep,
  toIntegerStep,
} from './floats.ts';
import { integerBinaryStep, integerCompareStep, resizeStep } from './integers.ts';
import type { Operand, Scope } from './scope.ts';

/** What an operation has beside its operands. */
export interface Details {
  readonly predicate?: Predicate;
  readonly sourceElementType?: Type;
  readonly mask?: readonly number[];
  readonly indices?: readonly number[];
}

export function binaryStep(scope: Scope, opcode: Opcode, result: Operand, operands: readonly Operand[]): Step {
  return (isFloatBinaryOpcode(opcode) ? floatBinaryStep : integerBinaryStep)(scope, opcode, result, operands);
}

function castStep(scope: Scope, opcode: Opcode, result: Operand, value: Operand): Step {
  switch (opcode) {
    case Opcode.FPTrunc:
    case Opcode.FPExt:
      return floatResizeStep(scope, result, value);
    case Opcode.UIToFP:
    case Opcode.SIToFP:
      return toFloatStep(scope, opcode === Opcode.SIToFP, result, value);
    case Opcode.FPToUI:
    case Opcode.FPToSI:
      return toIntegerStep(scope, opcode === Opcode.FPToSI, result, value);
    default:
      return resizeStep(scope, opcode === Opcode.SExt, result, value);
  }
}

export function selectStep(scope: Scope, result: Operand, [condition, ifTrue, ifFalse]: readonly Operand[]): Step {
  const { registers } = scope;
  const { words } = registers;
  const count = scope.wordsOf(result.type);
  const [r, c, a, b] = [result.slot, condition.slot, ifTrue.slot, ifFalse.slot];
  return (frame) => registers.copy(at(frame, r), at(frame, words[at(frame, c)] === 0 ? b : a), count);
}

/** With a scale and a displacement below these, a 32-bit index gives an offset that a double holds exactly. */
const SCALE_LIMIT = 2 ** 20;
const DISPLACEMENT_LIMIT = 2 ** 50;

function displaceStep(words: Int32Array, r: Slot, base: Slot, displacement: bigint): Step {
  const low = Number(BigInt.asUintN(32, displacement));
  const high = Number(BigInt.asIntN(32, displacement >> 32n));
  return (frame) => {
    const sum = (words[at(frame, base)] >>> 0) + low;
    words[at(frame, r) + 1] = (words[at(frame, base) + 1] + high + (sum >= WORD_RANGE ? 1 : 0)) | 0;
    words[at(frame, r)] = sum;
  };
}

function indexStep(scope: Scope, result: Operand, base: Operand, index: Operand, scale: number, offset: bigint): Step {
  const { words } = scope.registers;
  const width = index.type.bitWidth;
  const exact = scope.exact(result, [base, index], (a, b) => a + BigInt.asIntN(width, b) * BigInt(scale) + offset);
  const displacement = Number(offset);
  if (scale > SCALE_LIMIT || Math.abs(displacement) > DISPLACEMENT_LIMIT || (width > 32 && width !== 64)) return exact;
  const [r, a, b] = [result.slot, base.slot, index.slot];
  const spare = -width & 31;
  return (frame) => {
    const value = (words[at(frame, b)] << spare) >> spare;
    if (width === 64 && words[at(frame, b) + 1] !== value >> 31) return exact(frame);
    const sum = (words[at(frame, a)] >>> 0) + value * scale + displacement;
    words[at(frame, r) + 1] = words[at(frame, a) + 1] + Math.floor(sum / WORD_RANGE);
    words[at(frame, r)] = sum;
  };
}

function addressStep(scope: Scope, source: Type, result: Operand, operands: readonly Operand[]): Step {
  const { layout, registers } = scope;
  if (source.isScalable) throw new Refusal(`the scalable type ${source}`);
  // What is known now, and each variable index with its scale.
  let offset = 0n;
  const variables: Operand[] = [];
  const scales: number[] = [];
  let type = source;
  for (const [position, index] of operands.slice(1).entries()) {
    const width = index.type.scalar.bitWidth;
    const constant = index.slot < 0 ? BigInt.asIntN(width, registers.read(~index.slot, width)) : undefined;
    if (position > 0 && type.kind === TypeKind.Struct) {
      offset += BigInt(layout.elementOffset(type, Number(constant)));
      type = type.elementAt(Number(constant));
      continue;
    }
    if (position > 0) type = type.elementAt(0);
    if (constant !== undefined && !index.type.isVector()) offset += constant * BigInt(layout.allocSize(type));
    else {
      variables.push(index);
      scales.push(layout.allocSize(type));
    }
  }
  return scope.lanewise(result, [operands[0], ...variables], (address, [base, ...indices]) =>
    indices.length === 0
      ? displaceStep(registers.words, address.slot, base.slot, offset)
      : inOrder(
          indices.map((index, term) =>
            indexStep(scope, address, term === 0 ? base : address, index, scales[term], term === 0 ? offset : 0n),
          ),
        ),
  );
}

/** Each lane of the result is the one that `mask` names, counting through all of `sources`, or zero for -1. */
export function shuffleStep(scope: Scope, result: Operand, sources: readonly Operand[], mask: readonly number[]): Step {
  const { registers } = scope;
  const [place, write] = scope.laneWriter(result);
  const width = scope.widthOf(place.type);
  const zero = scope.scratch(place.type).slot;
  const lanes = sources.flatMap(({ type, slot }) =>
    Array.from({ length: type.elementCount }, (_, lane) => ({ slot, offset: lane * width })),
  );
  const picks = mask.map((lane) => lanes[lane] ?? { slot: zero, offset: 0 });
  return (frame) => {
    for (let lane = 0; lane < picks.length; lane++) {
      registers.extract(~place.slot, at(frame, picks[lane].slot), picks[lane].offset, width);
      write(frame, lane);
    }
  };
}

/** Copies `member` into `aggregate`, or out of it. */
function memberStep(
  scope: Scope,
  aggregate: Operand,
  indices: readonly number[],
  member: Operand,
  into: boolean,
): Step {
  const { registers, layout } = scope;
  let { type } = aggregate;
  let offset = 0;
  for (const index of indices) {
    offset += 8 * layout.elementOffset(type, index);
    type = type.elementAt(index);
  }
  const width = scope.widthOf(type);
  return into
    ? (frame) => registers.insert(at(frame, aggregate.slot), offset, at(frame, member.slot), width)
    : (frame) => registers.extract(at(frame, member.slot), at(frame, aggregate.slot), offset, width);
}

/** Makes a struct, each of whose fields is the result of a step. */
export function structStep(scope: Scope, result: Operand, build: (field: Operand, index: number) => Step): Step {
  return inOrder(
    result.type.subtypes.flatMap((type, index) => {
      const field = scope.scratch(type);
      return [build(field, index), memberStep(scope, result, [index], field, true)];
    }),
  );
}

function elementStep(scope: Scope, result: Operand, operands: readonly Operand[]): Step {
  const { registers } = scope;
  const [vector, element] = operands;
  const width = scope.widthOf(vector.type.scalar);
  const laneOf = scope.number(operands.at(-1)!);
  // A lane out of range gives poison, which may be anything.
  const offsetOf = (frame: number): number => Math.min(laneOf(frame), vector.type.elementCount - 1) * width;
  if (operands.length === 2)
    return (frame) => registers.extract(at(frame, result.slot), at(frame, vector.slot), offsetOf(frame), width);
  return inOrder([
    scope.copy(result, vector),
    (frame) => registers.insert(at(frame, result.slot), offsetOf(frame), at(frame, element.slot), width),
  ]);
}

/** An operand in a fixed slot must be a constant that has its value already. */
export function operationStep(
  scope: Scope,
  opcode: Opcode,
  details: Details,
  result: Operand,
  operands: readonly Operand[],
): Step {
  const { registers } = scope;
  const [first, second] = operands;
  switch (opcode) {
    case Opcode.Freeze:
    case Opcode.BitCast: {
      const width = scope.widthOf(result.type);
      if (width % 32 === 0) return scope.copy(result, first);
      return (frame) => registers.extract(at(frame, result.slot), at(frame, first.slot), 0, width);
    }
    case Opcode.FNeg:
      return scope.lanewise(result, operands, (lane, lanes) => negateStep(scope, lane, lanes));
    case Opcode.ICmp:
    case Opcode.FCmp: {
      const build = opcode === Opcode.ICmp ? integerCompareStep : floatCompareStep;
      return scope.lanewise(result, operands, (lane, lanes) => build(scope, details.predicate!, lane, lanes));
    }
    case Opcode.Select:
      if (!first.type.isVector()) return selectStep(scope, result, operands);
      return scope.lanewise(result, operands, (lane, lanes) => selectStep(scope, lane, lanes));
    case Opcode.GetElementPtr:
      return addressStep(scope, details.sourceElementType!, result, operands);
    case Opcode.ExtractElement:
    case Opcode.InsertElement:
      return elementStep(scope, result, operands);
    case Opcode.ShuffleVector:
      return shuffleStep(scope, result, operands, details.mask!);
    case Opcode.ExtractValue:
      return memberStep(scope, first, details.indices!, result, false);
    case Opcode.InsertValue:
      return inOrder([scope.copy(result, first), memberStep(scope, result, details.indices!, second, true)]);
    default:
      if (isBinaryOpcode(opcode))
        return scope.lanewise(result, operands, (lane, lanes) => binaryStep(scope, opcode, lane, lanes));
      if (isCastOpcode(opcode))
        return scope.lanewise(result, operands, (lane, [value]) => castStep(scope, opcode, lane, value));
      throw new Refusal(`the instruction '${OPCODE_NAMES[opcode]}'`);
  }
}
