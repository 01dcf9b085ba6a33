; A crash is reported with a backtrace, and tslli then dies by the same signal.
; REQUIRES: native
; RUN: ulimit -c 0; crash() { tslli "$@" %s; echo "status $?"; }
; RUN: (crash; crash -jit-kind=orc-lazy -remote) 2>&1 | tsfilecheck %s -check-prefix NULL
; RUN: (crash -entry-function=endless; crash -entry-function=wild; crash -entry-function=give_up) 2>&1 | tsfilecheck %s

; NULL:      tslli: error: the program crashed with SIGSEGV ({{.*}}) at address 0x8
; NULL-NEXT: #0 read it
; NULL-NEXT: #1 main
; NULL:      status 139
; NULL:      #0 read it
; NULL-NEXT: #1 main
; NULL:      status 139
define internal i32 @"read it"(ptr %pointer) noinline nounwind {
  %value = load volatile i32, ptr %pointer
  ret i32 %value
}

define i32 @main() nounwind {
  %value = call i32 @"read it"(ptr inttoptr (i64 8 to ptr))
  %result = add i32 %value, 1
  ret i32 %result
}

; CHECK:      SIGSEGV ({{.*}}): stack overflow
; CHECK-NEXT: #0 endless ({{[0-9]+}} frames)
; CHECK:      status 139
define i32 @endless() {
  %value = call i32 @endless()
  %result = add i32 %value, 1
  ret i32 %result
}

; CHECK:      at address 0x0, which it called
; CHECK-NEXT: #0 wild
@target = global ptr null
define i32 @wild() {
  %callee = load ptr, ptr @target
  call void %callee()
  ret i32 0
}

; CHECK: crashed with SIGABRT
; CHECK: abort (libc.so.6)
; CHECK-NEXT: give_up
; CHECK: status 134
declare void @abort()
define void @give_up() {
  call void @abort()
  unreachable
}
