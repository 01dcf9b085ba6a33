// Finds where each source variable is at each machine instruction, without a trace in the code.
//
// Two facts meet. Every machine instruction knows the IR instruction that it came from, and so which value each
// variable has there (assignments.ts). And running the allocated function symbolically tells which locations hold each
// value at the start of each block (value-flow.ts). From there the tracker follows the final instructions as they are
// written. So a variable always agrees with the line that is shown, and a place that has been overwritten is never named.

import { DW_OP, type Instruction, type Value } from '@tsllvm/ir-core';
import type { MachineBlock } from '../machine/block.ts';
import type { FrameLayout } from '../machine/frame-layout.ts';
import {
  Base,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  InstructionFlag,
  type MachineFunction,
  NO_INSTRUCTION,
  Pseudo,
} from '../machine/function.ts';
import type { ValueObserver } from '../regalloc/allocator.ts';
import { destroys, type Holdings, type Locations, meet, ValueFlow } from '../regalloc/value-flow.ts';
import type { Selector } from '../select/selector.ts';
import { type Assignment, type Assignments, type InForce, keepCommon } from './assignments.ts';
import type { Expression } from './entry.ts';
import { encodeLocation, registerOffset } from './expressions.ts';
import type { FunctionDebugInfo } from './function-debug-info.ts';
import type { VariableRanges } from './location-lists.ts';
import { compute, inRegister, locate, type Operand } from './value-expressions.ts';
import { type Source, sourcesOf } from './value-sources.ts';

/** How many merged blocks in a row get their state from those before them. */
const MAXIMUM_INHERITANCE = 8;
/** Stand for a location where there is none: any will do for a constant, but a frame address needs the frame. */
const ALWAYS = 2 ** 30;
const IN_FRAME = ALWAYS - 1;
const [EVERYWHERE, FRAME, NOWHERE]: Locations[] = [[ALWAYS], [IN_FRAME], []];
const NO_ASSIGNMENTS: readonly Assignment[] = [];

/** A negative location stands for the definition of a constant, which is no place in the machine. */
function needsNoFrame(location: number): boolean {
  return location === ALWAYS || (location >= 0 && location < FIRST_SLOT_LOCATION);
}

/** A walk through one block. */
interface Position {
  readonly block: MachineBlock;
  readonly holdings: Holdings;
  /** In a block that stands for several, the assignments that all ways into it agree on. */
  readonly agreed: InForce | undefined;
  point: Instruction | undefined;
}

interface Finding {
  readonly source: Source;
  readonly location: number;
}

/** For each value of an assignment, where to get it. */
interface Choice {
  readonly assignment: Assignment;
  readonly picks: readonly Finding[];
}

type Usability = (location: number) => boolean;

export class VariableTracker implements ValueObserver {
  private readonly fn: MachineFunction;
  private readonly sources = new Map<Value, readonly Source[]>();
  private originalOf!: (register: number) => number;
  private flow!: ValueFlow;
  private position!: Position;
  /** What each list's open range was made from. */
  private readonly shown = new Map<
    VariableRanges,
    { assignments: readonly Assignment[]; choices: readonly Choice[] }
  >();
  private readonly exits = new Map<MachineBlock, Position | undefined>();

  constructor(
    private readonly assignments: Assignments,
    private readonly selector: Selector,
    private readonly layout: FrameLayout,
    private readonly dwarfRegister: (location: number) => number,
    private readonly debugInfo: FunctionDebugInfo,
  ) {
    this.fn = selector.machine;
    for (const variable of new Set(assignments.all.map(({ variable }) => variable))) debugInfo.addVariable(variable);
    for (const value of new Set(assignments.all.flatMap(({ values }) => values)))
      this.sources.set(value, sourcesOf(selector, value));
  }

