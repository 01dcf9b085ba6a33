// Accesses to the fields of an array of structures can be made together: one wide load that shuffles take apart,
// or shuffles that feed one wide store. The loads then all happen at the first of them, the stores at the last.

import { Opcode } from '@tsllvm/ir-core';
import { forbidsExtraLoads } from '../analysis/legality/speculation.ts';
import { accessedType } from '../analysis/memory/pointers.ts';
import { maximum, minimum } from '../analysis/value/bits.ts';
import type { Access, Dependences } from './dependences.ts';

const MAX_FACTOR = 4;

export interface InterleavedGroup {
  /** How many elements apart the iterations are. */
  readonly factor: number;
  /** In the order of the body. */
  readonly members: readonly Access[];
  /** The member with the lowest address. */
  readonly lowest: Access;
}

export function fieldOf({ lowest }: InterleavedGroup, member: Access): number {
  return Number((member.address!.start.constant - lowest.address!.start.constant) / member.size);
}

/** Whether the wide access reaches past the last field that the scalar loop touches. */
export function hasTrailingGap(group: InterleavedGroup): boolean {
  return group.members.every((member) => fieldOf(group, member) < group.factor - 1);
}

function groupAround(first: Access, candidates: readonly Access[]): InterleavedGroup | null {
  const { instruction, address, size } = first;
  const step = address!.step.constant;
  if (step % size !== 0n || step < 2n * size || step > BigInt(MAX_FACTOR) * size) return null;
  const members = [first];
  let [lowest, highest] = [first, first];
  const offsetOf = (access: Access): bigint => access.address!.start.constant;
  for (const other of candidates) {
    const distance = other.address!.start.minus(address!.start);
    if (
      other.instruction.opcode !== instruction.opcode ||
      accessedType(other.instruction) !== accessedType(instruction)
    )
      continue;
    if (
      other === first ||
      other.address!.step.constant !== step ||
      !distance.isConstant ||
      distance.constant % size !== 0n
    )
      continue;
    if (maximum(offsetOf(other), offsetOf(highest)) - minimum(offsetOf(other), offsetOf(lowest)) >= step) continue;
    if (members.some((member) => offsetOf(member) === offsetOf(other))) continue;
    members.push(other);
    if (offsetOf(other) < offsetOf(lowest)) lowest = other;
    if (offsetOf(other) > offsetOf(highest)) highest = other;
  }
  const factor = Number(step / size);
  const mayHaveGaps = instruction.opcode === Opcode.Load && !forbidsExtraLoads(instruction.function!);
  return members.length < factor && !mayHaveGaps ? null : { factor, members, lowest };
}

/** `candidates` are those of `accesses` that run in each iteration and move by a constant step. */
export function findInterleavedGroups(
  accesses: readonly Access[],
  candidates: readonly Access[],
  dependences: Dependences,
): InterleavedGroup[] {
  const groups: InterleavedGroup[] = [];
  let remaining = candidates;
  while (remaining.length > 0) {
    const group = groupAround(remaining[0], remaining);
    remaining = remaining.filter((access, index) => index > 0 && !group?.members.includes(access));
    if (group === null) continue;
    const { members } = group;
    const others = accesses
      .slice(accesses.indexOf(members[0]), accesses.indexOf(members.at(-1)!))
      .filter((other) => !members.includes(other));
    const isLoad = members[0].instruction.opcode === Opcode.Load;
    const passed = (member: Access): Access[] =>
      others.filter((other) => accesses.indexOf(other) < accesses.indexOf(member) === isLoad);
    if (members.every((member) => passed(member).every((other) => dependences.allowExchange(member, other))))
      groups.push(group);
  }
  return groups;
}
