import { alignUp, type NativeSignature } from '../../executor/executor.ts';
import { ABANDON, CALL_STACK_SIZE, GuardWord } from '../../executor/guard-data.ts';
import { type Convention, countFloats, type GuardPlaces } from '../cpu.ts';

/** A record starts with the return address, the outer call's thread and the stack pointer. */
const [SAVED_THREAD, SAVED_STACK_POINTER] = [8, 16];

interface Placement {
  /** The register that one more integer would take. */
  readonly nextRegister: string | undefined;
  readonly stackWords: number;
}

abstract class X86Convention implements Convention {
  readonly passesResultAddressFirst = true;
  readonly recordSize: number;
  readonly threadReader: string;

  /** `homeSpace`: the bytes that a callee may use between its return address and its arguments. */
  constructor(
    private readonly calleeSaved: readonly string[],
    private readonly homeSpace: number,
    private readonly threadPointer: string,
    readonly canChangeStack: boolean,
  ) {
    this.recordSize = this.offsetOf(calleeSaved.length);
    this.threadReader = `movq ${threadPointer}, $0`;
  }

  protected abstract place(signature: NativeSignature): Placement;

  stackBytes(signature: NativeSignature): number {
    return this.homeSpace + 8 * alignUp(this.place(signature).stackWords, 2);
  }

  /** The return address moves to the record too, which leaves stack arguments where the callee expects them. */
  guard(): string {
    const each = (operands: (register: string, slot: string) => string): string[] =>
      this.calleeSaved.map(
        (name, index) =>
          `${name[0] === 'x' ? 'movups' : 'movq'} ${operands(`%${name}`, `${this.offsetOf(index)}(%r10)`)}`,
      );
    return `
    movq 4f(%rip), %r11
    addq $${this.recordSize}, ${GuardWord.Top}(%r11)
    movq ${GuardWord.Top}(%r11), %r10
    popq (%r10)
    ${each((register, slot) => `${register}, ${slot}`).join('\n')}
    movq ${GuardWord.Thread}(%r11), %rax
    movq %rax, ${SAVED_THREAD}(%r10)
    movq ${this.threadPointer}, %rax
    movq %rax, ${GuardWord.Thread}(%r11)
    movq ${GuardWord.BytesToMove}(%r11), %rax
    testq %rax, %rax
    js 2f
    movq %rsp, %r10
    movq ${GuardWord.Free}(%r11), %rsp
1:  subq $8, %rax
    js 2f
    pushq (%r10,%rax)
    jmp 1b
2:  callq *${GuardWord.Callee}(%r11)
3:  movq 4f(%rip), %r11
    movq ${GuardWord.Top}(%r11), %r10
    ${each((register, slot) => `${slot}, ${register}`).join('\n')}
    movq ${SAVED_THREAD}(%r10), %rcx
    movq %rcx, ${GuardWord.Thread}(%r11)
    pushq (%r10)
    subq $${this.recordSize}, ${GuardWord.Top}(%r11)
    retq
    .balign ${ABANDON}
    emms
    cld
    jmp 3b
    .balign 8
4:  .quad 0
`;
  }

  receiver(signature: NativeSignature, target: bigint, { data, stack }: GuardPlaces): string {
    const forward = this.forward(signature, target);
    return `
    pushq %rbp
    movq %rsp, %rbp
    movabsq $${data}, %r11
    movq ${this.threadPointer}, %rax
4:  cmpq ${GuardWord.Thread}(%r11), %rax
    je 1f
    movq ${GuardWord.Next}(%r11), %r11
    testq %r11, %r11
    jnz 4b
    ${forward}
    leave
    retq
1:  addq ${GuardWord.Number}(%r11), %r10
    pushq %r11
    pushq %r11
    pushq ${GuardWord.CanAbandon}(%r11)
    pushq ${GuardWord.Free}(%r11)
    movq $0, ${GuardWord.Returned}(%r11)
    movabsq $${-stack}, %rax
    addq %rsp, %rax
    cmpq $${stack === 0 ? 0 : CALL_STACK_SIZE}, %rax
    jae 2f
    movq %rsp, ${GuardWord.Free}(%r11)
    movq ${GuardWord.Top}(%r11), %rax
    movq ${SAVED_STACK_POINTER}(%rax), %rsp
2:  ${forward}
    leaq -32(%rbp), %rsp
    movq -8(%rbp), %r11
    popq ${GuardWord.Free}(%r11)
    popq %r10
    leave
    cmpq ${GuardWord.Returned}(%r11), %r10
    movq $0, ${GuardWord.Returned}(%r11)
    ja 3f
    retq
3:  jmpq *${GuardWord.Abandon}(%r11)
`;
  }

  callback(number: number, receiver: number): string {
    return `movabsq $${number}, %r10; movabsq $${receiver}, %r11; jmpq *%r11`;
  }

  private offsetOf(index: number): number {
    return this.calleeSaved
      .slice(0, index)
      .reduce((sum, name) => sum + (name[0] === 'x' ? 16 : 8), SAVED_STACK_POINTER);
  }

  /** Calls `target` with the arguments of the frame at %rbp, and then %r10. */
  private forward(signature: NativeSignature, target: bigint): string {
    const { nextRegister, stackWords } = this.place(signature);
    const last = 8 + this.homeSpace + stackWords * 8;
    const pushes = Array.from({ length: stackWords }, (_, index) => `pushq ${last - index * 8}(%rbp)`);
    if (nextRegister === undefined) pushes.unshift('pushq %r10');
    if (pushes.length % 2 === 1) pushes.unshift('pushq $0');
    return `
    ${pushes.join('\n')}
    ${nextRegister === undefined ? '' : `movq %r10, %${nextRegister}`}
    subq $${this.homeSpace}, %rsp
    movabsq $${target}, %r11
    callq *%r11`;
  }
}

const ALWAYS_SAVED = ['rsp', 'rbx', 'rbp', 'r12', 'r13', 'r14', 'r15'];
const SYSTEM_V_INTEGERS = ['rdi', 'rsi', 'rdx', 'rcx', 'r8', 'r9'];
const SYSTEM_V_FLOAT_COUNT = 8;
const WIN64_INTEGERS = ['rcx', 'rdx', 'r8', 'r9'];

export class SystemV extends X86Convention {
  /** `threadPointer` is an operand whose value differs between threads. */
  constructor(threadPointer: string) {
    super(ALWAYS_SAVED, 0, threadPointer, true);
  }

  protected place(signature: NativeSignature): Placement {
    const floats = countFloats(signature);
    const integers = signature.parameters.length - floats;
    const stackWords = Math.max(0, floats - SYSTEM_V_FLOAT_COUNT) + Math.max(0, integers - SYSTEM_V_INTEGERS.length);
    return { nextRegister: SYSTEM_V_INTEGERS[integers], stackWords };
  }
}

/** Windows records the bounds of each thread's stack, and raises no exception outside them. */
export class Win64 extends X86Convention {
  constructor() {
    const vectors = Array.from({ length: 10 }, (_, index) => `xmm${6 + index}`);
    super([...ALWAYS_SAVED, 'rsi', 'rdi', ...vectors], 32, '%gs:0x30', false);
  }

  protected place({ parameters: { length } }: NativeSignature): Placement {
    return { nextRegister: WIN64_INTEGERS[length], stackWords: Math.max(0, length - WIN64_INTEGERS.length) };
  }
}
