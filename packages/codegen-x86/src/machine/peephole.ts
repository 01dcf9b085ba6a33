/**
 * Improvements that need to know the registers, or that the condition flags are dead. One backward pass over each
 * block, which tracks what later instructions read of the flags.
 */
import {
  Base,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  filled,
  type MachineBlock,
  type MachineFunction,
  mentions,
  NO_INSTRUCTION,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  RegisterClass,
  writes,
} from '@tsllvm/codegen';
import { Condition, FORMS, type Form, FormFlag, type FormInfo, form, Register } from '../mc/index.ts';
import { X86_TARGET } from './target.ts';

/** What is read of the flags, as a set. */
enum Flags {
  Dead = 0,
  ZeroOrSign = 1,
  Others = 2,
  All = 3,
}

/** What a form is to this pass. */
enum Idiom {
  Unclassified,
  None,
  MoveImmediate,
  AddImmediate,
  SubtractImmediate,
  Add,
  ShiftLeft,
  ExtendByte,
  Test,
  CompareImmediate,
  /** Writes only part of its result, and so waits for whatever wrote the register last. */
  MergesResult,
}

const MERGING = /^v?(cvtsi2s[sd]|cvtss2sd|cvtsd2ss|sqrts[sd]|rounds[sd]|rcpss|rsqrtss)$/;
const INTEGER_IDIOMS: Readonly<Record<string, Idiom>> = {
  'mov ri': Idiom.MoveImmediate,
  'add ri': Idiom.AddImmediate,
  'sub ri': Idiom.SubtractImmediate,
  'add mi': Idiom.AddImmediate,
  'sub mi': Idiom.SubtractImmediate,
  'add rr': Idiom.Add,
  'movzx rr': Idiom.ExtendByte,
  'shl ri': Idiom.ShiftLeft,
  'test rr': Idiom.Test,
  'cmp ri': Idiom.CompareImmediate,
};

/** The flags that each instruction leaves as a test of its result would. */
const TESTED_FLAGS: ReadonlyMap<string, Flags> = new Map([
  ...['and', 'or', 'xor', 'andn'].map((name) => [name, Flags.All] as const),
  ...['add', 'sub', 'inc', 'dec', 'neg', 'adc', 'sbb', 'blsr', 'blsi'].map((name) => [name, Flags.ZeroOrSign] as const),
]);

/** How many instructions to look back over. */
const REACH = 6;

function flagsOfCondition(condition: number): Flags {
  const positive = condition & ~1;
  return positive === Condition.E || positive === Condition.S ? Flags.ZeroOrSign : Flags.All;
}

function classify({ mnemonic, shape }: FormInfo): Idiom {
  return INTEGER_IDIOMS[`${mnemonic} ${shape}`] ?? (MERGING.test(mnemonic) ? Idiom.MergesResult : Idiom.None);
}

export class Peephole {
  /** By block index: whether flags set before the block are read in it or after it. */
  flagsLiveIn = new Uint8Array(64);
  private fn!: MachineFunction;
  private block!: MachineBlock;
  private readonly clear = form('xor', 'rr', 32);
  private readonly setCondition = form('setcc', 'rk');
  private readonly idioms = new Uint8Array(1 << 14);

  /** Takes blocks in analysis order. Flags are never live around a loop, so one backward sweep finds where they are. */
  run(fn: MachineFunction): void {
    this.fn = fn;
    this.flagsLiveIn = filled(this.flagsLiveIn, fn.blocks.length, Flags.Dead);
    const { flagsLiveIn, idioms } = this;
    for (let index = fn.blocks.length - 1; index >= 0; index--) {
      const block = fn.blocks[index];
      this.block = block;
      let live: Flags = Flags.Dead;
      for (let i = 0; i < block.successors.length; i++) live |= flagsLiveIn[block.successors[i].to.index];
      for (let instruction = block.last; instruction !== NO_INSTRUCTION; instruction = fn.previous[instruction]) {
        const opcode = fn.opcode[instruction];
        if (opcode < 0) {
          if (opcode === Pseudo.Branch) live |= flagsOfCondition(fn.detail[instruction]);
          else if (opcode === Pseudo.Move && this.isRepeated(instruction)) fn.remove(block, instruction);
          continue;
        }
        const info = FORMS[opcode];
        if (idioms[opcode] === Idiom.Unclassified) idioms[opcode] = classify(info);
        if (idioms[opcode] !== Idiom.None && this.improve(instruction, idioms[opcode], info, live)) continue;
        if (info.flags & FormFlag.WritesFlags) live = Flags.Dead;
        if (info.flags & FormFlag.ReadsFlags) {
          live |= info.conditionOperand < 0 ? Flags.All : flagsOfCondition(this.lastImmediate(instruction));
        }
      }
      flagsLiveIn[index] = live;
    }
  }

