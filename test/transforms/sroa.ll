; RUN: tsopt -passes=sroa -S %s | tsfilecheck %s
target datalayout = "e-i64:64-n8:16:32:64"

declare void @escape(ptr)

; CHECK-LABEL: @copied_struct(
; CHECK-NEXT: ret double %d
define double @copied_struct(i32 %i, double %d) {
  %a = alloca { i32, double }
  %b = alloca { i32, double }
  store i32 %i, ptr %a
  %a.1 = getelementptr { i32, double }, ptr %a, i32 0, i32 1
  store double %d, ptr %a.1
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 16, i1 false)
  %b.1 = getelementptr i8, ptr %b, i64 8
  %v = load double, ptr %b.1
  ret double %v
}

; CHECK-LABEL: @packed_pair(
; CHECK-NEXT: [[LOW:%.*]] = zext i32 %x to i64
; CHECK-NEXT: [[BITS:%.*]] = bitcast float %y to i32
; CHECK-NEXT: [[WIDE:%.*]] = zext i32 [[BITS]] to i64
; CHECK-NEXT: [[HIGH:%.*]] = shl nuw i64 [[WIDE]], 32
; CHECK-NEXT: or i64 [[HIGH]], [[LOW]]
define i64 @packed_pair(i32 %x, float %y) {
  %a = alloca { i32, float }
  store i32 %x, ptr %a
  %a.1 = getelementptr i8, ptr %a, i64 4
  store float %y, ptr %a.1
  %v = load i64, ptr %a
  ret i64 %v
}

; CHECK-LABEL: @lanes(
; CHECK-NEXT: insertelement <2 x float> %v, float %y, i64 1
define <2 x float> @lanes(<2 x float> %v, float %y) {
  %a = alloca [2 x float]
  store <2 x float> %v, ptr %a
  %a.1 = getelementptr i8, ptr %a, i64 4
  store float %y, ptr %a.1
  %r = load <2 x float>, ptr %a
  ret <2 x float> %r
}

; CHECK-LABEL: @filled(
; CHECK-NEXT: insertvalue { i16, ptr } poison, i16 257, 0
; CHECK-NEXT: insertvalue { i16, ptr } {{%.*}}, ptr %p, 1
define { i16, ptr } @filled(ptr %p) {
  %a = alloca { i16, ptr }
  call void @llvm.memset.p0.i64(ptr %a, i8 1, i64 16, i1 false)
  %a.1 = getelementptr i8, ptr %a, i64 8
  store ptr %p, ptr %a.1
  %v = load { i16, ptr }, ptr %a
  ret { i16, ptr } %v
}

; CHECK-LABEL: @chosen_reference(
; CHECK-NOT: alloca
; CHECK: select i1 %c, i32 %x, i32 %y
; CHECK: phi i32 [ %x, %entry ], [ [[OTHER:%.*]], %else ]
define i32 @chosen_reference(i1 %c, i32 %x, i32 %y, ptr %other) {
entry:
  %a = alloca i32
  %b = alloca i32
  store i32 %x, ptr %a
  store i32 %y, ptr %b
  %p = select i1 %c, ptr %a, ptr %b
  %v = load i32, ptr %p
  br i1 %c, label %join, label %else
else:
  br label %join
join:
  %q = phi ptr [ %a, %entry ], [ %other, %else ]
  %w = load i32, ptr %q
  %r = add i32 %v, %w
  ret i32 %r
}

; Only the bytes that no scalar access touches stay in memory.
; CHECK-LABEL: @remainder(
; CHECK-NEXT: alloca [56 x i8]
; CHECK-NOT: alloca
; CHECK: store i64 1, ptr %to
define void @remainder(ptr %to, ptr %from) {
  %a = alloca [64 x i8]
  call void @llvm.memcpy.p0.p0.i64(ptr %a, ptr %from, i64 64, i1 false)
  store i64 1, ptr %a
  call void @llvm.memcpy.p0.p0.i64(ptr %to, ptr %a, i64 64, i1 false)
  ret void
}

; CHECK-LABEL: @must_stay(
; CHECK-COUNT-4: alloca [2 x i32]
; CHECK: select i1 %c, ptr %unsafe, ptr %unknown
define i32 @must_stay(i64 %i, i1 %c, ptr %unknown) {
  %indexed = alloca [2 x i32]
  %escapes = alloca [2 x i32]
  %volatile = alloca [2 x i32]
  %unsafe = alloca [2 x i32]
  %p = getelementptr i32, ptr %indexed, i64 %i
  store i32 1, ptr %p
  call void @escape(ptr %escapes)
  store volatile i32 1, ptr %volatile
  %q = select i1 %c, ptr %unsafe, ptr %unknown
  %v = load i32, ptr %q
  ret i32 %v
}

; CHECK-LABEL: @huge_vector(
; CHECK-NEXT: alloca <100000000 x float>
define i8 @huge_vector(<100000000 x float> %v) {
  %a = alloca <100000000 x float>
  store <100000000 x float> %v, ptr %a
  %r = load i8, ptr %a
  ret i8 %r
}
