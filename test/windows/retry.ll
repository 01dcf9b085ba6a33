; A phi of a catchswitch is still wanted after the next invoke has left its own value for that phi.
; REQUIRES: llvm, wine
; RUN: llvm-dlltool-22 -m i386:x86-64 -d %S/Inputs/ucrtbase.def -l %t.lib
; RUN: tsllc -filetype=obj -verify-machineinstrs %s -o %t.obj
; RUN: clang-22 --target=x86_64-pc-windows-msvc -fexceptions -fcxx-exceptions -c %S/Inputs/throw.cpp -o %t.throw.obj
; RUN: lld-link-22 /entry:start /subsystem:console /nodefaultlib %t.obj %t.throw.obj %t.lib /out:%t.exe
; RUN: run-windows %t.exe | tsfilecheck %s
; CHECK: first

target triple = "x86_64-pc-windows-msvc"

@first = private constant [6 x i8] c"first\00"
@second = private constant [7 x i8] c"second\00"

declare i32 @__CxxFrameHandler3(...)
declare void @throwIf(i32)
declare i32 @puts(ptr)
declare void @exit(i32)

define void @start() personality ptr @__CxxFrameHandler3 {
entry:
  invoke void @throwIf(i32 1) to label %never unwind label %dispatch
dispatch:
  %failed = phi ptr [ @first, %entry ], [ @second, %retry ]
  %switch = catchswitch within none [label %handler] unwind to caller
handler:
  %pad = catchpad within %switch [ptr null, i32 64, ptr null]
  catchret from %pad to label %retry
retry:
  invoke void @throwIf(i32 0) to label %done unwind label %dispatch
done:
  call i32 @puts(ptr %failed)
  call void @exit(i32 0)
  unreachable
never:
  unreachable
}
