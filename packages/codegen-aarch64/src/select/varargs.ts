// The va_list of AAPCS64: a pointer to the stack arguments, the ends of the saved integer and vector registers, and for
// each of those the negative offset of the next one. Apple's is the first of these alone.

import {
  Address,
  Base,
  copyInline,
  displaced,
  FIRST_VECTOR_REGISTER,
  isPassedAsHeld,
  loadInteger,
  loadPart,
  PartKind,
} from '@tsllvm/codegen';
import { alignTo, type CallLike, Opcode, Predicate, type VAArgInst } from '@tsllvm/ir-core';
import { Register } from '../mc/registers.ts';
import { Feature } from '../subtarget.ts';
import type { AArch64Selector } from './selector.ts';

enum Field {
  Stack = 0,
  IntegerTop = 8,
  VectorTop = 16,
  IntegerOffset = 24,
  VectorOffset = 28,
  End = 32,
}

const INTEGER_AREA = 64;
const WHOLE_AREA = INTEGER_AREA + 128;

export function saveArgumentRegisters(selector: AArch64Selector): void {
  const { abi } = selector;
  const at = (offset: number): Address => new Address().at(Base.FrameSlot, abi.saveArea, offset);
  for (const [virtual, physical] of abi.variadicRegisters()) {
    if (physical < Register.X8) selector.storeLowBytes(8, at(8 * physical), virtual);
    else if (physical >= FIRST_VECTOR_REGISTER)
      selector.storeVector(16, at(INTEGER_AREA + 16 * (physical - FIRST_VECTOR_REGISTER)), virtual);
  }
}

export function selectVaStart(selector: AArch64Selector, call: CallLike): void {
  const { abi } = selector;
  const { integerCount, vectorCount, stackSize } = abi.incoming;
  if (selector.system.stacksVariadicArguments) {
    const first = selector.addressOf(new Address().at(Base.IncomingArguments, 0, alignTo(stackSize, 8)));
    selector.storeLowBytes(8, selector.matchAddress(call.operand(0)), first);
    return;
  }
  abi.variadicRegisters();
  if (abi.saveArea < 0) abi.saveArea = selector.machine.frame.newSlot(WHOLE_AREA, 16);
  const list = selector.matchAddress(call.operand(0));
  const pointers = [
    new Address().at(Base.IncomingArguments, 0, stackSize),
    new Address().at(Base.FrameSlot, abi.saveArea, INTEGER_AREA),
    new Address().at(Base.FrameSlot, abi.saveArea, WHOLE_AREA),
  ];
  for (const [index, pointer] of pointers.entries())
    selector.storeLowBytes(8, displaced(list, 8 * index), selector.addressOf(pointer));
  const integers = BigInt.asUintN(32, BigInt(8 * integerCount - INTEGER_AREA));
  const vectors = selector.has(Feature.Vectors) ? BigInt(16 * vectorCount - (WHOLE_AREA - INTEGER_AREA)) : 0n;
  selector.storeConstant(8, displaced(list, Field.IntegerOffset), (vectors << 32n) | integers);
}

export function selectVaCopy(selector: AArch64Selector, call: CallLike): void {
  const size = selector.system.stacksVariadicArguments ? 8 : Field.End;
  copyInline(selector, selector.matchAddress(call.operand(0)), selector.matchAddress(call.operand(1)), size);
}

export function selectVaArg(selector: AArch64Selector, instruction: VAArgInst): void {
  const { type } = instruction;
  const parts = selector.parts.of(type);
  const size = alignTo(selector.layout.allocSize(type), 8);
  if (type.isAggregate() || size > 16 || !isPassedAsHeld(selector, type) || (type.isVector() && parts.length > 1))
    throw selector.unsupported(`va_arg of type ${type}`);
  const isInteger = parts[0].kind === PartKind.Integer;
  const plus = (register: number, constant: number): number =>
    selector.operateWithConstant(Opcode.Add, 64, register, constant);
  const aligned = (register: number): number =>
    size === 16 ? selector.operateWithConstant(Opcode.And, 64, plus(register, 15), -16) : register;
  const list = selector.matchAddress(instruction.pointer);
  const read = (source: number): void => {
    const first = selector.result(instruction);
    for (const [index, part] of parts.entries())
      loadPart(selector, part, new Address().atRegister(source, part.offset), first + index);
  };
  if (selector.system.stacksVariadicArguments) {
    if (type.isFloatingPoint() && type.bitWidth < 64) throw selector.unsupported(`va_arg of type ${type}`);
    const source = aligned(loadInteger(selector, 8, list));
    selector.storeLowBytes(8, list, plus(source, size));
    read(source);
    return;
  }
  const field = displaced(list, isInteger ? Field.IntegerOffset : Field.VectorOffset);
  const given = selector.temporary();
  selector.loadSigned(4, 64, field, given);
  const offset = aligned(given);
  const nextOffset = plus(offset, isInteger ? size : 16);
  const saved = selector.operate(
    Opcode.Add,
    64,
    loadInteger(selector, 8, displaced(list, isInteger ? Field.IntegerTop : Field.VectorTop)),
    offset,
  );
  const stack = loadInteger(selector, 8, displaced(list, Field.Stack));
  const onStack = aligned(stack);
  const nextStack = plus(onStack, size);
  const isSaved = selector.compareWithConstant(Predicate.Sle, 64, nextOffset, 0n);
  const source = selector.conditionalMove(isSaved, 64, saved, onStack);
  selector.storeLowBytes(8, displaced(list, Field.Stack), selector.conditionalMove(isSaved, 64, stack, nextStack));
  selector.storeLowBytes(4, field, selector.conditionalMove(isSaved, 32, nextOffset, selector.integer(0)));
  read(source);
}
