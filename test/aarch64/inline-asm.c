// Inline assembly with the usual constraints, through both the assembly text and the built-in assembler.
// REQUIRES: llvm, arm64
// RUN: clang-22 --target=aarch64-linux-gnu -w -O0 -emit-llvm -c %s -o %t.bc
// RUN: tsllc -O0 -verify-machineinstrs %t.bc -o %t.s && aarch64-linux-gnu-gcc %t.s -o %t && run-arm64 %t | tsfilecheck %s
// RUN: clang-22 --target=aarch64-linux-gnu -w -O2 -emit-llvm -c %s -o %t.bc
// RUN: tsllc -verify-machineinstrs -filetype=obj %t.bc -o %t.o && aarch64-linux-gnu-gcc %t.o -o %t && run-arm64 %t | tsfilecheck %s

#include <stdio.h>

typedef int ints __attribute__((vector_size(16)));
static volatile long five = 5;
long counter = 40;

asm(".text\n.p2align 2\ntwice: lsl x0, x0, #1 // doubled\n ret");

static __attribute__((noinline)) long callsOut(long x) {
  register long argument asm("x0") = x;
  asm("bl twice" : "+r"(argument) : : "x30");
  return argument;
}

static __attribute__((noinline)) void spoils(void) {
  asm volatile("mov x19, #0; mov x28, #0; fmov d8, xzr; mov x17, #0" ::: "x19", "x28", "v8", "x17");
}

static __attribute__((noinline)) int isZero(long x) {
  asm goto("cbz %0, %l1" : : "r"(x) : : zero);
  return 0;
zero:
  return 1;
}

int main(void) {
  long sum, early, old, address;
  int word, status, less;
  asm("add %0, %1, %2" : "=r"(sum) : "r"(five), "I"(4096));
  asm("and %w0, %w1, %2; add %w0, %w0, %w3" : "=r"(word) : "r"((int)five), "K"(0xfe), "rZ"(0));
  asm("mov %0, #1; add %0, %0, %1" : "=&r"(early) : "r"(five));
  // CHECK: 4101 4 6
  printf("%ld %d %ld\n", sum, word, early);

  asm volatile("1: ldaxr %0, %2\n add %0, %0, #2\n stlxr %w1, %0, %2\n cbnz %w1, 1b" : "=&r"(old), "=&r"(status), "+Q"(counter));
  asm("cmp %1, %2" : "=@cclt"(less) : "r"(five), "r"(counter));
  asm("adrp %0, %1; add %0, %0, :lo12:%1" : "=r"(address) : "S"(&counter));
  // CHECK-NEXT: 42 1 1
  printf("%ld %d %d\n", counter, less, address == (long)&counter);

  double real = five;
  float root;
  ints lanes = {1, 2, 3, five};
  asm("fmul %d0, %d0, %d0" : "+w"(real));
  asm("fsqrt %s0, %s1" : "=x"(root) : "w"((float)real));
  asm("mov %0.s[0], %0.s[3]" : "+w"(lanes));
  spoils();
  // CHECK-NEXT: 25 5 5 4101
  printf("%g %g %d %ld\n", real, root, lanes[0], sum);

  register long number asm("x8") = 172, result asm("x0");
  asm volatile("svc #0" : "=r"(result) : "r"(number) : "memory");
  long process = result;
  void *thread;
  asm("mrs %0, tpidr_el0" : "=r"(thread));
  // CHECK-NEXT: 1 1 10 0 1
  printf("%d %d %ld %d %d\n", process > 0, thread == __builtin_thread_pointer(), callsOut(five), isZero(five), isZero(0));
}
