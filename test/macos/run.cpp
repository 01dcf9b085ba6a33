// Mach-O code, linked by LLD with clang's and run on Linux. It prints the line of each check that fails.
// REQUIRES: llvm, mach-o, native
// RUN: clang-22 --target=x86_64-apple-macos13 -O1 -g -fstack-protector-strong -c -emit-llvm %s -o %t.bc
// RUN: clang-22 --target=x86_64-apple-macos13 -O1 -DOTHER -c %s -o %t.other.o
// RUN: llvm-dis-22 %t.bc -o - | tsfilecheck --check-prefix=IR %s
// RUN: tsllc -filetype=obj -verify-machineinstrs %t.bc -o %t.o
// RUN: llvm-dwarfdump-22 --verify --quiet %t.o
// RUN: llvm-objdump-22 --private-headers %t.o | tsfilecheck --check-prefix=HEADERS %s
// RUN: node %S/Inputs/to-elf.mjs x86_64 %t %t.other.o %t.o
// RUN: %t | tsfilecheck %s
// RUN: llvm-nm-22 %t.macho | tsfilecheck --check-prefix=SYMBOLS --implicit-check-not=unused %s
// RUN: tsllc -O0 %t.bc -o %t.s
// RUN: clang-22 --target=x86_64-apple-macos13 -c %t.s -o %t.o
// RUN: node %S/Inputs/to-elf.mjs x86_64 %t %t.o %t.other.o
// RUN: %t | tsfilecheck %s

// RUN: clang-22 --target=arm64-apple-macos13 -O1 -g -fstack-protector-strong -c -emit-llvm %s -o %t.bc
// RUN: clang-22 --target=arm64-apple-macos13 -O1 -DOTHER -c %s -o %t.other.o
// RUN: tsllc -filetype=obj -verify-machineinstrs %t.bc -o %t.o
// RUN: llvm-dwarfdump-22 --verify --quiet %t.o
// RUN: llvm-objdump-22 --private-headers %t.o | tsfilecheck --check-prefix=HEADERS %s
// RUN: node %S/Inputs/to-elf.mjs arm64 %t %t.other.o %t.o
// RUN: qemu-aarch64 %t | tsfilecheck %s
// RUN: llvm-nm-22 %t.macho | tsfilecheck --check-prefix=SYMBOLS --implicit-check-not=unused %s
// RUN: tsllc -O0 %t.bc -o %t.s
// RUN: clang-22 --target=arm64-apple-macos13 -c %t.s -o %t.o
// RUN: node %S/Inputs/to-elf.mjs arm64 %t %t.o %t.other.o
// RUN: qemu-aarch64 %t | tsfilecheck %s

// CHECK-NOT: failed
// CHECK: done
// HEADERS: SUBSECTIONS_VIA_SYMBOLS
// HEADERS: LC_BUILD_VERSION
// HEADERS: minos 13.0
// SYMBOLS: retained
// IR: call void @llvm.experimental.memset.pattern

#include <stdarg.h>

#define APART __attribute__((noinline))

APART inline int counter(int kind) {
  static int count;
  switch (kind) {
  case 0: return ++count;
  case 1: return count * 7;
  case 2: return count ^ 20;
  case 3: return count + 30;
  case 4: return count - 40;
  }
  return 0;
}
int countElsewhere();
long packed(long, long, long, long, long, long, long, long, char, short, char, int, ...);
extern thread_local long shared;
extern int numbers[4];

#ifdef OTHER
int countElsewhere() { return counter(0); }
int replaced() { return 2; }
int numbers[4] = {1, 2, 3, 4};
thread_local long shared = counter(4) * 0 + 9;

long packed(long, long, long, long, long, long, long, long, char a, short b, char c, int d, ...) {
  va_list list;
  va_start(list, d);
  long first = va_arg(list, int);
  return a + b + c + d + first + va_arg(list, double);
}
#else
#define TEXT(x) #x
#define LINE(x) TEXT(x)
#define REQUIRE(condition) ((condition) || puts("failed at line " LINE(__LINE__)))

extern "C" int puts(const char *);
__attribute__((weak)) int replaced() { return 1; }
int unused() { return 5; }
__attribute__((used)) static int retained() { return 6; }

volatile int one = 1;
thread_local int perThread = 4, zeroed[100];
int order, table[100];
const char *volatile names[] = {"first", &"second"[2]};
int *volatile pointers[] = {&table[3], &numbers[2]};
__attribute__((constructor)) void construct() { order = one; }

APART double sum(int count, ...) {
  va_list list, copy;
  va_start(list, count);
  va_copy(copy, list);
  double total = 0.25;
  for (int i = 0; i < count; i++) total += i % 2 ? va_arg(copy, int) : va_arg(copy, double);
  return total;
}

APART double varying(int size, double kept) {
  volatile char fixed[5000], *bytes = (char *)__builtin_alloca(size);
  fixed[0] = 1;
  bytes[0] = 2;
  return sum(0) + fixed[0] + bytes[0] + kept + size;
}

// For macOS, LLVM makes this a call of llvm.experimental.memset.pattern.
APART void fill(int *words, int count) {
  for (int i = 0; i < count; i++) words[i] = 0x01020304;
}

int main() {
  fill(table + 10, 3 * one);
  REQUIRE(table[9] == 0 && table[10] == 0x01020304 && table[12] == 0x01020304 && table[13] == 0);
  REQUIRE(order == 1 && replaced() == 2);
  REQUIRE(counter(0) == 1 && countElsewhere() == 2 && counter(one) == 14 && counter(3 * one) == 32);
  table[3] = 8 * one;
  REQUIRE(*pointers[0] == 8 && *pointers[1] == 3 && numbers[one] == 2 && names[0][0] == 'f' && names[1][0] == 'c');
  perThread += one;
  zeroed[99 * one] = 3;
  REQUIRE(perThread == 5 && zeroed[99] == 3 && zeroed[0] == 0 && shared == 9);
  REQUIRE(sum(4, 0.5, 1, 2.0, 3) == 6.75 && varying(100 * one, 0.5 * one) == 103.75);
  REQUIRE(packed(0, 0, 0, 0, 0, 0, 0, 0, -1, 20, 3, 400, 5000, 6.0) == 5428);
  puts("done");
}
#endif
