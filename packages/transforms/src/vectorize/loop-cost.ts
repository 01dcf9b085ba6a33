// Chooses how many lanes a vector has, and how many vectors one iteration of the new loop does.

import { Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import { isConditionalBranch } from '../analysis/value/match.ts';
import { hasTrailingGap } from './interleaving.ts';
import { AccessShape, type LoopPlan, type PlannedAccess } from './loop-plan.ts';

/** Beyond this many iterations at once, the scalar loop would be left with too much. */
const MAX_USUAL_GROUP = 32;
/** The counting and the branch. */
const LOOP_OVERHEAD = 2;
/** What a branch within the loop costs, mispredictions included. */
const BRANCH_COST = 2;
/** A loop that cannot run this often is not worth checks and a remainder. */
const MIN_TRIPS = 16;

export interface VectorShape {
  readonly lanes: number;
  readonly parts: number;
}

function scalarLoopCost(plan: LoopPlan): number {
  let cost = 0;
  for (const instruction of plan.instructions) {
    const block = instruction.parent!;
    const own =
      isConditionalBranch(instruction) && block !== plan.evolution.latch
        ? BRANCH_COST
        : plan.target.scalarCost(instruction);
    cost += plan.conditional.has(block) ? own / 2 : own;
  }
  return cost;
}

/** The width of a value's lanes. A boolean's is that of what was compared. */
function laneBits(plan: LoopPlan, value: Value, depth = 0): number {
  if (value.type.bitWidth !== 1) return plan.narrowed.get(value) ?? (value.type.bitWidth || 64);
  if (value.kind !== ValueKind.Instruction || plan.loop.isInvariant(value) || depth > 4) return 32;
  return laneBits(plan, value.operand(0), depth + 1);
}

function accessCost(plan: LoopPlan, access: PlannedAccess, lanes: number): number {
  const { instruction, shape, size, isMasked, address } = access;
  const { target } = plan;
  const bits = 8 * Number(size);
  const registers = target.registers(bits, lanes);
  const group = plan.groups.get(access);
  if (group !== undefined) {
    const shuffles = target.unit.interleaving[group.factor][Math.log2(Number(size))];
    return registers * (group.factor / group.members.length + shuffles);
  }
  if (shape === AccessShape.Uniform) return 0;
  if (shape === AccessShape.Scattered && isMasked) return 1 + lanes * (BRANCH_COST + 1);
  if (shape === AccessShape.Scattered) return lanes * (address === null ? 3 : 2) * target.costOf('laneAccess', bits);
  if (isMasked) return registers * target.costOf('maskedAccess', bits) * (instruction.opcode === Opcode.Store ? 2 : 1);
  return registers * (shape === AccessShape.Consecutive ? 1 : target.costOf('reversedAccess', bits));
}

function vectorCost(plan: LoopPlan, lanes: number): number {
  const { target, loop } = plan;
  const bitsOf = (value: Value): number => laneBits(plan, value);
  let cost = 0;
  for (const instruction of plan.replicated) cost += lanes * target.scalarCost(instruction);
  for (const instruction of plan.widened) {
    const access = plan.accesses.get(instruction);
    if (access !== undefined) cost += accessCost(plan, access, lanes);
    else if (plan.reductions.has(instruction)) continue;
    else if (instruction.opcode === Opcode.Phi && instruction.parent !== loop.header) {
      cost += (instruction.operandCount - 1) * (target.selectCost(bitsOf(instruction), lanes) + 1);
    } else if (instruction.opcode === Opcode.Phi || plan.isInduction(instruction))
      cost += target.registers(bitsOf(instruction), lanes);
    else if (instruction.opcode === Opcode.GetElementPtr) cost += 2 * target.registers(64, lanes);
    else cost += target.cost(instruction, lanes, bitsOf, (value) => loop.isInvariant(value));
  }
  return cost;
}

/** Null if the scalar loop is as good. `requested` holds what the source asks for, or zeros. */
export function chooseShape(plan: LoopPlan, requested: VectorShape): VectorShape | null {
  const { target, dependences, evolution } = plan;
  const { backEdgeCount, maxBackEdgeCount } = evolution.exits;
  const trips = Number(maxBackEdgeCount) + 1;
  const limit = Math.min(dependences.maxGroup, trips);
  const floor = (count: number): number => 1 << (31 - Math.clz32(Math.max(count, 1)));
  if (requested.lanes > 1) {
    const lanes = floor(Math.min(requested.lanes, limit));
    return lanes < 2 ? null : { lanes, parts: floor(Math.min(Math.max(requested.parts, 1), limit / lanes)) };
  }
  const stored = [...plan.accesses.values()].map(({ size }) => 8 * Number(size));
  const widest = Math.max(8, ...stored, ...[...plan.reductions.keys()].map((phi) => laneBits(plan, phi)));
  const isTiny = trips < MIN_TRIPS;
  const hasRemainder = [...plan.groups.values()].some(hasTrailingGap) || plan.hopeful.assumptions.length > 0;
  if (isTiny && (!backEdgeCount!.isConstant || dependences.checkCount > 0 || hasRemainder)) return null;

  let lanes = 1;
  let best = scalarLoopCost(plan);
  for (
    let candidate = 2;
    candidate <= Math.min(limit, dependences.laneMultiple, target.registerBits / widest);
    candidate *= 2
  ) {
    const cost = (vectorCost(plan, candidate) + LOOP_OVERHEAD) / candidate;
    // Saving only the loop's overhead is what unrolling does, at less risk.
    const pays = vectorCost(plan, candidate) / candidate < 0.9 * (scalarLoopCost(plan) - LOOP_OVERHEAD);
    if (pays && cost < best && !(isTiny && trips % candidate !== 0)) [lanes, best] = [candidate, cost];
  }
  if (lanes === 1) return null;
  const size = best * lanes;
  const hasBranches = [...plan.accesses.values()].some(
    ({ shape, isMasked }) => isMasked && shape === AccessShape.Scattered,
  );
  const usual = size > 20 || hasBranches ? 1 : size <= 10 ? target.unit.maxParts : 2;
  let parts = floor(Math.min(requested.parts || Math.max(1, Math.min(usual, MAX_USUAL_GROUP / lanes)), limit / lanes));
  while (parts > 1 && !requested.parts && trips < 8 * lanes * parts && trips % (lanes * parts) >= lanes) parts /= 2;
  return { lanes, parts };
}
