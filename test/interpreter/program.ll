; Control flow, linkage and memory operations that C does not readily give.
; RUN: echo 'define i32 @replaced() { ret i32 2 }' > %t.ll
; RUN: tslli -force-interpreter -extra-module=%t.ll %s | tsfilecheck %s

@format = constant [10 x i8] c"%d %d %d\0A\00"
@table = global [3 x i32] [i32 10, i32 20, i32 30]
@middle = alias i32, getelementptr (i32, ptr @table, i64 1)
@chosen = ifunc i32 (), ptr @choose
@labels = constant [2 x ptr] [ptr blockaddress(@jump, %one), ptr blockaddress(@jump, %two)]
@distance = constant i32 trunc (i64 sub (i64 ptrtoint (ptr @middle to i64), i64 ptrtoint (ptr @table to i64)) to i32)
declare i32 @printf(ptr, ...)
declare extern_weak void @absent()

define void @show(i32 %a, i32 %b, i32 %c) {
  call i32 (ptr, ...) @printf(ptr @format, i32 %a, i32 %b, i32 %c)
  ret void
}

define weak i32 @replaced() {
  ret i32 1
}

define ptr @choose() {
  ret ptr @replaced
}

define i32 @jump(i64 %index) {
  %entry = getelementptr ptr, ptr @labels, i64 %index
  %target = load ptr, ptr %entry
  indirectbr ptr %target, [label %one, label %two]
one:
  ret i32 1
two:
  ret i32 2
}

; More turns than there may be frames, each with memory of its own.
define i32 @count(ptr byval(i32) %total, i32 %left) {
  %room = alloca [100 x i64]
  %sum = load i32, ptr %total
  %done = icmp eq i32 %left, 0
  br i1 %done, label %end, label %more
more:
  %next = add i32 %sum, 2
  store i32 %next, ptr %total
  %fewer = sub i32 %left, 1
  %result = musttail call i32 @count(ptr byval(i32) %total, i32 %fewer)
  ret i32 %result
end:
  ret i32 %sum
}

define i32 @second(i32 %first, ...) {
  %list = alloca [4 x i64]
  call void @llvm.va_start(ptr %list)
  %skipped = va_arg ptr %list, double
  %value = va_arg ptr %list, i32
  ret i32 %value
}

define i32 @forward(i32 %first, ...) {
  %value = musttail call i32 (i32, ...) @second(i32 %first, ...)
  ret i32 %value
}

define i32 @main() {
  ; CHECK: 2 4 1
  %chosen = call i32 @chosen()
  %distance = load i32, ptr @distance
  %is.absent = icmp eq ptr @absent, null
  %absent = zext i1 %is.absent to i32
  call void @show(i32 %chosen, i32 %distance, i32 %absent)

  ; CHECK-NEXT: 2 2200010 7
  %jumped = call i32 @jump(i64 1)
  %counted = call i32 @count(ptr byval(i32) @table, i32 1100000)
  %forwarded = call i32 (i32, ...) @forward(i32 0, double 1.0, i32 7)
  call void @show(i32 %jumped, i32 %counted, i32 %forwarded)

  ; CHECK-NEXT: 20 25 99
  %old = atomicrmw add ptr @middle, i32 5 seq_cst
  cmpxchg ptr @middle, i32 20, i32 0 seq_cst seq_cst
  %swap = cmpxchg ptr @middle, i32 25, i32 99 seq_cst seq_cst
  %seen = extractvalue { i32, i1 } %swap, 0
  %new = load i32, ptr @middle
  call void @show(i32 %old, i32 %seen, i32 %new)

  ; CHECK-NEXT: 30 -1 0
  %pointers = getelementptr i32, ptr @table, <3 x i8> <i8 2, i8 100, i8 0>
  %lanes = call <3 x i32> @llvm.masked.gather(<3 x ptr> %pointers, <3 x i1> <i1 1, i1 0, i1 1>, <3 x i32> splat (i32 -1))
  call void @llvm.masked.compressstore(<3 x i32> %lanes, ptr @table, <3 x i1> <i1 1, i1 1, i1 0>)
  call void @llvm.masked.store(<3 x i32> zeroinitializer, ptr @table, <3 x i1> <i1 0, i1 0, i1 1>)
  %all = load [3 x i32], ptr @table
  %a = extractvalue [3 x i32] %all, 0
  %b = extractvalue [3 x i32] %all, 1
  %c = extractvalue [3 x i32] %all, 2
  call void @show(i32 %a, i32 %b, i32 %c)
  ret i32 0
}
