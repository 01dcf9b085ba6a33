// When a callback throws, koffi lets the native caller go on with a zero result, which may crash it or loop for
// ever. So calls from JavaScript enter through a guard that saves the registers, and callbacks return through a stub
// that, after an exception, jumps straight back to that guard, as longjmp would.

import { assemble } from '@tsllvm/codegen-x86';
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
import { loadKoffi, prototypeOf, signatureKey } from './koffi.ts';

// The guard's data: the callee, a flag that a callback has thrown, and the top of a stack of saved registers.
const CALLEE = 0;
const THROWN = 8;
const TOP = 16;
const RECORD_SIZE = 64;
/** Room for more nested calls than the JavaScript stack has. */
const DATA_SIZE = 4 << 20;
/** Where in the guard's code a call ends. */
const LEAVE = 128;
const CALLEE_SAVED = ['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15', 'rsp'];

/** The return address moves to the record too, which leaves stack arguments where the callee expects them. */
function guardAssembly(data: number): string {
  return `
    movabsq $${data}, %r11
    addq $${RECORD_SIZE}, ${TOP}(%r11)
    movq ${TOP}(%r11), %r10
    popq (%r10)
    ${CALLEE_SAVED.map((name, index) => `movq %${name}, ${8 + index * 8}(%r10)`).join('\n')}
    callq *${CALLEE}(%r11)
    jmp 1f
    .balign ${LEAVE}
1:  movabsq $${data}, %r11
    movq ${TOP}(%r11), %r10
    ${CALLEE_SAVED.map((name, index) => `movq ${8 + index * 8}(%r10), %${name}`).join('\n')}
    pushq (%r10)
    subq $${RECORD_SIZE}, ${TOP}(%r11)
    movq $0, ${THROWN}(%r11)
    retq
`;
}

function countStackWords({ parameters }: NativeSignature): number {
  const floats = parameters.filter((type) => type === 'float' || type === 'double').length;
  return Math.max(0, floats - 8) + Math.max(0, parameters.length - floats - 6);
}

export class CallGuard {
  private readonly data: number;
  private readonly state: DataView;
  private readonly entry: number;
  private readonly entries = new Map<string, NativeFunction>();
  private readonly trampolines = new Map<number, bigint>();
  /** Whether only native frames lie between here and a guarded call. */
  private canAbandon = false;
  private thrown: { error: unknown } | undefined;

  constructor(private readonly executor: Executor) {
    this.data = executor.reserve(DATA_SIZE, 0);
    executor.commit(this.data, DATA_SIZE, Protection.ReadWrite, new Uint8Array(0));
    this.state = new DataView(loadKoffi().view(BigInt(this.data), RECORD_SIZE));
    setWord(this.state, TOP, this.data);
    this.entry = this.place(guardAssembly(this.data));
  }

  bind(address: number, signature: NativeSignature): NativeFunction {
    // koffi frees a function only when the event loop turns, so one serves all callees of a signature.
    const key = signatureKey(signature);
    if (!this.entries.has(key)) this.entries.set(key, loadKoffi().decode(BigInt(this.entry), prototypeOf(signature)));
    const enter = this.entries.get(key)!;
    return (...values) => {
      setWord(this.state, CALLEE, address);
      let result: NativeValue;
      this.canAbandon = true;
      try {
        result = enter(...values);
      } finally {
        this.canAbandon = false;
      }
      if (this.thrown === undefined) return result;
      const { error } = this.thrown;
      this.thrown = undefined;
      throw error;
    };
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    const relay: NativeFunction = (...values) => {
      const { canAbandon } = this;
      this.canAbandon = false;
      try {
        return handler(...values);
      } catch (error) {
        // A call from another thread has no JavaScript caller, so its exception is an uncaught one.
        if (canAbandon) {
          this.thrown = { error };
          this.state.setUint8(THROWN, 1);
        } else {
          queueMicrotask(() => {
            throw error;
          });
        }
        return 0;
      } finally {
        this.canAbandon = canAbandon;
      }
    };
    const koffi = loadKoffi();
    const trampoline = koffi.register(relay, koffi.pointer(prototypeOf(signature)));
    const stackWords = alignUp(countStackWords(signature), 2);
    const address = this.place(`
    pushq %rbp
    movq %rsp, %rbp
    ${Array.from({ length: stackWords }, (_, index) => `pushq ${8 + (stackWords - index) * 8}(%rbp)`).join('\n')}
    movabsq $${trampoline}, %r11
    callq *%r11
    leave
    movabsq $${this.data}, %r11
    cmpq $0, ${THROWN}(%r11)
    je 1f
    movabsq $${this.executor.invoke('pthread_self')}, %r11
    cmpq %fs:0, %r11
    jne 1f
    movabsq $${this.entry + LEAVE}, %r11
    jmpq *%r11
1:  retq
`);
    this.trampolines.set(address, trampoline);
    return address;
  }

  releaseCallback(address: number): void {
    loadKoffi().unregister(this.trampolines.get(address)!);
    this.trampolines.delete(address);
    this.executor.release(address, PAGE_SIZE);
  }

  private place(assembly: string): number {
    const { bytes } = assemble(assembly).sections.find(({ name }) => name === '.text')!;
    const address = this.executor.reserve(PAGE_SIZE, 0);
    this.executor.commit(address, PAGE_SIZE, Protection.ReadExecute, bytes);
    return address;
  }
}
