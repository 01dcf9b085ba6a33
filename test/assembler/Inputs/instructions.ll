; ModuleID = '<stdin>'
source_filename = "instructions.ll"

declare i32 @personality(...)

declare void @sink(i32, ...)

define i32 @arithmetic(i32 %a, <4 x float> %v, ptr %p) {
  %1 = add nuw nsw i32 %a, 1
  %2 = sdiv exact i32 %1, -3
  %3 = or disjoint i32 %2, %a
  %"two words" = ashr i32 %3, 31
  %4 = fneg nnan ninf <4 x float> %v
  %5 = frem fast <4 x float> %4, splat (float 2.000000e+00)
  %6 = fcmp reassoc nsz arcp contract afn uno <4 x float> %5, %v
  %7 = icmp samesign ult i32 %a, 5
  %8 = select nsz <4 x i1> %6, <4 x float> %v, <4 x float> zeroinitializer
  %9 = shufflevector <4 x float> %8, <4 x float> poison, <2 x i32> <i32 7, i32 poison>
  %10 = extractelement <2 x float> %9, i64 0
  %11 = insertelement <4 x float> %v, float %10, i32 %a
  %12 = insertvalue { i1, [2 x i32] } undef, i32 %a, 1, 0, !note !0
  %13 = extractvalue { i1, [2 x i32] } %12, 1, 1
  %14 = trunc nuw i32 %13 to i8
  %15 = uitofp nneg i8 %14 to double
  %16 = ptrtoaddr ptr %p to i64
  %17 = freeze i32 %a
  %18 = va_arg ptr %p, i32
  ret i32 %18
}

define void @memory(ptr %p, <2 x i64> %lanes, i16 %n) {
entry:
  %a = alloca swifterror ptr, align 8
  %b = alloca { i8, i32 }, i16 %n, align 4294967296, addrspace(5)
  %c = getelementptr nusw nuw { i8, [4 x i32] }, ptr %p, <2 x i64> %lanes, i32 1, i16 %n, !note !0
  %d = load atomic volatile i32, ptr %p syncscope("agent") acquire, align 4
  store volatile i32 %d, ptr %p, align 1, !nontemporal !1
  %e = cmpxchg weak volatile ptr %p, i32 %d, i32 0 syncscope("singlethread") acq_rel monotonic, align 8
  %f = atomicrmw volatile usub_sat ptr %p, i32 1 seq_cst, align 4
  %g = atomicrmw fmaximum ptr %p, <2 x half> zeroinitializer release, align 4
  fence seq_cst
  ret void
}

define void @control(i32 %n, ...) personality ptr @personality {
entry:
  switch i32 %n, label %loop [
    i32 -1, label %jump
  ]

loop:                                             ; preds = %loop, %entry
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = notail call i32 asm sideeffect inteldialect "inc $0", "=r,0"(i32 %i) [ "deopt"(i32 1, i8 2), "empty"() ]
  br i1 poison, label %loop, label %"0"

jump:                                             ; preds = %entry
  indirectbr ptr null, [label %goto]

goto:                                             ; preds = %jump
  callbr void asm "", "!i"()
          to label %done [label %away]

away:                                             ; preds = %goto
  unreachable

"0":                                              ; preds = %loop
  invoke coldcc void (i32, ...) @sink(i32 signext 1, double 2.000000e+00) #0
          to label %forward unwind label %pad

pad:                                              ; preds = %"0"
  %caught = landingpad { ptr, i32 }
          cleanup
          catch ptr null
          filter [1 x ptr] [ptr @sink]
  resume { ptr, i32 } %caught

forward:                                          ; preds = %"0"
  musttail call void (i32, ...) @sink(i32 %n, ...)
  ret void

done:                                             ; preds = %goto
  ret void
}

define void @funclets() personality ptr @personality {
entry:
  invoke void @funclets()
          to label %done unwind label %dispatch

dispatch:                                         ; preds = %entry
  %switch = catchswitch within none [label %handler] unwind label %cleanup

handler:                                          ; preds = %dispatch
  %catch = catchpad within %switch [ptr null, i32 64]
  catchret from %catch to label %done

cleanup:                                          ; preds = %dispatch
  %pad = cleanuppad within none []
  cleanupret from %pad unwind to caller

done:                                             ; preds = %handler, %entry
  ret void
}

attributes #0 = { nounwind }

!0 = !{}
!1 = !{i32 1}
