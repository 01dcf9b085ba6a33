; RUN: tsopt -passes=mergereturn,instnamer -validate -S %s | tsfilecheck %s -check-prefix=MERGED
; RUN: tsopt -passes=break-crit-edges -validate -S %s | tsfilecheck %s -check-prefix=EDGES
; RUN: tsopt -passes=lower-invoke -validate -S %s | tsfilecheck %s -check-prefix=CALLS

; MERGED-LABEL: @exits(i32 %arg)
; MERGED: %i = musttail call
; MERGED-NEXT: ret i32 %i
; MERGED: UnifiedUnreachableBlock: {{.*}} preds = %{{never.*}}, %never
; MERGED: %UnifiedRetVal = phi i32 [ 1, %one ], [ %value, %join ]

; EDGES-LABEL: @exits(
; EDGES: i32 1, label %one
; EDGES: phi i32 [ 5, %entry.join_crit_edge{{[0-9]*}} ], [ 5, %entry.join_crit_edge{{[0-9]*}} ]
define i32 @exits(i32) {
entry:
  switch i32 %0, label %join [ i32 0, label %join  i32 1, label %one  i32 2, label %tail  i32 3, label %never  i32 4, label %never.again ]
one:
  ret i32 1
join:
  %value = phi i32 [ 5, %entry ], [ 5, %entry ]
  ret i32 %value
tail:
  musttail call i32 @quiet(i32 %0)
  ret i32 %1
never:
  unreachable
never.again:
  unreachable
}

; Nothing can stand on an edge to a pad, or on one of an indirectbr.
; EDGES-LABEL: @invokes(
; EDGES-NOT: crit_edge
; CALLS-LABEL: @invokes(
; CALLS: %a = call i32 @quiet(i32 1)
; CALLS-NEXT: br label %second
; CALLS-NOT: landingpad
define i32 @invokes() personality ptr @personality {
  %a = invoke i32 @quiet(i32 1) to label %second unwind label %pad
second:
  %b = invoke i32 @quiet(i32 %a) to label %done unwind label %pad
done:
  ret i32 %b
pad:
  %exception = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %exception
}

define void @indirect() {
  indirectbr ptr blockaddress(@indirect, %first), [ label %first, label %second ]
first:
  br label %second
second:
  ret void
}

declare i32 @quiet(i32) nounwind
declare i32 @personality(...)
