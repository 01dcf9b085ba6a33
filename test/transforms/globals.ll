; RUN: tsopt -passes=globalopt -S %s | tsfilecheck %s -check-prefix=OPT
; RUN: tsopt -passes=globaldce -S %s | tsfilecheck %s -check-prefix=DCE -implicit-check-not=@dead
; RUN: tsopt -passes=constmerge -S %s | tsfilecheck %s -check-prefix=MERGE
; RUN: tsopt -passes=elim-avail-extern -S %s | tsfilecheck %s -check-prefix=EXTERN
; RUN: tsopt -internalize -internalize-public-api-list='ma*n' -S %s | tsfilecheck %s -check-prefix=INTERNAL
; RUN: tsopt -strip -S %s | tsfilecheck %s -check-prefix=STRIP -implicit-check-not=%value
; RUN: tsopt -strip-dead-prototypes -S %s | tsfilecheck %s -check-prefix=EXTERN-KEPT -implicit-check-not=dead.declaration

$pair = comdat any

; OPT:     @unwritten = internal unnamed_addr constant i32 5
; OPT-NOT: @unread =
; OPT:     @counter = internal unnamed_addr global
; OPT:     @escaped = internal global
; OPT:     @volatile = internal global
; OPT:     @visible = global
; OPT-NOT: @llvm.global_ctors
; INTERNAL: @visible = internal global
; INTERNAL: @pinned = global
; STRIP:   @0 = internal global i32 5
; STRIP:   @visible = global
@unwritten = internal global i32 5
@unread = internal global i32 0
@counter = internal global i32 0
@escaped = internal global i32 0
@volatile = internal global i32 0
@visible = global i32 0
@pinned = global i32 0
@llvm.used = appending global [1 x ptr] [ptr @pinned], section "llvm.metadata"
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @empty, ptr null }]

; MERGE:     @first = private unnamed_addr constant [2 x i8] c"hi", align 4
; MERGE-NOT: @second
; MERGE:     @significant = private constant
@first = private unnamed_addr constant [2 x i8] c"hi", align 1
@second = private unnamed_addr constant [2 x i8] c"hi", align 4
@significant = private constant [2 x i8] c"ho"
@significant.too = private constant [2 x i8] c"ho"

; A comdat stays whole.
; DCE: @partner = linkonce_odr global
@partner = linkonce_odr global i32 0, comdat($pair)
@dead.table = internal global ptr @dead.cycle
@alias = internal alias void (), ptr @empty

declare void @use(...)
declare void @dead.declaration()

define internal void @empty() {
  ret void
}

define internal ptr @dead.cycle() {
  ret ptr @dead.table
}

define linkonce_odr void @pair() comdat {
  ret void
}

; EXTERN: declare void @elsewhere()
; EXTERN-KEPT: define available_externally void @elsewhere()
define available_externally void @elsewhere() {
  ret void
}

; OPT-LABEL: @main(
; OPT-NOT:   @unread
; OPT:       store i32 %value, ptr @counter
; OPT:       call void @empty()
; MERGE:     @use(ptr @escaped, ptr @first, ptr @first, ptr @significant, ptr @significant.too
; INTERNAL:  define i32 @main(
define i32 @main() {
  %value = load i32, ptr @unwritten
  store i32 %value, ptr @unread
  store i32 %value, ptr @counter
  store volatile i32 1, ptr @volatile
  call void (...) @use(ptr @escaped, ptr @first, ptr @second, ptr @significant, ptr @significant.too, ptr @pair, ptr @elsewhere)
  call void @alias()
  %count = load i32, ptr @counter
  ret i32 %count
}
