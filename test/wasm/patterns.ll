; What the code looks like.
; RUN: tsllc -mtriple=wasm32 -mattr=+simd128 %s -o - | tsfilecheck %s

@table = global [8 x i32] zeroinitializer
declare void @use(ptr)

; Values pass on the stack, and one that is used twice is teed.
; CHECK-LABEL: square_of_sum:
; CHECK-NEXT: .functype square_of_sum (i32, i32) -> (i32)
; CHECK-NEXT: local.get 0
; CHECK-NEXT: local.get 1
; CHECK-NEXT: i32.add
; CHECK-NEXT: local.tee 0
; CHECK-NEXT: local.get 0
; CHECK-NEXT: i32.mul
; CHECK-NEXT: end_function
define i32 @square_of_sum(i32 %a, i32 %b) {
  %sum = add i32 %a, %b
  %square = mul i32 %sum, %sum
  ret i32 %square
}

; A load does not move past a store.
; CHECK-LABEL: exchange:
; CHECK: i32.load 0
; CHECK-NEXT: local.set
; CHECK: i32.store 0
define i32 @exchange(ptr %p, i32 %new) {
  %old = load i32, ptr %p
  store i32 %new, ptr %p
  ret i32 %old
}

; An access takes only the offsets that cannot wrap.
; CHECK-LABEL: offsets:
; CHECK: i32.load table+4
; CHECK: i32.load8_s 12
; CHECK: i32.const 16
; CHECK-NEXT: i32.add
; CHECK-NEXT: i32.load 0
define i32 @offsets(ptr %p, i32 %i) {
  %element = getelementptr inbounds [4 x [2 x i32]], ptr @table, i32 0, i32 %i, i32 1
  %a = load i32, ptr %element
  %field = getelementptr inbounds i8, ptr %p, i32 12
  %byte = load i8, ptr %field
  %b = sext i8 %byte to i32
  %sum = add i32 %a, %b
  %wraps = getelementptr i8, ptr %p, i32 16
  %c = load i32, ptr %wraps
  %total = add i32 %sum, %c
  ret i32 %total
}

; Neighbouring elements share an address, unless the lower index may be negative.
; CHECK-LABEL: neighbours:
; CHECK: i32.shl
; CHECK-NEXT: i32.add
; CHECK-NEXT: local.tee
; CHECK-NEXT: i32.load 0
; CHECK-NEXT: local.get
; CHECK-NEXT: i32.load 4
; CHECK: i32.shl
; CHECK-NEXT: i32.add
; CHECK-NEXT: i32.load 0
define i32 @neighbours(ptr %p, i32 %i) {
  %first = getelementptr inbounds nuw i32, ptr %p, i32 %i
  %a = load i32, ptr %first
  %j = add nuw i32 %i, 1
  %second = getelementptr inbounds nuw i32, ptr %p, i32 %j
  %b = load i32, ptr %second
  %sum = add i32 %a, %b
  %k = add nsw i32 %i, 2
  %third = getelementptr inbounds i32, ptr %p, i32 %k
  %c = load i32, ptr %third
  %total = add i32 %sum, %c
  ret i32 %total
}

; A loop's variables share their locals with its parameters, and need no copies.
; CHECK-LABEL: count_down:
; CHECK-NEXT: .functype
; CHECK-NEXT: loop
; CHECK-NEXT: local.get 0
; CHECK-NEXT: i32.const -1
; CHECK-NEXT: i32.add
; CHECK-NEXT: local.tee 0
; CHECK-NEXT: br_if 0
; CHECK-NEXT: end_loop
define void @count_down(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ %n, %entry ], [ %next, %loop ]
  %next = add i32 %i, -1
  %done = icmp eq i32 %next, 0
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

; Allocas whose lifetimes do not meet share their bytes.
; CHECK-LABEL: either:
; CHECK: global.get __stack_pointer
; CHECK-NEXT: i32.const 64
; CHECK: if{{$}}
; CHECK: call use
; CHECK-NEXT: else
; CHECK: call use
; CHECK-NEXT: end_if
define void @either(i1 zeroext %which) {
  %a = alloca [64 x i8]
  %b = alloca [64 x i8]
  br i1 %which, label %first, label %second
first:
  call void @llvm.lifetime.start(ptr %a)
  call void @use(ptr %a)
  call void @llvm.lifetime.end(ptr %a)
  br label %done
second:
  call void @llvm.lifetime.start(ptr %b)
  call void @use(ptr %b)
  call void @llvm.lifetime.end(ptr %b)
  br label %done
done:
  ret void
}

; CHECK-LABEL: both:
; CHECK: global.get __stack_pointer
; CHECK-NEXT: i32.const 128
define void @both() {
  %a = alloca [64 x i8]
  %b = alloca [64 x i8]
  call void @llvm.lifetime.start(ptr %a)
  call void @llvm.lifetime.start(ptr %b)
  call void @use(ptr %a)
  call void @use(ptr %b)
  call void @llvm.lifetime.end(ptr %a)
  call void @llvm.lifetime.end(ptr %b)
  ret void
}

; CHECK-LABEL: widening_product:
; CHECK: i32x4.extmul_low_i16x8_s
; CHECK-NEXT: end_function
define <4 x i32> @widening_product(<4 x i16> %a, <4 x i16> %b) {
  %x = sext <4 x i16> %a to <4 x i32>
  %y = sext <4 x i16> %b to <4 x i32>
  %product = mul <4 x i32> %x, %y
  ret <4 x i32> %product
}

; CHECK-LABEL: intrinsics:
; CHECK: i16x8.narrow_i32x4_u
; CHECK-NEXT: i16x8.bitmask
; CHECK-NEXT: memory.grow 0
define i32 @intrinsics(<4 x i32> %a) {
  %narrow = call <8 x i16> @llvm.wasm.narrow.unsigned.v8i16.v4i32(<4 x i32> %a, <4 x i32> %a)
  %signs = call i32 @llvm.wasm.bitmask.v8i16(<8 x i16> %narrow)
  %pages = call i32 @llvm.wasm.memory.grow.i32(i32 0, i32 %signs)
  ret i32 %pages
}
