; Two objects become one only if nothing can tell, by their addresses or by what they hold on any path.
; RUN: tsopt -passes=memcpyopt -S %s | tsfilecheck %s --check-prefix=COPY
; RUN: tsopt -passes=inline -S %s | tsfilecheck %s --check-prefix=INLINE
; RUN: tsopt -passes=sroa -S %s | tsfilecheck %s --check-prefix=SROA
; RUN: tsopt -passes=gvn -S %s | tsfilecheck %s --check-prefix=GVN

declare void @update(ptr captures(none)) nounwind willreturn memory(argmem: readwrite)
declare void @fill_and_locate(ptr captures(address)) nounwind willreturn
declare void @consume(ptr noalias readonly captures(none) dead_on_return)
declare i1 @again()

; In the second iteration the temporary holds what the first left in it, and %b does not.
; COPY-LABEL: @round_a_loop(
; COPY: @update(ptr %a)
; COPY-NEXT: @llvm.memcpy
define void @round_a_loop() {
  %a = alloca [32 x i8]
  %b = alloca [32 x i8]
  call void @llvm.lifetime.start.p0(ptr %a)
  br label %loop
loop:
  call void @update(ptr %a)
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  call void @update(ptr %b)
  %more = call i1 @again()
  br i1 %more, label %loop, label %done
done:
  ret void
}

; COPY-LABEL: @fresh_in_each_iteration(
; COPY: @update(ptr %b)
; COPY-NOT: @llvm.memcpy
; COPY: ret void
define void @fresh_in_each_iteration() {
  %a = alloca [32 x i8]
  %b = alloca [32 x i8]
  br label %loop
loop:
  call void @llvm.lifetime.start.p0(ptr %a)
  call void @update(ptr %a)
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  call void @update(ptr %b)
  %more = call i1 @again()
  br i1 %more, label %loop, label %done
done:
  ret void
}

; COPY-LABEL: @address_of_slot(
; COPY: @fill_and_locate(ptr %a)
; COPY-NEXT: @llvm.memcpy
define void @address_of_slot() {
  %a = alloca [32 x i8]
  %b = alloca [32 x i8]
  call void @fill_and_locate(ptr %a)
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  call void @fill_and_locate(ptr %b)
  ret void
}

; COPY-LABEL: @contents_lost_in_call(
; COPY: @consume(ptr %a)
define void @contents_lost_in_call(ptr noalias %p) {
  %a = alloca [32 x i8]
  call void @llvm.memcpy.p0.p0.i64(ptr %a, ptr %p, i64 32, i1 false)
  call void @consume(ptr %a)
  ret void
}

define internal i1 @is_same(ptr byval(i32) %copy, ptr %original) memory(none) {
  %same = icmp eq ptr %copy, %original
  ret i1 %same
}

; INLINE-LABEL: @address_of_copy(
; INLINE: icmp eq ptr %copy, %p
define i1 @address_of_copy(ptr %p) {
  %same = call i1 @is_same(ptr byval(i32) %p, ptr %p)
  ret i1 %same
}

; Poison in one lane, or in some bytes, does not spread to the others.
; SROA-LABEL: @lanes_read(
; SROA-NEXT: %[[LOW:.*]] = shufflevector <4 x float> %v, <4 x float> poison, <2 x i32> <i32 0, i32 1>
; SROA-NEXT: ret <2 x float> %[[LOW]]
; GVN-LABEL: @lanes_read(
; GVN-NOT: i128
; GVN: ret
define <2 x float> @lanes_read(<4 x float> %v) {
  %a = alloca <4 x float>
  store <4 x float> %v, ptr %a
  %r = load <2 x float>, ptr %a
  ret <2 x float> %r
}

; SROA-LABEL: @lanes_written(
; SROA-NEXT: %[[WIDE:.*]] = shufflevector <2 x float> %high
; SROA-NEXT: shufflevector <4 x float> %v, <4 x float> %[[WIDE]], <4 x i32> <i32 0, i32 1, i32 4, i32 5>
define <4 x float> @lanes_written(<4 x float> %v, <2 x float> %high) {
  %a = alloca <4 x float>
  store <4 x float> %v, ptr %a
  %p = getelementptr i8, ptr %a, i64 8
  store <2 x float> %high, ptr %p
  %r = load <4 x float>, ptr %a
  ret <4 x float> %r
}

; SROA-LABEL: @bytes_written(
; SROA-DAG: freeze <2 x i32> %v
; SROA-DAG: freeze i8 %byte
define i32 @bytes_written(<2 x i32> %v, i8 %byte) {
  %a = alloca <2 x i32>
  store <2 x i32> %v, ptr %a
  store i8 %byte, ptr %a
  %p = getelementptr i8, ptr %a, i64 4
  %r = load i32, ptr %p
  ret i32 %r
}

; GVN-LABEL: @part_of_a_load(
; GVN: %narrow = load i8, ptr %p
; GVN-NOT: load i8
define i8 @part_of_a_load(ptr %p, ptr %q, ptr noalias %out) {
  %wide = load i32, ptr %p
  %defined = load i32, ptr %q, !noundef !{}
  %sum = add i32 %wide, %defined
  store i32 %sum, ptr %out
  %narrow = load i8, ptr %p
  %other = load i8, ptr %q
  %r = add i8 %narrow, %other
  ret i8 %r
}
