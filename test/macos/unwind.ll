; The linker takes both kinds of unwind entry, with their personality and exception table. Nothing here runs them.
; REQUIRES: llvm, mach-o
; RUN: tsllc -mtriple=x86_64-apple-macos13 -filetype=obj %s -o %t.o
; RUN: ld64.lld-22 -arch x86_64 -platform_version macos 13 13 -dylib -undefined dynamic_lookup -dead_strip %t.o -o %t.dylib
; RUN: llvm-objdump-22 --unwind-info --dwarf=frames %t.dylib | tsfilecheck --check-prefixes=CHECK,X86 %s
; RUN: tsllc -mtriple=arm64-apple-macos13 -filetype=obj %s -o %t.o
; RUN: ld64.lld-22 -arch arm64 -platform_version macos 13 13 -dylib -undefined dynamic_lookup -dead_strip %t.o -o %t.dylib
; RUN: llvm-objdump-22 --unwind-info --dwarf=frames %t.dylib | tsfilecheck --check-prefixes=CHECK,ARM %s

; CHECK: Personality functions: (count = 1)
; CHECK: LSDA descriptors:
; CHECK-NEXT: [0]: function offset=[[FIRST:0x[0-9a-f]+]], LSDA offset=
; X86: function offset=[[FIRST]], encoding[{{.}}]=0x51010001
; X86-NEXT: encoding[{{.}}]=0x{{.}}4
; ARM: function offset=[[FIRST]], encoding[{{.}}]=0x54000001
; CHECK: encoding[{{.}}]=0x020{{[01]}}0000

@_ZTIi = external constant ptr
declare i32 @__gxx_personality_v0(...)
declare void @work()

define i32 @framed(i32 %kept) "frame-pointer"="all" personality ptr @__gxx_personality_v0 {
  invoke void @work() to label %done unwind label %pad
pad:
  %caught = landingpad { ptr, i32 } catch ptr @_ZTIi
  ret i32 %kept
done:
  call void @work()
  ret i32 %kept
}

define i32 @frameless(i32 %kept) personality ptr @__gxx_personality_v0 {
  invoke void @work() to label %done unwind label %pad
pad:
  %caught = landingpad { ptr, i32 } cleanup
  ret i32 %kept
done:
  call void @work()
  ret i32 %kept
}

define void @leaf() {
  ret void
}
