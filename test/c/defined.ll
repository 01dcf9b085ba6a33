; What is poison or harmless in IR, and would be undefined in the plainest C, is defined. The file is strict C11.
; REQUIRES: gcc, native
; RUN: tsllc -march=c %s -o %t.c
; RUN: gcc -DCBE_GNU=0 -std=c11 -pedantic-errors -fsanitize=undefined,float-cast-overflow -fno-sanitize-recover=all %t.c -o %t -lm
; RUN: %t | tsfilecheck %s
; RUN: gcc -O2 -fstrict-aliasing %t.c -o %t -lm && %t | tsfilecheck %s

@format = private constant [6 x i8] c"%llx\0A\00"
@sink = internal global i64 0
@"not a name" = global { i1, i24, <3 x i1>, half } { i1 true, i24 -2, <3 x i1> <i1 true, i1 false, i1 true>, half 1.5 }
declare i32 @printf(ptr, ...)

define internal void @int(i64 %x) {
  call i32 (ptr, ...) @printf(ptr @format, i64 %x)
  ret void
}

define internal void @drop(i64 %x) {
  store volatile i64 %x, ptr @sink
  ret void
}

define void @poisons(i32 %big, double %nan, ptr %null) {
  %sum = add nsw i32 %big, %big
  %shifted = shl i32 %sum, %big
  %a = zext i32 %shifted to i64
  call void @drop(i64 %a)
  %b = fptosi double %nan to i64
  call void @drop(i64 %b)
  %c = fptoui double -1.0e30 to i64
  call void @drop(i64 %c)
  %wide = zext i32 %big to i200
  %far = lshr i200 1, %wide
  %d = trunc i200 %far to i64
  call void @drop(i64 %d)
  %outside = getelementptr inbounds i64, ptr %null, i64 -5
  %e = ptrtoint ptr %outside to i64
  call void @drop(i64 %e)
  %lanes = insertelement <2 x i64> zeroinitializer, i64 1, i32 %big
  %f = extractelement <2 x i64> %lanes, i32 %big
  call void @drop(i64 %f)
  call void @llvm.memcpy.p0.p0.i64(ptr %null, ptr %null, i64 0, i1 false)
  call void @llvm.memset.p0.i64(ptr %null, i8 0, i64 0, i1 false)
  ret void
}

; CHECK: 1
; CHECK-NEXT: ffffffffffffffff
define void @narrow(i16 %most, i7 %least) {
  %square = mul i16 %most, %most
  %a = zext i16 %square to i64
  call void @int(i64 %a)
  %sign = ashr i7 %least, 6
  %b = sext i7 %sign to i64
  call void @int(i64 %b)
  ret void
}

; CHECK-NEXT: 3f800000
; CHECK-NEXT: 3e0005
; CHECK-NEXT: fffffe
define void @memory(ptr %p, ptr %same) {
  store i32 1, ptr %p, align 1
  store float 1.0, ptr %same, align 1
  %bits = load volatile i32, ptr %p, align 1
  %a = zext i32 %bits to i64
  call void @int(i64 %a)
  %all = load { i1, i24, <3 x i1>, half }, ptr @"not a name"
  %mask = extractvalue { i1, i24, <3 x i1>, half } %all, 2
  %half = extractvalue { i1, i24, <3 x i1>, half } %all, 3
  %m = bitcast <3 x i1> %mask to i3
  %h = bitcast half %half to i16
  %low = zext i3 %m to i64
  %h64 = zext i16 %h to i64
  %high = shl i64 %h64, 8
  %b = or i64 %high, %low
  call void @int(i64 %b)
  %odd = extractvalue { i1, i24, <3 x i1>, half } %all, 1
  %c = zext i24 %odd to i64
  call void @int(i64 %c)
  ret void
}

; CHECK-NEXT: 5555555555555555
; CHECK-NEXT: fffffffffffffffe
; CHECK-NEXT: 47f0000000000000
; CHECK-NEXT: 7
define void @wide(i128 %ones) {
  %third = udiv i128 %ones, 3
  %a = trunc i128 %third to i64
  call void @int(i64 %a)
  %word = lshr i128 %ones, 64
  %square = mul i128 %word, %word
  %top = lshr i128 %square, 64
  %b = trunc i128 %top to i64
  call void @int(i64 %b)
  %rounded = uitofp i128 %ones to double
  %c = bitcast double %rounded to i64
  call void @int(i64 %c)
  switch i128 %ones, label %other [ i128 18446744073709551615, label %other  i128 -1, label %done ]
other:
  br label %done
done:
  %d = phi i64 [ 7, %0 ], [ 8, %other ]
  call void @int(i64 %d)
  ret void
}

; The phis swap.
; CHECK-NEXT: 2
; CHECK-NEXT: fffffffffffffffd
define void @arguments(i32 %count, ...) {
entry:
  %list = alloca [32 x i8], align 8
  call void @llvm.va_start.p0(ptr %list)
  br label %loop
loop:
  %x = phi i64 [ 1, %entry ], [ %y, %loop ]
  %y = phi i64 [ 2, %entry ], [ %x, %loop ]
  %left = phi i32 [ %count, %entry ], [ %next, %loop ]
  %next = sub i32 %left, 1
  %again = icmp ne i32 %next, 0
  br i1 %again, label %loop, label %done
done:
  call void @int(i64 %x)
  %byte = va_arg ptr %list, i8
  %float = va_arg ptr %list, float
  %a = sext i8 %byte to i64
  %b = fptosi float %float to i64
  %product = mul i64 %a, %b
  call void @int(i64 %product)
  ret void
}

define void @main() {
  %bytes = alloca [8 x i8], align 8
  %odd = getelementptr i8, ptr %bytes, i64 1
  call void @poisons(i32 2147483647, double 0x7FF8000000000000, ptr null)
  call void @narrow(i16 -1, i7 -64)
  call void @memory(ptr %odd, ptr %odd)
  call void @wide(i128 -1)
  call void (i32, ...) @arguments(i32 4, i8 -1, float 3.0)
  ret void
}
