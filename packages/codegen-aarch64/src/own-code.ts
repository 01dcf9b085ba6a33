import type { OwnCode } from '@tsllvm/codegen';

/** The states are laid out as glibc's `fenv_t` and `femode_t`, as LLVM has them. */
export const AARCH64_OWN_CODE: OwnCode = {
  // ldr x15, .+16; ldr x17, .+20; br x17
  trampoline: { bytes: [0x8f, 0, 0, 0x58, 0xb1, 0, 0, 0x58, 0x20, 0x02, 0x1f, 0xd6], functionAt: 24, nestAt: 16 },
  environment: {
    bits: 64,
    read: 'mrs x9, fpcr\nstr w9, [$0]\nmrs x9, fpsr\nstr w9, [$0, #4]',
    write: 'ldr w9, [$0]\nmsr fpcr, x9\nldr w9, [$0, #4]\nmsr fpsr, x9',
    initial: 0n,
  },
  modes: { bits: 32, read: 'mrs x9, fpcr\nstr w9, [$0]', write: 'ldr w9, [$0]\nmsr fpcr, x9', initial: 0n },
  clobbers: '~{x9}',
};
