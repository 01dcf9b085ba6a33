// x86_fp80. The x87 stack is empty between IR instructions, so the allocator never sees it: an expression is pushed
// as a tree, and its result popped into a slot of its own. Where such a value only moves (through a phi, a select or an
// aggregate) it travels as bits in a vector register.

import { Address, Base, displaced, extended, littleEndianBytes, loadInteger, storeInteger } from '@tsllvm/codegen';
import { type CastInst, type Instruction, Intrinsic, Opcode, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';
import { Feature, form, type Mnemonic, Register } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { loadVector, storeVector } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { poolAddress } from './symbols.ts';

/** The stack has eight entries, and a comparison or a pair of results may hold one already. */
const DEEPEST_TREE = 5;
const ROUND_TOWARD_ZERO = 0xc00;

const OPERATIONS: Readonly<Partial<Record<Opcode, Mnemonic>>> = {
  [Opcode.FAdd]: 'faddp',
  [Opcode.FSub]: 'fsubp',
  [Opcode.FMul]: 'fmulp',
  [Opcode.FDiv]: 'fdivp',
};

function isComputed(value: Value): boolean {
  const { opcode } = value;
  if (opcode === Opcode.Call) return value.intrinsic === Intrinsic.Fabs || value.intrinsic === Intrinsic.Sqrt;
  return (
    opcode in OPERATIONS ||
    opcode === Opcode.FNeg ||
    opcode === Opcode.FPExt ||
    opcode === Opcode.SIToFP ||
    opcode === Opcode.UIToFP
  );
}

function hasOwnSlot({ system }: X86Selector, value: Value): boolean {
  // On Windows a function returns such a number through memory, from where it is loaded as any other result.
  if (value.opcode === Opcode.Call || value.opcode === Opcode.Invoke)
    return value.callee.kind !== ValueKind.InlineAsm && (!system.isWindows || value.intrinsic !== Intrinsic.None);
  return value.opcode === Opcode.Load || isComputed(value);
}

function ownSlot(selector: X86Selector, owner: Value): Address {
  if (!selector.slots.has(owner)) selector.slots.set(owner, selector.machine.frame.newSlot(16, 16));
  return new Address().at(Base.FrameSlot, selector.slots.get(owner)!);
}

/** Sixteen bytes for moving a value between register files, dead again at once. */
function transferSlot(selector: X86Selector): Address {
  return ownSlot(selector, selector.fn);
}

/** The register holds a number of `bits`. */
export function pushExtendedRegister(selector: X86Selector, register: number, bits = 80): void {
  const slot = transferSlot(selector);
  storeVector(selector, bits === 80 ? 16 : bits / 8, slot, register);
  selector.builder.emit(form('fld', 'm', bits)).memory(slot);
}

export function popExtendedRegister(selector: X86Selector, register: number, bits: number): void {
  const slot = transferSlot(selector);
  selector.builder.emit(form('fstp', 'm', bits)).memory(slot);
  loadVector(selector, bits === 80 ? 16 : bits / 8, slot, register);
}

function pushComputed(selector: X86Selector, instruction: Instruction, depth: number): void {
  const { builder } = selector;
  const operand = instruction.operand(0);
  if (instruction.opcode === Opcode.Load) {
    const address = matchAddress(selector, operand);
    builder.emit(form('fld', 'm', 80)).memory(address);
  } else if (instruction.opcode === Opcode.FPExt) {
    pushExtendedRegister(selector, selector.register(operand), operand.type.bitWidth);
  } else if (instruction.opcode === Opcode.SIToFP || instruction.opcode === Opcode.UIToFP) {
    storeInteger(
      selector,
      8,
      transferSlot(selector),
      extended(selector, operand, 64, instruction.opcode === Opcode.SIToFP),
    );
    builder.emit(form('fild', 'm', 64)).memory(transferSlot(selector));
  } else {
    pushExtended(selector, operand, depth + 1);
    if (instruction.opcode === Opcode.FNeg) builder.emit(form('fchs'));
    else if (instruction.opcode === Opcode.Call)
      builder.emit(form(instruction.intrinsic === Intrinsic.Fabs ? 'fabs' : 'fsqrt'));
    else {
      pushExtended(selector, instruction.operand(1), depth + 1);
      builder
        .emit(form(OPERATIONS[instruction.opcode]!, 'ft'))
        .immediate(Register.St0 + 1)
        .immediate(Register.St0);
    }
  }
}

/** Whether no call, which might change the rounding mode, lies between a nearby value and the current place. */
function isNearby(selector: X86Selector, value: Value): boolean {
  let between = selector.current.previous;
  for (let reach = 16; reach > 0 && between !== null && between !== value; reach--, between = between.previous) {
    if (between.opcode === Opcode.Call && between.intrinsic === Intrinsic.None) return false;
  }
  return between === value;
}

export function pushExtended(selector: X86Selector, value: Value, depth = 0): void {
  const { builder } = selector;
  if (value.kind === ValueKind.ConstantFloat) {
    const address = poolAddress(selector, littleEndianBytes(value.bits, 16), 16);
    builder.emit(form('fld', 'm', 80)).memory(address);
  } else if (value.kind !== ValueKind.Instruction || !hasOwnSlot(selector, value)) {
    pushExtendedRegister(selector, selector.register(value));
  } else if (
    selector.isFoldableLoad(value) ||
    (depth < DEEPEST_TREE && isComputed(value) && selector.isFoldable(value) && isNearby(selector, value))
  ) {
    pushComputed(selector, value, depth);
  } else {
    selector.require(value);
    const slot = ownSlot(selector, value);
    builder.emit(form('fld', 'm', 80)).memory(slot);
  }
}

/** Takes the top of the stack as the instruction's result. */
export function popExtended(selector: X86Selector, instruction: Instruction): void {
  const slot = ownSlot(selector, instruction);
  selector.builder.emit(form('fstp', 'm', 80)).memory(slot);
  if (selector.isDemanded(instruction)) loadVector(selector, 16, slot, selector.result(instruction));
}

/** A load or a computation with an x86_fp80 result. */
export function selectExtended(selector: X86Selector, instruction: Instruction): void {
  pushComputed(selector, instruction, 0);
  popExtended(selector, instruction);
}

/** Sets the flags as `ucomisd` would. */
export function compareExtended(selector: X86Selector, left: Value, right: Value): void {
  pushExtended(selector, right);
  pushExtended(selector, left);
  selector.builder
    .emit(form('fucomip', 'tf'))
    .immediate(Register.St0)
    .immediate(Register.St0 + 1);
  selector.builder.emit(form('fstp', 'f')).immediate(Register.St0);
}

/** A conversion from x86_fp80. */
export function selectFromExtended(selector: X86Selector, cast: CastInst): void {
  const { builder } = selector;
  const slot = transferSlot(selector);
  pushExtended(selector, cast.value);
  if (cast.type.kind !== TypeKind.Integer) {
    builder.emit(form('fstp', 'm', cast.type.bitWidth)).memory(slot);
    loadVector(selector, cast.type.bitWidth / 8, slot, selector.result(cast));
    return;
  }
  if (selector.has(Feature.Sse3)) builder.emit(form('fisttp', 'm', 64)).memory(slot);
  else {
    const [usual, truncating] = [displaced(slot, 8), displaced(slot, 10)];
    builder.emit(form('fnstcw', 'm')).memory(usual);
    storeInteger(
      selector,
      2,
      truncating,
      selector.withImmediate('or', 32, loadInteger(selector, 2, usual), ROUND_TOWARD_ZERO),
    );
    builder.emit(form('fldcw', 'm')).memory(truncating);
    builder.emit(form('fistp', 'm', 64)).memory(slot);
    builder.emit(form('fldcw', 'm')).memory(usual);
  }
  loadInteger(selector, cast.type.bitWidth > 32 ? 8 : 4, slot, selector.result(cast));
}
