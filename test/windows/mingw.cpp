// What Windows does differently, in a program of two objects and a DLL. It prints the line of each check that fails.
// REQUIRES: llvm, wine, avx2
// RUN: clang-22 --target=x86_64-w64-mingw32 -O1 -g -fstack-protector-strong -c -emit-llvm %s -o %t.bc
// RUN: clang-22 --target=x86_64-w64-mingw32 -O1 -DOTHER -c %s -o %t.other.o
// RUN: tsllvmc --target=x86_64-w64-mingw32 -O1 -DLIBRARY -shared %s -o %t.dll
// RUN: tsllc -filetype=obj -verify-machineinstrs %t.bc -o %t.o
// RUN: x86_64-w64-mingw32-g++ -fstack-protector %t.o %t.other.o %t.dll -o %t.exe
// RUN: run-windows %t.exe | tsfilecheck %s
// RUN: llvm-dwarfdump-22 --name=perThread %t.o | tsfilecheck --check-prefix=DWARF %s

// Both assemblers take the text, and the other object's copies of the comdats win this time.
// RUN: tsllc -O0 %t.bc -o %t.s
// RUN: clang-22 --target=x86_64-w64-mingw32 -c %t.s -o %t.o
// RUN: x86_64-w64-mingw32-as --fatal-warnings %t.s -o %t.o
// RUN: x86_64-w64-mingw32-g++ -fstack-protector %t.other.o %t.o %t.dll -o %t.exe
// RUN: run-windows %t.exe | tsfilecheck %s

// CHECK-NOT: failed
// CHECK: done
// CHECK-NEXT: destroyed
// DWARF: DW_AT_location (DW_OP_const8u {{.*}}, DW_OP_{{.*}}tls_address)

#define APART __attribute__((noinline))

#ifdef LIBRARY
extern "C" {
__declspec(dllexport) int imported = 5, autoImported = 6;
__declspec(dllexport) int twice(int x) { return 2 * x; }
}
#else
#include <setjmp.h>
#include <stdarg.h>

extern "C" {
int puts(const char *);
void *CreateThread(void *, long long, unsigned (*)(void *), void *, unsigned, unsigned *);
unsigned WaitForSingleObject(void *, unsigned);
}
typedef float Floats __attribute__((vector_size(16)));
typedef float Wide __attribute__((vector_size(32)));

APART inline int counter(int kind) {
  static int count;
  try {
    switch (kind) {
    case 0: return ++count;
    case 1: throw count;
    case 2: return count * 2;
    case 3: return count + 30;
    case 4: return count - 40;
    }
  } catch (int value) {
    return -value;
  }
  return 0;
}
inline int initialised = counter(0);
int countElsewhere();
double scramble(double, bool throws);
__attribute__((sysv_abi)) double systemV(int, double, long long, long long, long long, long long, long long, long long);

#ifdef OTHER
int countElsewhere() { return counter(0) * initialised; }
int replaced() { return 2; }

double scramble(double x, bool throws) {
  __asm__ volatile("xorps %%xmm6, %%xmm6; xorps %%xmm7, %%xmm7; xorl %%esi, %%esi" ::: "xmm6", "xmm7", "rsi");
  if (throws) throw x;
  return x;
}

__attribute__((sysv_abi)) double systemV(int a, double b, long long, long long, long long, long long, long long, long long h) {
  __asm__ volatile("xorps %%xmm6, %%xmm6; xorl %%esi, %%esi; xorl %%edi, %%edi" ::: "xmm6", "rsi", "rdi");
  return a + b + h;
}
#else
#define TEXT(x) #x
#define LINE(x) TEXT(x)
#define REQUIRE(condition) ((condition) || puts("failed at line " LINE(__LINE__)))

extern "C" {
__declspec(dllimport) extern int imported;
extern int autoImported;
__declspec(dllimport) int twice(int);
}
__attribute__((weak)) int replaced() { return 1; }
__attribute__((weak)) int kept() { return 3; }
__attribute__((weak)) int missing();

