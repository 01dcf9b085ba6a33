/**
 * Lays the function out on a line of positions, and lists every occurrence of a virtual register along it.
 *
 * Each block takes one point for its label and one for each instruction. A point has four positions, its steps. Moves
 * between the pieces of a split value happen just before step 0. Moves that bring a value to where an instruction
 * needs it read at step 0 and write at step 1; those that take a result away read at step 2 and write at step 3. So a
 * fixed or tied operand constrains its value in no way: it only reserves a register in the middle of the point.
 */
import { filled, grown, scratch } from '../machine/arrays.ts';
import type { MachineBlock, MachineLoop } from '../machine/block.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
  RegisterClass,
} from '../machine/function.ts';
import { PositionSets } from './occupancy.ts';

export enum Step {
  Fetch,
  Use,
  Def,
  Store,
  Count,
}

/** In `owner`, for an operand without an interval. */
export enum Unowned {
  /** A physical register, an undefined value or an unused result. */
  Nothing = -1,
  /** A use of the value that the instruction's tied operand also reads, which can share that register. */
  SharesTied = -2,
}

/** The step at which each kind of operand touches its value. */
const STEP_OF_KIND = Uint8Array.of(1, 1, 1, 0, 0, 1, 2, 1, 1, 3, 2);

/** How many times likelier than its loop's preheader a use must be, for a constant to be held around the loop. */
const HOISTING_GAIN = 1.5;

/** Added to every frequency, so that code size counts for something where the code seems never to run. */
const SIZE_COST = 0.02;

export function needsRegister(kind: OperandKind): boolean {
  return kind <= OperandKind.AddressIndex || (kind >= OperandKind.Def && kind <= OperandKind.TiedDef);
}

export class Numbering {
  pointCount = 0;
  /** By point. NO_INSTRUCTION at a label. */
  instructionAt = new Int32Array(1024);
  blockAt = new Int32Array(1024);
  frequencyAt = new Float32Array(1024);
  /** Set once the instruction may take no further memory operand. */
  isFolded = new Uint8Array(1024);
  /** By block index, with one more entry for the end of the function. */
  blockStart = new Int32Array(64);
  /** The position of the block's side exit, else of its terminator: the last place for a move that all edges need. */
  lastSplit = new Int32Array(64);

  /** Occurrences, in order of point, with a point's reads before its writes. */
  occurrenceCount = 0;
  occurrenceOperand = new Int32Array(4096);
  occurrencePosition = new Int32Array(4096);
  /** By operand: the interval that holds its value, or Unowned. */
  owner = new Int32Array(4096);

  /** The occurrences of tied definitions and of copies' definitions. */
  affinityCount = 0;
  affinities = new Int32Array(1024);

  /** Where instructions claim physical registers. */
  readonly reserved = new PositionSets();
  /** By bank, the registers that instructions name or clobber. */
  readonly namedRegisters = new Int32Array(2);
  widestClass: RegisterClass = RegisterClass.Int64;
  returnsTwicePositions: number[] = [];
  /** The loop around which each hoisted constant is live. */
  hoistedLoops = new Map<number, MachineLoop>();
  private latestHoisted = new Int32Array(1024);
  private hoistsConstants = false;

