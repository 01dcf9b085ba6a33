// The System V va_list: two offsets into a save area of argument registers, a pointer to the stack arguments, and a
// pointer to that area. That of Windows is one pointer, since the registers are stored just below the stack arguments.

import {
  Address,
  Base,
  copyInline,
  displaced,
  FIRST_VECTOR_REGISTER,
  loadInteger,
  loadPart,
  PartKind,
  sizeOfClass,
  storeInteger,
} from '@tsllvm/codegen';
import { alignTo, type CallLike, type VAArgInst } from '@tsllvm/ir-core';
import { SYSTEM_V, WIN64 } from '../conventions.ts';
import { Condition, form } from '../mc/index.ts';
import { VECTOR_ARGUMENT_COUNT } from './abi.ts';
import { matchAddress } from './address.ts';
import { conditionalMove } from './conditional.ts';
import { storeForm } from './memory.ts';
import type { X86Selector } from './selector.ts';

enum Field {
  IntegerOffset = 0,
  VectorOffset = 4,
  Stack = 8,
  SaveArea = 16,
  End = 24,
}

const INTEGER_AREA = 6 * 8;
const WHOLE_AREA = INTEGER_AREA + VECTOR_ARGUMENT_COUNT * 16;

export function saveArgumentRegisters(selector: X86Selector): void {
  const { abi, builder } = selector;
  for (const [virtual, physical] of abi.variadicRegisters()) {
    const position = SYSTEM_V.integerArguments.indexOf(physical);
    if (position >= 0)
      builder
        .emit(form('mov', 'mr', 64))
        .slot(abi.saveArea, 8 * position)
        .use(virtual);
    if (physical < FIRST_VECTOR_REGISTER) continue;
    builder
      .emit(storeForm(selector, 16))
      .slot(abi.saveArea, INTEGER_AREA + 16 * (physical - FIRST_VECTOR_REGISTER))
      .use(virtual);
  }
}

export function homeArgumentRegisters(selector: X86Selector): void {
  for (const [virtual, physical] of selector.abi.variadicRegisters()) {
    const position = WIN64.integerArguments.indexOf(physical);
    if (position >= 0) selector.storeLowBytes(8, new Address().at(Base.IncomingArguments, 0, 8 * position), virtual);
  }
}

function isWindows({ abi }: X86Selector): boolean {
  return abi.incoming.convention.isWindows;
}

function selectWindowsVaStart(selector: X86Selector, call: CallLike): void {
  const { abi } = selector;
  const { integerCount, stackSize, homeSize } = abi.incoming;
  abi.variadicRegisters();
  abi.usesHomeArea = true;
  const first = selector.lea(64, new Address().at(Base.IncomingArguments, 0, 8 * integerCount + stackSize - homeSize));
  storeInteger(selector, 8, matchAddress(selector, call.operand(0)), first);
}

function selectWindowsVaArg(selector: X86Selector, instruction: VAArgInst): void {
  const parts = selector.parts.of(instruction.type);
  const list = matchAddress(selector, instruction.pointer);
  const next = loadInteger(selector, 8, list);
  storeInteger(selector, 8, list, selector.withImmediate('add', 64, next, 8 * parts.length));
  for (const [index, part] of parts.entries()) {
    const word = new Address().atRegister(next, 8 * index);
    const source =
      sizeOfClass(part.registerClass) > 8 ? new Address().atRegister(loadInteger(selector, 8, word)) : word;
    loadPart(selector, part, source, selector.result(instruction) + index);
  }
}

export function selectVaStart(selector: X86Selector, call: CallLike): void {
  if (isWindows(selector)) {
    selectWindowsVaStart(selector, call);
    return;
  }
  const { abi } = selector;
  const { integerCount, vectorCount, stackSize } = abi.incoming;
  abi.variadicRegisters();
  if (abi.saveArea < 0) abi.saveArea = selector.machine.frame.newSlot(WHOLE_AREA, 16);
  const list = matchAddress(selector, call.operand(0));
  storeInteger(selector, 8, list, selector.integer(8 * integerCount + (INTEGER_AREA + 16 * vectorCount) * 2 ** 32));
  storeInteger(
    selector,
    8,
    displaced(list, Field.Stack),
    selector.lea(64, new Address().at(Base.IncomingArguments, 0, stackSize)),
  );
  storeInteger(
    selector,
    8,
    displaced(list, Field.SaveArea),
    selector.lea(64, new Address().at(Base.FrameSlot, abi.saveArea)),
  );
}

export function selectVaCopy(selector: X86Selector, call: CallLike): void {
  const size = isWindows(selector) ? 8 : Field.End;
  copyInline(selector, matchAddress(selector, call.operand(0)), matchAddress(selector, call.operand(1)), size);
}

export function selectVaArg(selector: X86Selector, instruction: VAArgInst): void {
  const { type } = instruction;
  const parts = selector.parts.of(type);
  const size = alignTo(selector.layout.allocSize(type), 8);
  if (type.isAggregate() || size > 16 || (type.isVector() && parts.length > 1))
    throw selector.unsupported(`va_arg of type ${type}`);
  if (isWindows(selector)) {
    selectWindowsVaArg(selector, instruction);
    return;
  }
  const list = matchAddress(selector, instruction.pointer);
  const stack = loadInteger(selector, 8, displaced(list, Field.Stack));
  const isVector = parts[0].kind === PartKind.Vector;
  let source =
    size === 16 || isVector
      ? selector.withImmediate('and', 64, selector.withImmediate('add', 64, stack, 15), -16)
      : stack;
  let nextStack = selector.withImmediate('add', 64, source, isVector ? 16 : size);
  if (parts[0].kind !== PartKind.ExtendedFloat) {
    const isInteger = parts[0].kind === PartKind.Integer;
    const field = displaced(list, isInteger ? Field.IntegerOffset : Field.VectorOffset);
    const offset = loadInteger(selector, 4, field);
    const saved = selector.binary('add', 64, loadInteger(selector, 8, displaced(list, Field.SaveArea)), offset);
    const nextOffset = selector.withImmediate('add', 32, offset, isInteger ? size : 16);
    selector.builder
      .emit(form('cmp', 'ri', 32))
      .use(nextOffset)
      .immediate(isInteger ? INTEGER_AREA : WHOLE_AREA);
    source = conditionalMove(selector, Condition.BE, 64, saved, source);
    nextStack = conditionalMove(selector, Condition.BE, 64, stack, nextStack);
    storeInteger(selector, 4, field, conditionalMove(selector, Condition.BE, 32, nextOffset, offset));
  }
  storeInteger(selector, 8, displaced(list, Field.Stack), nextStack);
  const first = selector.result(instruction);
  for (const [index, part] of parts.entries())
    loadPart(selector, part, new Address().atRegister(source, part.offset), first + index);
}
