; The intrinsics that plain IR has replaced give the same code as they do when LLVM upgrades them.
; REQUIRES: llvm
; RUN: compile() { opt-22 -O2 | llc-22 -mtriple=x86_64 -mcpu=haswell; }
; RUN: tsllvm-as < %s > %t.bc && tsllvm-dis < %t.bc | not grep llvm.x86
; RUN: diff <(compile < %t.bc) <(compile < %s)

declare <8 x i16> @llvm.x86.sse2.pmaxs.w(<8 x i16>, <8 x i16>)
define <8 x i16> @sse2.pmaxs.w(<8 x i16> %a, <8 x i16> %b) {
  %r = call <8 x i16> @llvm.x86.sse2.pmaxs.w(<8 x i16> %a, <8 x i16> %b)
  ret <8 x i16> %r
}

declare <16 x i8> @llvm.x86.sse41.pminsb(<16 x i8>, <16 x i8>)
define <16 x i8> @sse41.pminsb(<16 x i8> %a, <16 x i8> %b) {
  %r = call <16 x i8> @llvm.x86.sse41.pminsb(<16 x i8> %a, <16 x i8> %b)
  ret <16 x i8> %r
}

declare <4 x i32> @llvm.x86.sse41.pmaxud(<4 x i32>, <4 x i32>)
define <4 x i32> @sse41.pmaxud(<4 x i32> %a, <4 x i32> %b) {
  %r = call <4 x i32> @llvm.x86.sse41.pmaxud(<4 x i32> %a, <4 x i32> %b)
  ret <4 x i32> %r
}

declare <16 x i8> @llvm.x86.sse2.paddus.b(<16 x i8>, <16 x i8>)
define <16 x i8> @sse2.paddus.b(<16 x i8> %a, <16 x i8> %b) {
  %r = call <16 x i8> @llvm.x86.sse2.paddus.b(<16 x i8> %a, <16 x i8> %b)
  ret <16 x i8> %r
}

declare <8 x i16> @llvm.x86.sse2.psubs.w(<8 x i16>, <8 x i16>)
define <8 x i16> @sse2.psubs.w(<8 x i16> %a, <8 x i16> %b) {
  %r = call <8 x i16> @llvm.x86.sse2.psubs.w(<8 x i16> %a, <8 x i16> %b)
  ret <8 x i16> %r
}

declare <8 x i16> @llvm.x86.ssse3.pabs.w.128(<8 x i16>)
define <8 x i16> @ssse3.pabs.w.128(<8 x i16> %a) {
  %r = call <8 x i16> @llvm.x86.ssse3.pabs.w.128(<8 x i16> %a)
  ret <8 x i16> %r
}

declare <4 x float> @llvm.x86.sse.sqrt.ps(<4 x float>)
define <4 x float> @sse.sqrt.ps(<4 x float> %a) {
  %r = call <4 x float> @llvm.x86.sse.sqrt.ps(<4 x float> %a)
  ret <4 x float> %r
}

declare <2 x double> @llvm.x86.sse2.sqrt.sd(<2 x double>)
define <2 x double> @sse2.sqrt.sd(<2 x double> %a) {
  %r = call <2 x double> @llvm.x86.sse2.sqrt.sd(<2 x double> %a)
  ret <2 x double> %r
}

declare <4 x float> @llvm.x86.sse.sub.ss(<4 x float>, <4 x float>)
define <4 x float> @sse.sub.ss(<4 x float> %a, <4 x float> %b) {
  %r = call <4 x float> @llvm.x86.sse.sub.ss(<4 x float> %a, <4 x float> %b)
  ret <4 x float> %r
}

declare <4 x float> @llvm.x86.fma.vfnmsub.ps(<4 x float>, <4 x float>, <4 x float>)
define <4 x float> @fma.vfnmsub.ps(<4 x float> %a, <4 x float> %b, <4 x float> %c) {
  %r = call <4 x float> @llvm.x86.fma.vfnmsub.ps(<4 x float> %a, <4 x float> %b, <4 x float> %c)
  ret <4 x float> %r
}

