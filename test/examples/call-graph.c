// REQUIRES: llvm
// RUN: clang-22 -c -emit-llvm %s -o %t.bc
// RUN: %{root}/node_modules/.bin/tsx %{root}/examples/call-graph.ts %t.bc | tsfilecheck --match-full-lines %s
// RUN: not %{root}/node_modules/.bin/tsx %{root}/examples/call-graph.ts %s 2>&1 | tsfilecheck --check-prefix=ERROR %s

// CHECK-DAG: even calls odd
// CHECK-DAG: apply calls nothing, and through a pointer
// CHECK-DAG: main calls {{even, apply|apply, even}}
// CHECK-DAG: Recursive: {{odd, even|even, odd}}
// CHECK-DAG: Recursive: countdown
// CHECK: Never reached: countdown, unused
// ERROR: call-graph: {{.*}}call-graph.c: error: this is C

#include <stdbool.h>

bool odd(int n);
bool even(int n) { return n == 0 || odd(n - 1); }
bool odd(int n) { return n != 0 && even(n - 1); }
int negate(int n) { return -n; }
int apply(int (*function)(int), int n) { return function(n); }
int countdown(int n) { return n > 0 ? countdown(n - 1) : 0; }
int unused(void) { return countdown(3); }
int main(void) { return even(apply(negate, -4)); }
