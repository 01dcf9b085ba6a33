/**
 * Proves an allocation right by running the function symbolically, after regalloc2's checker. The state maps each
 * virtual register to the locations that hold its current value on every path. Each use must find its value in the
 * location that it was given. Nothing of the allocator's own bookkeeping is trusted.
 */
import { EdgeKind, type MachineBlock } from '../machine/block.ts';
import {
  CONSTANT_LOCATION,
  FIRST_SLOT_LOCATION,
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
} from '../machine/function.ts';
import { printMachineInstruction } from '../machine/printer.ts';
import type { MachineTarget } from '../machine/target.ts';
import { FIRST_CONSTANT_SOURCE } from './parallel-move.ts';

type Locations = readonly number[];
type State = Map<number, Locations>;

/** An undefined value is as good in one place as in another. */
const ANYWHERE: Locations = [];

/** Narrows `state` to what also holds in `other`. Returns whether it changed. */
function meet(state: State, other: State): boolean {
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
function update(state: State, change: (locations: Locations) => Locations | undefined): void {
  for (const [name, locations] of state) {
    const changed = change(locations);
    if (changed?.length === 0) state.delete(name);
    else if (changed !== undefined) state.set(name, changed);
  }
}

/** `to` loses what it held, and gains what `from` holds. */
function overwrite(state: State, to: number, from: number | undefined): void {
  update(state, (locations) => {
    const gains = from !== undefined && locations.includes(from);
    if (gains === locations.includes(to)) return undefined;
    return gains ? [...locations, to] : locations.filter((location) => location !== to);
  });
}

class Checker {
  private readonly fn: MachineFunction;
  private readonly target: MachineTarget;
  private readonly isDefined: Uint8Array;
  private readonly entryStates: (State | undefined)[];
  private readonly isPending: Uint8Array;

  constructor(fn: MachineFunction, target: MachineTarget) {
    this.fn = fn;
    this.target = target;
    this.isDefined = new Uint8Array(fn.registerCount);
    this.entryStates = fn.blocks.map((_, index) => (index === 0 ? new Map() : undefined));
    this.isPending = new Uint8Array(fn.blocks.length);
    for (const block of fn.blocks) {
      for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
        for (const operand of this.registerOperands(instruction)) {
          if (fn.operandKind[operand] > LAST_USE_KIND) this.isDefined[fn.operandValue[operand]] = 1;
        }
      }
    }
  }

  /** States only shrink, so a use that fails on the way to the fixed point fails there too. */
  run(): void {
    this.isPending[0] = 1;
    while (this.isPending.includes(1)) {
      for (const block of this.fn.blocks) {
        if (this.isPending[block.index] === 0) continue;
        this.isPending[block.index] = 0;
        this.runBlock(block, new Map(this.entryStates[block.index]));
      }
    }
  }

  private runBlock(block: MachineBlock, state: State): void {
    const { fn } = this;
    let hasExited = false;
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      const first = fn.operandStart[instruction];
      const to = fn.operandLocation[first];
      const from = fn.operandLocation[first + 1];
      if (fn.opcode[instruction] === Pseudo.Copy) this.runCopy(instruction, state);
      else if (fn.opcode[instruction] === Pseudo.Move) {
        if (to >= FIRST_SLOT_LOCATION && from >= FIRST_SLOT_LOCATION)
          this.fail(block, instruction, 'moves between slots');
        overwrite(state, to, from);
      } else if (fn.opcode[instruction] === Pseudo.Swap) {
        update(state, (all) =>
          all === ANYWHERE ? undefined : all.map((at) => (at === to ? from : at === from ? to : at)),
        );
      } else if (fn.flags[instruction] & InstructionFlag.Rematerialized) {
        const name = this.nameOf(fn.operandValue[first]);
        state.set(name, this.locationsOf(state, fn.operandValue[first])!);
        overwrite(state, to, name);
      } else {
        this.checkOperands(block, instruction, state);
        this.destroy(instruction, state);
        if (fn.flags[instruction] & InstructionFlag.SideExit) {
          hasExited = true;
          for (const edge of block.successors) if (edge.kind !== EdgeKind.Normal) this.flow(edge.to, state);
        }
        for (const operand of this.registerOperands(instruction)) {
          if (fn.operandKind[operand] > LAST_USE_KIND)
            state.set(fn.operandValue[operand], [fn.operandLocation[operand]]);
        }
      }
    }
    for (const edge of block.successors) if (edge.kind === EdgeKind.Normal || !hasExited) this.flow(edge.to, state);
  }

  private flow(block: MachineBlock, state: State): void {
    const known = this.entryStates[block.index];
    if (known === undefined) this.entryStates[block.index] = new Map(state);
    if (known === undefined || meet(known, state)) this.isPending[block.index] = 1;
  }

  /** The operands that name virtual registers. */
  private registerOperands(instruction: number): number[] {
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
  private nameOf(register: number): number {
    const definition = this.fn.constantDefinition[register];
    return definition === NO_INSTRUCTION ? register : FIRST_CONSTANT_SOURCE - definition;
  }

  private locationsOf(state: State, register: number): Locations | undefined {
    if (register < FIRST_VIRTUAL_REGISTER) return [register];
    const name = this.nameOf(register);
    if (name < 0) return state.get(name) ?? [name];
    return this.isDefined[register] === 0 ? ANYWHERE : state.get(name);
  }

  private runCopy(instruction: number, state: State): void {
    const { operandValue, operandStart, operandEnd } = this.fn;
    const results: [number, Locations | undefined][] = [];
    for (let operand = operandStart[instruction]; operand < operandEnd[instruction]; operand += 2) {
      results.push([operandValue[operand], this.locationsOf(state, operandValue[operand + 1])]);
    }
    for (const [name, locations] of results) {
      if (locations === undefined) state.delete(name);
      else state.set(name, locations);
    }
  }

  private checkOperands(block: MachineBlock, instruction: number, state: State): void {
    const { operandKind, operandValue, operandLocation, registerClass } = this.fn;
    const operands = this.registerOperands(instruction);
    for (const operand of operands) {
      const register = operandValue[operand];
      const location = operandLocation[operand];
      const kind = operandKind[operand];
      const inRegister = location >= 0 && location < FIRST_SLOT_LOCATION;
      if (inRegister && location >> 5 !== registerClass[register] >> 3) {
        this.fail(block, instruction, `%${register} is in the wrong bank`);
      }
      if (kind === OperandKind.TiedUse && location !== operandLocation[operand - 1]) {
        this.fail(block, instruction, `%${register} is not where its tied definition is`);
      }
      if (kind > LAST_USE_KIND) {
        const clashes = (other: number): boolean =>
          other !== operand &&
          operandLocation[other] === location &&
          (operandKind[other] > LAST_USE_KIND ||
            (kind === OperandKind.EarlyDef && this.locationsOf(state, operandValue[other]) !== ANYWHERE));
        if (operands.some(clashes)) this.fail(block, instruction, `%${register} shares its location`);
        continue;
      }
      const locations = this.locationsOf(state, register);
      const wanted = location === CONSTANT_LOCATION ? this.nameOf(register) : location;
      if (locations !== ANYWHERE && !locations?.includes(wanted)) {
        this.fail(block, instruction, `%${register} is not in its location`);
      }
    }
  }

  private destroy(instruction: number, state: State): void {
    const { fn } = this;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      const kind = fn.operandKind[operand];
      const location = fn.operandLocation[operand];
      if (kind > LAST_USE_KIND && kind <= LAST_REGISTER_KIND) overwrite(state, location, undefined);
      else if (kind === OperandKind.Clobbers) {
        const isClobbered = (at: number): boolean =>
          at >> 5 === location && (fn.operandValue[operand] & (1 << at)) !== 0;
        update(state, (all) => (all.some(isClobbered) ? all.filter((at) => !isClobbered(at)) : undefined));
      }
    }
  }

  private fail(block: MachineBlock, instruction: number, problem: string): never {
    const text = printMachineInstruction(this.fn, this.target, instruction);
    throw new Error(`bad register allocation in @${this.fn.name}, bb${block.id}: ${problem}: ${text}`);
  }
}

/** Throws if the allocation is wrong. The function must still have its Copy instructions. */
export function checkAllocation(fn: MachineFunction, target: MachineTarget): void {
  new Checker(fn, target).run();
}
