// no_caller_saved_registers, with each half from each compiler.
// REQUIRES: llvm, gcc, native
// RUN: tsllvmc -O2 -w -DCALLEE -c %s -o %t.callee.o && clang-22 -O2 -w %s %t.callee.o -o %t && %t | tsfilecheck %s
// RUN: tsllvmc -O2 -w %s %t.callee.o -o %t && %t | tsfilecheck %s
// RUN: tsllvmc -O0 -w -DCALLEE -c %s -o %t.callee.o && clang-22 -O2 -w %s %t.callee.o -o %t && %t | tsfilecheck %s
// RUN: clang-22 -O2 -w -DCALLEE -c %s -o %t.callee.o && tsllvmc -O2 -w %s %t.callee.o -o %t && %t | tsfilecheck %s
// CHECK: 1.5 tick
// CHECK-NEXT: 62 4.0

#include <stdio.h>

__attribute__((no_caller_saved_registers)) long tick(long);

#ifdef CALLEE
__attribute__((no_caller_saved_registers)) long tick(long x) {
  printf("%.1f tick\n", 1.5);
  return x + 1;
}
#else
volatile long in[10] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
volatile double real = 2;

int main(void) {
  long a = in[0], b = in[1], c = in[2], d = in[3], e = in[4], f = in[5], g = in[6], h = in[7], i = in[8], j = in[9];
  double x = real;
  long k = tick(f);
  printf("%ld %.1f\n", k + (a ^ k ^ k) + b + c + d + e + f + g + h + i + j, x * real);
}
#endif
