import {
  AddressField,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  type FrameLayout,
  type MachineFunction,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  RegisterClass,
  sizeOfClass,
} from '@tsllvm/codegen';
import { type Label, NO_LABEL } from '@tsllvm/object';
import { FORMS, type Form, form } from '../mc/forms.ts';
import { moveSteps } from '../mc/immediates.ts';
import { Extension } from '../mc/operands.ts';
import { Modifier, type SymbolReference } from '../mc/references.ts';
import { CONDITION_NAMES, Condition, Register } from '../mc/registers.ts';
import type { AArch64Streamer } from '../mc/streamers.ts';
import { unscaledMnemonic } from '../mc/table/memory.ts';
import {
  accessOf,
  fitsUnscaled,
  integerAccess,
  type Place,
  placeAt,
  placeOfOperand,
  placeOfSlot,
  slotAccess,
} from './accesses.ts';
import { AArch64Pseudo, IndexKind } from './target.ts';

/** Writes out a Pseudo.Expand, whose operands start at `firstOperand`. */
export type Expansion = (writer: InstructionWriter, firstOperand: number) => void;

const { Scratch, Stack } = Register;
/** A longer step would need the scratch register. */
const LONGEST_PROBE_INTERVAL = 1 << 20;
const INDEXED = [', x]', ', w, uxtw]', ', w, sxtw]'];
const SCALED = [', x, lsl #^]', ', w, uxtw #^]', ', w, sxtw #^]'];
const EXTENSIONS = [Extension.Whole, Extension.Word, Extension.Word | Extension.Signed];

/** Turns allocated machine instructions into the streamer's. */
export class InstructionWriter {
  fn!: MachineFunction;
  out!: AArch64Streamer;

  constructor(
    readonly layout: FrameLayout,
    private readonly jumpTableLabel: (table: number) => Label,
  ) {}

  emit(opcode: Form, ...operands: number[]): void {
    this.out.instruction(opcode, operands);
  }

  registerOf(operand: number): number {
    return this.fn.operandLocation[operand] & 31;
  }

  /** Writes any instruction but a Jump or Branch. */
  write(instruction: number): void {
    const { fn } = this;
    const opcode = fn.opcode[instruction];
    const first = fn.operandStart[instruction];
    const end = fn.operandEnd[instruction];
    if (opcode >= 0) {
      this.writeForm(opcode, first, end);
      return;
    }
    switch (opcode) {
      case Pseudo.Move:
        this.move(fn.operandLocation[first], fn.operandLocation[first + 1], fn.detail[instruction]);
        break;
      case Pseudo.Expand:
        (fn.attachments[fn.detail[instruction]] as Expansion)(this, first);
        break;
      case Pseudo.JumpTable:
        this.jumpThroughTable(this.jumpTableLabel(fn.detail[instruction]), first);
        break;
      case AArch64Pseudo.Constant: {
        const halves = fn.operandValue[first + 1];
        this.constant(this.registerOf(first), fn.addresses[halves], fn.addresses[halves + 1]);
        break;
      }
      case AArch64Pseudo.AddressOf:
        this.address(this.registerOf(first), placeOfOperand(fn, this.layout, first + 1, end));
        break;
      case AArch64Pseudo.TableEntry:
        this.tableEntry(this.registerOf(first), this.registerOf(first), this.referenceOf(first + 1));
        break;
      case AArch64Pseudo.TlsDescriptor:
        this.callDescriptor(this.referenceOf(first));
    }
  }

  private writeForm(opcode: Form, first: number, end: number): void {
    const { fn } = this;
    const { operandKind, operandValue } = fn;
    const { operands: types, relocations } = FORMS[opcode];
    const values: number[] = [];
    let operand = first;
    for (; values.length < types.length; operand++) {
      const kind = operandKind[operand];
      if (kind === OperandKind.Memory) {
        this.access(opcode, values[0], placeOfOperand(fn, this.layout, operand, end));
        return;
      }
      if (kind !== OperandKind.TiedUse)
        values.push(kind === OperandKind.Immediate ? operandValue[operand] : this.registerOf(operand));
    }
    this.out.instruction(opcode, values, relocations && this.referenceOf(operand));
  }

  private referenceOf(operand: number): SymbolReference {
    const { addresses, operandValue } = this.fn;
    const address = operandValue[operand];
    return {
      symbol: addresses[address + AddressField.Id],
      modifier: addresses[address + AddressField.Relocation],
      addend: addresses[address + AddressField.Displacement],
    };
  }

  private move(to: number, from: number, registerClass: RegisterClass): void {
    if (to >= FIRST_SLOT_LOCATION)
      this.access(slotAccess('str', registerClass), from & 31, placeOfSlot(this.layout, to));
    else if (from >= FIRST_SLOT_LOCATION)
      this.access(slotAccess('ldr', registerClass), to & 31, placeOfSlot(this.layout, from));
    else if (to < FIRST_VECTOR_REGISTER) this.emit(form('mov', '$, $', 8 * sizeOfClass(registerClass)), to, from);
    else
      this.emit(
        registerClass > RegisterClass.Vector64 ? form('mov', 'v.16b, v.16b') : form('fmov', 'd, d'),
        to & 31,
        from & 31,
      );
  }

  constant(register: number, low: number, high: number): void {
    for (const [opcode, ...operands] of moveSteps(low, high)) this.emit(opcode, register, ...operands);
  }

  private offsetInScratch(offset: number): void {
    this.constant(Scratch, offset | 0, Math.floor(offset / 2 ** 32));
  }

