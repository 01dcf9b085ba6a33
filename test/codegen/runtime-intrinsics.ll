; Intrinsics that language run times use. It prints the number of each check that fails.
; REQUIRES: native, arm64
; RUN: tsllc -verify-machineinstrs -filetype=obj %s -o %t.o && gcc %t.o -lm -o %t && %t | tsfilecheck %s
; RUN: tsopt -O2 %s | tsllc -o %t.s && gcc -Wl,-z,execstack %t.s -lm -o %t && %t | tsfilecheck %s
; RUN: sed 's/i256/i64/g' %s | tsllc -mtriple=aarch64-linux-gnu -filetype=obj -o %t.o
; RUN: aarch64-linux-gnu-gcc -Wl,-z,execstack %t.o -lm -o %t && run-arm64 %t | tsfilecheck %s
; RUN: tslli %s | tsfilecheck %s
; CHECK-NOT: fails
; CHECK: done
@format = constant [10 x i8] c"%d fails\0A\00"
@done = constant [5 x i8] c"done\00"
@count = global i64 0
@words = global [5 x i32] [i32 1, i32 2, i32 3, i32 4, i32 5], align 4
declare i32 @printf(ptr, ...)
declare i32 @puts(ptr)
declare i8 @llvm.x86.atomic.sub.cc.i64(ptr, i64, i32 immarg)
declare i8 @llvm.x86.atomic.xor.cc.i64(ptr, i64, i32 immarg)
declare i64 @llvm.x86.atomic.bts.i64(ptr, i8 immarg)
declare i8 @llvm.x86.atomic.btr.rm.i64(ptr, i64)

define void @expect(i32 %number, i64 %value, i64 %wanted) noinline {
  %same = icmp eq i64 %value, %wanted
  br i1 %same, label %good, label %bad
bad:
  call i32 (ptr, ...) @printf(ptr @format, i32 %number, i64 %value)
  br label %good
good:
  ret void
}

define void @expectRounding(i32 %number, i64 %wanted) noinline strictfp {
  %mode = call i32 @llvm.get.rounding() strictfp
  %wide = zext i32 %mode to i64
  call void @expect(i32 %number, i64 %wide, i64 %wanted) strictfp
  ret void
}

define void @environment() strictfp {
  call void @llvm.set.rounding(i32 2) strictfp
  %environment = call i256 @llvm.get.fpenv.i256() strictfp
  call void @llvm.set.rounding(i32 3) strictfp
  %modes = call i64 @llvm.get.fpmode.i64() strictfp
  call void @llvm.reset.fpenv() strictfp
  call void @expectRounding(i32 1, i64 1) strictfp
  call void @llvm.set.fpenv.i256(i256 %environment) strictfp
  call void @expectRounding(i32 2, i64 2) strictfp
  call void @llvm.set.fpmode.i64(i64 %modes) strictfp
  call void @expectRounding(i32 3, i64 3) strictfp
  %half = load volatile double, ptr @half
  %down = call i64 @llvm.experimental.constrained.llrint.i64.f64(double %half, metadata !"round.dynamic", metadata !"fpexcept.strict") strictfp
  call void @expect(i32 4, i64 %down, i64 1) strictfp
  call void @llvm.reset.fpmode() strictfp
  call void @expectRounding(i32 5, i64 1) strictfp
  ret void
}
@half = global double 1.5

define void @flags() {
  %negative = call i8 @llvm.x86.atomic.sub.cc.i64(ptr @count, i64 1, i32 8)
  %nonzero = call i8 @llvm.x86.atomic.xor.cc.i64(ptr @count, i64 -1, i32 5)
  %a = zext i8 %negative to i64
  %b = zext i8 %nonzero to i64
  call void @expect(i32 10, i64 %a, i64 1)
  call void @expect(i32 11, i64 %b, i64 0)
  %clear = call i64 @llvm.x86.atomic.bts.i64(ptr @count, i8 40)
  %set = call i64 @llvm.x86.atomic.bts.i64(ptr @count, i8 40)
  call void @expect(i32 12, i64 %clear, i64 0)
  call void @expect(i32 13, i64 %set, i64 1099511627776)
  %was = call i8 @llvm.x86.atomic.btr.rm.i64(ptr @count, i64 40)
  %c = zext i8 %was to i64
  %left = load i64, ptr @count
  call void @expect(i32 14, i64 %c, i64 1)
  call void @expect(i32 15, i64 %left, i64 0)
  ret void
}

define void @elements() {
  %second = getelementptr i32, ptr @words, i64 1
  %fourth = getelementptr i32, ptr @words, i64 3
  call void @llvm.memmove.element.unordered.atomic.p0.p0.i64(ptr align 4 %second, ptr align 4 @words, i64 16, i32 4)
  %up = load i64, ptr %fourth, align 4
  call void @expect(i32 20, i64 %up, i64 u0x400000003)
  call void @llvm.memmove.element.unordered.atomic.p0.p0.i64(ptr align 4 @words, ptr align 4 %second, i64 16, i32 4)
  call void @llvm.memset.element.unordered.atomic.p0.i32(ptr align 4 %fourth, i8 171, i32 4, i32 2)
  call void @llvm.memcpy.element.unordered.atomic.p0.p0.i64(ptr align 4 @words, ptr align 4 %fourth, i64 4, i32 4)
  call void @llvm.memcpy.element.unordered.atomic.p0.p0.i64(ptr align 4 %second, ptr align 4 %fourth, i64 0, i32 4)
  %down = load i64, ptr @words, align 4
  call void @expect(i32 21, i64 %down, i64 u0x2abababab)
  ret void
}

define ptr @objc_retainAutoreleasedReturnValue(ptr %object) {
  store i64 7, ptr %object
  ret ptr %object
}
define void @objc_storeStrong(ptr %place, ptr %object) {
  store ptr %object, ptr %place
  ret void
}
define ptr @make() noinline {
  ret ptr @count
}
define void @objects() {
  %place = alloca ptr
  %object = call ptr @make() [ "clang.arc.attachedcall"(ptr @llvm.objc.retainAutoreleasedReturnValue) ]
  call void (...) @llvm.objc.clang.arc.noop.use(ptr %object)
  call void @llvm.objc.storeStrong(ptr %place, ptr %object)
  %stored = load ptr, ptr %place
  %mark = load volatile i64, ptr %stored
  call void @expect(i32 30, i64 %mark, i64 7)
  ret void
}
declare ptr @llvm.objc.retainAutoreleasedReturnValue(ptr)

define internal i64 @nested(ptr nest %environment, i64 %x) {
  %y = load i64, ptr %environment
  %sum = add i64 %x, %y
  ret i64 %sum
}
define void @trampoline() {
  %code = alloca [36 x i8], align 16
  %local = alloca i64
  store i64 40, ptr %local
  call void @llvm.init.trampoline(ptr %code, ptr @nested, ptr %local)
  %callee = call ptr @llvm.adjust.trampoline(ptr %code)
  %sum = call i64 %callee(i64 2)
  call void @expect(i32 40, i64 %sum, i64 42)
  ret void
}

define i32 @main() {
  call void @environment()
  call void @flags()
  call void @elements()
  call void @objects()
  call void @trampoline()
  call i32 @puts(ptr @done)
  ret i32 0
}
