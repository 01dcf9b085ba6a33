// The instructions that only compute a value.

import {
  constantElement,
  constantNull,
  type ExtractElementInst,
  Flag,
  type InsertElementInst,
  type InsertValueInst,
  type Instruction,
  isBinaryInst,
  isCastInst,
  isConstant,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Body, bare } from './body.ts';
import { resize } from './integers.ts';
import type { Reader } from './operations.ts';
import { isComposite, memberOf } from './types.ts';

/** A longer expression gets a variable, though it has one use. */
const LONGEST_SUBSTITUTE = 80;

function pathTo(aggregate: Type, indices: readonly number[]): string {
  let [type, path] = [aggregate, ''];
  for (const index of indices) {
    path += memberOf(type, index);
    type = type.elementAt(index);
  }
  return path;
}

/** The one instruction that uses a value, if it comes later in the same block. */
function nearUser(value: Instruction): Instruction | undefined {
  const user = value.hasOneUse ? value.firstUse!.user : undefined;
  return user?.kind === ValueKind.Instruction && user.parent === value.parent && user.opcode !== Opcode.Phi
    ? user
    : undefined;
}

function laneOf(body: Body, vector: Value, index: number | string): string {
  const isUniform = vector.kind !== ValueKind.ConstantData && vector.kind !== ValueKind.ConstantAggregate;
  const known =
    isConstant(vector) && (isUniform || typeof index === 'number') && constantElement(vector, Number(index) || 0);
  return known ? body.read(known) : body.read(vector) + memberOf(vector.type, index);
}

/** An index past the end gives poison, and so may give any lane. */
function laneIndex(body: Body, { vector, index }: ExtractElementInst | InsertElementInst): number | string {
  const count = vector.type.elementCount;
  if (index.kind === ValueKind.ConstantInt) return Number(index.unsigned % BigInt(count));
  return `${resize(index.type.bitWidth, 32, body.read(index))} % ${count}`;
}

/** For a scalar, or one lane. */
function operation({ unit: { operations } }: Body, instruction: Instruction, read: Reader): string | undefined {
  const type = instruction.type.scalar;
  if (isBinaryInst(instruction))
    return operations.binary(instruction.opcode, instruction.left, instruction.right, read);
  if (isCastInst(instruction))
    return operations.cast(instruction.opcode, instruction.value.type.scalar, type, read(instruction.value));
  switch (instruction.opcode) {
    case Opcode.FNeg:
      return operations.negate(type, read(instruction.value));
    case Opcode.ICmp:
    case Opcode.FCmp: {
      const { predicate, left, right } = instruction;
      return operations.compare(predicate, left.type.scalar, read(left), read(right));
    }
    case Opcode.Select:
      return choice(instruction, read);
    default:
      return undefined;
  }
}

function choice(instruction: Instruction, read: Reader): string {
  const [condition, ifTrue, ifFalse] = instruction.operands.map(read);
  return `(${condition} ? ${ifTrue} : ${ifFalse})`;
}

/** For the instructions that one expression computes as a whole. */
function wholeExpression(body: Body, instruction: Instruction): string | undefined {
  const { unit, read } = body;
  switch (instruction.opcode) {
    case Opcode.Freeze:
      return read(instruction.value);
    case Opcode.BitCast:
      return unit.types.bitCast(instruction.value.type, instruction.type, read(instruction.value));
    case Opcode.Select:
      return instruction.condition.type.isVector() ? undefined : choice(instruction, read);
    case Opcode.ExtractValue:
      return read(instruction.aggregate) + pathTo(instruction.aggregate.type, instruction.indices);
    case Opcode.ExtractElement:
      return laneOf(body, instruction.vector, laneIndex(body, instruction));
    case Opcode.ShuffleVector: {
      const { left, right, mask, type } = instruction;
      const count = left.type.elementCount;
      const lane = (source: number): string =>
        source < 0 ? read(constantNull(type.scalar)) : laneOf(body, source < count ? left : right, source % count);
      return unit.compose(type, mask.map(lane));
    }
    default:
      return instruction.type.isVector() ? undefined : operation(body, instruction, read);
  }
}

/** A chain of insertions works in one variable. */
function writeInsertion(body: Body, insertion: InsertElementInst | InsertValueInst): void {
  const whole = insertion.operand(0);
  const isLastUse = whole.opcode === insertion.opcode && nearUser(whole) === insertion;
  if (!(isLastUse && body.substitute(insertion, body.read(whole)))) body.assign(insertion, body.read(whole));
  const path =
    insertion.opcode === Opcode.InsertValue
      ? pathTo(whole.type, insertion.indices)
      : memberOf(whole.type, laneIndex(body, insertion));
  body.write(`${body.read(insertion)}${path} = ${bare(body.read(insertion.value))};`);
}

/** A value with one near use becomes a part of that use's expression. */
function substitutes(body: Body, instruction: Instruction, text: string): boolean {
  const isShort = text.length <= LONGEST_SUBSTITUTE && !isComposite(instruction.type);
  return isShort && nearUser(instruction) !== undefined && body.substitute(instruction, text);
}

export function writeValue(body: Body, instruction: Instruction): void {
  if (!instruction.hasUses) return;
  if (instruction.opcode === Opcode.InsertElement || instruction.opcode === Opcode.InsertValue) {
    writeInsertion(body, instruction);
    return;
  }
  let text: string | undefined;
  if (instruction.opcode === Opcode.GetElementPtr) {
    const address = (isInside: boolean): string =>
      body.unit.operations.elementAddress(instruction.sourceElementType, instruction.operands, body.read, isInside);
    // To access the poison that `inbounds` gives outside the object is undefined in the IR too.
    const user = nearUser(instruction);
    const isAccessed = (user?.opcode === Opcode.Load || user?.opcode === Opcode.Store) && user.pointer === instruction;
    if (isAccessed && instruction.hasFlag(Flag.InBounds) && body.substitute(instruction, address(true))) return;
    text = address(false);
  } else text = wholeExpression(body, instruction);
  if (text === undefined) writeLanes(body, instruction);
  else if (!substitutes(body, instruction, text)) body.assign(instruction, text);
}

function writeLanes(body: Body, instruction: Instruction): void {
  const index = body.unit.names.local('i');
  const read: Reader = (vector) => laneOf(body, vector, index);
  const lane = bare(operation(body, instruction, read)!);
  body.write(
    `for (int ${index} = 0; ${index} < ${instruction.type.elementCount}; ${index}++) ${read(instruction)} = ${lane};`,
  );
}
