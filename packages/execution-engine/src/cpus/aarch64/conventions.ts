import { alignUp, type NativeSignature } from '../../executor/executor.ts';
import { ABANDON, CALL_STACK_SIZE, GuardWord } from '../../executor/guard-data.ts';
import { type Convention, countFloats, type GuardPlaces } from '../cpu.ts';

/** Of integers, and of floats. */
const REGISTER_COUNT = 8;
/** A record holds these pairs, and then the stack pointer and the outer call's thread. */
const CALLEE_SAVED = ['x19, x20', 'x21, x22', 'x23, x24', 'x25, x26', 'x27, x28', 'x29, x30'];
const FLOATS_SAVED = ['d8, d9', 'd10, d11', 'd12, d13', 'd14, d15'];
const SAVED_STACK_POINTER = 160;

function moveRecord(operation: 'stp' | 'ldp'): string {
  return [...CALLEE_SAVED, ...FLOATS_SAVED]
    .map((pair, index) => `${operation} ${pair}, [x10, #${16 * index}]`)
    .join('\n');
}

function load(register: string, value: number | bigint): string {
  const part = (shift: number): string => `${register}, #${(BigInt(value) >> BigInt(shift)) & 0xffffn}, lsl #${shift}`;
  return [0, 16, 32, 48].map((shift) => `${shift === 0 ? 'movz' : 'movk'} ${part(shift)}`).join('\n');
}

/** AAPCS64, or Apple's variant of it. Neither passes anything in x9 to x17. */
export class Aapcs64 implements Convention {
  readonly recordSize = SAVED_STACK_POINTER + 16;
  readonly canChangeStack = true;
  readonly passesResultAddressFirst = false;
  readonly packsIntegersAfter: number | undefined;
  readonly threadReader: string;

  /** `isPacked`: an argument on the stack takes its own size, and not eight bytes. */
  constructor(
    private readonly threadRegister: string,
    private readonly isPacked: boolean,
  ) {
    this.packsIntegersAfter = isPacked ? REGISTER_COUNT : undefined;
    this.threadReader = this.readThread('$0');
  }

  stackBytes(signature: NativeSignature): number {
    return 8 * alignUp(this.stackWords(signature), 2);
  }

  guard(): string {
    return `
    ldr x9, 4f
    ldr x10, [x9, #${GuardWord.Top}]
    add x10, x10, #${this.recordSize}
    str x10, [x9, #${GuardWord.Top}]
    ${moveRecord('stp')}
    mov x11, sp
    ldr x12, [x9, #${GuardWord.Thread}]
    stp x11, x12, [x10, #${SAVED_STACK_POINTER}]
    ${this.readThread('x12')}
    str x12, [x9, #${GuardWord.Thread}]
    ldr x12, [x9, #${GuardWord.BytesToMove}]
    tbnz x12, #63, 2f
    ldr x13, [x9, #${GuardWord.Free}]
    mov sp, x13
    add x11, x11, x12
1:  cbz x12, 2f
    ldp x13, x14, [x11, #-16]!
    stp x13, x14, [sp, #-16]!
    sub x12, x12, #16
    b 1b
2:  ldr x16, [x9, #${GuardWord.Callee}]
    blr x16
3:  ldr x9, 4f
    ldr x10, [x9, #${GuardWord.Top}]
    ${moveRecord('ldp')}
    ldp x11, x12, [x10, #${SAVED_STACK_POINTER}]
    mov sp, x11
    str x12, [x9, #${GuardWord.Thread}]
    sub x10, x10, #${this.recordSize}
    str x10, [x9, #${GuardWord.Top}]
    ret
    .balign ${ABANDON}
    b 3b
    .balign 8
4:  .quad 0
`;
  }

  receiver(signature: NativeSignature, target: bigint, { data, stack }: GuardPlaces): string {
    const forward = this.forward(signature, target);
    return `
    stp x29, x30, [sp, #-16]!
    mov x29, sp
    ${load('x9', data)}
    ${this.readThread('x10')}
4:  ldr x11, [x9, #${GuardWord.Thread}]
    cmp x10, x11
    b.eq 1f
    ldr x9, [x9, #${GuardWord.Next}]
    cbnz x9, 4b
    ${forward}
    mov sp, x29
    ldp x29, x30, [sp], #16
    ret
1:  ldr x10, [x9, #${GuardWord.Number}]
    add x17, x17, x10
    str x9, [sp, #-16]!
    ldr x10, [x9, #${GuardWord.CanAbandon}]
    ldr x11, [x9, #${GuardWord.Free}]
    stp x10, x11, [sp, #-16]!
    str xzr, [x9, #${GuardWord.Returned}]
    mov x10, sp
    ${load('x11', stack)}
    sub x11, x10, x11
    ${load('x12', stack === 0 ? 0 : CALL_STACK_SIZE)}
    cmp x11, x12
    b.hs 2f
    str x10, [x9, #${GuardWord.Free}]
    ldr x10, [x9, #${GuardWord.Top}]
    ldr x10, [x10, #${SAVED_STACK_POINTER}]
    mov sp, x10
2:  ${forward}
    ldr x9, [x29, #-16]
    ldp x10, x11, [x29, #-32]
    mov sp, x29
    ldp x29, x30, [sp], #16
    str x11, [x9, #${GuardWord.Free}]
    ldr x11, [x9, #${GuardWord.Returned}]
    str xzr, [x9, #${GuardWord.Returned}]
    cmp x10, x11
    b.hi 3f
    ret
3:  ldr x16, [x9, #${GuardWord.Abandon}]
    br x16
`;
  }

  callback(number: number, receiver: number): string {
    return `${load('x17', number)}\n${load('x16', receiver)}\nbr x16`;
  }

  /** Older Apple systems keep the number of the core in the low bits. */
  private readThread(register: string): string {
    return `mrs ${register}, ${this.threadRegister}\nlsr ${register}, ${register}, #3`;
  }

  private stackWords({ parameters }: NativeSignature): number {
    let [integers, floats, bytes] = [0, 0, 0];
    for (const type of parameters) {
      if ((type === 'float' || type === 'double' ? floats++ : integers++) < REGISTER_COUNT) continue;
      const size = this.isPacked && (type === 'float' || type === 'int32') ? 4 : 8;
      bytes = alignUp(bytes, size) + size;
    }
    return Math.ceil(bytes / 8);
  }

  /** Calls `target` with the arguments of the frame at x29, and then x17. */
  private forward(signature: NativeSignature, target: bigint): string {
    const integers = signature.parameters.length - countFloats(signature);
    const words = this.stackWords(signature);
    const copies = Array.from({ length: words }, (_, at) => `ldr x9, [x29, #${16 + 8 * at}]\nstr x9, [sp, #${8 * at}]`);
    return `
    sub sp, sp, #${8 * alignUp(words + 1, 2)}
    ${copies.join('\n')}
    ${integers < REGISTER_COUNT ? `mov x${integers}, x17` : `str x17, [sp, #${8 * words}]`}
    ${load('x16', target)}
    blr x16`;
  }
}
