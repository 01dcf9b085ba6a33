; ModuleID = '<stdin>'
source_filename = "globals \22\E9.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

module asm "\09.globl one"
module asm "one: ret"

%0 = type { i8, %pair }
%pair = type <{ i32, [2 x <4 x half>] }>
%"odd name" = type opaque

$group = comdat largest

$own = comdat nodeduplicate

@0 = private unnamed_addr constant [6 x i8] c"a\\\22\0A\FF\00", align 1
@"caf\C3\A9 \E9" = internal local_unnamed_addr global %0 zeroinitializer, section ".data.x", align 64
@own = linkonce_odr hidden global %pair <{ i32 -1, [2 x <4 x half>] [<4 x half> splat (half 0xH3C00), <4 x half> <half 0xH7E01, half undef, half poison, half 0xH8000>] }>, comdat
@outside = external dllimport global %"odd name"
@maybe = extern_weak addrspace(3) externally_initialized global i32, partition "p", code_model "large", no_sanitize_address
@local = weak_odr protected thread_local(initialexec) global i129 -340282366920938463463374607431768211456, comdat($group), !note !0 #0
@shared = common dso_local global [18446744073709551615 x {}] zeroinitializer
@floats = global { float, double, double, bfloat, x86_fp80, fp128, ppc_fp128 } { float 0x7FF4000000000000, double -1.500000e+00, double 0x3FD5555555555555, bfloat 0xR3F80, x86_fp80 0xK4000C90FDAA22168C235, fp128 0xL00000000000000014000921FB54442D1, ppc_fp128 0xM3FF00000000000003C90000000000000 }
@words = global [8 x i64] [i64 1, i64 -1, i64 9223372036854775807, i64 -9223372036854775808, i64 0, i64 9007199254740993, i64 6, i64 7]
@shorts = global [8 x i16] [i16 1, i16 -1, i16 32767, i16 -32768, i16 0, i16 5, i16 6, i16 undef]
@reals = global [8 x float] [float 1.000000e+00, float 5.000000e-01, float -0.000000e+00, float 0x7FF8000000000000, float 2.000000e+00, float 3.000000e+00, float 4.000000e+00, float 5.000000e+00]
@slot = global ptr getelementptr inbounds nuw inrange(-8, 16) ([8 x i64], ptr @words, i64 0, i64 1)
@distance = global i32 trunc (i64 sub nsw (i64 ptrtoint (ptr dso_local_equivalent @everything to i64), i64 ptrtoint (ptr @distance to i64)) to i32)
@pointers = global [4 x ptr] [ptr addrspacecast (ptr addrspace(3) @maybe to ptr), ptr blockaddress(@everything, %again), ptr no_cfi @everything, ptr ptrauth (ptr @words, i32 2, i64 7)]

@second = weak unnamed_addr alias i64, getelementptr (i64, ptr @words, i64 1)

@chosen = ifunc void (), ptr @chooser

; Function Attrs: allockind("alloc,zeroed") memory(read, argmem: readwrite) vscale_range(1,16)
declare !note !0 noundef range(i8 -2, 5) i8 @ranges(ptr align 8 captures(address, ret: address, provenance) dereferenceable(24) initializes((0, 4), (8, 12)), float nofpclass(nan pinf), ptr byval(%pair), ...) #1

declare cc511 void @numbered()

declare extern_weak riscv_vls_cc(256) target("spirv.Event", float, 3) @handles(<vscale x 2 x ptr addrspace(1)>) addrspace(2)

define internal ptr @chooser() {
  ret ptr null
}

; Function Attrs: noinline alignstack(16) uwtable(sync)
define protected fastcc void @everything(ptr sret(%pair) %out, i32 %0) unnamed_addr #2 section ".text.x" comdat($group) align 32 gc "shadow-stack" prefix i32 1 prologue i8 -112 personality ptr @chooser {
  br label %again

again:                                            ; preds = %again, %1
  br label %again
}

attributes #0 = { "bss-section"="b" }
attributes #1 = { allockind("alloc,zeroed") memory(read, argmem: readwrite) vscale_range(1,16) "key"="a\22b" }
attributes #2 = { noinline alignstack=16 uwtable(sync) "flag" }

!odd\20name = !{!0, !1}

!0 = !{!"text\00", null, i64 7, ptr @own, !1}
!1 = distinct !{!1, !2}
!2 = !{!3}
!3 = !{!2}