declare <2 x double> @llvm.x86.fma.vfmadd.sd(<2 x double>, <2 x double>, <2 x double>)
define <2 x double> @fma.vfmadd.sd(<2 x double> %a, <2 x double> %b, <2 x double> %c) {
  %r = call <2 x double> @llvm.x86.fma.vfmadd.sd(<2 x double> %a, <2 x double> %b, <2 x double> %c)
  ret <2 x double> %r
}

declare <4 x i32> @llvm.x86.sse2.pcmpgt.d(<4 x i32>, <4 x i32>)
define <4 x i32> @sse2.pcmpgt.d(<4 x i32> %a, <4 x i32> %b) {
  %r = call <4 x i32> @llvm.x86.sse2.pcmpgt.d(<4 x i32> %a, <4 x i32> %b)
  ret <4 x i32> %r
}

declare <4 x i32> @llvm.x86.sse41.pmovsxbd(<16 x i8>)
define <4 x i32> @sse41.pmovsxbd(<16 x i8> %a) {
  %r = call <4 x i32> @llvm.x86.sse41.pmovsxbd(<16 x i8> %a)
  ret <4 x i32> %r
}

declare <2 x double> @llvm.x86.sse2.cvtdq2pd(<4 x i32>)
define <2 x double> @sse2.cvtdq2pd(<4 x i32> %a) {
  %r = call <2 x double> @llvm.x86.sse2.cvtdq2pd(<4 x i32> %a)
  ret <2 x double> %r
}

declare <2 x double> @llvm.x86.sse2.cvtps2pd(<4 x float>)
define <2 x double> @sse2.cvtps2pd(<4 x float> %a) {
  %r = call <2 x double> @llvm.x86.sse2.cvtps2pd(<4 x float> %a)
  ret <2 x double> %r
}

declare <2 x double> @llvm.x86.sse2.cvtsi2sd(<2 x double>, i32)
define <2 x double> @sse2.cvtsi2sd(<2 x double> %a) {
  %r = call <2 x double> @llvm.x86.sse2.cvtsi2sd(<2 x double> %a, i32 -7)
  ret <2 x double> %r
}

declare <2 x double> @llvm.x86.sse2.cvtss2sd(<2 x double>, <4 x float>)
define <2 x double> @sse2.cvtss2sd(<2 x double> %a, <4 x float> %b) {
  %r = call <2 x double> @llvm.x86.sse2.cvtss2sd(<2 x double> %a, <4 x float> %b)
  ret <2 x double> %r
}

declare <2 x i64> @llvm.x86.sse2.pmulu.dq(<4 x i32>, <4 x i32>)
define <2 x i64> @sse2.pmulu.dq(<4 x i32> %a, <4 x i32> %b) {
  %r = call <2 x i64> @llvm.x86.sse2.pmulu.dq(<4 x i32> %a, <4 x i32> %b)
  ret <2 x i64> %r
}

declare <2 x i64> @llvm.x86.sse41.pmuldq(<4 x i32>, <4 x i32>)
define <2 x i64> @sse41.pmuldq(<4 x i32> %a, <4 x i32> %b) {
  %r = call <2 x i64> @llvm.x86.sse41.pmuldq(<4 x i32> %a, <4 x i32> %b)
  ret <2 x i64> %r
}

declare <8 x i16> @llvm.x86.sse41.pblendw(<8 x i16>, <8 x i16>, i8)
define <8 x i16> @sse41.pblendw(<8 x i16> %a, <8 x i16> %b) {
  %r = call <8 x i16> @llvm.x86.sse41.pblendw(<8 x i16> %a, <8 x i16> %b, i8 105)
  ret <8 x i16> %r
}

