; REQUIRES: native
; RUN: tslli %s | tsfilecheck %s
; RUN: tslli -force-interpreter %s | tsfilecheck %s
; RUN: tsopt -O2 %s | tsllc -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s
; RUN: tsllc -march=c %s -o %t.c && gcc %t.c -o %t && %t | tsfilecheck %s
; RUN: tslli -jit-kind=wasm %s | tsfilecheck %s
; RUN: tsopt -passes=shadow-stack-gc-lowering %s | tslli -check | tsfilecheck %s
; CHECK: moved 6
; CHECK-NEXT: sum 21
; A moving collector that finds its roots through llvm.gcroot and gc "shadow-stack".
; Each level of a recursion keeps one boxed number; the deepest level walks llvm_gc_root_chain, moves every box
; and spoils the old copy, so each level must read its root again.
@llvm_gc_root_chain = linkonce global ptr null
@moved = private constant [10 x i8] c"moved %d\0A\00"
@sum = private constant [9 x i8] c"sum %ld\0A\00"
declare ptr @malloc(i64)
declare i32 @printf(ptr, ...)
declare void @llvm.gcroot(ptr, ptr)

define void @collect() noinline {
entry:
  %top = load ptr, ptr @llvm_gc_root_chain
  br label %frame
frame:
  %f = phi ptr [ %top, %entry ], [ %up, %move ]
  %n = phi i32 [ 0, %entry ], [ %n1, %move ]
  %end = icmp eq ptr %f, null
  br i1 %end, label %done, label %move
move:
  %slot = getelementptr ptr, ptr %f, i64 2
  %old = load ptr, ptr %slot
  %v = load i64, ptr %old
  %new = call ptr @malloc(i64 8)
  store i64 %v, ptr %new
  store i64 -1000, ptr %old
  store ptr %new, ptr %slot
  %up = load ptr, ptr %f
  %n1 = add i32 %n, 1
  br label %frame
done:
  call i32 (ptr, ...) @printf(ptr @moved, i32 %n)
  ret void
}

define i64 @descend(i64 %depth) noinline gc "shadow-stack" {
entry:
  %root = alloca ptr
  call void @llvm.gcroot(ptr %root, ptr null)
  %box = call ptr @malloc(i64 8)
  store i64 %depth, ptr %box
  store ptr %box, ptr %root
  %last = icmp eq i64 %depth, 1
  br i1 %last, label %bottom, label %deeper
bottom:
  call void @collect()
  br label %out
deeper:
  %d = sub i64 %depth, 1
  %r = call i64 @descend(i64 %d)
  br label %out
out:
  %below = phi i64 [ 0, %bottom ], [ %r, %deeper ]
  %now = load ptr, ptr %root
  %mine = load i64, ptr %now
  %s = add i64 %below, %mine
  ret i64 %s
}

define i32 @main() {
  %s = call i64 @descend(i64 6)
  call i32 (ptr, ...) @printf(ptr @sum, i64 %s)
  ret i32 0
}
