; REQUIRES: native, libgc
; RUN: tslli -load=libgc.so.1 %s | tsfilecheck %s
; RUN: tslli -force-interpreter -load=libgc.so.1 %s 2>&1 | tsfilecheck --check-prefixes=CHECK,INTERPRETED %s
; INTERPRETED: warning: {{.*}} collector {{.*}} is disabled
; CHECK: 1000 2000
; Boehm's collector as a library: one list is held only by a local and one only by a global while garbage is made.
@kept = global ptr null
@fmt = private constant [9 x i8] c"%ld %ld\0A\00"
declare void @GC_init()
declare void @GC_gcollect()
declare noalias ptr @GC_malloc(i64)
declare i32 @printf(ptr, ...)
define ptr @make(i64 %n, i64 %v) noinline {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %i1, %loop ]
  %h = phi ptr [ null, %entry ], [ %c, %loop ]
  %c = call ptr @GC_malloc(i64 16)
  store i64 %v, ptr %c
  %l = getelementptr i8, ptr %c, i64 8
  store ptr %h, ptr %l
  %i1 = add i64 %i, 1
  %more = icmp ult i64 %i1, %n
  br i1 %more, label %loop, label %done
done:
  ret ptr %c
}
define i64 @sum(ptr %h) noinline {
entry:
  br label %loop
loop:
  %p = phi ptr [ %h, %entry ], [ %n, %loop ]
  %s = phi i64 [ 0, %entry ], [ %s1, %loop ]
  %v = load i64, ptr %p
  %s1 = add i64 %s, %v
  %l = getelementptr i8, ptr %p, i64 8
  %n = load ptr, ptr %l
  %end = icmp eq ptr %n, null
  br i1 %end, label %done, label %loop
done:
  ret i64 %s1
}
define void @keep() noinline {
  %g = call ptr @make(i64 1000, i64 2)
  store ptr %g, ptr @kept
  ret void
}
define i32 @main() {
entry:
  call void @GC_init()
  call void @keep()
  %mine = call ptr @make(i64 1000, i64 1)
  br label %churn
churn:
  %i = phi i64 [ 0, %entry ], [ %i1, %churn ]
  call ptr @make(i64 1000, i64 0)
  call void @GC_gcollect()
  %i1 = add i64 %i, 1
  %more = icmp ult i64 %i1, 20
  br i1 %more, label %churn, label %done
done:
  %a = call i64 @sum(ptr %mine)
  %g = load ptr, ptr @kept
  %b = call i64 @sum(ptr %g)
  call i32 (ptr, ...) @printf(ptr @fmt, i64 %a, i64 %b)
  ret i32 0
}
