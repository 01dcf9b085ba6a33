; The integer rules are checked on all inputs by packages/transforms/test/peepholes.test.ts. Here: the canonical forms,
; and the rules on pointers, memory, floats, vectors and calls.
; RUN: tsopt -passes=inferattrs,instcombine -S %s | tsfilecheck %s
target datalayout = "e-i64:64-n8:16:32:64"

@hello = constant [7 x i8] c"hello\0A\00"
@table = private constant [4 x i32] [i32 1, i32 2, i32 3, i32 4]

declare void @use(...)
declare i64 @strlen(ptr)
declare i32 @memcmp(ptr, ptr, i64)
declare i32 @printf(ptr, ...)
declare ptr @strcpy(ptr, ptr)
declare double @sqrt(double)
declare double @floor(double)
declare ptr @malloc(i64)
declare void @free(ptr)

; CHECK-LABEL: @canonical(
; CHECK-NEXT: %a = shl nsw i32 %x, 3
; CHECK-NEXT: %b = add i32 %x, -1
; CHECK-NEXT: %c = icmp slt i32 %x, 10
; CHECK-NEXT: %d = call i32 @llvm.umin.i32(i32 %x, i32 %y)
; CHECK-NEXT: %e = call i32 @llvm.fshl.i32(i32 %x, i32 %x, i32 5)
; CHECK-NEXT: [[OFFSET:%.*]] = add i32 %y, -48
; CHECK-NEXT: %f = icmp ult i32 [[OFFSET]], 10
define void @canonical(i32 %x, i32 %y) {
  %a = mul nsw i32 8, %x
  %b = sub i32 %x, 1
  %c = icmp sge i32 9, %x
  %less = icmp ult i32 %x, %y
  %d = select i1 %less, i32 %x, i32 %y
  %high = shl i32 %x, 5
  %low = lshr i32 %x, 27
  %e = or i32 %low, %high
  %from = icmp sge i32 %y, 48
  %to = icmp sle i32 %y, 57
  %f = select i1 %from, i1 %to, i1 false
  call void (...) @use(i32 %a, i32 %b, i1 %c, i32 %d, i32 %e, i1 %f)
  ret void
}

; The select hides the poison of %b, which an `and` would not.
; CHECK-LABEL: @logical(
; CHECK-NEXT: select i1 %a, i1 %b, i1 false
define i1 @logical(i1 %a, i1 %b) {
  %r = select i1 %a, i1 %b, i1 false
  ret i1 %r
}

; CHECK-LABEL: @addresses(
; CHECK-NEXT: [[INDEX:%.*]] = sext i32 %i to i64
; CHECK-NEXT: [[ELEMENT:%.*]] = getelementptr inbounds { i32, i64 }, ptr %p, i64 [[INDEX]]
; CHECK-NEXT: %b = getelementptr inbounds nuw i8, ptr [[ELEMENT]], i64 12
; CHECK-NEXT: %before = icmp slt i64 %j, 0
; CHECK-NEXT: @use(ptr %b, i64 %j, i1 %before)
define void @addresses(ptr %p, i32 %i, i64 %j) {
  %a = getelementptr inbounds { i32, i64 }, ptr %p, i32 %i, i32 1
  %b = getelementptr inbounds i32, ptr %a, i64 1
  %end = getelementptr inbounds i32, ptr %p, i64 %j
  %high = ptrtoint ptr %end to i64
  %low = ptrtoint ptr %p to i64
  %bytes = sub i64 %high, %low
  %count = sdiv exact i64 %bytes, 4
  %before = icmp ult ptr %end, %p
  call void (...) @use(ptr %b, i64 %count, i1 %before)
  ret void
}

; CHECK-LABEL: @big_endian_load(
; CHECK-NEXT: [[WHOLE:%.*]] = load i16, ptr %p, align 1
; CHECK-NEXT: call i16 @llvm.bswap.i16(i16 [[WHOLE]])
define i32 @big_endian_load(ptr %p) {
  %a = load i8, ptr %p
  %q = getelementptr i8, ptr %p, i64 1
  %b = load i8, ptr %q
  %wide.a = zext i8 %a to i32
  %wide.b = zext i8 %b to i32
  %high = shl i32 %wide.a, 8
  %r = or i32 %high, %wide.b
  ret i32 %r
}

; CHECK-LABEL: @loads_around_store(
; CHECK-COUNT-2: load i8
define i16 @loads_around_store(ptr %p, ptr %other) {
  %a = load i8, ptr %p
  store i8 0, ptr %other
  %q = getelementptr i8, ptr %p, i64 1
  %b = load i8, ptr %q
  %wide.a = zext i8 %a to i16
  %wide.b = zext i8 %b to i16
  %high = shl i16 %wide.b, 8
  %r = or i16 %high, %wide.a
  ret i16 %r
}

; CHECK-LABEL: @objects(
; CHECK-NEXT: [[COPY:%.*]] = load i32, ptr %q
; CHECK-NEXT: store i32 [[COPY]], ptr %p
; CHECK-NEXT: llvm.memcpy{{.*}}i1 true)
; CHECK-NEXT: getelementptr i32, ptr @table, i64 %i
; CHECK-NEXT: load
; CHECK-NEXT: ret
define i32 @objects(ptr %p, ptr %q, i64 %i) {
  %local = alloca [4 x i32]
  %heap = call ptr @malloc(i64 4)
  store i32 1, ptr %heap
  call void @free(ptr %heap)
  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %q, i64 4, i1 false)
  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %q, i64 4, i1 true)
  call void @llvm.memcpy.p0.p0.i64(ptr %local, ptr @table, i64 16, i1 false)
  %element = getelementptr i32, ptr %local, i64 %i
  %v = load i32, ptr %element
  ret i32 %v
}

; CHECK-LABEL: @library(
; CHECK-NEXT: call i32 @puts(ptr @str)
; CHECK-NEXT: llvm.memcpy{{.*}}@hello, i64 7
; CHECK-NEXT: %kept = call i64 @strlen(ptr @hello)
; CHECK-COUNT-2: load i32
; CHECK: %root = call double @sqrt(double %x)
; CHECK-NEXT: call double @llvm.floor.f64
; CHECK-NEXT: @use(i64 6,
define void @library(ptr %p, ptr %q, double %x) {
  call i32 (ptr, ...) @printf(ptr @hello)
  call ptr @strcpy(ptr %p, ptr @hello)
  %length = call i64 @strlen(ptr @hello)
  %kept = call i64 @strlen(ptr @hello) nobuiltin
  %order = call i32 @memcmp(ptr %p, ptr %q, i64 4)
  %same = icmp eq i32 %order, 0
  %root = call double @sqrt(double %x)
  %whole = call double @floor(double %root)
  call void (...) @use(i64 %length, i64 %kept, i1 %same, double %whole)
  ret void
}

; CHECK-LABEL: @floats(
; CHECK-NEXT: %a = fadd float %x, 0.0
; CHECK-NEXT: %c = fmul float %x, 2.5
; CHECK-NEXT: %d = fdiv float %x, 3.0
; CHECK-NEXT: %e = fsub float %x, %x
; CHECK-NEXT: %g = fmul float %x, %x
; CHECK-NEXT: @use(float %a, float %x, float %c, float %d, float %e, float 0.0{{.*}}, float %g)
define void @floats(float %x) {
  %a = fadd float %x, 0.0
  %b = fadd nsz float %x, 0.0
  %c = fdiv float %x, 4.0
  %d = fdiv float %x, 3.0
  %e = fsub float %x, %x
  %f = fsub nnan float %x, %x
  %wide = fpext float %x to double
  %square = fmul double %wide, %wide
  %g = fptrunc double %square to float
  call void (...) @use(float %a, float %b, float %c, float %d, float %e, float %f, float %g)
  ret void
}

; CHECK-LABEL: @vectors(
; CHECK-NEXT: %a = shl <2 x i32> %v, splat (i32 2)
; CHECK-NEXT: %lane = extractelement <2 x i32> %v, i64 1
; CHECK-NEXT: @use(<2 x i32> %a, <2 x i32> %v, i32 %lane)
define void @vectors(<2 x i32> %v) {
  %a = mul <2 x i32> %v, splat (i32 4)
  %turned = shufflevector <2 x i32> %v, <2 x i32> %v, <2 x i32> <i32 1, i32 2>
  %back = shufflevector <2 x i32> %turned, <2 x i32> poison, <2 x i32> <i32 1, i32 0>
  %bits = bitcast <2 x i32> %v to i64
  %high = lshr i64 %bits, 32
  %lane = trunc i64 %high to i32
  call void (...) @use(<2 x i32> %a, <2 x i32> %back, i32 %lane)
  ret void
}

; CHECK-LABEL: @pair_through_phi(
; CHECK: phi i32
; CHECK-NOT: extractvalue
; CHECK: ret i32
define i32 @pair_through_phi(i1 %c, i32 %x) {
entry:
  br i1 %c, label %then, label %join
then:
  %pair = insertvalue { i1, i32 } { i1 true, i32 poison }, i32 %x, 1
  br label %join
join:
  %result = phi { i1, i32 } [ %pair, %then ], [ zeroinitializer, %entry ]
  %v = extractvalue { i1, i32 } %result, 1
  ret i32 %v
}

; The bytes may hold poison, which undef replaces.
; CHECK-LABEL: @stores_nothing_definite(
; CHECK-NEXT:  store i32 undef, ptr %p
; CHECK-NEXT:  ret void
define void @stores_nothing_definite(ptr %p, ptr %q) {
  store i32 undef, ptr %p
  store i32 poison, ptr %q
  ret void
}