  observe(originalOf: (register: number) => number): void {
    const { fn } = this;
    const followed = new Uint8Array(fn.registerCount);
    for (const { origin } of [...this.sources.values()].flat())
      if ('register' in origin) followed[originalOf(origin.register)] = 1;
    // A phi is wherever the value that it copies is.
    for (let instruction = 0; instruction < fn.instructionCount; instruction++) {
      if (fn.opcode[instruction] !== Pseudo.Copy) continue;
      for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand += 2) {
        const [to, from] = [fn.operandValue[operand], fn.operandValue[operand + 1]];
        if (to !== from) followed[from] = 1;
      }
    }
    this.originalOf = originalOf;
    this.flow = new ValueFlow(fn, followed);
    this.flow.run();
  }

  /** Before the function's prologue. */
  begin(entry: MachineBlock): void {
    this.enter(entry);
    if (this.fn.opcode[entry.first] === Pseudo.LiveIn) this.step(this.position, entry.first);
    this.report(needsNoFrame);
  }

  enter(block: MachineBlock): void {
    this.position = this.startOf(block, MAXIMUM_INHERITANCE);
  }

  /** For code that is no instruction of the function, such as a late prologue. */
  suspend(): void {
    this.report(() => false);
  }

  /** To be called just before the instruction is written. */
  follow(instruction: number): void {
    const { fn, position } = this;
    const [opcode, flags] = [fn.opcode[instruction], fn.flags[instruction]];
    position.point = this.pointOf(instruction) ?? position.point;
    const exists: Usability = position.block.hasFrame ? (location) => location >= 0 : needsNoFrame;
    // A debugger may look while a call runs, or in the middle of what takes several instructions.
    if (flags & InstructionFlag.Return) this.report((location) => location === ALWAYS, exists);
    else if (flags & InstructionFlag.Call || opcode <= Pseudo.FirstTarget)
      this.report((location) => exists(location) && !destroys(fn, instruction, location), exists);
    else if (opcode !== Pseudo.LiveIn) this.report(exists);
    this.step(position, instruction);
  }

  private pointOf(instruction: number): Instruction | undefined {
    return this.selector.points![this.fn.debugLocation[instruction]];
  }

  private step({ holdings, agreed }: Position, instruction: number): void {
    this.flow.disturb(instruction, holdings);
    // What a merged instruction computes has another name on each way in.
    if (agreed === undefined) this.flow.define(instruction, holdings);
  }

  private startOf(block: MachineBlock, reach: number): Position {
    const { fn } = this;
    let first = block.first;
    while (first !== block.last && this.pointOf(first) === undefined) first = fn.next[first];
    const point = this.pointOf(first);
    const known = block.isMerged ? undefined : this.flow.entryStates[block.id];
    if (known !== undefined) {
      const holdings = new Map(known);
      const rename = (location: number): number => fn.frame.standIns?.get(location) ?? location;
      if (!block.hasFrame) for (const [name, locations] of known) holdings.set(name, locations.map(rename));
      return { block, holdings, agreed: undefined, point };
    }
    const ways = block.predecessors.map(({ from }) => this.endOf(from, reach - 1));
    const inForce = (way: Position | undefined): InForce => (way === undefined ? new Map() : this.inForce(way));
    const [holdings, agreed] = [new Map(ways[0]?.holdings), new Map(inForce(ways[0]))];
    for (const way of ways.slice(1)) {
      meet(holdings, way?.holdings ?? new Map());
      keepCommon(agreed, inForce(way));
    }
    return { block, holdings, agreed, point };
  }

  private endOf(block: MachineBlock, reach: number): Position | undefined {
    if (reach === 0 || this.exits.has(block)) return this.exits.get(block);
    this.exits.set(block, undefined);
    const position = this.startOf(block, reach);
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = this.fn.next[instruction]) {
      position.point = this.pointOf(instruction) ?? position.point;
      this.step(position, instruction);
    }
    this.exits.set(block, position);
    return position;
  }

  private inForce({ point, agreed }: Position): InForce {
    if (point === undefined) return new Map();
    if (agreed === undefined) return this.assignments.at(point);
    const common = new Map(agreed);
    keepCommon(common, this.assignments.at(point));
    return common;
  }

  /** `lasts` tells the locations that hold while the code runs, and `exists` those that do as it begins. */
  private report(lasts: Usability, exists?: Usability): void {
    const inForce = this.inForce(this.position);
    const here = this.debugInfo.lazyLabel();
    for (const list of this.debugInfo.visibleVariables) {
      const assignments = inForce.get(list.variable) ?? NO_ASSIGNMENTS;
      if (this.isUnchanged(list, assignments, lasts)) continue;
      const choices = this.choose(assignments, lasts);
      if (choices.length > 0) this.shown.set(list, { assignments, choices });
      if (choices.length > 0 || this.shown.delete(list)) list.change(here, this.encode(choices));
      const fleeting = choices.length === 0 && exists !== undefined && this.encode(this.choose(assignments, exists));
      if (fleeting) list.add(here(), fleeting);
    }
  }

  /** Whether all of the variable is known, and where it was. At most instructions it is, and that must cost little. */
  private isUnchanged(list: VariableRanges, assignments: readonly Assignment[], isUsable: Usability): boolean {
    const shown = this.shown.get(list);
    if (shown === undefined) return assignments.length === 0;
    if (shown.assignments !== assignments || shown.choices.length < assignments.length) return false;
    for (const { picks } of shown.choices) {
      for (const { source, location } of picks)
        if (!isUsable(location) || !this.locationsOf(source).includes(location)) return false;
    }
    return true;
  }

  private choose(assignments: readonly Assignment[], isUsable: Usability): Choice[] {
    const choices: Choice[] = [];
    for (const assignment of assignments) {
      const picks = assignment.values.map((value) => this.pick(value, isUsable));
      if (picks.every((pick) => pick !== undefined)) choices.push({ assignment, picks });
    }
    return choices;
  }

  private pick(value: Value, isUsable: Usability): Finding | undefined {
    for (const source of this.sources.get(value)!) {
      const location = this.locationsOf(source).find(isUsable);
      if (location !== undefined) return { source, location };
    }
    return undefined;
  }

  private locationsOf({ origin }: Source): Locations {
    if (!('register' in origin)) return 'constant' in origin ? EVERYWHERE : FRAME;
    return this.position.holdings.get(this.flow.nameOf(this.originalOf(origin.register))) ?? NOWHERE;
  }

  private encode(choices: readonly Choice[]): Expression | null {
    return encodeLocation(
      choices.map(({ assignment, picks }) => {
        const operands = picks.map(({ source, location }) => this.operandOf(source, location));
        return { base: locate(assignment, operands) ?? [], expression: null, fragment: assignment.fragment };
      }),
    );
  }

  private operandOf(source: Source, location: number): Operand {
    const operand = this.originAt(source, location);
    return source.steps.length === 0 ? operand : { bits: source.resultBits, push: compute(source.steps, [operand]) };
  }

  private originAt({ origin, bits }: Source, location: number): Operand {
    const { layout, dwarfRegister } = this;
    const inSlot = (slot: number, displacement: number): Expression =>
      registerOffset(dwarfRegister(layout.slotBase), layout.slotOffsets[slot] + displacement);
    if ('constant' in origin) return { bits, push: origin.constant };
    if ('base' in origin) {
      const { base, id, displacement } = origin;
      if (base === Base.FrameSlot) return { bits, push: inSlot(id, displacement) };
      return { bits, push: registerOffset(dwarfRegister(layout.incomingBase), layout.incomingOffset + displacement) };
    }
    if (location >= FIRST_SLOT_LOCATION) {
      const place = inSlot(location - FIRST_SLOT_LOCATION, 0);
      return { bits, place, push: bits > 64 ? undefined : [...place, DW_OP.deref] };
    }
    const register = dwarfRegister(location);
    const push = location < FIRST_VECTOR_REGISTER ? registerOffset(register, 0) : undefined;
    return { bits, place: inRegister(register), push };
  }
}
