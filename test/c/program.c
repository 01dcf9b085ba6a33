// A program gives the same output through C: with checks for undefined behaviour and optimised.
// REQUIRES: llvm, gcc, native
// RUN: clang-22 -w %s -o %t.reference -lm && %t.reference one two > %t.expected
// RUN: clang-22 -w -emit-llvm -c %s -o %t.0.bc && tsllc -march=c %t.0.bc -o %t.0.c
// RUN: gcc -Wall -Werror -fsanitize=undefined,float-cast-overflow -fno-sanitize-recover=all %t.0.c -o %t -lm
// RUN: %t one two | diff %t.expected -
// RUN: clang-22 -w -O2 -emit-llvm -c %s -o %t.2.bc && tsllc -march=c %t.2.bc -o %t.2.c
// RUN: gcc -O2 %t.2.c -o %t -lm && %t one two | diff %t.expected -
// RUN: clang-22 -O2 -Werror %t.2.c -o %t -lm && %t one two | diff %t.expected -
// RUN: gcc -O1 -DCBE_GNU=0 -std=c11 -fsyntax-only %t.2.c 2> %t.errors && exit 1 || tsfilecheck %s < %t.errors
// CHECK: #error "code that runs before or after main needs GNU C"
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KEEP __attribute__((noinline))

struct large { long numbers[5]; double last; };
struct __attribute__((packed)) odd { char tag; const char *text; short small; };
struct __attribute__((packed)) tiny { char tag; int number; };
struct bits { int low : 3; unsigned middle : 21; long long high : 37; };
struct node { struct node *next; double weight; const char *name; };

extern struct node second;
struct node first = {&second, -0.25, "first??/ \"cbe_alias\"\n"}, second = {&first, 1e300, "second" + 2};
struct odd odds[] = {{'a', "misaligned", -1}, {'b', "pointers", 2}};
long sparse[1000] = {[3] = 1, [900] = -2};
_Thread_local int own = 7;
static _Thread_local int hidden_own = 8;
int v0 = 1, a0 = 2, i = 3, l_main = 4, cbe_ptr = 5, dollar$ = 6;
extern int absent(void) __attribute__((weak));
int other_name(int) __attribute__((alias("twice")));
static jmp_buf landing;

KEEP int twice(int x) { return 2 * x; }
__attribute__((constructor(200))) static void later(void) { puts("later"); }
__attribute__((constructor(150))) static void sooner(void) { puts(odds[0].text); }
__attribute__((destructor)) static void last(void) { puts("last"); }

KEEP struct large changed(struct large copy, signed char step) {
  copy.numbers[4] += step;
  return copy;
}

KEEP double sum(const char *kinds, ...) {
  va_list list, again;
  double total = 0;
  va_start(list, kinds);
  va_copy(again, list);
  total += va_arg(again, int);
  va_end(again);
  for (; *kinds; kinds++) {
    if (*kinds == 'i') total += va_arg(list, int);
    if (*kinds == 'd') total += va_arg(list, double);
    if (*kinds == 's') total += va_arg(list, struct large).last;
    if (*kinds == 't') total += va_arg(list, struct tiny).number;
  }
  va_end(list);
  return total;
}

KEEP void say(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vprintf(format, list);
  va_end(list);
}

// Far more in all than a stack holds.
KEEP long arrays(int size) {
  long total = 0;
  for (int round = 0; round < 2000; round++) {
    volatile char array[size + round];
    array[round] = round;
    total += array[round] & 127;
  }
  return total;
}

KEEP int threaded(const char *code) {
  static void *const targets[] = {&&stop, &&add, &&times};
  static const int distances[] = {0, &&times - &&add};
  int value = 0;
  goto *targets[*code++];
add:
  value += 3;
  goto *targets[*code++];
times:
  value *= 5;
  if (value == 15) goto *(&&add + distances[1]);
  goto *targets[*code++];
stop:
  return value;
}

KEEP const char *word(int number) {
  switch (number) {
    case 0: return "zero";
    case 1: return "one";
    case 2: return "two";
    case 3: return "three";
    default: return "many";
  }
}

KEEP void leave(int how) { longjmp(landing, how); }
static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(int argc, char **argv) {
  printf("%d %s %s %g %s %s %d\n", argc, argv[2], first.name, first.next->next->weight, second.name, odds[1].text, odds[0].small);
  printf("%ld %ld %d %d %d\n", sparse[3], sparse[900], own++ + hidden_own++, v0 + a0 + i + l_main + cbe_ptr + dollar$, absent == 0);
  struct large large = {{1, 2, 3, 4, 5}, 6.5}, result = changed(large, -argc);
  printf("%ld %ld %d\n", large.numbers[4], result.numbers[4], other_name(argc));
  say("%g %Lg %s\n", sum("idstd", 1, 2.5, large, (struct tiny){1, 100}, 0.25), 1.0L / argc, word(argc));
  printf("%ld %d\n", arrays(10000 * argc), threaded("\1\2\1"));
  volatile struct bits bits = {-argc, 1 << 20, -5};
  bits.high *= bits.low;
  printf("%d %u %lld\n", bits.low, bits.middle, (long long)bits.high);
  volatile int jumps = 0;
  if (setjmp(landing) < 3) leave(++jumps);
  atomic_int counter = 5;
  int expected = 8, numbers[] = {3, 1, 2};
  atomic_fetch_add(&counter, argc);
  int swapped = atomic_compare_exchange_strong(&counter, &expected, -1);
  __atomic_fetch_nand((int *)&counter, 6, __ATOMIC_RELAXED);
  atomic_thread_fence(memory_order_acquire);
  qsort(numbers, 3, sizeof(int), compare);
  ldiv_t parts = ldiv(-17, argc);
  printf("%d %d %d %d %ld %ld\n", jumps, swapped, counter, numbers[0], parts.quot, parts.rem);
  printf("%.6f %g %ld %d\n", sqrt(argc) + sinf(argc), floor(-0.5 * argc), lround(2.5 * argc), memcmp(argv[1], "onf", 3) < 0);
}