  private lastImmediate(instruction: number): number {
    let operand = this.fn.operandEnd[instruction] - 1;
    while (this.fn.operandKind[operand] !== OperandKind.Immediate) operand--;
    return this.fn.operandValue[operand];
  }

  /** Returns whether the instruction was removed, leaving the flags as live as they were. */
  private improve(instruction: number, idiom: Idiom, info: FormInfo, live: Flags): boolean {
    const { operandKind, operandValue, operandLocation } = this.fn;
    const first = this.fn.operandStart[instruction];
    const register = operandLocation[first];
    if (register < 0 || register >= FIRST_SLOT_LOCATION) {
      if (idiom === Idiom.AddImmediate || idiom === Idiom.SubtractImmediate)
        this.useIncrement(instruction, idiom, info, live);
      return false;
    }
    const second = operandKind[first] === OperandKind.TiedDef ? first + 2 : first + 1;
    const isImmediate = operandKind[second] === OperandKind.Immediate;
    const value = operandValue[second];
    switch (idiom) {
      case Idiom.MoveImmediate:
        if (!isImmediate || value !== 0) return false;
        if (live === Flags.Dead) this.rewriteAsPair(instruction, this.clear, register);
        else if (this.clearBeforeComparison(instruction, register)) this.fn.remove(this.block, instruction);
        return false;
      case Idiom.ExtendByte:
        this.extendCondition(instruction, register);
        return false;
      case Idiom.Test:
        return register === operandLocation[second] && this.removeTest(instruction, register, info.size, live);
      case Idiom.CompareImmediate:
        if (!isImmediate || value !== 0) return false;
        if (this.removeTest(instruction, register, info.size, live)) return true;
        this.rewriteAsPair(instruction, form('test', 'rr', info.size), register);
        return false;
      case Idiom.MergesResult:
        this.breakDependency(instruction, info);
        return false;
    }
    if (operandKind[first] !== OperandKind.TiedDef || (live & Flags.Others) !== 0) return false;
    const amount = idiom === Idiom.SubtractImmediate ? -value : value;
    const source =
      live === Flags.Dead && info.size >= 32 ? this.movedSource(instruction, register, info.size) : NO_LOCATION;
    if (idiom === Idiom.Add) {
      const other = operandLocation[second];
      if (source === NO_LOCATION || other < 0 || other >= FIRST_SLOT_LOCATION || other === Register.Rsp) return false;
      this.rewriteAsAddress(instruction, info.size, source, other === register ? source : other, 0);
    } else if (!isImmediate || amount === 2 ** 31) return false;
    else if (idiom === Idiom.ShiftLeft) {
      if (value !== 1) return false;
      if (source === NO_LOCATION || source === Register.Rsp)
        this.rewriteAsPair(instruction, form('add', 'rr', info.size), register);
      else this.rewriteAsAddress(instruction, info.size, source, source, 0);
    } else if (source !== NO_LOCATION) this.rewriteAsAddress(instruction, info.size, source, NO_LOCATION, amount);
    else if (amount === 1 || amount === -1) this.useIncrement(instruction, idiom, info, live);
    else if (value === 128) {
      // Minus 128 fits in a byte.
      this.fn.opcode[instruction] = form(idiom === Idiom.AddImmediate ? 'sub' : 'add', 'ri', info.size);
      operandValue[second] = -128;
    }
    return false;
  }

