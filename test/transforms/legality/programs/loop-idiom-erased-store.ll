; REQUIRES: native
; RUN: tsopt -passes=loop-idiom %s -o %t.bc; tslli %t.bc || echo "exit $?" > %t.status
; RUN: tsfilecheck --match-full-lines %s < %t.status; rm %t.status
; RUN: tsopt -O2 %s -o %t.bc; tslli %t.bc || echo "exit $?" > %t.status
; RUN: tsfilecheck --match-full-lines %s < %t.status; rm %t.status
; CHECK: exit 6
; Exits 6: two arrays are filled in one loop, and the pass must not look at the store that it has already erased.
@a = global [64 x i32] zeroinitializer
@b = global [64 x i32] zeroinitializer
define i32 @main() {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %p = getelementptr inbounds i32, ptr @a, i64 %i
  store i32 -1, ptr %p
  %q = getelementptr inbounds i32, ptr @b, i64 %i
  store i32 0, ptr %q
  %next = add nuw nsw i64 %i, 1
  %more = icmp ult i64 %next, 64
  br i1 %more, label %loop, label %done
done:
  %x = load i32, ptr getelementptr (i32, ptr @a, i64 63)
  %r = add i32 %x, 7
  ret i32 %r
}
