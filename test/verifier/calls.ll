; RUN: not tsllvm-as %s -o /dev/null 2>&1 | tsfilecheck %s -implicit-check-not=": error: "

@plain = global i32 0

declare i32 @callee(i32)
declare i32 @llvm.ctpop.i32(i64)

define void @intrinsics(i1 %flag, ptr %p, <4 x i32> %v) {
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the intrinsic '@llvm.ctpop.i32' has the wrong parameter types
  %a = call i32 @llvm.ctpop.i32(i64 1)
  ; CHECK: hint: the type of llvm.ctpop is T0 (T0), where T0 is an integer
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: argument 2 of '@llvm.abs.i32' is 'immarg', so it must be a literal number
  %b = call i32 @llvm.abs.i32(i32 1, i1 %flag)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.bswap.i24' needs an even number of bytes
  %c = call i24 @llvm.bswap.i24(i24 1)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: llvm.va_start is called in a function that is not variadic
  call void @llvm.va_start.p0(ptr %p)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.lifetime.start.p0' can only be used on an alloca or poison
  call void @llvm.lifetime.start.p0(ptr %p)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.threadlocal.address.p0' takes a global that is thread_local
  %d = call ptr @llvm.threadlocal.address.p0(ptr @plain)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.vector.extract.v2i32.v4i32' would overrun the larger vector
  %e = call <2 x i32> @llvm.vector.extract.v2i32.v4i32(<4 x i32> %v, i64 4)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.experimental.constrained.fadd.f32' has an invalid rounding mode argument
  %f = call float @llvm.experimental.constrained.fadd.f32(float 1.0, float 1.0, metadata !"round.up", metadata !"fpexcept.strict")
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the assumption "align" takes a pointer, an integer alignment
  call void @llvm.assume(i1 true) [ "align"(ptr %p) ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@llvm.gcread' must be in a function that has a 'gc' strategy
  %g = call ptr @llvm.gcread(ptr %p, ptr %p)
  ret void
}

define i32 @tails(i64 %n, ptr %p) {
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: a call cannot have more than one "deopt" operand bundle
  call i32 @callee(i32 0) [ "deopt"(), "deopt"() ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the operand of an indirect constraint must have an 'elementtype' attribute
  call void asm "", "=*m"(ptr %p)
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: cannot guarantee a tail call: the caller and the callee differ in their parameter counts
  %r = musttail call i32 @callee(i32 0)
  ret i32 %r
}

define void @convergence() {
entry:
  %token = call token @llvm.experimental.convergence.anchor()
  br label %loop
loop:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: in a cycle that does not contain its definition, a convergence token can only be used by the loop intrinsic
  call i32 @callee(i32 0) convergent [ "convergencectrl"(token %token) ]
  br label %loop
}