  private useIncrement(instruction: number, idiom: Idiom, { shape, size }: FormInfo, live: Flags): void {
    const { fn } = this;
    const last = fn.operandEnd[instruction] - 1;
    if (fn.operandKind[last] !== OperandKind.Immediate || Math.abs(fn.operandValue[last]) !== 1 || live & Flags.Others)
      return;
    const isUpward = (fn.operandValue[last] === 1) === (idiom === Idiom.AddImmediate);
    fn.opcode[instruction] = form(isUpward ? 'inc' : 'dec', shape[0], size);
    fn.operandEnd[instruction] = last;
  }

  /** The register that the instruction just before copied into `register`, if it copied enough of it. */
  private movedSource(instruction: number, register: number, size: number): number {
    const { fn } = this;
    const move = fn.previous[instruction];
    if (move === NO_INSTRUCTION || fn.opcode[move] !== Pseudo.Move) return NO_LOCATION;
    const source = fn.operandLocation[fn.operandStart[move] + 1];
    const isWideEnough = size === 32 || fn.detail[move] === RegisterClass.Int64;
    const isMatch = fn.operandLocation[fn.operandStart[move]] === register && source < FIRST_VECTOR_REGISTER;
    return isMatch && isWideEnough ? source : NO_LOCATION;
  }

  /** Puts a new instruction, whose operands are yet to be added, in the place of the old. */
  private replace(instruction: number, opcode: Form): void {
    const { fn, block } = this;
    fn.insert(block, fn.newInstruction(opcode, fn.debugLocation[instruction]), fn.next[instruction]);
    fn.remove(block, instruction);
  }

  private rewriteAsPair(instruction: number, opcode: Form, register: number): void {
    this.replace(instruction, opcode);
    this.addPair(opcode, register, this.resultOf(instruction));
  }

  /** The virtual register stays on a rewritten result, so that a debugger still finds the variables in it. */
  private resultOf(instruction: number): number {
    const first = this.fn.operandStart[instruction];
    return this.fn.operandKind[first] === OperandKind.TiedDef ? this.fn.operandValue[first] : NO_REGISTER;
  }

  private addPair(opcode: Form, register: number, result: number = NO_REGISTER): void {
    const { operands, mnemonic } = FORMS[opcode];
    this.fn.addOperand(mnemonic === 'test' ? OperandKind.Use : OperandKind.Def, result, register);
    for (let i = 1; i < operands.length; i++) this.fn.addOperand(OperandKind.Use, NO_REGISTER, register);
  }

  /** Replaces a move and an addition by one `lea`. */
  private rewriteAsAddress(instruction: number, size: number, base: number, index: number, displacement: number): void {
    const { fn } = this;
    const result = fn.operandLocation[fn.operandStart[instruction]];
    fn.remove(this.block, fn.previous[instruction]);
    this.replace(instruction, form('lea', 'rm', size));
    fn.addOperand(OperandKind.Def, this.resultOf(instruction), result);
    fn.addOperand(OperandKind.Memory, fn.newAddress(Base.None, 0, displacement, 1, 0, 0), NO_LOCATION);
    // RBP and R13 as a base need a displacement byte.
    const swaps = index !== NO_LOCATION && (base & 7) === Register.Rbp;
    fn.addOperand(OperandKind.AddressBase, NO_REGISTER, swaps ? index : base);
    if (index !== NO_LOCATION) fn.addOperand(OperandKind.AddressIndex, NO_REGISTER, swaps ? base : index);
  }

  /** Whether the two registers of a move are still as an earlier move between them left them. */
  private isRepeated(move: number): boolean {
    const { fn } = this;
    const to = fn.operandLocation[fn.operandStart[move]];
    const from = fn.operandLocation[fn.operandStart[move] + 1];
    let instruction = fn.previous[move];
    for (
      let reach = REACH;
      reach > 0 && instruction !== NO_INSTRUCTION;
      reach--, instruction = fn.previous[instruction]
    ) {
      if (!writes(fn, instruction, to) && !writes(fn, instruction, from)) continue;
      if (fn.opcode[instruction] !== Pseudo.Move || fn.detail[instruction] < fn.detail[move]) return false;
      const first = fn.operandLocation[fn.operandStart[instruction]];
      const second = fn.operandLocation[fn.operandStart[instruction] + 1];
      return (first === to && second === from) || (first === from && second === to);
    }
    return false;
  }

