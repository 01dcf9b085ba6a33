// Frames beyond the reach of an immediate, realigned and dynamic ones, and branches beyond the reach of their short forms.
// REQUIRES: llvm, arm64
// RUN: clang-22 --target=aarch64-linux-gnu -w -O0 -fstack-protector-all -mbranch-protection=standard -emit-llvm -c %s -o %t.bc
// RUN: tsllc -O0 -verify-machineinstrs %t.bc -o %t.s && aarch64-linux-gnu-gcc %t.s -o %t && run-arm64 %t | tsfilecheck %s
// RUN: clang-22 --target=aarch64-linux-gnu -w -O2 -fomit-frame-pointer -fstack-clash-protection -mbranch-protection=pac-ret+leaf -emit-llvm -c %s -o %t.bc
// RUN: tsllc -verify-machineinstrs -filetype=obj %t.bc -o %t.o && aarch64-linux-gnu-gcc %t.o -o %t && run-arm64 %t | tsfilecheck %s

#include <execinfo.h>
#include <stdio.h>

#define OPAQUE static __attribute__((noinline))
#define PARAMETERS long a, long b, long c, long d, long e, long f, long g, long h, char i, long j
#define ARGUMENTS 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
static volatile int three = 3;

/** How many frames the unwinder finds. */
OPAQUE int depth(volatile void *used) {
  void *frames[16];
  return backtrace(frames, 16);
}

#define FRAME(name, size, alignment) \
  OPAQUE long name(PARAMETERS) { \
    _Alignas(alignment) volatile char bytes[size]; \
    volatile long near = a; \
    bytes[0] = i; \
    bytes[size - 1] = j; \
    int found = depth(bytes); \
    return 1000 * found + bytes[0] + bytes[size - 1] + near + h + j + (long)bytes % alignment; \
  }
FRAME(medium, 5000, 1)
FRAME(large, 3000001, 1)
FRAME(aligned, 70000, 256)

OPAQUE long dynamic(PARAMETERS) {
  _Alignas(64) volatile char fixed[40000];
  volatile char bytes[three * 30000];
  fixed[39999] = i;
  bytes[0] = j;
  return 1000 * depth(bytes) + fixed[39999] + bytes[0] + a + h + j + (long)fixed % 64;
}

OPAQUE int far(int x) {
  if (x & 4) asm volatile(".rept 9000; nop; .endr");
  if (x == 0) asm volatile("b 1f; .space 1100000; 1:");
  return x + 1;
}

int main(void) {
  long base = 1000 * (depth(0) + 1);
  // CHECK: 38 38 38 38
  printf("%ld %ld %ld %ld\n", medium(ARGUMENTS) - base, large(ARGUMENTS) - base, aligned(ARGUMENTS) - base, dynamic(ARGUMENTS) - base);
  // CHECK-NEXT: 1 4 5
  printf("%d %d %d\n", far(three - 3), far(three), far(three + 1));
}
