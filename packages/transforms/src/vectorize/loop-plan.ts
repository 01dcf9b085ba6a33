// Decides whether a loop can be vectorised, and what becomes of each of its instructions.

import {
  type BasicBlock,
  type Instruction,
  Intrinsic,
  type LoadInst,
  mayHaveSideEffects,
  mayReadMemory,
  Opcode,
  type PhiInst,
  type StoreInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { LoopEvolution, type Recurrence } from '../analysis/evolution/evolution.ts';
import { forbidsExtraLoads, isSafeToSpeculate } from '../analysis/legality/speculation.ts';
import type { Loop } from '../analysis/loops.ts';
import { accessedType, isDereferenceable } from '../analysis/memory/pointers.ts';
import { maximum, minimum } from '../analysis/value/bits.ts';
import { intrinsicOf, isConditionalBranch, shiftAmountOf } from '../analysis/value/match.ts';
import { loopInstructions } from '../loop/loop-utils.ts';
import { isCountedAtLatch } from '../loop/main-loop.ts';
import { type Access, Dependences } from './dependences.ts';
import { findInterleavedGroups, type InterleavedGroup } from './interleaving.ts';
import { findReduction, type Reduction } from './reductions.ts';
import { hasVectorForm, isLaneType, type VectorTarget } from './vector-target.ts';

const MAX_BLOCKS = 24;
const MAX_INSTRUCTIONS = 400;
const MAX_ACCESSES = 64;

export enum AccessShape {
  Consecutive,
  Reversed,
  /** A load of one address. */
  Uniform,
  /** Each lane by itself. */
  Scattered,
}

export interface PlannedAccess extends Access {
  readonly shape: AccessShape;
  /** Whether only the lanes in which its block runs may be touched. */
  readonly isMasked: boolean;
}

/** Thrown from deep within the analysis, and caught at its top. */
class Refusal {
  constructor(readonly reason: string) {}
}

function refuse(reason: string): never {
  throw new Refusal(reason);
}

/** Hints that can be dropped. */
function isIgnorable(instruction: Instruction): boolean {
  const id = intrinsicOf(instruction);
  return instruction.isTerminator || id === Intrinsic.Assume || id === Intrinsic.ExperimentalNoaliasScopeDecl;
}

export class LoopPlan {
  readonly loop: Loop;
  readonly instructions: readonly Instruction[];
  readonly accesses = new Map<Value, PlannedAccess>();
  readonly reductions = new Map<Value, Reduction>();
  /** Header phis that hold another value of the loop, from the iteration before. */
  readonly delayed: PhiInst[] = [];
  /** The instructions whose vector form is needed. */
  readonly widened = new Set<Instruction>();
  /** Those that are computed for each lane by itself, as parts of scattered addresses. */
  readonly replicated = new Set<Instruction>();
  /** The blocks that do not run in each iteration. */
  readonly conditional = new Set<BasicBlock>();
  /** For the integers of which only the low bits matter: how many those are. */
  readonly narrowed = new Map<Value, number>();
  readonly groups = new Map<Access, InterleavedGroup>();
  dependences!: Dependences;
  /** Finds the addresses that move evenly only if an index does not wrap, which is then checked at run time. */
  readonly hopeful: LoopEvolution;
  /** For each value visited, the place in the body of the last load that it depends on; NaN while it is open. */
  private readonly lastLoads = new Map<Value, number>();

  private constructor(
    readonly evolution: LoopEvolution,
    readonly target: VectorTarget,
  ) {
    this.loop = evolution.loop;
    this.instructions = loopInstructions(this.loop);
    this.hopeful = new LoopEvolution(this.loop, true);
  }

  /** The plan, or why there is none. */
  static make(evolution: LoopEvolution, target: VectorTarget): LoopPlan | string {
    const plan = new LoopPlan(evolution, target);
    const obstacle = plan.findObstacle();
    if (obstacle !== '') return obstacle;
    try {
      plan.analyze();
      return plan;
    } catch (error) {
      if (error instanceof Refusal) return error.reason;
      throw error;
    }
  }

  /** The cheap tests, which most loops fail. */
  private findObstacle(): string {
    const { loop, instructions, evolution } = this;
    if (loop.blocks.length > MAX_BLOCKS || instructions.length > MAX_INSTRUCTIONS) return 'it is too large';
    if (loop.blocks.some((block) => block.last!.opcode !== Opcode.Br)) return 'it has a switch or an invoke';
    for (const instruction of instructions) {
      const isAccess = instruction.opcode === Opcode.Load || instruction.opcode === Opcode.Store;
      if (
        isAccess
          ? !instruction.isSimple
          : !isIgnorable(instruction) && (mayHaveSideEffects(instruction) || mayReadMemory(instruction))
      ) {
        return `it has a ${isAccess ? 'volatile or atomic access' : instruction.opcodeName} with effects`;
      }
    }
    if (!isCountedAtLatch(evolution)) return 'its trip count is not known on entry';
    return evolution.exits.backEdgeCount!.width > evolution.layout.pointerBits()
      ? 'its trip count is wider than an address'
      : '';
  }

  private analyze(): void {
    const { loop, evolution, instructions } = this;
    const seen = new Set<BasicBlock>();
    for (const block of loop.blocks) {
      seen.add(block);
      if (block.successors.some((next) => seen.has(next) && next !== loop.header))
        refuse('it has an irreducible cycle');
      if (!loop.dominates(block, evolution.latch)) this.conditional.add(block);
    }
    for (const phi of loop.header.phis) {
      if (evolution.of(phi) !== null) continue;
      const reduction = isLaneType(phi.type)
        ? findReduction(phi, evolution)
        : refuse(`it carries a value of type ${phi.type}`);
      if (reduction === null) this.delayed.push(phi);
      else this.reductions.set(phi, reduction);
    }
    const accesses = instructions.filter((access) => access.opcode === Opcode.Load || access.opcode === Opcode.Store);
    if (accesses.length > MAX_ACCESSES) refuse('it has too many memory accesses');
    for (const access of accesses) this.accesses.set(access, this.planAccess(access, accesses));
    for (const { instruction } of this.accesses.values())
      if (instruction.opcode === Opcode.Store) this.need(instruction);
    for (const phi of this.delayed) this.need(phi);
    for (const { result } of this.reductions.values()) this.need(result);
    for (const instruction of instructions)
      if (this.isUsedAfterLoop(instruction) && evolution.of(instruction) === null) this.need(instruction);
    this.dependences = new Dependences([...this.accesses.values()], loop);
    if (this.dependences.maxGroup < 2) refuse('its iterations may depend on each other through memory');
    const planned = [...this.accesses.values()];
    const strided = planned.filter(
      ({ shape, address, instruction }) =>
        shape === AccessShape.Scattered &&
        address !== null &&
        this.widened.has(instruction) &&
        !this.conditional.has(instruction.parent!),
    );
    for (const group of findInterleavedGroups(planned, strided, this.dependences))
      for (const member of group.members) this.groups.set(member, group);
    this.findNarrowIntegers();
  }

  private isUsedAfterLoop(instruction: Instruction): boolean {
    return instruction.users.some((user) => !this.loop.contains((user as Instruction).parent!));
  }

  private planAccess(instruction: LoadInst | StoreInst, all: readonly (LoadInst | StoreInst)[]): PlannedAccess {
    const { evolution, target } = this;
    const type = accessedType(instruction);
    if (!isLaneType(type) || type.bitWidth === 1) refuse(`it loads or stores a ${type}`);
    const size = BigInt(evolution.layout.storeSize(type));
    const recurrence =
      instruction.pointer.type === type.context.ptr
        ? (evolution.of(instruction.pointer) ?? this.assumeNoWrap(instruction.pointer))
        : refuse('it uses another address space');
    const address = recurrence?.step.isConstant ? recurrence : null;
    const step = address?.step.constant;
    let shape =
      step === size
        ? AccessShape.Consecutive
        : step === -size
          ? AccessShape.Reversed
          : step === 0n
            ? AccessShape.Uniform
            : AccessShape.Scattered;
    if (shape === AccessShape.Uniform && instruction.opcode === Opcode.Store)
      refuse('it stores to an invariant address');
    const isMasked =
      this.conditional.has(instruction.parent!) &&
      !(instruction.opcode === Opcode.Load && this.isAlwaysReadable(instruction, address, all));
    if (isMasked && (shape !== AccessShape.Consecutive || target.costOf('maskedAccess', 8 * Number(size)) === 0)) {
      if (instruction.opcode === Opcode.Load) refuse('it has a conditional load');
      shape = AccessShape.Scattered;
    }
    return { instruction, address, size, shape, isMasked };
  }

  private assumeNoWrap(pointer: Value): Recurrence | null {
    // The first try must leave no assumption behind if it fails.
    return new LoopEvolution(this.loop, true).of(pointer)?.step.isConstant ? this.hopeful.of(pointer) : null;
  }

  /** Whether a conditional load could run in each iteration. */
  private isAlwaysReadable(
    load: LoadInst,
    address: Recurrence | null,
    all: readonly (LoadInst | StoreInst)[],
  ): boolean {
    const { layout, exits } = this.evolution;
    const isAlike = (other: LoadInst | StoreInst): boolean =>
      other.pointer === load.pointer && accessedType(other) === load.type && other.alignment >= load.alignment;
    if (address === null) return false;
    if (all.some((other) => isAlike(other) && !this.conditional.has(other.parent!))) return true;
    if (forbidsExtraLoads(this.loop.function)) return false;
    const { start, step } = address;
    const last = start.constant + step.constant * exits.maxBackEdgeCount!;
    const end = Number(maximum(start.constant, last)) + layout.storeSize(load.type);
    const alignment = BigInt(load.alignment);
    if (
      start.terms.length > 0 ||
      minimum(start.constant, last) < 0n ||
      start.constant % alignment !== 0n ||
      step.constant % alignment !== 0n
    )
      return false;
    return isDereferenceable(start.base!, end, load.alignment, layout);
  }

  /** Whether the vector form comes from a counter of its own, rather than from the operands. */
  isInduction(value: Instruction): boolean {
    const isCounter =
      (value.opcode === Opcode.Phi && value.parent === this.loop.header) || value.opcode === Opcode.Trunc;
    return isCounter && value.type.bitWidth !== 1 && this.evolution.of(value) !== null;
  }

  /** Marks a value, and all that it is computed from, as needed in vector form. Returns its `lastLoads` entry. */
  private need(value: Value): number {
    if (value.kind !== ValueKind.Instruction || this.loop.isInvariant(value)) return -1;
    const known = this.lastLoads.get(value);
    if (known !== undefined)
      return Number.isNaN(known) ? refuse('it carries a value that is no induction or reduction') : known;
    this.lastLoads.set(value, Number.NaN);
    this.widened.add(value);
    let last = Math.max(-1, ...this.inputsOf(value).map((input) => this.need(input)));
    if (this.accesses.has(value)) {
      const place = this.instructions.indexOf(value);
      // Only through a delayed phi can an access need a load that stands after it.
      if (last > place) refuse('a value from the iteration before is used ahead of its load');
      last = place;
    }
    this.lastLoads.set(value, last);
    return last;
  }

  /** What must be there in vector form to compute an instruction's. */
  private inputsOf(instruction: Instruction): Value[] {
    const block = instruction.parent!;
    const access = this.accesses.get(instruction);
    if (access !== undefined) {
      const inputs = access.address === null ? this.inputsOfLanes(access.instruction.pointer) : [];
      return inputs.concat(
        instruction.opcode === Opcode.Store ? [instruction.value] : [],
        access.isMasked ? this.conditionsOf(block) : [],
      );
    }
    if (!isLaneType(instruction.type)) refuse(`it computes a value of type ${instruction.type}`);
    if (this.isInduction(instruction) || this.reductions.has(instruction)) return [];
    if (instruction.opcode === Opcode.Phi) {
      if (block === this.loop.header) return [instruction.incomingValueFor(this.evolution.latch)!];
      const branches = instruction.incomingBlocks.flatMap((source) => [
        ...this.conditionsOf(source),
        ...branchCondition(source),
      ]);
      return [...instruction.operands, ...branches];
    }
    if (instruction.opcode === Opcode.GetElementPtr && instruction.operandCount === 2) return instruction.operands;
    if (!hasVectorForm(instruction)) refuse(`it has a ${instruction.opcodeName} with no vector form`);
    if (this.conditional.has(block) && !isSafeToSpeculate(instruction))
      refuse(`it has a conditional ${instruction.opcodeName}`);
    return instruction.opcode === Opcode.Call ? instruction.arguments : instruction.operands;
  }

  private inputsOfLanes(value: Value): Value[] {
    const isPartOfAddress =
      value.opcode === Opcode.GetElementPtr || value.opcode === Opcode.ZExt || value.opcode === Opcode.SExt;
    if (this.loop.isInvariant(value) || this.evolution.of(value) !== null) return [];
    if (!isPartOfAddress) return [value];
    this.replicated.add(value);
    return value.operands.flatMap((operand) => this.inputsOfLanes(operand));
  }

  /** The conditions that decide whether a block runs. */
  private conditionsOf(block: BasicBlock): Value[] {
    const reached = new Set([block]);
    const conditions: Value[] = [];
    for (const next of reached) {
      if (!this.conditional.has(next)) continue;
      for (const source of next.predecessors) {
        conditions.push(...branchCondition(source));
        reached.add(source);
      }
    }
    return conditions;
  }

  /** C does its arithmetic in `int`, but where the result is stored as bytes, narrower lanes give the same. */
  private findNarrowIntegers(): void {
    const demands = new Map<Value, number>();
    for (const instruction of this.instructions.toReversed()) {
      const full = instruction.type.isInteger() ? instruction.type.bitWidth : 0;
      if (full <= 8 || !this.widened.has(instruction)) continue;
      const demandOf = (user: Instruction): number => {
        if (!this.loop.contains(user.parent!) || !this.widened.has(user)) return full;
        return user.opcode === Opcode.Trunc ? (demands.get(user) ?? user.type.bitWidth) : (demands.get(user) ?? full);
      };
      const demand = Math.max(...(instruction.users as Instruction[]).map(demandOf));
      const needed = bitsToCompute(instruction, demand);
      if (needed >= full) continue;
      demands.set(instruction, needed);
      if (needed <= full / 2) this.narrowed.set(instruction, needed <= 8 ? 8 : 1 << (32 - Math.clz32(needed - 1)));
    }
  }
}

function branchCondition(block: BasicBlock): Value[] {
  return isConditionalBranch(block.last!) ? [block.last!.operand(0)] : [];
}

/** How many low bits of its operands give the `demand` low bits of an instruction; infinite if all do. */
function bitsToCompute(instruction: Instruction, demand: number): number {
  switch (instruction.opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor:
    case Opcode.Select:
    case Opcode.ZExt:
    case Opcode.SExt:
      return demand;
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr: {
      const amount = shiftAmountOf(instruction.right);
      return amount < 0
        ? Number.POSITIVE_INFINITY
        : instruction.opcode === Opcode.Shl
          ? Math.max(demand, amount + 1)
          : demand + amount;
    }
    default:
      return Number.POSITIVE_INFINITY;
  }
}
