; A function that cannot be compiled is an error at its first call if compilation is lazy, and otherwise at once.
; REQUIRES: native
; RUN: for where in '' -remote; do not tslli -jit-kind=orc-lazy $where %s 2>&1 | tsfilecheck %s -check-prefixes=LAZY,CHECK || exit; done
; RUN: not tslli -jit-kind=orc %s 2>&1 | tsfilecheck %s -implicit-check-not=started

; LAZY:      started
; CHECK:     error: {{.*}}no_such_instruction
; CHECK-NOT: handler

@started = private constant [8 x i8] c"started\00"
@goodbye = private constant [8 x i8] c"handler\00"
declare i32 @puts(ptr)
declare i32 @atexit(ptr)

define void @broken() {
  call void asm sideeffect "no_such_instruction", ""()
  ret void
}

define void @handler() {
  call i32 @puts(ptr @goodbye)
  ret void
}

define void @main() {
  call i32 @puts(ptr @started)
  call i32 @atexit(ptr @handler)
  call void @broken()
  ret void
}
