// Peepholes for `phi`.

import {
  createPhi,
  type Instruction,
  isBinaryInst,
  isCastInst,
  isConstant,
  Opcode,
  type PhiInst,
  poison,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isZero } from '../../analysis/value/match.ts';
import { deadCycleOf } from '../../utils/dead-code.ts';

import { mergeLocations } from '../../utils/metadata.ts';
import { isSimpleAddress } from './addresses.ts';
import type { Combiner, Rule } from './combiner.ts';

const MAX_WEB_PHIS = 16;
const MAX_SUNK_OPERANDS = 32;
const MAX_SPLIT_MEMBERS = 4;

function removeDeadCycle(phi: PhiInst, combiner: Combiner): Value | null {
  const members = phi.hasOneUse ? deadCycleOf(phi) : null;
  if (members === null) return null;
  for (const member of members.reverse()) combiner.replace(member, poison(member.type));
  return phi;
}

/** Phis that feed each other, and take only one value from outside, all have that value. */
function collapseWeb(phi: PhiInst): Value | null {
  let web: PhiInst[] | null = null;
  let only: Value | null = null;
  for (let at = 0, member: PhiInst | undefined = phi; member !== undefined; member = web?.[++at]) {
    for (let index = 0; index < member.operandCount; index++) {
      const value = member.operand(index);
      if (value.opcode === Opcode.Phi) {
        web ??= [phi];
        if (!web.includes(value) && web.push(value) > MAX_WEB_PHIS) return null;
      } else if (value !== (only ?? value)) return null;
      else only = value;
    }
  }
  return web === null ? null : only;
}

function hasOnlyUser(value: Value, user: Instruction): boolean {
  for (let use = value.firstUse; use !== null; use = use.next) if (use.user !== user) return false;
  return true;
}

/** Where every operand is the same operation on all but one operand, does it once, on a phi of those. */
function sinkOperation(phi: PhiInst, combiner: Combiner): Value | null {
  const model = phi.operand(0);
  if (
    model.kind !== ValueKind.Instruction ||
    phi.operandCount > MAX_SUNK_OPERANDS ||
    model.opcode !== phi.operand(phi.operandCount - 1).opcode
  )
    return null;
  const isAddress = model.opcode === Opcode.GetElementPtr && isSimpleAddress(model);
  if (
    !(
      isAddress ||
      isBinaryInst(model) ||
      isCastInst(model) ||
      model.opcode === Opcode.ICmp ||
      model.opcode === Opcode.ExtractValue
    )
  )
    return null;
  const operands = phi.operands as Instruction[];
  if (
    !operands.every(
      (other) => other.opcode === model.opcode && hasOnlyUser(other, phi) && other.isSameOperationAs(model),
    )
  )
    return null;
  const varies = (index: number): boolean => operands.some((other) => other.operand(index) !== model.operand(index));
  const index = varies(0) ? 0 : model.operandCount > 1 && varies(1) ? 1 : -1;
  if (index === 0 && model.operandCount > 1 && varies(1)) return null;
  const block = phi.parent!;
  const position = block.firstInsertionPoint;
  if (position === null) return null;
  for (let at = 0; at < model.operandCount; at++) {
    const fixed = model.operand(at);
    if (at !== index && fixed.kind === ValueKind.Instruction && fixed.parent === block) return null;
  }
  const result = model.clone();
  if (index >= 0) {
    const values = operands.map((other) => other.operand(index));
    const type = values[0].type;
    // Of aggregates, only the pairs that landing pads pass on to `resume` do better whole.
    const isLoose =
      type.isAggregate() && values.some((value) => value.opcode !== Opcode.LandingPad && value.opcode !== Opcode.Phi);
    // Constants would be moved back, and fold into addresses and shifts where they are; allocas must stay splittable.
    const isKept = values.some(
      (value) => isConstant(value) || value.opcode === Opcode.Alloca || value.opcode === Opcode.Invoke,
    );
    if (
      isKept ||
      isLoose ||
      (isCastInst(model) && type.isInteger() && phi.type.isInteger() && !combiner.shouldChangeWidth(phi.type, type))
    ) {
      result.dropAllReferences();
      return null;
    }
    const existing = (model.opcode === Opcode.ExtractValue ? values[0].users : []).find(
      (other) =>
        other.opcode === Opcode.Phi &&
        other.parent === block &&
        values.every((value, at) => other.incomingValueFor(phi.incomingBlocks[at]) === value),
    );
    result.setOperand(index, existing ?? combiner.insert(createPhi(type, values, phi.incomingBlocks.slice())));
  }
  combiner.moveBefore(position).debugLocation = model.debugLocation;
  for (const other of operands) {
    result.flags &= other.flags;
    combiner.debugLocation = mergeLocations(combiner.context, combiner.debugLocation, other.debugLocation);
  }
  return combiner.insert(result);
}