  /** Either register may be the stack pointer. */
  addOffset(result: number, base: number, offset: number): void {
    const magnitude = Math.abs(offset);
    if (magnitude >= 1 << 24) {
      this.offsetInScratch(offset);
      this.emit(form('add', 'xsp, xsp, x, extensionx'), result, base, Scratch, Extension.Whole);
    } else if (offset === 0) {
      if (result !== base)
        this.emit(form('mov', result === Stack || base === Stack ? 'xsp, xsp' : 'x, x'), result, base);
    } else {
      const opcode = form(offset < 0 ? 'sub' : 'add', 'xsp, xsp, arithmetic');
      const [high, low] = [magnitude & ~0xfff, magnitude & 0xfff];
      if (high > 0) this.emit(opcode, result, base, high);
      if (low > 0) this.emit(opcode, result, high > 0 ? result : base, low);
    }
  }

  address(result: number, { base, symbol, index, indexKind, scale, offset }: Place): void {
    if (symbol !== NO_LABEL) {
      this.out.instruction(form('adrp', 'x, page21'), [result], { symbol, modifier: Modifier.None, addend: offset });
      this.out.instruction(form('add', 'xsp, xsp, low'), [result, result], {
        symbol,
        modifier: Modifier.Low12,
        addend: offset,
      });
    } else if (index === NO_REGISTER) this.addOffset(result, base, offset);
    else {
      if (offset !== 0) this.addOffset(Scratch, base, offset);
      const opcode = form('add', 'xsp, xsp, $, extension$', indexKind === IndexKind.Whole ? 64 : 32);
      this.emit(opcode, result, offset === 0 ? base : Scratch, index, EXTENSIONS[indexKind] + Math.log2(scale));
    }
  }

  access(opcode: Form, register: number, place: Place): void {
    const access = accessOf(opcode);
    const { base, symbol, index, indexKind, scale, offset } = place;
    if (symbol !== NO_LABEL) {
      this.out.instruction(form('adrp', 'x, page21'), [Scratch], { symbol, modifier: Modifier.None, addend: offset });
      this.out.instruction(access.form(', low%]'), [register, Scratch], {
        symbol,
        modifier: Modifier.Low12,
        addend: offset,
      });
    } else if (index !== NO_REGISTER) {
      if (scale !== 1 && scale !== access.bytes) {
        this.address(Scratch, place);
        this.emit(opcode, register, Scratch);
        return;
      }
      if (offset !== 0) this.addOffset(Scratch, base, offset);
      this.emit(
        access.form((scale === 1 ? INDEXED : SCALED)[indexKind]),
        register,
        offset === 0 ? base : Scratch,
        index,
      );
    } else if (offset === 0) this.emit(opcode, register, base);
    else if (access.fitsScaled(offset)) this.emit(access.form(', #u12*%]'), register, base, offset);
    else if (fitsUnscaled(offset))
      this.emit(access.form(', #s9]', unscaledMnemonic(access.mnemonic)), register, base, offset);
    else if (Math.abs(offset) < 1 << 23 && offset % access.bytes === 0) {
      this.addOffset(Scratch, base, offset & ~0xfff);
      this.emit(access.form(', #u12*%]'), register, Scratch, offset & 0xfff);
    } else {
      this.offsetInScratch(offset);
      this.emit(access.form(', x]'), register, base, Scratch);
    }
  }

  /** The modifier for the low bits of a slot follows that for its page. */
  private tableEntry(result: number, page: number, reference: SymbolReference): void {
    this.out.instruction(form('adrp', 'x, page21'), [page], reference);
    this.out.instruction(form('ldr', 'x, [xsp, low8]'), [result, page], {
      ...reference,
      modifier: reference.modifier + 1,
    });
  }

  /** Linkers rewrite this very sequence. */
  private callDescriptor(reference: SymbolReference): void {
    const { X0, X1 } = Register;
    this.tableEntry(X1, X0, reference);
    this.out.instruction(form('add', 'xsp, xsp, low'), [X0, X0], { ...reference, modifier: Modifier.TlsDescLow12 });
    this.out.markDescriptorCall(reference.symbol);
    this.emit(form('blr', 'x'), X1);
  }

  private jumpThroughTable(table: Label, first: number): void {
    const [index, start, target] = [0, 1, 2].map((position) => this.registerOf(first + position));
    this.address(start, { ...placeAt(NO_REGISTER, 0), symbol: table });
    this.emit(form('ldrsw', 'x, [xsp, x, lsl #2]'), target, start, index);
    this.emit(form('add', 'x, x, x'), target, start, target);
    this.emit(form('br', 'x'), target);
  }

  /** A new label, bound here. */
  here(): Label {
    const label = this.out.newLabel('tmp');
    this.out.bind(label);
    return label;
  }

  jumpIf(condition: Condition, target: Label): void {
    this.out.branchTo(form(`b.${CONDITION_NAMES[condition]}`, 'branch19'), [], target);
  }

  /** Lowers the stack pointer to the register, touching the stack at each interval, so that no guard page is skipped. */
  probeDownTo(limit: number, interval: number): void {
    const [top, done] = [this.here(), this.out.newLabel('tmp')];
    this.addOffset(Stack, Stack, -Math.min(interval, LONGEST_PROBE_INTERVAL));
    this.emit(form('cmp', 'xsp, x, extensionx'), Stack, limit, Extension.Whole);
    this.jumpIf(Condition.LS, done);
    this.touchStack();
    this.out.branchTo(form('b', 'jump26'), [], top);
    this.out.bind(done);
    this.addOffset(Stack, limit, 0);
    this.touchStack();
  }

  touchStack(): void {
    this.emit(integerAccess('ldr', 8), Register.Zero, Stack);
  }
}
