// Calls from JavaScript enter native code through a guard, and callbacks leave it through a receiver. They do three
// things that koffi does not.
//
// - When a callback throws, or its worker is terminated, koffi lets the native caller go on with a zero result, which
//   may crash it or loop for ever. So the guard saves the registers, and the receiver of a callback that did not
//   return jumps straight back to the guard, as longjmp would.
// - koffi has 8,192 entry points for callbacks. All callbacks of one signature share one, and are told apart by a
//   number that the receiver adds to the arguments.
// - koffi's stack keeps the size that its first user chose. If that is too small, the guard changes to a stack of our
//   own, and the receiver back.

import { DiagnosticError } from '@tsllvm/ir-core';
import { hostTarget } from '../host-target.ts';
import {
  alignUp,
  type Executor,
  type NativeFunction,
  type NativeSignature,
  type NativeValue,
  PAGE_SIZE,
  Protection,
  setWord,
} from './executor.ts';
import { CALL_STACK_SIZE, loadKoffi, PARAMETER_LIMIT, prototypeOf, signatureKey } from './koffi.ts';

// The words of the guard's data. The records of saved registers follow them, one for each call under way.
const CALLEE = 0;
/** Whether only native frames lie between the running code and a guarded call. */
const CAN_ABANDON = 8;
/** Set by a callback as its last act. */
const RETURNED = 16;
/** The innermost record. */
const TOP = 24;
/** How many bytes of arguments the call takes to our own stack; negative if it stays on koffi's. */
const BYTES_TO_MOVE = 32;
/** Where the unused part of our own stack ends. */
const FREE = 40;
const RECORD_SIZE = 64;
/** Room for more nested calls than the JavaScript stack has. */
const DATA_SIZE = 4 << 20;
/** Where in the guard's code a call ends. */
const LEAVE = 256;
const CALLEE_SAVED = ['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15', 'rsp'];
const SAVED_STACK_POINTER = 8 * CALLEE_SAVED.length;
const INTEGER_REGISTERS = ['rdi', 'rsi', 'rdx', 'rcx', 'r8', 'r9'];
const FLOAT_REGISTER_COUNT = 8;

/** The return address moves to the record too, which leaves stack arguments where the callee expects them. */
function guardAssembly(data: number): string {
  return `
    movabsq $${data}, %r11
    addq $${RECORD_SIZE}, ${TOP}(%r11)
    movq ${TOP}(%r11), %r10
    popq (%r10)
    ${CALLEE_SAVED.map((name, index) => `movq %${name}, ${8 + index * 8}(%r10)`).join('\n')}
    movq ${BYTES_TO_MOVE}(%r11), %rax
    testq %rax, %rax
    js 2f
    movq %rsp, %r10
    movq ${FREE}(%r11), %rsp
1:  subq $8, %rax
    js 2f
    pushq (%r10,%rax)
    jmp 1b
2:  callq *${CALLEE}(%r11)
    jmp 3f
    .balign ${LEAVE}
3:  movabsq $${data}, %r11
    movq ${TOP}(%r11), %r10
    ${CALLEE_SAVED.map((name, index) => `movq ${8 + index * 8}(%r10), %${name}`).join('\n')}
    pushq (%r10)
    subq $${RECORD_SIZE}, ${TOP}(%r11)
    retq
`;
}

function countArguments({ parameters }: NativeSignature): { integers: number; stackWords: number } {
  const floats = parameters.filter((type) => type === 'float' || type === 'double').length;
  const integers = parameters.length - floats;
  const stackWords = Math.max(0, floats - FLOAT_REGISTER_COUNT) + Math.max(0, integers - INTEGER_REGISTERS.length);
  return { integers, stackWords };
}

/** Calls `target` with the arguments of the frame at %rbp, and then %r10. */
function forwardAssembly(signature: NativeSignature, target: bigint): string {
  const { integers, stackWords } = countArguments(signature);
  const register: string | undefined = INTEGER_REGISTERS[integers];
  const pushes = Array.from({ length: stackWords }, (_, index) => `pushq ${8 + (stackWords - index) * 8}(%rbp)`);
  if (register === undefined) pushes.unshift('pushq %r10');
  if (pushes.length % 2 === 1) pushes.unshift('pushq $0');
  return `
    ${pushes.join('\n')}
    ${register === undefined ? '' : `movq %r10, %${register}`}
    movabsq $${target}, %r11
    callq *%r11`;
}

export class CallGuard {
  private readonly data: number;
  private readonly state: DataView;
  private readonly entry: number;
  /** The lowest address of our own stack; 0 if koffi's is large enough. */
  private readonly stack: number = 0;
  private readonly entries = new Map<string, NativeFunction>();
  private readonly receivers = new Map<string, number>();
  /** By the address of each callback, which is the number that its receiver adds. */
  private readonly handlers = new Map<number, NativeFunction>();
  private thrown: { error: unknown } | undefined;

  constructor(private readonly executor: Executor) {
    const koffi = loadKoffi();
    this.data = this.allocate(DATA_SIZE);
    this.state = new DataView(koffi.view(BigInt(this.data), RECORD_SIZE));
    if (koffi.config().sync_stack_size! < CALL_STACK_SIZE) this.stack = this.allocate(CALL_STACK_SIZE);
    setWord(this.state, TOP, this.data);
    setWord(this.state, BYTES_TO_MOVE, -1);
    setWord(this.state, FREE, this.stack + CALL_STACK_SIZE);
    this.entry = this.place(guardAssembly(this.data));
  }

