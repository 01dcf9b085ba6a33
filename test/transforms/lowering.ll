; RUN: tsopt -passes=lower-expect,lower-constant-intrinsics,lower-switch -S %s | tsfilecheck %s --implicit-check-not='call {{.*}}@llvm' --implicit-check-not='switch i'

declare void @use(...)

; CHECK-LABEL: @expected(
; CHECK: br i1 %c, label %rare, label %exit, !prof [[UNLIKELY:![0-9]+]]
; CHECK: br i1 %other, label %rare, label %exit{{$}}
define void @expected(i64 %x, i1 %other) {
  %hinted = call i64 @llvm.expect.i64(i64 %x, i64 0)
  %c = icmp ne i64 %hinted, 0
  br i1 %c, label %rare, label %exit
rare:
  br i1 %other, label %rare, label %exit
exit:
  ret void
}

; CHECK-LABEL: @constants(
; CHECK-NOT: then:
; CHECK: @use(i64 12, i64 -1, i64 0, i1 true)
define void @constants(ptr %unknown, i32 %x) {
  %local = alloca [16 x i8]
  %inside = getelementptr i8, ptr %local, i64 4
  %a = call i64 @llvm.objectsize.i64.p0(ptr %inside, i1 false, i1 true, i1 false)
  %most = call i64 @llvm.objectsize.i64.p0(ptr %unknown, i1 false, i1 true, i1 false)
  %least = call i64 @llvm.objectsize.i64.p0(ptr %unknown, i1 true, i1 true, i1 false)
  %yes = call i1 @llvm.is.constant.i32(i32 4)
  %no = call i1 @llvm.is.constant.i32(i32 %x)
  br i1 %no, label %then, label %exit
then:
  br label %exit
exit:
  call void (...) @use(i64 %a, i64 %most, i64 %least, i1 %yes)
  ret void
}

; CHECK-LABEL: @cases(
; CHECK: icmp slt i32 %x, 9
; CHECK: [[OFFSET:%.*]] = add i32 %x, -1
; CHECK-NEXT: icmp ult i32 [[OFFSET]], 2
; CHECK: icmp eq i32 %x, 9
define i32 @cases(i32 %x) {
entry:
  switch i32 %x, label %exit [ i32 2, label %low
                               i32 9, label %high
                               i32 1, label %low ]
low:
  br label %exit
high:
  br label %exit
exit:
  %r = phi i32 [ 0, %entry ], [ 1, %low ], [ 2, %high ]
  ret i32 %r
}

; CHECK: [[UNLIKELY]] = !{!"branch_weights", i32 1, i32 2000}