  run(fn: MachineFunction, hoistsConstants: boolean): void {
    this.prepare(fn, hoistsConstants);
    const { blocks, next, opcode, flags, operandStart, operandEnd, operandValue } = fn;
    const { instructionAt, blockAt, frequencyAt, blockStart, lastSplit } = this;
    let point = 0;
    for (let index = 0; index < blocks.length; index++) {
      const block = blocks[index];
      const frequency = block.frequency + SIZE_COST;
      let exit = -1;
      blockStart[index] = point * Step.Count;
      blockAt[point] = index;
      frequencyAt[point] = frequency;
      instructionAt[point++] = NO_INSTRUCTION;
      for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = next[instruction]) {
        const first = operandStart[instruction];
        const end = operandEnd[instruction];
        if (
          opcode[instruction] === Pseudo.Copy &&
          end === first + 2 &&
          operandValue[first] === operandValue[first + 1]
        ) {
          fn.remove(block, instruction);
          continue;
        }
        const position = point * Step.Count;
        if (flags[instruction] & InstructionFlag.SideExit) exit = position;
        if (flags[instruction] & InstructionFlag.ReturnsTwice) this.returnsTwicePositions.push(position + Step.Def);
        blockAt[point] = index;
        frequencyAt[point] = frequency;
        instructionAt[point++] = instruction;
        if (first < end) this.addOperands(fn, block, instruction, position);
      }
      lastSplit[index] = exit >= 0 ? exit : (point - 1) * Step.Count;
    }
    blockStart[blocks.length] = point * Step.Count;
    this.pointCount = point;
  }

  private prepare(fn: MachineFunction, hoistsConstants: boolean): void {
    const points = fn.instructionCount + fn.blocks.length + 1;
    this.instructionAt = scratch(this.instructionAt, points);
    this.blockAt = scratch(this.blockAt, points);
    this.frequencyAt = scratch(this.frequencyAt, points);
    this.isFolded = filled(this.isFolded, points, 0);
    this.blockStart = scratch(this.blockStart, fn.blocks.length + 1);
    this.lastSplit = scratch(this.lastSplit, fn.blocks.length);
    this.occurrenceOperand = scratch(this.occurrenceOperand, fn.operandCount);
    this.occurrencePosition = scratch(this.occurrencePosition, fn.operandCount);
    this.owner = filled(this.owner, fn.operandCount, Unowned.Nothing);
    this.occurrenceCount = 0;
    this.affinityCount = 0;
    this.reserved.reset(points * Step.Count);
    this.namedRegisters[0] = 0;
    this.namedRegisters[1] = 0;
    if (this.returnsTwicePositions.length > 0) this.returnsTwicePositions = [];
    if (this.hoistedLoops.size > 0) this.hoistedLoops = new Map();
    this.hoistsConstants = hoistsConstants;
    if (hoistsConstants) this.latestHoisted = filled(this.latestHoisted, fn.registerCount, 0);
    const { registerClass } = fn;
    let widest: RegisterClass = RegisterClass.Int64;
    for (let register = FIRST_VIRTUAL_REGISTER; register < fn.registerCount; register++) {
      if (registerClass[register] > widest) widest = registerClass[register];
    }
    this.widestClass = widest;
  }

  private addOperands(fn: MachineFunction, block: MachineBlock, instruction: number, position: number): void {
    const { operandKind, operandValue, operandLocation } = fn;
    const { occurrenceOperand, occurrencePosition } = this;
    const opcode = fn.opcode[instruction];
    const first = fn.operandStart[instruction];
    const end = fn.operandEnd[instruction];
    const tiedSource = opcode >= 0 && operandKind[first] === OperandKind.TiedDef ? operandValue[first + 1] : -1;
    let count = this.occurrenceCount;
    let lastDefinition = -1;
    for (let operand = first; operand < end; operand++) {
      const kind = operandKind[operand];
      const value = operandValue[operand];
      if (kind > LAST_USE_KIND) {
        if (kind <= LAST_REGISTER_KIND) lastDefinition = operand;
        else if (kind === OperandKind.Clobbers) this.clobber(operandLocation[operand], value, opcode, position);
        continue;
      }
      if (kind === OperandKind.FixedUse) this.reserve(operandLocation[operand], position + Step.Use);
      if (value < FIRST_VIRTUAL_REGISTER) continue;
      if (value === tiedSource && kind === OperandKind.Use && this.canShareTied(fn, first)) {
        this.owner[operand] = Unowned.SharesTied;
        this.isFolded[position >> 2] = 1;
        continue;
      }
      if (this.hoistsConstants && fn.constantDefinition[value] !== NO_INSTRUCTION && needsRegister(kind)) {
        operandValue[operand] = this.hoist(fn, block, value);
      }
      occurrenceOperand[count] = operand;
      occurrencePosition[count++] = position + STEP_OF_KIND[kind];
    }
    for (let operand = first; operand <= lastDefinition; operand++) {
      const kind = operandKind[operand];
      if (kind <= LAST_USE_KIND || kind > LAST_REGISTER_KIND) continue;
      if (kind === OperandKind.FixedDef) this.reserveResult(operandLocation[operand], opcode, position);
      if (operandValue[operand] < FIRST_VIRTUAL_REGISTER) continue;
      if (kind === OperandKind.TiedDef || kind === OperandKind.CopyDef) {
        if (this.affinityCount === this.affinities.length) this.affinities = grown(this.affinities);
        this.affinities[this.affinityCount++] = count;
      }
      occurrenceOperand[count] = operand;
      occurrencePosition[count++] = position + STEP_OF_KIND[kind];
    }
    this.occurrenceCount = count;
  }

  private canShareTied({ operandValue, registerClass }: MachineFunction, tied: number): boolean {
    return registerClass[operandValue[tied]] >= registerClass[operandValue[tied + 1]];
  }

  private reserve(register: number, position: number): void {
    this.reserved.addMaskAt(register >> 5, 1 << register, position);
    this.namedRegisters[register >> 5] |= 1 << register;
  }

  private reserveResult(register: number, opcode: number, position: number): void {
    const definition = position + Step.Def;
    let start = definition;
    if (opcode === Pseudo.LiveIn) start = this.blockStart[this.blockAt[position >> 2]];
    else if (opcode <= Pseudo.FirstTarget) start = position + Step.Use;
    for (; start <= definition; start++) this.reserve(register, start);
  }

  private clobber(bank: number, mask: number, opcode: number, position: number): void {
    this.namedRegisters[bank] |= mask;
    if (bank === 1 && this.widestClass <= RegisterClass.Int64) return;
    this.reserved.addMaskAt(bank, mask, position + Step.Def);
    if (opcode <= Pseudo.FirstTarget) this.reserved.addMaskAt(bank, mask, position + Step.Use);
  }

  /** Returns a register that holds the constant around a loop of the block, if that pays; else the constant itself. */
  private hoist(fn: MachineFunction, block: MachineBlock, constant: number): number {
    const { loop } = block;
    if (loop === undefined) return constant;
    const latest = this.latestHoisted[constant];
    if (latest !== 0 && this.hoistedLoops.get(latest)!.contains(block)) return latest;
    if (loop.preheader === undefined || block.frequency < loop.preheader.frequency * HOISTING_GAIN) return constant;
    const hoisted = fn.newRegister(fn.registerClass[constant]);
    fn.constantDefinition[hoisted] = fn.constantDefinition[constant];
    this.latestHoisted[constant] = hoisted;
    this.hoistedLoops.set(hoisted, loop);
    return hoisted;
  }
}
