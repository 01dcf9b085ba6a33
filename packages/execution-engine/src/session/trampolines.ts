// A trampoline is code, and a stack cannot hold code until its page is made executable. In a program the linker sees to
// that. Here each trampoline that is made in an alloca asks for it first.

import { type CallLike, IRBuilder, isCallLike, type Module, Opcode, type Value } from '@tsllvm/ir-core';

/** No less than any target's. */
const TRAMPOLINE_SIZE = 32;
const [READ_WRITE_EXECUTE, PAGE_EXECUTE_READWRITE] = [7, 0x40];

export function makesTrampolines(module: Module): boolean {
  return module.getFunction('llvm.init.trampoline') !== null;
}

function isOnStack(pointer: Value): boolean {
  let object = pointer;
  for (let steps = 0; steps < 16 && object.opcode === Opcode.GetElementPtr; steps++) object = object.pointer;
  return object.opcode === Opcode.Alloca;
}

function allowExecution(call: CallLike, pageSize: number): void {
  const builder = new IRBuilder(call);
  const { i32, i64, ptr } = builder.context;
  const address = builder.ptrtoint(call.operand(0), i64);
  const page = builder.and(address, -pageSize);
  const range = [builder.inttoptr(page, ptr), builder.sub(builder.add(address, TRAMPOLINE_SIZE), page)];
  const isWindows = /windows|mingw/.test(builder.module.targetTriple);
  const type = builder.context.functionType(i32, isWindows ? [ptr, i64, i32, ptr] : [ptr, i64, i32]);
  const pointer = builder.module.getOrInsertFunction(isWindows ? 'VirtualProtect' : 'mprotect', type);
  // Windows must be given a place for the old protection, which the trampoline then overwrites.
  builder.call({ type, pointer }, [
    ...range,
    ...(isWindows ? [PAGE_EXECUTE_READWRITE, call.operand(0)] : [READ_WRITE_EXECUTE]),
  ]);
}

/** All bodies must have been read. */
export function allowTrampolinesOnStack(module: Module, pageSize: number): void {
  for (const call of module.getFunction('llvm.init.trampoline')?.users ?? [])
    if (isCallLike(call) && isOnStack(call.operand(0))) allowExecution(call, pageSize);
}
