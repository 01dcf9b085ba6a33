// Dynamic allocas, and the intrinsics that look at the stack and its frames.

import {
  Address,
  Base,
  InstructionFlag,
  loadInteger,
  type MachineBuilder,
  maskOf,
  Pseudo,
  walkFrames,
  zeroExtended,
} from '@tsllvm/codegen';
import type { AllocaInst, CallLike, ConstantInt } from '@tsllvm/ir-core';
import { VECTOR_REGISTERS } from '../conventions.ts';
import type { Expansion } from '../machine/index.ts';
import { Condition, form, Register } from '../mc/index.ts';
import { multiplyByConstant } from './integer.ts';
import type { X86Selector } from './selector.ts';

/** `rdsspq %rax`, which leaves RAX alone if there is no shadow stack, and `incsspq %rcx`. */
const READ_SHADOW_POINTER = 'xorl %eax, %eax; .byte 0xf3, 0x48, 0x0f, 0x1e, 0xc8;';
const POP_SHADOW_STACK = '.byte 0xf3, 0x48, 0x0f, 0xae, 0xe9;';

/** Touches each page of the next `amount` bytes of stack in turn, so that none steps over the guard page. */
function probeStack(selector: X86Selector, amount: number): void {
  const { builder, machine } = selector;
  const [start, left, next] = [selector.temporary(), selector.temporary(), selector.temporary()];
  const [done, loop] = [builder.splitBlock(), machine.newBlock()];
  builder
    .emit(form('mov', 'rr', 64))
    .def(start)
    .use(Register.Rsp);
  builder.jump(loop).addCopy(left, amount);
  builder.appendTo(loop);
  builder
    .emit(form('or', 'mi', 8))
    .memory(new Address().atRegister(Register.Rsp))
    .immediate(0);
  builder
    .emit(form('sub', 'ri', 64))
    .use(Register.Rsp)
    .immediate(machine.frame.probeInterval);
  builder
    .emit(form('sub', 'ri', 64))
    .tied(next, left)
    .immediate(machine.frame.probeInterval);
  builder.branch(Condition.AE, loop, done);
  loop.successors[0].addCopy(left, next);
  builder.prependTo(done);
  builder
    .emit(form('mov', 'rr', 64))
    .def(Register.Rsp)
    .use(start);
}

export function selectDynamicAlloca(selector: X86Selector, alloca: AllocaInst): void {
  const { builder } = selector;
  const { frame } = selector.machine;
  const { alignment } = alloca;
  const stackAlignment = Math.max(selector.settings.stackAlignment, 16);
  frame.hasDynamicAllocation = true;
  const [count, size] = [zeroExtended(selector, alloca.arraySize, 64), selector.layout.allocSize(alloca.allocatedType)];
  const bytes = size === 1 ? count : multiplyByConstant(selector, 64, count, BigInt(size));
  const slack = Math.max(alignment, stackAlignment) - 1;
  const amount = selector.withImmediate(
    'and',
    64,
    selector.withConstant('add', 64, bytes, BigInt(slack)),
    -stackAlignment,
  );
  if (frame.probeInterval > 0) probeStack(selector, amount);
  builder
    .emit(form('sub', 'rr', 64))
    .use(Register.Rsp)
    .use(amount);
  const start = alignment > stackAlignment ? selector.temporary() : selector.result(alloca);
  builder
    .emit(form('lea', 'rm', 64))
    .def(start)
    .memory(new Address().at(Base.DynamicArea, 0));
  if (alignment <= stackAlignment) return;
  selector.withConstant(
    'and',
    64,
    selector.withConstant('add', 64, start, BigInt(slack)),
    BigInt(-alignment),
    selector.result(alloca),
  );
}

export function selectStackSave(selector: X86Selector, call: CallLike): void {
  selector.builder
    .emit(form('mov', 'rr', 64))
    .def(selector.result(call))
    .use(Register.Rsp);
}

export function selectStackRestore(selector: X86Selector, call: CallLike): void {
  const saved = selector.register(call.operand(0));
  selector.machine.frame.hasDynamicAllocation = true;
  selector.builder
    .emit(form('mov', 'rr', 64))
    .def(Register.Rsp)
    .use(saved);
}

function frameAddress(selector: X86Selector, call: CallLike): number {
  if (selector.system.isWindows && (call.operand(0) as ConstantInt).number !== 0)
    throw selector.unsupported('walking up the frames on Windows, which has no chain of frame pointers,');
  selector.machine.frame.needsFramePointer = true;
  return walkFrames(selector, call, selector.move(form('mov', 'rr', 64), Register.Rbp, selector.temporary()));
}

export function selectFrameAddress(selector: X86Selector, call: CallLike): void {
  selector.defineParts(call, [frameAddress(selector, call)]);
}

export function returnAddressSlot(): Address {
  return new Address().at(Base.IncomingArguments, 0, -8);
}

export function selectReturnAddress(selector: X86Selector, call: CallLike): void {
  const isOwn = (call.operand(0) as ConstantInt).number === 0;
  loadInteger(
    selector,
    8,
    isOwn ? returnAddressSlot() : new Address().atRegister(frameAddress(selector, call), 8),
    selector.result(call),
  );
}

function emitAssembly(selector: X86Selector, buffer: number, text: string): MachineBuilder {
  const write: Expansion = (writer) => writer.out.assembly(text, false);
  return selector.builder.emit(Pseudo.Expand).attach(write).fixedUse(buffer, Register.Rdi);
}

/** The front end has put the frame and stack pointers in words 0 and 2 of the buffer. No other register comes back. */
export function selectBuiltinSetjmp(selector: X86Selector, call: CallLike): void {
  const { hasShadowStack, tracksBranches } = selector.settings;
  const shadow = hasShadowStack ? `${READ_SHADOW_POINTER} movq %rax, 24(%rdi); ` : '';
  const mark = tracksBranches ? ' endbr64;' : '';
  const text = `${shadow}leaq 1f(%rip), %rax; movq %rax, 8(%rdi); xorl %eax, %eax; jmp 2f; 1:${mark} movl $1, %eax; 2:`;
  const result = selector.result(call);
  emitAssembly(selector, selector.register(call.operand(0)), text).fixedDef(result, Register.Rax);
  selector.builder
    .flag(InstructionFlag.Call | InstructionFlag.ReturnsTwice)
    .clobbers(0xffff & ~maskOf([Register.Rsp, Register.Rbp]), VECTOR_REGISTERS);
}

export function selectBuiltinLongjmp(selector: X86Selector, call: CallLike): void {
  const unwindShadow = `${READ_SHADOW_POINTER} testq %rax, %rax; je 2f; movl $1, %ecx; 1: cmpq 24(%rdi), %rax; jae 2f;
    ${POP_SHADOW_STACK} addq $8, %rax; jmp 1b; 2: `;
  emitAssembly(
    selector,
    selector.register(call.operand(0)),
    `${selector.settings.hasShadowStack ? unwindShadow : ''}movq 8(%rdi), %rax; movq (%rdi), %rbp; movq 16(%rdi), %rsp; jmpq *%rax`,
  );
}
