; RUN: split-file %s %t
; RUN: not tsllc %t/many.ll -o - 2>&1 | tsfilecheck %s --check-prefix=MANY
; RUN: not tsllc %t/frame.ll -o - 2>&1 | tsfilecheck %s --check-prefix=FRAME
; RUN: not tsllc %t/self.ll -o - 2>&1 | tsfilecheck %s --check-prefix=SELF
; RUN: not tsopt -passes=rewrite-statepoints-for-gc -disable-output %t/struct.ll 2>&1 | tsfilecheck %s --check-prefix=STRUCT
; MANY: error: in function @f: passing more than the registers of the calling convention hold is not supported
; FRAME: error: in function @f: ghccc, which takes RBP, in a function that needs a frame pointer is not supported
; SELF: error: in function @f: a guaranteed tail call that changes a register that its caller must keep is not supported
; STRUCT: error: in function @f: an aggregate of managed pointers that lives across a call is not supported

;--- many.ll
define ghccc void @f([11 x i64] %words) {
  ret void
}
;--- frame.ll
define ghccc void @f(i64 %n, ptr %out) {
  %bytes = alloca i8, i64 %n
  store ptr %bytes, ptr %out
  ret void
}
;--- self.ll
define swiftcc void @f(ptr swiftself %self) {
  musttail call swiftcc void @f(ptr swiftself null)
  ret void
}
;--- struct.ll
define { ptr addrspace(1) } @f({ ptr addrspace(1) } %box, ptr %callee) gc "statepoint-example" {
  call void %callee()
  ret { ptr addrspace(1) } %box
}
