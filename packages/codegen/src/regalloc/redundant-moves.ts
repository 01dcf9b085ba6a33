/**
 * Removes spills and reloads that change nothing. A forward data-flow analysis finds, for each register, a slot that
 * holds the same value on every path.
 */
import { filled, scratch } from '../machine/arrays.ts';
import { EdgeKind, type MachineBlock } from '../machine/block.ts';
import {
  FIRST_SLOT_LOCATION,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
} from '../machine/function.ts';

const REGISTERS = FIRST_SLOT_LOCATION;
const CLASS_BITS = 4;
const MAXIMUM_ROUNDS = 8;

enum State {
  Unseen,
  Pending,
  Done,
}

export class RedundantMoves {
  private fn!: MachineFunction;
  /** By register: a slot's location and the class that the two have in common, or zero. */
  private readonly mirror = new Int32Array(REGISTERS);
  /** By bank, the registers that mirror a slot. */
  private readonly mirroring = new Int32Array(2);
  private entryMirrors = new Int32Array(1024);
  private entryMirroring = new Int32Array(64);
  private state = new Uint8Array(64);

  run(fn: MachineFunction): void {
    const { blocks } = fn;
    this.fn = fn;
    this.entryMirrors = scratch(this.entryMirrors, blocks.length * REGISTERS);
    this.entryMirroring = filled(this.entryMirroring, blocks.length * 2, 0);
    this.state = filled(this.state, blocks.length, State.Unseen);
    const { state } = this;
    state[0] = State.Pending;
    for (let round = 0, isPending = true; isPending; round++) {
      if (round === MAXIMUM_ROUNDS) return;
      isPending = false;
      for (let index = 0; index < blocks.length; index++) {
        if (state[index] !== State.Pending) continue;
        state[index] = State.Done;
        this.walk(blocks[index], false);
        const { successors } = blocks[index];
        for (let i = 0; i < successors.length; i++) {
          const { to, kind } = successors[i];
          if (this.flow(to.index, kind === EdgeKind.Normal) && to.index <= index) isPending = true;
        }
      }
    }
    for (let index = 0; index < blocks.length; index++) this.walk(blocks[index], true);
  }

  /** Returns whether the block must be walked again. */
  private flow(index: number, carriesFacts: boolean): boolean {
    const { mirror, entryMirrors, entryMirroring, state } = this;
    const isFirst = state[index] === State.Unseen;
    for (let bank = 0; bank < 2; bank++) {
      const known = isFirst ? -1 : entryMirroring[2 * index + bank];
      let common = carriesFacts ? known & this.mirroring[bank] : 0;
      for (let rest = common; rest !== 0; rest &= rest - 1) {
        const register = (bank << 5) + 31 - Math.clz32(rest & -rest);
        if (isFirst) entryMirrors[index * REGISTERS + register] = mirror[register];
        else if (entryMirrors[index * REGISTERS + register] !== mirror[register]) common &= ~(1 << register);
      }
      entryMirroring[2 * index + bank] = common;
      if (isFirst || common !== known) state[index] = State.Pending;
    }
    return state[index] === State.Pending;
  }

  private walk(block: MachineBlock, rewrites: boolean): void {
    const { fn, mirror, mirroring } = this;
    const { opcode, operandKind, operandLocation, operandStart, operandEnd } = fn;
    for (let bank = 0; bank < 2; bank++) {
      mirroring[bank] = this.entryMirroring[2 * block.index + bank];
      for (let rest = mirroring[bank]; rest !== 0; rest &= rest - 1) {
        const register = (bank << 5) + 31 - Math.clz32(rest & -rest);
        mirror[register] = this.entryMirrors[block.index * REGISTERS + register];
      }
    }
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      if (opcode[instruction] === Pseudo.Move) this.move(block, instruction, rewrites);
      else if ((mirroring[0] | mirroring[1]) !== 0 && opcode[instruction] !== Pseudo.Copy) {
        for (let operand = operandStart[instruction]; operand < operandEnd[instruction]; operand++) {
          const kind = operandKind[operand];
          if (kind === OperandKind.Clobbers) mirroring[operandLocation[operand]] &= ~fn.operandValue[operand];
          else if (kind <= LAST_REGISTER_KIND && (kind > LAST_USE_KIND || opcode[instruction] === Pseudo.Swap)) {
            this.forget(operandLocation[operand]);
          }
        }
      }
    }
  }

  private mirrorOf(register: number): number {
    return this.mirroring[register >> 5] & (1 << register) ? this.mirror[register] : 0;
  }

  private forget(location: number): void {
    const { mirroring } = this;
    if (location < FIRST_SLOT_LOCATION) mirroring[location >> 5] &= ~(1 << location);
    else {
      for (let bank = 0; bank < 2; bank++) {
        for (let rest = mirroring[bank]; rest !== 0; rest &= rest - 1) {
          const bit = rest & -rest;
          if (this.mirror[(bank << 5) + 31 - Math.clz32(bit)] >> CLASS_BITS === location) mirroring[bank] ^= bit;
        }
      }
    }
  }

  private move(block: MachineBlock, instruction: number, rewrites: boolean): void {
    const { fn } = this;
    const first = fn.operandStart[instruction];
    const registerClass = fn.detail[instruction];
    const to = fn.operandLocation[first];
    const from = fn.operandLocation[first + 1];
    const register = Math.min(to, from);
    const slot = Math.max(to, from);
    let fact = (slot << CLASS_BITS) | registerClass;
    if (slot < FIRST_SLOT_LOCATION) {
      fact = this.mirrorOf(from);
      this.forget(to);
      if (fact !== 0 && (fact & ((1 << CLASS_BITS) - 1)) <= registerClass) this.remember(to, fact);
    } else if (this.mirrorOf(register) === fact) {
      if (rewrites) fn.remove(block, instruction);
    } else {
      if (to === slot) this.forget(slot);
      else if (rewrites) this.readFromRegister(first + 1, registerClass >> 3, fact);
      this.remember(register, fact);
    }
  }

  private remember(register: number, fact: number): void {
    this.mirror[register] = fact;
    this.mirroring[register >> 5] |= 1 << register;
  }

  private readFromRegister(operand: number, bank: number, fact: number): void {
    for (let rest = this.mirroring[bank]; rest !== 0; rest &= rest - 1) {
      const register = (bank << 5) + 31 - Math.clz32(rest & -rest);
      if (this.mirror[register] === fact) this.fn.operandLocation[operand] = register;
    }
  }
}
