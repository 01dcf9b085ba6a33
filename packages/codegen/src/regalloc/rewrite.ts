/**
 * Writes each operand's location into the function, with the moves that the allocation calls for. A use of an undefined
 * value is left with NO_REGISTER as its value.
 */
import type { MachineBlock } from '../machine/block.ts';
import {
  bankOfClass,
  CONSTANT_LOCATION,
  FIRST_VIRTUAL_REGISTER,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  RegisterClass,
} from '../machine/function.ts';
import type { MachineTarget } from '../machine/target.ts';
import type { Assignment } from './assignment.ts';
import type { Intervals } from './intervals.ts';
import { type Numbering, Step, Unowned } from './numbering.ts';
import { ParallelMove } from './parallel-move.ts';
import { SpillCode, Transition } from './spill-code.ts';

export class Rewriter {
  private fn!: MachineFunction;
  private temporary!: Int32Array;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private readonly assignment: Assignment;
  private readonly spillCode: SpillCode;
  private readonly fetches: ParallelMove;
  private readonly stores: ParallelMove;

  constructor(target: MachineTarget, numbering: Numbering, intervals: Intervals, assignment: Assignment) {
    this.numbering = numbering;
    this.intervals = intervals;
    this.assignment = assignment;
    this.spillCode = new SpillCode(numbering, intervals);
    this.fetches = new ParallelMove(target, assignment);
    this.stores = new ParallelMove(target, assignment);
  }

  /** With `keepsCopies`, each Copy stays in front of its moves, for value-flow.ts. */
  run(fn: MachineFunction, temporary: Int32Array, keepsCopies: boolean): void {
    const { fetches, stores } = this;
    const { instructionAt, blockAt, pointCount } = this.numbering;
    this.fn = fn;
    this.temporary = temporary;
    this.spillCode.run(fn);
    fetches.reset(fn);
    stores.reset(fn);
    const { firstTransition } = this.spillCode;
    for (let point = 0; point < pointCount; point++) {
      const instruction = instructionAt[point];
      if (instruction === NO_INSTRUCTION) continue;
      const block = fn.blocks[blockAt[point]];
      const position = point * Step.Count;
      const after = fn.next[instruction];
      const debugLocation = fn.debugLocation[instruction];
      if (firstTransition[point] >= 0) this.addTransitions(block, instruction, point);
      if (fn.opcode[instruction] === Pseudo.Copy) {
        this.rewriteCopy(instruction);
        if (!fetches.isEmpty) fetches.flush(block, after, position + Step.Use, debugLocation);
        if (!keepsCopies) fn.remove(block, instruction);
      } else {
        this.rewriteOperands(instruction);
        if (!fetches.isEmpty) fetches.flush(block, instruction, position + Step.Fetch, debugLocation);
      }
      if (!stores.isEmpty) stores.flush(block, after, position + Step.Def, debugLocation);
    }
  }

  private addTransitions(block: MachineBlock, instruction: number, point: number): void {
    const { fn, fetches } = this;
    const { transitions, firstTransition } = this.spillCode;
    for (let at = firstTransition[point]; at >= 0; at = transitions[at + Transition.Next]) {
      const registerClass = fn.registerClass[transitions[at + Transition.Value]];
      fetches.add(transitions[at + Transition.To], transitions[at + Transition.From], registerClass, registerClass);
    }
    if (!fetches.isEmpty) fetches.flush(block, instruction, point * Step.Count - 1, fn.debugLocation[instruction]);
  }

  /** Where the operand's value is, as against where the instruction wants it. */
  private homeOf(operand: number): number {
    const interval = this.numbering.owner[operand];
    if (interval >= 0) return this.spillCode.locationOf(interval);
    const register = this.fn.operandValue[operand];
    return register < FIRST_VIRTUAL_REGISTER ? register : NO_LOCATION;
  }

  private classOf(operand: number): RegisterClass {
    const interval = this.numbering.owner[operand];
    return interval >= 0 ? this.fn.registerClass[this.intervals.value[interval]] : RegisterClass.Int64;
  }

  private rewriteCopy(instruction: number): void {
    const { fn } = this;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand += 2) {
      const to = this.homeOf(operand);
      if (to === NO_LOCATION) continue;
      const from = this.homeOf(operand + 1);
      this.fetches.add(to, from, this.classOf(operand), this.classOf(operand + 1));
      if (from !== NO_LOCATION) this.addSecondStore(operand, to);
    }
  }

  private addSecondStore(operand: number, from: number): void {
    if (this.spillCode.isStored[operand] === 0) return;
    const value = this.intervals.value[this.numbering.owner[operand]];
    this.stores.add(this.spillCode.home[value], from, this.fn.registerClass[value], this.fn.registerClass[value]);
  }

  private rewriteOperands(instruction: number): void {
    const { fn, temporary, fetches } = this;
    const { operandKind, operandLocation } = fn;
    const { owner } = this.numbering;
    const first = fn.operandStart[instruction];
    const end = fn.operandEnd[instruction];
    for (let operand = first; operand < end; operand++) {
      const kind = operandKind[operand];
      if (kind > LAST_REGISTER_KIND) continue;
      const home = this.homeOf(operand);
      let location = home;
      if (kind === OperandKind.FixedUse || kind === OperandKind.FixedDef) location = operandLocation[operand];
      else if (kind === OperandKind.TiedUse) location = operandLocation[operand - 1];
      else if (temporary[operand] !== 0) location = this.intervals.register[temporary[operand]];
      else if (home < 0) {
        if (home !== NO_LOCATION) operandLocation[operand] = CONSTANT_LOCATION;
        else if (owner[operand] === Unowned.SharesTied) operandLocation[operand] = operandLocation[first];
        else {
          operandLocation[operand] = this.anyRegister(operand);
          fn.operandValue[operand] = NO_REGISTER;
        }
        continue;
      }
      if (home === NO_LOCATION && kind <= LAST_USE_KIND) fn.operandValue[operand] = NO_REGISTER;
      operandLocation[operand] = location;
      if (kind > LAST_USE_KIND) this.addSecondStore(operand, location);
      if (location === home) continue;
      const registerClass = this.classOf(operand);
      if (kind > LAST_USE_KIND) this.stores.add(home, location, registerClass, registerClass);
      else
        fetches.add(
          location,
          home,
          kind === OperandKind.TiedUse ? this.classOf(operand - 1) : registerClass,
          registerClass,
        );
    }
  }

  /** For an undefined value. */
  private anyRegister(operand: number): number {
    const bank = bankOfClass(this.fn.registerClass[this.fn.operandValue[operand]]);
    return this.assignment.preferred(bank, this.assignment.allocatable[bank]);
  }
}
