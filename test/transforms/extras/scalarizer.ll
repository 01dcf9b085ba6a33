; RUN: tsopt -passes=scalarizer -validate -S %s | tsfilecheck %s

; CHECK-LABEL: @chain(
; CHECK: %sum.i0 = add nsw i8
; CHECK: %sum.i1 = add nsw i8
; CHECK-NOT: insertelement
; CHECK: call i8 @llvm.abs.i8(i8 %sum.i1, i1 false)
; CHECK: freeze i1 %c
; CHECK: %wide = insertelement <2 x i16>
define <2 x i16> @chain(<2 x i8> %x, <2 x i8> %y, i1 %c) {
  %sum = add nsw <2 x i8> %x, %y
  %swapped = shufflevector <2 x i8> %sum, <2 x i8> %y, <2 x i32> <i32 1, i32 2>
  %size = call <2 x i8> @llvm.abs(<2 x i8> %swapped, i1 false)
  %chosen = select i1 %c, <2 x i8> %size, <2 x i8> %sum
  %wide = sext <2 x i8> %chosen to <2 x i16>
  ret <2 x i16> %wide
}

; CHECK-LABEL: @loop(
; CHECK: %v.i1 = phi i8
; CHECK-NOT: x i8>
; CHECK: ret i8 %next.i1
define i8 @loop(<2 x i8> noundef %x) {
entry:
  br label %loop
loop:
  %v = phi <2 x i8> [ %x, %entry ], [ %next, %loop ]
  %next = lshr <2 x i8> %v, <i8 2, i8 1>
  %first = extractelement <2 x i8> %next, i32 0
  %more = icmp ne i8 %first, 0
  br i1 %more, label %loop, label %exit
exit:
  %second = extractelement <2 x i8> %next, i32 1
  ret i8 %second
}

; CHECK-LABEL: @left_alone(
; CHECK-NEXT: load <4 x i8>
; CHECK-NEXT: insertelement <4 x i8> %v, i8 1, i32 %lane
; CHECK-NEXT: @llvm.vector.reverse
; CHECK-NEXT: bitcast <4 x i8>
; CHECK-NEXT: add <vscale
define <2 x i16> @left_alone(ptr %p, i32 %lane, <vscale x 2 x i8> %scalable) {
  %v = load <4 x i8>, ptr %p
  %w = insertelement <4 x i8> %v, i8 1, i32 %lane
  %reversed = call <4 x i8> @llvm.vector.reverse(<4 x i8> %w)
  %pairs = bitcast <4 x i8> %reversed to <2 x i16>
  %twice = add <vscale x 2 x i8> %scalable, %scalable
  ret <2 x i16> %pairs
}
