; RUN: tsopt -passes=inferattrs,function-attrs -verify-each -S %s | tsfilecheck %s

@global = global ptr null
declare void @unknown(ptr)
; CHECK: declare {{.*}}noalias {{.*}}ptr @malloc(
declare ptr @malloc(i64)

; CHECK: Attrs: nofree norecurse nosync nounwind willreturn memory(argmem: readwrite){{$}}
; CHECK-NEXT: @copy(ptr writeonly captures(none) %to, ptr readonly captures(none) %from, ptr readnone captures(address_is_null) %tested)
define i1 @copy(ptr %to, ptr %from, ptr %tested) {
  %value = load i32, ptr %from
  store i32 %value, ptr %to
  %isNull = icmp eq ptr %tested, null
  ret i1 %isNull
}

; A cycle of calls or of blocks may never end.
; CHECK: Attrs: nofree nosync nounwind memory(argmem: read){{$}}
; CHECK-NEXT: @even(ptr readonly captures(none) %p)
define i8 @even(ptr %p) {
  %result = call i8 @odd(ptr %p)
  ret i8 %result
}

define i8 @odd(ptr %p) {
  %byte = load i8, ptr %p
  %next = getelementptr i8, ptr %p, i8 %byte
  %result = call i8 @even(ptr %next)
  ret i8 %result
}

; CHECK: Attrs: nofree norecurse noreturn nosync nounwind memory(none){{$}}
; CHECK-NEXT: @spin()
define void @spin() {
  br label %loop
loop:
  br label %loop
}

; CHECK: define noalias ptr @allocate()
define ptr @allocate() {
  %memory = call ptr @malloc(i64 8)
  ret ptr %memory
}

; CHECK: define ptr @publish()
define ptr @publish() {
  %memory = call ptr @malloc(i64 8)
  store ptr %memory, ptr @global
  ret ptr %memory
}

; CHECK: @same(ptr readnone returned captures(ret: address, provenance) %p)
define ptr @same(ptr %p) {
  ret ptr %p
}

; CHECK: define void @escapes(ptr %p) {
define void @escapes(ptr %p) {
  call void @unknown(ptr %p)
  ret void
}

; CHECK: Attrs: nofree norecurse nounwind{{$}}
; CHECK-NEXT: @device(ptr %p)
define void @device(ptr %p) {
  store volatile i8 0, ptr %p
  ret void
}

; The linker may pick a copy that was optimised otherwise.
; CHECK: define linkonce_odr void @inexact(ptr %p) {
define linkonce_odr void @inexact(ptr %p) {
  ret void
}