declare <4 x i32> @llvm.x86.sse2.pshuf.d(<4 x i32>, i8)
define <4 x i32> @sse2.pshuf.d(<4 x i32> %a) {
  %r = call <4 x i32> @llvm.x86.sse2.pshuf.d(<4 x i32> %a, i8 27)
  ret <4 x i32> %r
}

declare <8 x i16> @llvm.x86.sse2.pshufl.w(<8 x i16>, i8)
define <8 x i16> @sse2.pshufl.w(<8 x i16> %a) {
  %r = call <8 x i16> @llvm.x86.sse2.pshufl.w(<8 x i16> %a, i8 30)
  ret <8 x i16> %r
}

declare <8 x i16> @llvm.x86.sse2.pshufh.w(<8 x i16>, i8)
define <8 x i16> @sse2.pshufh.w(<8 x i16> %a) {
  %r = call <8 x i16> @llvm.x86.sse2.pshufh.w(<8 x i16> %a, i8 30)
  ret <8 x i16> %r
}

declare <4 x double> @llvm.x86.avx.vpermil.pd.256(<4 x double>, i8)
define <4 x double> @avx.vpermil.pd.256(<4 x double> %a) {
  %r = call <4 x double> @llvm.x86.avx.vpermil.pd.256(<4 x double> %a, i8 6)
  ret <4 x double> %r
}

declare <2 x i64> @llvm.x86.sse2.psll.dq(<2 x i64>, i32)
define <2 x i64> @sse2.psll.dq(<2 x i64> %a) {
  %r = call <2 x i64> @llvm.x86.sse2.psll.dq(<2 x i64> %a, i32 24)
  ret <2 x i64> %r
}

declare <4 x i64> @llvm.x86.avx2.psrl.dq.bs(<4 x i64>, i32)
define <4 x i64> @avx2.psrl.dq.bs(<4 x i64> %a) {
  %r = call <4 x i64> @llvm.x86.avx2.psrl.dq.bs(<4 x i64> %a, i32 5)
  ret <4 x i64> %r
}

declare <4 x float> @llvm.x86.avx.vextractf128.ps.256(<8 x float>, i8)
define <4 x float> @avx.vextractf128.ps.256(<8 x float> %a) {
  %r = call <4 x float> @llvm.x86.avx.vextractf128.ps.256(<8 x float> %a, i8 1)
  ret <4 x float> %r
}

declare <8 x float> @llvm.x86.avx.vinsertf128.ps.256(<8 x float>, <4 x float>, i8)
define <8 x float> @avx.vinsertf128.ps.256(<8 x float> %a, <4 x float> %b) {
  %r = call <8 x float> @llvm.x86.avx.vinsertf128.ps.256(<8 x float> %a, <4 x float> %b, i8 1)
  ret <8 x float> %r
}

declare <8 x i16> @llvm.x86.avx2.pbroadcastw.128(<8 x i16>)
define <8 x i16> @avx2.pbroadcastw.128(<8 x i16> %a) {
  %r = call <8 x i16> @llvm.x86.avx2.pbroadcastw.128(<8 x i16> %a)
  ret <8 x i16> %r
}

declare <4 x float> @llvm.x86.avx.vbroadcast.ss(ptr)
define <4 x float> @avx.vbroadcast.ss(ptr %a) {
  %r = call <4 x float> @llvm.x86.avx.vbroadcast.ss(ptr %a)
  ret <4 x float> %r
}

declare void @llvm.x86.sse.storeu.ps(ptr, <4 x float>)
define void @sse.storeu.ps(ptr %a, <4 x float> %b) {
  call void @llvm.x86.sse.storeu.ps(ptr %a, <4 x float> %b)
  ret void
}

declare void @llvm.x86.avx.movnt.dq.256(ptr, <4 x i64>)
define void @avx.movnt.dq.256(ptr %a, <4 x i64> %b) {
  call void @llvm.x86.avx.movnt.dq.256(ptr %a, <4 x i64> %b)
  ret void
}
