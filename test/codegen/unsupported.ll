; What cannot be compiled is refused by name, with its function.
; RUN: split-file %s %t
; RUN: not tsllc %t/scalable.ll -o - 2>&1 | tsfilecheck %s --check-prefix=SCALABLE
; RUN: not tsllc %t/convention.ll -o - 2>&1 | tsfilecheck %s --check-prefix=CONVENTION
; RUN: not tsllc %t/intrinsic.ll -o - 2>&1 | tsfilecheck %s --check-prefix=INTRINSIC
; RUN: not tsllc %t/foreign.ll -o - 2>&1 | tsfilecheck %s --check-prefix=FOREIGN

; SCALABLE: error: in function @f: the type <vscale x 4 x i32> is not supported
; CONVENTION: error: in function @f: the calling convention anyregcc is not supported
; INTRINSIC: error: in function @f: the intrinsic @llvm.coro.size.i32 is not supported
; FOREIGN: error: in function @f: the intrinsic @llvm.aarch64.isb is not supported

;--- scalable.ll
define void @f(ptr %p) {
  store <vscale x 4 x i32> zeroinitializer, ptr %p
  ret void
}
;--- convention.ll
define anyregcc void @f() {
  ret void
}
;--- intrinsic.ll
define i32 @f() {
  %size = call i32 @llvm.coro.size.i32()
  ret i32 %size
}
;--- foreign.ll
declare void @llvm.aarch64.isb(i32)
define void @f() {
  call void @llvm.aarch64.isb(i32 15)
  ret void
}
