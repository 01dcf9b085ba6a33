; The spellings of LLVM 3.0 to 20.
; RUN: tsllvm-as < %s | tsllvm-dis | tsfilecheck %s

deplibs = [ "m" ]
%node = type { i32, %node* }
%word = type i64
$group = comdat noduplicates

; CHECK:      %node = type { i32, ptr }
; CHECK:      $group = comdat nodeduplicate
; CHECK:      @table = private global [2 x i64] [i64 1, i64 6], comdat($group)
; CHECK-NEXT: @far = unnamed_addr addrspace(1) global ptr addrspace(1) null
; CHECK-NEXT: @slot = global ptr getelementptr inbounds ([2 x i64], ptr @table, i32 0, i32 1)
; CHECK:      @other = weak alias [2 x i64], ptr @table
@table = linker_private global [2 x %word] [i64 1, i64 mul (i64 2, i64 zext (i8 3 to i64))], comdat $group
@far = addrspace(1) unnamed_addr global i8 addrspace(1)* null
@slot = global i64* getelementptr inbounds ([2 x i64]* @table, i32 0, inrange i32 1)
@other = alias weak [2 x i64]* @table

; CHECK: declare void @copy(ptr sret(%node), ptr byval(%node), ptr captures(none)) [[READS:#[0-9]+]]
declare void @copy(%node* sret, %node* byval, i8* nocapture) readonly argmemonly
declare i32 (i8*, ...)* @lookup(i8*)

; CHECK-LABEL: define i32 @old(ptr %list, <2 x ptr> %lanes) personality ptr @printf {
; CHECK-NEXT:  entry:
; CHECK-NEXT:    %head = getelementptr %node, ptr %list, i32 0, i32 0
; CHECK-NEXT:    %spread = getelementptr i16, <2 x ptr> %lanes, <2 x i32> zeroinitializer
; CHECK-NEXT:    %value = load volatile i32, ptr %head, align 4
; CHECK-NEXT:    [[PAIR:%[0-9]+]] = cmpxchg ptr %head, i32 %value, i32 0 acq_rel acquire, align 4
; CHECK-NEXT:    %was = extractvalue { i32, i1 } [[PAIR]], 0
; CHECK-NEXT:    %found = call ptr @lookup(ptr null)
; CHECK-NEXT:    %first = call i32 (ptr, ...) %found(ptr null, i32 %was)
; CHECK-NEXT:    call void asm "", "=*m"(ptr elementtype(i32) %head)
; CHECK-NEXT:    [[LOW:%[a-z0-9]+]] = and i32 ptrtoint (ptr @table to i32), 7
; CHECK-NEXT:    %second = invoke i32 (ptr, ...) @printf(ptr null, i32 [[LOW]])
; CHECK:         landingpad i32
; CHECK-NEXT:      cleanup
define i32 @old(%node* %list, <2 x i16*> %lanes) {
entry:
  %head = getelementptr %node* %list, i32 0, i32 0
  %spread = getelementptr <2 x i16*> %lanes, <2 x i32> zeroinitializer
  %value = volatile load i32* %head
  %was = cmpxchg i32* %head, i32 %value, i32 0 acq_rel
  %found = call i32 (i8*, ...)* @lookup(i8* null)
  %first = call i32 (i8*, ...)* %found(i8* null, i32 %was)
  call void asm "", "=*m"(i32* %head)
  %second = invoke i32 (i8*, ...)* @printf(i8* null, i32 and (i32 ptrtoint ([2 x i64]* @table to i32), i32 7))
      to label %done unwind label %pad
pad:
  %caught = landingpad i32 personality i32 (i8*, ...)* @printf cleanup
  ret i32 %caught
done:
  ret i32 %second
}

; CHECK-LABEL: define ptr @handler()
define void ()* @handler() {
  ret void ()* null
}

declare i32 @printf(i8*, ...)

; CHECK: attributes [[READS]] = { memory(argmem: read) }
; CHECK: !0 = !{i32 7, !"text", !1}
; CHECK: !1 = !{}
!notes = !{!0}
!0 = metadata !{i32 7, metadata !"text", metadata !1}
!1 = metadata !{}
