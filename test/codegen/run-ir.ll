; What no C program says: large aggregates as values, masked accesses, va_arg and guaranteed tail calls.
; REQUIRES: gcc, native
; RUN: tsllc -O0 -verify-machineinstrs %s -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s
; RUN: tsllc -O2 -verify-machineinstrs %s -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s

@format = private constant [13 x i8] c"%ld %ld %ld\0A\00"
@numbers = global [4 x i64] [i64 10, i64 20, i64 30, i64 40]
declare i32 @printf(ptr, ...)

define void @show(i64 %a, i64 %b, i64 %c) {
  call i32 (ptr, ...) @printf(ptr @format, i64 %a, i64 %b, i64 %c)
  ret void
}

%large = type { i8, [50 x i64] }

define %large @bump(%large %old) {
  %x = extractvalue %large %old, 1, 49
  %y = add i64 %x, 100
  %new = insertvalue %large %old, i64 %y, 1, 49
  ret %large %new
}

; Two large values trade places in a loop.
; CHECK: 105 100 5
define void @aggregates() {
entry:
  %five = insertvalue %large zeroinitializer, i64 5, 1, 49
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %a = phi %large [ %five, %entry ], [ %b, %loop ]
  %b = phi %large [ zeroinitializer, %entry ], [ %bumped, %loop ]
  %bumped = call %large @bump(%large %a)
  %next = add i32 %i, 1
  %again = icmp ult i32 %next, 3
  br i1 %again, label %loop, label %done
done:
  %chosen = select i1 %again, %large %a, %large %five
  %x = extractvalue %large %a, 1, 49
  %y = extractvalue %large %b, 1, 49
  %z = extractvalue %large %chosen, 1, 49
  call void @show(i64 %x, i64 %y, i64 %z)
  ret void
}

; A lane that is off is not touched, so its pointer may be null.
; CHECK-NEXT: 20 -1 7
define void @masked() {
  %gathered = call <2 x i64> @llvm.masked.gather(<2 x ptr> <ptr getelementptr (i64, ptr @numbers, i64 1), ptr null>, <2 x i1> <i1 true, i1 false>, <2 x i64> splat (i64 -1))
  call void @llvm.masked.compressstore(<3 x i64> <i64 5, i64 6, i64 7>, ptr @numbers, <3 x i1> <i1 true, i1 false, i1 true>)
  %x = extractelement <2 x i64> %gathered, i32 0
  %y = extractelement <2 x i64> %gathered, i32 1
  %z = load i64, ptr getelementptr (i64, ptr @numbers, i64 1)
  call void @show(i64 %x, i64 %y, i64 %z)
  ret void
}

; CHECK-NEXT: 6 7 8
define void @variadic(i64, i64, i64, i64, i64, ...) {
  %list = alloca [24 x i8], align 8
  call void @llvm.va_start(ptr %list)
  %in_register = va_arg ptr %list, i64
  %real = va_arg ptr %list, double
  %on_stack = va_arg ptr %list, i64
  %whole = fptosi double %real to i64
  call void @show(i64 %in_register, i64 %whole, i64 %on_stack)
  ret void
}

define void @forward(i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, ...) {
  musttail call void (i64, i64, i64, i64, i64, ...) @variadic(i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, ...)
  ret void
}

; The callee has more stack arguments than the caller.
; CHECK-NEXT: 0 7 1
define tailcc void @few(i64 %n) {
  %m = sub i64 %n, 1
  musttail call tailcc void @many(i64 1, i64 2, i64 3, i64 4, i64 5, i64 6, i64 7, i64 %m)
  ret void
}

define tailcc void @many(i64 %a, i64, i64, i64, i64, i64, i64 %g, i64 %n) {
  %stop = icmp eq i64 %n, 0
  br i1 %stop, label %done, label %more
more:
  musttail call tailcc void @few(i64 %n)
  ret void
done:
  call void @show(i64 %n, i64 %g, i64 %a)
  ret void
}

; Each lies just above a tie between two bfloats, and would be a tie if it were first rounded to float or double.
; CHECK-NEXT: 258 1161928703861587968 774
define void @bfloats(double %real, i64 %whole) {
  %a = fptrunc double %real to bfloat
  %b = sitofp i64 %whole to bfloat
  %x = fptosi bfloat %a to i64
  %y = fptosi bfloat %b to i64
  %wide = fpext bfloat %a to double
  %product = fmul double %wide, 3.0
  %z = fptosi double %product to i64
  call void @show(i64 %x, i64 %y, i64 %z)
  ret void
}

; CHECK-NEXT: -42 -2 42
define void @least_dividend(<2 x i8> %x) {
  %q = sdiv <2 x i8> %x, splat (i8 3)
  %r = srem <2 x i8> %x, splat (i8 3)
  %both = shufflevector <2 x i8> %q, <2 x i8> %r, <3 x i32> <i32 0, i32 2, i32 1>
  %wide = sext <3 x i8> %both to <3 x i64>
  %a = extractelement <3 x i64> %wide, i32 0
  %b = extractelement <3 x i64> %wide, i32 1
  %c = extractelement <3 x i64> %wide, i32 2
  call void @show(i64 %a, i64 %b, i64 %c)
  ret void
}

define i32 @main() {
  call void @aggregates()
  call void @masked()
  call void (i64, i64, i64, i64, i64, ...) @forward(i64 1, i64 2, i64 3, i64 4, i64 5, i64 6, double 7.5, i64 8)
  call tailcc void @few(i64 5000000)
  call void @bfloats(double 0x4070100000000001, i64 1157425104234217473)
  call void @least_dividend(<2 x i8> <i8 -128, i8 127>)
  ret i32 0
}
