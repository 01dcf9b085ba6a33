// Variables in optimised code: gdb shows the right value, or none.
// RUN: grep '^// GDB:' %s | cut -d: -f2- > %t.gdb
// RUN: clang-22 -g -O2 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc && tsopt -O2 %t.bc -o %t.O2.bc
// RUN: tsllc %t.O2.bc -o %t.s && gcc %t.s -o %t && llvm-dwarfdump-22 -verify %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s --check-prefixes=CHECK,OURS
// LLVM's optimiser leaves #dbg_assign and argument lists.
// RUN: clang-22 -gdwarf-4 -O2 -c -emit-llvm %s -o %t.bc && tsllc %t.bc -filetype=obj -o %t.o && gcc %t.o -o %t
// RUN: llvm-dwarfdump-22 -verify %t && gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// The other formats' lists are only read, not run.
// RUN: clang-22 --target=arm64-apple-macos13 -g -O2 -c -emit-llvm %s -o %t.bc && tsllc %t.bc -filetype=obj -o %t.o
// RUN: llvm-dwarfdump-22 -verify %t.o && llvm-dwarfdump-22 --name=scale %t.o | tsfilecheck %s --check-prefix=ARM64
// RUN: clang-22 --target=x86_64-w64-mingw32 -g -O2 -c -emit-llvm %s -o %t.bc && tsllc %t.bc -filetype=obj -o %t.o
// RUN: llvm-dwarfdump-22 -verify %t.o && llvm-dwarfdump-22 --name=scale %t.o | tsfilecheck %s --check-prefix=WINDOWS
// REQUIRES: llvm, gcc, gdb, native

// ARM64: DW_OP_regx B0
// WINDOWS: DW_OP_reg19 XMM2

volatile int sink;
int values[4] = {3, 5, 7, 9};

__attribute__((noinline)) void stop(void) { sink = 1; }

static int twice(int inner) {
  int doubled = inner * 2;
  stop();
  return doubled + inner;
}

__attribute__((noinline)) double work(int count, long dead, double scale) {
  struct { int low; long high; } pair = {count, 40};
  int *cursor = &values[0];
  int total = 0, skipped = 0;
  sink = dead;
  if (count > 2) skipped = 1;
  for (int index = 0; index < count; index++) total += twice(values[index]);
  return total * scale;
}

int main(void) { return work(sink + 3, sink + 77, sink + 0.5) != 22.5; }

// GDB: break work
// GDB: run
// CHECK: work (count=3, dead=77, scale=0.5)
// GDB: break stop
// GDB: continue
// GDB: continue
// GDB: bt full
// CHECK: #1 {{.*}}twice (inner=5)
// CHECK-NEXT: doubled = 10
// The register of `dead` does not survive a call, and `skipped` must not keep its first value, as it does in LLVM's IR.
// CHECK-NEXT: #2 {{.*}}work (count={{3|<optimized out>}}, dead=<optimized out>, scale=0.5)
// CHECK-DAG: index = 1
// CHECK-DAG: pair = {low = {{3|<optimized out>}}, high = 40}
// CHECK-DAG: cursor = {{.*}} <values>
// CHECK-DAG: total = 9
// OURS-DAG: skipped = {{1|<optimized out>}}
