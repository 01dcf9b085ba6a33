; What a COFF object holds, and what is refused.
; REQUIRES: llvm
; RUN: split-file %s %t
; RUN: tsllc -mtriple=x86_64-pc-windows-msvc -filetype=obj %t/module.ll -o %t/module.obj
; RUN: llvm-readobj-22 --unwind --symbols --coff-directives %t/module.obj | tsfilecheck %s

; CHECK: StartAddress: leaf
; CHECK: UnwindCodeCount: 0
; CHECK: StartAddress: framed
; CHECK: FrameRegister: RBP
; CHECK: SAVE_XMM128 reg=XMM6
; CHECK-NEXT: SET_FPREG
; CHECK-NEXT: ALLOC_LARGE size=600{{...}}
; CHECK-NEXT: PUSH_NONVOL reg=RSI
; CHECK-NEXT: PUSH_NONVOL reg=RBP
; CHECK: Selection: Largest
; CHECK-NEXT: }
; CHECK-NEXT: }
; CHECK-NEXT: Symbol {
; CHECK-NEXT: Name: table
; CHECK: Name: .CRT$XCU
; CHECK: Selection: Associative
; CHECK: Directive(s): /DEFAULTLIB:libcmt.lib /EXPORT:data,DATA

; RUN: not tsllc -mtriple=x86_64-pc-windows-msvc %t/seh.ll -o - 2>&1 | tsfilecheck --check-prefix=SEH %s
; SEH: a funclet under a personality other than @__CxxFrameHandler3
; RUN: not tsllc -mtriple=x86_64-pc-windows-msvc %t/guard.ll -o - 2>&1 | tsfilecheck --check-prefix=GUARD %s
; GUARD: the module flag "cfguard" with the value 2 is not supported

;--- module.ll
$table = comdat largest
@data = dllexport global i32 1
@whole = private constant [2 x i32] [i32 1, i32 2], comdat($table)
@table = alias i32, getelementptr (i8, ptr @whole, i64 4)
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 65535, ptr @leaf, ptr @whole }]

define void @leaf() {
  ret void
}

define void @framed() "frame-pointer"="all" {
  %buffer = alloca [600000 x i8]
  call void asm sideeffect "", "r,~{xmm6},~{rsi}"(ptr %buffer)
  ret void
}

!llvm.linker.options = !{!0}
!0 = !{!"/DEFAULTLIB:libcmt.lib"}

;--- seh.ll
declare i32 @__C_specific_handler(...)

define void @f() personality ptr @__C_specific_handler {
  invoke void @f() to label %done unwind label %finally
finally:
  %pad = cleanuppad within none []
  cleanupret from %pad unwind to caller
done:
  ret void
}

;--- guard.ll
!llvm.module.flags = !{!0}
!0 = !{i32 2, !"cfguard", i32 2}
