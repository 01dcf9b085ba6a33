; An object made from plain IR links with wasi-libc, and is the same whatever the number of threads.
; REQUIRES: llvm, wasi
; RUN: tsllc -mtriple=wasm32-wasi -filetype=obj -j1 %s -o %t.o
; RUN: tsllc -mtriple=wasm32-wasi -filetype=obj -j2 %s -o %t.threads.o
; RUN: cmp %t.o %t.threads.o
; RUN: clang-22 -w --target=wasm32-wasi -Wl,--fatal-warnings %t.o -o %t.wasm
; RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm | tsfilecheck %s
; RUN: llvm-readobj-22 --symbols --sections %t.wasm | tsfilecheck %s --check-prefix=SECTIONS
; RUN: node -e "console.log(WebAssembly.Module.exports(new WebAssembly.Module(fs.readFileSync('%t.wasm'))))" | tsfilecheck %s --check-prefix=EXPORTS

; CHECK: far 3 1.5
; SECTIONS: Name: notes
; EXPORTS: 'renamed'

@format = private unnamed_addr constant [12 x i8] c"%s %d %.1f\0A\00"
@0 = private unnamed_addr constant [4 x i8] c"far\00"
@relative = constant [2 x i32] [i32 0, i32 sub (i32 ptrtoint (ptr @0 to i32), i32 ptrtoint (ptr @relative to i32))]
@note = constant [2 x i8] c"hi", section ".custom_section.notes"

declare i32 @printf(ptr, ...)
declare i32 @yield() "wasm-import-module"="wasi_snapshot_preview1" "wasm-import-name"="sched_yield"

define hidden double @remainder_of(double %x) "wasm-export-name"="renamed" {
  %r = frem double %x, 2.0
  ret double %r
}

define i32 @main() {
  %text = call ptr @llvm.load.relative(ptr @relative, i32 4)
  %rounded = call i32 @llvm.lround(double 2.5)
  %rest = call double @remainder_of(double 5.5)
  call i32 (ptr, ...) @printf(ptr @format, ptr %text, i32 %rounded, double %rest)
  %status = call i32 @yield()
  ret i32 %status
}
