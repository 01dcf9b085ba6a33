; A later run passes over what an earlier one settled, and so must not look into a call that it has erased since.
; RUN: tsopt -passes=instcombine,simplifycfg,instcombine -S %s | tsfilecheck %s

declare void @use(ptr)

; CHECK-LABEL: @unread(
; CHECK-NOT:   call
; CHECK:       ret void
define void @unread() {
  %slot = alloca [64 x i8]
  call void @llvm.lifetime.start.p0(ptr %slot)
  br i1 false, label %never, label %done
never:
  call void @use(ptr %slot)
  br label %done
done:
  %half = getelementptr i8, ptr %slot, i64 32
  call void @llvm.memset.p0.i64(ptr %half, i8 0, i64 32, i1 false)
  call void @llvm.lifetime.end.p0(ptr %slot)
  ret void
}
