; RUN: rm -rf %t && mkdir %t && cd %t
; RUN: tsopt -disable-output -stats %s \
; RUN:   -passes='helloworld,instcount,print<domfrontier>,print<memoryssa>,print<da>,dot-dom,dot-post-dom-only' 2>&1 | tsfilecheck %s
; CHECK: {{^}}shift{{$}}
; CHECK: DomFrontier for BB %entry is:{{$}}
; CHECK-NEXT: DomFrontier for BB %loop is: %loop{{$}}

; CHECK: ; 1 = MemoryDef(liveOnEntry)
; CHECK: ; 2 = MemoryPhi({{.*}}{loop,4}
; CHECK: ; MemoryUse(2)
; CHECK: ; 3 = MemoryDef(2)
; CHECK: ; MemoryUse(2)
; CHECK-NEXT: %other = load

; CHECK: Loop %loop:
; CHECK-NEXT: flow [2]: store i32 %x, ptr %ahead, align 4 --> %x = load
; CHECK-NEXT: anti [0]: %other = load {{.*}} --> store i32 %other
; CHECK-NEXT: Writing 'dom.shift.dot'
; CHECK: 3 instcount - Number of Store insts

; RUN: cat dom.shift.dot postdomonly.shift.dot | tsfilecheck %s -check-prefix=DOT -implicit-check-not='->'
; DOT: block0 -> block1
; DOT: block1 -> block2
; DOT: Post dominator tree
; DOT: block1 -> block0
; DOT: block2 -> block1

; RUN: tsopt -passes=debugify,dce,check-debugify -validate -S %s 2>&1 | tsfilecheck %s -check-prefix=DEBUG -implicit-check-not=WARNING
; DEBUG: WARNING: Missing line 2{{$}}
; DEBUG: #dbg_value(i32 %x,

; A plugin that took one of these names before tsllvm did keeps it.
; RUN: echo "import { functionPass } from 'tsllvm'; export const [a, b] = ['instcount', 'loops'].map((name) => functionPass(name, {}, () => console.log('my', name)));" > mine.mjs
; RUN: tsopt -load ./mine.mjs -instcount -loops -disable-output %s | tsfilecheck %s -check-prefix=MINE
; MINE: my instcount
; MINE: my loops

define void @shift(ptr noalias %a, ptr noalias %b, i64 %n) {
entry:
  store i32 0, ptr %a
  %unused = add i64 %n, 1
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %here = getelementptr inbounds i32, ptr %a, i64 %i
  %ahead = getelementptr inbounds i32, ptr %here, i64 2
  %x = load i32, ptr %here
  store i32 %x, ptr %ahead
  %there = getelementptr inbounds i32, ptr %b, i64 %i
  %other = load i32, ptr %there
  store i32 %other, ptr %there
  %next = add nuw nsw i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
