import type { OwnCode } from '@tsllvm/codegen';

const ADDRESS = [0, 0, 0, 0, 0, 0, 0, 0];
const [CONTROL_WORD, EMPTY_TAGS, MXCSR] = [0x37fn, 0xffffn, 0x1f80n];

/** The states are laid out as glibc's `fenv_t` and `femode_t`, as LLVM has them. @timeless */
export const X86_OWN_CODE: OwnCode = {
  // movabs $function, %r11; movabs $nest, %r10; jmp *%r11
  trampoline: { bytes: [0x49, 0xbb, ...ADDRESS, 0x49, 0xba, ...ADDRESS, 0x49, 0xff, 0xe3], functionAt: 2, nestAt: 12 },
  environment: {
    bits: 256,
    // Storing the x87's environment masks its exceptions.
    read: 'fnstenv ($0); fldenv ($0); stmxcsr 28($0)',
    write: 'fldenv ($0); ldmxcsr 28($0)',
    initial: CONTROL_WORD | (EMPTY_TAGS << 64n) | (MXCSR << 224n),
  },
  modes: {
    bits: 64,
    read: 'fnstcw ($0); stmxcsr 4($0)',
    // The low six bits of MXCSR are flags, which stay.
    write:
      'fldcw ($0); stmxcsr ($0); movl ($0), %eax; andl $$63, %eax; andl $$-64, 4($0); orl %eax, 4($0); ldmxcsr 4($0)',
    initial: CONTROL_WORD | (MXCSR << 32n),
  },
  clobbers: '~{rax},~{flags}',
};
