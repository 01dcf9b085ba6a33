// What each older clang writes is read, upgraded, and behaves as before.
// REQUIRES: llvm, old-llvm, native
// RUN: for version in 13 14 15 16 19; do for level in 0 2; do \
// RUN:   clang++-$version -O$level -g -fPIC -w -c -emit-llvm %s -o - | tsllvm-dis | llvm-as-22 -o %t.bc 2>&1 | count 0 && \
// RUN:   clang++-22 -w %t.bc -o %t && %t | tsfilecheck %s || exit 1; done; done
// CHECK: 2 4 5 7 20 8 32767 4 3 2 0.333 2 12

#include <emmintrin.h>
#include <stdarg.h>
#define APART __attribute__((noinline))

extern "C" int printf(const char *, ...);
__attribute__((weak)) extern int maybe;
thread_local int counter = 3;
int table[4] = {1, 2, 3, 4};
int *middle = &table[2];

namespace outer { int bias; }
enum Wide : long { Low = -1, High = 1L << 40 };
struct Big { long parts[5]; };
struct Base {
  virtual int get(int) { return 1; }
  virtual ~Base() {}
  int bits : 3;
};
struct Derived : Base {
  int get(int x) override { using outer::bias; return x + bias; }
};

APART Big twice(Big big) {
  for (long &part : big.parts) part *= 2;
  return big;
}

APART int sum(int count, ...) {
  va_list list;
  va_start(list, count);
  int total = 0;
  while (count--) total += va_arg(list, int);
  va_end(list);
  return total;
}

APART int computedGoto(int index) {
  static void *labels[] = {&&first, &&second};
  goto *labels[index];
first: return 10;
second: return 20;
}

APART int asmGoto(int x) {
  asm goto("testl %0, %0; jne %l1" : : "r"(x) : "cc" : taken);
  asm volatile("incl %0" : "+m"(x));
  return x;
taken: return 7;
}

APART void throwIfHigh(Wide wide) {
  if (wide == High) throw 5;
}

int main(int one, char **) {
  Base *object = new Derived;
  int caught = 0;
  try { throwIfHigh(one ? High : Low); } catch (int thrown) { caught = thrown; }
  __m128i lanes = _mm_adds_epi16(_mm_set1_epi16(32767), _mm_max_epi16(_mm_set1_epi16(one), _mm_set1_epi16(2)));
  __atomic_fetch_add(&counter, one, __ATOMIC_SEQ_CST);
  __int128 huge = (__int128)one << 100;
  printf("%ld %d %d %d %d %d %d %d %d ", twice({{1, 2, 3, 4, one}}).parts[4], object->get(4), caught, sum(2, 3, 4),
         computedGoto(one), asmGoto(one) + asmGoto(0), _mm_extract_epi16(lanes, 1), counter, *middle);
  // Older LLVMs kept these as constant select, icmp and mul expressions.
  printf("%d %.3Lf %d %ld\n", &maybe ? 1 : 2, one / 3.0L, (int)(huge >> 99), (long)&table[1] * 3 - (long)&table[0] * 3);
  delete object;
}
