// What C can say beyond arithmetic, compiled by tsllc and by clang itself, must print the same.
// REQUIRES: llvm, gcc, native
// RUN: clang-22 -w -mcx16 -O0 %s -o %t.reference -lm -latomic && %t.reference > %t.expected
// RUN: clang-22 -w -mcx16 -O0 -fstack-protector-all -emit-llvm -c %s -o %t.0.bc
// RUN: tsllc -O0 -verify-machineinstrs %t.0.bc -o %t.s && gcc %t.s -o %t -lm -latomic && %t | diff %t.expected -
// RUN: clang-22 -w -O2 -fstack-clash-protection -fstack-protector-strong -emit-llvm -c %s -o %t.2.bc
// RUN: tsllc -verify-machineinstrs -filetype=obj %t.2.bc -o %t.o && gcc %t.o -o %t -lm -latomic && %t | diff %t.expected -
// RUN: tsllc -code-model=large %t.2.bc -o %t.s && gcc %t.s -o %t -lm -latomic && %t | diff %t.expected -

#include <complex.h>
#include <fenv.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define OPAQUE __attribute__((noinline))
static volatile int one = 1;

static OPAQUE void atomics(void) {
  static char small = 5;
  static long word = 40;
  static float real = 1.5;
  static __int128 pair = 3;
  static _Atomic struct Three { char bytes[24]; } large;
  long expected = 0;
  printf("%d", __atomic_fetch_nand(&small, 6, __ATOMIC_SEQ_CST));
  printf(" %d", __atomic_fetch_max(&small, 9, __ATOMIC_RELAXED));
  __atomic_fetch_or(&word, 3, __ATOMIC_ACQUIRE);
  printf(" %ld", __atomic_fetch_sub(&word, 2, __ATOMIC_RELEASE));
  printf(" %ld", __atomic_fetch_xor(&word, 7, __ATOMIC_RELEASE));
  printf(" %d", __atomic_compare_exchange_n(&word, &expected, 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
  printf(" %d", __atomic_compare_exchange_n(&word, &expected, 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
  printf(" %ld", __atomic_exchange_n(&word, 8, __ATOMIC_SEQ_CST));
  printf(" %g", __atomic_add_fetch(&real, 2.0f, __ATOMIC_SEQ_CST));
  __atomic_store_n(&pair, (__int128)7 << 70, __ATOMIC_SEQ_CST);
  __atomic_fetch_add(&pair, -1, __ATOMIC_SEQ_CST);
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  large = (struct Three){"text"};
  struct Three copy = large;
  printf(" %lx %s\n", (long)(__atomic_load_n(&pair, __ATOMIC_SEQ_CST) >> 60), copy.bytes);
}

static OPAQUE long sum(const char *bytes, int count) {
  long total = 0;
  for (int i = 0; i < count; i++) total += bytes[i];
  return total;
}

static OPAQUE void stack(int size) {
  _Alignas(128) char aligned[40];
  char large[20000];
  memset(aligned, one, sizeof aligned), memset(large, 2, sizeof large);
  for (int round = 1; round < 4; round++) {
    char variable[size * round];
    char *extra = __builtin_alloca_with_align(round, 512);
    memset(variable, round, sizeof variable);
    printf("%ld %ld %d %d %d %d %d ", sum(variable, sizeof variable), (long)extra % 64, 1, 2, 3, 4, round);
  }
  printf("%ld %ld %ld\n", (long)aligned % 128, sum(aligned, 40), sum(large, 20000));
}

static jmp_buf place;
static OPAQUE void leave(int value) { longjmp(place, value); }
static OPAQUE void jumps(int kept) {
  volatile int count = 0;
  int value = setjmp(place);
  if (++count < 4) leave(value + kept);
  printf("%d %d %d\n", count, value, kept);
}

#ifndef __x86_64__
#define __builtin_setjmp(buffer) setjmp(own_buffer)
#define __builtin_longjmp(buffer, value) longjmp(own_buffer, value)
static jmp_buf own_buffer;
#endif
static void *buffer[5];
static OPAQUE void leave_quickly(void) { __builtin_longjmp(buffer, 1); }
static OPAQUE void builtin_jumps(int kept) {
  if (__builtin_setjmp(buffer) == 0) leave_quickly();
  printf("back %d\n", kept);
}

static OPAQUE long double mixed(int count, ...) {
  va_list list, copy;
  va_start(list, count);
  va_copy(copy, list);
  long double total = 0;
  while (count--) total += va_arg(list, int), total *= va_arg(list, double), total -= va_arg(list, long double);
  total += va_arg(copy, int);
  va_end(list), va_end(copy);
  return total;
}

static OPAQUE long double complex turn(long double complex z, long double by) { return z * by * I; }
static OPAQUE __attribute__((ms_abi)) double windows(int a, double b, long c, float d, int e, double f) {
  return printf("%d %g %ld %g %d %g\n", a, b, c, d, e, f) * b;
}
static OPAQUE __attribute__((preserve_most)) void rare(int a) { printf("rare %d\n", a); }

static OPAQUE long pong(long, long, long, long, long, long, long, long);
static OPAQUE long ping(long n, long a, long b, long c, long d, long e, long f, long g) {
  if (n == 0) return a + 2 * b + 3 * f + 4 * g;
  __attribute__((musttail)) return pong(n - 1, g, a, b, c, d, e, f + 1);
}
static OPAQUE long pong(long n, long a, long b, long c, long d, long e, long f, long g) {
  __attribute__((musttail)) return ping(n, a, b, c, d, e, g, f);
}

static OPAQUE void floats(double x) {
  _Float16 half = x;
  int exponent;
  printf("%g ", (double)(_Float16)(half / 7));
  printf("%lu %g %Lg ", (unsigned long)(x * 1e18), (double)(0xfedcba9876543211ul * one), (long double)(-1ul * one));
  printf("%d %d %d %d ", fpclassify(x), isnormal(x * 1e-320), isinf(x * 1e308L), __builtin_isfpclass(-x, 8));
  printf("%g %g %ld %g", __builtin_powi(x, 3), frexp(x, &exponent), lround(x), fmod(x, 2));
#ifdef __x86_64__
  printf(" %d %g %g\n", exponent, (double)(_BitInt(200))(x * 1e50), (double)((unsigned _BitInt(300))one << 280));
#else
  printf(" %d\n", exponent);
#endif
}

static OPAQUE void rounding(double x) {
#pragma STDC FENV_ACCESS ON
  for (int mode = 0; mode <= FE_TOWARDZERO; mode += FE_DOWNWARD) {
    fesetround(mode);
    double third = x / 3;
    int reported = __builtin_flt_rounds();
    fesetround(FE_TONEAREST);
    printf("%a %d\n", third, reported);
  }
}

static OPAQUE int interpret(const char *code) {
  static void *handlers[] = {&&stop, &&twice, &&more};
  int value = 1;
  goto *handlers[*code++];
twice:
  value *= 2;
  goto *handlers[*code++];
more:
  value += 5;
  goto *handlers[*code++];
stop:
  return value;
}

static OPAQUE void memory(char *text, int byte) {
  memmove(text + 3, text, 21);
  memset(text + 30, byte, 37);
  memcpy(text + 40, text + 1, 7);
  printf("%s %d %d\n", text, memcmp(text, "abcabd", 6) == 0, memcmp(text, text + 4, 4) < 0);
}

int main(void) {
  char text[80] = "abcdefghijklmnopqrstuvwxyz0123456789";
  atomics();
  stack(3000 * one);
  jumps(7 * one);
  builtin_jumps(9 * one);
  printf("%Lg\n", mixed(3, 1, 2.5, 3.0L, 4, 5.5, 6.0L, 7, 8.5, 9.0L));
  long double complex z = turn(1 + 2 * I, one + 0.5L);
  printf("%Lg %Lg %g\n", creall(z), cimagl(z), windows(one, 2.5, 3, 4.5f, 5, 6.5));
  rare(one);
  printf("%ld %d\n", ping(3000001 * one, 1, 2, 3, 4, 5, 6, 7), interpret("\1\2\1\1\2"));
  floats(10.3 * one);
  rounding(one);
  memory(text, '*' * one);
  return 0;
}
