/**
 * Runs an allocated function symbolically. The state maps each virtual register to the locations that hold its current
 * value on every path. Nothing of the allocator's own bookkeeping is trusted. The checker and the locations of source
 * variables both rest on this.
 */
import { EdgeKind, type MachineBlock } from '../machine/block.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
  sizeOfClass,
} from '../machine/function.ts';
import { FIRST_CONSTANT_SOURCE } from './parallel-move.ts';

export type Locations = readonly number[];
export type Holdings = Map<number, Locations>;

/** An undefined value is as good in one place as in another. */
export const ANYWHERE: Locations = [];

/** Narrows `state` to what also holds in `other`. Returns whether it changed. */
export function meet(state: Holdings, other: Holdings): boolean {
  let changed = false;
  for (const [name, locations] of state) {
    const others = other.get(name);
    if (others === locations || others === ANYWHERE) continue;
    const common =
      locations === ANYWHERE ? others : others && locations.filter((location) => others.includes(location));
    if (common === undefined || common.length === 0) state.delete(name);
    else if (common.length !== locations.length) state.set(name, common);
    else continue;
    changed = true;
  }
  return changed;
}

/** Maps every location of every name. A result of undefined leaves the name's locations as they are. */
function update(state: Holdings, change: (locations: Locations, name: number) => Locations | undefined): void {
  state.forEach((locations, name) => {
    const changed = change(locations, name);
    if (changed?.length === 0) state.delete(name);
    else if (changed !== undefined) state.set(name, changed);
  });
}

/** Whether the instruction, which is no move, leaves something else in the location. */
export function destroys(fn: MachineFunction, instruction: number, location: number): boolean {
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    const kind = fn.operandKind[operand];
    const place = fn.operandLocation[operand];
    if (kind > LAST_USE_KIND && kind <= LAST_REGISTER_KIND && place === location) return true;
    if (kind === OperandKind.Clobbers && location >> 5 === place && fn.operandValue[operand] & (1 << location))
      return true;
  }
  return false;
}

/** Whether the instruction only gives values new names or places. */
export function isTransfer({ opcode, flags }: MachineFunction, instruction: number): boolean {
  const own = opcode[instruction];
  const isMove = own === Pseudo.Copy || own === Pseudo.Move || own === Pseudo.Swap;
  return isMove || (flags[instruction] & InstructionFlag.Rematerialized) !== 0;
}

export class ValueFlow {
  /** By block id. */
  readonly entryStates: (Holdings | undefined)[] = [];
  private readonly isDefined: Uint8Array;
  private readonly isPending: Uint8Array;

