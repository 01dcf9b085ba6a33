// Debug info never changes the code, and variables keep their values through the scalar passes.
// REQUIRES: llvm
// RUN: clang-22 -O2 -Xclang -disable-llvm-passes -emit-llvm -c -g %s -o %t.g.bc
// RUN: tsopt -passes=strip %t.g.bc | tsopt -O2 -S | tsopt -passes=strip -S -o %t.plain.ll
// RUN: tsopt -O2 -verify-each %t.g.bc -S | tsopt -passes=strip -S -o %t.g.ll
// RUN: diff <(grep -v '^!' %t.plain.ll) <(grep -v '^!' %t.g.ll)
// RUN: tsopt -passes=sroa,instcombine -S %t.g.bc | tsfilecheck %s

struct point {
  int x, y;
};
void report(int);

// CHECK-LABEL: define {{.*}}@walk(
// CHECK: #dbg_value(i32 %1, [[ORIGIN:![0-9]+]], !DIExpression(DW_OP_LLVM_fragment, 0, 32)
// CHECK: #dbg_value(i32 0, [[ORIGIN]], !DIExpression(DW_OP_LLVM_fragment, 32, 32)
// CHECK: #dbg_value(i32 %1, {{![0-9]+}}, !DIExpression(DW_OP_plus_uconst, 5, DW_OP_stack_value)
// CHECK: [[STEP:%[0-9]+]] = phi i32
// CHECK: #dbg_value(i32 [[STEP]],
// CHECK: call void @report({{.*}}), !dbg
// CHECK: [[ORIGIN]] = !DILocalVariable(name: "origin"
int walk(const struct point *steps, int count) {
  struct point origin = {count, 0};
  int unused = count + 5;
  for (int i = 0; i < count; i++) {
    struct point step = steps[i];
    if (step.x > 0 && step.y > 0)
      origin.x += step.x;
    else if (step.x == -1 || step.x == -4)
      report(step.y);
    origin.y += step.y < 0 ? -step.y : step.y;
  }
  return origin.x ^ origin.y;
}
