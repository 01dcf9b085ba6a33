; REQUIRES: native
; RUN: tsopt -passes=tailcallelim %s -o %t.bc; tslli %t.bc || echo "exit $?" > %t.status
; RUN: tsfilecheck --match-full-lines %s < %t.status; rm %t.status
; RUN: tsopt -O2 %s -o %t.bc; tslli %t.bc || echo "exit $?" > %t.status
; RUN: tsfilecheck --match-full-lines %s < %t.status; rm %t.status
; CHECK: exit 120
; Exits 120; tsopt must not crash when the accumulator is returned from a block of its own.
define i32 @f(i32 %n) {
entry:
  %z = icmp eq i32 %n, 0
  br i1 %z, label %base, label %rec
base:
  ret i32 1
rec:
  %m = sub i32 %n, 1
  %r = call i32 @f(i32 %m)
  %k = add i32 %n, 3
  %x = mul nsw i32 %r, %k
  br label %out
out:
  ret i32 %x
}
define i32 @main() { %r = call i32 @f(i32 3)
 ret i32 %r }