  /** The function must still have its Copy instructions. Given `followed`, only the registers that it marks are. */
  constructor(
    protected readonly fn: MachineFunction,
    private readonly followed?: Uint8Array,
  ) {
    this.isDefined = new Uint8Array(fn.registerCount);
    this.isPending = new Uint8Array(fn.blocks.length);
    for (const block of fn.blocks) {
      for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
        for (const operand of this.registerOperands(instruction)) {
          if (fn.operandKind[operand] > LAST_USE_KIND) this.isDefined[fn.operandValue[operand]] = 1;
        }
      }
    }
  }

  run(): void {
    this.flow(this.fn.blocks[0], new Map());
    while (this.isPending.includes(1)) {
      for (const block of this.fn.blocks) {
        if (this.isPending[block.index] === 0) continue;
        this.isPending[block.index] = 0;
        this.runBlock(block, new Map(this.entryStates[block.id]));
      }
    }
  }

  /** Sees the state before each instruction, on the way to the fixed point too. */
  protected visit(_block: MachineBlock, _instruction: number, _state: Holdings): void {}

  private runBlock(block: MachineBlock, state: Holdings): void {
    const { fn } = this;
    let hasExited = false;
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      this.visit(block, instruction, state);
      this.disturb(instruction, state);
      if (fn.flags[instruction] & InstructionFlag.SideExit) {
        hasExited = true;
        for (const edge of block.successors) if (edge.kind !== EdgeKind.Normal) this.flow(edge.to, state);
      }
      this.define(instruction, state);
    }
    for (const edge of block.successors) if (edge.kind === EdgeKind.Normal || !hasExited) this.flow(edge.to, state);
  }

  private flow(block: MachineBlock, state: Holdings): void {
    const known = this.entryStates[block.id];
    if (known === undefined) this.entryStates[block.id] = new Map(state);
    if (known === undefined || meet(known, state)) this.isPending[block.index] = 1;
  }

  /** The first half of an instruction's effect: what it moves or destroys. */
  disturb(instruction: number, state: Holdings): void {
    const { fn } = this;
    const first = fn.operandStart[instruction];
    const opcode = fn.opcode[instruction];
    if (opcode === Pseudo.Copy) this.runCopy(instruction, state);
    else if (opcode === Pseudo.Move || opcode === Pseudo.Swap) {
      const size = sizeOfClass(fn.detail[instruction]);
      this.move(state, fn.operandLocation[first], fn.operandLocation[first + 1], size, opcode === Pseudo.Swap);
    } else if (fn.flags[instruction] & InstructionFlag.Rematerialized) {
      const name = this.nameOf(fn.operandValue[first]);
      state.set(name, this.locationsOf(state, fn.operandValue[first])!);
      this.move(state, fn.operandLocation[first], name, Infinity, false);
    } else {
      const isLost = (at: number): boolean => at >= 0 && destroys(fn, instruction, at);
      update(state, (all) => (all.some(isLost) ? all.filter((at) => !isLost(at)) : undefined));
    }
  }

  private move(state: Holdings, to: number, from: number, size: number, swaps: boolean): void {
    update(state, (all, name) => {
      const [isInTarget, isInSource] = [all.includes(to), all.includes(from)];
      if (!isInTarget && !isInSource) return undefined;
      const kept = all.filter((at) => at !== to && !(swaps && at === from));
      // A register may hold a wide value that is dead, and its narrow copy that is not. Only debuggers ask for the first.
      if (this.followed !== undefined && name >= 0 && sizeOfClass(this.fn.registerClass[name]) > size) return kept;
      if (isInSource) kept.push(to);
      if (isInTarget && swaps) kept.push(from);
      return kept;
    });
  }

  /** The second half: its results. */
  define(instruction: number, state: Holdings): void {
    const { fn } = this;
    if (isTransfer(fn, instruction)) return;
    for (const operand of this.registerOperands(instruction)) {
      const register = fn.operandValue[operand];
      if (fn.operandKind[operand] > LAST_USE_KIND && this.followed?.[register] !== 0)
        state.set(register, [fn.operandLocation[operand]]);
    }
  }

  /** The operands that name virtual registers. */
  protected registerOperands(instruction: number): number[] {
    const { fn } = this;
    const operands: number[] = [];
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      if (fn.operandKind[operand] <= LAST_REGISTER_KIND && fn.operandValue[operand] >= FIRST_VIRTUAL_REGISTER) {
        operands.push(operand);
      }
    }
    return operands;
  }

  /** All registers of one constant share a name, which is also a location that always holds it. */
  nameOf(register: number): number {
    const definition = this.fn.constantDefinition[register];
    return definition === NO_INSTRUCTION ? register : FIRST_CONSTANT_SOURCE - definition;
  }

  protected locationsOf(state: Holdings, register: number): Locations | undefined {
    if (register < FIRST_VIRTUAL_REGISTER) return [register];
    const name = this.nameOf(register);
    if (name < 0) return state.get(name) ?? [name];
    return this.isDefined[register] === 0 ? ANYWHERE : state.get(name);
  }

  private runCopy(instruction: number, state: Holdings): void {
    const { operandValue, operandStart, operandEnd } = this.fn;
    const results: [number, Locations | undefined][] = [];
    for (let operand = operandStart[instruction]; operand < operandEnd[instruction]; operand += 2) {
      if (this.followed?.[operandValue[operand]] !== 0)
        results.push([operandValue[operand], this.locationsOf(state, operandValue[operand + 1])]);
    }
    for (const [name, locations] of results) {
      if (locations === undefined) state.delete(name);
      else state.set(name, locations);
    }
  }
}
