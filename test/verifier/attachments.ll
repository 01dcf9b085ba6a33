; RUN: not tsllvm-as %s -o /dev/null 2>&1 | tsfilecheck %s -implicit-check-not=": error: "

define void @f(ptr %p, i1 %c) {
  %fine = load i8, ptr %p, !range !{i8 -3, i8 -1, i8 4, i8 -4}, !tbaa !{!2, !1, i64 1}
  %pointer = load ptr, ptr %p, !nonnull !{}, !align !{i64 8}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: !nonnull must be empty
  %again = load ptr, ptr %p, !nonnull !{i64 8}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the intervals of a range overlap
  %a = load i8, ptr %p, !range !{i8 0, i8 5, i8 4, i8 9}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the limits of this range must have type i8
  %b = load i8, ptr %p, !range !{i16 0, i16 5}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: !nonnull only applies to pointers
  %d = load i8, ptr %p, !nonnull !{}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: !align must be a power of two
  %e = load ptr, ptr %p, !align !{i64 3}
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: !tbaa only applies to memory accesses and calls
  %g = add i8 0, 0, !tbaa !{!1, !1, i64 0}
  store i8 0, ptr %p, !tbaa !4
  store i8 0, ptr %p, !noalias !{!5}
  br i1 %c, label %done, label %done, !prof !{!"branch_weights", i32 1}
done:
  ret void
}
; CHECK: :[[@LINE+7]]:{{[0-9]+}}: error: the offset of a TBAA tag must be used up where it reaches a scalar
; CHECK: :[[@LINE+7]]:{{[0-9]+}}: error: an alias scope must have two or three operands
; CHECK: :[[@LINE-6]]:{{[0-9]+}}: error: !prof has 1 branch weight where 2 are needed

!0 = !{!"root"}
!1 = !{!"char", !0, i64 0}
!2 = !{!"pair", !1, i64 0, !1, i64 1}
!4 = !{!2, !1, i64 2}
!5 = distinct !{!5}
