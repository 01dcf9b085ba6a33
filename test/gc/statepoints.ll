; Objects move at every call. Each of the pass and the code generator is paired with LLVM's other half.
; REQUIRES: llvm, native, arm64
; RUN: tsopt -passes=rewrite-statepoints-for-gc -S %s -o %t.ll && tsfilecheck --check-prefix=IR %s < %t.ll
; RUN: llc-22 %t.ll -o %t.s && gcc -no-pie %t.s %S/Inputs/collector.c -o %t && %t | tsfilecheck %s
; RUN: opt-22 -passes=rewrite-statepoints-for-gc %s | tsllc -verify-machineinstrs -frame-pointer=all -o %t.s
; RUN: gcc %t.s %S/Inputs/collector.c -o %t && %t | tsfilecheck %s
; RUN: tsopt -passes='default<O2>,rewrite-statepoints-for-gc' %s | tsllc -mtriple=aarch64-linux-gnu -filetype=obj -o %t.o
; RUN: aarch64-linux-gnu-gcc %t.o %S/Inputs/collector.c -o %t && run-arm64 %t | tsfilecheck %s
; RUN: gcc -c -fPIC %S/Inputs/collector.c -o %t.o && tslli -jit-kind=orc-lazy -extra-object=%t.o %t.ll | tsfilecheck %s
; CHECK: 828
; CHECK-NEXT: 102
; CHECK-NEXT: 203
; CHECK-NEXT: 300
@__LLVM_StackMaps = external global i8
@table = constant ptr @__LLVM_StackMaps
declare ptr addrspace(1) @allocate(i64) "gc-leaf-function"
declare void @show(i64) "gc-leaf-function"
declare void @collect()
declare i32 @__gcc_personality_v0(...)

; A pointer that walks through one object has that object as its base, and needs no phi for it.
; IR-LABEL: @walk(
; IR-NOT: .base
define i64 @walk(ptr addrspace(1) %object) noinline gc "statepoint-example" {
entry:
  br label %loop
loop:
  %p = phi ptr addrspace(1) [ %object, %entry ], [ %next, %loop ]
  %i = phi i64 [ 0, %entry ], [ %j, %loop ]
  %sum = phi i64 [ 0, %entry ], [ %total, %loop ]
  call void @collect()
  %value = load i64, ptr addrspace(1) %p
  %total = add i64 %sum, %value
  %next = getelementptr i64, ptr addrspace(1) %p, i64 1
  %j = add i64 %i, 1
  %more = icmp ult i64 %j, 8
  br i1 %more, label %loop, label %done
done:
  ret i64 %total
}

; IR-LABEL: @choose(
; IR: %p.base = select i1 %c, ptr addrspace(1) %a, ptr addrspace(1) %b
; IR: statepoint{{.*}}(i64 7, {{.*}} "deopt"(i64 5000000000), "gc-live"(ptr addrspace(1) %p, ptr addrspace(1) %p.base)
define i64 @choose(i1 %c) noinline gc "statepoint-example" {
  %a = call ptr addrspace(1) @allocate(i64 100)
  %b = call ptr addrspace(1) @allocate(i64 200)
  %x = getelementptr i64, ptr addrspace(1) %a, i64 2
  %y = getelementptr i64, ptr addrspace(1) %b, i64 3
  %p = select i1 %c, ptr addrspace(1) %x, ptr addrspace(1) %y
  call void @collect() "statepoint-id"="7" [ "deopt"(i64 5000000000) ]
  call void @collect()
  %value = load i64, ptr addrspace(1) %p
  ret i64 %value
}

; IR-LABEL: @invoking(
; IR: %pad = landingpad token
; IR: gc.relocate.p1(token %pad, i32 0, i32 0)
define i64 @invoking(ptr addrspace(1) %object) noinline gc "statepoint-example" personality ptr @__gcc_personality_v0 {
  invoke void @collect() to label %join unwind label %caught
caught:
  %pad = landingpad token cleanup
  br label %join
join:
  %value = load i64, ptr addrspace(1) %object
  ret i64 %value
}

; IR-LABEL: @main(
; IR-NOT: call {{.*}}statepoint
; IR: ret i32 0
define i32 @main() {
  %object = call ptr addrspace(1) @allocate(i64 100)
  %sum = call i64 @walk(ptr addrspace(1) %object)
  call void @show(i64 %sum)
  %first = call i64 @choose(i1 true)
  call void @show(i64 %first)
  %second = call i64 @choose(i1 false)
  call void @show(i64 %second)
  %other = call ptr addrspace(1) @allocate(i64 300)
  %third = call i64 @invoking(ptr addrspace(1) %other)
  call void @show(i64 %third)
  ret i32 0
}
