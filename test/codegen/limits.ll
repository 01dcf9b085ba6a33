; Values at each limit compile, and those past it are refused by name.
; RUN: split-file %s %t && cd %t && tsopt -O2 within.ll | tsllc -filetype=obj -o /dev/null && tsllc -O0 within.ll
; RUN: for type in i65537 '<1025 x i8>' '{ [16385 x {}] }' '[4611686018427387904 x i64]' '{ ppc_fp128 }'; do \
; RUN:   echo "define void @f($type %%unused) { ret void }" | not tsllc || exit 1; done 2>&1 | tsfilecheck %s
; CHECK: in function @f: the type i65537, which exceeds the limit of 65536 bits, is not supported
; CHECK: the type <1025 x i8>, which exceeds the limit of 1024 lanes,
; CHECK: exceeds the limit of 16384 members for an argument or result,
; CHECK: exceeds the limit of 1 GiB for a value,
; CHECK: the type ppc_fp128 is not supported

; RUN: (for n in $(seq 20000); do echo "%%s$n = type { %%s$((n - 1)) }"; done; cat deep.ll) > chain.ll
; RUN: (not tsllc chain.ll && not tsllc splat.ll && not tsllc frame.ll && not tsllc byval.ll) 2>&1 | tsfilecheck %s -check-prefix MORE
; MORE: exceeds the limit of 512 levels of nesting
; MORE: a constant <4294967295 x i32> in @g exceeds the limit of 65536 lanes
; MORE: in function @f: the stack frame of {{[0-9]+}} bytes exceeds the limit of 2 GiB
; MORE: in function @f: {{.*}}exceed{{.*}} the limit of 1 GiB

; RUN: tsopt -O2 -S reduce.ll | grep 'call i32 @llvm.vector.reduce.add'

;--- reduce.ll
define i32 @f() {
  %sum = call i32 @llvm.vector.reduce.add(<4294967295 x i32> splat (i32 1))
  ret i32 %sum
}
;--- within.ll
define i65536 @wide(i65536 %a, i65536 %b) {
  %sum = add i65536 %a, %b
  ret i65536 %sum
}

define void @long(ptr %p) {
  %a = load <1024 x i7>, ptr %p
  %b = add <1024 x i7> %a, splat (i7 1)
  store <1024 x i7> %b, ptr %p
  ret void
}

define void @large(ptr %p, ptr %q, { {}, [0 x [1000 x i8]] } %empty) {
  %a = load [1073741824 x i8], ptr %p
  store [1073741824 x i8] %a, ptr %q
  ret void
}
;--- deep.ll
%s0 = type { i8 }

define %s20000 @f() {
  ret %s20000 zeroinitializer
}
;--- splat.ll
@g = constant <4294967295 x i32> splat (i32 1)
;--- frame.ll
declare void @use(ptr, ptr)

define void @f() {
  %a = alloca [1500000000 x i8]
  %b = alloca [1500000000 x i8]
  call void @use(ptr %a, ptr %b)
  ret void
}
;--- byval.ll
define i8 @f(ptr byval([3000000000 x i8]) %first, ptr byval(i8) %second) {
  %v = load i8, ptr %second
  ret i8 %v
}
