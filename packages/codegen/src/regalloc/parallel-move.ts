import { grown } from '../machine/arrays.ts';
import type { MachineBlock } from '../machine/block.ts';
import {
  bankOfClass,
  FIRST_SLOT_LOCATION,
  InstructionFlag,
  type MachineFunction,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  type RegisterClass,
  sizeOfClass,
} from '../machine/function.ts';
import type { MachineTarget } from '../machine/target.ts';
import type { Assignment } from './assignment.ts';

/** Sources below this stand for constants: FIRST_CONSTANT_SOURCE less the constant's definition. */
export const FIRST_CONSTANT_SOURCE = -3;

enum Move {
  To,
  From,
  ToClass,
  FromClass,
  Size,
}

/** Collects moves that must happen at once, and writes them out as a sequence of instructions. */
export class ParallelMove {
  private fn!: MachineFunction;
  private readonly target: MachineTarget;
  private readonly assignment: Assignment;
  private moves = new Int32Array(64);
  private end = 0;
  /** By location: how many pending moves read it, and one more than the pending move that writes it. */
  private readers = new Int32Array(256);
  private writer = new Int32Array(256);
  /** Slots for breaking a cycle, and for saving a borrowed register, by register class. */
  private readonly spareSlots = new Int32Array(32);
  private block!: MachineBlock;
  private before = 0;
  private position = 0;
  private debugLocation = 0;
  /** The register that holds part of a cycle. */
  private held: number = NO_REGISTER;

  constructor(target: MachineTarget, assignment: Assignment) {
    this.target = target;
    this.assignment = assignment;
  }

  reset(fn: MachineFunction): void {
    this.fn = fn;
    this.end = 0;
    this.spareSlots.fill(NO_LOCATION);
  }

  get isEmpty(): boolean {
    return this.end === 0;
  }

  add(to: number, from: number, toClass: RegisterClass, fromClass: RegisterClass): void {
    if (to === from || to === NO_LOCATION || from === NO_LOCATION) return;
    if (this.end === this.moves.length) this.moves = grown(this.moves);
    const { moves, end } = this;
    moves[end + Move.To] = to;
    moves[end + Move.From] = from;
    moves[end + Move.ToClass] = toClass;
    moves[end + Move.FromClass] = Math.min(toClass, fromClass);
    this.end += Move.Size;
  }

  /** The moves read at `position` and write at the next. */
  flush(block: MachineBlock, before: number, position: number, debugLocation: number): void {
    const { moves, end } = this;
    this.block = block;
    this.before = before;
    this.position = position;
    this.debugLocation = debugLocation;
    this.end = 0;
    if (end === Move.Size) {
      this.emitMove(0);
      return;
    }
    const locationCount = FIRST_SLOT_LOCATION + this.fn.frame.slotSizes.length;
    if (locationCount > this.readers.length) {
      this.readers = grown(this.readers, locationCount);
      this.writer = grown(this.writer, locationCount);
    }
    const { readers, writer } = this;
    for (let move = 0; move < end; move += Move.Size) {
      // Two operands may ask for the same move.
      if (writer[moves[move + Move.To]] !== 0) continue;
      writer[moves[move + Move.To]] = move + 1;
      if (moves[move + Move.From] >= 0) readers[moves[move + Move.From]]++;
    }
    for (let move = 0; move < end; move += Move.Size) {
      if (writer[moves[move + Move.To]] === move + 1) this.emitChain(moves[move + Move.To]);
    }
    for (let move = 0; move < end; move += Move.Size)
      if (writer[moves[move + Move.To]] === move + 1) this.emitCycle(move);
  }

  /** Writes the location if nothing still reads it, then its source likewise, and so on. */
  private emitChain(first: number): void {
    const { moves, readers, writer } = this;
    for (let location = first; location >= 0 && writer[location] !== 0 && readers[location] === 0; ) {
      const move = writer[location] - 1;
      writer[location] = 0;
      this.emitMove(move);
      location = moves[move + Move.From];
      if (location >= 0) readers[location]--;
    }
  }

