import {
  AddressField,
  Base,
  CONSTANT_LOCATION,
  FIRST_SLOT_LOCATION,
  type MachineFunction,
  OperandKind,
  Pseudo,
  RegisterClass,
} from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import {
  FORMS,
  type Form,
  form,
  Modifier,
  memoryForm,
  Register,
  X86Instruction,
  type X86Streamer,
} from '../mc/index.ts';
import { Prefix } from '../mc/instruction.ts';
import type { X86FrameLayout } from './frame-layout.ts';
import { registerAt, X86Pseudo } from './target.ts';

/** Writes out an Pseudo.Expand, whose operands start at `firstOperand`. */
export type Expansion = (writer: InstructionWriter, firstOperand: number) => void;

enum Transfer {
  Copy,
  Load,
  Store,
}

function transferForms(registerClass: RegisterClass, hasAvx: boolean): Form[] {
  if (registerClass <= RegisterClass.Int64) {
    return ['rr', 'rm', 'mr'].map((shape) => form('mov', shape, registerClass === RegisterClass.Int32 ? 32 : 64));
  }
  if (registerClass === RegisterClass.Vector256)
    return [form('vmovaps', 'yy'), form('vmovups', 'ym'), form('vmovups', 'my')];
  const base =
    registerClass === RegisterClass.Vector32 ? 'movss' : registerClass === RegisterClass.Vector64 ? 'movsd' : 'movaps';
  const mnemonic = hasAvx ? (`v${base}` as const) : base;
  return [form(hasAvx ? 'vmovaps' : 'movaps', 'xx'), form(mnemonic, 'xm'), form(mnemonic, 'mx')];
}

/** Turns allocated machine instructions into the streamer's. */
export class InstructionWriter {
  fn!: MachineFunction;
  out!: X86Streamer;
  hasAvx = false;
  tracksBranches = false;
  /** Returns the label of one of the function's jump tables. */
  jumpTableLabel!: (table: number) => Label;
  private readonly layout: X86FrameLayout;
  private readonly record = new X86Instruction();
  private readonly transfers: (Form[] | undefined)[] = new Array(32).fill(undefined);

  constructor(layout: X86FrameLayout) {
    this.layout = layout;
  }

  /** Writes any instruction but a Jump or Branch. */
  write(instruction: number): void {
    const { fn } = this;
    const opcode = fn.opcode[instruction];
    const first = fn.operandStart[instruction];
    if (opcode >= 0) this.writeForm(instruction, opcode);
    else if (opcode === Pseudo.Move)
      this.writeMove(fn.operandLocation[first], fn.operandLocation[first + 1], fn.detail[instruction]);
    else if (opcode === Pseudo.Swap) this.writeForm(instruction, form('xchg', 'rr', 64));
    else if (opcode === Pseudo.Expand) (fn.attachments[fn.detail[instruction]] as Expansion)(this, first);
    else if (opcode === Pseudo.JumpTable) this.writeTableJump(fn.detail[instruction], first);
    else if (opcode === X86Pseudo.TlsGeneralDynamic)
      this.out.threadLocalAddress(this.labelOf(fn.operandValue[first]), fn.detail[instruction] !== 0);
    else if (opcode === X86Pseudo.VectorZero || opcode === X86Pseudo.VectorOnes) {
      const mnemonic = opcode === X86Pseudo.VectorZero ? 'xorps' : 'pcmpeqd';
      this.record
        .reset(this.hasAvx ? form(`v${mnemonic}`, 'xxx') : form(mnemonic, 'xx'))
        .operands.fill(this.registerOf(first));
      this.out.instruction(this.record);
    }
  }

  registerOf(operand: number): Register {
    return registerAt(this.fn.operandLocation[operand]);
  }

  /** A record whose memory operand is the given one. It is valid until the next call. */
  addressOf(operand: number, instructionEnd: number): X86Instruction {
    this.record.reset(0);
    this.fillAddress(operand, instructionEnd);
    return this.record;
  }

