; Metadata that wraps a value names its type, which here nothing else in the module does.
; RUN: tsllvm-as %s -o - | tsllvm-dis | tsfilecheck %s
; CHECK: call void @llvm.watch(metadata i1 %less)
declare void @llvm.watch(metadata)
define void @f(i32 %x) {
  %less = icmp ult i32 %x, 7
  call void @llvm.watch(metadata i1 %less)
  ret void
}
