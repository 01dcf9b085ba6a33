// A program, built by the driver and linked with wasi-libc: whole, through assembly, and against clang's half of it.
// REQUIRES: llvm, wasi
// RUN: clang-22 -w --target=wasm32-wasi -O1 -DLIBRARY -c %s -o %t.theirs.o
// RUN: tsllvmc -w --target=wasm32-wasi -O2 %s %t.theirs.o -Wl,--fatal-warnings -o %t.wasm
// RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm word | tsfilecheck %s
// RUN: tsllvmc -w --target=wasm32-wasi -O2 -msimd128 -mtail-call -S %s -o %t.s
// RUN: tsllvmc -w --target=wasm32-wasi -DLIBRARY -c %s -o %t.ours.o
// RUN: rm -f %t.a && tsllvm-ar rcs %t.a %t.ours.o
// RUN: clang-22 -w --target=wasm32-wasi -msimd128 -mtail-call -Wl,--fatal-warnings %t.s %t.a -o %t.wasm
// RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm word | tsfilecheck %s
// RUN: tsllvm-nm %t.a | tsfilecheck %s --check-prefix=SYMBOLS
// RUN: tsllvmc -w --target=wasm32-wasi -O2 -flto %s %t.a -o %t.wasm
// RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm word | tsfilecheck %s

// SYMBOLS: U __multf3
// SYMBOLS: W either
// SYMBOLS: T mix
// SYMBOLS: D shared
// SYMBOLS: U twice

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct Triple { char a; long long b; short c; };
long double mix(struct Triple copy, __int128 wide, signed char small, ...);
extern int shared[3];
int twice(int);

#ifdef LIBRARY
int shared[3] = {1, 2, 3};
__attribute__((weak)) int either(void) { return 1; }

long double mix(struct Triple copy, __int128 wide, signed char small, ...) {
  va_list list;
  va_start(list, small);
  int first = va_arg(list, int);
  long double second = va_arg(list, long double);
  struct Triple third = va_arg(list, struct Triple);
  va_end(list);
  copy.b += twice(first) + (long long)(wide >> 64) + small + third.c;
  return second * copy.b;
}
#else
int either(void) { return 2; }
int twice(int x) { return 2 * x; }
extern int absent(void) __attribute__((weak));
int *middle = &shared[1];
int alias(int) __attribute__((alias("twice")));
static _Thread_local int calls;

__attribute__((constructor(200))) static void second(void) { puts("second"); }
__attribute__((constructor(101))) static void first(void) { puts("first"); }
__attribute__((destructor)) static void last(void) { puts("last"); }

static int descending(const void *a, const void *b) { return calls++, *(const int *)b - *(const int *)a; }

static int interpret(const unsigned char *code) {
  static void *const handlers[] = {&&increment, &&doubled, &&stop};
  int value = 0;
  goto *handlers[*code++];
increment:
  value++;
  goto *handlers[*code++];
doubled:
  value *= 2;
  goto *handlers[*code++];
stop:
  return value;
}

// CHECK: first
// CHECK-NEXT: second
int main(int count, char **words) {
  // CHECK-NEXT: 2 word
  printf("%d %s\n", count, words[1]);
  struct Triple triple = {1, 10, 100};
  // CHECK-NEXT: 59.0 10
  double mixed = mix(triple, (__int128)3 << 64, -5, 5, 0.5L, triple);
  printf("%.1f %lld\n", mixed, triple.b);
  // CHECK-NEXT: 2 2 14 0
  printf("%d %d %d %d\n", either(), *middle, alias(7), absent != NULL);
  int length = 20 * count, numbers[length];
  for (int i = 0; i < length; i++) numbers[i] = i * 7 % 41;
  qsort(numbers, length, sizeof *numbers, descending);
  float sum = 0.1f;
  for (int i = 0; i < 3; i++) sum += numbers[i];
  // CHECK-NEXT: 117.1 1 6
  printf("%.1f %d %d\n", sum, calls > 0, interpret((const unsigned char[]){0, 1, 0, 1, count}));
  // CHECK-NEXT: last
}
#endif
