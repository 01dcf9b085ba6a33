// The native side of running a program. The program has a thread of its own, and the JavaScript thread only waits
// for its messages. A message is sent with system calls alone, so any thread may send one, even in a signal handler.

import type { ObjectFile } from '@tsllvm/object';
import { hostTarget } from '../host-target.ts';
import { COMPILE_SYMBOL } from '../session/lazy-stubs.ts';
import { CALL_WORDS, CRASH_HEADER, FRAME_LIMIT, Message } from './messages.ts';

const [SYS_SIGPROCMASK, SYS_PAUSE, SYS_GETPID, SYS_GETTID, SYS_FUTEX] = [14, 34, 39, 186, 202];
const [FUTEX_WAIT, FUTEX_WAKE] = [128, 129];
const [IDLE, ASKED, ANSWERED] = [0, 1, 2];
const ETIMEDOUT = 110;
const SIGNAL_MASK_IN_CONTEXT = 296;
/** All signals but the two that the C library uses between threads. */
const BLOCKABLE = '0xfffffffe7fffffff';

/** The value to wait on, or the number to wake, is in %edx, and the time-out in %r10. */
function futex(word: string, operation: number): string {
  return `leaq ${word}(%rip), %rdi
    movl $${operation}, %esi
    movl $${SYS_FUTEX}, %eax
    syscall`;
}

/** Exchanges the thread's signal mask with the word on top of the stack. */
const SWAP_SIGNAL_MASK = `movl $2, %edi
    movq %rsp, %rsi
    movq %rsp, %rdx
    movl $8, %r10d
    movl $${SYS_SIGPROCMASK}, %eax
    syscall`;

/**
 * `__tsllvm_start` makes a zero-terminated list of calls, and exits with the bits of the last result that follow it.
 * `__tsllvm_finish` is an exit handler that makes such a list of calls and ends the process. So Node's own handlers
 * never run: they would destroy what its threads are still using.
 */
function threadAssembly(): string {
  return `
    .globl __tsllvm_start, __tsllvm_finish, __tsllvm_crash, __tsllvm_block_signals, __tsllvm_crash_record
make_calls:
    pushq %rbx
    movq %rdi, %rbx
    jmp 2f
1:  movq 8(%rbx), %rdi
    movq 16(%rbx), %rsi
    movq 24(%rbx), %rdx
    xorl %eax, %eax
    callq *(%rbx)
    addq $${CALL_WORDS * 8}, %rbx
2:  cmpq $0, (%rbx)
    jne 1b
    andl 8(%rbx), %eax
    popq %rbx
    retq

__tsllvm_start:
    pushq %rax
    callq make_calls
    movl %eax, %edi
    callq exit@PLT

__tsllvm_finish:
    pushq %rax
    movl %edi, %ebx
    movq %rsi, %rbp
    movl $${SYS_GETPID}, %eax
    syscall
    cmpl __tsllvm_process_id(%rip), %eax
    jne 1f
    movq $${Message.Exiting}, %rdi
    callq send
    movq %rax, %rdi
    callq make_calls
1:  movq %rbp, %rdi
    callq make_calls
    movl %ebx, %edi
    callq _exit@PLT

__tsllvm_block_signals:
    movabsq $${BLOCKABLE}, %rax
    movq %rax, ${SIGNAL_MASK_IN_CONTEXT}(%rdx)
    retq

__tsllvm_crash:
    .cfi_startproc
    pushq %rdi
    .cfi_def_cfa_offset 16
    # Nobody would answer a forked child, or the JavaScript thread itself.
    movl $${SYS_GETPID}, %eax
    syscall
    cmpl __tsllvm_process_id(%rip), %eax
    jne 3f
    movl $${SYS_GETTID}, %eax
    syscall
    cmpl __tsllvm_process_id(%rip), %eax
    je 3f
    xchgq %rdi, __tsllvm_crash_record(%rip)
    testl %edi, %edi
    je 2f
1:  movl $${SYS_PAUSE}, %eax
    syscall
    jmp 1b
2:  movq %rsi, __tsllvm_crash_record+8(%rip)
    movq %rdx, __tsllvm_crash_record+16(%rip)
    movq $${Message.Crashed}, %rdi
    callq send
    leaq __tsllvm_crash_record+${CRASH_HEADER * 8}(%rip), %rdi
    movl $${FRAME_LIMIT}, %esi
    callq backtrace@PLT
    movl %eax, __tsllvm_crash_record+24(%rip)
    movq $${Message.Traced}, %rdi
    callq send
3:  popq %rdi
    jmp raise@PLT
    .cfi_endproc
`;
}

/** `__tsllvm_serve(answer, hasAnswer, timeout)` answers the last message and returns the next. */
function mailboxAssembly(): string {
  return `
    .globl ${COMPILE_SYMBOL}, __tsllvm_thread_ended, __tsllvm_will_fork, __tsllvm_serve
__tsllvm_thread_ended:
    movq $${Message.MainThreadEnded}, %rdi
    jmp 1f
__tsllvm_will_fork:
    movq $${Message.WillFork}, %rdi
1:  movl $${SYS_GETPID}, %eax
    syscall
    cmpl __tsllvm_process_id(%rip), %eax
    je send
    retq
${COMPILE_SYMBOL}:
send:
    movq %rdi, %r8
    pushq $-1
    ${SWAP_SIGNAL_MASK}
    xorl %r10d, %r10d
    movl $1, %edx
    jmp 2f
1:  ${futex('owner', FUTEX_WAIT)}
2:  movl $1, %eax
    xchgl %eax, owner(%rip)
    testl %eax, %eax
    jne 1b
    movq %r8, message(%rip)
    movl $${ASKED}, state(%rip)
    ${futex('state', FUTEX_WAKE)}
3:  ${futex('state', FUTEX_WAIT)}
    cmpl $${ANSWERED}, state(%rip)
    jne 3b
    movq message(%rip), %r8
    movl $${IDLE}, state(%rip)
    movl $0, owner(%rip)
    ${futex('owner', FUTEX_WAKE)}
    ${SWAP_SIGNAL_MASK}
    popq %rax
    movq %r8, %rax
    retq

__tsllvm_serve:
    movq %rdx, %r10
    testl %esi, %esi
    je 2f
    movq %rdi, message(%rip)
    movl $${ANSWERED}, state(%rip)
    movl $1, %edx
    ${futex('state', FUTEX_WAKE)}
    jmp 2f
1:  ${futex('state', FUTEX_WAIT)}
    cmpl $${-ETIMEDOUT}, %eax
    jne 2f
    movq $${Message.None}, %rax
    retq
2:  movl state(%rip), %edx
    cmpl $${ASKED}, %edx
    jne 1b
    movq message(%rip), %rax
    retq
`;
}

export function programRuntime(): ObjectFile {
  return hostTarget().assemble(`${threadAssembly()}${mailboxAssembly()}
    .globl __tsllvm_process_id
    .bss
    .balign 8
message: .zero 8
state: .zero 4
owner: .zero 4
__tsllvm_process_id: .zero 8
__tsllvm_crash_record: .zero ${(CRASH_HEADER + FRAME_LIMIT) * 8}
`);
}
