; On a host without the JIT, too, a module for another target gets a warning.
; REQUIRES: native
; RUN: env NODE_OPTIONS='-r %S/Inputs/other-host.cjs' tslli %s 2>&1 | tsfilecheck %s
; CHECK: warning: the module is for 'aarch64-unknown-linux-gnu'; running it on x64 linux
target triple = "aarch64-unknown-linux-gnu"

define i32 @main() {
  ret i32 0
}
