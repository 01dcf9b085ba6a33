; Readers simplify constant expressions just as far as LLVM does.
; RUN: tsllvm-as %s -o - | tsllvm-dis - -o - | tsfilecheck %s

@g = global i8 0

; CHECK: @sum = global i64 add (i64 ptrtoint (ptr @g to i64), i64 5)
@sum = global i64 add (i64 2, i64 add (i64 ptrtoint (ptr @g to i64), i64 3))
; CHECK: @narrow = global i32 ptrtoint (ptr @g to i32)
@narrow = global i32 trunc (i64 ptrtoint (ptr @g to i64) to i32)
; CHECK: @back = global ptr inttoptr (i64 ptrtoint (ptr @g to i64) to ptr)
@back = global ptr inttoptr (i64 ptrtoint (ptr @g to i64) to ptr)
; CHECK: @start = global ptr @g
@start = global ptr getelementptr ([2 x i8], ptr @g, i64 0, i64 0)
; CHECK: @ones = global <2 x i32> splat (i32 -1)
@ones = global <2 x i32> bitcast (i64 -1 to <2 x i32>)
; CHECK: @shuffled = global <2 x i8> <i8 2, i8 undef>
@shuffled = global <2 x i8> shufflevector (<2 x i8> <i8 1, i8 2>, <2 x i8> poison, <2 x i32> <i32 1, i32 poison>)
; CHECK: @lanes = global <2 x i64> <i64 ptrtoint (ptr @g to i64), i64 ptrtoint (ptr getelementptr (i8, ptr @g, i64 1) to i64)>
@lanes = global <2 x i64> ptrtoint (<2 x ptr> getelementptr (i8, ptr @g, <2 x i64> <i64 0, i64 1>) to <2 x i64>)