  private writeForm(instruction: number, opcode: Form): void {
    const { fn, record } = this;
    const { operandKind, operandValue, operandLocation, addresses } = fn;
    const { operands } = record.reset(opcode);
    const count = FORMS[opcode].operands.length;
    const end = fn.operandEnd[instruction];
    if (fn.opcode[instruction] >= 0) record.prefix = fn.detail[instruction];
    for (let operand = fn.operandStart[instruction], index = 0; index < count && operand < end; operand++) {
      const value = operandValue[operand];
      switch (operandKind[operand]) {
        case OperandKind.AddressBase:
        case OperandKind.AddressIndex:
        case OperandKind.TiedUse:
          continue;
        case OperandKind.Immediate:
          operands[index] = value;
          record.immediateHigh = value >> 31;
          break;
        case OperandKind.WideImmediate:
          operands[index] = addresses[value];
          record.immediateHigh = addresses[value + 1];
          break;
        case OperandKind.Memory:
          this.fillAddress(operand, end);
          break;
        case OperandKind.Reference:
          operands[index] = addresses[value + AddressField.Displacement];
          record.immediateHigh = operands[index] >> 31;
          record.immediateSymbol = this.labelOf(value);
          record.immediateModifier = addresses[value + AddressField.Relocation];
          break;
        default: {
          const location = operandLocation[operand];
          if (location >= 0 && location < FIRST_SLOT_LOCATION) operands[index] = registerAt(location);
          else {
            record.form = memoryForm(opcode, index);
            if (location !== CONSTANT_LOCATION) this.fillSlot(location - FIRST_SLOT_LOCATION);
            else this.fillAddress(fn.operandStart[fn.constantDefinition[value]] + 1, 0);
          }
        }
      }
      index++;
    }
    this.out.instruction(record);
  }

  private writeMove(to: number, from: number, registerClass: RegisterClass): void {
    const key = registerClass + (this.hasAvx ? 16 : 0);
    this.transfers[key] ??= transferForms(registerClass, this.hasAvx);
    const transfer =
      to >= FIRST_SLOT_LOCATION ? Transfer.Store : from >= FIRST_SLOT_LOCATION ? Transfer.Load : Transfer.Copy;
    const record = this.record.reset(this.transfers[key][transfer]);
    record.operands[0] = registerAt(to);
    record.operands[1] = registerAt(from);
    if (transfer !== Transfer.Copy) this.fillSlot(Math.max(to, from) - FIRST_SLOT_LOCATION);
    this.out.instruction(record);
  }

  private writeTableJump(table: number, first: number): void {
    const { record, out } = this;
    const start = this.registerOf(first + 1);
    const target = this.registerOf(first + 2);
    record.reset(form('lea', 'rm', 64)).operands[0] = start;
    record.base = Register.Rip;
    record.symbol = this.jumpTableLabel(table);
    out.instruction(record);
    record.reset(form('movsx', 'rm', 64, 32)).operands[0] = target;
    record.base = start;
    record.index = this.registerOf(first);
    record.scale = 4;
    out.instruction(record);
    record.reset(form('add', 'rr', 64)).operands[1] = start;
    out.instruction(record);
    record.reset(form('jmp', 'r'));
    // The table is read-only and its index checked, so its targets need no marks.
    if (this.tracksBranches) record.prefix = Prefix.NoTrack;
    out.instruction(record);
  }

  private labelOf(address: number): Label {
    const { addresses } = this.fn;
    const id = addresses[address + AddressField.Id];
    return addresses[address + AddressField.Base] === Base.JumpTable ? this.jumpTableLabel(id) : id;
  }

  private fillSlot(slot: number): void {
    this.record.base = this.layout.slotBase;
    this.addFrameOffset(this.layout.slotOffsets[slot]);
  }

  private addFrameOffset(offset: number): void {
    const displacement = this.record.displacement + offset;
    if (displacement !== (displacement | 0))
      throw new DiagnosticError(
        `in function @${this.fn.name}: an offset into the stack frame exceeds the limit of 2 GiB`,
      );
    this.record.displacement = displacement;
  }

  private fillAddress(operand: number, end: number): void {
    const { record, layout } = this;
    const { operandKind, operandLocation, addresses } = this.fn;
    const address = this.fn.operandValue[operand];
    let next = operand + 1;
    if (next < end && operandKind[next] === OperandKind.AddressBase) record.base = operandLocation[next++];
    if (next < end && operandKind[next] === OperandKind.AddressIndex) {
      record.index = registerAt(operandLocation[next]);
      record.scale = addresses[address + AddressField.Scale];
    }
    record.displacement = addresses[address + AddressField.Displacement];
    record.segment = addresses[address + AddressField.Segment];
    switch (addresses[address + AddressField.Base]) {
      case Base.None:
        break;
      case Base.FrameSlot:
        this.fillSlot(addresses[address + AddressField.Id]);
        break;
      case Base.IncomingArguments:
        record.base = layout.incomingBase;
        this.addFrameOffset(layout.incomingOffset);
        break;
      case Base.OutgoingArguments:
        record.base = Register.Rsp;
        break;
      case Base.DynamicArea:
        record.base = Register.Rsp;
        record.displacement += layout.dynamicAreaOffset;
        break;
      default: {
        const modifier = addresses[address + AddressField.Relocation];
        const isOffset = modifier === Modifier.TpOff || modifier === Modifier.DtpOff;
        record.symbol = this.labelOf(address);
        record.modifier = modifier;
        if (record.base === Register.None && record.index === Register.None && !isOffset) record.base = Register.Rip;
      }
    }
  }
}