/** A phi of `true` and `false` may only repeat the condition that chose its predecessor. */
function repeatCondition(phi: PhiInst, combiner: Combiner): Value | null {
  if (
    phi.operandCount !== 2 ||
    phi.type.bitWidth !== 1 ||
    phi.operand(0).kind !== ValueKind.ConstantInt ||
    phi.operand(1).kind !== ValueKind.ConstantInt
  )
    return null;
  const block = phi.parent!;
  const trueIndex = isZero(phi.operand(0)) ? 1 : 0;
  const whenTrue = phi.incomingBlocks[trueIndex];
  const whenFalse = phi.incomingBlocks[1 - trueIndex];
  const head =
    whenTrue.singlePredecessor === whenFalse
      ? whenFalse
      : whenFalse.singlePredecessor === whenTrue
        ? whenTrue
        : whenTrue.singlePredecessor;
  const branch = head?.last;
  if (head === block || branch?.opcode !== Opcode.Br || !branch.isConditional || block.isEHPad) return null;
  const entries = [whenTrue, whenFalse].map((source) =>
    source === head ? block : source.singlePredecessor === head ? source : null,
  );
  if (entries[0] === branch.successor(0) && entries[1] === branch.successor(1)) return branch.condition;
  if (entries[0] !== branch.successor(1) || entries[1] !== branch.successor(0)) return null;
  return combiner.moveBefore(block.firstInsertionPoint!).not(branch.condition);
}

/** A small struct that is put together before the phi, and taken apart after it, becomes a phi for each member. */
function splitStruct(phi: PhiInst, combiner: Combiner): Value | null {
  const { type } = phi;
  if (type.kind !== TypeKind.Struct || type.elements.length > MAX_SPLIT_MEMBERS || phi.operandCount > MAX_SUNK_OPERANDS)
    return null;
  const { operands, incomingBlocks } = phi;
  const position = phi.parent!.firstInsertionPoint;
  const isBuilt = (value: Value): boolean => value.opcode === Opcode.InsertValue || isConstant(value);
  if (position === null || !operands.some(isBuilt) || operands.some((value) => value.opcode === Opcode.LandingPad))
    return null;
  if (!operands.every(isBuilt) && !phi.users.every((user) => user.opcode === Opcode.ExtractValue)) return null;
  if (incomingBlocks.some(({ last }, index) => last === operands[index] || last!.isEHPad)) return null;
  const members = type.elements.map((element, member) => {
    const part = combiner.moveBefore(phi).insert(createPhi(element));
    incomingBlocks.forEach((source, index) => {
      part.addIncoming(
        part.incomingValueFor(source) ?? combiner.moveBefore(source.last!).extractValue(operands[index], [member]),
        source,
      );
    });
    return part;
  });
  combiner.moveBefore(position);
  return members.reduce((whole: Value, part, member) => combiner.insertValue(whole, part, [member]), poison(type));
}

export const PHI_RULES: readonly Rule<PhiInst>[] = [
  removeDeadCycle,
  collapseWeb,
  sinkOperation,
  repeatCondition,
  splitStruct,
];
