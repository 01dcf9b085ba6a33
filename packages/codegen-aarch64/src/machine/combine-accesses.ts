// After allocation: neighbouring loads or stores become pairs, and a step of an access's base register joins it.

import {
  FIRST_SLOT_LOCATION,
  type FrameLayout,
  InstructionFlag,
  type MachineBlock,
  type MachineFunction,
  mentions,
  NO_INSTRUCTION,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  writes,
} from '@tsllvm/codegen';
import { FORMS, type Form, form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import { type Access, accessOf, fitsUnscaled, placeOfOperand, placeOfSlot, slotAccess } from './accesses.ts';
import { AARCH64_TARGET, AArch64Pseudo, Note } from './target.ts';

/** How many instructions to look over. */
const REACH = 8;

/** A plain access at a register plus an offset. */
interface Transfer {
  readonly access: Access;
  /** A location, or NO_LOCATION for the zero register. */
  readonly register: number;
  readonly base: number;
  readonly offset: number;
  /** For the locations of variables: the virtual register that a load defines, and the spill slot that a store fills. */
  readonly value: number;
  readonly slot: number;
}

function touchesMemory(fn: MachineFunction, instruction: number): boolean {
  const opcode = fn.opcode[instruction];
  const first = fn.operandStart[instruction];
  if (opcode === Pseudo.Move)
    return Math.max(fn.operandLocation[first], fn.operandLocation[first + 1]) >= FIRST_SLOT_LOCATION;
  return opcode >= 0 && FORMS[opcode].shape.includes('[xsp');
}

/** Whether no access may move past the instruction. Of those with no result, only comparisons and accesses are known. */
function isBarrier(fn: MachineFunction, instruction: number): boolean {
  const opcode = fn.opcode[instruction];
  if (fn.next[instruction] === NO_INSTRUCTION) return true;
  if (opcode < 0) return opcode !== Pseudo.Move && (opcode > Pseudo.FirstOwn || opcode === AArch64Pseudo.TlsDescriptor);
  const first = fn.operandStart[instruction];
  if (first === fn.operandEnd[instruction] || fn.flags[instruction] & (InstructionFlag.Call | InstructionFlag.Return))
    return true;
  return (
    fn.operandKind[first] !== OperandKind.Def && !AARCH64_TARGET.writesFlags(opcode) && !touchesMemory(fn, instruction)
  );
}

class Combiner {
  block!: MachineBlock;

  constructor(
    private readonly fn: MachineFunction,
    private readonly layout: FrameLayout,
  ) {}

  transferOf(instruction: number): Transfer | null {
    const { fn, layout } = this;
    if (!touchesMemory(fn, instruction)) return null;
    const first = fn.operandStart[instruction];
    const [register, other] = [fn.operandLocation[first], fn.operandLocation[first + 1]];
    if (fn.opcode[instruction] === Pseudo.Move) {
      const access = accessOf(slotAccess(other > register ? 'ldr' : 'str', fn.detail[instruction]));
      const { base, offset } = placeOfSlot(layout, Math.max(register, other));
      return {
        access,
        register: Math.min(register, other),
        base,
        offset,
        value: NO_REGISTER,
        slot: access.isLoad ? NO_LOCATION : register,
      };
    }
    if (fn.operandKind[first + 1] !== OperandKind.Memory || fn.detail[instruction] === Note.Volatile) return null;
    const { base, index, offset } = placeOfOperand(fn, layout, first + 1, fn.operandEnd[instruction]);
    return base === NO_REGISTER || index !== NO_REGISTER
      ? null
      : {
          access: accessOf(fn.opcode[instruction]),
          register,
          base,
          offset,
          value: fn.operandValue[first],
          slot: NO_LOCATION,
        };
  }

  /** Puts an instruction on these registers and a number in the place of another, and returns it. */
  private replace(
    old: number,
    opcode: Form,
    transfers: readonly Transfer[],
    offset: number,
    isUpdating: boolean,
  ): number {
    const { fn, block } = this;
    const instruction = fn.newInstruction(opcode, fn.debugLocation[old]);
    const [{ access, base }] = transfers;
    for (const { register, value } of transfers) {
      if (register === NO_LOCATION) fn.addOperand(OperandKind.Immediate, Register.Zero, NO_LOCATION);
      else fn.addOperand(access.isLoad ? OperandKind.Def : OperandKind.Use, value, register);
    }
    fn.addOperand(isUpdating ? OperandKind.Def : OperandKind.Use, NO_REGISTER, base);
    fn.addOperand(OperandKind.Immediate, offset, NO_LOCATION);
    for (const { slot } of transfers) if (slot !== NO_LOCATION) fn.addOperand(OperandKind.FixedDef, NO_REGISTER, slot);
    fn.insert(block, instruction, old);
    fn.remove(block, old);
    return instruction;
  }

  /** A later load moves up to the first, or the first store down to a later one. Returns where to go on, if they join. */
  tryPair(instruction: number, first: Transfer): number | null {
    const { fn } = this;
    const { access, base, register } = first;
    const { bytes, isLoad } = access;
    if (bytes < 4 || (isLoad && register === base) || first.offset % bytes !== 0) return null;
    const between: number[] = [];
    for (let later = fn.next[instruction]; between.length < REACH && !isBarrier(fn, later); later = fn.next[later]) {
      const second = this.transferOf(later);
      if (second?.access === access && second.base === base && Math.abs(second.offset - first.offset) === bytes) {
        const offset = Math.min(first.offset, second.offset);
        const isBlocked = isLoad
          ? second.register === register || between.some((other) => mentions(fn, other, second.register))
          : between.some((other) => writes(fn, other, register));
        if (isBlocked || offset < -64 * bytes || offset >= 64 * bytes) return null;
        const transfers = offset === first.offset ? [first, second] : [second, first];
        const mnemonic = access.mnemonic.replace('r', 'p');
        const opcode = form(mnemonic, `${access.register}, ${access.register}, [xsp, #s7*${bytes}]`);
        const pair = this.replace(isLoad ? instruction : later, opcode, transfers, offset, false);
        fn.remove(this.block, isLoad ? later : instruction);
        return isLoad ? fn.next[pair] : (between[0] ?? fn.next[pair]);
      }
      const isApart =
        second !== null &&
        second.base === base &&
        Math.abs(second.offset - first.offset) >= 2 * Math.max(bytes, second.access.bytes);
      const isHarmless = !touchesMemory(fn, later) || isApart || (isLoad && second?.access.isLoad);
      if (!isHarmless || writes(fn, later, base)) return null;
      between.push(later);
    }
    return null;
  }

  /** For `add base, base, #step`: joins it to the nearest access through that register, before or after. */
  tryUpdate(instruction: number): void {
    const { fn } = this;
    const first = fn.operandStart[instruction];
    const base = fn.operandLocation[first];
    const step = fn.operandValue[first + 2] * (FORMS[fn.opcode[instruction]].mnemonic === 'sub' ? -1 : 1);
    if (base !== fn.operandLocation[first + 1] || base === Register.Stack || !fitsUnscaled(step)) return;
    for (const links of [fn.previous, fn.next]) {
      let other = links[instruction];
      for (
        let reach = REACH;
        reach > 0 && other !== NO_INSTRUCTION && !isBarrier(fn, other) && !mentions(fn, other, base);
        reach--
      )
        other = links[other];
      const transfer = other === NO_INSTRUCTION ? null : this.transferOf(other);
      if (transfer === null || transfer.base !== base || transfer.register === base) continue;
      const offset = links === fn.next ? transfer.offset + step : transfer.offset;
      if (offset !== 0 && offset !== step) continue;
      this.replace(other, transfer.access.form(offset === 0 ? '], #s9' : ', #s9]!'), [transfer], step, true);
      fn.remove(this.block, instruction);
      return;
    }
  }
}

export function combineAccesses(fn: MachineFunction, layout: FrameLayout): void {
  const combiner = new Combiner(fn, layout);
  const steps = ['add', 'sub'].map((mnemonic) => form(mnemonic, 'xsp, xsp, arithmetic'));
  for (const block of fn.blocks) {
    combiner.block = block;
    for (let instruction = block.first; instruction !== block.last; ) {
      const transfer = combiner.transferOf(instruction);
      instruction = (transfer && combiner.tryPair(instruction, transfer)) ?? fn.next[instruction];
    }
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction])
      if (steps.includes(fn.opcode[instruction])) combiner.tryUpdate(instruction);
  }
}