  private emitCycle(first: number): void {
    const { moves, readers, writer } = this;
    const bank = bankOfClass(moves[first + Move.ToClass]);
    const start = moves[first + Move.To];
    let last = first;
    let widest = moves[first + Move.ToClass];
    let hasSlot = start >= FIRST_SLOT_LOCATION;
    while (moves[last + Move.From] !== start) {
      last = writer[moves[last + Move.From]] - 1;
      widest = Math.max(widest, moves[last + Move.ToClass]);
      hasSlot ||= moves[last + Move.To] >= FIRST_SLOT_LOCATION;
    }
    this.held = this.freeRegister(bank);
    if (this.held === NO_REGISTER && !hasSlot && this.assignment.banks[bank].canSwap) {
      for (let move = first; ; move = writer[moves[move + Move.From]] - 1) {
        readers[moves[move + Move.To]] = writer[moves[move + Move.To]] = 0;
        if (move === last) return;
        this.emit(Pseudo.Swap, moves[move + Move.To], moves[move + Move.From], widest);
      }
    }
    const registerClass = moves[last + Move.FromClass];
    const spare = this.held === NO_REGISTER ? this.spareSlot(0, registerClass) : this.held;
    this.transfer(spare, start, registerClass, registerClass);
    readers[start] = 0;
    writer[moves[last + Move.To]] = 0;
    this.emitChain(start);
    this.transfer(moves[last + Move.To], spare, moves[last + Move.ToClass], registerClass);
    this.held = NO_REGISTER;
  }

  private emitMove(move: number): void {
    const { moves } = this;
    this.transfer(
      moves[move + Move.To],
      moves[move + Move.From],
      moves[move + Move.ToClass],
      moves[move + Move.FromClass],
    );
  }

  private transfer(to: number, from: number, toClass: RegisterClass, fromClass: RegisterClass): void {
    if (to < FIRST_SLOT_LOCATION) this.load(to, from, fromClass);
    else if (from >= 0 && from < FIRST_SLOT_LOCATION) this.emit(Pseudo.Move, to, from, toClass);
    else if (from < 0 && this.canMakeInSlot(FIRST_CONSTANT_SOURCE - from, toClass)) this.load(to, from, toClass);
    else {
      const bank = bankOfClass(toClass);
      const free = this.freeRegister(bank);
      const register = free === NO_REGISTER ? this.borrowedRegister(bank) : free;
      const widest = this.assignment.widestClass(bank);
      if (free === NO_REGISTER) this.emit(Pseudo.Move, this.spareSlot(1, widest), register, widest);
      this.load(register, from, fromClass);
      this.emit(Pseudo.Move, to, register, toClass);
      if (free === NO_REGISTER) this.emit(Pseudo.Move, register, this.spareSlot(1, widest), widest);
    }
  }

  private canMakeInSlot(definition: number, registerClass: RegisterClass): boolean {
    return this.target.canFoldSlot(this.fn, definition, this.fn.operandStart[definition], sizeOfClass(registerClass));
  }

  private load(to: number, from: number, registerClass: RegisterClass): void {
    if (from >= 0) {
      this.emit(Pseudo.Move, to, from, registerClass);
      return;
    }
    const { fn } = this;
    const clone = fn.cloneInstruction(FIRST_CONSTANT_SOURCE - from);
    fn.operandLocation[fn.operandStart[clone]] = to;
    fn.flags[clone] |= InstructionFlag.Rematerialized;
    fn.debugLocation[clone] = this.debugLocation;
    fn.insert(this.block, clone, this.before);
  }

  private emit(opcode: Pseudo, to: number, from: number, registerClass: RegisterClass): void {
    const { fn } = this;
    const instruction = fn.newInstruction(opcode, this.debugLocation);
    fn.detail[instruction] = registerClass;
    fn.addOperand(OperandKind.CopyDef, NO_REGISTER, to);
    fn.addOperand(OperandKind.CopyUse, NO_REGISTER, from);
    fn.insert(this.block, instruction, this.before);
  }

  private freeRegister(bank: number): number {
    const { assignment, position } = this;
    const unfit = (assignment.banks[bank].narrow ?? 0) | (this.held === NO_REGISTER ? 0 : 1 << this.held);
    const candidates = assignment.cheapRegisters(bank) & ~unfit;
    const free = assignment.busy.absent(bank, candidates, position, position + 2);
    return free === 0 ? NO_REGISTER : assignment.preferred(bank, free);
  }

  private borrowedRegister(bank: number): number {
    return this.assignment.preferred(bank, this.assignment.allocatable[bank]);
  }

  private spareSlot(purpose: number, registerClass: RegisterClass): number {
    const index = 16 * purpose + registerClass;
    if (this.spareSlots[index] === NO_LOCATION) this.spareSlots[index] = newSpillSlot(this.fn, registerClass);
    return this.spareSlots[index];
  }
}

/** Wider vectors are spilled unaligned, so that spilling never forces the stack to be realigned. */
const MAXIMUM_SPILL_ALIGNMENT = 16;

/** Returns the new slot's location. */
export function newSpillSlot(fn: MachineFunction, registerClass: RegisterClass): number {
  const size = sizeOfClass(registerClass);
  return FIRST_SLOT_LOCATION + fn.frame.newSlot(size, Math.min(size, MAXIMUM_SPILL_ALIGNMENT));
}
