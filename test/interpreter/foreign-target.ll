; On a host without the JIT, too, a module for another target gets a warning. Its va_list is that target's.
; REQUIRES: native
; RUN: env NODE_OPTIONS='-r %S/Inputs/other-host.cjs' tslli -force-interpreter %s 2>&1 | tsfilecheck %s
; CHECK: warning: the module is for 'aarch64-unknown-linux-gnu'; running it on x64 freebsd
target triple = "aarch64-unknown-linux-gnu"

define i32 @first(i32 %count, ...) {
  %list = alloca { ptr, ptr, ptr, i32, i32 }
  call void @llvm.va_start.p0(ptr %list)
  %stack = load ptr, ptr %list
  %value = load i32, ptr %stack
  ret i32 %value
}

define i32 @main() {
  %seven = call i32 (i32, ...) @first(i32 1, i32 7)
  %status = sub i32 %seven, 7
  ret i32 %status
}
