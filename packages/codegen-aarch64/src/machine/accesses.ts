// Loads and stores: their forms for each way of addressing, and where a memory operand leads after allocation.

import {
  AddressField,
  Base,
  bankOfClass,
  FIRST_SLOT_LOCATION,
  type FrameLayout,
  type MachineFunction,
  NO_REGISTER,
  OperandKind,
  type RegisterClass,
  sizeOfClass,
} from '@tsllvm/codegen';
import { type Label, NO_LABEL } from '@tsllvm/object';
import { FORMS, type Form, form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import { IndexKind } from './target.ts';

/** One kind of load or store. */
export class Access {
  readonly bytes: number;
  readonly isLoad: boolean;
  /** The letter of its register. */
  readonly register: string;
  readonly mnemonic: string;
  private readonly forms = new Map<string, Form>();

  constructor(opcode: Form) {
    const { mnemonic, shape } = FORMS[opcode];
    this.mnemonic = mnemonic;
    this.register = shape.slice(0, shape.indexOf(','));
    this.isLoad = mnemonic[0] !== 's';
    this.bytes = BYTES[mnemonic.length > 3 ? mnemonic.at(-1)! : this.register];
  }

  /** `address` is what follows the base register in the template, with `%` for the size and `^` for its logarithm. */
  form(address: string, mnemonic: string = this.mnemonic): Form {
    let found = this.forms.get(address);
    if (found === undefined) {
      const spelled = address.replace('%', `${this.bytes}`).replace('^', `${Math.log2(this.bytes)}`);
      found = form(mnemonic, `${this.register}, [xsp${spelled}`);
      this.forms.set(address, found);
    }
    return found;
  }

  fitsScaled(offset: number): boolean {
    return offset >= 0 && offset < 0x1000 * this.bytes && offset % this.bytes === 0;
  }
}

/** By the last letter of the mnemonic, or else that of the register. A prefetch scales by 8. */
const BYTES: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, s: 4, x: 8, d: 8, m: 8, q: 16 };
const accesses: (Access | undefined)[] = [];

export function accessOf(opcode: Form): Access {
  accesses[opcode] ??= new Access(opcode);
  return accesses[opcode];
}

export function fitsUnscaled(offset: number): boolean {
  return offset >= -256 && offset < 256;
}

const INTEGER_SUFFIXES: Readonly<Record<number, string>> = { 1: 'b', 2: 'h', 4: '', 8: '' };
const VECTOR_SHAPES: Readonly<Record<number, string>> = {
  1: 'b, [xsp]',
  2: 'h, [xsp]',
  4: 's, [xsp]',
  8: 'd, [xsp]',
  16: 'q, [xsp]',
};

export function integerAccess(stem: 'ldr' | 'str' | 'ldar' | 'stlr', bytes: number): Form {
  return form(stem + INTEGER_SUFFIXES[bytes], '$, [xsp]', bytes * 8);
}

export function signedLoad(bytes: number, size: number): Form {
  return form(bytes === 4 ? 'ldrsw' : `ldrs${INTEGER_SUFFIXES[bytes]}`, '$, [xsp]', size);
}

export function vectorAccess(mnemonic: 'ldr' | 'str', bytes: number): Form {
  return form(mnemonic, VECTOR_SHAPES[bytes]);
}

/** For a spill or a reload. */
export function slotAccess(mnemonic: 'ldr' | 'str', registerClass: RegisterClass): Form {
  return (bankOfClass(registerClass) === 0 ? integerAccess : vectorAccess)(mnemonic, sizeOfClass(registerClass));
}

/** An address in terms of physical registers. */
export interface Place {
  /** NO_REGISTER for a symbol. */
  readonly base: number;
  readonly symbol: Label;
  readonly index: number;
  readonly indexKind: IndexKind;
  readonly scale: number;
  readonly offset: number;
}

export function placeAt(base: number, offset: number): Place {
  return { base, symbol: NO_LABEL, index: NO_REGISTER, indexKind: IndexKind.Whole, scale: 1, offset };
}

export function placeOfSlot(layout: FrameLayout, location: number): Place {
  return placeAt(layout.slotBase, layout.slotOffsets[location - FIRST_SLOT_LOCATION]);
}

/** `end` is where the operands of its instruction end. */
export function placeOfOperand(fn: MachineFunction, layout: FrameLayout, operand: number, end: number): Place {
  const { operandKind, operandLocation, addresses } = fn;
  const address = fn.operandValue[operand];
  const id = addresses[address + AddressField.Id];
  let next = operand + 1;
  let base = next < end && operandKind[next] === OperandKind.AddressBase ? operandLocation[next++] : NO_REGISTER;
  let offset = addresses[address + AddressField.Displacement];
  const kind: Base = addresses[address + AddressField.Base];
  if (kind === Base.FrameSlot) {
    base = layout.slotBase;
    offset += layout.slotOffsets[id];
  } else if (kind === Base.IncomingArguments) {
    base = layout.incomingBase;
    offset += layout.incomingOffset;
  } else if (kind === Base.OutgoingArguments || kind === Base.DynamicArea) {
    base = Register.Stack;
    if (kind === Base.DynamicArea) offset += layout.dynamicAreaOffset;
  }
  return {
    base,
    symbol: kind === Base.Symbol ? id : NO_LABEL,
    index: next < end && operandKind[next] === OperandKind.AddressIndex ? operandLocation[next] : NO_REGISTER,
    indexKind: addresses[address + AddressField.Segment],
    scale: addresses[address + AddressField.Scale],
    offset,
  };
}
