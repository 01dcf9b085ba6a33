; Vector code takes the instructions that are made for it. neon.c checks what they compute.
; RUN: tsllc %s -verify-machineinstrs -o - | tsfilecheck %s
target triple = "aarch64-unknown-linux-gnu"

; CHECK-LABEL: widening:
; CHECK: umlal {{.*}}.8b
; CHECK: umlal2 {{.*}}.16b
; CHECK: shrn {{.*}}, #4
; CHECK: shrn2 {{.*}}, #4
define <16 x i8> @widening(<16 x i16> %sum, <16 x i8> %a, <16 x i8> %b) {
  %x = zext <16 x i8> %a to <16 x i16>
  %y = zext <16 x i8> %b to <16 x i16>
  %product = mul <16 x i16> %x, %y
  %total = add <16 x i16> %product, %sum
  %scaled = lshr <16 x i16> %total, splat (i16 4)
  %narrow = trunc <16 x i16> %scaled to <16 x i8>
  ret <16 x i8> %narrow
}

; No widening multiplication takes operands of both signs, or a constant that its lanes cannot hold.
; CHECK-LABEL: mixed_signs:
; CHECK-NOT: mull
; CHECK: ret
define <8 x i16> @mixed_signs(<8 x i8> %a, <8 x i8> %b) {
  %x = zext <8 x i8> %a to <8 x i16>
  %y = sext <8 x i8> %b to <8 x i16>
  %first = mul <8 x i16> %x, %y
  %second = mul <8 x i16> %y, splat (i16 128)
  %both = xor <8 x i16> %first, %second
  ret <8 x i16> %both
}

; CHECK-LABEL: count:
; CHECK: cmhi [[MASK:v[0-9]+]].4s
; CHECK-NEXT: sub {{.*}}, [[MASK]].4s
; CHECK-NEXT: addv s
define i32 @count(<4 x i32> %counts, <4 x i32> %a, <4 x i32> %b) {
  %less = icmp ult <4 x i32> %a, %b
  %ones = zext <4 x i1> %less to <4 x i32>
  %more = add <4 x i32> %counts, %ones
  %total = call i32 @llvm.vector.reduce.add(<4 x i32> %more)
  ret i32 %total
}

; CHECK-LABEL: by_lane:
; CHECK: fmla v0.4s, v1.4s, v2.s[3]
; CHECK-NEXT: ret
define <4 x float> @by_lane(<4 x float> %sum, <4 x float> %a, <4 x float> %b) {
  %factor = shufflevector <4 x float> %b, <4 x float> poison, <4 x i32> splat (i32 3)
  %result = call <4 x float> @llvm.fmuladd(<4 x float> %a, <4 x float> %factor, <4 x float> %sum)
  ret <4 x float> %result
}

; CHECK-LABEL: field_of_four:
; CHECK-NOT: tbl
; CHECK-COUNT-3: {{uzp|zip|trn}}
; CHECK-NOT: tbx
define <4 x i32> @field_of_four(<16 x i32> %structures) {
  %field = shufflevector <16 x i32> %structures, <16 x i32> poison, <4 x i32> <i32 1, i32 5, i32 9, i32 13>
  ret <4 x i32> %field
}

; CHECK-LABEL: constants:
; CHECK-DAG: movi {{.*}}.4s, #18, msl #8
; CHECK-DAG: mvni {{.*}}.4s, #128, lsl #24
; CHECK-DAG: fmov {{.*}}.4s, #1.5
define [3 x <4 x i32>] @constants() {
  ret [3 x <4 x i32>] [<4 x i32> splat (i32 u0x12ff), <4 x i32> splat (i32 u0x7fffffff), <4 x i32> splat (i32 u0x3fc00000)]
}

; By way of doubles it would round twice.
; CHECK-LABEL: long_to_float:
; CHECK-COUNT-2: scvtf s{{[0-9]+}}, x
define <2 x float> @long_to_float(<2 x i64> %a) {
  %result = sitofp <2 x i64> %a to <2 x float>
  ret <2 x float> %result
}
