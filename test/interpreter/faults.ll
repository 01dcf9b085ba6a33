; What the interpreter refuses, and the crashes that it reports.
; RUN: not tslli -force-interpreter -entry-function=assembly %s 2>&1 | tsfilecheck %s --check-prefix=ASM
; RUN: not tslli -force-interpreter -entry-function=threads %s 2>&1 | tsfilecheck %s --check-prefix=THREADS
; RUN: not tslli -force-interpreter -entry-function=handler %s 2>&1 | tsfilecheck %s --check-prefix=HANDLER
; RUN: not tslli -force-interpreter -entry-function=target %s 2>&1 | tsfilecheck %s --check-prefix=TARGET
; RUN: not --crash tslli -force-interpreter -entry-function=null %s 2>&1 | tsfilecheck %s --check-prefix=NULL
; RUN: not --crash tslli -force-interpreter -entry-function=divide %s 2>&1 | tsfilecheck %s --check-prefix=DIVIDE
; RUN: not --crash tslli -force-interpreter -entry-function=endless %s 2>&1 | tsfilecheck %s --check-prefix=ENDLESS
; RUN: sed s/@puts/@no_such_function/ %s | not tslli -force-interpreter -entry-function=null 2>&1 \
; RUN:   | tsfilecheck %s --check-prefix=MISSING
; RUN: env NODE_OPTIONS='-r %S/Inputs/other-host.cjs' not tslli -entry-function=assembly %s 2>&1 \
; RUN:   | tsfilecheck %s --check-prefix=ASM

@text = constant [7 x i8] c"before\00"
declare i32 @puts(ptr)
declare i32 @pthread_create(ptr, ptr, ptr, ptr)
declare ptr @signal(i32, ptr)
declare void @llvm.x86.sse2.lfence()

; MISSING: error: unresolved symbol 'no_such_function'

; ASM: before
; ASM-NEXT: error: in function 'assembly': the interpreter does not support inline assembly ("nop")
define void @assembly() {
  call void asm sideeffect "", "~{memory}"()
  call i32 @puts(ptr @text)
  call void asm sideeffect "nop", ""()
  ret void
}

; THREADS: error: in function 'threads': the interpreter does not support threads ('pthread_create')
define void @threads() {
  %id = alloca i64
  call i32 @pthread_create(ptr %id, ptr null, ptr @threads, ptr null)
  ret void
}

; HANDLER: before
; HANDLER-NEXT: does not support signal handlers ('signal')
define void @handler() {
  call ptr @signal(i32 2, ptr inttoptr (i64 1 to ptr))
  call i32 @puts(ptr @text)
  call ptr @signal(i32 2, ptr @handler)
  ret void
}

; TARGET: does not support the intrinsic 'llvm.x86.sse2.lfence'
define void @target() {
  call void @llvm.x86.sse2.lfence()
  ret void
}

; NULL: error: the program crashed with SIGSEGV: access to the invalid address 0x8
; NULL-NEXT: #0 read_field
; NULL-NEXT: #1 null
define i32 @read_field(ptr %object) {
  %field = getelementptr i8, ptr %object, i64 8
  %value = load i32, ptr %field
  ret i32 %value
}

define i32 @null() {
  %value = call i32 @read_field(ptr null)
  ret i32 %value
}

; DIVIDE: SIGFPE: division by zero
define i32 @divide(i32 %count) {
  %zero = sub i32 %count, 1
  %quotient = udiv i32 1, %zero
  ret i32 %quotient
}

; ENDLESS: SIGSEGV: stack overflow
; ENDLESS-NEXT: #0 endless ({{[0-9]+}} frames)
define void @endless() {
  call void @endless()
  ret void
}
