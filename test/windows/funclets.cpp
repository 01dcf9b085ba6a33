// Microsoft's exception handling, run by Wine's C++ run time.
// REQUIRES: llvm, wine, avx2
// RUN: llvm-dlltool-22 -m i386:x86-64 -d %S/Inputs/ucrtbase.def -l %t.lib
// RUN: clang-22 --target=x86_64-pc-windows-msvc -std=c++17 -fexceptions -fcxx-exceptions -O2 -c -emit-llvm %s -o %t.bc
// RUN: tsllc -filetype=obj -verify-machineinstrs %t.bc -o %t.obj
// RUN: lld-link-22 /entry:start /subsystem:console /nodefaultlib %t.obj %t.lib /out:%t.exe
// RUN: run-windows %t.exe | tsfilecheck --match-full-lines %s

// Unoptimised, with CodeView, and by way of assembly.
// RUN: clang-22 --target=x86_64-pc-windows-msvc -std=c++17 -fexceptions -fcxx-exceptions -g -gcodeview -c -emit-llvm %s -o %t.bc
// RUN: tsllc -O0 %t.bc -o %t.s
// RUN: clang-22 --target=x86_64-pc-windows-msvc -c %t.s -o %t.obj
// RUN: lld-link-22 /entry:start /subsystem:console /nodefaultlib /debug %t.obj %t.lib /out:%t.exe /pdb:%t.pdb
// RUN: run-windows %t.exe | tsfilecheck --match-full-lines %s
// RUN: llvm-pdbutil-22 dump -l -symbols %t.pdb | tsfilecheck --check-prefix=PDB %s

extern "C" {
int puts(const char *);
int putchar(int);
void exit(int);
int _fltused;
}
extern void *const typeInfoTable __asm__("??_7type_info@@6B@") = nullptr;

#define APART __attribute__((noinline))

APART static void say(const char *what, long long number) {
  for (; *what != 0; what++) putchar(*what);
  putchar(' ');
  long long unit = 1;
  while (unit * 10 <= number) unit *= 10;
  for (; unit > 0; unit /= 10) putchar('0' + number / unit % 10);
  puts("");
}

struct Noisy {
  int id;
  Noisy(int id) : id(id) {}
  Noisy(const Noisy &other) : id(other.id + 100) {}
  ~Noisy() { say("drop", id); }
};
struct Base { int code; };
struct Derived : Base {};
struct Big { long long words[4]; };

volatile int zero = 0;

// PDB: funclets.cpp (MD5:
// PDB: [[@LINE+1]] {{0000[0-9A-F]+}}
APART void fail(int kind) {
  if (kind == 1) throw 7;
  if (kind == 2) throw Derived{{8}};
  if (kind == 3) throw Noisy(9);
  if (kind == 4) throw 1.5;
}
// PDB: S_GPROC32 {{.*}} `fail`

// CHECK: drop 2
// CHECK-NEXT: drop 1
// CHECK-NEXT: int 7
APART inline void cleanUp(int kind) {
  Noisy first(1), second(2);
  fail(kind);
}

// The sum and the index live through each catch, in a loop.
// CHECK-NEXT: base 8
// CHECK-NEXT: copy 109
// CHECK-NEXT: drop 109
// CHECK-NEXT: drop 9
// CHECK-NEXT: other 4
// CHECK-NEXT: sum 1231
APART int choose(int end) {
  int sum = 0;
  for (int kind = 0; kind < end; kind++) {
    try {
      if (kind == 1) cleanUp(kind);
      else fail(kind);
      sum += 1000;
    } catch (int number) {
      say("int", number);
      sum += number;
    } catch (const Base &base) {
      say("base", base.code);
      sum += 20;
    } catch (Noisy copy) {
      say("copy", copy.id);
      sum += 200;
    } catch (...) {
      say("other", kind);
      sum += kind;
    }
  }
  return sum;
}

// CHECK-NEXT: inner 8
// CHECK-NEXT: drop 3
// CHECK-NEXT: again 7
// CHECK-NEXT: step 5
// CHECK-NEXT: big 12
APART Big nest(int kind) {
  int step = 4;
  try {
    try {
      fail(zero);
      step = 5;
      fail(kind);
    } catch (int) {
      Noisy held(3);
      try {
        fail(2);
      } catch (Base &base) {
        say("inner", base.code);
      }
      throw;
    }
  } catch (int number) {
    say("again", number);
    say("step", step);
    return {{number, 0, 0, step}};
  }
  return {};
}

// CHECK-NEXT: aligned 8
// CHECK-NEXT: kept 21
APART __attribute__((target("avx2"))) double realigned(int kind, double scale) {
  alignas(64) volatile int cell = 8;
  try {
    fail(kind);
  } catch (Base &base) {
    say("aligned", base.code + (long long)&cell % 64 + cell - 8);
  }
  return scale * 2;
}

// The registers of a caller survive a catch in its callee.
extern "C" void start() {
  double kept = zero + 3.0;
  say("sum", choose(5 + zero));
  Big big = nest(1 + zero);
  say("big", big.words[0] + big.words[3]);
  say("kept", realigned(2 + zero, kept * 3) + kept);
  exit(0);
}