  bind(address: number, signature: NativeSignature): NativeFunction {
    const { state } = this;
    // koffi frees a function only when the event loop turns, so one serves all callees of a signature.
    const key = signatureKey(signature);
    if (!this.entries.has(key)) this.entries.set(key, loadKoffi().decode(BigInt(this.entry), prototypeOf(signature)));
    const enter = this.entries.get(key)!;
    const stackBytes = 8 * alignUp(countArguments(signature).stackWords, 2);
    return (...values) => {
      setWord(state, CALLEE, address);
      if (this.stack !== 0) setWord(state, BYTES_TO_MOVE, this.hasOtherCallbacks() ? -1 : stackBytes);
      let result: NativeValue;
      state.setUint8(CAN_ABANDON, 1);
      try {
        result = enter(...values);
      } finally {
        state.setUint8(CAN_ABANDON, 0);
      }
      if (this.thrown === undefined) return result;
      const { error } = this.thrown;
      this.thrown = undefined;
      throw error;
    };
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    const address = this.executor.reserve(PAGE_SIZE, 0);
    const receiver = this.receiverFor(signature, address);
    this.place(`movabsq $${address}, %r10; movabsq $${receiver}, %r11; jmpq *%r11`, address);
    this.handlers.set(address, handler);
    return address;
  }

  releaseCallback(address: number): void {
    this.handlers.delete(address);
    this.executor.release(address, PAGE_SIZE);
  }

  /** Those that were registered with koffi itself can be called only on its stack. */
  private hasOtherCallbacks(): boolean {
    return (loadKoffi().stats() as { callbacks?: number }).callbacks !== this.receivers.size;
  }

  private relay(address: number, values: NativeValue[]): NativeValue {
    const { state } = this;
    const canAbandon = state.getUint8(CAN_ABANDON);
    state.setUint8(CAN_ABANDON, 0);
    try {
      const result = this.handlers.get(address)!(...values);
      state.setUint8(RETURNED, 1);
      return result;
    } catch (error) {
      // A call from another thread has no JavaScript caller, so its exception is an uncaught one.
      if (canAbandon) this.thrown = { error };
      else {
        queueMicrotask(() => {
          throw error;
        });
      }
      return 0;
    } finally {
      state.setUint8(CAN_ABANDON, canAbandon);
    }
  }

  private receiverFor(signature: NativeSignature, address: number): number {
    // With no room for one more parameter, a callback has a receiver to itself.
    const isShared = signature.parameters.length < PARAMETER_LIMIT;
    const key = `${signatureKey(signature)}${isShared ? '' : address}`;
    if (this.receivers.has(key)) return this.receivers.get(key)!;
    const trampoline = isShared
      ? register({ ...signature, parameters: [...signature.parameters, 'int64'] }, (...values) =>
          this.relay(values.pop() as number, values),
        )
      : register(signature, (...values) => this.relay(address, values));
    const receiver = this.place(this.receiverAssembly(forwardAssembly(signature, trampoline)));
    this.receivers.set(key, receiver);
    return receiver;
  }

  /** The guard's data belongs to the JavaScript thread, so a call on any other thread is only passed on. */
  private receiverAssembly(forward: string): string {
    return `
    pushq %rbp
    movq %rsp, %rbp
    movabsq $${this.executor.invoke('pthread_self')}, %r11
    cmpq %fs:0, %r11
    je 1f
    ${forward}
    leave
    retq
1:  movabsq $${this.data}, %r11
    pushq ${CAN_ABANDON}(%r11)
    pushq ${FREE}(%r11)
    movq $0, ${RETURNED}(%r11)
    movabsq $${-this.stack}, %rax
    addq %rsp, %rax
    cmpq $${CALL_STACK_SIZE}, %rax
    jae 2f
    movq %rsp, ${FREE}(%r11)
    movq ${TOP}(%r11), %rax
    movq ${SAVED_STACK_POINTER}(%rax), %rsp
2:  ${forward}
    leaq -16(%rbp), %rsp
    movabsq $${this.data}, %r11
    popq ${FREE}(%r11)
    popq %r10
    popq %rbp
    cmpq ${RETURNED}(%r11), %r10
    movq $0, ${RETURNED}(%r11)
    ja 3f
    retq
3:  movabsq $${this.entry + LEAVE}, %r11
    jmpq *%r11
`;
  }

  /** An inaccessible page lies below, to stop a stack that overflows. */
  private allocate(size: number): number {
    const address = this.executor.reserve(PAGE_SIZE + size, 0) + PAGE_SIZE;
    this.executor.commit(address, size, Protection.ReadWrite, new Uint8Array(0));
    return address;
  }

  private place(assembly: string, address = this.executor.reserve(PAGE_SIZE, 0)): number {
    const { bytes } = hostTarget()
      .assemble(assembly)
      .sections.find(({ name }) => name === '.text')!;
    this.executor.commit(address, PAGE_SIZE, Protection.ReadExecute, bytes);
    return address;
  }
}

function register(signature: NativeSignature, handler: NativeFunction): bigint {
  const koffi = loadKoffi();
  const type = koffi.pointer(prototypeOf(signature));
  try {
    return koffi.register(handler, type);
  } catch {
    throw new DiagnosticError('cannot make a callback of a new signature: all 8,192 that koffi has are in use');
  }
}
