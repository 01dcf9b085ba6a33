; An exception from a function that was reached by a tail call, with more or fewer arguments, finds its caller's stack whole.
; REQUIRES: native, arm64
; RUN: tsllc -verify-machineinstrs %s -o %t.s && g++ %t.s -o %t && %t | tsfilecheck %s
; RUN: tsllc -mtriple=aarch64-linux-gnu -filetype=obj %s -o %t.o && aarch64-linux-gnu-g++ %t.o -o %t && run-arm64 %t | tsfilecheck %s
; RUN: tslli %s | tsfilecheck %s
; CHECK: 200000 42
@_ZTIi = external constant ptr
@format = constant [7 x i8] c"%d %d\0A\00"
declare ptr @__cxa_allocate_exception(i64)
declare void @__cxa_throw(ptr, ptr, ptr)
declare ptr @__cxa_begin_catch(ptr)
declare void @__cxa_end_catch()
declare i32 @__gxx_personality_v0(...)
declare i32 @printf(ptr, ...)

define tailcc void @few(i32 %n) {
  %over = icmp eq i32 %n, 0
  br i1 %over, label %throw, label %more
more:
  %m = sub i32 %n, 1
  tail call tailcc void @many([20 x i64] zeroinitializer, i32 %m)
  ret void
throw:
  %object = call ptr @__cxa_allocate_exception(i64 4)
  store i32 1000, ptr %object
  call void @__cxa_throw(ptr %object, ptr @_ZTIi, ptr null)
  unreachable
}

define tailcc void @many([20 x i64] %padding, i32 %n) {
  tail call tailcc void @few(i32 %n)
  ret void
}

define void @between(i32 %n) {
  call tailcc void @many([20 x i64] zeroinitializer, i32 %n)
  ret void
}

define i32 @main() personality ptr @__gxx_personality_v0 {
entry:
  %local = alloca i32
  store volatile i32 42, ptr %local
  br label %loop
loop:
  %sum = phi i32 [ 0, %entry ], [ %next, %caught ]
  %first = icmp eq i32 %sum, 0
  br i1 %first, label %indirectly, label %directly
indirectly:
  invoke void @between(i32 1000000) to label %done unwind label %caught
directly:
  invoke tailcc void @many([20 x i64] zeroinitializer, i32 3) to label %done unwind label %caught
caught:
  %pad = landingpad { ptr, i32 } catch ptr @_ZTIi
  %exception = extractvalue { ptr, i32 } %pad, 0
  %object = call ptr @__cxa_begin_catch(ptr %exception)
  %value = load i32, ptr %object
  call void @__cxa_end_catch()
  %next = add i32 %sum, %value
  %again = icmp ult i32 %next, 200000
  br i1 %again, label %loop, label %done
done:
  %total = phi i32 [ %next, %caught ], [ -1, %directly ], [ -1, %indirectly ]
  %kept = load volatile i32, ptr %local
  call i32 (ptr, ...) @printf(ptr @format, i32 %total, i32 %kept)
  ret i32 0
}
