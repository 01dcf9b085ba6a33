// A C program sees the same C library under the interpreter as when it is compiled.
// REQUIRES: llvm, gcc, native
// RUN: gcc -w %s -lm -o %t.native && not %t.native one two > %t.expected
// RUN: clang-22 -w -emit-llvm -c %s -o %t.bc && not tslli -force-interpreter %t.bc one two | diff - %t.expected
// RUN: clang-22 -w -O2 -fno-math-errno -emit-llvm -c %s -o %t.bc
// RUN: not tslli -force-interpreter %t.bc one two | diff - %t.expected
// On a host that the JIT does not serve, the interpreter takes over, and finds the libraries by another way. It can
// take a long double from a native function only on Linux.
// RUN: gcc -w -DNO_X87_RESULTS %s -lm -o %t.native && not %t.native one two > %t.other
// RUN: clang-22 -w -O2 -DNO_X87_RESULTS -fno-math-errno -emit-llvm -c %s -o %t.bc
// RUN: env NODE_OPTIONS='-r %S/Inputs/other-host.cjs' not tslli -load=libm.so.6 %t.bc one two | diff - %t.other
// RUN: tsfilecheck %s < %t.expected

#include <complex.h>
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OPAQUE __attribute__((noinline))
struct pair { long whole; double part; };
struct large { long words[5]; };

OPAQUE void say(const char *format, ...) {
  va_list first, second;
  char buffer[200];
  va_start(first, format);
  va_copy(second, first);
  vsnprintf(buffer, sizeof buffer, format, first);
  printf("%zu: ", strlen(buffer));
  vprintf(format, second);
  va_end(first);
  va_end(second);
}

OPAQUE double total(int count, ...) {
  va_list list;
  va_start(list, count);
  double sum = va_arg(list, int);
  sum += va_arg(list, long double);
  struct pair pair = va_arg(list, struct pair);
  sum += pair.whole + pair.part + va_arg(list, struct large).words[4];
  sum += va_arg(list, __int128) >> 64;
  while (count--) sum += va_arg(list, double);
  va_end(list);
  return sum;
}

OPAQUE long spoil(struct large copy) { return copy.words[1]++; }
OPAQUE long depth(long n) { volatile long kept = n; return n ? depth(n - 1) + kept : 0; }

static jmp_buf escape;
static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int escaping(const void *a, const void *b) { longjmp(escape, 7); }
OPAQUE void dive(int n) { if (n == 0) longjmp(escape, 0); dive(n - 1); puts("not reached"); }

static void first(void) { puts("first handler"); }
static void second(void) { puts("second handler"); }
__attribute__((constructor(200))) static void later(void) { puts("later"); }
__attribute__((constructor(101))) static void sooner(void) { puts("sooner"); }
__attribute__((destructor)) static void last(void) { puts("destructor"); }

int main(int argc, char **argv) {
  // CHECK: sooner
  // CHECK-NEXT: later
  // CHECK-NEXT: 3 two
  fprintf(stdout, "%d %s\n", argc, argv[2]);
  printf("%d %d %d %d %d %d %ld %g %g %g %g %g %g %g %g %g\n", 1, 2, 3, 4, 5, -6, -7L << 60, .1, .2, .3, .4, .5, .6, .7, .8, .9);
  printf("%d %Lg %d %d %d %d %d %Lg %g %s\n", 1, 1e400L, 2, 3, 4, 5, 6, 1.0L / argc, 2.5, "end");
  say("%s %d %Lf %g %lld\n", "list", -1, 2.0L / argc, 0.25, 1LL << 40);
  struct large large = {{1, 2, 3, 4, 50}};
  // CHECK: 688.75
  printf("%g\n", total(2, 1, 2.5L, (struct pair){30, .25}, large, (__int128)600 << 64, 2.0, 3.0));
  printf("%ld %ld %ld\n", spoil(large), spoil(large), depth(100000));

  // More calls than the x87 stack has room for, were the results left on it.
#ifndef NO_X87_RESULTS
  long double x = strtold("1.000000000000000001", 0);
  for (int turn = 0; turn < 10; turn++) x = powl(x, 1.5L) + sinl(x) / 1e9L;
  printf("%.20Lg %.20Lg %.17g %.9g\n", x, cimagl(cexpl(x * I)), exp(argc), tanhf(argc));
#endif
  ldiv_t parts = ldiv(-100, argc);
  div_t small = div(100, argc);
  double complex root = csqrt(-argc + I);
  float complex narrow = csqrtf(argc + I);
  printf("%ld %ld %d %d %g %g %g\n", parts.quot, parts.rem, small.quot, small.rem, creal(root), cimag(root), cimagf(narrow));
  printf("%g %g\n", (argc - 3.0) / (argc - 3.0), sqrt(-argc));
  errno = 0;
  strtol("99999999999999999999", 0, 10);
  printf("%d\n", errno == ERANGE);

  int numbers[] = {5, -3, 9, 0, 2}, key = 5;
  qsort(numbers, 5, sizeof(int), ascending);
  // CHECK: -3 9 3
  printf("%d %d %td\n", numbers[0], numbers[4], (int *)bsearch(&key, numbers, 5, sizeof(int), ascending) - numbers);
  int (*volatile compare)(const char *, const char *) = strcmp;
  printf("%d\n", compare(argv[1], "one"));

  // CHECK: landed 0
  // CHECK-NEXT: landed 1
  // CHECK-NEXT: landed 7
  int landed = setjmp(escape);
  printf("landed %d\n", landed);
  if (landed == 0) dive(50);
  if (landed == 1) qsort(numbers, 5, sizeof(int), escaping);

  // Each array is freed at the end of its turn.
  for (int turn = 0; turn < 200; turn++) {
    volatile char array[argc << 20];
    array[turn] = turn;
  }

  // CHECK-NEXT: second handler
  // CHECK-NEXT: first handler
  // CHECK-NEXT: destructor
  atexit(first);
  atexit(second);
  void (*volatile leave)(int) = exit;
  leave(1);
}