volatile int one = 1;
thread_local int perThread = 4, zeroed[100];
int order;
__attribute__((constructor(300))) void second() { order = order * 10 + 2 * one; }
__attribute__((constructor(200))) void first() { order = order * 10 + one; }
__attribute__((destructor)) void last() { puts("destroyed"); }

APART double sum(int count, ...) {
  va_list list, copy;
  va_start(list, count);
  va_copy(copy, list);
  double total = 0;
  for (int i = 0; i < count; i++) total += i % 2 ? va_arg(copy, int) : va_arg(copy, double);
  return total;
}

// A new thread has committed only the first pages of its stack.
APART int deep(int size) {
  alignas(64) volatile char fixed[100000];
  fixed[0] = 1;
  volatile char *varying = (char *)__builtin_alloca(size);
  varying[0] = 2;
  try {
    scramble(0, true);
  } catch (double) {
  }
  return fixed[0] + varying[0] + (long long)fixed % 64;
}

unsigned onThread(void *result) {
  *(int *)result = perThread++ + zeroed[99] + deep(200000 * one);
  return 0;
}

APART double acrossCatch(double a, double b, long long c) {
  try {
    scramble(a, true);
  } catch (double thrown) {
    return thrown + a * b + c;
  }
  return 0;
}

APART __attribute__((target("avx2"))) float acrossCall(const Wide *source) {
  Wide value = *source + *source;
  __asm__ volatile("" : "+x"(value));
  scramble(0, false);
  __asm__ volatile("" : "+x"(value));
  return value[7];
}

APART __attribute__((sysv_abi)) double fromSystemV(double x, long long y) { return scramble(x, false) + x + y; }
APART Floats fifth(int, int, int, Floats a, Floats b) { return a + b; }
APART int jumpTo(int (*callee)(int), int x) { return callee(x + 1); }

jmp_buf buffer;
APART void leave() { longjmp(buffer, 5); }

int main() {
  REQUIRE(order == 12);
  REQUIRE(initialised == 1 && countElsewhere() == 2 && counter(one) == -2 && counter(3 * one) == 32);
  REQUIRE(replaced() == 2 && kept() == 3 && missing == nullptr);
  REQUIRE(twice(imported + autoImported) == 22 && jumpTo(twice, one) == 4);
  REQUIRE(sum(6, 0.5, 1, 2.0, 3, 4.0, 5) == 15.5);

  int result = 0;
  perThread = 50;
  WaitForSingleObject(CreateThread(nullptr, 0, onThread, &result, 0, nullptr), -1);
  REQUIRE(result == 7 && perThread == 50);

  double held = one * 1.5;
  REQUIRE(acrossCatch(held, 2, one) + held == 7);
  REQUIRE(systemV(one, held, 0, 0, 0, 0, 0, 4) + fromSystemV(held, one) + held == 12);
  Wide wide = {0, 0, 0, 0, 0, 0, 0, (float)one};
  REQUIRE(acrossCall(&wide) == 2);
  REQUIRE(fifth(0, 0, 0, Floats{0, 0, 0, (float)one}, Floats{0, 0, 0, 2})[3] == 3);

  volatile __int128 large = (__int128)one << 100;
  REQUIRE(large / (large >> 4) == 16 && (double)large == 0x1p100 && (__int128)(held * 0x1p100) == large + large / 2);
  volatile long double extended = 7.5L * one;
  REQUIRE(__builtin_fmodl(extended, 2) == 1.5L && __builtin_powil(extended, one + 1) == 56.25L);
  volatile __float128 quad = one;
  REQUIRE((double)(quad / 4 + quad) == 1.25 && quad > 0);

  int value = setjmp(buffer);
  if (value == 0) leave();
  REQUIRE(value == 5);
  puts("done");
}
#endif
#endif
