; The command lines of courses and of other compilers.
; REQUIRES: native

; What GHC gives to opt and llc. It takes the first number on the second line of `llc -version` for LLVM's release.
; RUN: tsopt -mem2reg -globalopt -lower-expect -enable-tbaa -tbaa -relocation-model=static %s -o %t.bc 2> %t.errors
; RUN: tsllc -O1 -enable-tbaa -relocation-model=dynamic-no-pic -mcpu=x86-64 -mattr=+sse2,+sse %t.bc -o %t.s 2>> %t.errors
; RUN: count 0 < %t.errors
; RUN: tsllc -version | tsfilecheck %s -check-prefix=VERSION
; VERSION: tsllc (tsllvm)
; VERSION-NEXT: {{^[^0-9]*}}13 to 22

; RUN: tsopt -enable-new-pm=0 -opaque-pointers -analyze -basic-aa -loops -domtree %s | tsfilecheck %s -check-prefix=ANALYZE -implicit-check-not=define
; ANALYZE: Loop at depth 1
; ANALYZE: dominator tree

; An alias analysis that is turned off is not used.
; RUN: tsopt -S -aa-pipeline=basic-aa,tbaa -passes=gvn %s | tsfilecheck %s -check-prefix=TBAA
; TBAA: ret i32 1
; RUN: tsopt -S -aa-pipeline=basic-aa -passes=gvn %s | tsfilecheck %s -check-prefix=NO-TBAA
; RUN: tsopt -S -enable-tbaa=false -gvn %s | tsfilecheck %s -check-prefix=NO-TBAA
; NO-TBAA: ret i32 %x

; RUN: tsopt -lowerswitch -passes=loop-unswitch -unroll-allow-partial -print-pipeline-passes | tsfilecheck %s -check-prefix=OLD
; OLD: lower-switch{{.*}}loop(simple-loop-unswitch)

; RUN: (not tsopt -passes=newgvn %s; not tsopt -aggressive-instcombine %s; not tsllc -stop-after=finalize-isel %s; \
; RUN:  not tsllc -fp-contract=off %s; not tsllvm-as -opaque-pointers=0 %s; \
; RUN:  not tsllc -mcpu=native -march=aarch64 %s -o %t.s) 2>&1 | tsfilecheck %s -check-prefix=REFUSED
; REFUSED: the nearest pass is 'gvn'
; REFUSED: the nearest pass is 'instcombine'
; REFUSED: '-print-after-all' prints it
; REFUSED: invalid value 'off'
; REFUSED: invalid value '0'
; REFUSED: cannot run code for 'aarch64

; RUN: tsopt -S -mcpu=native %s | tsfilecheck %s -check-prefix=NATIVE
; RUN: tsopt -mcpu=haswell -passes='internalize<public-api-list=spin>,globaldce' %s | tsllc -mtriple=wasm32-unknown-unknown -filetype=null
; NATIVE: "target-cpu"="x86-64{{.*}}" "target-features"="{{.*}}+sse3

; RUN: tsllc -mcpu=native -code-model=kernel -regalloc=fast -fast-isel=false -asm-verbose=false -fp-contract=fast \
; RUN:   -stats -time-passes %s -o - 2>&1 | tsfilecheck %s -check-prefix=LLC
; LLC: %gs:40
; LLC: {{[1-9][0-9]*}} instruction selection - Number of machine instructions
; LLC: 2 emission - Number of functions
; LLC: Total Execution Time
; LLC: register allocation

; RUN: tsllvm-dis --show-annotations %t.bc -o - | tsfilecheck %s -check-prefix=NOTES
; NOTES: store i32 1, {{[^;]*$}}
; NOTES: %x = load i32, {{.*}} ; [#uses=1 type=i32]

define i32 @tagged(ptr %p, ptr %q) sspreq {
  store i32 1, ptr %p, !tbaa !3
  store float 0.0, ptr %q, !tbaa !4
  %x = load i32, ptr %p, !tbaa !3
  ret i32 %x
}

define void @spin() {
  br label %loop
loop:
  br label %loop
}

!0 = !{!"root"}
!1 = !{!"int", !0, i64 0}
!2 = !{!"float", !0, i64 0}
!3 = !{!1, !1, i64 0}
!4 = !{!2, !2, i64 0}
