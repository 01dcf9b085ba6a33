// REQUIRES: native, llvm, gcc
// RUN: (tsllvmc -dumpmachine; tsllvmc --target=aarch64-linux-gnu -dumpmachine; tsllvmc -dumpversion; \
// RUN:  tsllvmc -print-file-name=libm.so; tsllvmc -print-resource-dir; tsllvmc -Wl,--version; \
// RUN:  tsllvmc --version; tsllvmc --clang=/absent --version; tsllvmc -E -dM - < /dev/null) | tsfilecheck %s
// CHECK: {{^}}x86_64-linux-gnu
// CHECK-NEXT: aarch64-linux-gnu
// CHECK-NEXT: {{^}}22.
// CHECK-NEXT: {{^}}/{{.*}}/libm.so
// CHECK-NEXT: clang/22
// CHECK-NEXT: GNU ld
// CHECK: {{^}}clang version 22.{{.*}} tsllvmc (tsllvm)
// CHECK-NEXT: {{^}}tsllvmc (tsllvm)
// CHECK: #define __clang__ 1

// RUN: tsllvmc -### --sysroot /other %s 2>&1 | tsfilecheck %s -check-prefix=ROOT
// ROOT: clang{{.*}} --sysroot=/other
// ROOT: gcc --sysroot=/other

// A partial link keeps every symbol, even under -flto.
// RUN: tsllvmc -O2 -flto -r %s -o %t.o && tsllvm-nm %t.o | tsfilecheck %s -check-prefix=PARTIAL
// PARTIAL: T twice
// RUN: tsllvmc -static-pie %t.o -o %t && %t && readelf -hl %t | tsfilecheck %s -check-prefix=PIE
// PIE: DYN
// PIE-NOT: INTERP

// RUN: tsllvmc -O2 -march=native -Rpass=inl -c %s -o %t.o 2>&1 | tsfilecheck %s -check-prefix=REMARK
int twice(int x) { return 2 * x; }
// REMARK: remark: {{.*}}probes.c:[[@LINE+1]]:43: 'twice' inlined into 'main'
int main(int count, char **rest) { return twice(count) - 2; }