  /** Clears the register in front of the instruction that set the flags which `user` sees, if nothing between names it. */
  private clearBeforeComparison(user: number, register: number): boolean {
    const { fn } = this;
    let instruction = fn.previous[user];
    for (
      let reach = REACH;
      reach > 0 && instruction !== NO_INSTRUCTION;
      reach--, instruction = fn.previous[instruction]
    ) {
      const opcode = fn.opcode[instruction];
      if (opcode <= Pseudo.FirstTarget || opcode === Pseudo.LiveIn || mentions(fn, instruction, register)) return false;
      if (!X86_TARGET.writesFlags(opcode)) continue;
      if (X86_TARGET.readsFlags(opcode)) return false;
      fn.insert(this.block, fn.newInstruction(this.clear, fn.debugLocation[instruction]), instruction);
      this.addPair(this.clear, register);
      return true;
    }
    return false;
  }

  /** A register cleared beforehand needs no extension after `setcc`, nor waits for its last writer. */
  private extendCondition(extension: number, register: number): void {
    const { fn } = this;
    const setting = fn.previous[extension];
    if (setting === NO_INSTRUCTION || fn.opcode[setting] !== this.setCondition) return;
    const isInPlace = fn.operandLocation[fn.operandStart[extension] + 1] === register;
    if (!isInPlace || fn.operandLocation[fn.operandStart[setting]] !== register) return;
    if (this.clearBeforeComparison(setting, register)) fn.remove(this.block, extension);
  }

  private removeTest(test: number, register: number, size: number, live: Flags): boolean {
    const { fn } = this;
    let instruction = fn.previous[test];
    for (let reach = REACH; reach > 0 && instruction !== NO_INSTRUCTION; reach--) {
      const opcode = fn.opcode[instruction];
      const writesRegister = writes(fn, instruction, register);
      if (writesRegister || X86_TARGET.writesFlags(opcode) || X86_TARGET.readsFlags(opcode)) {
        if (!writesRegister || opcode < 0 || FORMS[opcode].size !== size) return false;
        if ((live & ~this.testedFlags(instruction)) !== 0) return false;
        fn.remove(this.block, test);
        return true;
      }
      instruction = fn.previous[instruction];
    }
    return false;
  }

  private testedFlags(instruction: number): Flags {
    const { mnemonic, shape, size } = FORMS[this.fn.opcode[instruction]];
    const isShift = shape === 'ri' && (mnemonic === 'shl' || mnemonic === 'shr' || mnemonic === 'sar');
    if (isShift)
      return (this.lastImmediate(instruction) & (size === 64 ? 63 : 31)) === 0 ? Flags.Dead : Flags.ZeroOrSign;
    return TESTED_FLAGS.get(mnemonic) ?? Flags.Dead;
  }

  /** Where the merged-in value is undefined, takes it from the source, or else from a register just cleared. */
  private breakDependency(instruction: number, info: FormInfo): void {
    const { fn } = this;
    const first = fn.operandStart[instruction];
    if (fn.operandValue[first + 1] !== NO_REGISTER) return;
    const result = fn.operandLocation[first];
    const source = fn.operandKind[first + 2] === OperandKind.Use ? fn.operandLocation[first + 2] : NO_LOCATION;
    const isVex = (info.flags & FormFlag.Vex) !== 0;
    if (source === result || (isVex && source >= FIRST_VECTOR_REGISTER && source < FIRST_SLOT_LOCATION)) {
      fn.operandLocation[first + 1] = source;
      return;
    }
    const clear = isVex ? form('vxorps', 'xxx') : form('xorps', 'xx');
    fn.operandLocation[first + 1] = result;
    fn.insert(this.block, fn.newInstruction(clear, fn.debugLocation[instruction]), instruction);
    this.addPair(clear, result);
  }
}
