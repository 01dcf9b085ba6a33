// Hardened and instrumented code runs: from an object, through GNU as, and in the JIT.
// REQUIRES: llvm, gcc, native
// RUN: echo -fcf-protection=full -fno-plt -fPIC -fstack-protector-all -mstack-protector-guard=global > %t.flags
// RUN: echo -fzero-call-used-regs=all -mharden-sls=all -fpatchable-function-entry=5,2 -finstrument-functions >> %t.flags
// RUN: tsllvmc -O2 @%t.flags %s -o %t && %t | tsfilecheck %s
// RUN: tsllvmc -O0 @%t.flags -masm=intel -S %s -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s
// RUN: tsllvmc -O2 @%t.flags -c %s -o %t.o && readelf -n %t.o | tsfilecheck %s --check-prefix=NOTE
// RUN: clang-22 -O1 @%t.flags -pg -c -emit-llvm %s -o %t.bc
// RUN: tslli %t.bc | tsfilecheck %s
// RUN: tslli -jit-kind=orc-lazy %t.bc | tsfilecheck %s
// NOTE: x86 feature: IBT, SHSTK

#include <stdio.h>

#define HOOK __attribute__((no_instrument_function, noinline))
unsigned long __stack_chk_guard = 0x1234;
static volatile int entries, exits;
__thread int calls;
HOOK void __cyg_profile_func_enter(void *function, void *site) { entries++; }
HOOK void __cyg_profile_func_exit(void *function, void *site) { exits++; }

static inline long double third(long double x) { return calls++, x / 3; }

static void *buffer[5];
HOOK static void leave(void) { __builtin_longjmp(buffer, 1); }

int main(void) {
  // CHECK: 2.0 4.0 entries 3 exits 2 calls 2
  long double a = third(6), b = third(12);
  printf("%.1Lf %.1Lf entries %d exits %d calls %d\n", a, b, entries, exits, calls);
  // CHECK-NEXT: came back
  if (__builtin_setjmp(buffer)) puts("came back");
  else leave();
  return 0;
}
