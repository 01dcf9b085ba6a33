; RUN: tsopt -passes=slp-vectorizer -verify-each -S %s | tsfilecheck %s

; CHECK-LABEL: @pair(
; CHECK:       [[LOADED:%.*]] = load <2 x double>, ptr %from
; CHECK:       [[SCALED:%.*]] = fmul <2 x double> [[LOADED]],
; CHECK-NEXT:  store <2 x double> [[SCALED]], ptr %to
; CHECK-NEXT:  ret void
define void @pair(ptr noalias %to, ptr %from, double %k) {
  %x = load double, ptr %from
  %kx = fmul double %x, %k
  store double %kx, ptr %to
  %from.y = getelementptr i8, ptr %from, i64 8
  %to.y = getelementptr i8, ptr %to, i64 8
  %y = load double, ptr %from.y
  %ky = fmul double %k, %y
  store double %ky, ptr %to.y
  ret void
}

; The first store may change what the second load reads.
; CHECK-LABEL: @may_overlap(
; CHECK-NOT:   x double>
; CHECK:       ret void
define void @may_overlap(ptr %to, ptr %from, double %k) {
  %x = load double, ptr %from
  %kx = fmul double %x, %k
  store double %kx, ptr %to
  %from.y = getelementptr i8, ptr %from, i64 8
  %to.y = getelementptr i8, ptr %to, i64 8
  %y = load double, ptr %from.y
  %ky = fmul double %y, %k
  store double %ky, ptr %to.y
  ret void
}
